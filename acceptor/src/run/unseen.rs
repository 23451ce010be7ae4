//! A stretch of a run that went by unobserved.

use super::Time;

/// The observer joined late, or was away, so it does not know what happened between these times.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Unseen {
    /// `None` is the start of the run.
    pub from: Option<Time>,
    /// `None` is its end.
    pub to: Option<Time>,
}

impl Unseen {
    pub fn new(from: Option<Time>, to: Option<Time>) -> Self {
        Self { from, to }
    }
}
