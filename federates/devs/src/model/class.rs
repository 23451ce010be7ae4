//! An atomic model with its parameters filled in. All its components share it.

use fedmon_acceptor::Time;
use fedmon_acceptor::internal::{Arithmetic, Span};
use smol_str::SmolStr;

use super::types::{Type, Word};
use crate::syntax::ast::{Comparison, Logic};

#[derive(Debug)]
pub(crate) struct Class {
    pub(crate) name: SmolStr,
    pub(crate) ports: Vec<std::sync::Arc<Signature>>,
    pub(crate) variables: Vec<Variable>,
    pub(crate) initial: Vec<Word>,
    pub(crate) rules: Vec<Rule>,
    /// The rules that are `internal`, each with its delay.
    pub(crate) internal: Vec<(usize, Delay)>,
    /// For each port, its `on` rules.
    pub(crate) external: Vec<Vec<usize>>,
    /// The first expression that reads the time, or is random and not a delay. It rules out untimed analysis.
    pub(crate) timed_only: Option<Span>,
}

/// A port as it is declared.
#[derive(Debug)]
pub(crate) struct Signature {
    pub(crate) name: SmolStr,
    pub(crate) input: bool,
    /// It is the implicit port that `alert` statements send on.
    pub(crate) is_alert: bool,
    pub(crate) fields: Vec<(SmolStr, Type)>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Variable {
    pub(crate) name: SmolStr,
    /// For a queue, that of its elements.
    pub(crate) of_type: Type,
    /// Its first word in the state. A queue has its length there, and then its elements.
    pub(crate) offset: usize,
    /// Only a queue has one. Its unused slots hold the type's default value.
    pub(crate) capacity: Option<usize>,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Rule {
    pub(crate) span: Span,
    pub(crate) guard: Code,
    pub(crate) body: Vec<Statement>,
    /// It has a `continue` somewhere.
    pub(crate) may_continue: bool,
}

#[derive(Debug)]
pub(crate) enum Delay {
    /// `None` is infinite.
    Fixed(Option<Time>),
    Int(Code),
    Real(Code),
    /// It is never zero.
    Random(Code),
}

#[derive(Debug)]
pub(crate) struct Statement {
    pub(crate) action: Action,
    pub(crate) span: Span,
}

/// Variables and ports are given by their positions in the class.
#[derive(Debug)]
pub(crate) enum Action {
    Assign(usize, Code),
    Emit(usize, Vec<Code>),
    Push(usize, Code),
    Pop(usize),
    Sort(usize),
    Clear(usize),
    If(Code, Vec<Statement>, Vec<Statement>),
    Continue,
}

/// A type-checked expression.
#[derive(Clone, Debug)]
pub(crate) enum Code {
    Const(Word),
    /// A word of the component's state.
    State(usize),
    /// A datum of the message that is being taken.
    Datum(usize),
    Time,
    /// An element of the queue whose length is at this word.
    Element(usize, Box<Code>),
    Not(Box<Code>),
    Logic(Logic, Box<[Code; 2]>),
    Compare(Comparison, Box<[Code; 2]>),
    CompareReals(Comparison, Box<[Code; 2]>),
    Int(Arithmetic, Box<[Code; 2]>),
    Real(Arithmetic, Box<[Code; 2]>),
    ToReal(Box<Code>),
    ToInt(Rounding, Box<Code>),
    Choice(Box<[Code; 3]>),
    Call(Function, Vec<Code>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Rounding {
    Floor,
    Ceil,
    Round,
    /// The value must be an integer already.
    Exact,
}

/// From reals to a real.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Function {
    Abs,
    Sqrt,
    Exp,
    Ln,
    Sin,
    Cos,
    Pow,
    Uniform,
    Exponential,
    Normal,
}

impl Function {
    pub(crate) fn is_random(self) -> bool {
        matches!(self, Self::Uniform | Self::Exponential | Self::Normal)
    }
}

impl Code {
    pub(crate) fn operands(&self) -> &[Self] {
        match self {
            Self::Const(_) | Self::State(_) | Self::Datum(_) | Self::Time => &[],
            Self::Element(_, one) | Self::Not(one) | Self::ToReal(one) | Self::ToInt(_, one) => {
                std::slice::from_ref(one)
            }
            Self::Logic(_, pair)
            | Self::Compare(_, pair)
            | Self::CompareReals(_, pair)
            | Self::Int(_, pair)
            | Self::Real(_, pair) => &pair[..],
            Self::Choice(three) => &three[..],
            Self::Call(_, arguments) => arguments,
        }
    }

    pub(crate) fn any(&self, test: &impl Fn(&Self) -> bool) -> bool {
        test(self) || self.operands().iter().any(|operand| operand.any(test))
    }

    pub(crate) fn is_random(&self) -> bool {
        self.any(&|code| matches!(code, Self::Call(function, _) if function.is_random()))
    }

    pub(crate) fn reads_time(&self) -> bool {
        self.any(&|code| matches!(code, Self::Time))
    }

    /// It depends on no state, data, time or random number.
    pub(crate) fn is_closed(&self) -> bool {
        let is_open = |code: &Self| matches!(code, Self::State(_) | Self::Datum(_) | Self::Time | Self::Element(..));
        matches!(self, Self::Const(_)) || !(self.is_random() || self.any(&is_open))
    }
}
