//! What every source of a run gives: records, promises of time, and findings.

use std::path::Path;
use std::time::SystemTime;

use fedmon_acceptor::{Interrupt, Notice, Outcome, Spec, Stamp, Step, Time};

use crate::findings::Findings;
use crate::journal::JournalError;
use crate::ordering::{ChannelId, Ordering, RecordQueue, Sink};
use crate::trace::About;

/// Somewhere that a run's records come from: a file, a federation or a model.
///
/// The pipeline calls [`start`](Self::start), and then [`poll`](Self::poll) until the source has ended.
/// Only the first three methods are required.
pub trait Source {
    /// What messages call it. A journal goes on only with sources of the same names.
    fn name(&self) -> String;

    /// Gives `output` what has come. It should return within some 20 ms, even if nothing has.
    fn poll(&mut self, output: &mut Output<'_>) -> Status;

    /// The run is to end. The source gives what it has already received, and then ends.
    fn stop(&mut self);

    /// All that it has to say so far about what it could not see. It may be asked at any time.
    fn findings(&self) -> Findings {
        Findings::default()
    }

    /// Connects to whatever it reads. After an error there is no run, and so no report.
    fn start(&mut self, _start: &mut Start<'_>) -> Result<(), String> {
        Ok(())
    }

    /// Whether the run goes on while nobody watches. After a restart on a journal, such a source takes
    /// the run up where it has come to. Any other starts over, and must repeat what the journal has.
    fn is_live(&self) -> bool {
        false
    }

    /// How much of it has been read, from 0 to 1, if it has a known end.
    fn progress(&self) -> Option<f64> {
        None
    }

    /// What its input said of itself, once it has ended.
    fn about(&self) -> Option<About> {
        None
    }

    /// Its federates, for the live page.
    fn federates(&mut self) -> Vec<FederateStanding> {
        Vec::new()
    }

    /// Is called after each poll, when its records have been judged. A source whose federates ask for verdicts
    /// answers them here.
    fn reply(&mut self, _verdicts: &mut dyn Verdicts) {}

    /// A source that acknowledges what it receives must first have that on disk, so it writes the journal itself.
    /// It then opens the file here, and says true. For any other, the pipeline journals the steps.
    fn keep_journal(&mut self, _path: &Path, _spec: &Spec) -> Result<bool, JournalError> {
        Ok(false)
    }
}

/// How a source stands after a poll.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Status {
    Running,
    /// Like `Running`, but the records came from its journal, so their violations are no news.
    Replaying,
    /// It has no more records. Other sources go on without it.
    Ended,
    /// It was stopped before its end. The run goes no further than its last record.
    Interrupted,
    /// Like `Interrupted`, for a cause that is among its errors.
    Failed,
}

/// What [`Source::start`] is told.
pub struct Start<'a> {
    pub(crate) first_start: Option<SystemTime>,
    pub(crate) is_stopped: &'a mut dyn FnMut() -> bool,
}

impl Start<'_> {
    /// If the run is taken up from a journal: when its sources were first started.
    pub fn resumed_from(&self) -> Option<SystemTime> {
        self.first_start
    }

    /// A source that waits for something asks this several times a second, and gives up when it is true.
    pub fn is_stopped(&mut self) -> bool {
        (self.is_stopped)()
    }
}

/// What [`Source::reply`] may ask for.
pub trait Verdicts {
    /// What became certain in the last poll.
    fn notices(&self) -> &[Notice];

    /// The verdicts if the run ends here, with `own`, the findings of the source that asks.
    fn outcome(&mut self, own: Findings) -> Outcome;
}

