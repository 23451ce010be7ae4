//! What the monitor says of a run that did not test an assertion, or that it may have misread.

use fedmon_acceptor::{Monitor, Options, Source, Spec, SpecOptions, Time, Verdict};

use crate::{judge, monitor, monitor_with, outcome, spec};

fn assert_warns(formula: &str, run: &str, warning: &str) {
    let found = outcome(formula, run).warnings;
    assert!(found.iter().any(|own| own.contains(warning)), "{formula} on {run}: {found:?}");
}

fn assert_quiet(formula: &str, run: &str) {
    assert_eq!(outcome(formula, run).warnings, [""; 0], "{formula} on {run}");
}

#[test]
fn a_name_is_untested_until_the_run_shows_it_in_a_form_that_fits() {
    for (formula, run, untested) in [
        ("never (tmep > 90 or alarm)", "temp=1", &["tmep", "alarm"][..]),
        ("never e(idd: 1)", "e(id:1)", &["e"]),
        ("never e(_)", "e(1,2)", &["e"]),
        ("never e(1)", "e(null)", &["e"]),
        ("never e > 1", "e(2)", &["e"]),
        ("never x(1)", "x=1", &["x"]),
        ("never x > 1", "x=null; x=null", &["x"]),
        ("never x > 1", "x=NaN", &["x"]),
        ("never (a and flag)", "a=false flag=yes", &["flag"]),
        ("never x > 1", "x=high", &["x"]),
        ("never (e(1) or x > 1 or p)", "e(1,2) x=null; e(2) x=0 p=false", &[]),
    ] {
        let outcome = outcome(formula, run);
        assert_eq!(outcome.assertions[0].untested, untested, "{formula} on {run}");
        assert!(untested.is_empty() || !outcome.warnings.is_empty(), "{formula} on {run}");
    }
}

#[test]
fn a_declared_event_may_stay_away_but_not_come_in_another_shape() {
    let spec = spec("event alarm event fault assert it: never (alarm or fault(code: 7))");
    let absent = monitor(&spec, "tick").outcome();
    assert!(absent.assertions[0].untested.is_empty() && absent.warnings.is_empty(), "{absent:?}");
    assert!(monitor(&spec, "fault(kode:7)").outcome().warnings[0].contains("never has the field `code`"));
}

#[test]
fn a_model_s_run_lists_what_was_untested_and_does_not_warn() {
    let mut options = Options::default();
    options.names_checked = true;
    let spec = spec("assert it: never (jam or done(7) or level > 5 or spare > 1)");
    let mut monitor = monitor_with(&spec, &options, "level=1; done(1)");
    let outcome = monitor.outcome();
    assert_eq!(outcome.assertions[0].untested, ["jam", "spare"]);
    assert!(outcome.warnings.is_empty() && monitor.unseen_names().is_empty());
}

#[test]
fn names_that_have_not_appeared_are_known_while_the_run_goes_on() {
    let spec = spec("event alarm assert it: never (alarm or tmep > 90 or level > 5)");
    assert_eq!(Monitor::new(&spec).unseen_names().len(), 2);
    assert_eq!(
        monitor(&spec, "temp=1 level=1").unseen_names(),
        ["it: `tmep` has not appeared so far; the nearest name that has is `temp`"]
    );
}

