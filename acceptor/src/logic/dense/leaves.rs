//! The parts of a dense formula that have no temporal operator, and which of them can be judged exactly.

use crate::formula::{Atom, Formula, Over, Sampling, Term, Test, When};
use crate::logic::nodes::{NodeId, Nodes};
use crate::syntax::ast::{Comparison, Quantifier, Reduction};

/// Why a formula has no exact meaning in dense time, and what to write instead.
pub(crate) struct Refusal {
    pub(crate) message: String,
    pub(crate) help: &'static str,
}

pub(super) fn refuse<T>(message: String, help: &'static str) -> Result<T, Refusal> {
    Err(Refusal { message, help })
}

/// When a leaf can be true.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Timing {
    /// From a step on, until another changes it.
    Held,
    /// Only at the instant of a step.
    Instant,
    /// A bare name, which may be either.
    Either,
}

#[derive(Debug)]
pub(crate) struct Leaf {
    pub(crate) formula: Formula,
    /// In the plan's `nodes`.
    pub(crate) node: NodeId,
    pub(crate) timing: Timing,
}

impl Leaf {
    /// `formula` is an atom or an `exists`.
    pub(super) fn new(formula: Formula, node: NodeId, nodes: &Nodes) -> Result<Self, Refusal> {
        formula.leaves().try_for_each(check_term)?;
        let is_momentary = |atom: &Atom| matches!(atom, Atom::Event(_) | Atom::Test(Test::Updated | Test::Created, _));
        let may_be_event = |atom: &Atom| matches!(atom, Atom::Name(_) | Atom::Truth(Term::Element(..)));
        let timing = match &formula {
            Formula::Atom(atom) if is_momentary(atom) => Timing::Instant,
            Formula::Atom(atom) if may_be_event(atom) => Timing::Either,
            _ if formula.subformulas().any(Formula::is_temporal) => {
                return refuse(
                    format!("in dense time, the quantifier of `{formula}` cannot have a temporal operator in it"),
                    "only a `forall` in front can; move it there, or move the temporal operator out of it",
                );
            }
            Formula::Quantified(Quantifier::Exists, ..) if nodes.facts(node).false_without != 0 => Timing::Instant,
            _ if formula.own_atoms().any(|atom| is_momentary(atom) || may_be_event(atom)) => {
                return refuse(
                    format!("`{formula}` may speak both of instants and of the time between them"),
                    "move the quantifier to the front, as a `forall`; for a variable, write `x == true`",
                );
            }
            _ => Timing::Held,
        };
        Ok(Self { formula, node, timing })
    }

    /// The sides of an inequality, the one that is to be greater first.
    pub(crate) fn inequality(&self) -> Option<(Comparison, [&Term; 2])> {
        match &self.formula {
            Formula::Atom(Atom::Compare(op @ (Comparison::Gt | Comparison::Ge), a, b)) => Some((*op, [a, b])),
            Formula::Atom(Atom::Compare(Comparison::Lt, a, b)) => Some((Comparison::Gt, [b, a])),
            Formula::Atom(Atom::Compare(Comparison::Le, a, b)) => Some((Comparison::Ge, [b, a])),
            _ => None,
        }
    }
}

fn check_term(term: &Term) -> Result<(), Refusal> {
    let moves =
        |help| refuse(format!("`{term}` changes all the time, so a dense assertion cannot be exact about it"), help);
    match term {
        Term::Signal(_, When::Before)
        | Term::Field(_, When::Before)
        | Term::Element(_, When::Before)
        | Term::Time(When::Before) => refuse(
            format!("`{term}` speaks of the step before, and dense time has no steps"),
            "for a change, write `forall v: always (x == v and once(0, d] x != v -> …)` with a short d",
        ),
        Term::Time(_) => moves("use a bound, as in `always[10, inf] φ`"),
        Term::Sample(sample) if sample.sampling == Sampling::Age => moves("use a bound, as in `once[0, 5] e`"),
        Term::Distance(_) => moves("compare the reported positions, as in `hypot(a.x - b.x, a.y - b.y)`"),
        Term::Aggregate(aggregate) if aggregate.parts.over == Over::Time => match aggregate.parts.reduction {
            Reduction::Min | Reduction::Max => refuse(
                format!("`{term}` counts values that last no time, and dense time has none"),
                "write `historically[0, b] x > c` or `once[0, b] x > c`",
            ),
            _ => moves("write `historically[0, b] φ` or `once[0, b] φ`, or leave `dense` out"),
        },
        _ => Ok(()),
    }
}
