//! What the live page shows of a model that controls something.

use std::sync::Arc;

use fedmon_acceptor::Stamp;
#[cfg(feature = "devs")]
use fedmon_devs::{Model, Target};
use serde::Serialize;

/// The most outputs, and the most variables, that the page lists. Others can still be typed in.
#[cfg(feature = "devs")]
const MAX_TARGETS: usize = 500;

#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Panel {
    /// The latest, oldest first.
    pub alerts: Vec<LogEntry>,
    pub alert_count: u64,
    pub overrides: Vec<LogEntry>,
    pub override_count: u64,
    /// The outputs that are forced.
    pub forced: Vec<String>,
    /// What can be overridden, if overrides are on.
    #[serde(serialize_with = "shared")]
    pub targets: Option<Arc<Targets>>,
    pub pace: Option<Pace>,
}

fn shared<S: serde::Serializer>(targets: &Option<Arc<Targets>>, serializer: S) -> Result<S::Ok, S::Error> {
    targets.as_deref().serialize(serializer)
}

#[derive(Clone, Debug, Serialize)]
pub struct LogEntry {
    /// Counted from 1.
    number: u64,
    #[serde(rename = "time", serialize_with = "as_text")]
    pub(crate) stamp: Stamp,
    pub(crate) source: String,
    pub(crate) text: String,
}

fn as_text<S: serde::Serializer>(stamp: &Stamp, serializer: S) -> Result<S::Ok, S::Error> {
    serializer.collect_str(stamp)
}

impl LogEntry {
    pub fn new(number: u64, stamp: Stamp, source: &str, text: &str) -> Self {
        Self { number, stamp, source: source.into(), text: text.into() }
    }
}

/// Each a name, and the values that it takes.
#[derive(Clone, Debug, Serialize)]
pub struct Targets {
    force: Vec<(String, String)>,
    set: Vec<(String, String)>,
}

#[cfg(feature = "devs")]
impl Targets {
    pub fn of(model: &Model) -> Self {
        let pair = |target: Target| (target.name, target.takes);
        Self {
            force: model.forcible().take(MAX_TARGETS).map(pair).collect(),
            set: model.settable().take(MAX_TARGETS).map(pair).collect(),
        }
    }
}

/// How well a run keeps up with the clock. Lateness is in seconds of the clock.
#[derive(Clone, Copy, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Pace {
    pub speed: f64,
    pub mean_lateness: f64,
    pub max_lateness: f64,
}
