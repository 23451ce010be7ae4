//! How a federation stands, for those who watch it.

use fedmon_acceptor::{Monitor, Outcome, Time};

/// What [`Observer::on_tick`](super::Observer::on_tick) is shown.
#[non_exhaustive]
pub struct Standing<'a> {
    pub monitor: &'a Monitor,
    /// The verdicts so far.
    pub outcome: Outcome,
    /// How far the run has been judged.
    pub time: Option<Time>,
    pub federates: Vec<FederateStanding>,
    /// False in the last one.
    pub running: bool,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FederateStanding {
    pub name: String,
    /// It will send nothing before this.
    pub time: Option<Time>,
    pub records: u64,
    pub presence: Presence,
    pub subscriptions: Vec<String>,
}

impl FederateStanding {
    pub(super) fn new(name: &str, presence: Presence) -> Self {
        Self { name: name.into(), time: None, records: 0, presence, subscriptions: Vec::new() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Presence {
    Expected,
    Running,
    /// It has asked for time.
    Waiting,
    /// It disconnected without resigning.
    Away,
    Left,
}

pub(super) type Watcher = Box<dyn FnMut(Standing) + Send>;
