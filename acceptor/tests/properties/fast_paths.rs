//! Each index and shortcut beside the plain way.

use fastrand::Rng;
use fedmon_acceptor::internal::{Motion, distance};
use fedmon_acceptor::{Field, Judgement, Monitor, Options, Spec, Stamp, Step, Value, Verdict};

use crate::case::Case;
use crate::random::{self, ALL, DATA, ENTITIES, LTL, Mix, OPERATORS, TIMED, pick};
use crate::tree::{Bounds, KIND, Range, Style, Term, Tl, binary};
use crate::{cases, for_all, monitor, options, same, seeds, time};

fn indexing_from(size: usize) -> Options {
    let mut options = options();
    options.index_from = size;
    options
}

/// All but the explanations.
fn facts(own: &Judgement) -> impl PartialEq + std::fmt::Debug + use<> {
    let violations: Vec<_> = own.violations.iter().map(|v| (v.trigger, v.detected, v.binding.clone())).collect();
    let pending: Vec<_> = own.pending.iter().map(|pending| (pending.trigger, pending.binding.clone())).collect();
    (own.verdict, own.decided_at, own.triggered, own.violation_count, violations, own.pending_count, pending)
}

fn has_endless_binding(own: &Judgement, case: &Case) -> bool {
    let mut bindings = own.violations.iter().map(|v| &v.binding).chain(own.pending.iter().map(|p| &p.binding));
    bindings.any(|binding| binding.len() < case.ranges.len())
}

/// With promises, and with the fast paths taken from the start and from midway.
fn is_alike(case: &Case) -> Result<(), String> {
    let judge = |size| {
        let promise = |monitor: &mut Monitor, number: usize| monitor.promise(time((case.rows[number].time - 1).max(0)));
        let mut monitor = case.monitor(&indexing_from(size), promise);
        monitor.promise(time(case.rows[case.rows.len() - 1].time + case.rows.len() as i64 % 4));
        monitor.outcome().assertions.remove(0)
    };
    let plain = judge(usize::MAX);
    for fast in [0, 2, 7].map(judge) {
        same((fast.verdict, fast.decided_at), (plain.verdict, plain.decided_at))?;
        if !has_endless_binding(&plain, case) {
            same(facts(&fast), facts(&plain))?;
        }
    }
    Ok(())
}

fn shaped(count: u64, mix: Mix, shape: impl Fn(&mut Rng) -> (usize, Tl)) -> impl Iterator<Item = (Case, Rng)> {
    let case = move |mut rng: Rng| {
        let ((vars, body), rows) = (shape(&mut rng), random::rows(&mut rng, mix, 40));
        let (ranges, always) = (vec![Range::All; vars], rng.u8(..5) > 0);
        (Case { ranges, always, body, style: Style::default(), rows, more: Vec::new() }, rng)
    };
    let all: Vec<_> = seeds(count).map(case).filter(|(case, _)| case.spec().is_some()).collect();
    assert!(all.len() as u64 > count / 2, "too many formulas were refused");
    all.into_iter()
}

#[test]
fn no_fast_path_changes_a_result() {
    for_all(cases(500, LTL).chain(cases(1_000, DATA)).chain(cases(700, ALL)), is_alike);
}

#[test]
fn sliding_windows_find_what_the_automaton_does() {
    let nested = |rng: &mut Rng| {
        let mix = Mix { past: rng.u8(..4) == 0, ..pick(rng, &[TIMED, OPERATORS]) };
        let mut window = || Bounds { lower: rng.i64(0..4), upper: Some(rng.i64(4..9)), ..Bounds::default() };
        let (outer, inner) = (window(), window());
        let inner = Tl::Unary(pick(rng, &["always", "eventually"]), inner, random::formula(rng, mix, 1).into());
        let inner = binary(pick(rng, &["and", "or", "->", "until"]), random::formula(rng, mix, 1), inner);
        let (other, outer) = (random::formula(rng, mix, 1).into(), pick(rng, &[outer, outer, Bounds::default()]));
        let operator = pick(rng, &["until", "release", "unless"]);
        let body = if rng.bool() {
            Tl::Binary(operator, outer, other, inner.into())
        } else {
            Tl::Binary(operator, outer, inner.into(), other)
        };
        (0, if rng.bool() { binary("->", random::formula(rng, mix, 1), body) } else { body })
    };
    for_all(shaped(1_500, TIMED, nested), is_alike);
}

