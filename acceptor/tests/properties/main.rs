//! The monitor against the definitions, on seeded random formulas and runs.
//!
//! `FEDMON_CASES=100` runs a hundred times as many cases.

mod naive;
mod random;

use std::collections::BTreeSet;

use fastrand::Rng;
use fedmon_acceptor::{Field, Judgement, Moment, Monitor, Options, Spec, Stamp, Step, Time, Value, Verdict};
use naive::{After, DOMAIN, FALSE, Row, Run, TRUE, Tl, tenths};
use random::{DATA, LTL, Mix, TIMED};

fn seeds(cases: u64) -> impl Iterator<Item = Rng> {
    let factor = std::env::var("FEDMON_CASES").map_or(1, |factor| factor.parse().unwrap());
    (0..cases * factor).map(Rng::with_seed)
}

fn spec(formula: &str) -> Spec {
    Spec::parse(&format!("assert it: {formula}")).unwrap_or_else(|error| panic!("{formula}: {error}"))
}

fn time(time: i64) -> Time {
    tenths(time).parse().unwrap()
}

fn options() -> Options {
    let mut options = Options::default();
    options.max_listed = 100_000;
    options
}

fn judge(spec: &Spec, rows: &[Row]) -> Judgement {
    judge_with(spec, rows, &options(), |_, _| {})
}

fn judge_with(spec: &Spec, rows: &[Row], options: &Options, before: impl FnMut(&mut Monitor, usize)) -> Judgement {
    monitor(spec, rows, options, before).outcome().assertions.remove(0)
}

/// A monitor that has seen `rows`. `before` is called ahead of each, with its number.
fn monitor(spec: &Spec, rows: &[Row], options: &Options, mut before: impl FnMut(&mut Monitor, usize)) -> Monitor {
    let name = |text: &str| spec.names().intern(text);
    let mut monitor = Monitor::with_options(spec, options);
    for (number, row) in rows.iter().enumerate() {
        let index = rows[..number].iter().filter(|earlier| earlier.time == row.time).count();
        let mut step = Step::new(Stamp::new(time(row.time), index as u64));
        for (number, &truth) in row.props.iter().enumerate() {
            step.set(name(&format!("p{number}")), Some(truth.into()));
        }
        step.set(name("n"), row.n.map(Value::Int));
        for (event, data) in &row.events {
            step.emit(
                name(&event.to_string()),
                data.iter().map(|&datum| Field { name: None, value: Some(datum.into()) }),
            );
        }
        before(&mut monitor, number);
        monitor.step(&step).unwrap();
    }
    monitor
}

/// Whether some short endless continuation of `rows` gives `formula` the truth `wanted`.
fn can_become(formula: &Tl, rows: &[Row], wanted: u8) -> bool {
    (1..=5).any(|length| {
        (0..1u32 << (2 * length)).any(|letters| {
            let row =
                |at: u32| Row { props: [0, 1, 0].map(|bit| letters >> (2 * at + bit) & 1 == 1), ..Row::default() };
            let all: Vec<_> = rows.iter().cloned().chain((0..length).map(row)).collect();
            (rows.len()..all.len())
                .any(|start| Run { rows: &all, after: After::Loop(start) }.truths(formula, &[])[0] == wanted)
        })
    })
}

#[test]
fn future_formulas_get_their_verdict_at_the_earliest_step() {
    for mut rng in seeds(250) {
        let (mut formula, rows) = (random::formula(&mut rng, LTL, 3), random::rows(&mut rng, 5));
        if rng.u8(..4) == 0 {
            formula = Tl::Unary("always", None, Box::new(formula));
        }
        let decide = |last: usize| match (
            can_become(&formula, &rows[..=last], TRUE),
            can_become(&formula, &rows[..=last], FALSE),
        ) {
            (false, _) => Some((Verdict::Violated, Some(last as u64))),
            (_, false) => Some((Verdict::Satisfied, Some(last as u64))),
            _ => None,
        };
        let finite = Run { rows: &rows, after: After::Nothing }.truths(&formula, &[])[0];
        let open = (if finite == TRUE { Verdict::Holds } else { Verdict::Pending }, None);
        let judgement = judge(&spec(&formula.to_string()), &rows);
        let found = (judgement.verdict, judgement.decided_at.map(|at| at.step));
        assert_eq!(found, (0..rows.len()).find_map(decide).unwrap_or(open), "{formula} on {rows:?}");
    }
}

