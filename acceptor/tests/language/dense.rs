//! `assert dense`.

use fedmon_acceptor::{Notice, Options, Spec, Verdict, lint};

use crate::{monitor, monitor_with, spec};

/// The verdict, each stretch of violation, and the robustness.
fn dense(formula: &str, run: &str) -> String {
    let spec = spec(&format!("entity Plane = pos by id until gone assert dense it: {formula}"));
    let found = monitor(&spec, run).outcome().assertions.remove(0);
    let periods = found.violations.iter().filter_map(|own| own.period).map(|own| format!(" {}..{}", own.from, own.to));
    format!("{}{} {}", found.verdict, periods.collect::<String>(), found.robustness.unwrap().value)
}

#[test]
fn a_value_lasts_until_it_is_set_again() {
    let formula = "never historically[0, 10] speed > 30";
    assert_eq!(dense(formula, "@0 speed=20; @5 speed=34; @30 speed=25; @40"), "violated 15..30 -4");
    assert_eq!(dense(formula, "@0 speed=20; @20 speed=34; @22 speed=25; @40"), "holds 5");
}

#[test]
fn only_the_last_values_of_an_instant_count_and_all_its_events_do() {
    assert_eq!(dense("always abs(a + b) < 1", "@0 a=0 b=0; @1 a=5; @1 b=-5; @2"), "holds 1");
    assert_eq!(dense("never (go and a > 1)", "@0 a=0; @1 go; @1 a=4; @2"), "violated 1..1 -3");
    assert_eq!(dense("never up", "@0 up=true; @0 up=false; @1"), "holds inf");
}

#[test]
fn a_deadline_at_the_runs_end_is_pending_and_a_promise_passes_it() {
    let spec = spec("assert dense it: go leadsto[0, 5] x > 3");
    let mut options = Options::default();
    options.notices = true;
    let mut monitor = monitor_with(&spec, &options, "@0 x=1; @2 go; @7");
    assert_eq!(monitor.outcome().assertions[0].verdict, Verdict::Pending);
    assert_eq!(monitor.take_notices(), []);
    monitor.promise("7.000000001".parse().unwrap());
    assert!(matches!(&monitor.take_notices()[0], Notice::Violation { violation, .. } if violation.trigger.step == 1));
}

#[test]
fn bindings_come_from_kinds_pairs_ranges_patterns_and_equalities() {
    let planes = "@0 pos(id:1,x:0); @1 pos(id:2,x:9); @2 pos(id:2,x:1); @6 gone(id:1); @9";
    for (formula, run, result) in [
        ("forall a, b in Plane: never (a < b and historically[0, 3] abs(a.x - b.x) < 2)", planes, "violated 5..6 -1"),
        ("forall a in Plane: eventually[0, 3] a.x > 4", planes, "violated 0..0 -4"),
        ("always count(a in Plane) < 2", planes, "violated 1..6 0"),
        (
            "forall i in 0..1: always cell[i] < 5",
            "@0 cell[0]=1 cell[1]=2; @3 cell[1]=7; @4 cell[1]=0",
            "violated 3..4 -2",
        ),
        (
            "forall i, v: always (set(i, v) -> eventually[0, 2] x >= v)",
            "@0 x=1 set(1,4); @1 set(2,9); @2 x=5; @8",
            "violated 1..1 -4",
        ),
        (
            "forall v: always (go and sp == v -> eventually[0, 2] x > v)",
            "@0 x=1 sp=3 go; @1 sp=0; @8",
            "violated 0..0 -2",
        ),
        ("forall i: always count[0, 5](e(i)) < 2", "@0 e(1); @2 e(2); @4 e(1); @20", "violated 4..5 0"),
        ("never exists v: e(v) and v > 3", "@0 e(1); @2 e(7); @4", "violated 2..2 -inf"),
    ] {
        assert_eq!(dense(formula, run), result, "{formula}");
    }
}

#[test]
fn the_other_operators_are_as_their_definitions_say() {
    let run = "@0 p=true q=false; @4 p=false; @6 q=true; @7 q=false p=true; @12";
    for (formula, same) in [
        ("p unless[1, 3] q", "(p until[1, 3] q) or always[0, 3] p"),
        ("q release p", "not (not q until not p)"),
        ("p backto q", "(p since q) or historically p"),
        ("p xor q", "(p and not q) or (q and not p)"),
    ] {
        assert_eq!(dense(&format!("always ({formula})"), run), dense(&format!("always ({same})"), run), "{formula}");
    }
}

#[test]
fn a_file_can_say_it_once_and_dense_is_still_a_name() {
    let spec =
        spec("assert a: p default dense assert pointwise b: next p assert dense: q assert pointwise dense2: default");
    assert_eq!(Vec::from_iter(spec.assertions().iter().map(|own| own.is_dense())), [true, false, true, false]);
    assert!(!crate::spec("assert dense \"text\": p").assertions()[0].is_dense());
}

#[test]
fn what_cannot_be_exact_is_refused_with_the_reason() {
    for (formula, reason) in [
        ("always next p", "no steps"),
        ("always x > prev(x)", "the step before"),
        ("always integral[0, 5](x) < 3", "changes all the time"),
        ("always (time > 3 -> p)", "changes all the time"),
        ("forall d: always (e(d) -> eventually[0, d] p)", "must be constants"),
        ("forall v: always (e(v) -> once x > v)", "before the run has given `v` a value"),
        ("always (p or exists v: e(v) and eventually f(v))", "cannot have a temporal operator"),
    ] {
        let error = Spec::parse(&format!("assert dense it: {formula}")).unwrap_err().to_string();
        assert!(error.contains(reason), "{formula}: {error}");
    }
    let keeps_run = |formula: &str| !lint(&spec(&format!("assert dense it: always {formula}"))).is_empty();
    assert!(keeps_run("once[0, 5] eventually x > 1") && !keeps_run("(x > 3 -> eventually always x < 1)"));
}