/// A source's input channel to the ordering.
///
/// Records must come in the order of their stamps. One whose stamp is taken, or has been promised away, gets the
/// first that is free. So a source that has only times gives each record the index 0. If that moves a record to a
/// later time, the run is incomplete.
pub struct Output<'a> {
    pub(crate) ordering: &'a mut Ordering,
    pub(crate) channel: ChannelId,
    pub(crate) sink: &'a mut dyn Sink,
    pub(crate) late_records: &'a mut u64,
    pub(crate) is_alone: bool,
    pub(crate) interrupt: &'a Interrupt,
}

impl Output<'_> {
    /// The first stamp that a record may have. `None` before the first record or promise.
    pub fn earliest(&self) -> Option<Stamp> {
        self.ordering.promise_of(self.channel).stamp()
    }

    /// Gives a record, to which the next may add if it has the same stamp.
    pub fn record(&mut self, record: &Step) {
        let stamp = self.earliest().map_or(record.stamp, |earliest| earliest.max(record.stamp));
        *self.late_records += u64::from(stamp.time > record.stamp.time);
        self.ordering.push_one(self.channel, stamp, record);
    }

    /// Gives a record that is this source's last at its stamp.
    #[inline]
    pub fn last_record(&mut self, record: &Step) {
        if !self.ordering.pass_through(self.channel, record, self.sink) {
            self.record(record);
            self.end_step();
        }
    }

    /// Promises that the last record was this source's last at its stamp.
    pub fn end_step(&mut self) {
        if let Some(last) = self.ordering.last_queued(self.channel) {
            self.ordering.promise(self.channel, last.next());
        }
    }

    /// Promises that no record will come before `time`, and that time has come so far. Deadlines before it are
    /// missed once all sources have promised as much. [`Time::MAX`] says that nothing will ever happen again.
    pub fn promise(&mut self, time: Time) {
        self.ordering.promise(self.channel, Stamp::new(time, 0));
    }

    /// Whether [`Source::stop`] is about to be called. A source that gives many records in one poll can return sooner.
    #[inline]
    pub fn is_interrupted(&self) -> bool {
        self.interrupt.is_requested()
    }

    /// Gives many records at once, which must keep the source's promises. Returns a batch to clear and fill.
    pub(crate) fn batch(&mut self, batch: RecordQueue) -> RecordQueue {
        let spare = self.ordering.take_spare(self.channel);
        self.ordering.push(self.channel, batch, None);
        spare.unwrap_or_default()
    }
}

/// How one federate stands.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FederateStanding {
    pub name: String,
    /// It will send nothing before this.
    pub time: Option<Time>,
    pub records: u64,
    pub presence: Presence,
    pub subscriptions: Vec<String>,
}

impl FederateStanding {
    pub fn new(name: &str, presence: Presence) -> Self {
        Self { name: name.into(), time: None, records: 0, presence, subscriptions: Vec::new() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Presence {
    Expected,
    Running,
    /// It has asked for time.
    Waiting,
    /// It disconnected without resigning.
    Away,
    Left,
}

/// Lets one run have sources of several types.
impl<S: Source + ?Sized> Source for Box<S> {
    fn name(&self) -> String {
        (**self).name()
    }

    fn poll(&mut self, output: &mut Output<'_>) -> Status {
        (**self).poll(output)
    }

    fn stop(&mut self) {
        (**self).stop();
    }

    fn findings(&self) -> Findings {
        (**self).findings()
    }

    fn start(&mut self, start: &mut Start<'_>) -> Result<(), String> {
        (**self).start(start)
    }

    fn is_live(&self) -> bool {
        (**self).is_live()
    }

    fn progress(&self) -> Option<f64> {
        (**self).progress()
    }

    fn about(&self) -> Option<About> {
        (**self).about()
    }

    fn federates(&mut self) -> Vec<FederateStanding> {
        (**self).federates()
    }

    fn reply(&mut self, verdicts: &mut dyn Verdicts) {
        (**self).reply(verdicts);
    }

    fn keep_journal(&mut self, path: &Path, spec: &Spec) -> Result<bool, JournalError> {
        (**self).keep_journal(path, spec)
    }
}
