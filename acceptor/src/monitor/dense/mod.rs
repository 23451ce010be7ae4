//! The monitor of one dense assertion. It has a frame of its own, which also sees the times at which aggregates change.

mod bindings;
mod instance;
mod reading;
mod tally;

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::Arc;

use self::bindings::{Bindings, TooMany};
use self::instance::{Instance, News};
use self::reading::WindowEdges;
use self::tally::Tally;
use super::assertion::AssertionMonitor;
use super::options::Options;
use super::outcome::{Judgement, Verdict};
use crate::dense::{Gains, Outputs, Thinned};
use crate::eval::{Frame, PastMonitor, Store, Subnames};
use crate::formula::Term;
use crate::logic::dense::DensePlan;
use crate::logic::dense::cells::{Cell, NEVER, instant, start_of};
use crate::run::{Cancellation, Interrupt, Moment, Names, Stamp, Step, StepRef, Time};
use crate::spec::Assertion;

/// An instance takes as much memory as so many bindings of a pointwise assertion.
const INSTANCE_WEIGHT: usize = 32;
/// Reading an instance's leaves and moving its windows takes about as long as so many look-ups.
const WORK_OF_INSTANCE: usize = 16;
/// The changes that make a batch of margins, and the buckets of a chart: with no variables, and for each binding.
const BATCH: [usize; 2] = [512, 16];
const BUCKETS: [usize; 2] = [300, 40];

/// The frame of an assertion whose aggregates change between steps.
struct OwnFrame {
    frame: Frame,
    subnames: Subnames,
    edges: WindowEdges,
    steps: u64,
}

pub(super) struct DenseMonitor {
    /// Its position in the spec.
    pub(super) number: usize,
    plan: Arc<DensePlan>,
    own_frame: Option<Box<OwnFrame>>,
    /// It evaluates the leaves, and has their warnings.
    evaluator: PastMonitor,
    bindings: Bindings,
    /// A min-heap with lazy deletion: an entry is stale unless it equals its instance's `scheduled`.
    wakeups: BinaryHeap<Reverse<(Cell, usize)>>,
    /// The cells before this are known.
    end: Cell,
    last_step: Option<Moment>,
    /// Some results have the stamp of a promise, until the next step comes.
    is_provisional: bool,
    tally: Tally,
    decided: Option<(Verdict, Moment)>,
    /// `None` if there is no chart.
    signals: Option<Vec<Term>>,
    sweep_at: usize,
    max_listed: usize,
    max_bindings: usize,
    interrupt: Interrupt,
    /// It only counts, so that no step is left half done.
    work: Cancellation,
    gains: Gains,
    outputs: Outputs,
}

impl DenseMonitor {
    pub(super) fn new(
        number: usize,
        assertion: &Assertion,
        names: &Names,
        frame: (&Frame, &Subnames),
        options: &Options,
    ) -> Option<Self> {
        let plan = assertion.dense.clone()?;
        let own_frame = WindowEdges::new(&assertion.formula).map(|edges| {
            let store = Store::new([&*assertion.formula].into_iter(), names, false);
            Box::new(OwnFrame { frame: frame.0.clone().with_store(store), subnames: frame.1.clone(), edges, steps: 0 })
        });
        let (roots, cancellation) = (Vec::from_iter(plan.leaves.iter().map(|leaf| leaf.node)), Cancellation::default());
        Some(Self {
            number,
            own_frame,
            bindings: Bindings::new(&plan, options.max_bindings.div_ceil(INSTANCE_WEIGHT), &cancellation),
            evaluator: PastMonitor::new(&plan.nodes, &roots, plan.levels, cancellation),
            wakeups: BinaryHeap::new(),
            end: -NEVER,
            last_step: None,
            is_provisional: false,
            tally: Tally::new(options.max_listed, options.scenes),
            decided: None,
            signals: options.scenes.then(|| reading::signals(&plan)),
            sweep_at: 0,
            max_listed: options.max_listed,
            max_bindings: options.max_bindings,
            interrupt: options.interrupt.clone(),
            work: Cancellation::limited(&Interrupt::default(), options.max_work),
            gains: Gains::new(),
            outputs: Outputs::new(),
            plan,
        })
    }

    /// Call it once `frame` has entered `step`. `shell` is the assertion's idle pointwise monitor, which has its notices.
    pub(super) fn step(&mut self, step: &StepRef, frame: &Frame, shell: &mut AssertionMonitor) {
        let (moment, cell) = (frame.moment, instant(frame.now()));
        if shell.gave_up.is_some() {
            return;
        }
        if std::mem::take(&mut self.is_provisional) {
            self.restamp(moment, shell);
        }
        self.pass(cell, moment, shell);
        let started = if self.last_step.replace(moment).is_none() { self.start(cell) } else { Ok(()) };
        let read = started.and_then(|()| match self.own_frame.take() {
            Some(mut own) => {
                own.enter(step);
                own.edges.note_step(&own.frame);
                let read = self.read(&own.frame, (cell, moment), shell);
                self.own_frame = Some(own);
                read
            }
            None => self.read(frame, (cell, moment), shell),
        });
        self.stop_at_limit(read, moment, shell);
    }

