//! Keeps a journal of a run's steps, and takes up the run that an earlier observer left in it.

use std::time::{Duration, Instant, SystemTime};

use fedmon_acceptor::{Field, Name, Names, Step, Time, Unseen, Value};

use crate::findings::Findings;
use crate::journal::{Item, JournalFile, StepReader, StepWriter, kind};

/// How often it looks whether the sources have new findings.
const FINDINGS_EVERY: Duration = Duration::from_millis(100);

#[derive(Default)]
enum State {
    /// There is no journal of steps, or no longer.
    #[default]
    Off,
    /// The sources are live, so the journal's steps come first, and the sources go on from there.
    Replaying(Box<Earlier>),
    /// The sources start over, and must repeat the journal's steps before any is added.
    Comparing(Box<Earlier>),
    /// Nothing is left to read, and the sources have yet to start.
    Waiting(Box<Earlier>),
    Writing(Box<StepWriter>),
}

/// What an earlier observer wrote.
struct Earlier {
    file: JournalFile,
    reader: StepReader,
    names: Names,
    step: Step,
    steps: u64,
}

impl Earlier {
    fn next(&mut self) -> Result<Option<Item>, String> {
        self.reader.next(&mut self.step).map_err(|cause| format!("{}: {cause}", self.file.name))
    }

    /// False at the end.
    fn next_step(&mut self) -> Result<bool, String> {
        loop {
            match self.next()? {
                Some(Item::Step) => return Ok(true),
                Some(Item::Promise(_)) => {}
                None => return Ok(false),
            }
        }
    }

    fn other_run(&self) -> String {
        let name = &self.file.name;
        format!("{name} holds a run that differs from this one at step {}; name a new file", self.steps)
    }
}

#[derive(Default)]
pub(super) struct Journaling {
    state: State,
    /// Those of earlier observers, and what went wrong with the journal.
    findings: Findings,
    /// The stretch of a live run between the last observer's end and this one's start.
    outage: Option<Unseen>,
    /// The findings that were written last, and when it last looked.
    written: Findings,
    last_look: Option<Instant>,
    has_failed: bool,
}

/// What a journal of a live run gives before the sources start.
pub(super) enum Replayed<'a> {
    Step(&'a Step),
    Promise(Time),
}

impl Journaling {
    pub(super) fn new(file: JournalFile, names: &Names, is_live: bool) -> Self {
        let mut journaling = Self::default();
        journaling.findings.warnings.extend(file.torn_tail.clone());
        match file.entries() {
            Ok(entries) => {
                let reader = StepReader::new(entries, names);
                let earlier = Box::new(Earlier { file, reader, names: names.clone(), step: Step::default(), steps: 0 });
                journaling.state = if earlier.file.is_new {
                    State::Waiting(earlier)
                } else if is_live {
                    State::Replaying(earlier)
                } else {
                    State::Comparing(earlier)
                };
            }
            Err(cause) => journaling.fail(format!("{}: {cause}", file.name)),
        }
        journaling
    }

    fn fail(&mut self, cause: String) {
        self.findings.errors.push(cause);
        self.state = State::Off;
        self.has_failed = true;
    }

    pub(super) fn has_failed(&self) -> bool {
        self.has_failed || matches!(&self.state, State::Writing(steps) if steps.writer.has_failed())
    }

    /// Takes the reader out for a replay, which needs the rest of the pipeline at the same time.
    pub(super) fn begin_replay(&mut self) -> Option<Replay> {
        match std::mem::take(&mut self.state) {
            State::Replaying(earlier) => Some(Replay(earlier)),
            other => {
                self.state = other;
                None
            }
        }
    }

    /// `replayed` is how the replay went, and `time` how far it took the run. Says whether the run goes on.
    pub(super) fn end_replay(
        &mut self,
        Replay(earlier): Replay,
        replayed: Result<(), String>,
        time: Option<Time>,
    ) -> bool {
        self.findings.merge(earlier.reader.findings.clone());
        if let Err(cause) = replayed {
            self.fail(cause);
            return false;
        }
        if earlier.reader.is_stopped {
            self.findings.warnings.push(JournalFile::old_run(&earlier.file.name));
            return false;
        }
        let from = time.map_or("its start".into(), |time| format!("time {time}"));
        tracing::info!("the run in {} goes on from {from}", earlier.file.name);
        self.outage = Some(Unseen::new(time, None));
        self.state = State::Waiting(earlier);
        true
    }

    /// When the run's first observer started its sources, if this is a later one.
    pub(super) fn first_start(&self) -> Option<SystemTime> {
        match &self.state {
            State::Waiting(earlier) => earlier.reader.first_start,
            _ => None,
        }
    }

    pub(super) fn sources_have_started(&mut self) {
        if matches!(self.state, State::Waiting(_)) {
            self.start_writing();
        }
    }

    fn start_writing(&mut self) {
        if let State::Waiting(earlier) | State::Comparing(earlier) = std::mem::take(&mut self.state) {
            let Earlier { file, names, .. } = *earlier;
            self.state = State::Writing(Box::new(StepWriter::new(file.into_writer(drop), &names)));
        }
    }

