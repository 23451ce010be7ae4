//! Atoms: what is true or false of one step, and has no formula in it.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use super::{Named, Range, Term, Vars};
use crate::syntax::ast::Comparison;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Atom {
    /// True if the event occurs or the variable is true.
    Name(Named),
    /// True if the value is true, or a number other than zero.
    Truth(Term),
    Event(Pattern),
    Compare(Comparison, Term, Term),
    /// Only `Contains` has two terms, and those with a name have none.
    Test(Test, Vec<Term>),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Test {
    /// Also `alive(p)`.
    In(Arc<Range>),
    Contains,
    Matches(TextPattern),
    /// Of a variable with a kind, or of a field.
    Updated,
    /// The step creates the instance. This and the following have no spelling of their own.
    Created,
    IsSet,
    /// The event occurs, with any data.
    Occurs(Named),
    /// Says only that the name is read, be it an event or a variable.
    Reads(Named),
}

/// A regular expression. It is its text that counts.
#[derive(Clone, Debug)]
pub(crate) struct TextPattern(pub(crate) regex::Regex);

impl PartialEq for TextPattern {
    fn eq(&self, other: &Self) -> bool {
        self.0.as_str() == other.0.as_str()
    }
}

impl Eq for TextPattern {}

impl Hash for TextPattern {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.0.as_str().hash(state);
    }
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Pattern {
    pub(crate) event: Named,
    /// Either all have a field, or none has.
    pub(crate) arguments: Vec<PatternArgument>,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct PatternArgument {
    pub(crate) field: Option<Named>,
    /// `None` for `_`.
    pub(crate) term: Option<Term>,
}

impl Atom {
    pub(crate) fn is_set(term: Term) -> Self {
        Self::Test(Test::IsSet, vec![term])
    }

    /// The name that it reads outside its terms, which may be that of an event.
    pub(crate) fn name(&self) -> Option<&Named> {
        match self {
            Self::Name(named) | Self::Test(Test::Occurs(named) | Test::Reads(named), _) => Some(named),
            Self::Event(pattern) => Some(&pattern.event),
            _ => None,
        }
    }

    pub(crate) fn terms(&self) -> Vec<&Term> {
        match self {
            Self::Name(_) => Vec::new(),
            Self::Truth(term) => vec![term],
            Self::Event(pattern) => pattern.terms().collect(),
            Self::Compare(_, left, right) => vec![left, right],
            Self::Test(_, terms) => terms.iter().collect(),
        }
    }

    pub(crate) fn terms_mut(&mut self) -> Vec<&mut Term> {
        match self {
            Self::Name(_) => Vec::new(),
            Self::Truth(term) => vec![term],
            Self::Event(pattern) => pattern.arguments.iter_mut().flat_map(|argument| &mut argument.term).collect(),
            Self::Compare(_, left, right) => vec![left, right],
            Self::Test(_, terms) => terms.iter_mut().collect(),
        }
    }

    pub(crate) fn leaves(&self) -> impl Iterator<Item = &Term> {
        self.terms().into_iter().flat_map(Term::leaves)
    }

    pub(super) fn add_with_reads<'a>(&'a self, atoms: &mut Vec<&'a Self>) {
        atoms.push(self);
        if let Self::Test(Test::In(range), _) = self {
            atoms.extend(range.kind().into_iter().flat_map(|kind| &kind.reads));
        }
        for read in self.leaves().flat_map(Term::reads) {
            read.add_with_reads(atoms);
        }
    }

    pub(crate) fn vars(&self) -> Vars {
        self.terms().iter().fold(0, |vars, term| vars | term.vars())
    }

    /// The variables of the run that its terms read.
    pub(crate) fn signals(&self) -> impl Iterator<Item = &Named> {
        self.leaves().filter_map(|leaf| match leaf {
            Term::Signal(named, _) => Some(named),
            _ => None,
        })
    }

    /// Its signals, or the bare name, which may be a variable of the run too.
    pub(crate) fn variables(&self) -> Vec<&Named> {
        match self {
            Self::Name(named) => vec![named],
            _ => self.signals().collect(),
        }
    }

    /// For `x == term`: x's level and the term. An equality binds x only if x is quantified inside all
    /// the term's variables.
    pub(crate) fn equation(&self) -> Option<(usize, &Term)> {
        self.equation_given(0)
    }

    /// Like [`Self::equation`], where the `known` variables already have values.
    pub(crate) fn equation_given(&self, known: Vars) -> Option<(usize, &Term)> {
        let Self::Compare(Comparison::Eq, left, right) = self else {
            return None;
        };
        [(left, right), (right, left)].into_iter().find_map(|sides| match sides {
            (Term::Var(var), term) if known >> var.level & 1 == 0 && (term.vars() & !known) >> var.level == 0 => {
                Some((var.level, term))
            }
            _ => None,
        })
    }

    /// The variables that stand alone in it, and get their values from it.
    pub(crate) fn binds(&self) -> Vars {
        match self {
            Self::Event(_) | Self::Test(Test::In(_) | Test::Updated | Test::Created, _) => {
                let plain = self.terms().into_iter().filter(|term| matches!(term, Term::Var(_)));
                plain.fold(0, |vars, term| vars | term.vars())
            }
            _ => self.equation().map_or(0, |(level, _)| 1 << level),
        }
    }
}

impl Pattern {
    pub(crate) fn terms(&self) -> impl Iterator<Item = &Term> {
        self.arguments.iter().filter_map(|argument| argument.term.as_ref())
    }

    pub(crate) fn is_positional(&self) -> bool {
        self.arguments.first().is_none_or(|first| first.field.is_none())
    }

    /// The position of the first argument that is just the variable at `level`.
    #[inline]
    pub(crate) fn position_of(&self, level: usize) -> Option<usize> {
        self.arguments.iter().position(|argument| argument.term.as_ref().is_some_and(|term| term.is_var(level)))
    }
}
