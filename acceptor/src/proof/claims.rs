//! The claims of a spec, and the truth of their atoms at a step.

use super::atoms::Atoms;
use super::ground::{self, Grounder};
use super::instance::Claim;
use crate::eval::{EvalContext, Frame, Matcher, Subnames};
use crate::formula::{Atom, Term, When};
use crate::logic::PropId;
use crate::run::{Names, Step};
use crate::spec::{Assertion, Spec, Vocabulary};

/// The assertions of a spec, over one table of atoms.
pub struct Claims {
    names: Names,
    atoms: Atoms,
    /// For each assertion its claim, or why it cannot be proved without time.
    pub claims: Vec<Result<Claim, String>>,
}

/// The names that an atom's truth depends on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct Reads {
    /// Variables and events.
    pub now: Vec<String>,
    /// Variables under `prev`.
    pub before: Vec<String>,
    /// The atom is just a name.
    pub bare: bool,
}

impl Claims {
    /// `untimed` says whether a variable or an event exists without time.
    pub fn new(spec: &Spec, vocabulary: &Vocabulary, untimed: impl Fn(&str) -> bool) -> Self {
        let mut atoms = Atoms::default();
        let claim = |assertion: &Assertion| {
            if assertion.is_dense() {
                return Err("it is dense, which only a timed run can judge".into());
            }
            let needs_time = ground::why_timed(&assertion.formula, &untimed);
            let claim = ground::check_explorable(&assertion.formula)
                .and_then(|()| Grounder::claim(&assertion.plan, vocabulary, spec.names(), &untimed, &mut atoms));
            match claim {
                Ok(claim) => Ok(Claim { needs_time, ..claim }),
                Err(reason) => Err(needs_time.unwrap_or(reason)),
            }
        };
        Self { claims: spec.assertions().iter().map(claim).collect(), atoms, names: spec.names().clone() }
    }

    /// For each bit of a letter, what its atom reads.
    pub fn reads(&self) -> impl Iterator<Item = Reads> {
        self.atoms.all.iter().map(|atom| {
            let mut reads = Reads { bare: matches!(atom, Atom::Name(_)), ..Reads::default() };
            match atom {
                Atom::Name(named) => reads.now.push(named.text.to_string()),
                Atom::Event(pattern) => reads.now.push(pattern.event.text.to_string()),
                _ => {}
            }
            for leaf in atom.terms().into_iter().flat_map(Term::leaves) {
                match leaf {
                    Term::Signal(named, When::Now) => reads.now.push(named.text.to_string()),
                    Term::Signal(named, When::Before) => reads.before.push(named.text.to_string()),
                    _ => {}
                }
            }
            reads
        })
    }

    pub fn evaluator(&self) -> Evaluator<'_> {
        let (frame, subnames) = Frame::new(&self.names);
        Evaluator { atoms: &self.atoms.all, frame, subnames, context: EvalContext::default(), steps: 0 }
    }
}

/// Judges atoms just as the monitor does.
pub struct Evaluator<'a> {
    atoms: &'a [Atom],
    frame: Frame,
    subnames: Subnames,
    context: EvalContext,
    steps: u64,
}

impl Evaluator<'_> {
    /// Moves on to a step. What it does not set stays as it was.
    pub fn enter(&mut self, step: &Step) {
        self.frame.enter(self.steps, &step.into(), &self.subnames);
        self.steps += 1;
    }

    pub fn holds(&self, atom: usize) -> bool {
        Matcher { frame: &self.frame, context: &self.context }.holds(PropId::NONE, &self.atoms[atom], &[])
    }
}
