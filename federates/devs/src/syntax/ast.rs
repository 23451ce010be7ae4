//! The tree of a `.devs` file.

use fedmon_acceptor::internal::{Arithmetic, Span};
use fedmon_acceptor::{Time, Value};
use smol_str::SmolStr;

#[derive(Clone, Debug)]
pub(crate) struct Label {
    pub(crate) text: SmolStr,
    pub(crate) span: Span,
}

pub(crate) enum Item {
    Import(Label),
    Const(Label, Expr),
    Type(Label, TypeExpr),
    Model(Definition),
}

pub(crate) struct Definition {
    pub(crate) name: Label,
    pub(crate) atomic: bool,
    pub(crate) parameters: Vec<Parameter>,
    pub(crate) members: Vec<Member>,
}

pub(crate) struct Parameter {
    pub(crate) name: Label,
    pub(crate) of_type: Option<TypeExpr>,
    pub(crate) default: Option<Expr>,
}

pub(crate) enum Member {
    Const(Label, Expr),
    Port(Port),
    Var(Label, TypeExpr, Option<Expr>),
    Rule(Rule),
    Component(Component),
    Connect(Endpoint, Endpoint),
    For(Counter, Vec<Member>),
    If(Expr, Vec<Member>, Vec<Member>),
}

pub(crate) struct Port {
    pub(crate) name: Label,
    pub(crate) input: bool,
    pub(crate) fields: Vec<(Label, TypeExpr)>,
}

pub(crate) struct Rule {
    /// From its first word to the end of its head.
    pub(crate) span: Span,
    pub(crate) trigger: Trigger,
    pub(crate) guard: Option<Expr>,
    pub(crate) body: Vec<Statement>,
}

pub(crate) enum Trigger {
    After(Expr),
    /// A port, and names for its data.
    On(Label, Option<Vec<Label>>),
}

pub(crate) struct Component {
    pub(crate) name: Label,
    pub(crate) array: Option<Array>,
    pub(crate) model: Label,
    pub(crate) arguments: Vec<Argument>,
}

pub(crate) enum Array {
    Sized(Expr),
    Counted(Counter),
}

/// `i in 0..9`, with both ends.
pub(crate) struct Counter {
    pub(crate) name: Label,
    pub(crate) first: Expr,
    pub(crate) last: Expr,
}

pub(crate) struct Endpoint {
    pub(crate) component: Option<(Label, Option<Expr>)>,
    pub(crate) port: Label,
    pub(crate) span: Span,
}

pub(crate) struct TypeExpr {
    pub(crate) kind: TypeKind,
    pub(crate) span: Span,
}

pub(crate) enum TypeKind {
    Named(SmolStr),
    Range(Expr, Expr),
    Symbols(Vec<Label>),
    Queue(Expr, Box<TypeExpr>),
}

pub(crate) struct Statement {
    pub(crate) kind: StatementKind,
    pub(crate) span: Span,
}

pub(crate) enum StatementKind {
    Assign(Label, Expr),
    Emit(Label, Vec<Argument>),
    /// Its text.
    Alert(Label),
    /// A queue, and what is done to it.
    Method(Label, Label, Vec<Argument>),
    If(Expr, Vec<Statement>, Vec<Statement>),
    For(Counter, Vec<Statement>),
    Continue,
}

pub(crate) struct Argument {
    pub(crate) name: Option<Label>,
    pub(crate) value: Expr,
}

pub(crate) struct Expr {
    pub(crate) kind: ExprKind,
    pub(crate) span: Span,
}

pub(crate) enum ExprKind {
    Literal(Value),
    /// In seconds.
    Duration(Time),
    Time,
    Name(SmolStr),
    /// `queue.length`.
    Member(Label, Label),
    Element(Label, Box<Expr>),
    List(Vec<Expr>),
    Call(Label, Vec<Argument>),
    Not(Box<Expr>),
    Negate(Box<Expr>),
    Binary(Operator, Box<[Expr; 2]>),
    Choice(Box<[Expr; 3]>),
}

impl Expr {
    /// The names in it that could be those of constants.
    pub(crate) fn names(&self) -> Vec<&str> {
        let parts: Vec<&Self> = match &self.kind {
            ExprKind::Name(name) => return vec![name],
            ExprKind::Literal(_) | ExprKind::Duration(_) | ExprKind::Time | ExprKind::Member(..) => Vec::new(),
            ExprKind::Element(_, part) | ExprKind::Not(part) | ExprKind::Negate(part) => vec![part],
            ExprKind::List(parts) => parts.iter().collect(),
            ExprKind::Call(_, arguments) => arguments.iter().map(|argument| &argument.value).collect(),
            ExprKind::Binary(_, parts) => parts.iter().collect(),
            ExprKind::Choice(parts) => parts.iter().collect(),
        };
        parts.into_iter().flat_map(Self::names).collect()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Logic(Logic),
    Compare(Comparison),
    Arithmetic(Arithmetic),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Logic {
    Iff,
    Xor,
    Implies,
    Or,
    And,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Comparison {
    Eq,
    Ne,
    Lt,
    Le,
    Gt,
    Ge,
}

impl Comparison {
    #[inline]
    pub(crate) fn holds<T: PartialOrd>(self, a: T, b: T) -> bool {
        match self {
            Self::Eq => a == b,
            Self::Ne => a != b,
            Self::Lt => a < b,
            Self::Le => a <= b,
            Self::Gt => a > b,
            Self::Ge => a >= b,
        }
    }
}
