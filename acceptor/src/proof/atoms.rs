//! The atoms of all claims, and their truth at a step.

use hashbrown::HashMap;

use super::Claims;
use crate::formula::{Atom, Term, When};
use crate::logic::PropId;
use crate::present::{Frame, Matcher, Parts, Slips};
use crate::run::Step;

#[derive(Default)]
pub(super) struct Atoms {
    pub(super) all: Vec<Atom>,
    positions: HashMap<Atom, usize>,
}

impl Atoms {
    pub(super) fn position(&mut self, atom: &Atom) -> usize {
        *self.positions.entry(atom.clone()).or_insert_with(|| {
            self.all.push(atom.clone());
            self.all.len() - 1
        })
    }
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
        let (frame, parts) = Frame::new(&self.names);
        Evaluator { atoms: &self.atoms.all, frame, parts, slips: Slips::default(), steps: 0 }
    }
}

/// Judges atoms just as the monitor does.
pub struct Evaluator<'a> {
    atoms: &'a [Atom],
    frame: Frame,
    parts: Parts,
    slips: Slips,
    steps: u64,
}

impl Evaluator<'_> {
    /// Moves on to a step. What it does not set stays as it was.
    pub fn enter(&mut self, step: &Step) {
        self.frame.enter(self.steps, step, &self.parts);
        self.steps += 1;
    }

    pub fn holds(&self, atom: usize) -> bool {
        Matcher { frame: &self.frame, slips: &self.slips }.holds(PropId::NONE, &self.atoms[atom], &[])
    }
}
