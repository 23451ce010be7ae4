//! What each operator concludes, in Kleene's three-valued logic, from what its operands have just concluded.

use std::collections::VecDeque;

use super::runs::{Runs, Steps};
use crate::formula::Window;
use crate::run::{Moment, Time};

/// The steps at which a subformula is certainly false, and certainly true.
#[derive(Clone, Default)]
pub(super) struct Truths {
    pub(super) certain: [Runs; 2],
    /// What the latest step or timeout added.
    pub(super) new: [Vec<Steps>; 2],
}

impl Truths {
    pub(super) fn conclude(&mut self, truth: bool, steps: Steps) {
        self.certain[usize::from(truth)].insert(steps, &mut self.new[usize::from(truth)]);
    }

    /// The first step from `step` on whose truth is open.
    pub(super) fn first_open(&self, mut step: u64) -> u64 {
        while let Some(run) = self.certain.iter().find_map(|runs| runs.around(step)) {
            step = run.end;
        }
        step
    }
}

/// A subformula or its negation.
#[derive(Clone, Copy)]
pub(super) struct Operand<'a> {
    pub(super) truths: &'a Truths,
    pub(super) is_negated: bool,
}

impl<'a> Operand<'a> {
    pub(super) fn certain(self, truth: bool) -> &'a Runs {
        &self.truths.certain[usize::from(truth != self.is_negated)]
    }

    pub(super) fn news(self, truth: bool) -> impl Iterator<Item = Steps> + use<'a> {
        self.truths.new[usize::from(truth != self.is_negated)].iter().cloned()
    }
}

/// The steps from the oldest open trigger on.
#[derive(Clone, Default)]
pub(super) struct Timeline {
    pub(super) moments: VecDeque<Moment>,
    pub(super) start: u64,
    /// No further step comes before this.
    pub(super) horizon: Time,
}

impl Timeline {
    pub(super) fn end(&self) -> u64 {
        self.start + self.moments.len() as u64
    }

    pub(super) fn moment(&self, step: u64) -> Moment {
        self.moments[(step - self.start) as usize]
    }

    /// For the step to come, the earliest that it can be.
    fn time(&self, step: u64) -> Time {
        self.moments.get((step - self.start) as usize).map_or(self.horizon, |moment| moment.stamp.time)
    }

    /// The first step that is not before `time`.
    fn first_at(&self, time: Time) -> u64 {
        self.start + self.moments.partition_point(|moment| moment.stamp.time < time) as u64
    }

    /// The first step whose window holds no step before `step`.
    fn first_beyond(&self, window: Window, step: u64) -> u64 {
        match step {
            _ if step <= self.start => self.start,
            _ if window.starts_now() => step,
            _ => self.first_at(self.time(step - 1) - window.lower + Time::TICK),
        }
    }

    /// The first step whose window does not end before `step`.
    fn first_reaching(&self, window: Window, step: u64) -> u64 {
        window.upper.map_or(self.start, |upper| self.first_at(self.time(step) - upper))
    }
}

pub(super) fn junction<'a>(decisive: bool, operands: impl Iterator<Item = Operand<'a>> + Clone, own: &mut Truths) {
    for operand in operands.clone() {
        operand.news(decisive).for_each(|steps| own.conclude(decisive, steps));
        for step in operand.news(!decisive).flatten() {
            if operands.clone().all(|other| other.certain(!decisive).contains(step)) {
                own.conclude(!decisive, step..step + 1);
            }
        }
    }
}

pub(super) struct Next<'a> {
    pub(super) window: Window,
    pub(super) body: Operand<'a>,
    pub(super) timeline: &'a Timeline,
}

impl Next<'_> {
    pub(super) fn update(&self, own: &mut Truths) {
        let Self { window, body, timeline } = *self;
        let fits = |step: u64| {
            let (now, next) = (timeline.time(step), timeline.time(step + 1));
            next <= window.end(now) && (now + window.lower <= next || step + 1 == timeline.end())
        };
        for step in timeline.end().saturating_sub(2).max(timeline.start)..timeline.end() {
            if !fits(step) {
                own.conclude(false, step..step + 1);
            }
        }
        for truth in [false, true] {
            for next in body.news(truth).flatten().filter(|&next| next > timeline.start && fits(next - 1)) {
                own.conclude(truth, next - 1..next);
            }
        }
    }

    /// The step that is the next to time out, if it is still open.
    pub(super) fn first_waiting(&self) -> u64 {
        self.timeline.end().saturating_sub(1).max(self.timeline.start)
    }

    pub(super) fn finish(&self, is_strong: bool, own: &mut Truths) {
        own.conclude(!is_strong, own.first_open(self.first_waiting())..self.timeline.end());
    }
}

/// A step at which the right side is true is a *witness* for a range of steps before it.
pub(super) struct Until<'a> {
    pub(super) window: Window,
    pub(super) left: Operand<'a>,
    pub(super) right: Operand<'a>,
    pub(super) timeline: &'a Timeline,
}

impl Until<'_> {
    pub(super) fn update(&self, own: &mut Truths) {
        let Self { window, left, right, timeline } = *self;
        let newly_reached = left.news(true).map(|steps| steps.start + 1..left.certain(true).skip(steps.end) + 1);
        let reached = newly_reached.flat_map(|steps| right.certain(true).within(steps));
        for witness in right.news(true).chain(reached).flatten().filter(|&witness| witness >= timeline.start) {
            let first = timeline.first_reaching(window, witness).max(left.certain(true).back_from(witness));
            own.conclude(true, first..timeline.first_beyond(window, witness + 1));
        }

        for steps in right.news(false) {
            self.refute(right.certain(false).skip(steps.start), own);
        }
        for step in left.news(false).flatten() {
            own.conclude(false, self.first_without_witness(step + 1)..step + 1);
        }
        self.refute(timeline.end(), own);
    }

    /// The first step whose window can have no witness before `step`.
    fn first_without_witness(&self, step: u64) -> u64 {
        self.timeline.first_beyond(self.window, self.right.certain(false).back_from(step))
    }

    /// Concludes for the steps whose first chance is `witness`, and that cannot reach it.
    fn refute(&self, witness: u64, own: &mut Truths) {
        if witness >= self.timeline.start {
            let reaching = self.timeline.first_reaching(self.window, witness);
            own.conclude(
                false,
                self.first_without_witness(witness)..reaching.max(self.left.certain(false).end_before(witness)),
            );
        }
    }

    /// From this step on, only a step to come can be a witness.
    pub(super) fn first_waiting(&self) -> u64 {
        self.first_without_witness(self.timeline.end())
    }

    /// The run ends, and the operands have no open step.
    pub(super) fn finish(&self, is_strong: bool, own: &mut Truths) {
        let end = self.timeline.end();
        let unbroken = if is_strong { end } else { self.left.certain(true).back_from(end).max(self.timeline.start) };
        own.conclude(true, unbroken..end);
        own.conclude(false, self.first_waiting()..unbroken);
    }
}
