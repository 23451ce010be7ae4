//! Random dense formulas and runs.

use std::fmt::{self, Display};

use fastrand::Rng;
use fedmon_acceptor::{Field, Names, Stamp, Step};

pub(crate) const KEYS: i64 = 14;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Bounds {
    pub(crate) lower: usize,
    pub(crate) upper: Option<usize>,
    pub(crate) open: [bool; 2],
}

#[derive(Clone, Copy)]
pub(crate) enum Atom {
    XAbove(i64),
    YAtMost(i64),
    Flag,
    Go,
    Goes(Bounds),
    Ask,
    Reply,
    Alive,
    FieldAbove(i64),
}

pub(crate) enum Dense {
    Atom(Atom),
    Not(Box<Dense>),
    Or(Box<Dense>, Box<Dense>),
    /// `until` or `since`, and without `hold`, `eventually` or `once`.
    Till {
        is_past: bool,
        bounds: Bounds,
        hold: Option<Box<Dense>>,
        goal: Box<Dense>,
    },
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Variables {
    None,
    Datum,
    Instance,
}

#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Record {
    pub(crate) time: usize,
    pub(crate) x: Option<i64>,
    pub(crate) y: Option<i64>,
    pub(crate) flag: Option<bool>,
    pub(crate) go: bool,
    pub(crate) ask: Option<i64>,
    pub(crate) reply: Option<i64>,
    pub(crate) pos: Option<(i64, i64)>,
    pub(crate) gone: Option<i64>,
}

impl Bounds {
    pub(crate) const ALL: Self = Self { lower: 0, upper: None, open: [false; 2] };

    pub(crate) fn random(rng: &mut Rng) -> Self {
        let lower = if rng.bool() { 0 } else { rng.usize(0..5) };
        let upper = (rng.u8(0..4) > 0).then(|| lower + rng.usize(0..9));
        let open = [rng.u8(0..3) == 0, upper.is_some() && rng.u8(0..3) == 0];
        Self { lower, upper, open: if upper == Some(lower) { [false; 2] } else { open } }
    }
}

impl Display for Bounds {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let upper = self.upper.map_or("inf".into(), |upper| upper.to_string());
        write!(
            f,
            "{}{}, {upper}{}",
            if self.open[0] { '(' } else { '[' },
            self.lower,
            if self.open[1] { ')' } else { ']' }
        )
    }
}

impl Dense {
    pub(crate) fn random(rng: &mut Rng, depth: u8, variables: Variables) -> Self {
        let (choice, limit) = (if depth == 0 { 0 } else { rng.u8(0..9) }, rng.i64(0..6));
        if choice == 0 {
            return Self::Atom(match (rng.u8(0..12), variables) {
                (0..3, Variables::Datum) => Atom::Reply,
                (3, Variables::Datum) => Atom::Ask,
                (0..3, Variables::Instance) => Atom::FieldAbove(limit),
                (3, Variables::Instance) => Atom::Alive,
                (4, _) => Atom::Flag,
                (5 | 6, _) => Atom::Go,
                (7, _) => Atom::Goes(Bounds::random(rng)),
                (0 | 8 | 9, _) => Atom::YAtMost(limit),
                _ => Atom::XAbove(limit),
            });
        }
        let (is_past, bounds) = (rng.u8(0..5) < 2, Bounds::random(rng));
        let mut operand = || {
            let operand = Box::new(Self::random(rng, depth - 1, variables));
            if rng.bool() { Box::new(Self::Not(operand)) } else { operand }
        };
        match choice {
            1..=3 => Self::Or(operand(), operand()),
            4..=6 => Self::Till { is_past, bounds, hold: None, goal: operand() },
            _ => Self::Till { is_past, bounds, hold: Some(operand()), goal: operand() },
        }
    }
}

impl Display for Dense {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Atom(Atom::XAbove(limit)) => write!(f, "(x > {limit})"),
            Self::Atom(Atom::YAtMost(limit)) => write!(f, "(y <= {limit})"),
            Self::Atom(Atom::Flag) => write!(f, "flag"),
            Self::Atom(Atom::Go) => write!(f, "go"),
            Self::Atom(Atom::Goes(bounds)) => write!(f, "(count{bounds}(go) > 0)"),
            Self::Atom(Atom::Ask) => write!(f, "ask(id: k)"),
            Self::Atom(Atom::Reply) => write!(f, "reply(id: k)"),
            Self::Atom(Atom::Alive) => write!(f, "alive(k)"),
            Self::Atom(Atom::FieldAbove(limit)) => write!(f, "(k.v > {limit})"),
            Self::Not(operand) => write!(f, "(not {operand})"),
            Self::Or(a, b) => write!(f, "({a} or {b})"),
            Self::Till { is_past, bounds, hold: None, goal } => {
                write!(f, "({}{bounds} {goal})", if *is_past { "once" } else { "eventually" })
            }
            Self::Till { is_past, bounds, hold: Some(hold), goal } => {
                write!(f, "({hold} {}{bounds} {goal})", if *is_past { "since" } else { "until" })
            }
        }
    }
}

/// It starts at time 0. In some runs most records change nothing.
pub(crate) fn records(rng: &mut Rng) -> Vec<Record> {
    let (mut time, rarity) = (0, [2, 3, 12][rng.usize(0..3)]);
    let record = |at: usize| {
        time += if at == 0 { 0 } else { [0, 1, 1, 1, 1, 2, 5][rng.usize(0..7)] };
        let mut some = |limit: i64| (rng.u8(0..rarity) == 0).then(|| rng.i64(0..limit));
        let (x, y, flag, go) = (some(6), some(6), some(2).map(|one| one == 1), some(2) == Some(1));
        let (ask, reply, pos, gone) = (some(KEYS), some(KEYS), some(KEYS).zip(some(6)), some(KEYS));
        Record { time, x, y, flag, go, ask, reply, pos, gone }
    };
    let mut all: Vec<_> = (0..45).map(record).collect();
    all.truncate(rng.usize(1..=45));
    all
}

impl Record {
    pub(crate) fn step(&self, index: usize, names: &Names) -> Step {
        let mut step = Step::new(Stamp::new((self.time as i64).into(), index as u64));
        let field = |name, value: i64| Field { name: Some(names.intern(name)), value: Some(value.into()) };
        for (name, value) in
            [("x", self.x.map(Into::into)), ("y", self.y.map(Into::into)), ("flag", self.flag.map(Into::into))]
        {
            value.into_iter().for_each(|value| step.set(names.intern(name), Some(value)));
        }
        if self.go {
            step.emit(names.intern("go"), []);
        }
        for (event, key) in [("ask", self.ask), ("reply", self.reply), ("gone", self.gone)] {
            key.into_iter().for_each(|key| step.emit(names.intern(event), [field("id", key)]));
        }
        if let Some((key, value)) = self.pos {
            step.emit(names.intern("pos"), [field("id", key), field("v", value)]);
        }
        step
    }
}
