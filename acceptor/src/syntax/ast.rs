//! The tree of a `.tl` file. Terms and formulas share one type here, because a
//! definition's parameter may stand for either.

use std::sync::Arc;

use smol_str::SmolStr;

use super::diagnostic::Span;
use crate::run::{Arithmetic, Time, Value};

#[derive(Debug)]
pub(crate) enum Item {
    Import(Label),
    Def(Def),
    Assert(Assert),
    /// Events that may rightly never come.
    Events(Vec<Label>),
    Entity(Entity),
    /// `default dense`.
    DefaultDense,
}

/// `entity NAME = UPDATE by KEY, … until REMOVAL`.
#[derive(Debug)]
pub(crate) struct Entity {
    pub(crate) name: Label,
    pub(crate) update: Label,
    pub(crate) keys: Vec<Label>,
    pub(crate) removal: Option<Label>,
}

/// A name or a path where it is declared.
#[derive(Clone, Debug)]
pub(crate) struct Label {
    pub(crate) text: SmolStr,
    pub(crate) span: Span,
}

#[derive(Debug)]
pub(crate) struct Def {
    pub(crate) name: Label,
    pub(crate) params: Vec<Label>,
    /// `None` if it did not parse. Its uses then add no further errors.
    pub(crate) body: Option<Expr>,
}

#[derive(Debug)]
pub(crate) struct Assert {
    pub(crate) name: Label,
    pub(crate) description: Option<String>,
    /// Whether it says `dense` or `pointwise`, if it says either.
    pub(crate) is_dense: Option<bool>,
    pub(crate) body: Expr,
}

#[derive(Debug)]
pub(crate) struct Expr {
    pub(crate) kind: ExprKind,
    pub(crate) span: Span,
    pub(crate) parenthesized: bool,
}

#[derive(Debug)]
pub(crate) enum ExprKind {
    Literal(Value),
    /// An upper-case word right of `==` or `!=`.
    Symbol(SmolStr),
    /// In seconds.
    Duration(Time),
    Time,
    Wildcard,
    Name(Word),
    Call(Word, Vec<Argument>),
    Negate(Box<Expr>),
    Arithmetic(Arithmetic, Box<[Expr; 2]>),
    Compare(Comparison, Box<[Expr; 2]>),
    Junction(Junction, Vec<Expr>),
    Unary(Unary, Option<Box<Bounds>>, Box<Expr>),
    Binary(Binary, Option<Box<Bounds>>, Box<[Expr; 2]>),
    Quantified(Quantifier, Vec<Binder>, Box<Expr>),
    In(Box<Expr>, Box<Range>),
    Contains(Box<[Expr; 2]>),
    Matches(Box<[Expr; 2]>),
    /// One with bounds, `for` or `if`. The others look like calls.
    Aggregate(Box<Aggregate>),
    Subscripted(Box<Subscripted>),
}

#[derive(Debug)]
pub(crate) struct Bounds {
    pub(crate) ends: [Expr; 2],
    pub(crate) open: [bool; 2],
}

/// A quantified variable where it is declared.
#[derive(Clone, Debug)]
pub(crate) struct Binder {
    pub(crate) label: Label,
    pub(crate) range: Option<Arc<Range>>,
}

/// What follows `in`.
#[derive(Debug)]
pub(crate) enum Range {
    Kind(Label),
    Integers([Expr; 2]),
    Set(Vec<Expr>),
}

/// `sum[0, 5](TERM for SOURCE if FILTER)`.
#[derive(Debug)]
pub(crate) struct Aggregate {
    pub(crate) reduction: Reduction,
    pub(crate) bounds: Option<Box<Bounds>>,
    pub(crate) term: Option<Expr>,
    pub(crate) source: Expr,
    pub(crate) filter: Option<Expr>,
}

