//! The margins of signal temporal logic, in batches. Each operator gives a cell's margin once its operands have fixed it.

use super::changes::Changes;
use super::fold::Fold;
use super::intervals::Interval;
use super::margin::Margin;
use super::sliding::Sliding;
use super::thinning::Thinned;
use crate::logic::dense::cells::{Cell, NEVER};
use crate::logic::dense::{DensePlan, Direction, Fixpoint, Id, Operator};

/// A margin, from this cell to the next segment's.
pub(super) type Segment = (Cell, Margin);

/// What one node gave in a batch.
#[derive(Clone, Default)]
pub(crate) struct Output {
    pub(super) segments: Vec<Segment>,
    /// Its margins are known before this cell.
    pub(super) end: Cell,
}

/// By node. Bindings share it.
pub(crate) type Outputs = Vec<Output>;

impl Output {
    #[inline]
    pub(super) fn push(&mut self, start: Cell, margin: Margin) {
        if self.segments.last().is_none_or(|(_, last)| *last != margin) {
            self.segments.push((start, margin));
        }
    }
}

/// An operand's segments that wait for those of the others.
#[derive(Clone)]
struct Input {
    id: Id,
    waiting: Vec<Segment>,
    /// How many of those have been taken.
    done: usize,
    current: Margin,
}

/// Several operands' segments, cut where any of them changes.
#[derive(Clone)]
struct Merge {
    inputs: Vec<Input>,
    /// The cells before this have been given.
    next: Cell,
}

impl Merge {
    fn new(ids: impl Iterator<Item = Id>, start: Cell) -> Self {
        let input = |id| Input { id, waiting: Vec::new(), done: 0, current: Margin::infinite(false) };
        Self { inputs: ids.map(input).collect(), next: start }
    }

    #[inline]
    fn advance(&mut self, outputs: &[Output], mut take: impl FnMut(Interval, &[Input])) {
        let mut end = NEVER;
        for input in &mut self.inputs {
            // Segments are moved only once those that are done outnumber them.
            if 2 * input.done >= input.waiting.len() {
                input.waiting.drain(..std::mem::take(&mut input.done));
            }
            input.waiting.extend_from_slice(&outputs[input.id.index()].segments);
            end = end.min(outputs[input.id.index()].end);
        }
        while self.next < end {
            let mut change = end;
            for input in &mut self.inputs {
                if let Some((_, margin)) = input.waiting.get(input.done).filter(|(start, _)| *start <= self.next) {
                    (input.current, input.done) = (*margin, input.done + 1);
                }
                change = input.waiting.get(input.done).map_or(change, |(start, _)| change.min(*start));
            }
            take((std::mem::replace(&mut self.next, change), change - 1), &self.inputs);
        }
    }
}

#[derive(Clone)]
enum State {
    None,
    Junction(Merge),
    Sliding(Box<Sliding>),
    /// With its margin at the last cell.
    Since(Merge, Margin),
    /// With the margins of its goal and of its hold, where its own is not known.
    Until(Merge, Vec<(Cell, [Margin; 2])>),
}

#[derive(Clone)]
pub(crate) struct Robustness {
    leaves: Vec<Changes<Margin>>,
    /// How many changes have been set since the last batch.
    pub(crate) waiting: usize,
    /// For each of the plan's streamed nodes.
    states: Vec<State>,
    top: Merge,
    fold: Fold,
    start: Cell,
    /// The body's margin over time, if that is wanted and is known before the end.
    pub(crate) curve: Option<Thinned>,
}

impl Robustness {
    /// `window` has the cells at which the body counts.
    pub(crate) fn new(plan: &DensePlan, start: Cell, window: Interval, curve: Option<Thinned>) -> Self {
        let state = |&id: &Id| match plan.graph[id] {
            Operator::Const(_) | Operator::Leaf(..) => State::None,
            Operator::Junction { operands, .. } => State::Junction(Merge::new(operands.into_iter(), start)),
            Operator::Window { is_any, first, last, .. } => {
                State::Sliding(Sliding::new(is_any, first, last, start).into())
            }
            Operator::Fixpoint(Fixpoint { direction, goal, hold, is_weak, .. }) => {
                let merge = Merge::new([goal, hold].into_iter(), start);
                match direction {
                    Direction::Past => State::Since(merge, Margin::infinite(is_weak)),
                    Direction::Future => State::Until(merge, Vec::new()),
                }
            }
        };
        let operands = plan.open_ended.iter().flat_map(|&id| plan.graph[id].operands()).chain([plan.body]);
        let mut inputs: Vec<_> = operands.filter(|id| !plan.open_ended.contains(id)).collect();
        inputs.sort_unstable();
        inputs.dedup();
        Self {
            leaves: vec![Changes::new(); plan.leaves.len()],
            waiting: 0,
            states: plan.streamed.iter().map(state).collect(),
            top: Merge::new(inputs.into_iter(), start),
            fold: Fold::new(plan, window),
            start,
            curve: curve.filter(|_| plan.open_ended.is_empty()),
        }
    }

