//! Reads a trace's records in batches, so that handing them to another thread costs little.

use fedmon_acceptor::{Step, Time};

use super::about::About;
use super::error::TraceError;
use super::plain::MAX_WEIGHT;
use super::reader::Reader;
use crate::findings::Findings;
use crate::ordering::RecordQueue;

pub(super) struct Batch {
    pub(super) records: RecordQueue,
    /// The last record is known to be the last of its step.
    pub(super) ends_step: bool,
    /// In the last batch.
    pub(super) end: Option<Box<End>>,
}

#[derive(Default)]
pub(super) struct End {
    pub(super) error: Option<TraceError>,
    /// There may be more records, which it was told not to read.
    pub(super) has_more: bool,
    pub(super) promised: Option<Time>,
    pub(super) findings: Findings,
    pub(super) about: About,
}

impl Batch {
    pub(super) fn last(end: End) -> Self {
        Self { records: RecordQueue::default(), ends_step: false, end: Some(Box::new(end)) }
    }
}

pub(super) struct Batcher {
    pub(super) reader: Reader,
    /// The input is a pipe or a growing file, so a batch must not wait for more.
    may_block: bool,
    /// Reused to avoid allocation.
    record: Step,
}

impl Batcher {
    pub(super) fn new(reader: Reader, may_block: bool) -> Self {
        Self { reader, may_block, record: Step::default() }
    }

    /// Reads up to `most` records into `records`, in place of what it held. Their roundings matter only beside other traces.
    pub(super) fn fill(&mut self, mut records: RecordQueue, most: usize, with_roundings: bool) -> Batch {
        records.clear();
        while records.len() < most && records.batch.weight() < MAX_WEIGHT {
            match self.reader.read(&mut self.record) {
                Ok(true) => {
                    records.batch.content().append(&mut self.record);
                    records.batch.commit(self.record.stamp);
                }
                ended => {
                    let end = End { error: ended.err(), ..self.end() };
                    return Batch { records, ends_step: false, end: Some(Box::new(end)) };
                }
            }
            if with_roundings {
                records.roundings.push(self.reader.rounding());
            }
            self.reader.read_plain(&mut records, most, with_roundings);
            if self.may_block && !self.reader.has_input_at_hand() {
                break;
            }
        }
        Batch { records, ends_step: self.reader.has_ended_step(), end: None }
    }

    pub(super) fn end(&self) -> End {
        End {
            promised: self.reader.promised(),
            findings: self.reader.findings(),
            about: self.reader.about(),
            ..End::default()
        }
    }
}