#[test]
fn queued_deadlines_are_those_of_the_automaton_whenever_a_result_is_taken() {
    let response = |rng: &mut Rng| {
        let window = Bounds { lower: rng.i64(0..4), upper: Some(rng.i64(4..30)), ..Bounds::default() };
        let (vars, [one, other]) = (rng.usize(..3), [0, 1].map(|level| Some(Term::Var(level))));
        let present = |rng: &mut Rng| random::formula(rng, Mix { future: false, ..TIMED }, 1);
        let (premise, response) = match vars {
            0 => (present(rng), present(rng)),
            1 => (
                binary("and", Tl::Event('a', vec![one.clone()]), Tl::Prop(0)),
                Tl::Event(pick(rng, &['a', 'b']), vec![one]),
            ),
            _ => (Tl::Event('c', vec![one.clone(), other.clone()]), Tl::Event('c', vec![other, one])),
        };
        (vars, binary("->", premise, Tl::Unary("eventually", window, response.into())))
    };
    for_all(shaped(900, ALL, response), |case| {
        let judge = |size, every: usize| {
            let look =
                |monitor: &mut Monitor, number: usize| drop((number % every == every - 1).then(|| monitor.outcome()));
            case.monitor(&indexing_from(size), look).outcome()
        };
        let plain = judge(usize::MAX, usize::MAX);
        [3, 11, usize::MAX].into_iter().try_for_each(|every| same(judge(64, every), plain.clone()))?;
        is_alike(case)
    });
}

#[test]
fn queued_deadlines_and_counts_of_instances_are_those_of_the_plain_search() {
    for mut rng in seeds(200) {
        let (lower, upper) = (rng.i64(0..3), rng.i64(3..20));
        let text = format!(
            "{KIND} assert beats: forall p in K: always (updated(p) and p.x > 0 -> eventually[0.{lower}, {}] updated(p))
             assert low: forall p in K: never (updated(p) and p.x > 2)",
            crate::tree::tenths(upper)
        );
        let (spec, mut now) = (Spec::parse(&text).unwrap(), 0);
        let mut monitors = [usize::MAX, 64].map(|size| Monitor::with_options(&spec, &indexing_from(size)));
        for index in 0..150 {
            now += rng.i64(0..3);
            let mut step = Step::new(Stamp::new(time(now), index));
            for _ in 0..rng.usize(..3) {
                let field =
                    |name, value| Field { name: Some(spec.names().intern(name)), value: Some(Value::Int(value)) };
                let event = spec.names().intern(if rng.u8(..8) == 0 { "g" } else { "u" });
                step.emit(event, [field("id", rng.i64(0..6)), field("x", rng.i64(0..4))]);
            }
            monitors.iter_mut().for_each(|monitor| monitor.step(&step).unwrap());
        }
        let [plain, fast] = monitors.map(|mut monitor| monitor.outcome());
        assert!(plain.assertions[1].violation_count > 0 && fast == plain, "{text}\n{fast:?}\n{plain:?}");
    }
}

#[test]
fn wide_junctions_follow_the_definitions() {
    let wide = |rng: &mut Rng| {
        let (junction, mix) = (pick(rng, &["and", "or"]), Mix { props: 3, ..pick(rng, &[LTL, TIMED]) });
        let part =
            |_| Tl::Unary(pick(rng, &["always", "eventually"]), Bounds::default(), random::formula(rng, mix, 1).into());
        (0, (0..5).map(part).reduce(|a, b| binary(junction, a, b)).unwrap())
    };
    for_all(shaped(200, TIMED, wide), |case| case.check().and_then(|()| is_alike(case)));
}

