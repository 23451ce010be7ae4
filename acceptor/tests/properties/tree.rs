//! Formulas and runs as the tests make them, and their text.

/// Every value that a run shows, then room for `+ 1`, then one that none shows.
pub(crate) const DOMAIN: [i64; 7] = [0, 1, 2, 3, 4, -1, 99];

pub(crate) const KIND: &str = "entity K = u by id until g";

#[derive(Clone, Debug, Default)]
pub(crate) struct Row {
    /// In tenths.
    pub time: i64,
    /// `p0`, `p1`, `p2`.
    pub props: [bool; 3],
    pub n: Option<i64>,
    /// It sets `n` even if that stays the same.
    pub repeats_n: bool,
    /// `cell[0].v` to `cell[2].v`.
    pub cells: [Option<i64>; 3],
    /// `a(x)`, `b(x)` and `c(x, y)`.
    pub events: Vec<(char, Vec<i64>)>,
    pub updates: Vec<Update>,
    pub removals: Vec<i64>,
}

#[derive(Clone, Debug)]
pub(crate) struct Update {
    pub key: i64,
    /// `f0` and `f1`: left out, null, or a value.
    pub fields: [Option<Option<i64>>; 2],
}

/// Variables are numbered by their depth.
#[derive(Clone, Debug)]
pub(crate) enum Term {
    Const(i64),
    Tenths(i64),
    Var(usize),
    N,
    Field(usize, usize),
    Cell(Box<Term>),
    PlusOne(Box<Term>),
    /// `prev`, `last`, `age`, `rate`, `floor` and `abs`.
    Call(&'static str, Box<Term>),
    Aggregate(&'static str, Bounds, Box<Items>),
}

#[derive(Clone, Debug)]
pub(crate) enum Items {
    /// A pattern, which binds the next variable, a term and a filter.
    Occurrences(Tl, Option<Term>, Tl),
    Instances(usize, Option<Term>, Tl),
    Duration(Tl),
    Value(Term),
}

/// In tenths.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Bounds {
    pub lower: i64,
    pub upper: Option<i64>,
    pub open: [bool; 2],
    /// For the lower and the upper bound, a variable whose value is added to it.
    pub plus: [Option<usize>; 2],
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Range {
    /// All values. An inner quantifier then has a guard.
    All,
    /// It is an inner quantifier with no guard.
    Patterns,
    Kind,
    /// `0..2`.
    Integers,
    /// `{0, 2}`.
    Set,
}

#[derive(Clone, Debug)]
pub(crate) enum Tl {
    Const(bool),
    Prop(usize),
    Event(char, Vec<Option<Term>>),
    Compare(&'static str, Term, Term),
    In(Term, Range),
    Alive(usize),
    /// Of a variable or a field.
    Updated(Term),
    /// Only the naive evaluator is given it.
    Created(usize),
    Unary(&'static str, Bounds, Box<Tl>),
    Binary(&'static str, Bounds, Box<Tl>, Box<Tl>),
    /// Binds the next variable.
    Quantified(&'static str, usize, Range, Box<Tl>),
}

/// How data are written, in formulas and in runs. It changes no verdict.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Style {
    /// Events have fields, not positions.
    pub named: bool,
    /// Each number is a string, so nothing can be calculated.
    pub strings: bool,
}

pub(crate) fn tenths(time: i64) -> String {
    format!("{}.{}", time / 10, time % 10)
}

impl Style {
    pub(crate) fn formula(self, formula: &Tl) -> String {
        match formula {
            Tl::Const(truth) => truth.to_string(),
            Tl::Prop(number) => format!("p{number}"),
            Tl::Event(name, terms) => {
                let mut data = Vec::new();
                for (at, term) in terms.iter().enumerate() {
                    let field = if self.named { format!("d{at}: ") } else { String::new() };
                    data.push(field + &term.as_ref().map_or("_".into(), |term| self.term(term)));
                }
                format!("{name}({})", data.join(", "))
            }
            Tl::Compare(op, a, b) => format!("({} {op} {})", self.term(a), self.term(b)),
            Tl::In(term, range) => format!("({}{})", self.term(term), self.range(*range)),
            Tl::Alive(level) | Tl::Created(level) => format!("alive(x{level})"),
            Tl::Updated(term) => format!("updated({})", self.term(term)),
            Tl::Unary(op, bounds, a) => format!("({op}{} {})", bounds.text(), self.formula(a)),
            Tl::Binary(op, bounds, a, b) => format!("({} {op}{} {})", self.formula(a), bounds.text(), self.formula(b)),
            Tl::Quantified(word, level, range, a) => {
                format!("({word} x{level}{}: {})", self.range(*range), self.formula(a))
            }
        }
    }

    pub(crate) fn range(self, range: Range) -> String {
        match range {
            Range::All | Range::Patterns => String::new(),
            Range::Kind => " in K".into(),
            Range::Integers => " in 0..2".into(),
            Range::Set => format!(" in {{{}, {}}}", self.term(&Term::Const(0)), self.term(&Term::Const(2))),
        }
    }

    fn term(self, term: &Term) -> String {
        match term {
            Term::Const(value) if self.strings => format!("\"s{value}\""),
            Term::Const(value) => value.to_string(),
            Term::Tenths(time) => tenths(*time),
            Term::Var(level) => format!("x{level}"),
            Term::N => "`n`".into(),
            Term::Field(level, field) => format!("x{level}.f{field}"),
            Term::Cell(subscript) => format!("cell[{}].v", self.term(subscript)),
            Term::PlusOne(term) => format!("{} + 1", self.term(term)),
            Term::Call(function, term) => format!("{function}({})", self.term(term)),
            Term::Aggregate(reduction, bounds, items) => format!("{reduction}{}({})", bounds.text(), self.items(items)),
        }
    }

    fn items(self, items: &Items) -> String {
        let (source, term, filter) = match items {
            Items::Duration(formula) => return self.formula(formula),
            Items::Value(term) => return self.term(term),
            Items::Occurrences(pattern, term, filter) => (self.formula(pattern), term, filter),
            Items::Instances(level, term, filter) => (format!("x{level} in K"), term, filter),
        };
        let term = term.as_ref().map_or(String::new(), |term| format!("{} for ", self.term(term)));
        match filter {
            Tl::Const(true) => term + &source,
            _ => format!("{term}{source} if {}", self.formula(filter)),
        }
    }
}

impl Bounds {
    fn text(self) -> String {
        if self == Self::default() {
            return String::new();
        }
        let [more, most] = self.plus.map(|plus| plus.map_or(String::new(), |level| format!(" + x{level} / 10")));
        let (open, close) = (if self.open[0] { '(' } else { '[' }, if self.open[1] { ')' } else { ']' });
        format!("{open}{}{more}, {}{most}{close}", tenths(self.lower), self.upper.map_or("inf".into(), tenths))
    }
}

impl std::fmt::Display for Tl {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&Style::default().formula(self))
    }
}

impl Tl {
    pub(crate) fn operands_mut(&mut self) -> Vec<&mut Tl> {
        match self {
            Tl::Unary(_, _, a) | Tl::Quantified(_, _, _, a) => vec![a],
            Tl::Binary(_, _, a, b) => vec![a, b],
            _ => Vec::new(),
        }
    }
}

pub(crate) fn unary(op: &'static str, a: Tl) -> Tl {
    Tl::Unary(op, Bounds::default(), Box::new(a))
}

pub(crate) fn binary(op: &'static str, a: Tl, b: Tl) -> Tl {
    Tl::Binary(op, Bounds::default(), Box::new(a), Box::new(b))
}
