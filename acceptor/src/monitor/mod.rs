//! The online monitor: one assertion monitor for each assertion, and a scheduler that steps them.

mod assertion;
mod calls;
mod comparisons;
mod coverage;
mod dense;
mod diagnosis;
mod empty_windows;
mod evidence;
mod held_values;
mod lost_values;
mod options;
mod outcome;
mod partial_truth;
mod profile;
mod scenes;
mod scheduler;
mod stretches;
mod time_scale;
mod typos;
mod violation_log;

use self::assertion::AssertionMonitor;
use self::dense::DenseMonitor;
use self::empty_windows::EmptyWindows;
use self::evidence::Evidence;
pub use self::evidence::warning_about;
pub use self::options::Options;
pub use self::outcome::{
    Binding, Cost, Curve, Judgement, Notice, Outcome, Pending, Period, Robustness, Sight, Stretch, Verdict, Violation,
};
use self::profile::Profile;
use self::scenes::SceneRecorder;
use self::scheduler::Scheduler;
use crate::eval::{Frame, Store, Subnames};
use crate::run::{Batch, Cancellation, Interrupt, Moment, Stamp, Step, StepRef, Time};
use crate::scene::RingBuffer;
use crate::spec::Spec;

/// In a batch, the keys of the record so far ahead are fetched into the cache, for at most so many assertions.
const PREFETCH_DISTANCE: usize = 4;
const MAX_PREFETCHING: usize = 4;

/// A step was not later than the one before, or was earlier than a promise.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("a step at {stamp} came when nothing before {earliest} could")]
#[non_exhaustive]
pub struct OutOfOrder {
    pub stamp: Stamp,
    pub earliest: Stamp,
}

/// Judges one run against the assertions of a [`Spec`].
pub struct Monitor {
    spec: Spec,
    monitors: Vec<AssertionMonitor>,
    /// Those of the dense assertions, whose entries in `monitors` are idle.
    dense: Vec<DenseMonitor>,
    scheduler: Scheduler,
    profile: Profile,
    frame: Frame,
    subnames: Subnames,
    evidence: Evidence,
    empty_windows: EmptyWindows,
    has_notices: bool,
    scenes: Option<SceneRecorder>,
    /// [`Self::finish_step`] has something to do.
    has_extras: bool,
    steps: u64,
    first: Option<Moment>,
    earliest: Stamp,
    /// The latest time that a promise has passed.
    promised: Time,
    interrupt: Interrupt,
}

impl Monitor {
    pub fn new(spec: &Spec) -> Self {
        Self::with_options(spec, &Options::default())
    }

    pub fn with_options(spec: &Spec, options: &Options) -> Self {
        let (frame, subnames) = Frame::new(spec.names());
        let store = |positions| Store::new(spec.assertions().iter().map(|own| &*own.formula), spec.names(), positions);
        let monitors: Vec<_> =
            spec.assertions().iter().map(|assertion| AssertionMonitor::new(assertion, spec.names(), options)).collect();
        let dense =
            |(number, assertion)| DenseMonitor::new(number, assertion, spec.names(), (&frame, &subnames), options);
        Self {
            dense: spec.assertions().iter().enumerate().filter_map(dense).collect(),
            spec: spec.clone(),
            scheduler: Scheduler::new(&monitors, frame.watched(), options.skip_unaffected),
            profile: Profile::new(if options.profile { monitors.len() } else { 0 }),
            monitors,
            scenes: options.scenes.then(|| {
                SceneRecorder::new(
                    RingBuffer::new(frame.clone().with_store(store(true)), &subnames, spec.names()),
                    spec.assertions().len(),
                    &options.interrupt,
                )
            }),
            evidence: Evidence::new(spec, &frame, options),
            empty_windows: EmptyWindows::new(spec),
            has_notices: options.notices,
            frame: frame.with_store(store(false).map(|store| store.with_shares(|kind| spec.share_of(kind)))),
            subnames,
            has_extras: true,
            steps: 0,
            first: None,
            earliest: Stamp::new(-Time::NEVER, 0),
            promised: -Time::NEVER,
            interrupt: options.interrupt.clone(),
        }
    }

