//! An interrupt that is already overdue ends costly work, and only that.

use std::sync::LazyLock;

use fedmon_acceptor::{Interrupt, Options, Outcome, Time, Verdict};

use super::{monitor, monitor_with, spec};

fn interrupted() -> Options {
    static OVERDUE: LazyLock<Interrupt> = LazyLock::new(|| {
        let interrupt = Interrupt::default();
        interrupt.request();
        while !interrupt.is_overdue() {
            std::thread::sleep(std::time::Duration::from_millis(10));
        }
        interrupt
    });
    let mut options = Options::default();
    options.interrupt = OVERDUE.clone();
    options.names_checked = true;
    options
}

/// `part` with `#` replaced by each number below `count`, with `separator` in between.
fn repeated(count: usize, part: &str, separator: &str) -> String {
    (0..count).map(|number| part.replace('#', &number.to_string())).collect::<Vec<_>>().join(separator)
}

fn assert_interrupted(outcome: &Outcome, formula: &str) {
    let [warning] = &outcome.warnings[..] else { panic!("{formula}: {:?}", outcome.warnings) };
    assert!(warning.starts_with("it: it was interrupted at step "), "{formula}: {warning}");
    assert!(warning.ends_with(", and it was judged no further"), "{formula}: {warning}");
}

#[test]
fn a_costly_assertion_is_unknown_and_a_cheap_one_keeps_its_verdict() {
    let at_once = repeated(400, "a(#) b(#)", " ");
    let one_by_one = repeated(400, "a(#) b(#)", ";");
    // None of these is violated by its run.
    for (formula, run) in [
        ("never exists x, y: a(x) and b(y) and x + y < 0".into(), at_once.clone()),
        ("always exists x, y: a(x) and b(y) and x + y == 798".into(), at_once.clone()),
        ("forall x, y: always (a(x) and b(y) -> eventually c(x, y))".into(), at_once.clone()),
        ("forall x, y: always (c(x, y) -> once (a(x) and b(y)))".into(), at_once.clone()),
        ("always (go -> forall x, y: once a(x) and once b(y) -> x + y >= 0)".into(), format!("{one_by_one}; go")),
        ("forall x: always (a(x) -> always n <= x)".into(), format!("n=0 {}", repeated(20_000, "a(#)", " "))),
        (format!("always ({})", repeated(41, "p#", " <-> ")), repeated(41, "p#=true", " ")),
        (format!("({}) and ({})", repeated(20, "F p#", " or "), repeated(20, "F p# and F q#", " or ")), "go".into()),
    ] {
        let spec = spec(&format!("assert it: {formula} assert met: eventually end assert broken: never end"));
        let outcome = monitor_with(&spec, &interrupted(), &format!("{run}; end")).outcome();
        let verdicts: Vec<_> = outcome.assertions.iter().map(|judgement| judgement.verdict).collect();
        assert_eq!(verdicts, [Verdict::Unknown, Verdict::Satisfied, Verdict::Violated], "{formula}");
        assert_eq!((outcome.assertions[0].violation_count, outcome.assertions[0].vacuous), (0, false), "{formula}");
        assert_interrupted(&outcome, &formula);
    }
}

#[test]
fn many_cheap_steps_are_not_costly() {
    let spec = spec("assert it: forall x: always (open(x) -> eventually[0, 5] (close(x) and once open(x)))");
    let run = repeated(20_000, "open(#); close(#)", ";") + "; open(-1)";
    let outcome = monitor_with(&spec, &interrupted(), &run).outcome();
    let judgement = &outcome.assertions[0];
    assert_eq!((judgement.verdict, judgement.triggered, judgement.pending.len()), (Verdict::Pending, Some(20_001), 1));
    assert_eq!(outcome.warnings, [""; 0]);
}

#[test]
fn violations_found_before_the_interrupt_stand() {
    let formula = "forall x: always (open(x) -> eventually[0, 1] close(x))";
    let mut monitor =
        monitor_with(&spec(&format!("assert it: {formula}")), &interrupted(), &repeated(60_000, "@0 open(#)", ";"));
    monitor.promise(Time::MAX);
    let outcome = monitor.outcome();
    let judgement = &outcome.assertions[0];
    assert_eq!(judgement.verdict, Verdict::Violated);
    assert!((1..60_000).contains(&judgement.violation_count));
    assert!(judgement.violations.iter().all(|violation| violation.failed == "eventually[0, 1] close(x)"));
    assert_interrupted(&outcome, formula);
}

#[test]
fn an_interrupt_shortens_the_list_of_open_obligations_but_not_their_count() {
    let mut options = interrupted();
    options.max_listed = usize::MAX;
    let spec = spec("assert it: forall x: always (open(x) -> eventually close(x))");
    let outcome = monitor_with(&spec, &options, &repeated(20_000, "open(#)", ";")).outcome();
    let judgement = &outcome.assertions[0];
    assert_eq!((judgement.verdict, judgement.pending_count), (Verdict::Pending, 20_000));
    assert!(judgement.pending.len() < 20_000);
    for (step, pending) in (0..).zip(&judgement.pending) {
        assert_eq!((pending.trigger.step, pending.waiting_for.as_str()), (step, "eventually close(x)"));
    }
    assert_eq!(outcome.warnings, ["it: it was interrupted before all its open obligations were listed"]);
}

#[test]
fn a_costly_scene_is_left_out() {
    let mut options = interrupted();
    options.scenes = true;
    let spec = spec(
        "assert cheap: never bad assert it: always (not bad and (ok or exists x, y: a(x) and b(y) and x + y < 0))",
    );
    let run = format!("ok {}; bad", repeated(1_000, "a(#) b(#)", " "));
    let outcome = monitor_with(&spec, &options, &run).outcome();
    let scenes: Vec<_> = outcome.assertions.iter().map(|judgement| judgement.violations[0].scene.is_some()).collect();
    assert_eq!(scenes, [true, false]);
}

#[test]
fn costly_work_is_finished_without_an_interrupt() {
    let spec = spec("assert it: always exists x, y: a(x) and b(y) and x + y == 798");
    assert_eq!(monitor(&spec, &repeated(400, "a(#) b(#)", " ")).outcome().assertions[0].verdict, Verdict::Holds);
}
