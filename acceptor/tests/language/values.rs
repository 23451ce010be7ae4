//! Functions, tests of values, ranges and subscripts, and the bounds and ends of operators.

use fedmon_acceptor::internal::Claims;
use fedmon_acceptor::{Domain, Verdict, Vocabulary};

use crate::{judge, monitor, outcome, result, spec};

#[test]
fn functions_and_tests_give_their_known_values() {
    let run = "x=-2.5 z=0 s=ERROR:42 mode=B";
    for truth in [
        "floor(x) == -3 and ceil(x) == -2 and round(x) == -3 and round(0.1 - x) == 3",
        "sqrt(x * x) == 2.5 and pow(x, 3) == -15.625 and pow(z + 0.1, 2) == 0.01 and pow(z + 4, -0.5) == 0.5",
        "exp(z) == 1 and ln(z + 1) == 0 and sin(z) == 0 and cos(z) == 1 and abs(atan2(1, z) - 1.570796327) < 1e-9",
        "hypot(z + 3, 4) == 5 and hypot(z + 2, 3, 6) == 7",
        // A degree of the equator, and the quarter meridian, of WGS 84.
        "abs(geodistance(z, 179.5, 0, -179.5) - 111319.491) < 0.001 and abs(geodistance(z, 0, 90, 0) - 10001965.729) < 0.001",
        "mode in {A, B, 3} and not x in {2.5} and z in -1..1 and not x in -3..3 and z in {x, z}",
        r#"s contains "ROR" and not s contains "error" and s matches "^E\w+:\d+$" and s matches "\\d" and not s matches "^\d""#,
        r#"not unset in {1} and not unset contains "" and not sqrt(x) >= 0 and not geodistance(91, 0, z, 0) >= 0"#,
    ] {
        assert_eq!(judge(truth, run).verdict, Verdict::Satisfied, "{truth}");
    }
}

#[test]
fn ranges_bounds_and_ends_are_judged_as_defined() {
    for (formula, run, expected) in [
        ("forall i in 0..2: always c[i].v < 5", "c[0].v=9 c[1].v=1 c[2].v=9; c[0].v=1; c=null", "violated 6"),
        ("forall i in 0..1: always c[i].v <= c[i + 1].v", "c[0].v=1 c[1].v=2 c[2].v=3; c[1].v=4", "violated 1"),
        (
            "forall i: always (pick(i) -> m[i][0].time > prev(m[i][0].time))",
            "m[7][0].time=1; pick(7) m[7][0].time=2; pick(7)",
            "violated 1",
        ),
        (
            "forall i in 0..1: always (n[i].ask -> next n[1 - i].ack)",
            "n[0].ask; n[1].ack n[1].ask; n[1].ack",
            "violated 1",
        ),
        ("forall i in 0..1: never n[i].send(i)", "n[0].send(1); n[1].send(1)", "violated 1"),
        ("exists m in {A, C}: eventually mode == m", "mode=B; mode=C", "satisfied"),
        ("always (a -> eventually[0, 2) b)", "a; ; b", "violated 1"),
        ("always (a -> eventually(0, 2] b)", "a b; ; ; ", "violated 1"),
        ("always (a -> next[2, 3] b)", "@0 a; @2 a b; @3 b", "violated 1"),
        ("always (b -> previously[0, 1] a)", "@0 a; @1 a b; @3 b", "violated 1"),
        ("a unless[0, 2] b", "a; a; a; ", "satisfied"),
        ("always (a -> weak next b)", "a; a b", "holds"),
        (
            "forall p in Plane: always (updated(p) -> eventually(0, p.period] updated(p))",
            "pos(id:1,period:2); ; pos(id:1); ; ; ",
            "violated 1",
        ),
        ("forall d: always (ask(d) -> once[0, d] ready)", "ready; ; ask(2); ask(2)", "violated 1"),
        ("always (ship -> once[0, 9] (order and eventually[0, 3] paid))", "order; ship; paid", "holds"),
        ("always (ship -> once[0, 9] (order and eventually[0, 3] paid))", "order; ship; ", "pending"),
        ("always (ship -> exists i: once (order(i) and next paid(i)))", "order(1); paid(1); ship", "holds"),
    ] {
        assert_eq!(result(formula, run), expected, "{formula}");
    }
}