    pub fn spec(&self) -> &Spec {
        &self.spec
    }

    /// Judges the next step. Its names must come from [`Spec::names`].
    pub fn step(&mut self, step: &Step) -> Result<(), OutOfOrder> {
        if step.stamp < self.earliest {
            return Err(OutOfOrder { stamp: step.stamp, earliest: self.earliest });
        }
        self.judge(&step.into());
        Ok(())
    }

    /// Judges the whole steps of `batch` from its record `first` on, unless one is out of order or `interrupt` is
    /// requested. Returns the first record that it has not judged.
    #[doc(hidden)]
    pub fn step_through(&mut self, batch: &Batch, mut first: usize, interrupt: &Interrupt) -> usize {
        if batch.stamp(first) < Some(self.earliest) {
            return first;
        }
        let keyed = (0..self.monitors.len()).filter(|&number| self.monitors[number].looks_ahead());
        let keyed: Vec<_> = keyed.take(MAX_PREFETCHING).collect();
        while !interrupt.is_requested()
            && let Some((step, next)) = batch.whole_step(first)
        {
            batch.prefetch_after(first);
            for &number in keyed.iter().filter(|_| first + PREFETCH_DISTANCE < batch.len()) {
                self.monitors[number].prefetch(&batch.record(first + PREFETCH_DISTANCE));
            }
            self.judge(&step);
            first = next;
        }
        first
    }

    #[inline(always)]
    fn judge(&mut self, step: &StepRef) {
        let moment = Moment { step: self.steps, stamp: step.stamp };
        self.pass_time(step.stamp.time, Some(&moment));
        self.evidence.before_step(step, self.steps, &self.frame, &self.monitors);
        self.frame.enter(self.steps, step, &self.subnames);
        self.evidence.enter(&self.frame);
        self.scheduler.enter(&self.frame);
        if !self.scheduler.awake.is_empty() {
            self.scheduler.run(&mut self.monitors, &self.frame, &mut self.profile);
        }
        self.earliest = step.stamp.next();
        self.steps += 1;
        if self.has_extras {
            self.finish_step(step);
        }
    }

    /// What only some runs need, and the first step.
    #[inline(never)]
    fn finish_step(&mut self, step: &StepRef) {
        for dense in &mut self.dense {
            let start = self.profile.start();
            dense.step(step, &self.frame, &mut self.monitors[dense.number]);
            self.profile.stop(dense.number, start);
        }
        if self.profile.is_due(self.steps - 1) {
            self.profile.measure(self.steps - 1, &self.monitors, &self.dense);
        }
        if let Some(scenes) = &mut self.scenes {
            scenes.record(step, self.steps, &mut self.monitors);
        }
        if self.first.is_none() {
            self.first = Some(self.frame.moment);
            self.has_extras = !self.dense.is_empty() || !self.profile.costs.is_empty() || self.scenes.is_some();
        }
    }

    /// Takes the promise that no step will come before `time`. Deadlines before it are missed now.
    ///
    /// [`Time::MAX`] promises that no step will ever come, so every deadline is missed.
    pub fn promise(&mut self, time: Time) {
        self.earliest = self.earliest.max(Stamp::new(time, 0));
        self.promised = self.promised.max(if time == Time::MAX { Time::AFTER_DEADLINES } else { time });
        self.pass_time(self.promised, None);
        for dense in &mut self.dense {
            dense.promise(self.promised, &mut self.monitors[dense.number]);
        }
    }

    #[inline(always)]
    fn pass_time(&mut self, time: Time, next: Option<&Moment>) {
        self.empty_windows.pass_time(time, &self.frame, &self.monitors);
        self.scheduler.reach(time);
        for &number in &self.scheduler.awake {
            let start = self.profile.start();
            self.monitors[number as usize].pass_time(time, &self.frame, next);
            self.profile.stop(number as usize, start);
        }
    }

    /// How many steps have been judged.
    pub fn steps(&self) -> u64 {
        self.steps
    }

