//! A ring buffer of the last steps of a run, bounded in steps and in bytes.

use std::collections::VecDeque;

use crate::eval::{Frame, Store, Subnames};
use crate::formula::When;
use crate::run::{Names, Step, StepRef, Value};

const MAX_STEPS: usize = 20_000;
const MAX_BYTES: usize = 32 << 20;

pub(crate) struct RingBuffer {
    /// The valuation before the first of `steps`.
    before: Frame,
    subnames: Subnames,
    /// The names that assertions use are numbered below this. No other variables are kept.
    watched: usize,
    /// Any variable may turn out to be an element, so all are kept.
    has_arrays: bool,
    pub(super) names: Names,
    /// Each with its size.
    steps: VecDeque<(Step, usize)>,
    /// The number of the first of `steps`.
    first: u64,
    bytes: usize,
}

impl RingBuffer {
    pub(crate) fn new(before: Frame, subnames: &Subnames, names: &Names) -> Self {
        let (subnames, watched, has_arrays) =
            (subnames.clone(), before.watched(), before.store().is_some_and(Store::has_arrays));
        Self { before, subnames, watched, has_arrays, names: names.clone(), steps: VecDeque::new(), first: 0, bytes: 0 }
    }

    pub(crate) fn push(&mut self, step: &StepRef) {
        let mut copy = Step::default();
        while (self.steps.len() >= MAX_STEPS || self.bytes > MAX_BYTES)
            && let Some((oldest, bytes)) = self.steps.pop_front()
        {
            self.before.enter(self.first, &StepRef::from(&oldest), &self.subnames);
            self.first += 1;
            self.bytes -= bytes;
            // Only a small step's allocation is reused: a large one's capacity would not be counted in `bytes`.
            copy = if bytes < 512 { oldest } else { Step::default() };
        }
        copy.clear();
        copy.stamp = step.stamp;
        let size = |value: &Option<Value>| 40 + if let Some(Value::Text(text)) = value { text.len() } else { 0 };
        let mut bytes = 0;
        for (name, value) in step
            .assignments()
            .iter()
            .filter(|(name, value)| name.index() < self.watched || value.is_none() || self.has_arrays)
        {
            copy.set(*name, value.clone());
            bytes += size(value);
        }
        for event in step.events() {
            copy.emit(event.name, event.data.iter().cloned());
            bytes += 16 + event.data.iter().map(|field| size(&field.value)).sum::<usize>();
        }
        self.bytes += bytes;
        self.steps.push_back((copy, bytes));
    }

    /// The cost of one [`Self::replay`], in the units of [`Cancellation`](crate::run::Cancellation).
    pub(super) fn replay_cost(&self) -> usize {
        self.steps.len() / 4 + self.bytes / 128
    }

    /// Each with its number.
    pub(super) fn steps(&self) -> impl Iterator<Item = (u64, &Step)> {
        (self.first..).zip(self.steps.iter().map(|(step, _)| step))
    }

    /// Calls `visit` for each step from the one numbered `from`, with its position among those visited.
    pub(crate) fn replay(&self, from: u64, mut visit: impl FnMut(usize, &Frame, &Step)) {
        let (mut frame, from) = (self.before.clone(), from.max(self.first));
        for (number, (step, _)) in (self.first..).zip(&self.steps) {
            frame.enter(number, &step.into(), &self.subnames);
            if number >= from {
                visit((number - from) as usize, &frame, step);
            }
        }
    }

    /// The last `count` steps with their numbers. The first also sets every variable that has a value there.
    pub(crate) fn recent(&self, count: usize) -> Vec<(u64, Step)> {
        let mut steps = Vec::new();
        self.replay(self.first + self.steps.len().saturating_sub(count) as u64, |position, frame, step| {
            let mut step = step.clone();
            for (name, _) in if position == 0 { self.names.all() } else { Vec::new() }.into_iter().take(self.watched) {
                frame.value(name, When::Now).into_iter().for_each(|value| step.set(name, Some(value.clone())));
            }
            steps.push((frame.moment.step, step));
        });
        steps
    }
}
