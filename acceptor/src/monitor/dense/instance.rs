//! The dense monitor of one binding.

use std::collections::VecDeque;

use crate::dense::{Certainty, Gains, Interval, Margin, Outputs, Robustness, Thinned};
use crate::logic::dense::DensePlan;
use crate::logic::dense::cells::{Cell, NEVER, bounds};
use crate::run::{Moment, Value};

/// A maximal stretch of cells at which the body is certainly false, or the premise true.
#[derive(Clone, Copy)]
pub(super) struct Stretch {
    pub(super) cells: Interval,
    pub(super) trigger: Moment,
    pub(super) detected: Moment,
}

#[derive(Clone)]
pub(super) struct Instance {
    /// By level. `None` is a fresh value.
    pub(super) env: Vec<Option<Value>>,
    certainty: Certainty,
    pub(super) robustness: Robustness,
    /// The cells at which the body counts.
    window: Interval,
    /// The first of them at which it is not known, and at which the premise is not.
    open: [Cell; 2],
    /// Those that may still grow, in order of time.
    pub(super) violations: Vec<Stretch>,
    triggers: Vec<Stretch>,
    closed_triggers: u64,
    /// The steps at which a leaf's truth changed, from the last that is not after the open cells.
    changes: VecDeque<(Cell, Moment)>,
    /// By leaf, the last instant at which it occurred.
    occurred_at: Vec<Cell>,
    /// Nothing new can be certain before this cell has passed.
    pub(super) wake: Cell,
    /// The cell of its entry among the monitor's wake-ups.
    pub(super) scheduled: Cell,
    /// For a chart, the plan's signals.
    pub(super) signals: Vec<Thinned>,
}

/// What a round found.
#[derive(Default)]
pub(super) struct News {
    pub(super) begun: Vec<Stretch>,
    pub(super) closed: Vec<Stretch>,
}

impl Instance {
    /// `chart` is how many signals are drawn, and an empty one.
    pub(super) fn new(plan: &DensePlan, start: Cell, chart: Option<(usize, Thinned)>) -> Self {
        let ((lower, is_open), upper) = bounds(plan.window);
        let last = upper.map_or(NEVER, |(upper, is_open)| start + upper - Cell::from(is_open));
        let window = (start + lower + Cell::from(is_open), last);
        Self {
            env: vec![None; plan.levels],
            certainty: Certainty::new(plan, start),
            robustness: Robustness::new(plan, start, window, chart.as_ref().map(|(_, empty)| empty.clone())),
            window,
            open: [window.0; 2],
            violations: Vec::new(),
            triggers: Vec::new(),
            closed_triggers: 0,
            changes: VecDeque::new(),
            occurred_at: vec![-NEVER; plan.leaves.len()],
            wake: start,
            scheduled: NEVER,
            signals: chart.map(|(count, empty)| vec![empty; count]).unwrap_or_default(),
        }
    }

    /// A copy for a value that was fresh until now.
    pub(super) fn split(&self) -> Self {
        Self { closed_triggers: 0, scheduled: NEVER, ..self.clone() }
    }

    /// From `cell` on, the leaf has the margin `held`. With `occurs` it is true at that instant in any case.
    #[inline]
    pub(super) fn set(&mut self, leaf: usize, (cell, moment): (Cell, Moment), occurs: bool, held: Margin) {
        let mut is_change = false;
        if occurs {
            self.occurred_at[leaf] = cell;
            self.robustness.set(leaf, cell, Margin::of_leaf(leaf, held.since, (f64::INFINITY, true)));
            is_change = self.certainty.set(leaf, cell, true);
        }
        let from = cell + Cell::from(self.occurred_at[leaf] == cell);
        self.robustness.set(leaf, from, held);
        if self.certainty.set(leaf, from, held.is_true()) || is_change {
            self.wake = self.wake.min(cell);
            if self.changes.back().is_none_or(|(last, _)| *last < cell) {
                self.changes.push_back((cell, moment));
            }
        }
    }