    /// Up to `count` of the last steps with their numbers, if [`Options::scenes`] is set. They have
    /// all events, and the variables that assertions use. The first sets all of these that have a value.
    pub fn recent_steps(&self, count: usize) -> Vec<(u64, Step)> {
        self.scenes.as_ref().map(|scenes| scenes.buffer.recent(count)).unwrap_or_default()
    }

    /// What became certain since the last call, in order of steps, if [`Options::notices`] is set.
    pub fn take_notices(&mut self) -> Vec<Notice> {
        let lists = self.monitors.iter_mut().filter_map(|monitor| monitor.log.notices.as_mut());
        let mut notices: Vec<_> = lists.flat_map(|notices| notices.drain(..)).collect();
        if self.has_notices {
            notices.extend(self.empty_windows.take_notices(&self.spec));
        }
        notices.sort_by_key(Notice::step);
        notices
    }

    /// The verdicts if the run ends here. More steps may follow.
    pub fn outcome(&mut self) -> Outcome {
        self.verdicts(true)
    }

    /// Like [`Self::outcome`], for a run that goes on or was cut short. Its last step is not known, so `at end` is
    /// only `holds` or `pending`.
    pub fn outcome_so_far(&mut self) -> Outcome {
        self.verdicts(false)
    }

    fn verdicts(&mut self, is_complete: bool) -> Outcome {
        let last = (is_complete && self.steps > 0).then_some(&self.frame);
        for monitor in &mut self.monitors {
            monitor.catch_up(self.steps);
            monitor.list_obligations(self.frame.now().max(self.promised), &self.frame);
        }
        self.scheduler.wake_all();
        let mut assertions: Vec<_> =
            self.monitors.iter_mut().map(|monitor| monitor.judgement(self.first, last)).collect();
        for dense in &mut self.dense {
            dense.judge(is_complete, self.monitors[dense.number].gave_up.is_some(), &mut assertions[dense.number]);
        }
        if !self.profile.costs.is_empty() {
            self.profile.measure(self.steps, &self.monitors, &self.dense);
            assertions.iter_mut().zip(&self.profile.costs).for_each(|(own, cost)| own.cost = Some(*cost));
        }
        if let Some(scenes) = &self.scenes {
            scenes.attach(&mut assertions, &self.monitors, self.steps, self.earliest.time.max(self.promised));
        }
        let cancellation = Cancellation::lenient(&self.interrupt);
        let doubts = self.evidence.amend(&mut assertions, &self.spec, &self.frame, &self.monitors, &cancellation);
        Outcome { steps: self.steps, assertions, warnings: self.warnings(doubts), ..Outcome::default() }
    }

    /// A sentence for each name in the assertions that the run has not shown so far, unless `event NAME` declares it.
    pub fn unseen_names(&self) -> Vec<String> {
        self.evidence.unseen_names(&self.spec, &Cancellation::lenient(&self.interrupt))
    }

    fn warnings(&self, mut warnings: Vec<String>) -> Vec<String> {
        if self.steps == 0 {
            return vec!["the run has no steps, so nothing was judged".into()];
        }
        for (number, _, warning) in &self.empty_windows.warnings {
            warnings.push(format!("{}: {warning}", self.spec.assertions()[*number].name()));
        }
        for dense in &self.dense {
            let name = self.spec.assertions()[dense.number].name();
            warnings.extend(dense.warnings().map(|warning| format!("{name}: {warning}")));
        }
        for monitor in &self.monitors {
            let (name, nodes) = (monitor.assertion.name(), &monitor.assertion.plan.nodes);
            for (prop, (step, cause)) in monitor.past.context.warnings() {
                let atom = monitor.assertion.plan.shown(nodes.literal(prop));
                warnings.push(format!("{name}: at step {step}, `{atom}` {cause}, and so counts as false"));
            }
            if let Some((step, cause)) = &monitor.gave_up {
                warnings.push(format!("{name}: {cause} at step {step}, and it was judged no further"));
            }
            if monitor.is_listing_cut_short() {
                warnings.push(format!("{name}: it was interrupted before all its open obligations were listed"));
            }
        }
        warnings
    }
}
