//! The definitions of formulas, read as literally as possible. Nothing here is shared with the monitor.

use crate::naive_terms::Ratio;
use crate::tree::{Bounds, DOMAIN, Range, Row, Term, Tl};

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
        let always = |a: &[Truth], bounds| not(&self.until(&all_true(), &not(a), bounds));
        match formula {
            Tl::Unary(op, bounds, a) => {
                let (a, bounds) = (self.truths(a, env), bounds.given(env));
                match *op {
                    "not" => not(&a),
                    "next" => steps.map(|at| self.next(&a, at, bounds, FALSE)).collect(),
                    "weak next" => steps.map(|at| self.next(&a, at, bounds, TRUE)).collect(),
                    "at end" => steps
                        .map(|_| if matches!(self.after, After::Nothing) { a[a.len() - 1] } else { OPEN })
                        .collect(),
                    "previously" => steps
                        .map(|at| if at > 0 && self.within(at - 1, at, bounds) { a[at - 1] } else { FALSE })
                        .collect(),
                    "eventually" => self.until(&all_true(), &a, bounds),
                    "always" => always(&a, bounds),
                    "never" => always(&not(&a), bounds),
                    "once" => self.since(&all_true(), &a, bounds),
                    "historically" => not(&self.since(&all_true(), &not(&a), bounds)),
                    _ => unreachable!("{op}"),
                }
            }
            Tl::Binary(op, bounds, a, b) => {
                let (a, b, bounds) = (self.truths(a, env), self.truths(b, env), bounds.given(env));
                match *op {
                    "and" => and(&a, &b),
                    "or" => or(&a, &b),
                    "->" => or(&not(&a), &b),
                    "<->" => or(&and(&a, &b), &and(&not(&a), &not(&b))),
                    "xor" => or(&and(&a, &not(&b)), &and(&not(&a), &b)),
                    "leadsto" => always(&or(&not(&a), &self.until(&all_true(), &b, bounds)), Bounds::default()),
                    "until" => self.until(&a, &b, bounds),
                    "unless" => or(&self.until(&a, &b, bounds), &always(&a, bounds.starting_now())),
                    "release" => not(&self.until(&not(&a), &not(&b), bounds)),
                    "M" => self.until(&b, &and(&a, &b), bounds),
                    "since" => self.since(&a, &b, bounds),
                    "backto" => or(&self.since(&a, &b, bounds), &not(&self.since(&all_true(), &not(&a), bounds))),
                    _ => unreachable!("{op}"),
                }
            }
            Tl::Quantified(word, _, range, body) => {
                let mut whole = vec![truth(*word == "forall"); self.rows.len()];
                for value in DOMAIN {
                    let env = [env, &[value]].concat();
                    let is_in_range = |at| {
                        if *range == Range::Patterns {
                            self.is_matched(body, at, &env)
                        } else {
                            self.is_in(value, *range, at)
                        }
                    };
                    let in_range: Vec<_> = steps.clone().map(|at| truth(is_in_range(at))).collect();
                    if in_range.contains(&TRUE) {
                        let body = self.truths(body, &env);
                        whole = if *word == "forall" {
                            and(&whole, &or(&not(&in_range), &body))
                        } else {
                            or(&whole, &and(&in_range, &body))
                        };
                    }
                }
                whole
            }
            atom => steps.map(|at| truth(self.holds(atom, at, env))).collect(),
        }
    }

    /// For a formula that does not look ahead.
    pub(crate) fn holds(&self, formula: &Tl, at: usize, env: &[i64]) -> bool {
        let row = &self.rows[at];
        match formula {
            Tl::Const(truth) => *truth,
            Tl::Prop(number) => row.props[*number],
            Tl::Event(..) => row.events.iter().any(|event| self.matches(formula, event, at, env)),
            Tl::Compare(op, a, b) => {
                self.value(a, at, env).zip(self.value(b, at, env)).is_some_and(|(a, b)| match *op {
                    "==" => a.compare(b).is_eq(),
                    "!=" => a.compare(b).is_ne(),
                    "<" => a.compare(b).is_lt(),
                    "<=" => a.compare(b).is_le(),
                    ">" => a.compare(b).is_gt(),
                    ">=" => a.compare(b).is_ge(),
                    _ => unreachable!("{op}"),
                })
            }
            Tl::In(term, range) => {
                self.value(term, at, env).and_then(Ratio::whole).is_some_and(|value| self.is_in(value, *range, at))
            }
            Tl::Alive(level) => self.is_alive(env[*level], at),
            Tl::Created(level) => self.is_alive(env[*level], at) && (at == 0 || !self.is_alive(env[*level], at - 1)),
            Tl::Updated(Term::Var(level)) => row.updates.iter().any(|update| update.key == env[*level]),
            Tl::Updated(Term::Field(level, field)) => {
                row.updates.iter().any(|update| update.key == env[*level] && update.fields[*field].is_some())
            }
            Tl::Updated(term) => unreachable!("{term:?}"),
            _ => Run { rows: &self.rows[..=at], after: After::Nothing }.truths(formula, env)[at] == TRUE,
        }
    }

    /// A variable that `env` does not have matches anything.
    pub(crate) fn matches(&self, pattern: &Tl, (event, data): &(char, Vec<i64>), at: usize, env: &[i64]) -> bool {
        let Tl::Event(name, terms) = pattern else { unreachable!("{pattern}") };
        let fits = |(term, &datum): (&Option<Term>, &i64)| match term {
            Some(term) if deepest(term) <= env.len() => self.value(term, at, env).and_then(Ratio::whole) == Some(datum),
            _ => true,
        };
        event == name && terms.iter().zip(data).all(fits)
    }

    /// Whether some pattern in `formula` gives the last variable of `env` its value at this step.
    fn is_matched(&self, formula: &Tl, at: usize, env: &[i64]) -> bool {
        match formula {
            Tl::Event(_, terms) => {
                terms.iter().any(|term| matches!(term, Some(Term::Var(level)) if level + 1 == env.len()))
                    && self.holds(formula, at, env)
            }
            Tl::Unary(_, _, a) | Tl::Quantified(_, _, _, a) => self.is_matched(a, at, env),
            Tl::Binary(_, _, a, b) => self.is_matched(a, at, env) || self.is_matched(b, at, env),
            _ => false,
        }
    }

    fn is_in(&self, value: i64, range: Range, at: usize) -> bool {
        match range {
            Range::All | Range::Patterns => true,
            Range::Kind => self.is_alive(value, at),
            Range::Integers => (0..=2).contains(&value),
            Range::Set => [0, 2].contains(&value),
        }
    }

    fn next(&self, a: &[Truth], at: usize, bounds: Bounds, at_last: Truth) -> Truth {
        match self.after {
            _ if at + 1 < a.len() => truth(self.within(at, at + 1, bounds)).min(a[at + 1]),
            After::Nothing => at_last,
            After::Unknown => OPEN,
            After::Loop(start) => a[start],
        }
    }

    pub(crate) fn within(&self, earlier: usize, later: usize, bounds: Bounds) -> bool {
        // Times are whole tenths, so an open bound is a closed one a tenth further in.
        let distance = self.rows[later].time - self.rows[earlier].time;
        let [above, below] = bounds.open.map(i64::from);
        bounds == Bounds::default()
            || (bounds.lower + above <= distance && bounds.upper.is_none_or(|upper| distance <= upper - below))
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
            let in_time = self.within(at, count - 1, bounds.starting_now());
            if matches!(self.after, After::Unknown) && in_time { best.max(so_far.min(OPEN)) } else { best }
        };
        (0..count).map(from).collect()
    }

    fn since(&self, a: &[Truth], b: &[Truth], bounds: Bounds) -> Vec<Truth> {
        let witness = |earlier: usize, at: usize| {
            a[earlier + 1..=at]
                .iter()
                .fold(truth(self.within(earlier, at, bounds)).min(b[earlier]), |all, &a| all.min(a))
        };
        (0..self.rows.len()).map(|at| (0..=at).map(|earlier| witness(earlier, at)).max().unwrap()).collect()
    }
}

impl Bounds {
    fn given(self, env: &[i64]) -> Self {
        let [more, most] = self.plus.map(|plus| plus.map_or(0, |level| env[level]));
        Self { lower: self.lower + more, upper: self.upper.map(|upper| upper + most), open: self.open, plus: [None; 2] }
    }

    fn starting_now(self) -> Self {
        Self { lower: 0, open: [false, self.open[1]], ..self }
    }
}

/// How many variables a datum of a pattern needs.
fn deepest(term: &Term) -> usize {
    match term {
        Term::Var(level) | Term::Field(level, _) => level + 1,
        Term::PlusOne(term) => deepest(term),
        _ => 0,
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
