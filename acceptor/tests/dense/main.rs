//! Dense assertions against their definitions, on seeded random formulas and runs.
//!
//! `FEDMON_CASES=100` runs a hundred times as many cases.

mod naive;
mod random;

use fastrand::Rng;
use fedmon_acceptor::{Judgement, Monitor, Options, Spec, Time, Value, Verdict};
use naive::{Margin, Run, TRUE};
use random::{Atom, Bounds, Dense, KEYS, Record, Variables};

/// A key, and the first and the last point.
type Stretch = (Option<Value>, usize, usize);

struct Case {
    variables: Variables,
    window: Bounds,
    body: Dense,
    text: String,
    records: Vec<Record>,
}

fn cases(count: u64) -> impl Iterator<Item = Case> {
    let factor = std::env::var("FEDMON_CASES").map_or(1, |factor| factor.parse().unwrap());
    (0..count * factor).map(|seed| {
        let rng = &mut Rng::with_seed(seed);
        let variables = [Variables::None, Variables::None, Variables::Datum, Variables::Instance][rng.usize(0..4)];
        let window = if variables != Variables::None || rng.bool() { Bounds::ALL } else { Bounds::random(rng) };
        let depth = rng.u8(1..=4);
        let formula = Dense::random(rng, depth, variables);
        let (text, guard) = match variables {
            Variables::None => (format!("always{window} {formula}"), None),
            Variables::Datum => (format!("forall k: always (ask(id: k) -> {formula})"), Some(Atom::Ask)),
            Variables::Instance => (format!("forall k in Kind: always {formula}"), Some(Atom::Alive)),
        };
        let body = match guard {
            Some(guard) => Dense::Or(Dense::Not(Dense::Atom(guard).into()).into(), formula.into()),
            None => formula,
        };
        Case { variables, window, body, text: format!("seed {seed}: {text}"), records: random::records(rng) }
    })
}

impl Case {
    /// With `promises`, time also passes before each step.
    fn monitor(&self, records: &[Record], promises: bool) -> Monitor {
        let formula = self.text.split_once(": ").unwrap().1;
        let spec = Spec::parse(&format!("entity Kind = pos by id until gone assert dense it: {formula}"));
        let spec = spec.unwrap_or_else(|error| panic!("{}: {error}", self.text));
        let mut options = Options::default();
        (options.max_listed, options.scenes) = (1_000, promises && records.len() < 8);
        let mut monitor = Monitor::with_options(&spec, &options);
        for (index, record) in records.iter().enumerate() {
            for earlier in [3, 1, 0].into_iter().filter(|_| promises) {
                monitor.promise(Time::from_nanos((2 * record.time as i128 - earlier) * 500_000_000).unwrap());
            }
            monitor.step(&record.step(index, spec.names())).unwrap();
        }
        monitor
    }

    fn runs(&self, points: usize) -> impl Iterator<Item = Run<'_>> {
        (0..if self.variables == Variables::None { 1 } else { KEYS }).map(move |key| Run {
            records: &self.records,
            points,
            key,
        })
    }

    fn last_point(&self) -> usize {
        2 * self.records.last().unwrap().time
    }

    fn margin(&self) -> Margin {
        let of_run = |run: Run| {
            let margins = run.margins(&self.body, None);
            run.window(self.window).map(|at| margins[at]).fold(TRUE, naive::min)
        };
        self.runs(self.last_point() + 1).map(of_run).fold(TRUE, naive::min)
    }

    /// Where the body is false whatever comes after the first `points`.
    fn certain_violations(&self, points: usize) -> Vec<Stretch> {
        let mut found: Vec<Stretch> = Vec::new();
        for run in self.runs(points) {
            let (at_best, key) =
                (run.margins(&self.body, Some(true)), (self.variables != Variables::None).then(|| run.key.into()));
            for at in run.window(self.window).filter(|&at| !at_best[at].1) {
                match found.last_mut() {
                    Some((own, _, last)) if *own == key && *last + 1 == at => *last = at,
                    _ => found.push((key.clone(), at, at)),
                }
            }
        }
        found
    }
}

fn stretches(judgement: &Judgement) -> Vec<Stretch> {
    let point = |time: Time| (2.0 * time.to_f64()) as usize;
    let stretch = |violation: &fedmon_acceptor::Violation| {
        let period = violation.period.unwrap();
        let key = violation.binding.first().map(|(_, key)| key.clone());
        (key, point(period.from) + usize::from(period.is_open[0]), point(period.to) - usize::from(period.is_open[1]))
    };
    let mut all: Vec<_> = judgement.violations.iter().map(stretch).collect();
    all.sort();
    all
}

#[test]
fn the_margin_is_that_of_the_definitions_and_its_sign_agrees_with_the_verdict() {
    for case in cases(1_500) {
        let judgement = case.monitor(&case.records, false).outcome().assertions.remove(0);
        let ((margin, is_true), robustness) = (case.margin(), judgement.robustness.unwrap().value);
        assert_eq!(robustness, margin, "{}\n{:?}", case.text, case.records);
        let passes = matches!(judgement.verdict, Verdict::Holds | Verdict::Satisfied);
        assert!(passes == is_true && (passes == (robustness > 0.0) || robustness == 0.0), "{}", case.text);
    }
}

#[test]
fn violations_are_the_stretches_that_are_certain_and_the_first_is_told_at_once() {
    for case in cases(1_000) {
        let mut monitor = case.monitor(&case.records, false);
        let judgement = monitor.outcome_so_far().assertions.remove(0);
        let expected = case.certain_violations(case.last_point());
        assert_eq!(stretches(&judgement), expected, "{}\n{:?}", case.text, case.records);
        assert_eq!(judgement.violation_count, expected.len() as u64, "{}", case.text);
        if let (Verdict::Violated, Some(at)) = (judgement.verdict, judgement.decided_at) {
            let is_certain = |step: u64| !case.certain_violations(2 * case.records[step as usize].time).is_empty();
            assert!(is_certain(at.step) && !is_certain(at.step - 1), "{} at {at:?}\n{:?}", case.text, case.records);
        }
    }
}

#[test]
fn neither_a_step_that_changes_nothing_nor_a_promise_changes_a_result() {
    for case in cases(700) {
        let mut padded = Vec::new();
        for pair in case.records.windows(2) {
            padded.push(pair[0]);
            padded.extend((pair[0].time..=pair[1].time).map(|time| Record { time, x: pair[0].x, ..Record::default() }));
        }
        padded.extend(case.records.last());
        let result = |records: &[Record], promises| {
            let judgement = case.monitor(records, promises).outcome().assertions.remove(0);
            let margin = judgement.robustness.as_ref().unwrap().value;
            ((judgement.verdict, margin, judgement.triggered, stretches(&judgement)), judgement.decided_at)
        };
        let plain = result(&case.records, false);
        assert_eq!(result(&padded, false).0, plain.0, "{}", case.text);
        assert_eq!(result(&case.records, true), plain, "{}", case.text);
    }
}