#[test]
fn a_promise_passes_each_kind_of_deadline() {
    for formula in [
        "always (a -> next[0, 5] b)",
        "forall d: always (a(d) -> eventually[0, d] b)",
        "always (a -> once (c and eventually[0, 7] b))",
    ] {
        let mut monitor = monitor(&spec(&format!("assert it: {formula}")), "@8 c; @10 a(5)");
        monitor.promise(15.into());
        assert_eq!(monitor.outcome().assertions[0].pending[0].deadline, Some(15.into()), "{formula}");
        monitor.promise("15.000000001".parse().unwrap());
        assert_eq!(monitor.outcome().assertions[0].violations[0].deadline, Some(15.into()), "{formula}");
    }
}

#[test]
fn at_end_is_decided_only_for_a_complete_run() {
    for (run, so_far, complete) in
        [("n=0; n=2", Verdict::Pending, Verdict::Violated), ("n=2; n=0", Verdict::Holds, Verdict::Satisfied)]
    {
        let mut monitor = monitor(&spec("assert it: at end n == 0"), run);
        let found = [monitor.outcome(), monitor.outcome_so_far()].map(|mut outcome| outcome.assertions.remove(0));
        let expected = [(complete, Some(1)), (so_far, None)];
        assert_eq!(found.map(|own| (own.verdict, own.decided_at.map(|at| at.step))), expected);
    }
}

#[test]
fn no_slip_about_a_value_passes_in_silence() {
    for (formula, run, warning) in [
        ("never mode in {FALIED, OFF}", "mode=FAILED", "but does have \"FAILED\""),
        ("never code in {1, 2}", "code=0; code=one", "looks for a string (\"one\") among values of another kind"),
        ("never code contains \"4\"", "code=none; code=404", "has a number (404) where it needs a string"),
        ("never sqrt(x) > 1", "x=-1", "has a calculation with no result"),
        ("never cell[at].load > 1", "at=0 cells[0].load=5", "no name like `cell[at].load` appears in the run"),
        ("forall d: always (e(d) -> always[0, d] not f)", "e(1); ; ; e(soon) f", "compares a number (0) with a string"),
    ] {
        let found = outcome(formula, run).warnings;
        assert!(found.len() == 1 && found[0].contains(warning), "{formula}: {found:?}");
    }
}

#[test]
fn an_open_deadline_is_shown_as_it_was_written() {
    let formula = "always (a -> eventually[0, 2) b)";
    assert_eq!(judge(formula, "@1 a").pending[0].deadline, Some(3.into()));
    assert_eq!(judge(formula, "@1 a; @3 b").violations[0].deadline, Some(3.into()));
}

#[test]
fn exploration_takes_what_is_finite_and_untimed_and_says_why_of_the_rest() {
    let mut vocabulary = Vocabulary::default();
    vocabulary.add_event("e", [("id".into(), Domain::Bool)]);
    for name in ["x", "c[0].v", "c[1].v", "c[2].v"] {
        vocabulary.add_variable(name, Domain::Integers(0, 3));
    }
    let claim = |formula: &str| {
        let spec = spec(&format!("entity K = e by id assert it: {formula}"));
        let claim = Claims::new(&spec, &vocabulary, |_| true).claims.remove(0)?;
        claim.needs_time.map_or(Ok(claim.instances.len()), Err)
    };
    assert_eq!(claim("forall i in 0..1: always c[i].v <= c[i + 1].v"), Ok(2));
    assert_eq!(claim("forall i: never c[i].v in {1, 2}"), Ok(3));
    assert_eq!(claim("forall d: never exists n in 1..2: x == n and d == 2 * n"), Ok(2));
    assert_eq!(claim("always (e -> weak next floor(x / 2) == 1)"), Ok(1));
    for (formula, reason) in [
        ("always next[0, 1] e", "it has a time bound"),
        ("always count[0, 5](e) < 3", "it has a time bound"),
        ("always rate(x) < 3", "it reads `rate(x)`, which only a timed run has"),
        ("always count(e) < 3", "the model's state does not have `count(e)`"),
        ("always last(x) < 3", "when a variable is set to the same value"),
        ("always c[x].v < 3", "a subscript of `c[x].v` depends on the state"),
        ("forall k in K: always k.id", "the instances of `K`"),
        ("at end x == 0", "an explored path has no end"),
        ("always once next e", "`next` inside a past operator"),
    ] {
        assert!(claim(formula).is_err_and(|found| found.contains(reason)), "{formula}: {:?}", claim(formula));
    }
}
