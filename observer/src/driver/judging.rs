//! Takes the steps and promises that the ordering releases to the monitor. No other code steps a monitor.

use fedmon_acceptor::{Interrupt, Monitor, Notice, Outcome, Step, Time};

use super::journaling::Journaling;
use crate::findings::Findings;
use crate::ordering::{RecordQueue, Sink};

/// Follows a run beside the monitor: a recorder, say, or a check of another kind.
pub trait Stage {
    /// Is shown each step just before it is judged.
    fn step(&mut self, step: &Step);

    /// False if it does nothing with steps. It may then not be shown them.
    fn needs_steps(&self) -> bool {
        true
    }

    /// No step will come before `time`.
    fn promise(&mut self, _time: Time) {}

    /// May add to an outcome before anyone sees it. The run has come as far as `time`.
    fn amend(&mut self, _outcome: &mut Outcome, _time: Option<Time>) {}

    /// Is asked before each poll. True stops the sources.
    fn ends_run(&mut self) -> bool {
        false
    }
}

/// No stage.
impl Stage for () {
    fn step(&mut self, _: &Step) {}

    fn needs_steps(&self) -> bool {
        false
    }
}

pub(super) struct Judging {
    pub(super) monitor: Option<Monitor>,
    pub(super) journal: Journaling,
    pub(super) interrupt: Interrupt,
    pub(super) steps: u64,
    pub(super) last_step_time: Option<Time>,
    promised: Option<Time>,
    /// The first step that the monitor was not shown, since an interrupt was overdue.
    abandoned_at: Option<u64>,
    disorder: Option<String>,
}

impl Judging {
    pub(super) fn new() -> Self {
        Self {
            monitor: None,
            journal: Journaling::default(),
            interrupt: Interrupt::default(),
            steps: 0,
            last_step_time: None,
            promised: None,
            abandoned_at: None,
            disorder: None,
        }
    }

    /// How far the run has come, by a step or a promise.
    pub(super) fn time(&self) -> Option<Time> {
        self.last_step_time.max(self.promised)
    }

    pub(super) fn promise(&mut self, time: Time, stage: &mut dyn Stage) {
        if self.time() >= Some(time) {
            return;
        }
        self.promised = Some(time);
        self.journal.promise(time);
        stage.promise(time);
        if let (Some(monitor), None) = (&mut self.monitor, self.abandoned_at) {
            monitor.promise(time);
        }
    }

    pub(super) fn take_notices(&mut self) -> Vec<Notice> {
        self.monitor.as_mut().map(Monitor::take_notices).unwrap_or_default()
    }

    /// The verdicts with `findings`. `at end` is decided only if the run has ended and is complete.
    pub(super) fn outcome(&mut self, findings: Findings, has_ended: bool, stage: &mut dyn Stage) -> Outcome {
        let mut judge = |judge: fn(&mut Monitor) -> Outcome| {
            let mut outcome = self.monitor.as_mut().map(judge).unwrap_or_default();
            outcome.steps = self.abandoned_at.unwrap_or(self.steps);
            stage.amend(&mut outcome, self.time());
            findings.clone().add_to(&mut outcome);
            outcome
        };
        // The stage may know of a gap too.
        let last = (has_ended && findings.is_complete()).then(|| judge(Monitor::outcome));
        last.filter(Outcome::is_complete).unwrap_or_else(|| judge(Monitor::outcome_so_far))
    }

    pub(super) fn findings(&self) -> Findings {
        let mut findings = Findings::default();
        findings.errors.extend(self.disorder.clone());
        if let Some(step) = self.abandoned_at {
            findings.gaps.push(format!("it was interrupted, and the steps from {step} on were not judged"));
        }
        findings
    }
}

/// The judging and its stage, as the ordering sees them.
pub(super) struct Downstream<'a> {
    pub(super) judging: &'a mut Judging,
    pub(super) stage: &'a mut dyn Stage,
}

impl Sink for Downstream<'_> {
    #[inline(always)]
    fn step(&mut self, step: &Step) {
        let judging = &mut *self.judging;
        if !judging.journal.step(step) {
            return;
        }
        self.stage.step(step);
        if let Some(monitor) = &mut judging.monitor {
            if judging.interrupt.is_overdue() {
                judging.abandoned_at.get_or_insert(judging.steps);
            } else if let Err(disorder) = monitor.step(step) {
                judging.disorder.get_or_insert_with(|| disorder.to_string());
            }
        }
        judging.steps += 1;
        judging.last_step_time = Some(step.stamp.time);
    }

    fn take_steps(&mut self, records: &mut RecordQueue) {
        let judging = &mut *self.judging;
        let is_only_judged = judging.journal.is_idle() && !self.stage.needs_steps();
        let Some(monitor) = judging.monitor.as_mut().filter(|_| is_only_judged) else { return };
        let before = monitor.steps();
        records.taken = monitor.step_through(&records.batch, records.taken, &judging.interrupt);
        if monitor.steps() > before {
            judging.steps += monitor.steps() - before;
            judging.last_step_time = records.batch.stamp(records.taken - 1).map(|stamp| stamp.time);
        }
    }
}
