//! The core of the pipeline: it polls the sources, orders their records, and has the steps journalled and judged.
//!
//! The `fedmon` crate builds its `Pipeline` on this, with the model follower, the recorder and the live page as
//! a [`Stage`]. It is here so that this crate's own functions, such as [`check`](crate::trace::check), share it.

mod journaling;
mod judging;

use std::path::{Path, PathBuf};

use fedmon_acceptor::{Interrupt, Monitor, Names, Notice, Outcome, Spec, Stamp, Time};

use self::journaling::{Journaling, Replay, Replayed};
pub use self::judging::Stage;
use self::judging::{Downstream, Judging};
use crate::findings::Findings;
use crate::journal::{Content, JournalError, JournalFile, Setting};
use crate::ordering::{ChannelId, Ordering, Sink, Watermark};
use crate::source::{Output, Source, Start, Status, Verdicts};

/// The gap of a run whose source was stopped before its end.
pub(crate) const INTERRUPTED: &str = "it was interrupted";
/// Entries of a journal that are replayed in one poll.
const REPLAYED_AT_A_TIME: usize = 4_096;

/// How the driver stands with one source.
struct Input {
    channel: ChannelId,
    status: Status,
    late_records: u64,
    /// The number of the poll that last went to it.
    last_poll: u64,
}

impl Input {
    fn is_running(&self) -> bool {
        matches!(self.status, Status::Running | Status::Replaying)
    }

    fn is_cut_short(&self) -> bool {
        matches!(self.status, Status::Interrupted | Status::Failed)
    }
}

enum Phase {
    New,
    Replaying(Replay),
    Running,
    Ended,
}

/// Drives one run. Call [`poll`](Self::poll) until it says false, and then take the [`outcome`](Self::outcome).
pub struct Driver<S> {
    sources: Vec<S>,
    /// By source, once they have started.
    inputs: Vec<Input>,
    names: Names,
    ordering: Ordering,
    judging: Judging,
    interrupt: Interrupt,
    phase: Phase,
    polls: u64,
    is_stopping: bool,
    notices: Vec<Notice>,
    journal_path: Option<PathBuf>,
}

impl<S: Source> Driver<S> {
    /// Within a step, the records go in the order of `sources`. They take their names from `names`.
    pub fn new(sources: Vec<S>, names: &Names) -> Self {
        Self {
            sources,
            inputs: Vec::new(),
            names: names.clone(),
            ordering: Ordering::new(),
            judging: Judging::new(),
            interrupt: Interrupt::default(),
            phase: Phase::New,
            polls: 0,
            is_stopping: false,
            notices: Vec::new(),
            journal_path: None,
        }
    }

    /// A driver that has the steps judged by `monitor`.
    pub fn judging(sources: Vec<S>, monitor: Monitor) -> Self {
        let mut driver = Self::new(sources, monitor.spec().names());
        driver.set_monitor(monitor);
        driver
    }

    /// Without one, the steps go only to the journal and the stage. Like all settings, it must precede the first poll.
    pub fn set_monitor(&mut self, monitor: Monitor) {
        self.judging.monitor = Some(monitor);
    }

    pub fn set_interrupt(&mut self, interrupt: &Interrupt) {
        self.interrupt = interrupt.clone();
        self.judging.interrupt = interrupt.clone();
    }

    /// Keeps the run in this file. If that holds an unfinished run of the same sources and assertions, it is taken up.
    pub fn keep_journal(&mut self, path: &Path, spec: &Spec) -> Result<(), JournalError> {
        let is_kept_by_source = match &mut self.sources[..] {
            [only] => only.keep_journal(path, spec)?,
            _ => false,
        };
        if !is_kept_by_source {
            let setting = Setting { sources: self.sources.iter().map(S::name).collect(), ..Setting::of(spec) };
            self.journal_steps(JournalFile::open(path, Content::Steps, &setting)?);
        }
        self.journal_path = Some(path.into());
        Ok(())
    }

    pub(crate) fn journal_steps(&mut self, file: JournalFile) {
        self.judging.journal = Journaling::new(file, &self.names, self.sources.iter().all(S::is_live));
    }

