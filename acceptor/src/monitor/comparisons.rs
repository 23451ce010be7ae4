//! Finds the comparisons whose sides never had values of one kind.
//!
//! It goes by the kinds that the run showed, so it does not matter which atoms the monitor evaluated.

use hashbrown::HashSet;

use super::coverage::NameCoverage;
use crate::eval::Frame;
use crate::formula::{Atom, Formula, Named, Term, Var, levels};
use crate::run::Kinds;
use crate::spec::Spec;

#[derive(Clone, Copy, PartialEq)]
enum Sides {
    /// One of them had no value.
    Unset,
    SameKind,
    DifferentKinds(Kinds, Kinds),
}

/// A comparison that was false every time for the kinds of its sides.
pub(super) struct Mismatch<'a> {
    pub(super) atom: &'a Atom,
    pub(super) kinds: (Kinds, Kinds),
    /// The variables and events that gave its values.
    pub(super) names: Vec<&'a Named>,
}

pub(super) struct Comparisons {
    /// Those of several variables, which must have one kind in the same step. Each is dropped once they have had.
    unmatched: Vec<(Atom, Sides)>,
}

/// The values that a quantified variable can take.
#[derive(Clone, Default)]
struct Range<'a> {
    events: Vec<&'a Named>,
    from_events: Kinds,
    from_equations: Kinds,
}

impl Comparisons {
    pub(super) fn new(spec: &Spec) -> Self {
        let atoms = spec.assertions().iter().flat_map(|assertion| assertion.formula.atoms());
        let distinct: HashSet<_> = atoms.filter(|atom| compares_variables(atom)).collect();
        Self { unmatched: distinct.into_iter().map(|atom| (atom.clone(), Sides::Unset)).collect() }
    }

    /// It is enough to call this where [`Frame::has_new_kinds`].
    pub(super) fn record(&mut self, frame: &Frame) {
        let kinds = |leaf: &Term| match leaf {
            Term::Signal(named, when) => Kinds::of(frame.value(named.id, *when)),
            _ => Kinds::ALL,
        };
        self.unmatched.retain_mut(|(atom, so_far)| {
            let Atom::Compare(_, left, right) = atom else { return false };
            let now = compare(left, right, &kinds);
            if *so_far == Sides::Unset {
                *so_far = now;
            }
            now != Sides::SameKind
        });
    }

    pub(super) fn mismatches<'a>(&self, formula: &'a Formula, coverage: &NameCoverage) -> Vec<Mismatch<'a>> {
        let mut search = Search { comparisons: self, coverage, ranges: Vec::new(), found: Vec::new() };
        search.formula(formula);
        search.found
    }
}

fn compares_variables(atom: &Atom) -> bool {
    matches!(atom, Atom::Compare(..)) && atom.vars() == 0 && atom.signals().nth(1).is_some()
}

struct Search<'a, 'b> {
    comparisons: &'b Comparisons,
    coverage: &'b NameCoverage,
    /// By level.
    ranges: Vec<Range<'a>>,
    found: Vec<Mismatch<'a>>,
}

