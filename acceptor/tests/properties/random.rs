//! Seeded formulas and runs.

use fastrand::Rng;

use crate::tree::{Bounds, Items, Range, Row, Term, Tl, Update, binary, unary};

/// Which parts of the language a formula may use.
#[derive(Clone, Copy)]
pub(crate) struct Mix {
    pub props: usize,
    pub future: bool,
    /// A future operator needs an upper bound, since it is inside a past one.
    pub in_past: bool,
    pub past: bool,
    pub bounds: bool,
    pub data: bool,
    /// Data can be calculated with.
    pub numbers: bool,
    /// Open and variable bounds, bounds on `next`, `weak next`, `at end`, and a future inside the past.
    pub operators: bool,
    pub entities: bool,
    /// Also samples, ranges and subscripts.
    pub aggregates: bool,
    /// The quantified variables in scope.
    pub vars: usize,
    /// The set of those that have a kind.
    pub instances: u8,
}

pub(crate) const LTL: Mix = Mix {
    props: 2,
    future: true,
    in_past: false,
    past: false,
    bounds: false,
    data: false,
    numbers: true,
    operators: false,
    entities: false,
    aggregates: false,
    vars: 0,
    instances: 0,
};
pub(crate) const TIMED: Mix = Mix { props: 3, past: true, bounds: true, ..LTL };
pub(crate) const DATA: Mix = Mix { props: 2, data: true, ..TIMED };
pub(crate) const STRINGS: Mix = Mix { numbers: false, ..DATA };
pub(crate) const OPERATORS: Mix = Mix { operators: true, ..TIMED };
pub(crate) const ENTITIES: Mix = Mix { entities: true, ..DATA };
pub(crate) const AGGREGATES: Mix = Mix { aggregates: true, ..DATA };
pub(crate) const ALL: Mix = Mix { operators: true, entities: true, ..AGGREGATES };

impl Mix {
    /// With one more variable.
    pub(crate) fn with(self, range: Range) -> Self {
        Self { vars: self.vars + 1, instances: self.instances | u8::from(range == Range::Kind) << self.vars, ..self }
    }

    fn instance(self, rng: &mut Rng) -> Option<usize> {
        rng.choice((0..self.vars).filter(|level| self.instances >> level & 1 == 1).collect::<Vec<_>>())
    }

    pub(crate) fn range(self, rng: &mut Rng) -> Range {
        match rng.u8(..10) {
            0..=6 if self.entities => Range::Kind,
            7 if self.aggregates => pick(rng, &[Range::Integers, Range::Set]),
            _ => Range::All,
        }
    }
}

pub(crate) fn pick<T: Clone>(rng: &mut Rng, options: &[T]) -> T {
    options[rng.usize(..options.len())].clone()
}

pub(crate) fn formula(rng: &mut Rng, mix: Mix, depth: usize) -> Tl {
    if depth == 0 || rng.u8(..8) == 0 {
        return atom(rng, mix);
    }
    let mut operators = vec!["not", "and", "or", "->", "and", "or", "<->", "xor"];
    if mix.future {
        operators.extend(["next", "eventually", "always", "until", "unless", "release"]);
        operators.extend(["eventually", "always", "until", "never"]);
        operators.extend(mix.operators.then_some("weak next"));
    }
    if mix.future && !mix.in_past {
        operators.extend(["M", "leadsto"].into_iter().chain(mix.operators.then_some("at end")));
    }
    if mix.past {
        operators.extend(["previously", "once", "historically", "since", "since", "backto"]);
    }
    if mix.data && mix.vars < 3 {
        operators.extend(["exists", "forall"]);
    }
    let op = pick(rng, &operators);
    let past = ["previously", "once", "historically", "since", "backto"].contains(&op);
    let inner = Mix { future: mix.future && (!past || mix.operators), in_past: mix.in_past || past, ..mix };
    let bounds = match op {
        "not" | "and" | "or" | "->" | "<->" | "xor" | "M" | "backto" | "at end" => Bounds::default(),
        "next" | "weak next" | "previously" | "unless" if !mix.operators => Bounds::default(),
        _ if mix.bounds => bounds(rng, mix, mix.in_past && !past),
        _ => Bounds::default(),
    };
    let mut operand = || Box::new(formula(rng, inner, depth - 1));
    match op {
        "exists" | "forall" => quantified(rng, op, mix, depth),
        "not" | "next" | "weak next" | "at end" | "previously" | "eventually" | "always" | "never" | "once"
        | "historically" => Tl::Unary(op, bounds, operand()),
        _ => Tl::Binary(op, bounds, operand(), operand()),
    }
}

