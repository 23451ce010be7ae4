//! How the observer joins a federation.

use std::path::PathBuf;
use std::time::Duration;

/// How steps get their times.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// By their time stamps. A message without one is a step of its own at the time that the run has reached.
    #[default]
    Logical,
    /// Each message is a step, at the seconds since the observer joined.
    Arrival,
}

impl Order {
    pub(super) fn in_words(self) -> &'static str {
        match self {
            Self::Logical => "the order of logical time",
            Self::Arrival => "the order of arrival",
        }
    }
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The RTI's local settings designator. For OpenRTI, `HOST:PORT` will do.
    pub address: String,
    pub federation: String,
    /// The observer's name as a federate.
    pub name: String,
    pub order: Order,
    /// The run ends when these federates have come and gone.
    pub expect: Vec<String>,
    /// How long to keep trying while there is no such federation.
    pub patience: Duration,
    /// Events to subscribe to beside those that the assertions name, such as the ports of a model that is followed.
    pub events: Vec<String>,
    /// The folder in which the RTI is installed, if it is not RTI_HOME.
    pub rti_home: Option<PathBuf>,
    /// Take only what the assertions name. Which steps there are then depends on all of them.
    pub only_named: bool,
    /// Leave the federation execution there, even if the observer is the last to resign.
    pub keep_federation: bool,
}

impl Options {
    pub fn new(address: &str, federation: &str) -> Self {
        let name = format!("fedmon-{}", std::process::id());
        Self {
            address: address.into(),
            federation: federation.into(),
            name,
            order: Order::default(),
            expect: Vec::new(),
            patience: Duration::from_secs(5),
            events: Vec::new(),
            rti_home: None,
            only_named: false,
            keep_federation: false,
        }
    }
}
