//! Where each subformula is certainly true, whatever the run goes on to do.
//!
//! This is three-valued evaluation by semi-naive propagation: these sets only grow, and each operator works on just what its
//! operands have gained. While no leaf changes, the growing ends all move as fast as time. So each round also finds how much
//! time must pass before one of them meets anything, and no round is needed until then.

use smallvec::SmallVec;

use super::changes::Changes;
use super::intervals::{Interval, Intervals};
use crate::logic::dense::cells::{Cell, NEVER, Offset};
use crate::logic::dense::{DensePlan, Direction, Fixpoint, Id, Operator};

/// By node, what the last round added. Bindings share it.
pub(crate) type Gains = Vec<Vec<Interval>>;

#[derive(Clone)]
struct Node {
    certain: Intervals,
    /// What a past operator will be, if the run lasts so long.
    ahead: Intervals,
    /// Before this cell, the node or its negation is certain everywhere.
    settled: Cell,
}

#[derive(Clone)]
pub(crate) struct Certainty {
    leaves: Vec<Changes<bool>>,
    nodes: Vec<Node>,
    start: Cell,
    /// The cells before this have been taken in.
    end: Cell,
}

/// One node's part of a round.
struct Round<'a> {
    own: &'a mut Node,
    operands: &'a [Node],
    gains: &'a [Vec<Interval>],
    gained: &'a mut Vec<Interval>,
    start: Cell,
    end: Cell,
    room: &'a mut Cell,
}

impl Certainty {
    pub(crate) fn new(plan: &DensePlan, start: Cell) -> Self {
        let node = Node { certain: Intervals::default(), ahead: Intervals::default(), settled: start };
        let mut nodes = vec![node; plan.graph.ids().len()];
        for (id, node) in plan.graph.ids().zip(&mut nodes) {
            match plan.graph[id] {
                // The window lies before the run.
                Operator::Window { is_any: false, last, .. } if last.first_to_reach(start) > start => {
                    node.ahead.insert((start, last.first_to_reach(start) - 1), &mut Vec::new());
                }
                Operator::Fixpoint(Fixpoint { direction: Direction::Past, is_weak: true, .. }) => {
                    node.certain.insert((start - 1, start - 1), &mut Vec::new());
                }
                _ => {}
            }
        }
        Self { leaves: vec![Changes::new(); plan.leaves.len()], nodes, start, end: start }
    }

    /// Says whether that is a change, which needs a round once `cell` has passed.
    #[inline]
    pub(crate) fn set(&mut self, leaf: usize, cell: Cell, truth: bool) -> bool {
        self.leaves[leaf].set(cell, truth)
    }

    pub(crate) fn end(&self) -> Cell {
        self.end
    }

    /// The first cell from `cell` on at which a node is not known. What is asked about must not have been forgotten.
    pub(crate) fn first_open(&self, id: Id, mut cell: Cell) -> Cell {
        cell = cell.max(self.nodes[id.index()].settled);
        while let Some((_, to)) = [id, !id].into_iter().find_map(|own| self.nodes[own.index()].certain.containing(cell))
        {
            cell = to + 1;
        }
        cell
    }

    /// Takes in the cells before `end`. Returns the first cell whose passing may make more certain than a longer interval.
    ///
    /// If the last of them is an instant, the run ends there. A window that ends with it is then not over.
    pub(crate) fn advance(&mut self, plan: &DensePlan, end: Cell, gains: &mut Gains) -> Cell {
        gains.resize_with(self.nodes.len(), Vec::new);
        gains.iter_mut().for_each(Vec::clear);
        let (from, mut room) = (std::mem::replace(&mut self.end, end), NEVER);
        for id in plan.graph.ids() {
            if let Operator::Leaf(leaf, true) = plan.graph[id] {
                self.take_leaf(leaf, id, from, gains);
            }
            let (operands, own) = self.nodes.split_at_mut(id.index());
            let (gains, gained) = gains.split_at_mut(id.index());
            let (own, gained, start, room) = (&mut own[0], &mut gained[0], self.start, &mut room);
            let mut round = Round { own, operands, gains, gained, start, end, room };
            match plan.graph[id] {
                Operator::Const(true) => round.add((from, end - 1)),
                Operator::Const(false) | Operator::Leaf(..) => {}
                Operator::Junction { is_any: true, operands } => round.union(operands),
                Operator::Junction { operands, .. } => round.intersection(operands),
                Operator::Window { is_any, first, last, operand } => round.window(is_any, first, last, operand),
                Operator::Fixpoint(fixpoint) => round.fixpoint(fixpoint),
            }
        }
        self.forget(plan);
        let next_change = self.leaves.iter().filter_map(Changes::first_waiting).min();
        // Open ends round to the next cell, so an end may move by one more than time does.
        next_change.unwrap_or(NEVER).min(end + room - 3)
    }