fn quantified(rng: &mut Rng, word: &'static str, mix: Mix, depth: usize) -> Tl {
    let mut range = mix.range(rng);
    let mut body = formula(rng, mix.with(range), depth - 1);
    if range == Range::All && mix.future && !mix.in_past && rng.u8(..3) == 0 {
        // A disjunction with a future operator in it has no guard.
        let [now, later] = ['a', 'b'].map(|name| Tl::Event(name, vec![Some(Term::Var(mix.vars))]));
        let witness =
            binary("or", binary("and", now, body), Tl::Unary("eventually", bounds(rng, TIMED, false), later.into()));
        (range, body) = (Range::Patterns, if word == "exists" { witness } else { unary("not", witness) });
    } else if range == Range::All {
        body = binary(if word == "exists" { "and" } else { "->" }, guard(rng, mix, mix.vars, mix.vars + 1), body);
    }
    Tl::Quantified(word, mix.vars, range, Box::new(body))
}

fn bounds(rng: &mut Rng, mix: Mix, needs_end: bool) -> Bounds {
    let lower = pick(rng, &[0, 0, 0, 1, 2, 3]);
    let mut bounds = match rng.u8(..6) {
        0 | 1 if !needs_end => return Bounds::default(),
        2 if !needs_end => Bounds { lower, ..Bounds::default() },
        _ => Bounds { lower, upper: Some(lower + rng.i64(0..6)), ..Bounds::default() },
    };
    if mix.operators && bounds.upper != Some(lower) {
        bounds.open = [rng.u8(..3) == 0, rng.u8(..3) == 0];
    }
    if mix.operators && mix.vars > 0 && bounds.upper.is_some() {
        bounds.plus = [8, 4].map(|odds| (rng.u8(..odds) == 0).then(|| rng.usize(..mix.vars)));
    }
    bounds
}

/// Something that gives the variable at `level` its values. `vars` are in scope.
pub(crate) fn guard(rng: &mut Rng, mix: Mix, level: usize, vars: usize) -> Tl {
    let own = Some(Term::Var(level));
    let other = (level > 0 && rng.bool()).then(|| Term::Var(rng.usize(..level)));
    match rng.u8(..11) {
        0 => Tl::Compare("==", variable(rng), Term::Var(level)),
        1 => Tl::Event('c', vec![own, other]),
        2 => Tl::Event('c', vec![other, own]),
        3 => Tl::Unary("once", bounds(rng, TIMED, false), Box::new(guard(rng, mix, level, vars))),
        4 => {
            let inner = if mix.numbers && rng.bool() { Term::PlusOne(Term::Var(vars).into()) } else { Term::Var(vars) };
            let body = binary(
                "and",
                Tl::Event('c', vec![Some(Term::Var(vars)), other]),
                Tl::Compare("==", Term::Var(level), inner),
            );
            Tl::Quantified("exists", vars, Range::All, Box::new(body))
        }
        5 => Tl::Compare("==", sampled(rng, Mix { vars: level, ..mix }), Term::Var(level)),
        _ => Tl::Event(pick(rng, &['a', 'b']), vec![own]),
    }
}

fn call(function: &'static str, term: Term) -> Term {
    Term::Call(function, Box::new(term))
}

fn variable(rng: &mut Rng) -> Term {
    pick(rng, &[Term::N, Term::N, call("prev", Term::N)])
}