/// `forall x0, …: [always] body`.
struct Case {
    vars: usize,
    always: bool,
    body: Tl,
    spec: Spec,
    rows: Vec<Row>,
}

impl std::fmt::Display for Case {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        writeln!(f, "{}", self.spec.assertions()[0].formula())?;
        self.rows.iter().enumerate().try_for_each(|(number, row)| writeln!(f, "{number}: {row:?}"))
    }
}

impl Case {
    /// `None` if some variable gets no values, which the language refuses.
    fn new(rng: &mut Rng, mix: Mix) -> Option<Self> {
        let vars = if mix.data { rng.usize(..3) } else { 0 };
        let depth = rng.usize(1..4);
        let mut body = random::formula(rng, Mix { vars, ..mix }, depth);
        let guards = (0..vars).flat_map(|level| (rng.u8(..4) > 0).then(|| random::guard(rng, level)));
        if let Some(premise) = guards.reduce(|a, b| random::binary("and", a, b)) {
            body = random::binary("->", premise, body);
        }
        let always = rng.u8(..3) > 0;
        let front: String = (0..vars).map(|level| format!("forall x{level}: ")).collect();
        // `and true` keeps the body's own outermost operator from being read as the assertion's.
        let text = if always {
            format!("assert it: {front}always {body}")
        } else {
            format!("assert it: {front}{body} and true")
        };
        Some(Self { vars, always, body, spec: Spec::parse(&text).ok()?, rows: random::rows(rng, 14) })
    }

    /// The steps and bindings at which the body has the truth `wanted`.
    fn instances(&self, rows: &[Row], after: After, wanted: u8) -> BTreeSet<(u64, Vec<i64>)> {
        let extend = |envs: Vec<Vec<i64>>, _| {
            envs.iter().flat_map(|env| DOMAIN.map(|value| [&env[..], &[value]].concat())).collect()
        };
        let mut found = BTreeSet::new();
        for env in (0..self.vars).fold(vec![Vec::new()], extend) {
            let truths =
                Run { rows, after }.truths(&self.body, &env).into_iter().take(if self.always { rows.len() } else { 1 });
            found.extend((0..).zip(truths).filter(|&(_, truth)| truth == wanted).map(|(step, _)| (step, env.clone())));
        }
        found
    }

    /// `None` if the binding stands for many.
    fn instance(&self, trigger: Moment, binding: &[(String, Value)]) -> Option<(u64, Vec<i64>)> {
        let value = |level| binding.iter().find(|(name, _)| *name == format!("x{level}"))?.1.to_string().parse().ok();
        Some((trigger.step, (0..self.vars).map(value).collect::<Option<_>>()?))
    }

