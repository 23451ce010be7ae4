//! How the observer joins a co-simulation.

use std::ffi::OsString;
use std::path::PathBuf;
use std::time::Duration;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The broker's address, such as `127.0.0.1:23404`. If it is empty, that of the runner file or HELICS's default.
    pub broker: String,
    pub name: String,
    /// More of HELICS's own options, such as `--coretype=tcp`.
    pub arguments: String,
    /// The file of the C library, if it is not the system's or that of the Python package.
    pub library: Option<PathBuf>,
    /// How long to wait for the broker to answer.
    pub patience: Duration,
    /// Publications whose values are wanted as events too, such as the ports of a model that is followed.
    /// Each value of `name` is also an event `name.published`. See [`PUBLISHED`](super::PUBLISHED).
    pub events: Vec<String>,
    /// A file for `helics run`, whose federation is to be started.
    pub runner: Option<PathBuf>,
    /// The broker's number of federates includes the observer.
    pub is_counted: bool,
    /// The keys of publications and endpoints to leave alone. One that ends in `*` stands for all that begin so.
    pub skipped: Vec<String>,
    /// On Unix, a program and its arguments that call `helics::serve`. The federate then lives in that process, and
    /// the co-simulation survives this one's being killed. If it is empty, the federate lives in a thread.
    pub federate_command: Vec<OsString>,
}

impl Options {
    pub fn new(broker: &str) -> Self {
        Self {
            broker: broker.into(),
            name: format!("fedmon-{}", std::process::id()),
            arguments: String::new(),
            library: None,
            patience: Duration::from_secs(5),
            events: Vec::new(),
            runner: None,
            is_counted: false,
            skipped: Vec::new(),
            federate_command: Vec::new(),
        }
    }
}
