//! Verdicts, and all that the monitor says beside them.

use fedmon_acceptor::{Monitor, Sight, Stamp, Step, Time, Value, Verdict};

use crate::{judge, monitor, outcome, spec};

#[test]
fn verdicts_and_counts_are_as_defined() {
    for (formula, run, verdict, step, count) in [
        ("always p", "p=1; p=0; ; p=1", "violated", Some(1), 2),
        ("always (a -> next next b) and always (c -> next not b)", "a; c", "violated", Some(1), 1),
        ("always (p -> next true)", "p", "satisfied", Some(0), 0),
        ("not next p", "p", "holds", None, 0),
        ("always x != 1", "y=1", "violated", Some(0), 1),
        ("never x == 1", "y=1", "holds", None, 0),
        ("always (go -> next (x == A and x == C))", "; go", "violated", Some(1), 1),
        ("always (prev(n) < n or not previously true)", "n=1; n=2; ", "violated", Some(2), 1),
        ("always (a -> eventually[0, 0.2] b)", "@0.1 a; @0.3 b", "holds", None, 0),
        ("always (a -> eventually[0, 2] b)", "a; ;", "pending", None, 0),
        ("always (a -> eventually[0, 2] b)", "a; a; @3.5", "violated", Some(2), 2),
        ("always[2, 3] p", "; ; p; p;", "satisfied", Some(4), 0),
        (
            "forall n: always (add and prev(len) == n -> eventually len == n + 1)",
            "len=0; add; len=1; add",
            "pending",
            None,
            0,
        ),
        (
            "forall t: always (a and time == t -> eventually (b and time - t == 0.2))",
            "@0.1 a; @0.3 b",
            "holds",
            None,
            0,
        ),
        ("forall b, a: always (e(a) and b == a * 2 -> next f(b))", "e(2); f(4) e(3); f(5)", "violated", Some(2), 1),
        (
            "forall i, r: always (ask(i) -> always (reply(i, r) -> r > 0))",
            "reply(1,0); ask(1); reply(1,0) reply(1,-1); reply(1,0)",
            "violated",
            Some(2),
            2,
        ),
        ("forall f: not close(f) unless open(f)", "open(a); close(a); close(b); close(b)", "violated", Some(2), 1),
        (
            "forall f: always (stop -> not (not close(f) since open(f)))",
            "open(a) open(b) open(c); close(b); stop",
            "violated",
            Some(2),
            2,
        ),
        (
            "forall x: always (limit(x) -> historically[0, 1] n < x)",
            "n=9; n=1; limit(5); n=7 limit(5)",
            "violated",
            Some(3),
            1,
        ),
        ("always forall i: ask(i) -> eventually[0, 1] reply(i)", "ask(1) ask(2); ;", "violated", Some(2), 1),
        (
            "always (go -> exists i: job(i) and eventually[0, 2] done(i))",
            "go job(1) job(2); done(2); ; ",
            "holds",
            None,
            0,
        ),
        ("always (go -> forall x: e(x) and x > 0)", "go; go e(1); go e(1) e(0)", "violated", Some(2), 1),
        ("exists i: eventually (ask(i) and next reply(i))", "ask(1) ask(2); reply(2)", "satisfied", Some(1), 0),
        ("always (pos.x > 0)", "pos.x=1; pos=null", "violated", Some(1), 1),
    ] {
        let found = judge(formula, run);
        assert_eq!(
            (&*found.verdict.to_string(), found.decided_at.map(|at| at.step), found.violation_count),
            (verdict, step, count),
            "{formula}"
        );
    }
}

#[test]
fn a_violation_says_what_failed_for_whom_and_what_it_saw() {
    let found = judge(
        "forall i: always (go(id: i) -> armed and (fuel > 10 until done(i)))",
        "armed=true fuel=50; go(id:7); fuel=3 done(8)",
    );
    let violation = &found.violations[0];
    assert_eq!((violation.trigger.step, violation.detected.step, violation.deadline), (1, 2, None));
    assert_eq!(violation.binding, [("i".into(), Value::Int(7))]);
    assert_eq!(violation.failed, "fuel > 10 until done(i)");
    assert_eq!(
        violation.saw,
        [("fuel".into(), Sight::Value(Value::Int(3))), ("done".into(), Sight::Events(vec!["done(8)".into()]))]
    );
    assert_eq!(judge("always (go -> armed and fuel > 10)", "go armed=true").violations[0].failed, "fuel > 10");
}

#[test]
fn an_open_obligation_says_what_it_waits_for_and_since_when() {
    let found = judge("forall i: always (ask(i) -> eventually[0, 60] reply(i))", "ask(1); ask(2); reply(1)");
    let pending = &found.pending[0];
    assert_eq!((found.pending_count, found.triggered, pending.trigger.step), (1, Some(2), 1));
    assert_eq!((&*pending.waiting_for, pending.deadline), ("eventually[0, 60] reply(i)", Some(Time::from(61))));
}

#[test]
fn holding_for_want_of_a_trigger_is_vacuous() {
    assert!(judge("always (a -> eventually b)", "b; b").vacuous);
    assert!(judge("forall i: a(i) leadsto b(i)", "b(1)").vacuous);
    assert!(!judge("always (a -> eventually b)", "a b").vacuous);
    assert!(!judge("never a", "b").vacuous);
}

#[test]
fn a_promise_misses_a_deadline_only_once_it_is_past_it() {
    let mut monitor = monitor(&spec("assert it: always (a -> eventually[0, 5] b)"), "@10 a");
    monitor.promise(15.into());
    assert_eq!(monitor.outcome().assertions[0].verdict, Verdict::Pending);
    monitor.promise("15.000000001".parse().unwrap());
    let found = monitor.outcome().assertions.remove(0);
    assert_eq!((found.verdict, found.violations[0].deadline), (Verdict::Violated, Some(15.into())));
    assert!(monitor.step(&Step::new(Stamp::new(15.into(), 0))).is_err());
}