impl<'a> Search<'a, '_> {
    fn formula(&mut self, formula: &'a Formula) {
        match formula {
            Formula::Atom(atom) => self.atom(atom),
            Formula::Quantified(_, vars, body) => {
                for var in vars {
                    self.ranges.resize(var.level, Range::default());
                    self.ranges.push(self.range(var, body));
                }
                self.formula(body);
            }
            _ => formula.operands().iter().for_each(|operand| self.formula(operand)),
        }
    }

    fn range(&self, var: &Var, body: &'a Formula) -> Range<'a> {
        let mut range = Range::default();
        for atom in body.atoms() {
            if let Atom::Event(pattern) = atom {
                for (at, argument) in pattern.arguments.iter().enumerate() {
                    if matches!(&argument.term, Some(Term::Var(own)) if own.level == var.level) {
                        range.events.push(&pattern.event);
                        range.from_events |= self.coverage.kinds_of_datum(pattern, at);
                    }
                }
            } else if let Some((level, term)) = atom.equation()
                && level == var.level
            {
                range.from_equations |= kinds_of_term(term, &|leaf| self.kinds(leaf)).unwrap_or_default();
            }
        }
        range
    }

    fn kinds(&self, leaf: &Term) -> Kinds {
        match leaf {
            Term::Signal(named, _) => self.coverage.kinds_of_variable(named.id),
            Term::Var(var) => self.ranges[var.level].from_events | self.ranges[var.level].from_equations,
            _ => Kinds::ALL,
        }
    }

    fn atom(&mut self, atom: &'a Atom) {
        let Sides::DifferentKinds(left, right) = self.sides(atom) else { return };
        let mut names: Vec<_> = atom.signals().collect();
        if let Atom::Event(pattern) = atom {
            names.push(&pattern.event);
        } else {
            names.extend(levels(atom.vars()).flat_map(|level| &self.ranges[level].events));
        }
        self.found.push(Mismatch { atom, kinds: (left, right), names });
    }

    fn sides(&self, atom: &Atom) -> Sides {
        let kinds = |leaf: &Term| self.kinds(leaf);
        let against = |known: Kinds, term: &Term| compare_kinds(Ok(known), kinds_of_term(term, &kinds));
        if compares_variables(atom) {
            let entry = self.comparisons.unmatched.iter().find(|(own, _)| own == atom);
            return entry.map_or(Sides::SameKind, |(_, sides)| *sides);
        }
        // An equation fits the values that it gives itself, so it is held against those from events.
        if let Some((level, term)) = atom.equation() {
            return against(self.ranges[level].from_events, term);
        }
        match atom {
            Atom::Compare(_, left, right) => compare(left, right, &kinds),
            Atom::Event(pattern) => {
                for (at, argument) in pattern.arguments.iter().enumerate() {
                    if let Some(term) = &argument.term
                        && let sides @ Sides::DifferentKinds(..) =
                            against(self.coverage.kinds_of_datum(pattern, at), term)
                    {
                        return sides;
                    }
                }
                Sides::SameKind
            }
            _ => Sides::SameKind,
        }
    }
}

fn compare(left: &Term, right: &Term, kinds: &impl Fn(&Term) -> Kinds) -> Sides {
    compare_kinds(kinds_of_term(left, kinds), kinds_of_term(right, kinds))
}

fn compare_kinds(left: Result<Kinds, Kinds>, right: Result<Kinds, Kinds>) -> Sides {
    match (left, right) {
        (Ok(Kinds::NONE), _) | (_, Ok(Kinds::NONE)) => Sides::Unset,
        (Err(operand), _) | (_, Err(operand)) => Sides::DifferentKinds(operand, Kinds::NUMBER),
        (Ok(left), Ok(right)) if left.overlaps(right) => Sides::SameKind,
        (Ok(left), Ok(right)) => Sides::DifferentKinds(left, right),
    }
}

/// `kinds` gives those of variables. The error is the kinds of an operand that a calculation cannot use.
fn kinds_of_term(term: &Term, kinds: &impl Fn(&Term) -> Kinds) -> Result<Kinds, Kinds> {
    match term {
        Term::Const(value) => Ok(Kinds::of(Some(value))),
        Term::Time(_) => Ok(Kinds::NUMBER),
        Term::Signal(..) | Term::Var(_) | Term::Remark(_) => Ok(kinds(term)),
        Term::Negate(_) | Term::Abs(_) | Term::Arithmetic(..) => {
            for leaf in term.leaves() {
                match kinds_of_term(leaf, kinds)? {
                    Kinds::NONE => return Ok(Kinds::NONE),
                    operand if !operand.overlaps(Kinds::NUMBER) => return Err(operand),
                    _ => {}
                }
            }
            Ok(Kinds::NUMBER)
        }
    }
}