    fn take_leaf(&mut self, leaf: usize, id: Id, mut from: Cell, gains: &mut Gains) {
        let changes = &mut self.leaves[leaf];
        let mut truth = changes.last_taken();
        for (cell, next) in changes.take(self.end).chain([(self.end, false)]) {
            if let Some(truth) = truth.filter(|_| from < cell) {
                let own = if truth { id } else { !id }.index();
                self.nodes[own].certain.insert((from, cell - 1), &mut gains[own]);
            }
            (from, truth) = (cell, Some(next));
        }
    }

    /// An operator gains only where an operand is open, so it needs nothing that ended before that.
    fn forget(&mut self, plan: &DensePlan) {
        let mut needed: SmallVec<[Cell; 32]> = SmallVec::new();
        for id in plan.graph.ids().step_by(2) {
            let settled = self.first_open(id, self.start);
            (self.nodes[id.index()].settled, self.nodes[(!id).index()].settled) = (settled, settled);
            let operands = || plan.graph[id].operands().chain(plan.graph[!id].operands());
            let open = operands().map(|operand| self.nodes[operand.index()].settled).fold(NEVER, Cell::min);
            needed.push(settled.min(open));
            for operand in operands() {
                needed[operand.index() / 2] = needed[operand.index() / 2].min(open);
            }
        }
        for (at, node) in self.nodes.iter_mut().enumerate() {
            node.certain.forget_before(needed[at / 2] - 2);
        }
    }
}

impl Round<'_> {
    fn limit_room(&mut self, room: Cell) {
        *self.room = room.min(*self.room);
    }

    fn add(&mut self, (from, to): Interval) {
        let from = from.max(self.own.settled);
        if to < from {
            return self.limit_room(from - to);
        }
        if to >= self.end {
            self.own.ahead.insert((from.max(self.end), to), &mut Vec::new());
        }
        let to = to.min(self.end - 1);
        if from <= to {
            self.own.certain.insert((from, to), self.gained);
            self.limit_room(self.own.certain.room_after(to));
        }
    }

    fn union(&mut self, operands: [Id; 2]) {
        for operand in operands {
            self.gains[operand.index()].iter().for_each(|&gain| self.add(gain));
        }
    }

    fn intersection(&mut self, [a, b]: [Id; 2]) {
        for (one, other) in [(a, b), (b, a)] {
            let other = &self.operands[other.index()].certain;
            for &gain in &self.gains[one.index()] {
                other.within(gain).for_each(|both| self.add(both));
                self.limit_room(other.room_after(gain.1));
            }
        }
    }

    fn window(&mut self, is_any: bool, first: Offset, last: Offset, operand: Id) {
        while let Some(due) = self.own.ahead.take_before(self.end) {
            self.add(due);
        }
        let last_closed = if last.cells > 0 { (self.end & !1) - 1 } else { NEVER };
        for &(from, to) in &self.gains[operand.index()] {
            if is_any {
                self.add((last.first_to_reach(from), first.first_to_reach(to + 1) - 1));
            } else if let Some((from, to)) = self.operands[operand.index()].certain.containing(from) {
                let from = if from <= self.start { self.start } else { first.first_to_reach(from) };
                self.add((from, last.first_to_reach(to.min(last_closed) + 1) - 1));
            }
        }
        if let Some((from, to)) = self.own.ahead.first() {
            // One that has begun only grows, so it is the next that is news.
            let has_begun = from == self.end && self.own.certain.containing(from - 1).is_some();
            self.limit_room(if has_begun { self.own.ahead.room_after(to) + to - from } else { from - self.end });
        }
    }

    /// What is certain spreads through the cells next to it at which `hold` is.
    fn fixpoint(&mut self, Fixpoint { direction, goal, hold, .. }: Fixpoint) {
        let held = &self.operands[hold.index()].certain;
        for &(from, to) in &self.gains[goal.index()] {
            self.add(match direction {
                Direction::Future => (held.containing(from - 1).map_or(from, |(start, _)| start), to),
                Direction::Past => (from, held.containing(to + 1).map_or(to, |(_, end)| end)),
            });
            self.limit_room(held.room_after(to));
        }
        for &(from, to) in &self.gains[hold.index()] {
            let (start, end) = held.containing(from).unwrap_or((from, to));
            let reached = match direction {
                Direction::Future => {
                    self.own.certain.within((from + 1, to + 1)).last().map(|(_, last)| (start, last - 1))
                }
                Direction::Past => {
                    self.own.certain.within((from - 1, to - 1)).next().map(|(first, _)| (first + 1, end))
                }
            };
            reached.into_iter().for_each(|reached| self.add(reached));
            self.limit_room(self.own.certain.room_after(to));
        }
    }
}