/// `cell[i].load`, or with arguments an event pattern.
#[derive(Debug)]
pub(crate) struct Subscripted {
    /// The text before, between and after the subscripts.
    pub(crate) pieces: Vec<SmolStr>,
    pub(crate) subscripts: Vec<Expr>,
    pub(crate) arguments: Option<Vec<Argument>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Reduction {
    Count,
    Sum,
    Mean,
    Min,
    Max,
    Duration,
    Integral,
}

/// A name as it was written.
#[derive(Clone, Debug, PartialEq)]
pub struct Word {
    pub text: SmolStr,
    /// Backticks keep it from being an operator, a function or a symbol.
    pub(crate) quoted: bool,
}

#[derive(Debug)]
pub(crate) struct Argument {
    pub(crate) field: Option<Label>,
    pub(crate) value: Expr,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Comparison {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Junction {
    And,
    Or,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Unary {
    Not,
    Always,
    Never,
    Eventually,
    Next,
    WeakNext,
    AtEnd,
    Historically,
    Once,
    Previously,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Binary {
    Iff,
    Xor,
    Implies,
    LeadsTo,
    Until,
    Unless,
    Release,
    StrongRelease,
    Since,
    BackTo,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Quantifier {
    Forall,
    Exists,
}

/// How tightly an operator binds, loosest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Level {
    Quantifier,
    Equivalence,
    Implication,
    Or,
    And,
    Temporal,
    Unary,
    Comparison,
    Sum,
    Product,
    Operand,
}

impl Level {
    pub(crate) fn tighter(self) -> Self {
        match self {
            Self::Quantifier => Self::Equivalence,
            Self::Equivalence => Self::Implication,
            Self::Implication => Self::Or,
            Self::Or => Self::And,
            Self::And => Self::Temporal,
            Self::Temporal => Self::Unary,
            Self::Unary => Self::Comparison,
            Self::Comparison => Self::Sum,
            Self::Sum => Self::Product,
            Self::Product | Self::Operand => Self::Operand,
        }
    }
}

impl Comparison {
    #[inline]
    pub(crate) fn admits(self, order: std::cmp::Ordering) -> bool {
        match self {
            Self::Eq => order.is_eq(),
            Self::Ne => order.is_ne(),
            Self::Lt => order.is_lt(),
            Self::Le => order.is_le(),
            Self::Gt => order.is_gt(),
            Self::Ge => order.is_ge(),
        }
    }
}

impl Junction {
    pub(crate) fn level(self) -> Level {
        match self {
            Self::And => Level::And,
            Self::Or => Level::Or,
        }
    }

    /// The controlling value: an operand with it decides the whole.
    pub(crate) fn decisive(self) -> bool {
        self == Self::Or
    }

    /// The junction in Kleene's three-valued logic, where `None` is unknown.
    pub(crate) fn of_known(self, operands: impl IntoIterator<Item = Option<bool>>) -> Option<bool> {
        let mut whole = Some(!self.decisive());
        for operand in operands {
            if operand == Some(self.decisive()) {
                return operand;
            }
            whole = whole.and(operand);
        }
        whole
    }

    pub(crate) fn dual(self) -> Self {
        match self {
            Self::And => Self::Or,
            Self::Or => Self::And,
        }
    }
}

impl Unary {
    pub(crate) fn takes_bounds(self) -> bool {
        !matches!(self, Self::Not | Self::AtEnd)
    }

    pub(crate) fn is_future(self) -> bool {
        matches!(self, Self::Always | Self::Never | Self::Eventually | Self::Next | Self::WeakNext | Self::AtEnd)
    }

    pub(crate) fn is_past(self) -> bool {
        matches!(self, Self::Historically | Self::Once | Self::Previously)
    }
}

impl Binary {
    pub(crate) fn level(self) -> Level {
        match self {
            Self::Iff | Self::Xor => Level::Equivalence,
            Self::Implies | Self::LeadsTo => Level::Implication,
            _ => Level::Temporal,
        }
    }

    pub(crate) fn takes_bounds(self) -> bool {
        matches!(self, Self::LeadsTo | Self::Until | Self::Unless | Self::Release | Self::Since)
    }

    pub(crate) fn is_future(self) -> bool {
        self == Self::LeadsTo || (self.level() == Level::Temporal && !self.is_past())
    }

    pub(crate) fn is_past(self) -> bool {
        matches!(self, Self::Since | Self::BackTo)
    }
}

impl Quantifier {
    pub(crate) fn dual(self) -> Self {
        match self {
            Self::Forall => Self::Exists,
            Self::Exists => Self::Forall,
        }
    }
}

impl Expr {
    /// Whether it is a formula whatever its names stand for.
    pub(crate) fn is_formula(&self) -> bool {
        use ExprKind::{Binary, Compare, Contains, In, Junction, Matches, Quantified, Unary};
        matches!(self.kind, In(..) | Contains(_) | Matches(_))
            || matches!(self.kind, Compare(..) | Junction(..) | Unary(..) | Binary(..) | Quantified(..))
    }

    /// The operands, without time bounds.
    pub(crate) fn operands(&self) -> Vec<&Expr> {
        match &self.kind {
            ExprKind::Call(_, arguments) => arguments.iter().map(|a| &a.value).collect(),
            ExprKind::Negate(operand)
            | ExprKind::In(operand, _)
            | ExprKind::Unary(_, _, operand)
            | ExprKind::Quantified(_, _, operand) => {
                vec![operand]
            }
            ExprKind::Arithmetic(_, pair)
            | ExprKind::Contains(pair)
            | ExprKind::Matches(pair)
            | ExprKind::Compare(_, pair)
            | ExprKind::Binary(_, _, pair) => pair.iter().collect(),
            ExprKind::Junction(_, operands) => operands.iter().collect(),
            _ => Vec::new(),
        }
    }

    pub(crate) fn bounds(&self) -> Option<&Bounds> {
        match &self.kind {
            ExprKind::Unary(_, bounds, _) | ExprKind::Binary(_, bounds, _) => bounds.as_deref(),
            _ => None,
        }
    }
}
