//! The records that a channel has given at one time.

use fedmon_acceptor::{Stamp, Step};

use super::queue::RecordQueue;
use super::step_queue::{Rounding, StepQueue};

pub(crate) enum Batch {
    /// Small, for records that may have to wait.
    Packed(RecordQueue),
    /// Quick, for a reader that runs only a little ahead.
    InPlace(StepQueue),
}

impl From<RecordQueue> for Batch {
    fn from(records: RecordQueue) -> Self {
        Self::Packed(records)
    }
}

impl From<StepQueue> for Batch {
    fn from(records: StepQueue) -> Self {
        Self::InPlace(records)
    }
}

impl Batch {
    pub(super) fn len(&self) -> usize {
        match self {
            Self::Packed(records) => records.len(),
            Self::InPlace(records) => records.len(),
        }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        match self {
            Self::Packed(records) => records.is_empty(),
            Self::InPlace(records) => records.is_empty(),
        }
    }

    #[inline]
    pub(super) fn first(&self) -> Option<Stamp> {
        match self {
            Self::Packed(records) => records.first(),
            Self::InPlace(records) => records.first(),
        }
    }

    pub(super) fn last(&self) -> Option<Stamp> {
        match self {
            Self::Packed(records) => records.last(),
            Self::InPlace(records) => records.last(),
        }
    }

    /// Replaces the contents of `record` with the first record. Gives its rounding, if that was kept.
    #[inline(always)]
    pub(super) fn pop_into(&mut self, record: &mut Step) -> Option<Rounding> {
        match self {
            Self::Packed(records) => {
                records.pop_into(record);
                None
            }
            Self::InPlace(records) => records.pop_into(record),
        }
    }
}