    fn check(&self, rng: &mut Rng) {
        let judgement = judge(&self.spec, &self.rows);
        let false_at_end = self.instances(&self.rows, After::Nothing, FALSE);
        let certainly_false = self.instances(&self.rows, After::Unknown, FALSE);
        let mut longer = self.rows.clone();
        let end = self.rows.last().unwrap().time;
        longer.extend(random::rows(rng, 10).into_iter().map(|row| Row { time: row.time + end, ..row }));
        // Only through `next` can the end of a run be kinder or harsher than every endless one.
        let ends_matter = self.body.to_string().contains("next");

        match judgement.verdict {
            Verdict::Holds => assert!(false_at_end.is_empty(), "holds: {self}"),
            Verdict::Pending => assert!(!false_at_end.is_empty() && certainly_false.is_empty(), "pending: {self}"),
            Verdict::Satisfied => {
                assert!(self.instances(&longer, After::Unknown, FALSE).is_empty(), "satisfied: {self}")
            }
            Verdict::Violated => {
                assert!(ends_matter || !false_at_end.is_empty(), "violated: {self}");
                assert!(ends_matter || !self.instances(&longer, After::Nothing, FALSE).is_empty(), "violated: {self}");
                let before = &self.rows[..judgement.decided_at.unwrap().step as usize];
                assert!(before.is_empty() || self.instances(before, After::Unknown, FALSE).is_empty(), "late: {self}");
            }
            verdict => panic!("{verdict}: {self}"),
        }

        let violated: Option<BTreeSet<_>> =
            judgement.violations.iter().map(|v| self.instance(v.trigger, &v.binding)).collect();
        let pending: Option<BTreeSet<_>> =
            judgement.pending.iter().map(|p| self.instance(p.trigger, &p.binding)).collect();
        let (Some(violated), Some(pending)) = (violated, pending) else { return };
        assert!(certainly_false.is_subset(&violated), "a violation is missing from {violated:?}: {self}");
        assert!(pending.is_subset(&false_at_end), "{pending:?} are not all false: {self}");
        assert_eq!(judgement.violation_count, violated.len() as u64, "{self}");
        if judgement.verdict != Verdict::Satisfied {
            assert!(
                false_at_end.is_subset(&(&violated | &pending)),
                "{violated:?} and {pending:?} are too few: {self}"
            );
        }
        // A single one may be the conflict of several steps.
        if violated.len() > 1 {
            assert!(
                violated.is_disjoint(&self.instances(&longer, After::Unknown, TRUE)),
                "{violated:?} are too many: {self}"
            );
            assert!(ends_matter || violated.is_subset(&false_at_end), "{violated:?} are too many: {self}");
        }
    }
}

fn cases(count: u64, mix: Mix) -> impl Iterator<Item = (Case, Rng)> {
    let cases: Vec<_> = seeds(count).filter_map(|mut rng| Some((Case::new(&mut rng, mix)?, rng))).collect();
    assert!(cases.len() as u64 > count / 2, "too many formulas were refused");
    cases.into_iter()
}

#[test]
fn bounds_and_the_past_follow_the_definitions() {
    cases(3_000, TIMED).for_each(|(case, mut rng)| case.check(&mut rng));
}

#[test]
fn data_follows_the_definitions() {
    cases(3_000, DATA).for_each(|(case, mut rng)| case.check(&mut rng));
}

#[test]
fn triggers_are_the_steps_at_which_the_left_side_holds() {
    for mut rng in seeds(500) {
        let [left, right] = [(); 2].map(|()| random::formula(&mut rng, TIMED, 2));
        let rows = random::rows(&mut rng, 12);
        let held = Run { rows: &rows, after: After::Nothing }.truths(&left, &[]).iter().filter(|&&t| t == TRUE).count();
        if !left.to_string().contains("next") {
            let judgement = judge(&spec(&format!("always ({left} -> {right})")), &rows);
            assert_eq!((judgement.triggered, judgement.vacuous), (Some(held as u64), held == 0), "{left} on {rows:?}");
        }
    }
}

#[test]
fn a_formula_and_its_negation_get_opposite_verdicts() {
    for mut rng in seeds(1_500) {
        let (formula, rows) = (random::formula(&mut rng, Mix { props: 3, ..LTL }, 5), random::rows(&mut rng, 10));
        let plain = judge(&spec(&formula.to_string()), &rows);
        let negated = judge(&spec(&format!("not {formula}")), &rows);
        let opposite = match plain.verdict {
            Verdict::Violated => Verdict::Satisfied,
            Verdict::Satisfied => Verdict::Violated,
            Verdict::Holds => Verdict::Pending,
            _ => Verdict::Holds,
        };
        assert_eq!((negated.verdict, negated.decided_at), (opposite, plain.decided_at), "{formula} on {rows:?}");
    }
}

#[test]
fn a_printed_formula_parses_to_itself() {
    for (case, _) in cases(1_500, DATA) {
        let assertion = &case.spec.assertions()[0];
        assert_eq!(&spec(&assertion.formula()).assertions()[0], assertion);
    }
}

