//! Sets of step numbers, run-length encoded.

use std::collections::VecDeque;
use std::ops::Range;

pub(super) type Steps = Range<u64>;

/// In order, with a step between any two. Most changes are near an end, so a deque serves.
#[derive(Clone, Default)]
pub(super) struct Runs(VecDeque<Steps>);

impl Runs {
    /// The position of the first run that ends after `step`.
    fn position(&self, step: u64) -> usize {
        match self.0.back() {
            Some(last) if last.start <= step => self.0.len() - usize::from(step < last.end),
            _ => self.0.partition_point(|run| run.end <= step),
        }
    }

    pub(super) fn around(&self, step: u64) -> Option<Steps> {
        self.0.get(self.position(step)).filter(|run| run.start <= step).cloned()
    }

    pub(super) fn contains(&self, step: u64) -> bool {
        self.around(step).is_some()
    }

    /// The first of the members that come just before `step`, or `step` itself if there are none.
    pub(super) fn back_from(&self, step: u64) -> u64 {
        step.checked_sub(1).and_then(|before| self.around(before)).map_or(step, |run| run.start)
    }

    /// The first step from `step` on that is no member.
    pub(super) fn skip(&self, step: u64) -> u64 {
        self.around(step).map_or(step, |run| run.end)
    }

    /// The step after the last member before `step`, or 0.
    pub(super) fn end_before(&self, step: u64) -> u64 {
        let after = self.0.partition_point(|run| run.start < step);
        after.checked_sub(1).map_or(0, |last| self.0[last].end.min(step))
    }

    pub(super) fn within(&self, steps: Steps) -> impl Iterator<Item = Steps> {
        let runs = self.0.range(self.position(steps.start)..).take_while(move |run| run.start < steps.end);
        runs.map(move |run| run.start.max(steps.start)..run.end.min(steps.end))
    }

    /// Adds `steps`, and appends to `new` those that it did not have.
    pub(super) fn insert(&mut self, steps: Steps, new: &mut Vec<Steps>) {
        if steps.is_empty() {
            return;
        }
        let first = steps.start.checked_sub(1).map_or(0, |before| self.position(before));
        let (mut merged, mut covered, mut after) = (steps.clone(), steps.start, first);
        while let Some(run) = self.0.get(after).filter(|run| run.start <= steps.end) {
            new.extend((covered < run.start).then_some(covered..run.start));
            (merged, covered) = (merged.start.min(run.start)..merged.end.max(run.end), covered.max(run.end));
            after += 1;
        }
        new.extend((covered < steps.end).then_some(covered..steps.end));
        if after == first {
            return self.0.insert(first, merged);
        }
        self.0[first] = merged;
        if after > first + 1 {
            self.0.drain(first + 1..after);
        }
    }

    pub(super) fn forget_before(&mut self, step: u64) {
        while self.0.front().is_some_and(|run| run.end <= step) {
            self.0.pop_front();
        }
    }
}
