//! A dense formula as a hash-consed DAG in negation normal form, with four kinds of operator.

use std::ops::{Index, Not};

use hashbrown::HashMap;

use super::cells::{Bound, Cell, Offset, bounds};
use crate::formula::Window;
use crate::run::Time;
use crate::syntax::ast::{Binary, Unary};

/// A node and its negation differ in the lowest bit. Operands come before their operators.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Id(usize);

impl Id {
    pub(super) const FALSE: Self = Self(0);
    pub(super) const TRUE: Self = Self(1);

    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0
    }
}

impl Not for Id {
    type Output = Self;

    #[inline]
    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Direction {
    Past,
    Future,
}

/// `is_any` tells `or` from `and`, and `eventually` from `always`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Operator {
    Const(bool),
    /// With its sign.
    Leaf(usize, bool),
    Junction {
        is_any: bool,
        operands: [Id; 2],
    },
    /// Over the cells from `first` to `last`, as far as the run has them.
    Window {
        is_any: bool,
        first: Offset,
        last: Offset,
        operand: Id,
    },
    Fixpoint(Fixpoint),
}

/// `goal or (hold and itself at the neighbouring cell)`. This is `until` and `since`, and their duals.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Fixpoint {
    pub(crate) direction: Direction,
    pub(crate) goal: Id,
    pub(crate) hold: Id,
    /// Its value beyond the run.
    pub(crate) is_weak: bool,
    /// Where it is used, it makes no difference whether it looks further than so many cells.
    pub(crate) reach: Option<Cell>,
}

impl Operator {
    pub(crate) fn operands(&self) -> impl Iterator<Item = Id> + use<> {
        match *self {
            Self::Const(_) | Self::Leaf(..) => [None, None],
            Self::Junction { operands, .. } => operands.map(Some),
            Self::Window { operand, .. } => [Some(operand), None],
            Self::Fixpoint(own) => [Some(own.goal), Some(own.hold)],
        }
        .into_iter()
        .flatten()
    }
}

#[derive(Debug)]
pub(crate) struct Graph {
    operators: Vec<Operator>,
    ids: HashMap<Operator, Id>,
}

impl Index<Id> for Graph {
    type Output = Operator;

    #[inline]
    fn index(&self, id: Id) -> &Operator {
        &self.operators[id.0]
    }
}

impl Graph {
    pub(super) fn new() -> Self {
        Self { operators: vec![Operator::Const(false), Operator::Const(true)], ids: HashMap::new() }
    }

    pub(crate) fn ids(&self) -> impl DoubleEndedIterator<Item = Id> + ExactSizeIterator + use<> {
        (0..self.operators.len()).map(Id)
    }

    fn add(&mut self, operator: Operator, negation: Operator) -> Id {
        if let Some(&id) = self.ids.get(&operator) {
            return id;
        }
        let id = Id(self.operators.len());
        self.operators.extend([operator, negation]);
        self.ids.extend([(operator, id), (negation, !id)]);
        id
    }

    pub(super) fn leaf(&mut self, leaf: usize) -> Id {
        self.add(Operator::Leaf(leaf, true), Operator::Leaf(leaf, false))
    }

    pub(super) fn or(&mut self, a: Id, b: Id) -> Id {
        match (a, b) {
            (Id::TRUE, _) | (_, Id::TRUE) => Id::TRUE,
            (Id::FALSE, other) | (other, Id::FALSE) => other,
            _ if a == b => a,
            _ => self.add(
                Operator::Junction { is_any: true, operands: [a, b] },
                Operator::Junction { is_any: false, operands: [!a, !b] },
            ),
        }
    }

    pub(super) fn and(&mut self, a: Id, b: Id) -> Id {
        !self.or(!a, !b)
    }

    /// `near` and `far` are distances in `direction`.
    fn any(&mut self, direction: Direction, (near, far): (Bound, Bound), operand: Id) -> Id {
        let (first, last) = match direction {
            Direction::Future => (Offset::first(near.0, near.1), Offset::last(far.0, far.1)),
            Direction::Past => (Offset::first(-far.0, far.1), Offset::last(-near.0, near.1)),
        };
        self.any_between(first, last, operand)
    }

    fn any_between(&mut self, first: Offset, last: Offset, operand: Id) -> Id {
        if operand == Id::FALSE || (first, last) == (Offset::NOW, Offset::NOW) {
            return operand;
        }
        self.add(
            Operator::Window { is_any: true, first, last, operand },
            Operator::Window { is_any: false, first, last, operand: !operand },
        )
    }

