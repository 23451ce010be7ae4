//! Puts records in order that are only a little out of it.

use std::collections::BTreeMap;

use fedmon_acceptor::{Step, Time};

use super::record::Timing;

const MAX_WAITING: usize = 4_000_000;

/// A record, with its timing and its line.
type Waiting = (Step, Timing, u64);

pub(super) struct Reorder {
    window: Time,
    latest: Option<Time>,
    /// By time, index and arrival.
    waiting: BTreeMap<(Time, Option<u64>, u64), Waiting>,
    arrivals: u64,
}

impl Reorder {
    pub(super) fn new(window: Time) -> Self {
        Self { window, latest: None, waiting: BTreeMap::new(), arrivals: 0 }
    }

    pub(super) fn push(&mut self, record: Step, time: Time, timing: Timing, line: u64) -> Result<(), String> {
        if let Some(latest) = self.latest.filter(|&latest| time + self.window < latest) {
            return Err(format!(
                "time goes back from {latest} to {time}, which is more than the reorder window, {}",
                self.window
            ));
        }
        if self.waiting.len() == MAX_WAITING {
            return Err(format!("more than {MAX_WAITING} records lie in one reorder window"));
        }
        (self.latest, self.arrivals) = (self.latest.max(Some(time)), self.arrivals + 1);
        self.waiting.insert((time, timing.index, self.arrivals), (record, timing, line));
        Ok(())
    }

    /// The first record, if no earlier one can come.
    pub(super) fn pop(&mut self, at_end: bool) -> Option<Waiting> {
        let first =
            self.waiting.first_entry().filter(|first| at_end || Some(first.key().0 + self.window) < self.latest)?;
        Some(first.remove())
    }
}
