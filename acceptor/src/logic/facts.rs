//! Static analysis of nodes, above all range restriction: whether the run gives each variable its values.
//!
//! A value is *fresh* for a variable if nothing in the run has matched it. If the variable is
//! range-restricted, all fresh values behave alike, so one case stands for infinitely many.

use super::fresh::{self, IfFresh};
use crate::formula::{Atom, Test, Vars, levels};
use crate::run::EventSet;
use crate::syntax::ast::Junction;

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Facts {
    /// The free variables.
    pub(crate) vars: Vars,
    /// The node is false where any of these is fresh, as `open(f)` is.
    pub(crate) false_if_fresh: Vars,
    pub(crate) true_if_fresh: Vars,
    /// Variables that are not range-restricted, as in `x > 0` with no guard.
    pub(crate) unrestricted: Vars,
    /// Variables that get values from an atom that is not negated.
    pub(crate) bound_positively: Vars,
    pub(crate) bound_negatively: Vars,
    /// The node is false at a step with none of these events. The empty set says nothing.
    pub(crate) false_without: EventSet,
    pub(crate) true_without: EventSet,
    pub(crate) future: bool,
    pub(crate) past: bool,
    /// A future operator has time bounds.
    pub(crate) timed: bool,
    /// Some part is opaque to the tableau.
    pub(crate) branching: bool,
    /// A quantified variable is compared with something.
    pub(crate) compares: bool,
    /// Finding a variable's values may go through all instances, groups or numbers of a range.
    pub(crate) scans: bool,
}

impl Facts {
    pub(super) fn of_atom(atom: &Atom) -> Self {
        let (vars, binds) = (atom.vars(), atom.binds());
        let mut facts = Self {
            vars,
            false_if_fresh: binds,
            unrestricted: vars & !binds,
            bound_positively: binds,
            false_without: if let Atom::Event(pattern) = atom { pattern.event.id.as_set() } else { 0 },
            compares: vars != 0 && !matches!(atom, Atom::Event(_)),
            scans: binds != 0 && matches!(atom, Atom::Test(Test::In(_), _)),
            ..Self::default()
        };
        for level in levels(vars & !binds) {
            let (own, if_fresh) = (1 << level, fresh::of_atom(atom, level));
            match if_fresh {
                IfFresh::Varies => continue,
                IfFresh::Is(false) => facts.false_if_fresh |= own,
                IfFresh::Is(true) => facts.true_if_fresh |= own,
                IfFresh::Alike => {}
            }
            facts.bound_positively |= own & !facts.true_if_fresh;
            facts.bound_negatively |= own & !facts.false_if_fresh;
            facts.unrestricted &= !own;
            facts.scans |= !matches!(atom, Atom::Test(Test::Updated, _));
        }
        facts
    }

    pub(super) fn negated(self) -> Self {
        Self {
            false_if_fresh: self.true_if_fresh,
            true_if_fresh: self.false_if_fresh,
            bound_positively: self.bound_negatively,
            bound_negatively: self.bound_positively,
            false_without: self.true_without,
            true_without: self.false_without,
            ..self
        }
    }

    /// The facts of an operator with both as operands, where neither guards the other.
    pub(super) fn union(self, other: Self) -> Self {
        Self {
            vars: self.vars | other.vars,
            false_if_fresh: 0,
            true_if_fresh: 0,
            unrestricted: self.unrestricted | other.unrestricted,
            bound_positively: self.bound_positively | other.bound_positively,
            bound_negatively: self.bound_negatively | other.bound_negatively,
            false_without: 0,
            true_without: 0,
            future: self.future | other.future,
            past: self.past | other.past,
            timed: self.timed | other.timed,
            branching: self.branching | other.branching,
            compares: self.compares | other.compares,
            scans: self.scans | other.scans,
        }
    }

    pub(super) fn joined(self, junction: Junction, other: Self) -> Self {
        if junction == Junction::Or {
            return self.negated().joined(Junction::And, other.negated()).negated();
        }
        let both = self.union(other);
        let false_if_fresh = self.false_if_fresh | other.false_if_fresh;
        Self {
            false_if_fresh,
            true_if_fresh: self.true_if_fresh & other.true_if_fresh,
            unrestricted: both.unrestricted & !false_if_fresh,
            false_without: if self.false_without == 0 { other.false_without } else { self.false_without },
            true_without: match (self.true_without, other.true_without) {
                (0, _) | (_, 0) => 0,
                (own, others) => own | others,
            },
            ..both
        }
    }

    /// The facts of `exists vars: self`.
    pub(super) fn projected(self, vars: Vars) -> Self {
        Self {
            vars: self.vars & !vars,
            false_if_fresh: self.false_if_fresh & !vars,
            true_if_fresh: 0,
            true_without: 0,
            unrestricted: self.unrestricted & !vars,
            bound_positively: self.bound_positively & !vars,
            bound_negatively: self.bound_negatively & !vars,
            ..self
        }
    }

    /// The node's truth for all values of its variables, if it follows from the events that a step lacks.
    #[inline(always)]
    pub(crate) fn truth_given_events(&self, events: EventSet) -> Option<bool> {
        let lacks = |wanted: EventSet| wanted != 0 && wanted & events == 0;
        if lacks(self.false_without) { Some(false) } else { lacks(self.true_without).then_some(true) }
    }

    /// The variables whose fresh values make this operand decide a `junction`.
    pub(crate) fn guards(&self, junction: Junction) -> Vars {
        match junction {
            Junction::And => self.false_if_fresh,
            Junction::Or => self.true_if_fresh,
        }
    }

    /// The key that orders operands cheapest first, so that an event is tested before a trie is searched.
    pub(super) fn cost(&self) -> [bool; 6] {
        [self.future, self.vars != 0, self.unrestricted != 0, self.scans, self.vars != 0 && self.past, self.compares]
    }
}
