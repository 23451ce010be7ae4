//! The definitions, read as literally as possible. Nothing here is shared with the monitor.

use std::fmt;

/// Every value that a run shows, then room for `+ 1`, then one that none shows.
pub(crate) const DOMAIN: [i64; 7] = [0, 1, 2, 3, 4, -1, 99];

#[derive(Clone, Debug, Default)]
pub(crate) struct Row {
    /// In tenths.
    pub time: i64,
    /// `p0`, `p1`, `p2`.
    pub props: [bool; 3],
    pub n: Option<i64>,
    /// `a(x)`, `b(x)` and `c(x, y)`.
    pub events: Vec<(char, Vec<i64>)>,
}

#[derive(Clone, Debug)]
pub(crate) enum Term {
    Const(i64),
    Var(usize),
    VarPlusOne(usize),
    N,
    PrevN,
}

pub(crate) type Bounds = Option<(i64, Option<i64>)>;

#[derive(Clone, Debug)]
pub(crate) enum Tl {
    Const(bool),
    Prop(usize),
    Event(char, Vec<Option<Term>>),
    Compare(&'static str, Term, Term),
    Unary(&'static str, Bounds, Box<Tl>),
    Binary(&'static str, Bounds, Box<Tl>, Box<Tl>),
    /// Binds the next variable.
    Quantified(&'static str, usize, Box<Tl>),
}

impl fmt::Display for Term {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Term::Const(value) => write!(f, "{value}"),
            Term::Var(level) => write!(f, "x{level}"),
            Term::VarPlusOne(level) => write!(f, "x{level} + 1"),
            Term::N => write!(f, "n"),
            Term::PrevN => write!(f, "prev(n)"),
        }
    }
}

pub(crate) fn tenths(time: i64) -> String {
    format!("{}.{}", time / 10, time % 10)
}

impl fmt::Display for Tl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let bounds = |bounds: &Bounds| match *bounds {
            Some((lower, upper)) => format!("[{}, {}]", tenths(lower), upper.map_or("inf".into(), tenths)),
            None => String::new(),
        };
        match self {
            Tl::Const(truth) => write!(f, "{truth}"),
            Tl::Prop(number) => write!(f, "p{number}"),
            Tl::Event(name, terms) => {
                let terms: Vec<_> = terms.iter().map(|t| t.as_ref().map_or("_".into(), Term::to_string)).collect();
                write!(f, "{name}({})", terms.join(", "))
            }
            Tl::Compare(op, a, b) => write!(f, "({a} {op} {b})"),
            Tl::Unary(op, window, a) => write!(f, "({op}{} {a})", bounds(window)),
            Tl::Binary(op, window, a, b) => write!(f, "({a} {op}{} {b})", bounds(window)),
            Tl::Quantified(word, level, a) => write!(f, "({word} x{level}: {a})"),
        }
    }
}

/// False, unknown and true, so that `and` is `min` and `or` is `max`.
pub(crate) type Truth = u8;
pub(crate) const FALSE: Truth = 0;
pub(crate) const OPEN: Truth = 1;
pub(crate) const TRUE: Truth = 2;

fn truth(known: bool) -> Truth {
    if known { TRUE } else { FALSE }
}

/// What comes after the last row.
#[derive(Clone, Copy)]
pub(crate) enum After {
    Nothing,
    Unknown,
    /// The rows from this one on, again and again. Only for future operators without bounds.
    Loop(usize),
}

pub(crate) struct Run<'a> {
    pub rows: &'a [Row],
    pub after: After,
}

