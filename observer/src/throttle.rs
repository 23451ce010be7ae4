//! Limits how often something is done beside a run.

use std::time::{Duration, Instant};

/// The work may take this part of the time.
const SHARE: u32 = 20;

/// Does work at intervals, and the longer it takes, the less often.
pub struct Throttle {
    interval: Duration,
    next: Instant,
}

impl Throttle {
    pub fn new(interval: Duration) -> Self {
        Self { interval, next: Instant::now() }
    }

    /// Does `work` if it is due.
    pub fn run(&mut self, work: impl FnOnce()) {
        let start = Instant::now();
        if start >= self.next {
            work();
            self.next = start + self.interval.max(SHARE * start.elapsed());
        }
    }
}
