//! Counts, sums and measures over windows.

use fedmon_acceptor::{Notice, Options, Sight, Value, Verdict, lint};

use crate::{judge, monitor, monitor_with, outcome, spec};

/// The value of `term` at the last step.
fn value(term: &str, run: &str) -> Option<Value> {
    match judge(&format!("at end {term} < -inf"), run).violations.remove(0).saw.remove(0).1 {
        Sight::Value(value) => Some(value),
        _ => None,
    }
}

#[test]
fn each_aggregate_has_the_value_that_its_definition_gives() {
    let (events, signal) = ("@0 e(1); @2 e(5) e(5); @3 e(2); @5", "@0 x=10; @4 x=2; @6 x=null; @8 x=4; @10");
    for (term, run, expected) in [
        ("count(e)", events, Some(4.0)),
        ("count[0, 3](e)", events, Some(3.0)),
        ("count[0, 3)(e)", events, Some(1.0)),
        ("count(2, 5](e(n) if n > 1)", events, Some(2.0)),
        ("sum[0, 3](2 * n for e(n))", events, Some(24.0)),
        ("mean(n for e(n))", events, Some(3.25)),
        ("min[0, 3](n for e(n))", events, Some(2.0)),
        ("max[0, 2](n for e(n))", events, Some(2.0)),
        ("sum[0, 1](n for e(n))", events, Some(0.0)),
        ("mean[0, 1](n for e(n))", events, None),
        ("age(e)", events, Some(2.0)),
        ("duration[0, 9](x > 3)", signal, Some(5.0)),
        ("duration[0, 99](not x > 3)", signal, Some(4.0)),
        ("integral[0, 8](x)", signal, Some(32.0)),
        ("mean(x)", signal, Some(6.5)),
        ("max[0, 7](x)", signal, Some(10.0)),
        ("max[0, 6](x)", signal, Some(4.0)),
        ("last(x)", signal, Some(2.0)),
        ("rate(x)", signal, Some(0.5)),
        ("rate(x)", "@1 x=1; @1 x=2; @2", None),
        ("rate(x)", "@0 x=1; @2 x=9; @2 x=5", Some(2.0)),
    ] {
        assert_eq!(value(term, run), expected.map(Value::Float), "{term}");
    }
}

#[test]
fn sums_are_exact_and_do_not_drift() {
    assert!(matches!(value("sum(n for e(n))", &"e(0.1);".repeat(1_000)), Some(Value::Int(100))));
    let third = 1.0_f64 / 3.0;
    for huge in ["1e17", "1.7e308", "inf", "-1e30", "1e-300"] {
        let run = format!("e({huge}); e({third}) e({huge}); e({third}); e({third})");
        assert_eq!(value("sum[0, 1](n for e(n))", &run), Some(Value::Float(2.0 * third)), "{huge}");
        let run = format!("x={huge}; x={third}; ; ");
        assert_eq!(value("integral[0, 2](x)", &run), Some(Value::Float(2.0 * third)), "{huge}");
    }
}

#[test]
fn a_window_that_empties_is_noticed_by_a_promise() {
    let mut options = Options::default();
    options.notices = true;
    for (formula, named) in [
        ("always count[0, 5](beat) > 0", "`count[0, 5](beat)` was 0 after time 7"),
        ("forall p in Unit: always count[0, 5](beat(id: p)) > 0", "was 0 for p = 1 after time 7"),
    ] {
        let spec = spec(&format!("entity Unit = beat by id assert it: {formula}"));
        let mut monitor = monitor_with(&spec, &options, "@0 beat(id:1); @2 beat(id:1)");
        monitor.promise(7.into());
        assert_eq!(monitor.take_notices(), []);
        monitor.promise(8.into());
        let notices = monitor.take_notices();
        assert!(matches!(&notices[..], [Notice::Warning { warning, .. }] if warning.contains(named)), "{notices:?}");
        assert!(monitor.outcome().warnings[0].contains(named));
    }
    for harmless in ["always count[0, 5](beat) < 3", "always (beat -> count[0, 5](beat) == 1)"] {
        assert_eq!(outcome(harmless, "@0 beat; @1; @100 beat").warnings, [""; 0]);
    }
}

#[test]
fn no_slip_about_an_aggregate_passes_in_silence() {
    for (formula, run, warning) in [
        ("never count(alram) > 1", "alarm", "`alram` never appears in the run; the nearest name that does is `alarm`"),
        ("never count(hot) > 1", "hot=true", "`hot` is a variable in the run, so it has no occurrences to count"),
        (
            "never sum(n for e(n)) > 5",
            "e(1); e(lots)",
            "at step 1, `sum(n for e(n))` has \"lots\", which is not a number",
        ),
        ("never count(e(n) if n > 1) > 5", "e(1); e(lots)", "`n > 1` in `count(e(n) if n > 1)` compares a string"),
        ("never mean(sped) > 5", "speed=1", "`sped` never appears in the run"),
        ("never rate(sped) > 5", "speed=1", "`sped` never appears in the run"),
    ] {
        let found = outcome(formula, run).warnings;
        assert!(found.len() == 1 && found[0].contains(warning), "{formula}: {found:?}");
    }
    assert_eq!(judge("never sum(n for e(n)) > 5", "e(lots)").verdict, Verdict::Unknown);
}

#[test]
fn lint_finds_unused_variables_and_growing_memory() {
    for (formula, expected) in [
        ("never count[0, 5](fire(who: i)) > 3", "`i` is a new variable that nothing uses"),
        ("forall i: never count(fire(who: i)) > 3", "`count(fire(who: i))` keeps every group that it has seen"),
        ("always (a -> once (b and next c))", "keeps every step, to look ahead from it"),
        ("exists p in Plane: eventually[0, 5] p.alt == 0", "speaks only of the instances that are alive at step 0"),
        ("forall p in Plane: p.alt > 0", "is judged at the step that creates an instance only"),
    ] {
        let found = lint(&spec(&format!("entity Plane = pos by id assert it: {formula}")));
        assert!(found.len() == 1 && found[0].message.contains(expected), "{formula}: {found:?}");
    }
}

#[test]
fn an_aggregate_does_not_depend_on_the_other_assertions() {
    let spec = spec("assert a: never sum[0, 1](n for e(n)) > 5 assert b: never count(e) + sum[0, 1](n for e(n)) > 7");
    let counts = |spec| {
        monitor(spec, "e(3); e(3); e(3)").outcome().assertions.iter().map(|own| own.violation_count).collect::<Vec<_>>()
    };
    assert_eq!([counts(&spec), counts(&spec.shard(1, 2))], [vec![2, 2], vec![2]]);
}
