use fedmon_acceptor::lint;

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
        assert e: forall u: always (login(u) -> not previously once[0, 8] login(u))
        assert f: always eventually[1, 2] tick
        assert g: response_globally_within(busy, status == IDLE, 60)"#;
    assert_eq!(findings(text), [""; 0]);
}
