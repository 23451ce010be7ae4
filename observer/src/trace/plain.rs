//! The loop that reads a run of plain records straight into a batch. Any other record is left to the [`Reader`](super::Reader).

use fedmon_acceptor::{Stamp, Step};

use super::record::{Context, Input, Timing};
use crate::ordering::{RecordQueue, Rounding};

/// A batch ends early when it holds this many values and events.
pub(super) const MAX_WEIGHT: usize = 1 << 15;

pub(crate) struct PlainRecords<'a> {
    pub(super) records: &'a mut RecordQueue,
    /// How many the batch may have.
    pub(super) most: usize,
    pub(super) with_roundings: bool,
    /// The stamp of the last record, and what rounding took off its time.
    pub(super) last: Stamp,
    pub(super) remainder: i64,
    /// A record may give an index, and a date.
    pub(super) has_indexes: bool,
    pub(super) allows_dates: bool,
}

impl PlainRecords<'_> {
    /// `read` adds the next line's record to a step and gives the length of the line, or gives `None` if it is not plain.
    #[inline(always)]
    pub(crate) fn fill(
        &mut self,
        input: &mut Input,
        mut read: impl FnMut(&str, &mut Context, &mut Step, &mut Timing) -> Option<usize>,
    ) {
        let (Input { lines, context }, RecordQueue { batch, roundings, .. }) = (input, &mut *self.records);
        let (first, first_line) = (batch.len(), lines.number);
        let (text, mut at) = (lines.ahead(), 0);
        while batch.len() < self.most && batch.weight() < MAX_WEIGHT {
            let mut timing = Timing::default();
            let Some(length) = text.get(at..).and_then(|rest| read(rest, context, batch.content(), &mut timing)) else {
                break;
            };
            let Some(time) = timing.time.filter(|time| self.allows_dates || !time.is_date) else { break };
            let stamp = match timing.index {
                None if time.time > self.last.time => Stamp::new(time.time, 0),
                None if time.time == self.last.time => self.last.next(),
                Some(index) if self.has_indexes && Stamp::new(time.time, index) >= self.last => {
                    Stamp::new(time.time, index)
                }
                _ => break,
            };
            if (time.remainder != self.remainder && time.time == self.last.time) || context.names.refusal.is_some() {
                break;
            }
            batch.commit(stamp);
            if self.with_roundings {
                roundings.push(Rounding { remainder: time.remainder, line: first_line + (batch.len() - first) as u64 });
            }
            (self.last, self.remainder, at) = (stamp, time.remainder, at + length);
        }
        batch.discard();
        if batch.len() > first {
            lines.pass(at, batch.len() - first);
        }
    }
}
