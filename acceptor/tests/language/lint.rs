use fedmon_acceptor::{lint, lint_before_run};

use crate::spec;

fn findings(text: &str) -> Vec<String> {
    lint(&spec(text)).iter().map(|d| format!("{:?}: {}", d.severity, d.message)).collect()
}

#[test]
fn each_kind_of_mistake_is_found() {
    for (text, expected) in [
        ("assert a: always p and eventually not p", "Error: no run can satisfy `a`"),
        ("assert a: eventually (x > 5 and x < 3)", "Error: no run can satisfy `a`"),
        ("assert a: always (p -> eventually p)", "Warning: `a` is true of every run"),
        (
            "assert a: always (p -> next (q and not q))",
            "Warning: `a` is violated by every run in which its left side holds",
        ),
        (
            "assert a: eventually p assert other: always r assert b: p leadsto q assert c: never q",
            "Error: no run can satisfy `c` together with `a` and `b`",
        ),
        (
            "assert a: always s == ON assert b: eventually[0, 9] s == OFF",
            "Error: no run can satisfy `b` together with `a`",
        ),
        ("assert a: always p -> eventually q", "Warning: `always` reaches only as far as this"),
        ("assert a: always p and r -> q", "Warning: `always` reaches only as far as this"),
        ("def spare = q assert a: always p", "Warning: the definition `spare` is never used"),
        (
            "assert a: forall f: always (close(f) -> once open(f))",
            "Warning: memory can grow without limit: `once open(f)`",
        ),
        ("assert a: forall i: always (ask(i) -> next never ask(i))", "Warning: memory can grow without limit"),
        ("assert a: forall x: always (e(x) -> once n > x)", "keeps every step"),
        ("assert a: always (go -> eventually[5, 10] status == DONE)", "looks only at steps inside its bounds"),
        ("def MAX = 5 assert a: always (x == MAX or x < MAX)", "Warning: right of `==` or `!=`, MAX is the string"),
    ] {
        let found = findings(text);
        assert!(found.len() == 1 && found[0].contains(expected), "{text}: {found:?}");
    }
}

#[test]
fn sound_assertions_raise_nothing() {
    let text = r#"import "patterns.tl"
        def busy = status == BUSY
        assert a: always (job -> eventually[3, 10] done)
        assert b: (always job) -> eventually busy
        assert c: always eventually job -> always eventually done
        assert d: forall f: always (close(f) -> previously (not close(f) since open(f)))
        assert e: forall u: always (login(u) -> not once[1, 8] login(u))
        assert f: always eventually[1, 2] tick
        assert g: response_globally_within(busy, status == IDLE, 60)"#;
    assert_eq!(findings(text), [""; 0]);
}

#[test]
fn a_likely_slip_comes_with_what_was_meant() {
    for (formula, message, meant) in [
        ("req -> eventually[0, 5] ack", "step 0 only", "`always (req -> eventually[0, 5] ack)`"),
        ("temp < 90", "step 0 only", "`always temp < 90`"),
        ("not alarm", "step 0 only", "`always not alarm`"),
        ("not req or eventually ack", "step 0 only", "`always (not req or eventually ack)`"),
        ("close -> once open", "step 0 only", "`always (close -> once open)`"),
        ("forall i: ask(i) -> eventually reply(i)", "step 0", "`forall i: always (ask(i) -> eventually reply(i))`"),
        ("always (a -> next b) and (c -> next d)", "step 0", "`always (a -> next b) and always (c -> next d)`"),
        ("always (beat -> next eventually[0, 10] beat)", "starts at the next step", "10] beat`"),
        ("always (a -> next not eventually[0, 5] a)", "starts at the next step", "`not eventually"),
        ("always (a -> not previously once[0, 5] a)", "starts at the previous step", "`once"),
        ("always (a -> previously (b since[1, 5] c))", "starts at the previous step", "`b since[1, 5] c`"),
        (
            "forall i: always (exists r: ask(i) -> reply(i, r))",
            "`r` has no guard",
            "`ask(i) -> (exists r: reply(i, r))`",
        ),
        ("always (go -> exists x: e(x) -> f(x))", "`x` has no guard", "`exists x: e(x) and f(x)`"),
        ("always (go -> forall x: e(x) and x > 0)", "`x` has no guard", "`forall x: e(x) -> x > 0`"),
        ("always (go -> exists k: stock(k) or eventually[0, 2] deliver(k))", "`k` has no guard", "stock(k) and …"),
        ("always (go -> forall p: eventually[0, 5] ship(p) -> paid(p) and due(p))", "`p` has no guard", "to the front"),
    ] {
        let found = lint_before_run(&spec(&format!("assert a: {formula}")));
        let [finding] = &found[..] else { panic!("{formula}: {found:?}") };
        assert!(finding.message.contains(message), "{formula}: {finding:?}");
        assert!(finding.help.as_ref().unwrap().contains(meant), "{formula}: {:?}", finding.help);
    }
}

#[test]
fn what_is_deliberate_raises_nothing() {
    for text in [
        "a: count == 0 and not busy",
        "a: time == 0 -> level < 5",
        "starts_low: level < 5",
        "a \"At the start, a test run stays slow\": mode == TEST -> always speed < 5",
        "a: eventually done",
        "a: not go until ready",
        "a: level < 5 and always (go -> next level > 0)",
        "a: eventually stop -> (not stop until go)",
        "a: always (a -> next eventually b)",
        "a: always (a -> next (b and eventually[0, 5] c))",
        "a: always (go -> exists x: e(x) or f(x))",
        "a: always (go -> exists x: (not gone(x) since e(x)) and eventually f(x))",
        "a: always (forall x: (a(x) -> eventually c(x)) and (b(x) -> eventually d(x)))",
        "a: always (go -> exists n: level == n and eventually level > n)",
        "a: always (go -> exists n: (x == n and eventually e(n)) or (y == n and eventually f(n)))",
        "a: exists x: eventually e(x)",
    ] {
        assert_eq!(findings(&format!("assert {text}")), [""; 0], "{text}");
    }
}

#[test]
fn no_pattern_is_taken_for_a_slip() {
    let defs = include_str!("../../../specs/patterns.tl").lines().filter_map(|line| line.strip_prefix("def "));
    for def in defs.filter(|def| !def.starts_with("scope_")) {
        let call = def[..=def.find(')').unwrap()].replace(", d)", ", 5)");
        assert_eq!(findings(&format!("import \"patterns.tl\" assert a: {call}")), [""; 0], "{call}");
    }
}

#[test]
fn before_a_run_a_huge_automaton_is_passed_over_and_the_rest_is_checked() {
    let any = |part: &str| (0..40).map(|at| part.replace('#', &at.to_string())).collect::<Vec<_>>().join(" or ");
    let mut text = format!("assert huge: ({}) and ({})\n", any("F p#"), any("F p# and F q#"));
    for number in 0..1_000 {
        text += &format!("assert a{number}: always (go and a{number} -> eventually[0, 5] b{number})\n");
    }
    let found = lint_before_run(&spec(&(text + "assert empty: always (p -> eventually p)")));
    let messages: Vec<_> = found.iter().map(|finding| &finding.message).collect();
    assert_eq!(messages, ["`empty` is true of every run, so it checks nothing"]);
}
