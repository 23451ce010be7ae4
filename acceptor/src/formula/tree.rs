//! A formula as its author wrote it, with definitions expanded and names resolved.

use std::sync::Arc;

use smol_str::SmolStr;

use super::{Atom, Kind, Over, Range, Sampling, Term, Test, Window};
use crate::run::Name;
use crate::syntax::ast::{Binary, Comparison, Junction, Quantifier, Reduction, Unary};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Formula {
    Const(bool),
    Atom(Atom),
    Junction(Junction, Vec<Formula>),
    Unary(Unary, Window, Box<Formula>),
    Binary(Binary, Window, Box<[Formula; 2]>),
    Quantified(Quantifier, Vec<Var>, Box<Formula>),
    /// `lower <= upper` for bounds that depend on variables, and the operator that has them.
    VariableBounds(Box<[Formula; 2]>),
    /// Text in a formula that is only ever printed.
    Remark(String),
}

/// A position in one of a spec's tables. All are equal, so that formulas compare across specs.
#[derive(Clone, Copy, Debug, Eq)]
pub(crate) struct Id(pub(crate) usize);

impl PartialEq for Id {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl std::hash::Hash for Id {
    fn hash<H: std::hash::Hasher>(&self, _: &mut H) {}
}

/// A name of the run. It is its text that counts, so formulas compare across specs.
#[derive(Clone, Debug, Eq)]
pub(crate) struct Named {
    pub(crate) id: Name,
    pub(crate) text: SmolStr,
}

impl PartialEq for Named {
    fn eq(&self, other: &Self) -> bool {
        self.text == other.text
    }
}

impl std::hash::Hash for Named {
    fn hash<H: std::hash::Hasher>(&self, state: &mut H) {
        self.text.hash(state);
    }
}

/// A quantified variable. `level` is its de Bruijn level: the number of variables in scope outside it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Var {
    pub(crate) level: usize,
    pub(crate) name: SmolStr,
    pub(crate) range: Option<Arc<Range>>,
}

impl Var {
    pub(crate) fn kind(&self) -> Option<&Arc<Kind>> {
        match self.range.as_deref()? {
            Range::Kind(kind) => Some(kind),
            _ => None,
        }
    }

    /// The atom which says that it is in its range.
    pub(crate) fn in_range(&self) -> Option<Atom> {
        Some(Atom::Test(Test::In(self.range.clone()?), vec![Term::Var(self.clone())]))
    }
}

/// A set of variables' levels.
pub(crate) type Vars = u64;

/// The levels in a set, outermost first.
#[inline]
pub(crate) fn levels(mut vars: Vars) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let level = (vars != 0).then_some(vars.trailing_zeros() as usize)?;
        vars &= vars - 1;
        Some(level)
    })
}

pub(crate) fn set_of(vars: &[Var]) -> Vars {
    vars.iter().fold(0, |set, var| set | 1 << var.level)
}

impl Formula {
    pub(crate) fn unary(op: Unary, operand: Self) -> Self {
        Self::Unary(op, Window::ALL, Box::new(operand))
    }

    /// The negation, without piling up `not`.
    pub(crate) fn negated(self) -> Self {
        match self {
            Self::Const(truth) => Self::Const(!truth),
            Self::Unary(Unary::Not, _, operand) => *operand,
            other => Self::unary(Unary::Not, other),
        }
    }

    pub(crate) fn joined(junction: Junction, mut operands: Vec<Self>) -> Self {
        match operands.len() {
            0 => Self::Const(!junction.decisive()),
            1 => operands.remove(0),
            _ => Self::Junction(junction, operands),
        }
    }

    pub(crate) fn operands(&self) -> &[Self] {
        match self {
            Self::Const(_) | Self::Atom(_) | Self::Remark(_) => &[],
            Self::Junction(_, operands) => operands,
            Self::Binary(_, _, pair) | Self::VariableBounds(pair) => &pair[..],
            Self::Unary(_, _, operand) | Self::Quantified(_, _, operand) => std::slice::from_ref(operand),
        }
    }

    /// This formula and all within it, outermost first.
    pub(crate) fn subformulas(&self) -> impl Iterator<Item = &Self> {
        let mut stack = vec![self];
        std::iter::from_fn(move || {
            let formula = stack.pop()?;
            stack.extend(formula.operands().iter().rev());
            Some(formula)
        })
    }

    /// Its atoms, each followed by those that say what its aggregates, fields and kinds read of the run.
    pub(crate) fn atoms(&self) -> impl Iterator<Item = &Atom> {
        let mut atoms = Vec::new();
        for formula in self.subformulas() {
            match formula {
                Self::Atom(atom) => atom.add_with_reads(&mut atoms),
                Self::Quantified(_, vars, _) => {
                    atoms.extend(vars.iter().flat_map(Var::kind).flat_map(|kind| &kind.reads))
                }
                _ => {}
            }
        }
        atoms.into_iter()
    }

