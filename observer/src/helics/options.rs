//! How the observer joins a co-simulation.

use std::path::PathBuf;
use std::time::Duration;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The broker's address, such as `127.0.0.1:23404`.
    pub broker: String,
    pub name: String,
    /// More of HELICS's own options, such as `--coretype=tcp`.
    pub arguments: String,
    /// The file of the C library, if it is not the system's or that of the Python package.
    pub library: Option<PathBuf>,
    /// How long to wait for a federation that is still starting to declare the publications.
    pub patience: Duration,
    /// Publications whose values are wanted as events too, such as the ports of a model that is followed.
    /// Each value of `name` is also an event `name.published`. See [`PUBLISHED`](super::PUBLISHED).
    pub events: Vec<String>,
}

impl Options {
    pub fn new(broker: &str) -> Self {
        let name = format!("fedmon-{}", std::process::id());
        let patience = Duration::from_secs(5);
        Self { broker: broker.into(), name, arguments: String::new(), library: None, patience, events: Vec::new() }
    }
}