    /// Roughly, without what lies in its windows.
    pub(super) fn bytes(&self) -> usize {
        self.bindings.instances.len() * INSTANCE_WEIGHT * super::assertion::BYTES_OF_BINDING
    }

    /// No step comes before `time`.
    pub(super) fn promise(&mut self, time: Time, shell: &mut AssertionMonitor) {
        if let Some(last) = self.last_step.filter(|_| shell.gave_up.is_none()) {
            let moment = Moment { step: last.step + 1, stamp: Stamp::new(time.min(Time::MAX), 0) };
            self.is_provisional |= self.pass(instant(time), moment, shell);
        }
    }

    fn start(&mut self, cell: Cell) -> Result<(), TooMany> {
        let buckets = BUCKETS[usize::from(!self.plan.vars.is_empty())];
        let chart = self.signals.as_ref().map(|signals| (signals.len(), Thinned::new(buckets)));
        self.bindings.start(&self.plan, Instance::new(&self.plan, cell, chart))
    }

    fn stop_at_limit(&mut self, read: Result<(), TooMany>, moment: Moment, shell: &mut AssertionMonitor) {
        let is_costly = self.bindings.instances.len() > 1_000;
        let cause = match read {
            Err(TooMany) => format!("it had more than {} live bindings", self.max_bindings.div_ceil(INSTANCE_WEIGHT)),
            Ok(()) if is_costly && self.interrupt.is_overdue() => "it was interrupted".into(),
            Ok(()) if self.plan.vars.is_empty() || self.work.finish_step().is_ok() => return,
            Ok(()) => super::assertion::too_much_work(self.work.exceeded_limit().unwrap_or_default()),
        };
        shell.gave_up = Some((moment.step, cause));
        if self.decided.is_none() {
            shell.notify(Verdict::Unknown, moment);
        }
    }

    /// Gives the instances that `frame` concerns their leaves, from a cell on.
    #[inline]
    fn read(&mut self, frame: &Frame, at: (Cell, Moment), shell: &mut AssertionMonitor) -> Result<(), TooMany> {
        let plan = &*self.plan;
        self.evaluator.enter(&plan.nodes, frame);
        let view = &self.evaluator.view(&plan.nodes, frame);
        let concerned = if plan.vars.is_empty() { None } else { Some(self.bindings.enter(plan, view, at.0)?) };
        if let Some(concerned) = &concerned {
            self.work.spend(WORK_OF_INSTANCE * concerned.len()).ok();
        }
        for &id in concerned.as_deref().unwrap_or(&[0]) {
            let instance = &mut self.bindings.instances[id];
            if instance.robustness.waiting >= BATCH[usize::from(concerned.is_some())] {
                instance.robustness.advance(plan, at.0, &mut self.outputs);
            }
            reading::read(plan, self.signals.as_deref().unwrap_or_default(), view, at, instance);
            if instance.wake < instance.scheduled {
                instance.scheduled = instance.wake;
                self.wakeups.push(Reverse((instance.wake, id)));
            }
        }
        if concerned.is_some() && self.bindings.instances.len().max(self.wakeups.len() / 4) > self.sweep_at {
            self.sweep(frame, at.1, shell);
        }
        Ok(())
    }

    /// Lets time pass to the cell `end`. Says whether that needed any work.
    #[inline]
    fn pass(&mut self, end: Cell, now: Moment, shell: &mut AssertionMonitor) -> bool {
        if let Some(mut own) = self.own_frame.take() {
            while let Some((cell, time)) = own.edges.take_before(end) {
                own.enter(&StepRef::from(&Step::new(Stamp::new(time, 0))));
                let last = self.last_step.unwrap_or(now);
                let read =
                    self.read(&own.frame, (cell, Moment { stamp: Stamp::new(start_of(cell), 0), ..last }), shell);
                self.stop_at_limit(read, now, shell);
            }
            self.own_frame = Some(own);
        }
        if end <= self.end {
            return false;
        }
        self.end = end;
        let mut due = Vec::new();
        while let Some(&Reverse((wake, id))) = self.wakeups.peek().filter(|first| first.0.0 < end) {
            self.wakeups.pop();
            due.extend(self.bindings.instances.get(id).filter(|instance| instance.scheduled == wake).map(|_| id));
        }
        due.iter().for_each(|&id| self.advance(id, now, shell));
        !due.is_empty()
    }

