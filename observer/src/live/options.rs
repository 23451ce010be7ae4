//! The settings of an observer.

use std::time::Duration;

use fedmon_acceptor::Time;

use super::access::Access;

/// How an [`Observer`](super::Observer) runs.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Judging starts when these have joined, and the run ends when all have left.
    /// With none, it goes on until it is stopped.
    pub expect: Vec<String>,
    /// How long the run waits for a federate that disconnected without resigning.
    pub lost_after: Duration,
    /// How long the run may stand still before the log says who holds it up.
    pub stall_after: Duration,
    /// About how much memory one federate's waiting records may take before it is slowed.
    /// With more than eight federates, each has less.
    pub queue_bytes: u32,
    pub access: Access,
    /// What a time of 1 is to the assertions, in seconds. Federates are told, since dates are read as seconds.
    pub time_unit: Time,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            expect: Vec::new(),
            lost_after: Duration::from_secs(30),
            stall_after: Duration::from_secs(2),
            queue_bytes: 8 << 20,
            access: Access::default(),
            time_unit: Time::ONE,
        }
    }
}