    #[inline]
    pub(crate) fn set(&mut self, leaf: usize, cell: Cell, margin: Margin) {
        self.waiting += usize::from(self.leaves[leaf].set(cell, margin));
    }

    /// Takes in the cells before `end`.
    pub(crate) fn advance(&mut self, plan: &DensePlan, end: Cell, outputs: &mut Outputs) {
        self.run(plan, end, false, outputs);
    }

    /// The margin at the start, of a run that ends before `end`.
    pub(crate) fn finish(&mut self, plan: &DensePlan, end: Cell, outputs: &mut Outputs) -> Margin {
        self.run(plan, end, true, outputs);
        self.fold.result(plan)
    }

    fn run(&mut self, plan: &DensePlan, end: Cell, is_over: bool, outputs: &mut Outputs) {
        outputs.resize_with(plan.graph.ids().len(), Output::default);
        self.waiting = 0;
        self.take_leaves(plan, end, outputs);
        for (&id, state) in plan.streamed.iter().zip(&mut self.states) {
            let (operands, output) = outputs.split_at_mut(id.index());
            let output = &mut output[0];
            match (plan.graph[id], state) {
                (Operator::Const(truth), _) => output.push(self.start, Margin::infinite(truth)),
                (Operator::Junction { is_any, .. }, State::Junction(merge)) => {
                    merge.advance(operands, |(from, _), both| {
                        output.push(from, both[0].current.best(both[1].current, is_any))
                    });
                    output.end = merge.next;
                }
                (Operator::Window { operand, .. }, State::Sliding(sliding)) => {
                    sliding.advance(&operands[operand.index()], end, is_over, output);
                }
                (_, State::Since(merge, last)) => {
                    merge.advance(operands, |(from, _), both| {
                        *last = Margin::fixpoint(both[0].current, both[1].current, *last);
                        output.push(from, *last);
                    });
                    output.end = merge.next;
                }
                (Operator::Fixpoint(fixpoint), State::Until(merge, open)) => {
                    merge.advance(operands, |(from, _), both| open.push((from, [both[0].current, both[1].current])));
                    let known = if is_over { Some(end) } else { fixpoint.reach.map(|reach| merge.next - reach) };
                    give_backwards(open, known.unwrap_or(-NEVER), fixpoint.is_weak, output);
                    output.end = if is_over { end } else { open.first().map_or(merge.next, |(start, _)| *start) };
                }
                _ => {}
            }
        }
        self.start = self.start.max(end);
        if plan.open_ended.is_empty() {
            return self.top.advance(outputs, |cells, body| {
                self.fold.add_margin(cells, body[0].current);
                self.curve.iter_mut().for_each(|curve| curve.add(cells.0, body[0].current.value));
            });
        }
        let mut margins = vec![Margin::infinite(false); outputs.len()];
        self.top.advance(outputs, |cells, inputs| {
            inputs.iter().for_each(|input| margins[input.id.index()] = input.current);
            self.fold.add(plan, cells, &mut margins);
        });
    }

    fn take_leaves(&mut self, plan: &DensePlan, end: Cell, outputs: &mut Outputs) {
        for id in plan.graph.ids() {
            let (earlier, output) = outputs.split_at_mut(id.index());
            output[0].segments.clear();
            output[0].end = end;
            match plan.graph[id] {
                Operator::Leaf(leaf, true) => output[0].segments.extend(self.leaves[leaf].take(end)),
                Operator::Leaf(..) if plan.streamed.contains(&id) => {
                    let negated =
                        earlier[(!id).index()].segments.iter().map(|(start, margin)| (*start, margin.negated()));
                    output[0].segments.extend(negated);
                }
                _ => {}
            }
        }
    }
}

/// Gives an `until` its margins before `end`, once they are at least half of those that wait. So each is visited twice at most.
fn give_backwards(open: &mut Vec<(Cell, [Margin; 2])>, end: Cell, is_weak: bool, output: &mut Output) {
    let count = open.partition_point(|(start, _)| *start < end);
    if count == 0 || 2 * count < open.len() {
        return;
    }
    let mut later = Margin::infinite(is_weak);
    for (at, &(start, [goal, hold])) in open.iter().enumerate().rev() {
        later = Margin::fixpoint(goal, hold, later);
        output.segments.extend((at < count).then_some((start, later)));
    }
    output.segments.reverse();
    let goes_on = open.get(count).is_none_or(|(start, _)| *start > end);
    open.drain(..count - usize::from(goes_on));
    open[0].0 = end;
}