#[test]
fn a_comparison_that_never_had_sides_of_one_kind_gives_no_verdict() {
    for (formula, run, verdict) in [
        ("never x > 90", "x=hot; x=cold", Verdict::Unknown),
        ("never x == true", "x=1", Verdict::Unknown),
        ("never abs(x) > 90", "x=hot", Verdict::Unknown),
        ("never (a and x > 90)", "a=false x=hot", Verdict::Unknown),
        ("not x > 90", "x=hot", Verdict::Unknown),
        ("eventually x > 90", "x=hot", Verdict::Unknown),
        ("never x > y", "x=1 y=a; x=a y=1", Verdict::Unknown),
        ("forall t: never (temp(t) and t > 90)", "temp(hot)", Verdict::Unknown),
        ("never exists t: temp(value: t) and t > limit", "limit=1; temp(value:hot)", Verdict::Unknown),
        ("never e(id: 7)", "e(id:seven)", Verdict::Unknown),
        ("always x < 90", "x=hot", Verdict::Violated),
        ("never x > 90", "x=hot; x=20", Verdict::Holds),
        ("never x > y", "x=1 y=a; y=2", Verdict::Holds),
        ("never x > prev(x)", "x=a; x=2; ;", Verdict::Holds),
        ("never x > 90", "y=hot", Verdict::Holds),
        ("never ((exists v: a(v) and v > 1) or (exists v: b(v) and v == K))", "a(0) b(J)", Verdict::Holds),
    ] {
        for skips in [false, true] {
            let mut options = Options::default();
            options.skip_unaffected = skips;
            let outcome = monitor_with(&spec(&format!("assert it: {formula}")), &options, run).outcome();
            assert_eq!(outcome.assertions[0].verdict, verdict, "{formula} on {run}");
            let says_why = outcome.warnings.iter().any(|warning| warning.contains("the verdict is unknown"));
            assert_eq!(says_why, verdict == Verdict::Unknown, "{formula} on {run}");
        }
    }
    assert_eq!(judge("not x > 90", "x=hot").decided_at, None);
}

#[test]
fn a_call_that_is_read_as_an_event_comes_with_what_was_meant() {
    assert_warns("never rise(x)", "x=0; x=1", "`x and previously not x`");
    assert_warns("never fall(x)", "x=1; x=0", "`not x and previously x`");
    assert_warns("never changed(x)", "x=1; x=0", "`x != prev(x)`");
    assert_warns("never count(e)", "e; e", "`count(e)` is read as an event");
    assert_warns("always (a -> eventualy(b))", "a; b=1", "did you mean `eventually`?");
    assert_quiet("never rise(x)", "x=0 rise(1)");
}

#[test]
fn a_window_that_missed_a_held_value_earns_a_warning() {
    for (formula, run, gap) in [
        ("never historically[0, 10] speed > 30", "@0 speed=20; @5 speed=35; @30 speed=20", "5 to 30"),
        ("never historically[0, 10] fast", "@0 fast=0; @4; @5 fast=1; @9; @13; @17 fast=0", "13 to 17"),
        ("always (fire -> historically[0, 10] safe)", "@0 safe=0; @25 safe=1; @30 fire", "0 to 25"),
        ("always (alarm -> once[0, 10] p > 5)", "@0 p=9; @25 p=1; @30 alarm", "0 to 25"),
        ("always (go -> eventually[3, 5] lamp)", "@0 go lamp=0; @1 lamp=1; @9", "1 to 9"),
        ("always (go -> always[3, 5] not lamp)", "@0 go lamp=1; @4 lamp=0; @9", "0 to 4"),
        ("always[5, inf] temp < 90", "@0 temp=99; @10 temp=20", "0 to 10"),
        ("go leadsto[0, 9] historically[0, 5] ok", "@0 ok=0; @8 go; @9 ok=1; @30 ok=0", "9 to 30"),
    ] {
        assert_warns(formula, run, &format!("had from time {gap}, since only steps are looked at"));
    }
}

#[test]
fn a_window_that_missed_nothing_of_note_is_quiet() {
    for (formula, run) in [
        ("never historically[0, 10] speed > 30", "@0 speed=20; @5 speed=35; @12 speed=20; @100"),
        ("never historically[0, 10] speed > 30", "@0 speed=20; @5 speed=35; @30"),
        ("always (fire -> historically[0, 10] safe)", "@0 safe=0; @25 safe=1; @30; @35 fire"),
        ("always (alarm -> once[0, 10] p > 5)", "@0 p=9; @25; @26 alarm; @27 p=1; @99"),
        ("always (go -> eventually[3, 5] lamp)", "@0 go lamp=0; @1 lamp=1; @4; @99"),
        ("always (go -> eventually[0, 5] lamp)", "@0 go lamp=0; @1 lamp=1; @99"),
        ("always (go -> eventually[3, 5] done)", "@0 go; @1 done; @99"),
        ("always (go -> always[3, 5] not done)", "@0 go; @1 done; @99"),
        ("go leadsto historically[0, 5] ok", "@0 ok=1 go; @8 ok=0; @8.5; @9 ok=1; @30 ok=0"),
        ("always once[0, 2] p", "p=1; p=0; p=0; p=1; p=0; p=0; p=0; p=1"),
    ] {
        assert_quiet(formula, run);
    }
}

