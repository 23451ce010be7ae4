//! The truth of a node as far as one step tells it, in Kleene's logic: at the step, or in the gap after it.

use std::cell::Cell;

use crate::eval::{Env, EvalContext, Frame, Matcher, PastMonitor};
use crate::formula::{Aggregate, Atom, Term, Test, When, levels};
use crate::logic::{Node, NodeId, Nodes, Prop, PropId};

/// Nested `<->` shares nodes, which would be visited exponentially often.
const MAX_VISITS: u64 = 1_000;

pub(super) struct PartialTruth<'a> {
    pub(super) nodes: &'a Nodes,
    pub(super) frame: &'a Frame,
    pub(super) past: &'a PastMonitor,
    /// Its warnings are dropped, since the monitor may never evaluate these atoms.
    pub(super) context: &'a EvalContext,
    /// The variables that have values. It may be empty.
    pub(super) env: &'a Env,
    /// An aggregate to take as empty.
    pub(super) emptied: Option<&'a Aggregate>,
    /// How many nodes have been visited.
    pub(super) visits: Cell<u64>,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Instant {
    AtStep,
    /// Variables keep their values, and no event occurs.
    InGap,
}

impl PartialTruth<'_> {
    pub(super) fn of(&self, id: NodeId, instant: Instant) -> Option<bool> {
        if !self.visit() {
            return None;
        }
        match &self.nodes[id] {
            Node::Const(truth) => Some(*truth),
            Node::Junction(junction, operands) => junction.of_known(operands.iter().map(|&id| self.of(id, instant))),
            Node::Literal(prop, truth) => Some(self.of_prop(*prop, instant)? == *truth),
            _ => None,
        }
    }

    /// Whether `part` or its negation is in `whole`, where no operand beside it settles the matter.
    pub(super) fn depends_on(&self, whole: NodeId, part: NodeId, instant: Instant) -> bool {
        let Node::Junction(junction, operands) = &self.nodes[whole] else { return whole == part || whole == !part };
        let mut depends = false;
        for &operand in operands {
            if self.visit() && self.depends_on(operand, part, instant) {
                depends = true;
            } else if self.of(operand, instant) == Some(junction.decisive()) {
                return false;
            }
        }
        depends
    }

    fn visit(&self) -> bool {
        self.visits.replace(self.visits.get() + 1) < MAX_VISITS
    }

    fn of_prop(&self, prop: PropId, instant: Instant) -> Option<bool> {
        match (&self.nodes[prop], instant) {
            (Prop::Atom(atom), _) => self.of_atom(atom, instant),
            (Prop::Since(since), Instant::AtStep) if !since.previously => self.past.holds_at(prop, self.frame.now()),
            (Prop::Exists(_, body), _) => self.of(*body, instant).filter(|truth| !truth),
            _ => None,
        }
    }

    fn of_atom(&self, atom: &Atom, instant: Instant) -> Option<bool> {
        let is_in_gap = instant == Instant::InGap;
        let needs_step = |leaf: &Term| {
            !matches!(leaf, Term::Const(_) | Term::Var(_) | Term::Signal(_, When::Now) | Term::Field(_, When::Now))
        };
        if self.emptied.is_some_and(|emptied| atom.leaves().any(|leaf| is(leaf, emptied))) {
            let mut atom = atom.clone();
            atom.terms_mut().into_iter().for_each(|term| self.empty(term));
            let own = Self { emptied: None, visits: Cell::new(0), ..*self };
            return own.of_atom(&atom, instant);
        }
        match atom {
            Atom::Event(pattern) if is_in_gap || !self.frame.has_event(pattern.event.id) => Some(false),
            Atom::Name(named) if is_in_gap => {
                Some(self.frame.value(named.id, When::Now).is_some_and(|value| value.truth() == Some(true)))
            }
            Atom::Test(Test::Updated | Test::Created, _) if is_in_gap => Some(false),
            _ if levels(atom.vars()).any(|level| self.env.get(level).is_none_or(Option::is_none)) => None,
            _ if is_in_gap && atom.leaves().any(needs_step) => None,
            _ => Some(Matcher { frame: self.frame, context: self.context }.holds(PropId::NONE, atom, self.env)),
        }
    }

    fn empty(&self, term: &mut Term) {
        match self.emptied.filter(|emptied| is(term, emptied)).and_then(Aggregate::empty_value) {
            Some(value) => *term = Term::Const(value),
            None => term.operands_mut().iter_mut().for_each(|operand| self.empty(operand)),
        }
    }
}

fn is(term: &Term, aggregate: &Aggregate) -> bool {
    matches!(term, Term::Aggregate(own) if own.id.0 == aggregate.id.0)
}