#[test]
fn the_smallest_cache_changes_nothing() {
    let mut smallest = options();
    smallest.cache_size = 0;
    for (case, _) in cases(500, LTL).chain(cases(1_000, DATA)) {
        let [small, large] =
            [&smallest, &options()].map(|options| judge_with(&case.spec, &case.rows, options, |_, _| {}));
        assert_eq!((small.verdict, small.decided_at), (large.verdict, large.decided_at), "{case}");
        // Endless sets of bindings can be cut up in more than one way.
        let mut bindings = large.violations.iter().map(|v| &v.binding).chain(large.pending.iter().map(|p| &p.binding));
        assert!(bindings.any(|binding| binding.len() < case.vars) || small == large, "{small:?}\n{large:?}\n{case}");
    }
}

#[test]
fn promises_between_steps_change_nothing() {
    let mut options = options();
    options.scenes = true;
    options.notices = true;
    for (case, mut rng) in cases(1_000, TIMED).chain(cases(1_000, DATA)) {
        // An assertion that starts with `exists` is judged through its negation.
        let body = &case.body;
        let vars: String = (1..case.vars).map(|level| format!(", x{level}")).collect();
        let existential = Spec::parse(&format!("assert it: exists x0{vars}: not {body}"));
        for spec in [case.spec.clone()].into_iter().chain(existential) {
            let promise = |monitor: &mut Monitor, number: usize| {
                let next = case.rows[number].time;
                monitor.promise(time(rng.i64(0..=next)));
                if rng.bool() {
                    monitor.promise(time(next));
                }
                if rng.u8(..8) == 0 {
                    monitor.outcome();
                }
            };
            let mut promised = monitor(&spec, &case.rows, &options, promise);
            let mut plain = monitor(&spec, &case.rows, &options, |_, _| {});
            let formula = spec.assertions()[0].formula();
            assert_eq!(promised.outcome(), plain.outcome(), "{formula} in {case}");
            assert_eq!(promised.take_notices(), plain.take_notices(), "{formula} in {case}");
        }
    }
}

#[test]
fn the_last_promise_is_like_any_that_passes_all_deadlines() {
    let mut options = options();
    options.scenes = true;
    for (case, _) in cases(500, TIMED).chain(cases(500, DATA)) {
        let [last, late] = [Time::MAX, Time::from(1_000_000)].map(|time| {
            let mut monitor = monitor(&case.spec, &case.rows, &options, |_, _| {});
            monitor.promise(time);
            monitor.outcome()
        });
        assert_eq!(last, late, "{case}");
        assert!(last.assertions[0].pending.iter().all(|pending| pending.deadline.is_none()), "{case}");
    }
}

#[test]
fn a_short_list_is_the_start_of_the_long_one() {
    let mut short = options();
    short.max_listed = 2;
    for (case, _) in cases(1_000, DATA) {
        let mut whole = judge(&case.spec, &case.rows);
        whole.violations.truncate(2);
        whole.pending.truncate(2);
        let mut listed = judge_with(&case.spec, &case.rows, &short, |_, _| {});
        // A stretch can be followed only as far as the triggers are listed.
        let [long, cut] = [&mut whole, &mut listed].map(|judgement| std::mem::take(&mut judgement.stretches));
        assert_eq!(long.first().map(|stretch| stretch.first), cut.first().map(|stretch| stretch.first), "{case}");
        assert_eq!(listed, whole, "{case}");
    }
}

#[test]
fn passing_over_unaffected_assertions_changes_nothing() {
    let mut plain = options();
    plain.skip_unaffected = false;
    for (mut case, mut rng) in cases(1_000, LTL).chain(cases(3_000, TIMED)).chain(cases(3_000, DATA)) {
        // Each step is followed by some in which only time passes.
        let (mut rows, mut now) = (Vec::new(), 0);
        for row in &case.rows {
            for repeat in 0..rng.u8(1..6) {
                now += rng.i64(0..3);
                rows.push(Row {
                    time: now,
                    events: if repeat == 0 { row.events.clone() } else { Vec::new() },
                    ..row.clone()
                });
            }
        }
        case.rows = rows;
        let look = |monitor: &mut Monitor, number: usize| match rng.u8(..8) {
            0 => monitor.promise(time(case.rows[number].time)),
            1 => drop(monitor.outcome()),
            _ => {}
        };
        assert_eq!(
            judge_with(&case.spec, &case.rows, &options(), look),
            judge_with(&case.spec, &case.rows, &plain, |_, _| {}),
            "{case}"
        );
    }
}
