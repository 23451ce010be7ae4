//! The definitions of instances, samples and aggregates. Each value is worked out afresh from the whole run.

use std::cmp::Ordering;

use crate::naive::Run;
use crate::tree::{Bounds, DOMAIN, Items, Term, Tl};

/// A numerator, and a denominator above 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ratio(i64, i64);

impl Ratio {
    pub(crate) fn compare(self, other: Self) -> Ordering {
        (self.0 * other.1).cmp(&(other.0 * self.1))
    }

    pub(crate) fn whole(self) -> Option<i64> {
        (self.0 % self.1 == 0).then(|| self.0 / self.1)
    }
}

impl Run<'_> {
    pub(crate) fn is_alive(&self, key: i64, at: usize) -> bool {
        self.lifetime(key, at).any(|step| self.rows[step].updates.iter().any(|update| update.key == key))
    }

    /// The steps up to `at` after the last that removed `key`.
    fn lifetime(&self, key: i64, at: usize) -> std::ops::Range<usize> {
        self.rows[..=at].iter().rposition(|row| row.removals.contains(&key)).map_or(0, |step| step + 1)..at + 1
    }

    /// The steps up to `at` that set a variable or a field, each with what it leaves there.
    fn settings(&self, term: &Term, at: usize, env: &[i64]) -> Vec<(usize, Option<i64>)> {
        let Term::Field(level, field) = *term else {
            let sets =
                |&step: &usize| self.rows[step].repeats_n || step == 0 || self.rows[step].n != self.rows[step - 1].n;
            return (0..=at).filter(sets).map(|step| (step, self.rows[step].n)).collect();
        };
        let setting = |step: usize| {
            let own = self.rows[step].updates.iter().filter(|update| update.key == env[level]);
            Some((step, own.filter_map(|update| update.fields[field]).next_back()?))
        };
        self.lifetime(env[level], at).filter_map(setting).collect()
    }

    pub(crate) fn value(&self, term: &Term, at: usize, env: &[i64]) -> Option<Ratio> {
        let whole = |value: i64| Ratio(value, 1);
        let of = |term: &Term| self.value(term, at, env);
        match term {
            Term::Const(value) => Some(whole(*value)),
            Term::Tenths(time) => Some(Ratio(*time, 10)),
            Term::Var(level) => Some(whole(env[*level])),
            Term::N => self.rows[at].n.map(whole),
            Term::Field(..) => self.settings(term, at, env).last()?.1.map(whole),
            Term::Cell(subscript) => {
                self.rows[at].cells.get(usize::try_from(of(subscript)?.whole()?).ok()?)?.map(whole)
            }
            Term::PlusOne(term) => of(term).map(|Ratio(above, below)| Ratio(above + below, below)),
            Term::Call("prev", term) => self.value(term, at.checked_sub(1)?, env),
            Term::Call("floor", term) => of(term).map(|Ratio(above, below)| whole(above.div_euclid(below))),
            Term::Call("abs", term) => of(term).map(|Ratio(above, below)| Ratio(above.abs(), below)),
            Term::Call(sampling, term) => self.sample(sampling, term, at, env),
            Term::Aggregate(reduction, bounds, items) => self.aggregate(reduction, *bounds, items, at, env),
        }
    }

    fn sample(&self, sampling: &str, term: &Term, at: usize, env: &[i64]) -> Option<Ratio> {
        let settings = self.settings(term, at, env).into_iter();
        let samples: Vec<_> = settings.filter_map(|(step, value)| Some((self.rows[step].time, value?))).collect();
        let (&(time, latest), earlier) = samples.split_last()?;
        match sampling {
            "last" => Some(Ratio(earlier.last()?.1, 1)),
            "age" => Some(Ratio(self.rows[at].time - time, 10)),
            "rate" => earlier
                .iter()
                .rfind(|(then, _)| *then < time)
                .map(|(then, value)| Ratio(10 * (latest - value), time - then)),
            _ => unreachable!("{sampling}"),
        }
    }

    fn aggregate(&self, reduction: &str, bounds: Bounds, items: &Items, at: usize, env: &[i64]) -> Option<Ratio> {
        let mut numbers = Vec::new();
        let mut add = |term: &Option<Term>, filter: &Tl, step: usize, env: &[i64]| {
            if self.holds(filter, step, env) {
                numbers.extend(term.as_ref().map_or(Some(1), |term| self.value(term, step, env)?.whole()));
            }
        };
        match items {
            Items::Occurrences(pattern, term, filter) => {
                for step in (0..=at).filter(|&step| self.within(step, at, bounds)) {
                    for event in &self.rows[step].events {
                        let mut envs = event.1.iter().map(|&datum| [env, &[datum]].concat());
                        if let Some(env) = envs.find(|env| self.matches(pattern, event, step, env)) {
                            add(term, filter, step, &env);
                        }
                    }
                }
            }
            Items::Instances(_, term, filter) => {
                for key in DOMAIN.into_iter().filter(|&key| self.is_alive(key, at)) {
                    add(term, filter, at, &[env, &[key]].concat());
                }
            }
            Items::Duration(formula) => {
                let lengths =
                    (0..at).filter(|&step| self.holds(formula, step, env)).map(|step| self.length(step, at, bounds));
                return Some(Ratio(lengths.sum(), 10));
            }
            Items::Value(term) => return self.over_time(reduction, bounds, term, at, env),
        }
        let (count, sum) = (numbers.len() as i64, numbers.iter().sum());
        match reduction {
            "count" => Some(Ratio(count, 1)),
            "sum" => Some(Ratio(sum, 1)),
            "mean" => (count > 0).then_some(Ratio(sum, count)),
            _ => extreme(reduction, numbers),
        }
    }

    /// How much of the time from `step` to the next is in the window that ends at `at`.
    fn length(&self, step: usize, at: usize, bounds: Bounds) -> i64 {
        let opens = bounds.upper.map_or(0, |upper| self.rows[at].time - upper);
        (self.rows[step + 1].time - self.rows[step].time.max(opens)).max(0)
    }

    fn over_time(&self, reduction: &str, bounds: Bounds, term: &Term, at: usize, env: &[i64]) -> Option<Ratio> {
        let values: Vec<_> = (0..=at).map(|step| self.value(term, step, env)?.whole()).collect();
        if reduction == "min" || reduction == "max" {
            let is_new = |step: usize| self.within(step, at, bounds) && (step == 0 || values[step] != values[step - 1]);
            let counts = |&step: &usize| step == at || self.length(step, at, bounds) > 0 || is_new(step);
            return extreme(reduction, (0..=at).filter(counts).filter_map(|step| values[step]).collect());
        }
        let (mut length, mut area) = (0, 0);
        for (step, value) in values[..at].iter().enumerate() {
            if let Some(value) = value {
                length += self.length(step, at, bounds);
                area += value * self.length(step, at, bounds);
            }
        }
        match (reduction, length) {
            ("integral", 0) => values[at].map(|_| Ratio(0, 1)),
            ("integral", _) => Some(Ratio(area, 10)),
            (_, 0) => values[at].map(|value| Ratio(value, 1)),
            _ => Some(Ratio(area, length)),
        }
    }
}

fn extreme(reduction: &str, numbers: Vec<i64>) -> Option<Ratio> {
    let best = if reduction == "min" { numbers.into_iter().min() } else { numbers.into_iter().max() };
    best.map(|number| Ratio(number, 1))
}
