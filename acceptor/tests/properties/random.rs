//! Seeded formulas and runs.

use fastrand::Rng;

use crate::naive::{Bounds, Row, Term, Tl};

/// Which parts of the language a formula may use.
#[derive(Clone, Copy)]
pub(crate) struct Mix {
    pub props: usize,
    pub future: bool,
    pub past: bool,
    pub bounds: bool,
    pub data: bool,
    /// The quantified variables in scope.
    pub vars: usize,
}

pub(crate) const LTL: Mix = Mix { props: 2, future: true, past: false, bounds: false, data: false, vars: 0 };
pub(crate) const TIMED: Mix = Mix { props: 3, past: true, bounds: true, ..LTL };
pub(crate) const DATA: Mix = Mix { props: 2, data: true, ..TIMED };

pub(crate) fn pick<T: Copy>(rng: &mut Rng, options: &[T]) -> T {
    options[rng.usize(..options.len())]
}

pub(crate) fn formula(rng: &mut Rng, mix: Mix, depth: usize) -> Tl {
    if depth == 0 || rng.u8(..8) == 0 {
        return atom(rng, mix);
    }
    let mut operators = vec!["not", "and", "or", "->", "and", "or", "<->", "xor"];
    if mix.future {
        operators.extend(["next", "eventually", "always", "until", "unless", "release", "M"]);
        operators.extend(["eventually", "always", "until", "never", "leadsto"]);
    }
    if mix.past {
        operators.extend(["previously", "once", "historically", "since", "since", "backto"]);
    }
    if mix.data && mix.vars < 3 {
        operators.extend(["exists", "forall"]);
    }
    let op = pick(rng, &operators);
    let past = ["previously", "once", "historically", "since", "backto"].contains(&op);
    let inner = Mix { future: mix.future && !past, ..mix };
    let takes_bounds =
        !["not", "next", "previously", "unless", "M", "backto", "and", "or", "->", "<->", "xor"].contains(&op);
    let bounds = if mix.bounds && takes_bounds { bounds(rng) } else { None };
    match op {
        "exists" | "forall" => {
            let body = formula(rng, Mix { vars: mix.vars + 1, ..mix }, depth - 1);
            let connective = if op == "exists" { "and" } else { "->" };
            Tl::Quantified(op, mix.vars, Box::new(binary(connective, guard(rng, mix.vars), body)))
        }
        "not" | "next" | "previously" | "eventually" | "always" | "never" | "once" | "historically" => {
            Tl::Unary(op, bounds, Box::new(formula(rng, inner, depth - 1)))
        }
        _ => Tl::Binary(op, bounds, Box::new(formula(rng, inner, depth - 1)), Box::new(formula(rng, inner, depth - 1))),
    }
}

pub(crate) fn binary(op: &'static str, a: Tl, b: Tl) -> Tl {
    Tl::Binary(op, None, Box::new(a), Box::new(b))
}

pub(crate) fn bounds(rng: &mut Rng) -> Bounds {
    let lower = pick(rng, &[0, 0, 0, 1, 2, 3]);
    match rng.u8(..6) {
        0 | 1 => None,
        2 => Some((lower, None)),
        _ => Some((lower, Some(lower + rng.i64(0..6)))),
    }
}

/// Something that gives the variable at `level` its values.
pub(crate) fn guard(rng: &mut Rng, level: usize) -> Tl {
    let own = Some(Term::Var(level));
    let other = (level > 0 && rng.bool()).then(|| Term::Var(rng.usize(..level)));
    match rng.u8(..9) {
        0 => Tl::Compare("==", pick(rng, &[&Term::N, &Term::PrevN]).clone(), Term::Var(level)),
        1 => Tl::Event('c', vec![own, other]),
        2 => Tl::Event('c', vec![other, own]),
        3 => Tl::Unary("once", bounds(rng), Box::new(guard(rng, level))),
        _ => Tl::Event(pick(rng, &['a', 'b']), vec![own]),
    }
}

fn atom(rng: &mut Rng, mix: Mix) -> Tl {
    let term = |rng: &mut Rng| match rng.u8(..10) {
        _ if mix.vars == 0 => Term::Const(rng.i64(0..3)),
        0 => Term::Const(rng.i64(0..3)),
        1 => Term::VarPlusOne(rng.usize(..mix.vars)),
        _ => Term::Var(rng.usize(..mix.vars)),
    };
    let argument = |rng: &mut Rng| (rng.u8(..6) > 0).then(|| term(rng));
    match rng.u8(..20) {
        0 => Tl::Const(rng.bool()),
        1..=8 if mix.data => Tl::Event(pick(rng, &['a', 'b']), vec![argument(rng)]),
        9..=12 if mix.data => Tl::Event('c', vec![argument(rng), argument(rng)]),
        13..=15 if mix.data => {
            let left = pick(rng, &[&Term::N, &Term::N, &Term::PrevN]).clone();
            Tl::Compare(pick(rng, &["==", "==", "!=", "<", ">="]), left, term(rng))
        }
        _ => Tl::Prop(rng.usize(..mix.props)),
    }
}

/// Equal times are common, and values last for a while.
pub(crate) fn rows(rng: &mut Rng, most: usize) -> Vec<Row> {
    let mut row = Row::default();
    let churn = rng.u8(2..5);
    let next = |rng: &mut Rng| {
        row.time += pick(rng, &[0, 1, 1, 1, 2, 4]);
        row.props.iter_mut().for_each(|prop| *prop ^= rng.u8(..churn) == 0);
        if rng.u8(..churn) == 0 {
            row.n = (rng.u8(..8) > 0).then(|| rng.i64(0..4));
        }
        let event = |rng: &mut Rng| {
            let name = pick(rng, &['a', 'b', 'c']);
            (name, (0..1 + usize::from(name == 'c')).map(|_| rng.i64(0..3)).collect())
        };
        row.events = (0..rng.usize(..3)).map(|_| event(rng)).collect();
        row.clone()
    };
    let mut next = next;
    (0..rng.usize(1..=most)).map(|_| next(rng)).collect()
}
