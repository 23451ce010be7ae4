//! The time successors and the discrete successors of a set of hypotheses. It mirrors the timed kernel.

use hashbrown::HashMap;

use super::hypothesis::{Hypothesis, Interval, Message, Rules, State, Ticks, Timer, normalize};

/// The most unobservable transitions that are followed between two steps.
const MAX_SILENT_FIRINGS: usize = 4_000_000;

/// The model has too many unobservable transitions between two steps.
pub(super) struct LimitExceeded;

/// The hypotheses at some time, before the outputs and inputs of a step there.
#[derive(Default)]
pub(super) struct TimeSuccessors {
    /// Their timers end now or later.
    pub(super) waiting: Vec<Hypothesis>,
    /// They have fired at this time, with no output. An input can come before their timers restart.
    fired: Vec<Hypothesis>,
    /// Of the hypotheses refuted by a missing output, the one with the latest deadline.
    pub(super) overdue: Option<Hypothesis>,
}

impl TimeSuccessors {
    pub(super) fn miss(&mut self, hypothesis: Hypothesis) {
        if self.overdue.as_ref().is_none_or(|last| last.due.to < hypothesis.due.to) {
            self.overdue = Some(hypothesis);
        }
    }
}

/// Merges `new` into sorted, disjoint intervals. False if they cover it already.
fn insert_interval(intervals: &mut Vec<Interval>, new: Interval) -> bool {
    let first = intervals.partition_point(|other| other.to + 1 < new.from);
    let end = intervals.partition_point(|other| other.from <= new.to + 1);
    let join = |all: Interval, other: &Interval| Interval { from: all.from.min(other.from), to: all.to.max(other.to) };
    let joined = intervals[first..end].iter().fold(new, join);
    let has_grown = intervals[first..end] != [joined];
    intervals.splice(first..end, [joined]);
    has_grown
}

impl Rules<'_> {
    /// Lets time pass until `now`, taking the closure under unobservable transitions.
    pub(super) fn elapse(&self, hypotheses: Vec<Hypothesis>, now: Ticks) -> Result<TimeSuccessors, LimitExceeded> {
        let (mut reached, mut firings) = (TimeSuccessors::default(), 0);
        // The worklist. Each entry has the number of firings until the next search for a cycle.
        let mut worklist: Vec<_> = hypotheses.into_iter().map(|hypothesis| (hypothesis, 0)).collect();
        let mut visited = HashMap::<(State, Timer), Vec<Interval>>::new();
        while let Some((mut hypothesis, mut until_cycle_check)) = worklist.pop() {
            if hypothesis.due.from > now || !hypothesis.pending.is_empty() {
                reached.waiting.push(hypothesis);
                continue;
            }
            let known = visited.len();
            let intervals = visited.entry((hypothesis.state.clone(), hypothesis.timer)).or_default();
            // Only a state that was visited before can be on a cycle.
            if until_cycle_check == 0 && hypothesis.due.to < now && !intervals.is_empty() {
                until_cycle_check = self.accelerate_cycle(&mut hypothesis, now, known);
            }
            if !insert_interval(intervals, hypothesis.due) {
                continue;
            }
            firings += 1 + intervals.len() / 256;
            if firings > MAX_SILENT_FIRINGS {
                return Err(LimitExceeded);
            }
            match self.fire(&hypothesis) {
                Some(next) if next.pending.is_empty() => {
                    reached.fired.extend((hypothesis.due.to >= now).then(|| next.clone()));
                    let successors = self.schedule(next, Interval { to: hypothesis.due.to.min(now), ..hypothesis.due });
                    worklist.extend(successors.into_iter().map(|next| (next, until_cycle_check.saturating_sub(1))));
                }
                Some(next) if hypothesis.due.to < now => {
                    reached.miss(Hypothesis { pending: next.pending, ..hypothesis.clone() })
                }
                _ => {}
            }
            if hypothesis.due.to >= now {
                reached.waiting.push(Hypothesis { due: Interval { from: now, ..hypothesis.due }, ..hypothesis });
            }
        }
        Ok(reached)
    }

    /// Cycle acceleration: takes all complete iterations of a silent, deterministic cycle at once.
    /// Looks ahead at most `max` firings, and returns how many it did.
    fn accelerate_cycle(&self, hypothesis: &mut Hypothesis, now: Ticks, max: usize) -> usize {
        let mut walker = hypothesis.clone();
        for walked in 1..=max {
            let Some(next) = self.fire(&walker).filter(|next| next.pending.is_empty()) else { return walked };
            let Ok([next]) = <[_; 1]>::try_from(self.schedule(next, walker.due)) else { return walked };
            if next.due.to >= now {
                return walked;
            }
            if (&next.state, next.timer) == (&hypothesis.state, hypothesis.timer) {
                let period =
                    Interval { from: next.due.from - hypothesis.due.from, to: next.due.to - hypothesis.due.to };
                let iterations = (now - 1 - hypothesis.due.to).checked_div(period.to).unwrap_or(0);
                hypothesis.due =
                    hypothesis.due.after(Interval { from: iterations * period.from, to: iterations * period.to });
                return walked;
            }
            walker = next;
        }
        max
    }

    /// The hypotheses that are consistent with a step: first its outputs, and then its inputs in order.
    pub(super) fn step(
        &self,
        reached: &TimeSuccessors,
        outputs: &[Message],
        inputs: &[Message],
        now: Ticks,
    ) -> Vec<Hypothesis> {
        let match_outputs = |mut hypothesis: Hypothesis| {
            for output in outputs {
                hypothesis.pending.remove(hypothesis.pending.iter().position(|pending| pending == output)?);
            }
            Some(hypothesis)
        };
        let explain = |hypothesis: &Hypothesis| match outputs {
            _ if !hypothesis.pending.is_empty() => match_outputs(hypothesis.clone()),
            // A timer that expires now would fire before the inputs. No output was seen, so this one expires later.
            [] => (hypothesis.due.to > now).then(|| Hypothesis {
                due: Interval { from: hypothesis.due.from.max(now + 1), ..hypothesis.due },
                ..hypothesis.clone()
            }),
            _ if hypothesis.due.from <= now => self.fire(hypothesis).and_then(match_outputs),
            _ => None,
        };
        let mut hypotheses: Vec<_> = reached.waiting.iter().filter_map(explain).collect();
        hypotheses.extend(reached.fired.iter().filter(|_| outputs.is_empty()).cloned());
        for input in inputs {
            for hypothesis in std::mem::take(&mut hypotheses) {
                self.take_input(hypothesis, input, now, &mut hypotheses);
            }
            normalize(&mut hypotheses);
        }
        let mut hypotheses =
            hypotheses.into_iter().flat_map(|hypothesis| self.schedule(hypothesis, Interval::at(now))).collect();
        normalize(&mut hypotheses);
        hypotheses
    }
}
