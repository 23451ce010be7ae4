//! Finds the comparisons whose sides never had values of one kind.
//!
//! It goes by the kinds that the run showed, so it does not matter which atoms the monitor evaluated.

use hashbrown::HashSet;

use super::coverage::NameCoverage;
use crate::eval::Frame;
use crate::formula::{self, AggregateParts, Atom, Formula, Named, Over, Sampling, Term, Test, Var, levels};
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
    pub(super) text: String,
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
        match var.range.as_deref() {
            Some(formula::Range::Kind(kind)) if kind.keys.len() > 1 => range.from_events = Kinds::STRING,
            Some(formula::Range::Kind(kind)) => range.from_events = self.kinds_of_last_datum(&kind.reads[0]),
            Some(constants) => range.from_events = kinds_in(constants),
            None => {}
        }
        if var.range.is_some() {
            return range;
        }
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
            } else if atom.binds() >> var.level & 1 == 1
                || atom.leaves().any(|leaf| leaf.is_stored() && leaf.vars() >> var.level & 1 == 1)
            {
                range.from_equations = Kinds::ALL;
            }
        }
        range
    }

    fn kinds(&self, leaf: &Term) -> Kinds {
        match leaf {
            Term::Signal(named, _) => self.coverage.kinds_of_variable(named.id),
            Term::Var(var) => self.ranges.get(var.level).map_or(Kinds::ALL, |own| own.from_events | own.from_equations),
            Term::Field(field, _) => self.kinds_of_last_datum(&field.read),
            Term::Sample(sample) if sample.sampling != Sampling::Age => self.kinds(&sample.of),
            Term::Element(element, _) if !element.reads.is_empty() => {
                let names = element.reads.iter().flat_map(|read| read.name().into_iter().chain(read.signals()));
                names.fold(Kinds::NONE, |kinds, named| kinds | self.coverage.kinds_of_variable(named.id))
            }
            _ => Kinds::ALL,
        }
    }

    fn kinds_of_last_datum(&self, read: &Atom) -> Kinds {
        let Atom::Event(pattern) = read else { return Kinds::ALL };
        self.coverage.kinds_of_datum(pattern, pattern.arguments.len() - 1)
    }

    fn aggregate(&mut self, parts: &'a AggregateParts) {
        let outer = self.ranges.clone();
        for var in &parts.locals {
            self.ranges.resize(var.level, Range::default());
            self.ranges.push(self.range(var, &parts.source));
        }
        [&parts.source].into_iter().chain(&parts.filter).for_each(|formula| self.formula(formula));
        if let Some(term) = &parts.term {
            // Over time, the source has the term too.
            if parts.over != Over::Time {
                self.aggregates_in(term);
            }
            let kinds = kinds_of_term(term, &|leaf| self.kinds(leaf));
            if let Sides::DifferentKinds(left, right) = compare_kinds(kinds, Ok(Kinds::NUMBER)) {
                let names = parts
                    .source
                    .atoms()
                    .flat_map(|atom| atom.name().into_iter().chain(atom.signals()))
                    .take(1)
                    .collect();
                self.found.push(Mismatch { text: parts.to_string(), kinds: (left, right), names });
            }
        }
        self.ranges = outer;
    }

    fn aggregates_in(&mut self, term: &'a Term) {
        for leaf in term.leaves() {
            if let Term::Aggregate(aggregate) = leaf {
                self.aggregate(&aggregate.parts);
            }
        }
    }

    fn atom(&mut self, atom: &'a Atom) {
        atom.terms().into_iter().for_each(|term| self.aggregates_in(term));
        let Sides::DifferentKinds(left, right) = self.sides(atom) else { return };
        let mut names: Vec<_> = atom.signals().collect();
        names.extend(
            atom.leaves().filter_map(|leaf| if let Term::Field(field, _) = leaf { Some(&field.name) } else { None }),
        );
        if let Atom::Event(pattern) = atom {
            names.push(&pattern.event);
        } else {
            names.extend(levels(atom.vars()).flat_map(|level| &self.ranges[level].events));
        }
        self.found.push(Mismatch { text: atom.to_string(), kinds: (left, right), names });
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
            Atom::Test(Test::In(range), terms) if range.kind().is_none() => {
                compare_kinds(kinds_of_term(&terms[0], &kinds), Ok(kinds_in(range)))
            }
            Atom::Test(Test::Contains | Test::Matches(_), terms) => {
                let mut sides = terms.iter().map(|term| compare_kinds(kinds_of_term(term, &kinds), Ok(Kinds::STRING)));
                sides.find(|sides| *sides != Sides::SameKind).unwrap_or(Sides::SameKind)
            }
            _ => Sides::SameKind,
        }
    }
}

fn kinds_in(range: &formula::Range) -> Kinds {
    match range {
        formula::Range::Set(members) => {
            members.iter().fold(Kinds::NONE, |kinds, member| kinds | Kinds::of(Some(member)))
        }
        _ => Kinds::NUMBER,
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
        Term::Time(_) | Term::Aggregate(_) | Term::Distance(_) => Ok(Kinds::NUMBER),
        Term::Sample(sample) if sample.sampling == Sampling::Age => Ok(Kinds::NUMBER),
        Term::Sample(sample) if sample.sampling == Sampling::Rate => {
            kinds_of_term(&Term::Negate(sample.of.clone().into()), kinds)
        }
        _ if !term.is_calculation() => Ok(kinds(term)),
        _ => {
            for operand in term.operands() {
                match kinds_of_term(operand, kinds)? {
                    Kinds::NONE => return Ok(Kinds::NONE),
                    operand if !operand.overlaps(Kinds::NUMBER) => return Err(operand),
                    _ => {}
                }
            }
            Ok(Kinds::NUMBER)
        }
    }
}