    /// Notes in the journal that the run has been reported, so that its verdicts are never taken for a new run's.
    pub fn close_journal(&self) -> Result<(), JournalError> {
        self.journal_path.as_deref().map_or(Ok(()), JournalFile::close)
    }

    /// Does a little of the run, and says whether there is more. It fails if a source cannot start.
    pub fn poll(&mut self, stage: &mut dyn Stage) -> Result<bool, String> {
        if self.interrupt.is_requested() || stage.ends_run() {
            self.stop();
        }
        match std::mem::replace(&mut self.phase, Phase::Ended) {
            Phase::New => match self.judging.journal.begin_replay() {
                Some(replay) => self.phase = Phase::Replaying(replay),
                None => self.start(stage)?,
            },
            Phase::Replaying(replay) => self.replay(replay, stage)?,
            Phase::Running if self.poll_slowest(stage) => self.phase = Phase::Running,
            Phase::Running => {
                let findings = self.findings();
                self.judging.journal.finish(findings, self.judging.time());
            }
            Phase::Ended => {}
        }
        Ok(!matches!(self.phase, Phase::Ended))
    }

    /// Polls to the end of the run.
    pub fn run(&mut self, stage: &mut dyn Stage) -> Result<Outcome, String> {
        while self.poll(stage)? {}
        Ok(self.outcome(stage))
    }

    fn stop(&mut self) {
        if !std::mem::replace(&mut self.is_stopping, true) {
            self.sources.iter_mut().for_each(S::stop);
        }
    }

    /// The journal's steps are in order already, and the sources' channels start where they end.
    fn replay(&mut self, mut replay: Replay, stage: &mut dyn Stage) -> Result<(), String> {
        for _ in 0..REPLAYED_AT_A_TIME {
            let ended = match replay.next() {
                Ok(Some(Replayed::Step(step))) => {
                    self.ordering.set_present(step.stamp.next());
                    Downstream { judging: &mut self.judging, stage }.step(step);
                    continue;
                }
                Ok(Some(Replayed::Promise(time))) => {
                    self.ordering.set_present(Stamp::new(time, 0));
                    self.judging.promise(time, stage);
                    continue;
                }
                Ok(None) => Ok(()),
                Err(cause) => Err(cause),
            };
            // The earlier observer has told of these.
            self.judging.take_notices();
            let goes_on = self.judging.journal.end_replay(replay, ended, self.judging.time());
            return if goes_on { self.start(stage) } else { Ok(()) };
        }
        if self.interrupt.is_overdue() {
            return Err("it was interrupted while it read the journal, whose run can still be taken up".into());
        }
        self.phase = Phase::Replaying(replay);
        Ok(())
    }

    fn start(&mut self, stage: &mut dyn Stage) -> Result<(), String> {
        let interrupt = self.interrupt.clone();
        let is_stopped = &mut || interrupt.is_requested() || stage.ends_run();
        let start = &mut Start { first_start: self.judging.journal.first_start(), is_stopped };
        for source in &mut self.sources {
            source.start(start)?;
            let channel = self.ordering.open(&source.name());
            self.inputs.push(Input { channel, status: Status::Running, late_records: 0, last_poll: 0 });
        }
        self.judging.journal.sources_have_started();
        self.phase = Phase::Running;
        Ok(())
    }