#[test]
fn a_held_value_is_noticed_late_in_a_long_run() {
    let run = "speed=20;".repeat(100_000) + "speed=35; @100050 speed=20";
    let found = outcome("never historically[0, 10] speed > 30", &run).warnings;
    assert!(found.len() == 1 && found[0].contains("from time 100000 to 100050"), "{found:?}");
}

#[test]
fn times_in_another_unit_earn_a_warning() {
    let formula = "always (ask -> eventually[0, 5s] done)";
    for (start, unit) in [("1700000000000", "1ms"), ("1700000000000000", "1us"), ("1700000000000000000", "1ns")] {
        assert_warns(formula, &format!("@{start} ask done"), &format!("use --time-unit {unit}"));
    }
    assert_warns(formula, "@0 ask; @800 done; @1500", "shorter than every gap between steps (700 or more)");
    assert_quiet(formula, "@1700000000 ask; @1700000005 done; @1700000100");
    assert_quiet(formula, "@0 ask; @0 done; @20 ask; @20 done");
    assert_quiet("always (ask -> eventually done)", "@1700000000000 ask done");
    assert_quiet("always (ask -> eventually[0, 5000] done)", "@1700000000000 ask; @1700000000800 done");

    let mut options = SpecOptions::default();
    options.time_unit = Time::parse_duration("1ms").unwrap();
    let in_ms = Spec::load(Source::new("s", format!("assert it: {formula}")), &options, &mut |_, _| Ok(None)).unwrap();
    assert_eq!(monitor(&in_ms, "@1700000000000 ask; @1700000000800 done").outcome().warnings, [""; 0]);
}

#[test]
fn two_values_in_one_step_earn_a_warning() {
    assert_warns("never x > 90", "x=200 x=20", "sets `x` to 200 and then to 20");
    assert_warns("never x > 90", "x=20; x=20; x=20 x=30", "sets `x` to 20 and then to 30");
    assert_warns("never mode == OFF", "mode=ON; mode=OFF mode=ON", "sets `mode` to \"OFF\" and then to \"ON\"");
    assert_quiet("never x > 90", "x=20 x=20 y=1 y=2; x=null x=30");
    assert_quiet("never p.x > 90", "p=null p.x=1; p=null p.x=2");
}

#[test]
fn a_variable_that_loses_its_value_for_good_earns_a_warning() {
    assert_warns("never x > 90", "x=20; x=null; x=null", "`x` turns NaN or unset at step 1 and stays so");
    assert_warns("never x > 90", "x=20; x=21; x=NaN; y=1", "`x` turns NaN or unset at step 2");
    assert_warns("never p.x", "p.x=0; p=null;", "`p.x` turns NaN or unset at step 1");
    assert_quiet("never x > 90", "x=20 y=1; x=null y=null; x=30");
    assert_warns("always x < 90", "x=20; x=null", "`x` turns NaN or unset at step 1");
    assert_warns("eventually not x > 90", "x=99; x=null", "`x` turns NaN or unset at step 1");
    assert_warns("always (go -> historically not x > 90)", "x=20; x=null; go", "`x` turns NaN or unset");
    assert_quiet("always (go -> x == 1)", "go x=1; x=null;");
    assert_quiet("eventually not x == 1", "x=1; x=null;");
    assert_quiet("eventually x > 10", "x=20; x=null");
}
