//! A batch of records that is taken from the front.

use fedmon_acceptor::internal::{Batch, StepRef};
use fedmon_acceptor::{Stamp, Step};

/// What rounding to nine places took off a record's time, and the record's line in its file.
#[derive(Clone, Copy)]
pub(crate) struct Rounding {
    pub(crate) remainder: i64,
    pub(crate) line: u64,
}

#[derive(Default)]
pub(crate) struct RecordQueue {
    pub(crate) batch: Batch,
    /// How many of its records have been taken.
    pub(crate) taken: usize,
    /// One for each record, or none at all.
    pub(crate) roundings: Vec<Rounding>,
}

impl RecordQueue {
    /// Empties it to be filled again.
    pub(crate) fn clear(&mut self) {
        self.batch.clear();
        self.roundings.clear();
        self.taken = 0;
    }

    /// Adds a copy of `record`, at `stamp`.
    #[inline(always)]
    pub(crate) fn push(&mut self, stamp: Stamp, record: &Step) {
        StepRef::from(record).copy_to(self.batch.content());
        self.batch.commit(stamp);
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.batch.len() - self.taken
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub(crate) fn first(&self) -> Option<Stamp> {
        self.batch.stamp(self.taken)
    }

    pub(crate) fn last(&self) -> Option<Stamp> {
        self.batch.stamp(self.batch.len().checked_sub(1)?).filter(|_| !self.is_empty())
    }

    /// Replaces the contents of `record` with the first record, which must exist. Gives its rounding, if that was kept.
    #[inline(always)]
    pub(crate) fn pop_into(&mut self, record: &mut Step) -> Option<Rounding> {
        let first = self.batch.record(self.taken);
        record.clear();
        record.stamp = first.stamp;
        first.copy_to(record);
        self.taken += 1;
        self.roundings.get(self.taken - 1).copied()
    }
}