#[test]
fn joins_in_the_past_follow_the_definitions() {
    fn pair(rng: &mut Rng) -> Tl {
        Tl::Event('c', [(); 2].map(|()| Some(Term::Var(rng.usize(..3)))).into())
    }
    fn table(rng: &mut Rng, depth: usize) -> Tl {
        let goal = if depth > 0 && rng.bool() { binary("and", pair(rng), table(rng, depth - 1)) } else { pair(rng) };
        let end = Tl::Unary("not", Bounds::default(), Tl::Event('b', vec![Some(Term::Var(rng.usize(..3)))]).into());
        match rng.u8(..3) {
            0 => Tl::Unary("once", Bounds { upper: rng.bool().then_some(6), ..Bounds::default() }, goal.into()),
            1 => Tl::Unary("previously", Bounds::default(), Tl::Unary("once", Bounds::default(), goal.into()).into()),
            _ => binary("since", end, goal),
        }
    }
    let join = |rng: &mut Rng| {
        let start = Tl::Event('a', vec![Some(Term::Var(rng.usize(..3)))]);
        let all = (0..3).fold(start, |all, _| binary("and", all, table(rng, 2)));
        (3, if rng.bool() { Tl::Unary("not", Bounds::default(), all.into()) } else { binary("->", all, table(rng, 1)) })
    };
    for_all(shaped(120, DATA, join), |case| case.check().and_then(|()| is_alike(case)));
}

#[test]
fn joins_with_no_event_and_witnesses_in_the_past_follow_the_definitions() {
    let var = |level| Some(Term::Var(level));
    let table = |rng: &mut Rng, first| {
        let goal = if rng.bool() { Tl::Event('c', vec![var(first), var(1)]) } else { Tl::Event('a', vec![var(first)]) };
        let end = Tl::Unary("not", Bounds::default(), Tl::Event('b', vec![var(first)]).into());
        let window = Bounds { upper: rng.bool().then_some(6), ..Bounds::default() };
        if rng.bool() {
            Tl::Unary("once", window, goal.into())
        } else {
            Tl::Binary("since", window, end.into(), goal.into())
        }
    };
    let join = |rng: &mut Rng| {
        let both = binary("and", table(rng, 0), table(rng, 1));
        let test = Tl::Compare(pick(rng, &["==", "<"]), Term::Var(0), Term::Var(1));
        let (other, window) = (table(rng, 0), Bounds { lower: rng.i64(0..2), upper: Some(9), ..Bounds::default() });
        let witness = binary("and", Tl::Event('b', vec![var(1)]), test.clone());
        let once = Tl::Unary("once", window, Tl::Quantified("exists", 1, Range::All, witness.into()).into());
        match rng.u8(..4) {
            0 => (1, binary("->", Tl::Event('a', vec![var(0)]), once)),
            _ => (2, binary("->", both, pick(rng, &[test, other, Tl::Prop(0)]))),
        }
    };
    for_all(shaped(500, DATA, join), Case::check);
}

#[test]
fn fields_in_the_past_follow_the_definitions() {
    let held = |rng: &mut Rng| {
        let mut test = || {
            let other = pick(rng, &[Term::Const(0), Term::Const(1), Term::N]);
            let field = Term::Field(0, rng.usize(..2));
            let field = if rng.u8(..5) == 0 { Term::Call("prev", field.into()) } else { field };
            let test = Tl::Compare(pick(rng, &["<", ">", "=="]), field, other);
            if rng.bool() { Tl::Unary("not", Bounds::default(), test.into()) } else { test }
        };
        let (hold, goal) = (test().into(), test().into());
        let window = Bounds { upper: (rng.u8(..4) > 0).then(|| rng.i64(0..9)), ..Bounds::default() };
        match rng.u8(..3) {
            0 => Tl::Binary("since", window, hold, goal),
            _ => Tl::Unary(pick(rng, &["once", "historically"]), window, goal),
        }
    };
    let case = |mut rng: Rng| {
        let (body, rows) = (held(&mut rng), random::rows(&mut rng, ENTITIES, 40));
        (Case { ranges: vec![Range::Kind], always: true, body, style: Style::default(), rows, more: Vec::new() }, rng)
    };
    for_all(seeds(600).map(case), Case::check);
}

