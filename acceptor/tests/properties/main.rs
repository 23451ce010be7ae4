//! The monitor against the definitions, on seeded random formulas and runs.
//!
//! `FEDMON_CASES=100` runs a hundred times as many cases.

mod case;
mod fast_paths;
mod naive;
mod naive_terms;
mod random;
mod shrink;
mod tree;

use case::Case;
use fastrand::Rng;
use fedmon_acceptor::{Field, Judgement, Monitor, Options, Spec, Stamp, Step, Time, Value, Verdict};
use naive::{After, FALSE, Run, TRUE};
use random::{AGGREGATES, ALL, DATA, ENTITIES, LTL, Mix, OPERATORS, STRINGS, TIMED};
use tree::{KIND, Range, Row, Style, Tl, tenths, unary};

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
    monitor(spec, rows, Style::default(), &options(), |_, _| {}).outcome().assertions.remove(0)
}

/// A monitor that has seen `rows`. `before` is called ahead of each, with its number.
fn monitor(
    spec: &Spec,
    rows: &[Row],
    style: Style,
    options: &Options,
    mut before: impl FnMut(&mut Monitor, usize),
) -> Monitor {
    let name = |text: &str| spec.names().intern(text);
    let value = |number: i64| if style.strings { format!("s{number}").as_str().into() } else { Value::Int(number) };
    let field = |text: &str, number: Option<i64>| Field { name: Some(name(text)), value: number.map(value) };
    let mut monitor = Monitor::with_options(spec, options);
    for (number, row) in rows.iter().enumerate() {
        let index = rows[..number].iter().filter(|earlier| earlier.time == row.time).count();
        let mut step = Step::new(Stamp::new(time(row.time), index as u64));
        for (number, &truth) in row.props.iter().enumerate() {
            step.set(name(&format!("p{number}")), Some(truth.into()));
        }
        let earlier = rows[..number].last().cloned().unwrap_or_default();
        if row.repeats_n || row.n != earlier.n {
            step.set(name("n"), row.n.map(value));
        }
        for at in (0..row.cells.len()).filter(|&at| row.cells[at] != earlier.cells[at]) {
            step.set(name(&format!("cell[{at}].v")), row.cells[at].map(value));
        }
        for &key in &row.removals {
            step.emit(name("g"), [field("id", Some(key))]);
        }
        for update in &row.updates {
            let fields = (0..2).filter_map(|at| Some(field(&format!("f{at}"), update.fields[at]?)));
            step.emit(name("u"), fields.chain([field("id", Some(update.key))]));
        }
        for (event, data) in &row.events {
            let mut data: Vec<_> =
                data.iter().enumerate().map(|(at, &datum)| field(&format!("d{at}"), Some(datum))).collect();
            if style.named {
                data.push(field("other", Some(0)));
                data.reverse();
            } else {
                data.iter_mut().for_each(|datum| datum.name = None);
            }
            step.emit(name(&event.to_string()), data);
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
        let (mut formula, rows) = (random::formula(&mut rng, LTL, 3), random::rows(&mut rng, LTL, 5));
        if rng.u8(..4) == 0 {
            formula = unary("always", formula);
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

fn cases(count: u64, mix: Mix) -> impl Iterator<Item = (Case, Rng)> {
    let all = seeds(count).map(move |mut rng| (Case::new(&mut rng, mix), rng));
    let cases: Vec<_> = all.filter(|(case, _)| case.spec().is_some()).collect();
    assert!(cases.len() as u64 > count / 2, "too many formulas were refused");
    cases.into_iter()
}

/// Fails with the smallest case that `check` fails on.
fn for_all(mut cases: impl Iterator<Item = (Case, Rng)>, check: impl Fn(&Case) -> Result<(), String>) {
    if let Some((case, _)) = cases.find(|(case, _)| check(case).is_err()) {
        let smallest = shrink::shrunk(case, |case| check(case).is_err());
        panic!("{}: {smallest}", check(&smallest).unwrap_err());
    }
}

#[test]
fn bounds_and_the_past_follow_the_definitions() {
    for_all(cases(2_000, TIMED), Case::check);
}

#[test]
fn data_follows_the_definitions() {
    for_all(cases(2_000, DATA).chain(cases(700, STRINGS)), Case::check);
}

#[test]
fn open_bounds_and_a_future_inside_the_past_follow_the_definitions() {
    for_all(cases(2_000, OPERATORS).chain(cases(1_500, Mix { operators: true, ..DATA })), Case::check);
}

#[test]
fn entities_follow_the_definitions() {
    for_all(cases(2_000, ENTITIES).chain(cases(300, Mix { numbers: false, ..ENTITIES })), Case::check);
}

#[test]
fn aggregates_follow_the_definitions() {
    for_all(cases(1_500, AGGREGATES), Case::check);
}

#[test]
fn all_forms_together_follow_the_definitions() {
    for_all(cases(2_500, ALL), Case::check);
}

#[test]
fn at_end_decides_a_complete_run() {
    for_all(cases(500, OPERATORS).chain(cases(700, ALL)), Case::check_at_end);
}

#[test]
fn a_failing_case_is_shrunk() {
    let fails =
        |case: &Case| case.body.to_string().contains("updated") && case.rows.iter().any(|row| !row.removals.is_empty());
    let (large, _) = cases(200, ENTITIES)
        .find(|(case, _)| fails(case) && case.ranges == [Range::Kind] && case.rows.len() > 5)
        .unwrap();
    let Case { body, rows, more, .. } = shrink::shrunk(large, fails);
    assert!(matches!(body, Tl::Updated(_)), "{body}");
    assert_eq!((rows.len(), rows[0].events.len(), rows[0].updates.len(), more.len()), (1, 0, 0, 0));
}

#[test]
fn triggers_are_the_steps_at_which_the_left_side_holds() {
    for mut rng in seeds(500) {
        let [left, right] = [(); 2].map(|()| random::formula(&mut rng, TIMED, 2));
        let rows = random::rows(&mut rng, TIMED, 12);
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
        let (formula, rows) = (random::formula(&mut rng, Mix { props: 3, ..LTL }, 5), random::rows(&mut rng, LTL, 10));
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

fn same<T: PartialEq + std::fmt::Debug>(found: T, expected: T) -> Result<(), String> {
    if found == expected { Ok(()) } else { Err(format!("{found:?}\nis not\n{expected:?}")) }
}

#[test]
fn a_printed_formula_parses_to_itself() {
    for_all(cases(1_000, DATA).chain(cases(1_500, ALL)), |case| {
        let assertion = case.spec().unwrap().assertions()[0].clone();
        let text = format!("{KIND} assert it: {}", assertion.formula());
        let again = Spec::parse(&text).map_err(|error| format!("{text}: {error}"))?;
        if again.assertions()[0] == assertion && !assertion.english().is_empty() { Ok(()) } else { Err(text) }
    });
}

#[test]
fn the_smallest_cache_changes_nothing() {
    let mut smallest = options();
    smallest.cache_size = 0;
    for_all(cases(500, LTL).chain(cases(700, DATA)).chain(cases(700, ALL)), |case| {
        let [small, large] = [&smallest, &options()].map(|options| case.judge(options));
        same((small.verdict, small.decided_at), (large.verdict, large.decided_at))?;
        // Endless sets of bindings can be cut up in more than one way.
        let mut bindings = large.violations.iter().map(|v| &v.binding).chain(large.pending.iter().map(|p| &p.binding));
        if bindings.any(|binding| binding.len() < case.ranges.len()) { Ok(()) } else { same(&small, &large) }
    });
}

#[test]
fn promises_between_steps_change_nothing() {
    let mut options = options();
    options.scenes = true;
    options.notices = true;
    for_all(cases(600, TIMED).chain(cases(600, DATA)).chain(cases(800, ALL)), |case| {
        // An assertion that starts with `exists` is judged through its negation.
        let vars: String = (1..case.ranges.len()).map(|level| format!(", x{level}")).collect();
        let existential =
            Spec::parse(&format!("{KIND} assert it: exists x0{vars}: not {}", case.style.formula(&case.body)));
        let mut rng = Rng::with_seed(case.rows.len() as u64);
        for spec in case.spec().into_iter().chain(existential) {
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
            let mut promised = monitor(&spec, &case.rows, case.style, &options, promise);
            let mut plain = monitor(&spec, &case.rows, case.style, &options, |_, _| {});
            same(promised.outcome(), plain.outcome())?;
            same(promised.take_notices(), plain.take_notices())?;
        }
        Ok(())
    });
}

#[test]
fn the_last_promise_is_like_any_that_passes_all_deadlines() {
    let mut options = options();
    options.scenes = true;
    for_all(cases(400, TIMED).chain(cases(400, DATA)).chain(cases(400, ALL)), |case| {
        let [last, late] = [Time::MAX, Time::from(1_000_000)].map(|time| {
            let mut monitor = case.monitor(&options, |_, _| {});
            monitor.promise(time);
            monitor.outcome()
        });
        same(last.assertions[0].pending.iter().find_map(|pending| pending.deadline), None)?;
        same(last, late)
    });
}

#[test]
fn a_short_list_is_the_start_of_the_long_one() {
    let mut short = options();
    short.max_listed = 2;
    for_all(cases(1_000, DATA).chain(cases(1_000, ENTITIES)), |case| {
        let (mut whole, mut listed) = (case.judge(&options()), case.judge(&short));
        whole.violations.truncate(2);
        whole.pending.truncate(2);
        // A stretch can be followed only as far as the triggers are listed.
        let [long, cut] = [&mut whole, &mut listed].map(|judgement| std::mem::take(&mut judgement.stretches));
        same(cut.first().map(|stretch| stretch.first), long.first().map(|stretch| stretch.first))?;
        same(listed, whole)
    });
}

#[test]
fn passing_over_unaffected_assertions_changes_nothing() {
    let mut plain = options();
    plain.skip_unaffected = false;
    let all = cases(700, LTL).chain(cases(2_000, TIMED)).chain(cases(2_000, DATA));
    for (mut case, mut rng) in all.chain(cases(1_000, OPERATORS)).chain(cases(500, ALL)) {
        // Each step is followed by some in which only time passes.
        let (mut rows, mut now) = (Vec::new(), 0);
        for row in &case.rows {
            let idle = Row { events: Vec::new(), updates: Vec::new(), removals: Vec::new(), ..row.clone() };
            for repeat in 0..rng.u8(1..6) {
                now += rng.i64(0..3);
                rows.push(Row { time: now, ..if repeat == 0 { row.clone() } else { idle.clone() } });
            }
        }
        case.rows = rows;
        let look = |monitor: &mut Monitor, number: usize| match rng.u8(..8) {
            0 => monitor.promise(time(case.rows[number].time)),
            1 => drop(monitor.outcome()),
            _ => {}
        };
        assert_eq!(case.monitor(&options(), look).outcome_so_far().assertions[0], case.judge(&plain), "{case}");
    }
}