impl Run<'_> {
    /// The formula's truth at each step.
    pub(crate) fn truths(&self, formula: &Tl, env: &[i64]) -> Vec<Truth> {
        let steps = 0..self.rows.len();
        let all_true = || vec![TRUE; self.rows.len()];
        match formula {
            Tl::Unary(op, bounds, a) => {
                let a = self.truths(a, env);
                match *op {
                    "not" => not(&a),
                    "next" => steps.map(|at| self.next(&a, at)).collect(),
                    "previously" => steps.map(|at| if at == 0 { FALSE } else { a[at - 1] }).collect(),
                    "eventually" => self.until(&all_true(), &a, *bounds),
                    "always" => not(&self.until(&all_true(), &not(&a), *bounds)),
                    "never" => not(&self.until(&all_true(), &a, *bounds)),
                    "once" => self.since(&all_true(), &a, *bounds),
                    "historically" => not(&self.since(&all_true(), &not(&a), *bounds)),
                    _ => unreachable!("{op}"),
                }
            }
            Tl::Binary(op, bounds, a, b) => {
                let (a, b) = (self.truths(a, env), self.truths(b, env));
                let always = |a: &[Truth]| not(&self.until(&all_true(), &not(a), None));
                match *op {
                    "and" => and(&a, &b),
                    "or" => or(&a, &b),
                    "->" => or(&not(&a), &b),
                    "<->" => or(&and(&a, &b), &and(&not(&a), &not(&b))),
                    "xor" => or(&and(&a, &not(&b)), &and(&not(&a), &b)),
                    "leadsto" => always(&or(&not(&a), &self.until(&all_true(), &b, *bounds))),
                    "until" => self.until(&a, &b, *bounds),
                    "unless" => or(&self.until(&a, &b, None), &always(&a)),
                    "release" => not(&self.until(&not(&a), &not(&b), *bounds)),
                    "M" => self.until(&b, &and(&a, &b), None),
                    "since" => self.since(&a, &b, *bounds),
                    "backto" => or(&self.since(&a, &b, None), &not(&self.since(&all_true(), &not(&a), None))),
                    _ => unreachable!("{op}"),
                }
            }
            Tl::Quantified(word, _, body) => {
                let each = DOMAIN.iter().map(|&value| self.truths(body, &[env, &[value]].concat()));
                each.reduce(|a, b| if *word == "forall" { and(&a, &b) } else { or(&a, &b) }).unwrap()
            }
            atom => steps.map(|at| truth(self.atom(atom, at, env))).collect(),
        }
    }

    fn atom(&self, atom: &Tl, at: usize, env: &[i64]) -> bool {
        let row = &self.rows[at];
        let value = |term: &Term| match *term {
            Term::Const(value) => Some(value),
            Term::Var(level) => Some(env[level]),
            Term::VarPlusOne(level) => Some(env[level] + 1),
            Term::N => row.n,
            Term::PrevN => self.rows[at.checked_sub(1)?].n,
        };
        match atom {
            Tl::Const(truth) => *truth,
            Tl::Prop(number) => row.props[*number],
            Tl::Event(name, terms) => row.events.iter().any(|(event, data)| {
                event == name
                    && terms.iter().zip(data).all(|(t, &datum)| t.as_ref().is_none_or(|t| value(t) == Some(datum)))
            }),
            Tl::Compare(op, a, b) => value(a).zip(value(b)).is_some_and(|(a, b)| match *op {
                "==" => a == b,
                "!=" => a != b,
                "<" => a < b,
                ">=" => a >= b,
                _ => unreachable!("{op}"),
            }),
            _ => unreachable!(),
        }
    }

    fn next(&self, a: &[Truth], at: usize) -> Truth {
        match self.after {
            _ if at + 1 < a.len() => a[at + 1],
            After::Nothing => FALSE,
            After::Unknown => OPEN,
            After::Loop(start) => a[start],
        }
    }

    fn within(&self, earlier: usize, later: usize, bounds: Bounds) -> bool {
        let distance = self.rows[later].time - self.rows[earlier].time;
        bounds.is_none_or(|(lower, upper)| lower <= distance && upper.is_none_or(|upper| distance <= upper))
    }

    fn until(&self, a: &[Truth], b: &[Truth], bounds: Bounds) -> Vec<Truth> {
        let count = self.rows.len();
        let from = |at: usize| {
            let again = if let After::Loop(start) = self.after { start..count } else { 0..0 };
            let (mut best, mut so_far) = (FALSE, TRUE);
            for later in (at..count).chain(again) {
                if self.within(at, later, bounds) {
                    best = best.max(so_far.min(b[later]));
                }
                so_far = so_far.min(a[later]);
            }
            let in_time = self.within(at, count - 1, bounds.map(|(_, upper)| (0, upper)));
            if matches!(self.after, After::Unknown) && in_time { best.max(so_far.min(OPEN)) } else { best }
        };
        (0..count).map(from).collect()
    }

    fn since(&self, a: &[Truth], b: &[Truth], bounds: Bounds) -> Vec<Truth> {
        let witness = |earlier: usize, at: usize| {
            self.within(earlier, at, bounds) && b[earlier] == TRUE && a[earlier + 1..=at].iter().all(|&a| a == TRUE)
        };
        (0..self.rows.len()).map(|at| truth((0..=at).any(|earlier| witness(earlier, at)))).collect()
    }
}

fn not(a: &[Truth]) -> Vec<Truth> {
    a.iter().map(|a| TRUE - a).collect()
}

fn and(a: &[Truth], b: &[Truth]) -> Vec<Truth> {
    a.iter().zip(b).map(|(a, b)| *a.min(b)).collect()
}

fn or(a: &[Truth], b: &[Truth]) -> Vec<Truth> {
    a.iter().zip(b).map(|(a, b)| *a.max(b)).collect()
}
