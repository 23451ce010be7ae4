//! `--reorder-window`: sorts the records of a trace that are only a little out of order.

use fedmon_acceptor::{Step, Time};

use super::record::Timing;
use crate::ordering::ReorderBuffer;

const MAX_WAITING: usize = 4_000_000;
/// The values and events in them, which take about a gigabyte.
const MAX_WEIGHT: usize = 20_000_000;

/// A record, with its timing and its line.
type Waiting = (Step, Timing, u64);

pub(super) struct ReorderWindow {
    window: Time,
    latest: Option<Time>,
    weight: usize,
    /// By time and index.
    waiting: ReorderBuffer<(Time, Option<u64>), Waiting>,
}

impl ReorderWindow {
    pub(super) fn new(window: Time) -> Self {
        Self { window, latest: None, weight: 0, waiting: ReorderBuffer::new() }
    }

    pub(super) fn push(&mut self, record: Step, time: Time, timing: Timing, line: u64) -> Result<(), String> {
        if let Some(latest) = self.latest.filter(|&latest| time + self.window < latest) {
            return Err(format!(
                "time goes back from {latest} to {time}, which is more than the reorder window, {}",
                self.window
            ));
        }
        self.weight += record.weight();
        if self.waiting.len() == MAX_WAITING || self.weight > MAX_WEIGHT {
            return Err(format!(
                "more than {MAX_WAITING} records or {MAX_WEIGHT} values wait to be put in order; sort the file by time"
            ));
        }
        self.latest = self.latest.max(Some(time));
        self.waiting.push((time, timing.index), (record, timing, line));
        Ok(())
    }

    /// The first record, if no earlier one can come.
    pub(super) fn pop(&mut self, at_end: bool) -> Option<Waiting> {
        let first = self.waiting.pop_if(|(time, _)| at_end || Some(time + self.window) < self.latest);
        first.map(|(_, waiting)| waiting).inspect(|(record, ..)| self.weight -= record.weight())
    }
}