/// A constant, or something of the variables in scope.
fn datum(rng: &mut Rng, mix: Mix) -> Term {
    match rng.u8(..10) {
        _ if mix.vars == 0 => Term::Const(rng.i64(0..3)),
        0 => Term::Const(rng.i64(0..3)),
        1 if mix.numbers => Term::PlusOne(Term::Var(rng.usize(..mix.vars)).into()),
        2 | 3 if mix.instances != 0 => sampled(rng, mix),
        _ => Term::Var(rng.usize(..mix.vars)),
    }
}

/// A field, or `n`.
fn sampled(rng: &mut Rng, mix: Mix) -> Term {
    mix.instance(rng).filter(|_| rng.u8(..6) > 0).map_or(Term::N, |level| Term::Field(level, rng.usize(..2)))
}

fn comparison(rng: &mut Rng) -> &'static str {
    pick(rng, &["==", "==", "!=", "<", "<=", ">="])
}

fn atom(rng: &mut Rng, mix: Mix) -> Tl {
    if let Some(level) = mix.instance(rng).filter(|_| rng.u8(..3) > 0) {
        let field = Term::Field(level, rng.usize(..2));
        let other = if rng.bool() { Term::Const(rng.i64(0..3)) } else { sampled(rng, mix) };
        return match rng.u8(..10) {
            0 => Tl::Alive(level),
            1 => Tl::Updated(Term::Var(level)),
            2 => Tl::Updated(field),
            3 => Tl::Compare(comparison(rng), call("prev", field), other),
            4 => Tl::Compare(pick(rng, &["!=", "<"]), Term::Var(level), datum(rng, mix)),
            5 | 6 if mix.aggregates => measure(rng, mix),
            _ => Tl::Compare(comparison(rng), field, other),
        };
    }
    if mix.aggregates && rng.bool() {
        return measure(rng, mix);
    }
    let argument = |rng: &mut Rng| (rng.u8(..6) > 0).then(|| datum(rng, mix));
    match rng.u8(..20) {
        0 => Tl::Const(rng.bool()),
        1..=8 if mix.data => Tl::Event(pick(rng, &['a', 'b']), vec![argument(rng)]),
        9..=12 if mix.data => Tl::Event('c', vec![argument(rng), argument(rng)]),
        13..=15 if mix.data => Tl::Compare(comparison(rng), variable(rng), datum(rng, mix)),
        _ => Tl::Prop(rng.usize(..mix.props)),
    }
}

/// A test of a sample, an element or an aggregate.
fn measure(rng: &mut Rng, mix: Mix) -> Tl {
    let (number, time) = (Term::Const(rng.i64(0..4)), Term::Tenths(rng.i64(0..6)));
    let last = Bounds { upper: (rng.u8(..4) > 0).then(|| rng.i64(0..7)), ..Bounds::default() };
    let plain = Mix { future: false, past: false, aggregates: false, ..mix };
    let over_time = |reduction, items| Term::Aggregate(reduction, last, Box::new(items));
    let (term, limit) = match rng.u8(..16) {
        0 => (call("last", sampled(rng, mix)), number),
        1 => (call("age", sampled(rng, mix)), time),
        2 => (call("abs", call("rate", sampled(rng, mix))), Term::Const(pick(rng, &[0, 5, 10]))),
        3 => {
            return Tl::In(
                if rng.bool() { Term::N } else { datum(rng, mix) },
                pick(rng, &[Range::Integers, Range::Set]),
            );
        }
        4 => (Term::Cell(if rng.u8(..4) == 0 { Term::N } else { datum(rng, mix) }.into()), number),
        5 | 6 => (over_time("duration", Items::Duration(formula(rng, plain, 1))), time),
        7 => (over_time("integral", Items::Value(sampled(rng, mix))), time),
        8 | 9 => (over_time(pick(rng, &["mean", "min", "max"]), Items::Value(sampled(rng, mix))), number),
        10..=12 if mix.entities && mix.vars < 3 => (over_instances(rng, mix), number),
        _ => (over_occurrences(rng, mix), number),
    };
    let term = if rng.u8(..8) == 0 { call("floor", term) } else { term };
    Tl::Compare(comparison(rng), term, limit)
}