#[test]
fn an_ordered_index_finds_the_bindings_that_a_value_passes() {
    let compared = |rng: &mut Rng| {
        let mut test = || {
            let key = pick(rng, &[Term::Var(0), Term::PlusOne(Term::Var(0).into())]);
            let (op, other) =
                (pick(rng, &["<", "<=", ">", ">=", "!="]), pick(rng, &[Term::N, Term::Call("prev", Term::N.into())]));
            if rng.bool() { Tl::Compare(op, key, other) } else { Tl::Compare(op, other, key) }
        };
        let (left, right) = (binary("or", test(), Tl::Prop(0)), binary("and", test(), Tl::Prop(1)));
        (
            1,
            binary(
                "->",
                Tl::Event('a', vec![Some(Term::Var(0))]),
                binary(pick(rng, &["until", "release"]), left, right),
            ),
        )
    };
    for_all(shaped(500, DATA, compared), is_alike);
}

#[test]
fn ordered_indexes_find_the_bindings_that_an_events_datum_passes() {
    let compared = |rng: &mut Rng| {
        let event = |name, level| Tl::Event(name, vec![Some(Term::Var(level))]);
        let unary = |name, body: Tl| Tl::Unary(name, Bounds::default(), body.into());
        let (op, [left, right]) = (pick(rng, &["<", "<=", ">", ">="]), pick(rng, &[[0, 1], [1, 0]]).map(Term::Var));
        let (test, other) = (Tl::Compare(op, left, right), event(pick(rng, &['a', 'b']), 1));
        let test = if rng.bool() { unary("not", test) } else { test };
        match rng.u8(..4) {
            0 => (2, binary("->", event('a', 0), unary("always", binary("->", other, test)))),
            1 => (2, binary("->", event('a', 0), binary("unless", binary("->", other, test), Tl::Prop(0)))),
            2 => (2, binary("->", binary("and", event('a', 0), unary("once", other)), test)),
            _ => {
                (1, binary("->", event('b', 0), binary("since", Tl::Compare(op, Term::N, Term::Var(0)), event('a', 0))))
            }
        }
    };
    for_all(shaped(600, DATA, compared), |case| case.check().and_then(|()| is_alike(case)));
}

#[test]
fn a_compiled_invariant_about_one_key_gives_the_whole_result_of_the_general_search() {
    fn past(rng: &mut Rng, depth: usize) -> Tl {
        let event = |rng: &mut Rng| match rng.u8(..4) {
            0 => Tl::Event('c', vec![Some(Term::Var(0)), None]),
            _ => Tl::Event(pick(rng, &['a', 'b']), vec![Some(Term::Var(0))]),
        };
        let goal = if depth > 0 && rng.bool() { binary("and", event(rng), past(rng, depth - 1)) } else { event(rng) };
        let window = Bounds { lower: rng.i64(0..3), upper: rng.bool().then(|| rng.i64(3..9)), ..Bounds::default() };
        let end = Tl::Unary("not", Bounds::default(), event(rng).into());
        let own = if rng.bool() {
            Tl::Unary("once", window, goal.into())
        } else {
            Tl::Binary("since", window, end.into(), goal.into())
        };
        if rng.bool() { Tl::Unary("previously", Bounds::default(), own.into()) } else { own }
    }
    let invariant = |rng: &mut Rng| {
        let (start, rest) = (Tl::Event('a', vec![Some(Term::Var(0))]), past(rng, 1));
        (1, binary("->", start, if rng.bool() { Tl::Unary("not", Bounds::default(), rest.into()) } else { rest }))
    };
    for_all(shaped(900, DATA, invariant), |case| {
        same(case.judge(&indexing_from(32)), case.judge(&indexing_from(usize::MAX))).and_then(|()| case.check())
    });
}