    /// False if the step belongs to no run that the journal can hold.
    #[inline]
    pub(super) fn step(&mut self, step: &Step) -> bool {
        if !matches!(self.state, State::Off) {
            self.add_step(step);
        }
        !self.has_failed
    }

    /// Whether [`Self::step`] would do nothing and say true.
    pub(super) fn is_idle(&self) -> bool {
        matches!(self.state, State::Off) && !self.has_failed
    }

    #[inline(never)]
    fn add_step(&mut self, step: &Step) {
        if let State::Comparing(earlier) = &mut self.state {
            match earlier.next_step() {
                Ok(true) if is_same(&earlier.step, step) => earlier.steps += 1,
                Ok(false) if !earlier.reader.is_stopped => self.start_writing(),
                Ok(_) => {
                    let cause = earlier.other_run();
                    self.fail(cause);
                }
                Err(cause) => self.fail(cause),
            }
        }
        if let State::Writing(steps) = &mut self.state {
            steps.step(step);
            self.end_outage(step.stamp.time);
        }
    }

    pub(super) fn promise(&mut self, time: Time) {
        if let State::Writing(steps) = &mut self.state {
            steps.promise(time);
            self.end_outage(time);
        }
    }

    fn end_outage(&mut self, time: Time) {
        if let Some(outage) = self.outage.as_mut().filter(|_| time < Time::MAX) {
            outage.to.get_or_insert(time);
        }
    }

    pub(super) fn findings(&self) -> Findings {
        let mut findings = self.findings.clone();
        if let Some(outage) = self.outage {
            findings.unseen.push(outage);
            let from = outage.from.map_or("the start".into(), |time| format!("time {time}"));
            let to = outage.to.map_or("on".into(), |time| format!("to time {time}"));
            findings.gaps.push(format!("the observer was restarted, and missed what happened from {from} {to}"));
        }
        findings
    }

    /// Whether it is time to call [`Self::update_findings`].
    pub(super) fn wants_findings(&self) -> bool {
        matches!(self.state, State::Writing(_)) && self.last_look.is_none_or(|last| last.elapsed() >= FINDINGS_EVERY)
    }

    /// Notes change with every message, so they are written only along with the rest.
    pub(super) fn update_findings(&mut self, findings: Findings) {
        self.last_look = Some(Instant::now());
        let Findings { warnings, gaps, errors, .. } = &self.written;
        if (&findings.warnings, &findings.gaps, &findings.errors) != (warnings, gaps, errors)
            && let State::Writing(steps) = &mut self.state
        {
            steps.findings(findings.clone());
            self.written = findings;
        }
    }

    pub(super) fn commit(&mut self) {
        if let State::Writing(steps) = &mut self.state {
            steps.writer.commit();
        }
    }

    /// The run has ended, with these findings. Waits until all is on disk.
    pub(super) fn finish(&mut self, findings: Findings, time: Option<Time>) {
        if let State::Comparing(earlier) = &mut self.state {
            match earlier.next_step() {
                Ok(false) if !earlier.reader.is_stopped => {
                    self.start_writing();
                    time.into_iter().for_each(|time| self.promise(time));
                }
                // A run that was cut short has not shown that it is another.
                Ok(true) if findings.gaps.is_empty() && findings.errors.is_empty() => {
                    let cause = earlier.other_run();
                    self.fail(cause);
                }
                Ok(_) => {}
                Err(cause) => self.fail(cause),
            }
        }
        if let State::Writing(mut steps) = std::mem::take(&mut self.state) {
            steps.findings(findings);
            steps.writer.add(kind::STOP, 0, &[]);
            self.findings.errors.extend(steps.writer.finish().err());
        }
    }
}

pub(super) struct Replay(Box<Earlier>);

impl Replay {
    pub(super) fn next(&mut self) -> Result<Option<Replayed<'_>>, String> {
        Ok(match self.0.next()? {
            Some(Item::Step) => Some(Replayed::Step(&self.0.step)),
            Some(Item::Promise(time)) => Some(Replayed::Promise(time)),
            None => None,
        })
    }
}

/// A NaN is read back from a journal as no value.
fn is_same(stored: &Step, step: &Step) -> bool {
    fn read_back(value: &Option<Value>) -> Option<&Value> {
        value.as_ref().filter(|value| !matches!(value, Value::Float(float) if float.is_nan()))
    }
    fn contents(step: &Step) -> Vec<(Option<Name>, Option<&Value>)> {
        let mut all: Vec<_> = step.assignments().iter().map(|(name, value)| (Some(*name), read_back(value))).collect();
        for event in step.events() {
            all.push((Some(event.name), None));
            all.extend(event.data.iter().map(|Field { name, value }| (*name, read_back(value))));
        }
        all
    }
    stored == step || (stored.stamp == step.stamp && contents(stored) == contents(step))
}