    fn advance(&mut self, id: usize, now: Moment, shell: &mut AssertionMonitor) {
        let (plan, instance) = (&*self.plan, &mut self.bindings.instances[id]);
        let News { begun, closed } = instance.advance(plan, self.end, now, &mut self.gains);
        instance.scheduled = instance.wake;
        self.wakeups.extend((instance.wake < NEVER / 2).then_some(Reverse((instance.wake, id))));
        self.tally.add_violations(plan, &closed, &instance.env);
        for stretch in &begun {
            shell.log.announce(|| tally::violation(plan, stretch, tally::binding(plan, &instance.env)));
        }
        let is_satisfied = instance.is_decided() && plan.dimensions.is_empty();
        let verdict = match self.decided {
            None if !begun.is_empty() => Verdict::Violated,
            None if is_satisfied && self.bindings.instances.iter().all(|(_, own)| own.is_decided()) => {
                Verdict::Satisfied
            }
            _ => return,
        };
        self.decided = Some((verdict, now));
        shell.notify(verdict, now);
    }

    /// Forgets the values that no longer matter. It is done when the instances have doubled, so each pays a constant share.
    fn sweep(&mut self, frame: &Frame, now: Moment, shell: &mut AssertionMonitor) {
        self.wakeups.clear();
        for id in Vec::from_iter(self.bindings.instances.iter().map(|(id, _)| id)) {
            self.advance(id, now, shell);
        }
        for mut instance in self.bindings.retire(&self.plan, &self.evaluator.view(&self.plan.nodes, frame), self.end) {
            let margin = instance.finish(&self.plan, self.end, &mut self.outputs);
            self.tally.add(&self.plan, instance, margin);
        }
        self.sweep_at = 2 * self.bindings.instances.len() + 8;
    }

    /// Gives what promises alone have found the stamp of the step that has now come.
    fn restamp(&mut self, actual: Moment, shell: &mut AssertionMonitor) {
        self.decided.iter_mut().for_each(|(_, at)| at.restamp(actual));
        if self.decided.is_some_and(|(verdict, _)| verdict == Verdict::Violated) {
            self.tally.restamp(actual);
            shell.log.restamp(actual);
            let open = self.bindings.instances.iter_mut().flat_map(|(_, instance)| &mut instance.violations);
            open.for_each(|stretch| stretch.detected.restamp(actual));
        }
    }

    /// Fills in the judgement of a run that ends here. Unless it `is_complete`, more steps may have its last time.
    pub(super) fn judge(&mut self, is_complete: bool, has_given_up: bool, judgement: &mut Judgement) {
        let (plan, Some(last)) = (&*self.plan, self.last_step) else { return };
        let is_promised = instant(last.stamp.time) < self.end;
        let now =
            if is_promised { Moment { step: last.step + 1, stamp: Stamp::new(start_of(self.end), 0) } } else { last };
        // A promise says nothing of the instant that it names, but values last into it if the run ends there.
        let (end, mut tally, mut is_decided) = (self.end + 1, self.tally.clone(), plan.dimensions.is_empty());
        for (_, instance) in &self.bindings.instances {
            let mut instance = instance.clone();
            let news =
                instance.advance(plan, if is_complete && !has_given_up { end } else { self.end }, now, &mut self.gains);
            tally.add_violations(plan, &news.closed, &instance.env);
            is_decided &= instance.is_decided();
            let margin = instance.finish(plan, end, &mut self.outputs);
            tally.add(plan, instance, margin);
        }
        tally.judge(plan, self.signals.as_deref().unwrap_or_default(), end, self.max_listed, judgement);
        (judgement.verdict, judgement.decided_at) = match self.decided {
            Some((verdict, at)) => (verdict, Some(at)),
            None if judgement.violation_count > 0 => (Verdict::Violated, Some(now)),
            None if has_given_up => (Verdict::Unknown, None),
            None if is_decided => (Verdict::Satisfied, Some(now)),
            None if judgement.pending_count > 0 => (Verdict::Pending, None),
            None => (Verdict::Holds, None),
        };
        judgement.robustness.take_if(|_| has_given_up);
        let passes = matches!(judgement.verdict, Verdict::Holds | Verdict::Satisfied);
        judgement.vacuous = passes && judgement.triggered == Some(0) && !judgement.triggered_at_least;
    }

    pub(super) fn warnings(&self) -> impl Iterator<Item = String> {
        let nodes = &self.plan.nodes;
        self.evaluator.context.warnings().into_iter().map(|(prop, (step, cause))| {
            // Its own frame counts the times at which aggregates change too.
            let place = if self.own_frame.is_some() { String::new() } else { format!("at step {step}, ") };
            format!("{place}`{}` {cause}, and so counts as false", nodes.formula(nodes.literal(prop)))
        })
    }
}

impl OwnFrame {
    fn enter(&mut self, step: &StepRef) {
        self.frame.enter(self.steps, step, &self.subnames);
        self.steps += 1;
    }
}