    /// The leaves of the terms in [`Self::atoms`].
    pub(crate) fn leaves(&self) -> impl Iterator<Item = &Term> {
        self.atoms().flat_map(Atom::leaves)
    }

    /// The kinds that it speaks of, each once.
    pub(crate) fn kinds(&self) -> Vec<&Arc<Kind>> {
        let mut formulas = vec![self];
        for leaf in self.leaves() {
            if let Term::Aggregate(aggregate) = leaf {
                formulas.extend([&aggregate.parts.source].into_iter().chain(&aggregate.parts.filter));
            }
        }
        let mut kinds = Vec::new();
        for formula in formulas.into_iter().flat_map(Self::subformulas) {
            match formula {
                Self::Quantified(_, vars, _) => kinds.extend(vars.iter().flat_map(Var::kind)),
                Self::Atom(Atom::Test(Test::In(range), _)) => kinds.extend(range.kind()),
                _ => {}
            }
        }
        kinds.sort_by_key(|kind| kind.id.0);
        kinds.dedup();
        kinds
    }

    /// Whether it reads more than one step shows: instances, aggregates, samples or arrays.
    pub(crate) fn reads_store(&self) -> bool {
        self.leaves().any(Term::is_stored) || !self.kinds().is_empty()
    }

    /// The windows of its operators and aggregates.
    pub(crate) fn windows(&self) -> Vec<Window> {
        let mut windows: Vec<_> = self.subformulas().filter_map(Self::window).collect();
        for leaf in self.leaves() {
            if let Term::Aggregate(aggregate) = leaf {
                windows.push(aggregate.parts.window);
                windows.extend(aggregate.parts.filter.iter().flat_map(Self::subformulas).filter_map(Self::window));
            }
        }
        windows
    }

    fn window(&self) -> Option<Window> {
        match self {
            Self::Unary(_, window, _) | Self::Binary(_, window, _) => Some(*window),
            _ => None,
        }
    }

    /// Whether the steps' times matter to it, and not only their order.
    pub(crate) fn depends_on_time(&self) -> bool {
        let measures_time = |leaf: &Term| match leaf {
            Term::Time(_) => true,
            Term::Sample(sample) => sample.sampling != Sampling::Last,
            Term::Aggregate(aggregate) => {
                aggregate.parts.over == Over::Time
                    && !matches!(aggregate.parts.reduction, Reduction::Min | Reduction::Max)
            }
            _ => false,
        };
        let picks_step = |atom: &&Atom| matches!(atom, Atom::Compare(Comparison::Eq, Term::Time(_), Term::Const(_)));
        let mut leaves = self.atoms().filter(|atom| !picks_step(atom)).flat_map(Atom::leaves);
        self.windows().into_iter().any(Window::is_bounded) || leaves.any(measures_time)
    }

    /// How many levels of variables its quantifiers need.
    pub(crate) fn levels(&self) -> usize {
        let deepest = |formula: &Self| match formula {
            Self::Quantified(_, vars, _) => vars.last().map(|var| var.level + 1),
            _ => None,
        };
        self.subformulas().filter_map(deepest).max().unwrap_or(0)
    }

    /// The variables that occur in it and are quantified outside it.
    pub(crate) fn free_vars(&self) -> Vars {
        match self {
            Self::Atom(atom) => atom.vars(),
            Self::Quantified(_, vars, body) => body.free_vars() & !set_of(vars),
            _ => self.operands().iter().fold(0, |vars, operand| vars | operand.free_vars()),
        }
    }

    /// Its atoms as they are written.
    pub(crate) fn own_atoms(&self) -> impl Iterator<Item = &Atom> {
        self.subformulas().filter_map(|formula| match formula {
            Self::Atom(atom) => Some(atom),
            _ => None,
        })
    }

    /// Whether it is an `always` or a `never` without bounds, or a `leadsto`.
    pub(crate) fn is_invariant(&self) -> bool {
        match self {
            Self::Unary(Unary::Always | Unary::Never, window, _) => !window.is_bounded(),
            Self::VariableBounds(pair) => pair[1].is_invariant(),
            _ => matches!(self, Self::Binary(Binary::LeadsTo, ..)),
        }
    }

    pub(crate) fn is_temporal(&self) -> bool {
        match self {
            Self::Unary(op, ..) => op.is_future() || op.is_past(),
            Self::Binary(op, ..) => op.is_future() || op.is_past(),
            _ => false,
        }
    }
}
