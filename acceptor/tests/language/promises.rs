//! Time that passes with no step.

use fedmon_acceptor::{Moment, Options, Stamp, Step, Time, Verdict};

use super::{monitor, monitor_with, spec};

#[test]
fn the_last_promise_passes_every_bound() {
    let mut options = Options::default();
    options.scenes = true;
    for (formula, run, verdict) in [
        ("eventually[0, 5] q", "p", Verdict::Violated),
        ("eventually[2, 5] q", "p", Verdict::Violated),
        ("eventually[0, 1e27] q", "@9e26 p", Verdict::Violated),
        ("always (p -> next eventually[0, 1e27] q)", "@-1e27 p; @1e27 r", Verdict::Violated),
        ("forall x: always (e(x) -> eventually[0, 5] f(x))", "e(1); e(2); f(1)", Verdict::Violated),
        ("exists x: e(x) and eventually[0, 5] f(x)", "e(1)", Verdict::Violated),
        ("always[0, 5] p", "p", Verdict::Satisfied),
        ("always[3, 5] q", "p", Verdict::Satisfied),
        ("always[0, 1e27] p", "@1e27 p", Verdict::Satisfied),
        ("p and always[0, 5] not q", "p", Verdict::Satisfied),
        ("eventually q", "p", Verdict::Pending),
        ("eventually[5, inf] q", "p", Verdict::Pending),
        ("always[0, 5] (p -> eventually q)", "p", Verdict::Pending),
        ("always[5, inf] q", "p", Verdict::Holds),
        ("always (q -> once[0, 1e27] p)", "@1e26 p; @2e26 q; @3e26", Verdict::Holds),
    ] {
        let mut monitor = monitor_with(&spec(&format!("assert it: {formula}")), &options, run);
        monitor.promise(Time::MAX);
        let outcome = monitor.outcome();
        assert_eq!(outcome.assertions[0].verdict, verdict, "{formula}");
        assert!(outcome.assertions[0].violations.iter().all(|violation| violation.scene.is_some()), "{formula}");
        monitor.promise(Time::MAX);
        assert_eq!(monitor.outcome(), outcome, "{formula}");
    }
}

#[test]
fn a_missed_deadline_is_dated_by_the_step_after_the_promise() {
    let mut monitor = monitor(&spec("assert it: exists x: e(x) and eventually[0, 5] f(x)"), "e(1)");
    let next = Moment { step: 1, stamp: Stamp::new(9.into(), 0) };
    monitor.promise(next.stamp.time);
    monitor.step(&Step::new(next.stamp)).unwrap();
    let judgement = monitor.outcome().assertions.remove(0);
    let violation = &judgement.violations[0];
    assert_eq!((judgement.decided_at, violation.trigger, violation.detected), (Some(next), next, next));
}