    /// Takes in the cells before `end`. `now` is the step that makes them known.
    pub(super) fn advance(&mut self, plan: &DensePlan, end: Cell, now: Moment, gains: &mut Gains) -> News {
        let mut news = News::default();
        if end <= self.certainty.end() {
            return news;
        }
        self.wake = self.certainty.advance(plan, end, gains);
        for (which, id) in [Some(!plan.body), plan.premise].into_iter().enumerate() {
            let Some(id) = id else { continue };
            let mut stretches = std::mem::take(if which == 0 { &mut self.violations } else { &mut self.triggers });
            let mut found = smallvec::SmallVec::<[_; 4]>::new();
            for &(from, to) in &gains[id.index()] {
                let cells = (from.max(self.window.0), to.min(self.window.1));
                if cells.0 <= cells.1 {
                    found.push(cells);
                }
            }
            found.sort_unstable();
            for cells in found {
                let stretch = Stretch { cells, trigger: self.step_at(cells.0), detected: now };
                news.begun.extend((merge(&mut stretches, stretch) && which == 0).then_some(stretch));
            }
            for &(_, to) in gains[id.index()].iter().chain(&gains[(!id).index()]) {
                let edge = [self.window.0, self.window.1].into_iter().find(|&edge| edge > to).unwrap_or(NEVER);
                self.wake = self.wake.min(end + (edge - to) - 3);
            }
            self.open[which] = self.certainty.first_open(id, self.open[which]);
            let open = if self.open[which] > self.window.1 { NEVER } else { self.open[which] };
            let closed = stretches.drain(..stretches.partition_point(|stretch| stretch.cells.1 + 1 < open));
            match which {
                0 => news.closed.extend(closed),
                _ => self.closed_triggers += closed.count() as u64,
            }
            *if which == 0 { &mut self.violations } else { &mut self.triggers } = stretches;
        }
        let needed = if self.is_decided() { end } else { self.open[0] };
        while self.changes.get(1).is_some_and(|(cell, _)| *cell <= needed) {
            self.changes.pop_front();
        }
        news
    }

    /// The last step up to `cell` that changed a leaf's truth.
    fn step_at(&self, cell: Cell) -> Moment {
        let after = self.changes.partition_point(|(own, _)| *own <= cell);
        self.changes.get(after.saturating_sub(1)).map(|(_, moment)| *moment).unwrap_or_default()
    }

    /// The body is known throughout its window.
    pub(super) fn is_decided(&self) -> bool {
        self.open[0] > self.window.1
    }

    /// The first cell at which the body is not known, and the step before it.
    pub(super) fn first_open(&self) -> (Cell, Moment) {
        (self.open[0], self.step_at(self.open[0]))
    }

    /// For how many stretches the premise was true, and whether it is known wherever the run was.
    pub(super) fn triggered(&self) -> (u64, bool) {
        (self.closed_triggers + self.triggers.len() as u64, self.open[1] >= self.certainty.end().min(self.window.1 + 1))
    }

    pub(super) fn finish(&mut self, plan: &DensePlan, end: Cell, outputs: &mut Outputs) -> Margin {
        self.robustness.finish(plan, end, outputs)
    }
}

/// Says whether it touches none of the others.
fn merge(stretches: &mut Vec<Stretch>, mut new: Stretch) -> bool {
    let first = stretches.partition_point(|own| own.cells.1 + 1 < new.cells.0);
    let end = first + stretches[first..].partition_point(|own| own.cells.0 <= new.cells.1 + 1);
    for own in &stretches[first..end] {
        if own.cells.0 <= new.cells.0 {
            new.trigger = own.trigger;
        }
        new.cells = (new.cells.0.min(own.cells.0), new.cells.1.max(own.cells.1));
        new.detected = new.detected.min(own.detected);
    }
    stretches.splice(first..end, [new]);
    first == end
}
