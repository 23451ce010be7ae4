//! What is known of a node before any run, above all how its variables get values.
//!
//! A value is *fresh* for a variable if nothing in the run has matched it. All
//! fresh values behave alike, which lets one case stand for infinitely many.

use crate::formula::{Atom, Vars};
use crate::run::EventSet;
use crate::syntax::ast::Junction;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Facts {
    /// The free variables.
    pub(crate) vars: Vars,
    /// The node is false where any of these is fresh, as `open(f)` is.
    pub(crate) false_if_fresh: Vars,
    pub(crate) true_if_fresh: Vars,
    /// Variables whose fresh values do not all behave alike, as in `x > 0` with no guard.
    pub(crate) loose: Vars,
    /// Variables that get values from an atom that is not negated.
    pub(crate) bound_plainly: Vars,
    pub(crate) bound_negated: Vars,
    /// The node is false at a step with none of these events, unless there are none.
    pub(crate) false_without: EventSet,
    pub(crate) true_without: EventSet,
    pub(crate) future: bool,
    pub(crate) past: bool,
    /// A future operator has time bounds.
    pub(crate) timed: bool,
    /// An inner quantifier reaches into the future.
    pub(crate) branching: bool,
    /// A quantified variable is compared with something.
    pub(crate) compares: bool,
}

impl Facts {
    pub(super) fn of_atom(atom: &Atom) -> Self {
        let (vars, binds) = (atom.vars(), atom.binds());
        Self {
            vars,
            false_if_fresh: binds,
            loose: vars & !binds,
            bound_plainly: binds,
            false_without: if let Atom::Event(pattern) = atom { pattern.event.id.as_set() } else { 0 },
            compares: vars != 0 && !matches!(atom, Atom::Event(_)),
            ..Self::default()
        }
    }

    pub(super) fn negated(self) -> Self {
        Self {
            false_if_fresh: self.true_if_fresh,
            true_if_fresh: self.false_if_fresh,
            bound_plainly: self.bound_negated,
            bound_negated: self.bound_plainly,
            false_without: self.true_without,
            true_without: self.false_without,
            ..self
        }
    }

    /// The facts of an operator over both that guards nothing.
    pub(super) fn beside(self, other: Self) -> Self {
        Self {
            vars: self.vars | other.vars,
            false_if_fresh: 0,
            true_if_fresh: 0,
            loose: self.loose | other.loose,
            bound_plainly: self.bound_plainly | other.bound_plainly,
            bound_negated: self.bound_negated | other.bound_negated,
            false_without: 0,
            true_without: 0,
            future: self.future | other.future,
            past: self.past | other.past,
            timed: self.timed | other.timed,
            branching: self.branching | other.branching,
            compares: self.compares | other.compares,
        }
    }

    pub(super) fn joined(self, junction: Junction, other: Self) -> Self {
        if junction == Junction::Or {
            return self.negated().joined(Junction::And, other.negated()).negated();
        }
        let both = self.beside(other);
        let false_if_fresh = self.false_if_fresh | other.false_if_fresh;
        Self {
            false_if_fresh,
            true_if_fresh: self.true_if_fresh & other.true_if_fresh,
            loose: both.loose & !false_if_fresh,
            false_without: if self.false_without == 0 { other.false_without } else { self.false_without },
            true_without: match (self.true_without, other.true_without) {
                (0, _) | (_, 0) => 0,
                (own, others) => own | others,
            },
            ..both
        }
    }

    /// The facts of `exists vars: self`.
    pub(super) fn hiding(self, vars: Vars) -> Self {
        Self {
            vars: self.vars & !vars,
            false_if_fresh: self.false_if_fresh & !vars,
            true_if_fresh: 0,
            true_without: 0,
            loose: self.loose & !vars,
            bound_plainly: self.bound_plainly & !vars,
            bound_negated: self.bound_negated & !vars,
            ..self
        }
    }

    /// The node's truth for all values of its variables, if it follows from the events that a step lacks.
    #[inline(always)]
    pub(crate) fn truth_with_only(&self, events: EventSet) -> Option<bool> {
        let lacks = |wanted: EventSet| wanted != 0 && wanted & events == 0;
        if lacks(self.false_without) { Some(false) } else { lacks(self.true_without).then_some(true) }
    }

    /// The variables for which an operand decides a `junction` when they are fresh.
    pub(crate) fn guards(&self, junction: Junction) -> Vars {
        match junction {
            Junction::And => self.false_if_fresh,
            Junction::Or => self.true_if_fresh,
        }
    }

    /// Operands are looked at cheapest first, so an event is tested before a table is searched.
    pub(super) fn cost(&self) -> (bool, bool, bool, bool, bool) {
        (self.future, self.vars != 0, self.loose != 0, self.vars != 0 && self.past, self.compares)
    }
}