#[test]
fn shares_of_the_keys_add_up_to_the_whole() {
    let mut split = 0;
    for (case, _) in cases(1_200, DATA).chain(cases(1_200, ENTITIES)).chain(cases(600, ALL)) {
        let (spec, whole) = (case.spec().unwrap(), case.judge(&options()));
        let judge = |index| monitor(&spec.shard_by_key(index, 2), &case.rows, case.style, &options(), |_, _| {});
        let shares: Vec<_> = (0..2).flat_map(|index| judge(index).outcome_so_far().assertions).collect();
        if shares.len() < 2 || has_endless_binding(&whole, &case) {
            continue;
        }
        split += 1;
        let mut violations: Vec<_> = shares.iter().flat_map(|share| share.violations.clone()).collect();
        violations.sort_by_key(|own| (own.detected.step, own.trigger.step, own.binding.clone()));
        assert_eq!(violations, whole.violations, "{case}");
        assert_eq!(shares.iter().map(|share| share.triggered).sum::<Option<u64>>(), whole.triggered, "{case}");
        let is_pending = shares.iter().any(|share| share.verdict == Verdict::Pending) && violations.is_empty();
        assert_eq!(is_pending, whole.verdict == Verdict::Pending, "{case}");
    }
    assert!(split > 500);
}

/// Tenths of a second, a key, and fields.
type Update<'t> = (i64, i64, Vec<(&'t str, Option<Value>)>);

/// A step for each update, with the data that `fields` gives. Now and then an instance is removed instead.
fn judge_updates(formula: &str, updates: &[Update]) -> Judgement {
    let spec = Spec::parse(&format!("{KIND} assert it: {formula}")).unwrap();
    let mut monitor = Monitor::with_options(&spec, &options());
    for (number, (tenths, key, fields)) in updates.iter().enumerate() {
        let mut step = Step::new(Stamp::new(time(*tenths), number as u64));
        let data = fields.iter().cloned().chain([("id", Some(Value::Int(*key)))]);
        let data = data.map(|(name, value)| Field { name: Some(spec.names().intern(name)), value });
        step.emit(spec.names().intern(if fields.is_empty() { "g" } else { "u" }), data);
        monitor.step(&step).unwrap();
    }
    monitor.outcome().assertions.remove(0)
}

fn kind() -> &'static str {
    KIND.split_whitespace().nth(1).unwrap()
}