#[test]
fn only_the_first_violations_are_listed_but_all_are_counted() {
    let found = judge("always (a -> not stop until b)", &format!("{} stop", "a;".repeat(500)));
    let triggers: Vec<_> = found.violations.iter().map(|violation| violation.trigger.step).collect();
    assert_eq!((found.violation_count, triggers), (500, (0..100).collect()));
}

#[test]
fn a_run_without_steps_proves_nothing() {
    let outcome = Monitor::new(&spec("assert it: never p")).outcome();
    assert_eq!((outcome.assertions[0].verdict, outcome.warnings.len()), (Verdict::Unknown, 1));
}

#[test]
fn no_slip_passes_in_silence() {
    for (formula, run, warning) in [
        (
            "never Queue.lenght > 5",
            "Queue.length=1 other=2",
            "`Queue.lenght` never appears in the run; the nearest name that does is `Queue.length`",
        ),
        ("never alarm", "Radar.alarm alert", "the nearest name that does is `Radar.alarm`"),
        ("true or typo", "type", "`typo` never appears"),
        (
            "never e(idd: 1)",
            "e(id:1)",
            "`e` never has the field `idd` in the run; the nearest field that it has is `id`",
        ),
        ("never e(_)", "e(1,2)", "`e(_)` matches nothing, since `e` has 2 data"),
        ("never e > 1", "e(2)", "`e` is an event in the run, so it has no value"),
        ("never x(1)", "x=1", "`x` is a variable in the run"),
        (
            "never status == FALIED",
            "status=FAILED",
            "never has the value \"FALIED\" in the run, but does have \"FAILED\"",
        ),
        ("never x > 5", "x=1; x=high", "at step 1, `x > 5` compares a string (\"high\") with a number (5)"),
        ("never alarm", "alarm=yes", "is the string \"yes\", which is neither true nor false"),
        ("never 1 / x > 5", "x=0", "divides by zero"),
    ] {
        let found = outcome(formula, run).warnings;
        assert!(found.len() == 1 && found[0].contains(warning), "{formula}: {found:?}");
    }
    assert_eq!(outcome("never status == FAILED or e(id: 9)", "status=IDLE e(id:1)").warnings, [""; 0]);
}

#[test]
fn an_inner_quantifier_without_a_guard_takes_values_from_all_its_patterns() {
    let shipped = "always (audit -> forall p: (eventually[0, 5] ship(p)) -> ordered(p))";
    assert_eq!(judge(shipped, "audit ship(1); ordered(2)").verdict, Verdict::Violated);
    assert_eq!(judge(shipped, "audit ship(1) ordered(1)").verdict, Verdict::Holds);
    let stocked = "always (ask -> exists k: stock(k) or eventually[0, 2] deliver(k))";
    assert_eq!(judge(stocked, "ask deliver(1); @9 stock(2)").verdict, Verdict::Holds);
    assert_eq!(judge("always forall k: open(k) xor once shut(k)", "shut(1) open(2); ").verdict, Verdict::Holds);
    assert_eq!(judge("always exists k: open(k) xor once shut(k)", "shut(1)").verdict, Verdict::Holds);
}

#[test]
fn an_equality_under_an_inner_quantifier_gives_values() {
    for (formula, run, value) in [
        ("forall d: never (exists n: size(n) and d == 2 * n)", "size(3)", 6),
        ("forall d: never (exists n: size(n) and exists m: w(m) and d == m * n)", "size(3); size(3) w(4)", 12),
        ("forall d: always (stop -> not once exists n: size(n) and n == d)", "size(3); stop", 3),
        ("forall d: always forall n: size(n) and d == n + 1 -> next got(d)", "size(1); got(2) size(4); got(4)", 5),
    ] {
        let bindings: Vec<_> = judge(formula, run).violations.into_iter().map(|violation| violation.binding).collect();
        assert_eq!(bindings, [[("d".into(), Value::Int(value))]], "{formula}");
    }
}

#[test]
fn definitions_are_shown_by_their_names() {
    let spec = spec(
        "def ready = armed and fuel > 10   def gap(a) = abs(a.x - 5)   def spare = 1
         def answered(j, d) = soon(done(j), d + 1)   def soon(p, d) = eventually[0, d] p
         assert a: always (go ->  # a comment
             ready until stop)
         assert b: always gap(car) < 3
         assert c: forall i: always (ask(i) -> eventually (ready and answered(i, 2)))",
    );
    let found = monitor(&spec, "go armed=true fuel=50 car.x=9 ask(1); fuel=3").outcome().assertions;
    assert_eq!(spec.assertions()[0].written(), "always (go -> ready until stop)");
    assert_eq!(found[0].formula, "always (go -> (armed and fuel > 10) until stop)");
    assert_eq!(found[0].violations[0].failed, "ready until stop");
    assert_eq!(found[0].violations[0].saw[1], ("fuel".into(), Sight::Value(Value::Int(3))));
    assert_eq!(found[1].violations[0].failed, "gap(car) < 3");
    assert_eq!(found[2].pending[0].waiting_for, "answered(i, 2) or eventually (ready and answered(i, 2))");
    let definitions = spec.assertions()[2].definitions();
    let heads: Vec<_> = definitions.iter().map(|(head, _)| head).collect();
    assert_eq!(heads, ["ready", "answered(j, d)", "soon(p, d)"]);
    assert_eq!(definitions[1].1, "soon(done(j), d + 1)");
}
