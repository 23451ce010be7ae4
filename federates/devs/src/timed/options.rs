//! The options of a timed run.

use fedmon_acceptor::Time;

/// How a model is run. All federates of a run must have the same.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct RunOptions {
    /// Fixes every random delay and every choice among rules.
    pub seed: u64,
    /// One imminent component fires in a step, the first declared, and not all of them.
    pub classic: bool,
    /// The last time at which there may be a step.
    pub until: Option<Time>,
    /// Record each component's `sigma`, `time_last` and `time_next`.
    pub timing: bool,
    /// A component that fires more often than this at one time is in an endless loop.
    pub max_instant_firings: u64,
}

impl Default for RunOptions {
    fn default() -> Self {
        Self { seed: 0, classic: false, until: None, timing: false, max_instant_firings: 100_000 }
    }
}