#[test]
fn a_grid_finds_the_pairs_that_a_search_of_all_does() {
    // Adding 0 hides the form from the index.
    let conditions = [
        "a != b -> hypot(a.x - b.x, b.y - a.y) ZERO >= 5",
        "a < b and a.x > 0 -> not 4.5 ZERO > abs(a.x - b.y)",
        "a == b or abs(a.x - b.x) ZERO > 3 or abs(a.y - b.y) ZERO > 8",
        "sqrt((a.x - b.x) * (a.x - b.x) + pow(a.y - b.y, 2)) ZERO < 6 -> a.y <= b.y + 2",
        "a != b -> a.x ZERO != b.x",
        "a != b -> abs(a.x - b.x) / 4 ZERO >= 0.75",
        "a != b -> 2 * hypot(a.x - b.x, a.y - b.y) ZERO > 3 * 5",
        "a.x ZERO > b.x ZERO -> a.x - b.x ZERO >= 4",
        "b.y - 2 ZERO <= a.x and a != b -> a.x ZERO > b.y + 5",
        "updated(a) -> a == b or abs(a.x - b.x) ZERO > 3",
        "a == b or eventually[0, 0.3] abs(a.x - b.x) ZERO > 3",
        "a != b -> geodistance(a.y, a.x, b.y, b.x) ZERO > 600000",
        "updated(a) and a != b and hypot(a.x - b.x, a.y - b.y) ZERO <= 5 -> eventually[0, 1] updated(b)",
    ];
    for mut rng in seeds(30) {
        let value = |rng: &mut Rng| match rng.u8(..40) {
            0 => None,
            1 => Some(Value::Float(f64::INFINITY)),
            _ => Some(Value::Int(rng.i64(-20..20))),
        };
        let update = |at| {
            let fields =
                if rng.u8(..9) == 0 { Vec::new() } else { vec![("x", value(&mut rng)), ("y", value(&mut rng))] };
            (at, rng.i64(0..12), fields)
        };
        let updates: Vec<_> = (0..60).map(update).collect();
        for condition in conditions {
            let formula = |zero| format!("forall a, b in {}: always ({})", kind(), condition.replace("ZERO", zero));
            let [fast, plain] = ["", "+ 0"].map(|zero| judge_updates(&formula(zero), &updates));
            assert_eq!(facts(&fast), facts(&plain), "{condition}");
        }
        let near = format!("exists b in {}: (a != b and b.y < 9 and hypot(a.x - b.x, a.y - b.y) ZERO < 9)", kind());
        for condition in [
            format!("not {near}"),
            format!("updated(a) -> not {near}"),
            format!("a.x > 0 and ({near}) -> eventually[0, 1] updated(a)"),
        ] {
            let formula = |zero| format!("forall a in {}: always ({})", kind(), condition.replace("ZERO", zero));
            let [fast, plain] = ["", "+ 0"].map(|zero| judge_updates(&formula(zero), &updates));
            assert_eq!(facts(&fast), facts(&plain), "{condition}");
        }
        let formula = |zero| format!("never exists a in {}: (a.x > 0 and {})", kind(), near.replace("ZERO", zero));
        let [fast, plain] = ["", "+ 0"].map(|zero| judge_updates(&formula(zero), &updates));
        assert_eq!(facts(&fast), facts(&plain));
    }
}

#[test]
fn moving_instances_are_found_at_every_step_at_which_they_are_near() {
    for mut rng in seeds(40) {
        let (mut motions, mut updates, mut expected, mut now) = ([None; 12], Vec::new(), Vec::new(), 0);
        for step in 0..200 {
            let mut vector = |size: f64| [(); 3].map(|()| size * (rng.f64() - 0.5) * f64::from(rng.u8(..4).min(1)));
            let motion = Motion {
                position: vector(300.0),
                velocity: vector(60.0),
                acceleration: vector(9.0),
                turn: vector(1.0),
            };
            // Most steps are about an instance that is far from all others.
            let (key, motion) = if rng.u8(..5) == 0 {
                (rng.usize(1..12), motion)
            } else {
                (0, Motion { position: [1e7; 3], ..Motion::default() })
            };
            now += rng.i64(0..4);
            motions[key] = Some((now, motion));
            let fields = Motion::FIELDS.into_iter().zip(motion.numbers().map(|number| Some(Value::Float(number))));
            updates.push((now, key as i64, fields.collect()));
            let at = |(then, motion): &(i64, Motion)| motion.position_after((now - then) as f64 / 10.0);
            let places: Vec<_> = motions.iter().flatten().map(at).collect();
            for (number, a) in places.iter().enumerate() {
                expected.extend(places[..number].iter().filter(|b| distance(*a, **b) < 40.0).map(|_| step));
            }
        }
        let found =
            judge_updates(&format!("forall a, b in {}: never (a < b and distance(a, b) < 40)", kind()), &updates);
        let steps = |found: Judgement| Vec::from_iter(found.violations.iter().map(|violation| violation.trigger.step));
        assert_eq!(steps(found), expected);
        expected.dedup();
        let formula = format!("never exists a, b in {}: (a != b and distance(a, b) / 8 < 5)", kind());
        assert_eq!(steps(judge_updates(&formula, &updates)), expected);
    }
}
