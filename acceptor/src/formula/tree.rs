//! A formula as its author wrote it, with definitions expanded and names resolved.

use smol_str::SmolStr;

use crate::run::{Arithmetic, Name, Time, Value};
use crate::syntax::ast::{Binary, Comparison, Junction, Quantifier, Unary};

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Formula {
    Const(bool),
    Atom(Atom),
    Junction(Junction, Vec<Formula>),
    Unary(Unary, Window, Box<Formula>),
    Binary(Binary, Window, Box<[Formula; 2]>),
    Quantified(Quantifier, Vec<Var>, Box<Formula>),
    /// Text in a formula that is only ever printed.
    Remark(String),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Atom {
    /// True if the event occurs or the variable is true.
    Name(Named),
    /// True if the value is true, or a number other than zero.
    Truth(Term),
    Event(Pattern),
    Compare(Comparison, Term, Term),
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

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Term {
    Const(Value),
    Var(Var),
    /// A variable of the run.
    Signal(Named, When),
    Time(When),
    Negate(Box<Term>),
    Abs(Box<Term>),
    Arithmetic(Arithmetic, Box<[Term; 2]>),
    /// Text in a term that is only ever printed.
    Remark(SmolStr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum When {
    Now,
    Before,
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

/// Closed time bounds, as distances from a step's time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Window {
    pub(crate) lower: Time,
    pub(crate) upper: Option<Time>,
}

impl Window {
    pub(crate) const ALL: Self = Self { lower: Time::ZERO, upper: None };

    pub(crate) fn is_bounded(self) -> bool {
        self != Self::ALL
    }

    pub(crate) fn starts_now(self) -> bool {
        self.lower == Time::ZERO
    }

    /// The last time in the window that is measured from `start`.
    #[inline]
    pub(crate) fn end(self, start: Time) -> Time {
        self.upper.map_or(Time::NEVER, |upper| start + upper)
    }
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
            Self::Binary(_, _, pair) => &pair[..],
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

    pub(crate) fn atoms(&self) -> impl Iterator<Item = &Atom> {
        self.subformulas().filter_map(|formula| match formula {
            Self::Atom(atom) => Some(atom),
            _ => None,
        })
    }

    pub(crate) fn is_temporal(&self) -> bool {
        match self {
            Self::Unary(op, ..) => op.is_future() || op.is_past(),
            Self::Binary(op, ..) => op.is_future() || op.is_past(),
            _ => false,
        }
    }
}

impl Atom {
    pub(crate) fn terms(&self) -> Vec<&Term> {
        match self {
            Self::Name(_) => Vec::new(),
            Self::Truth(term) => vec![term],
            Self::Event(pattern) => pattern.terms().collect(),
            Self::Compare(_, left, right) => vec![left, right],
        }
    }

    pub(crate) fn terms_mut(&mut self) -> Vec<&mut Term> {
        match self {
            Self::Name(_) => Vec::new(),
            Self::Truth(term) => vec![term],
            Self::Event(pattern) => pattern.arguments.iter_mut().flat_map(|argument| &mut argument.term).collect(),
            Self::Compare(_, left, right) => vec![left, right],
        }
    }

    pub(crate) fn vars(&self) -> Vars {
        self.terms().iter().fold(0, |vars, term| vars | term.vars())
    }

    /// The variables of the run that its terms read.
    pub(crate) fn signals(&self) -> impl Iterator<Item = &Named> {
        self.terms().into_iter().flat_map(Term::leaves).filter_map(|leaf| match leaf {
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

    /// The variables that get their values from this atom.
    pub(crate) fn binds(&self) -> Vars {
        match self {
            Self::Event(pattern) => {
                let plain = pattern.terms().filter(|term| matches!(term, Term::Var(_)));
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
}

impl Term {
    pub(crate) fn operands_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Negate(operand) | Self::Abs(operand) => std::slice::from_mut(operand),
            Self::Arithmetic(_, pair) => &mut pair[..],
            _ => &mut [],
        }
    }

    pub(crate) fn leaves(&self) -> Vec<&Self> {
        match self {
            Self::Negate(operand) | Self::Abs(operand) => operand.leaves(),
            Self::Arithmetic(_, pair) => pair.iter().flat_map(Self::leaves).collect(),
            leaf => vec![leaf],
        }
    }

    pub(crate) fn vars(&self) -> Vars {
        match self {
            Self::Var(var) => 1 << var.level,
            Self::Negate(operand) | Self::Abs(operand) => operand.vars(),
            Self::Arithmetic(_, pair) => pair[0].vars() | pair[1].vars(),
            _ => 0,
        }
    }

    /// Whether its value can change from step to step.
    pub(crate) fn reads_run(&self) -> bool {
        self.leaves().iter().any(|leaf| matches!(leaf, Self::Signal(..) | Self::Time(_)))
    }

    /// The term's value, given that of each leaf but the constants.
    pub(crate) fn value(&self, leaf: &impl Fn(&Self) -> Option<Value>) -> Option<Value> {
        let negate = |value: &Value| Value::Int(0).calculate(Arithmetic::Sub, value);
        match self {
            Self::Const(value) => Some(value.clone()),
            Self::Negate(operand) => negate(&operand.value(leaf)?),
            Self::Abs(operand) => {
                let value = operand.value(leaf)?;
                value.calculate(Arithmetic::Max, &negate(&value)?)
            }
            Self::Arithmetic(op, pair) => pair[0].value(leaf)?.calculate(*op, &pair[1].value(leaf)?),
            _ => leaf(self),
        }
    }
}
