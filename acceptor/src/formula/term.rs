//! Terms: what has a value at a step.

use std::sync::Arc;

use smallvec::SmallVec;
use smol_str::SmolStr;

use super::{Aggregate, Atom, Function, Id, Kind, Named, Var, Vars, set_of};
use crate::run::{Arithmetic, Time, Value};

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
    Call(Function, Vec<Term>),
    Field(Arc<FieldOf>, When),
    Element(Arc<Element>, When),
    Sample(Arc<Sample>),
    Aggregate(Arc<Aggregate>),
    Distance(Arc<Distance>),
    /// Text in a term that is only ever printed.
    Remark(SmolStr),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum When {
    Now,
    Before,
}

/// `p.alt`.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct FieldOf {
    pub(crate) var: Var,
    pub(crate) kind: Arc<Kind>,
    pub(crate) name: Named,
    /// The pattern of an update that has this field. The field is its last argument.
    pub(crate) read: Atom,
}

/// `distance(a, b)`.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Distance {
    /// Each has a kind.
    pub(crate) ends: [Var; 2],
    /// What a time of 1 is, in seconds.
    pub(crate) time_unit: Time,
    /// The patterns of updates that have `x` and `y`.
    pub(crate) reads: Vec<Atom>,
}

/// `cell[i].load`.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Element {
    pub(crate) array: Array,
    pub(crate) subscripts: Vec<Term>,
    /// An atom for each name that it can be, if the subscripts are variables with ranges.
    pub(crate) reads: Vec<Atom>,
}

/// The names of the run that differ only in some subscripts.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Array {
    pub(crate) id: Id,
    /// The text before, between and after the subscripts.
    pub(crate) pieces: Vec<SmolStr>,
}

/// `last(x)`, `age(x)` or `rate(x)`.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Sample {
    pub(crate) sampling: Sampling,
    /// A variable of the run, a field or an element.
    pub(crate) of: Term,
    pub(crate) read: Atom,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Sampling {
    Last,
    Age,
    Rate,
}

impl Sampling {
    pub(crate) fn of(word: &str) -> Option<Self> {
        [Self::Last, Self::Age, Self::Rate].into_iter().find(|sampling| sampling.spelling() == word)
    }

    pub(crate) fn spelling(self) -> &'static str {
        match self {
            Self::Last => "last",
            Self::Age => "age",
            Self::Rate => "rate",
        }
    }
}

impl Array {
    pub(crate) fn name(&self, subscripts: &[impl std::fmt::Display]) -> String {
        let mut name = self.pieces[0].to_string();
        for (subscript, piece) in subscripts.iter().zip(&self.pieces[1..]) {
            name += &format!("[{subscript}]{piece}");
        }
        name
    }

    /// The subscripts of `name`, if it is one of these names.
    pub(crate) fn subscripts_of(&self, name: &str) -> Option<SmallVec<[i64; 2]>> {
        let mut rest = name.strip_prefix(self.pieces[0].as_str())?;
        let mut subscripts = SmallVec::new();
        for piece in &self.pieces[1..] {
            let (digits, after) = rest.strip_prefix('[')?.split_once(']')?;
            subscripts.push(digits.parse().ok()?);
            rest = after.strip_prefix(piece.as_str())?;
        }
        rest.is_empty().then_some(subscripts)
    }
}

impl Term {
    /// Those of a calculation. Any other term is a leaf.
    pub(crate) fn operands(&self) -> &[Self] {
        match self {
            Self::Negate(operand) | Self::Abs(operand) => std::slice::from_ref(operand),
            Self::Arithmetic(_, pair) => &pair[..],
            Self::Call(_, arguments) => arguments,
            _ => &[],
        }
    }

    pub(crate) fn operands_mut(&mut self) -> &mut [Self] {
        match self {
            Self::Negate(operand) | Self::Abs(operand) => std::slice::from_mut(operand),
            Self::Arithmetic(_, pair) => &mut pair[..],
            Self::Call(_, arguments) => arguments,
            _ => &mut [],
        }
    }

    pub(crate) fn is_calculation(&self) -> bool {
        !self.operands().is_empty()
    }

    /// Whether it is a leaf whose value is kept from step to step beside the run's variables.
    pub(crate) fn is_stored(&self) -> bool {
        matches!(self, Self::Field(..) | Self::Element(..) | Self::Sample(_) | Self::Aggregate(_) | Self::Distance(_))
    }

    /// Those of a subscript follow its element.
    pub(crate) fn leaves(&self) -> Vec<&Self> {
        match self {
            Self::Element(element, _) => {
                [self].into_iter().chain(element.subscripts.iter().flat_map(Self::leaves)).collect()
            }
            _ if self.is_calculation() => self.operands().iter().flat_map(Self::leaves).collect(),
            leaf => vec![leaf],
        }
    }

    /// For a leaf, atoms that read the same names of the run.
    pub(super) fn reads(&self) -> &[Atom] {
        match self {
            Self::Field(field, _) => std::slice::from_ref(&field.read),
            Self::Element(element, _) => &element.reads,
            Self::Sample(sample) => std::slice::from_ref(&sample.read),
            Self::Aggregate(aggregate) => &aggregate.reads,
            Self::Distance(distance) => &distance.reads,
            _ => &[],
        }
    }

    /// The free variables.
    pub(crate) fn vars(&self) -> Vars {
        let of_all = |terms: &[Self]| terms.iter().fold(0, |vars, term| vars | term.vars());
        match self {
            Self::Var(var) => 1 << var.level,
            Self::Field(field, _) => 1 << field.var.level,
            Self::Element(element, _) => of_all(&element.subscripts),
            Self::Sample(sample) => sample.of.vars(),
            Self::Aggregate(aggregate) => aggregate.vars,
            Self::Distance(distance) => set_of(&distance.ends),
            _ => of_all(self.operands()),
        }
    }

    /// The variable, if this is one with a kind or a field of it.
    pub(crate) fn instance(&self) -> Option<&Var> {
        match self {
            Self::Var(var) if var.kind().is_some() => Some(var),
            Self::Field(field, _) => Some(&field.var),
            _ => None,
        }
    }

    pub(crate) fn is_var(&self, level: usize) -> bool {
        matches!(self, Self::Var(var) if var.level == level)
    }

    /// Whether its value can change from step to step.
    pub(crate) fn reads_run(&self) -> bool {
        self.leaves().iter().any(|leaf| !matches!(leaf, Self::Const(_) | Self::Var(_)))
    }

    /// Whether it is made of some of `vars` and of constants, and so is fixed for a binding.
    pub(crate) fn is_key_of(&self, vars: Vars) -> bool {
        self.vars() != 0 && self.vars() & !vars == 0 && !self.reads_run()
    }

    /// The value of such a term.
    #[inline]
    pub(crate) fn value_for(&self, binding: &[Option<Value>]) -> Option<Value> {
        let leaf = |leaf: &Self| if let Self::Var(var) = leaf { binding[var.level].clone() } else { None };
        if matches!(self, Self::Var(_)) { leaf(self) } else { self.value(&leaf) }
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
            Self::Call(function, arguments) => {
                let values: Option<SmallVec<[_; 4]>> = arguments.iter().map(|argument| argument.value(leaf)).collect();
                function.apply(&values?)
            }
            _ => leaf(self),
        }
    }
}