    /// Only the source that holds the watermark back is polled, so the others' queues stay short. False at the end.
    fn poll_slowest(&mut self, stage: &mut dyn Stage) -> bool {
        let promise = |input: &Input| self.ordering.promise_of(input.channel);
        let running = self.inputs.iter().enumerate().filter(|(_, input)| input.is_running());
        let Some((slowest, input)) = running.min_by_key(|(_, input)| (promise(input), input.last_poll)) else {
            return false;
        };
        let is_blocked = |other: &Input| other.is_cut_short() && promise(other) <= promise(input);
        if self.inputs.iter().any(is_blocked) || self.judging.journal.has_failed() {
            self.stop();
        }

        self.polls += 1;
        let is_alone = self.sources.len() == 1;
        let (source, input) = (&mut self.sources[slowest], &mut self.inputs[slowest]);
        let sink = &mut Downstream { judging: &mut self.judging, stage };
        let (ordering, late_records) = (&mut self.ordering, &mut input.late_records);
        let mut output =
            Output { ordering, channel: input.channel, sink, late_records, is_alone, interrupt: &self.interrupt };
        input.status = source.poll(&mut output);
        input.last_poll = self.polls;
        match input.status {
            Status::Ended => self.ordering.close(input.channel),
            Status::Interrupted | Status::Failed => output.end_step(),
            Status::Replaying if self.interrupt.is_overdue() => input.status = Status::Interrupted,
            Status::Running | Status::Replaying => {}
        }
        let is_news = input.status != Status::Replaying;
        self.release(stage);
        self.reply(slowest, is_news, stage);

        if self.judging.journal.wants_findings() {
            let findings = self.findings();
            self.judging.journal.update_findings(findings);
        }
        self.judging.journal.commit();
        true
    }

    fn release(&mut self, stage: &mut dyn Stage) {
        self.ordering.release(usize::MAX, &mut Downstream { judging: &mut self.judging, stage });
        if let Watermark::At(present) = self.ordering.present() {
            self.judging.promise(present.time, stage);
        }
    }

    fn reply(&mut self, source: usize, is_news: bool, stage: &mut dyn Stage) {
        let notices = self.judging.take_notices();
        self.sources[source].reply(&mut Reply { notices: &notices, judging: &mut self.judging, stage });
        if is_news {
            self.notices.extend(notices);
        }
    }

    /// What became certain since the last call, if the monitor keeps notices.
    pub fn take_notices(&mut self) -> Vec<Notice> {
        std::mem::take(&mut self.notices)
    }

    /// The verdicts so far, with all findings.
    pub fn outcome(&mut self, stage: &mut dyn Stage) -> Outcome {
        let findings = self.findings();
        self.judging.outcome(findings, matches!(self.phase, Phase::Ended), stage)
    }

    pub(crate) fn findings(&self) -> Findings {
        let mut findings = self.judging.journal.findings();
        findings.warnings.extend(self.ordering.warnings(&self.names));
        for (source, input) in self.sources.iter().zip(&self.inputs) {
            if input.late_records > 0 {
                let from = if self.sources.len() > 1 { format!(" from {}", source.name()) } else { String::new() };
                findings.gaps.push(format!(
                    "{} messages{from} came after their time had been judged, and were judged later",
                    input.late_records
                ));
            }
            findings.merge(source.findings());
        }
        let own = self.judging.findings();
        // A failure stops the other sources too, and has its own explanation.
        if findings.errors.is_empty() && own.gaps.is_empty() && self.inputs.iter().any(Input::is_cut_short) {
            findings.gaps.push(INTERRUPTED.into());
        }
        findings.merge(own);
        findings
    }

    pub fn monitor(&self) -> Option<&Monitor> {
        self.judging.monitor.as_ref()
    }

    pub fn take_monitor(&mut self) -> Option<Monitor> {
        self.judging.monitor.take()
    }

    pub fn sources(&mut self) -> &mut [S] {
        &mut self.sources
    }

    /// How many steps there have been.
    pub fn steps(&self) -> u64 {
        self.judging.steps
    }

    pub fn last_step_time(&self) -> Option<Time> {
        self.judging.last_step_time
    }

    /// How far the run has come, by a step or by promises.
    pub fn time(&self) -> Option<Time> {
        self.judging.time()
    }
}

struct Reply<'a> {
    notices: &'a [Notice],
    judging: &'a mut Judging,
    stage: &'a mut dyn Stage,
}

impl Verdicts for Reply<'_> {
    fn notices(&self) -> &[Notice] {
        self.notices
    }

    fn outcome(&mut self, own: Findings) -> Outcome {
        let mut findings = self.judging.findings();
        findings.merge(own);
        self.judging.outcome(findings, true, self.stage)
    }
}