fn reduction(rng: &mut Rng, term: Term) -> (&'static str, Option<Term>) {
    let reduction = pick(rng, &["count", "count", "sum", "mean", "min", "max"]);
    (reduction, (reduction != "count").then_some(term))
}

fn over_instances(rng: &mut Rng, mix: Mix) -> Term {
    let filter = match rng.u8(..4) {
        0 => Tl::Const(true),
        1 => Tl::Compare(comparison(rng), Term::Field(mix.vars, 1), datum(rng, mix)),
        _ => formula(rng, Mix { future: false, operators: false, ..mix.with(Range::Kind) }, 1),
    };
    let (reduction, term) = reduction(rng, Term::Field(mix.vars, 0));
    Term::Aggregate(reduction, Bounds::default(), Box::new(Items::Instances(mix.vars, term, filter)))
}

fn over_occurrences(rng: &mut Rng, mix: Mix) -> Term {
    let own = Term::Var(mix.vars);
    let pattern = match rng.u8(..3) {
        0 => Tl::Event(pick(rng, &['a', 'b']), vec![Some(own.clone())]),
        _ if mix.vars == 0 => Tl::Event('c', vec![rng.bool().then_some(Term::Const(1)), Some(own.clone())]),
        _ => Tl::Event('c', vec![Some(Term::Var(rng.usize(..mix.vars))), Some(own.clone())]),
    };
    let filter = match rng.u8(..6) {
        0 => Tl::Compare(comparison(rng), own.clone(), datum(rng, Mix { instances: 0, ..mix })),
        1 => pick(rng, &[Tl::Prop(0), Tl::Compare("<", Term::N, own.clone()), Tl::Event('a', vec![Some(own.clone())])]),
        2 => Tl::Unary("once", bounds(rng, TIMED, false), Box::new(Tl::Event('b', vec![Some(own.clone())]))),
        _ => Tl::Const(true),
    };
    let (reduction, term) = reduction(rng, own);
    let window = bounds(rng, Mix { vars: 0, ..mix }, false);
    Term::Aggregate(reduction, window, Box::new(Items::Occurrences(pattern, term, filter)))
}

/// Equal times are common, and values last for a while.
pub(crate) fn rows(rng: &mut Rng, mix: Mix, most: usize) -> Vec<Row> {
    let (mut row, mut rows) = (Row::default(), Vec::new());
    let churn = rng.u8(2..5);
    let value = |rng: &mut Rng| (rng.u8(..8) > 0).then(|| rng.i64(0..4));
    for _ in 0..rng.usize(1..=most) {
        row.time += pick(rng, &[0, 1, 1, 1, 2, 4]);
        row.props.iter_mut().for_each(|prop| *prop ^= rng.u8(..churn) == 0);
        row.repeats_n = rng.u8(..churn) == 0;
        if row.repeats_n {
            row.n = value(rng);
        }
        let event = |rng: &mut Rng| {
            let name = pick(rng, &['a', 'b', 'c']);
            (name, (0..1 + usize::from(name == 'c')).map(|_| rng.i64(0..3)).collect())
        };
        row.events = (0..rng.usize(..3)).map(|_| event(rng)).collect();
        if mix.aggregates && rng.bool() {
            row.cells[rng.usize(..3)] = value(rng);
        }
        if mix.entities {
            let update = |rng: &mut Rng| Update {
                key: rng.i64(0..3),
                fields: [(); 2].map(|()| (rng.u8(..3) > 0).then(|| value(rng))),
            };
            row.updates = (0..pick(rng, &[0, 0, 1, 1, 2])).map(|_| update(rng)).collect();
            // A null after a value in one step is left out, since the step would be both a sample and none.
            row.updates.dedup_by(|later, earlier| later.key == earlier.key && later.fields.contains(&Some(None)));
            row.removals = (rng.u8(..5) == 0).then(|| rng.i64(0..3)).into_iter().collect();
        }
        rows.push(row.clone());
    }
    rows
}
