//! How a federation stands, for those who watch it.

use fedmon_acceptor::{Monitor, Outcome, Time};

use crate::source::FederateStanding;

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