    /// The operand just beyond this instant. Within an open cell, that is the cell itself.
    fn just_beyond(&mut self, direction: Direction, operand: Id) -> Id {
        let offset = if direction == Direction::Future { Offset::first(0, true) } else { Offset::last(0, true) };
        self.any_between(offset, offset, operand)
    }

    fn fixpoint(&mut self, direction: Direction, hold: Id, goal: Id, reach: Option<Cell>) -> Id {
        let own = Fixpoint { direction, goal, hold, is_weak: false, reach };
        let dual = Fixpoint { goal: self.and(!goal, !hold), hold: !goal, is_weak: true, ..own };
        self.add(Operator::Fixpoint(own), Operator::Fixpoint(dual))
    }

    /// `eventually` or `once`.
    fn sometime(&mut self, direction: Direction, window: Window, operand: Id) -> Id {
        match bounds(window) {
            (near, Some(far)) => self.any(direction, (near, far), operand),
            (near, None) => {
                // With an open bound, a nanosecond's width takes in the instants too.
                let shifted = self.any(direction, (near, (near.0 + 2 * Cell::from(near.1), false)), operand);
                self.fixpoint(direction, Id::TRUE, shifted, None)
            }
        }
    }

    /// `until` or `since`: the goal comes in the window, and the unbounded operator is true where that opens.
    fn holds_till(&mut self, direction: Direction, window: Window, hold: Id, goal: Id) -> Id {
        if hold == Id::TRUE {
            return self.sometime(direction, window, goal);
        }
        let ((near, is_open), far) = bounds(window);
        // From an instant to a goal beyond it, `hold` is needed on the cell between them too.
        let beyond = self.just_beyond(direction, hold);
        let onward = self.and(hold, beyond);
        let mut unbounded = self.fixpoint(direction, onward, goal, far.map(|(far, _)| far - near + 2));
        if is_open {
            let later = self.just_beyond(direction, unbounded);
            unbounded = self.and(onward, later);
        }
        let mut all = self.any(direction, ((near, false), (near, false)), unbounded);
        if near > 0 {
            let broken = self.any(direction, ((0, false), (near, true)), !hold);
            all = self.and(!broken, all);
        }
        let in_time = if far.is_some() { self.sometime(direction, window, goal) } else { Id::TRUE };
        self.and(in_time, all)
    }

    /// `unless` or `backto`.
    fn holds_unless(&mut self, direction: Direction, window: Window, hold: Id, goal: Id) -> Id {
        let till = self.holds_till(direction, window, hold, goal);
        let from_now = Window { lower: Time::ZERO, open: [false, window.open[1]], ..window };
        let broken = self.sometime(direction, from_now, !hold);
        self.or(till, !broken)
    }

    /// `None` for an operator that speaks of steps.
    pub(super) fn unary(&mut self, op: Unary, window: Window, operand: Id) -> Option<Id> {
        Some(match op {
            Unary::Not => !operand,
            Unary::Eventually => self.sometime(Direction::Future, window, operand),
            Unary::Always => !self.sometime(Direction::Future, window, !operand),
            Unary::Never => !self.sometime(Direction::Future, window, operand),
            Unary::Once => self.sometime(Direction::Past, window, operand),
            Unary::Historically => !self.sometime(Direction::Past, window, !operand),
            Unary::Next | Unary::WeakNext | Unary::Previously | Unary::AtEnd => return None,
        })
    }

    pub(super) fn binary(&mut self, op: Binary, window: Window, [left, right]: [Id; 2]) -> Id {
        match op {
            Binary::Implies => self.or(!left, right),
            Binary::Iff => {
                let (forth, back) = (self.or(!left, right), self.or(!right, left));
                self.and(forth, back)
            }
            Binary::Xor => !self.binary(Binary::Iff, window, [left, right]),
            Binary::LeadsTo => {
                let response = self.sometime(Direction::Future, window, right);
                let unanswered = self.and(left, !response);
                !self.sometime(Direction::Future, Window::ALL, unanswered)
            }
            Binary::Until => self.holds_till(Direction::Future, window, left, right),
            Binary::Since => self.holds_till(Direction::Past, window, left, right),
            Binary::Unless => self.holds_unless(Direction::Future, window, left, right),
            Binary::BackTo => self.holds_unless(Direction::Past, window, left, right),
            Binary::Release => !self.holds_till(Direction::Future, window, !left, !right),
            Binary::StrongRelease => !self.holds_unless(Direction::Future, window, !left, !right),
        }
    }
}
