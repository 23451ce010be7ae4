//! Faults in models, and in assertions about them.

use fedmon_acceptor::{Diagnostic, Spec};
use fedmon_devs::Model;

fn brief(found: &[Diagnostic]) -> Vec<String> {
    let brief = |own: &Diagnostic| format!("{} @ {}", own.message, &own.source().text()[own.bytes()]);
    found.iter().map(brief).collect()
}

fn faults(text: &str) -> Vec<String> {
    brief(&Model::parse(text).map(drop).expect_err(text).diagnostics)
}

#[test]
fn rules_are_checked_for_their_types_and_ports() {
    for (member, fault) in [
        ("on jbo { }", "this model has no input port `jbo` @ jbo"),
        ("on done { }", "the port `done` is an output, not an input @ done"),
        ("on job(a, b) { }", "the port `job` has 1 data, not 2 @ job"),
        ("on job { emit done(true) }", "an `on` rule cannot emit `done` @ emit done(true)"),
        ("internal after 1 { emit done }", "the port `done` needs a value for `ok` @ emit done"),
        ("internal after 1 { emit done(3) }", "expected bool, but this is a whole number @ 3"),
        ("internal after 1 { n = 4 }", "this is 4, which is outside 0..3 @ 4"),
        ("internal after 1 { n = x }", "expected 0..3, but this is a real @ x"),
        ("internal when mode == BUZY after 1 { }", "BUZY is not one of {IDLE, BUSY} @ BUZY"),
        ("internal when mode after 1 { }", "a symbol is neither true nor false; compare it with `==` @ mode"),
        ("internal when m > 1 after 1 { }", "`m` is not declared here @ m"),
        ("internal when uniform(0, 1) < 0.5 after 1 { }", "a guard cannot be random @ uniform(0, 1) < 0.5"),
        ("internal after -1 { }", "a delay must lie between 0 and 10^27, or be `inf` @ -1"),
        ("internal when n > 0 { }", "expected `after` and a delay, found `{` @ {"),
        ("var job: bool", "`job` is declared a second time @ job"),
        ("var y: 3..1", "the range 3..1 is empty @ 3..1"),
    ] {
        let text = format!(
            "atomic A {{ in job(id: 0..9); out done(ok: bool); var n: 0..3; var x: real; var mode: {{IDLE, BUSY}}\n{member}\n}}"
        );
        assert_eq!(faults(&text), [fault]);
    }
}

#[test]
fn wiring_faults_name_the_port() {
    for (member, fault) in [
        ("connect a.ot -> b.take", "`a` has no port `ot` @ ot"),
        ("connect a.take -> b.take", "`take` is an input of `a`, so a connection cannot start at it @ a.take"),
        ("connect a.give -> enter", "`enter` is an input of this model, so a connection cannot end at it @ enter"),
        ("connect a.give -> c.take", "there is no component `c` @ c"),
        ("row[2]: A; connect a.give -> row[2].take", "there is no component `row[2]` @ row"),
        ("connect enter -> a.pair", "`enter` carries no data, but `a.pair` takes (x: 0..1, y: 0..1) @ enter -> a.pair"),
        (
            "connect a.give -> b.pair",
            "`a.give` carries (y: 0..1, x: 0..1), but `b.pair` takes (x: 0..1, y: 0..1) @ a.give -> b.pair",
        ),
        (
            "connect a.give -> b.take; connect a.give -> b.take",
            "`a.give` is connected to `b.take` a second time @ b.take",
        ),
        ("w: Wire; connect w.far -> w.near", "a message on `w.near` would come back to it for ever @ w.near"),
        ("c: A(sise = 1)", "`A` has no parameter `sise` @ sise"),
        ("c: Z", "there is no model `Z` @ Z"),
    ] {
        let text = format!(
            "atomic A(size = 1) {{ in take, pair(x: 0..1, y: 0..1); out give(y: 0..1, x: 0..1) }}
             coupled Wire {{ in near; out far; connect near -> far }}
             coupled Top {{ in enter; a: A; b: A\n{member}\n}}"
        );
        assert_eq!(faults(&text), [fault]);
    }
}

#[test]
fn all_faults_are_reported_at_once() {
    assert_eq!(faults("atomic A {\n var x 0..3\n internal after { x = }\n on a { x = 1 +; y == 2 }\n}\n}").len(), 5);
    assert_eq!(faults("atomic A { var n: 0..1; on a { n = 1 }; internal after 1 { m = 1; n = true } }").len(), 3);
}

#[test]
fn what_has_no_end_is_refused() {
    let thread = std::thread::Builder::new().stack_size(64 << 20).spawn(|| {
        assert!(faults("coupled A { a: A; b: A }")[0].starts_with("components nest deeper"));
        assert!(faults(&format!("const N = {}1", "(".repeat(5_000)))[0].starts_with("this nests deeper"));
        assert!(
            faults("atomic A { internal after 1 { for i in 0..9999999999 { } } }")[0].starts_with("a rule's loops")
        );
    });
    thread.unwrap().join().unwrap();
}

#[test]
fn assertions_are_checked_against_the_model() {
    let model = crate::model("atomic A { out y(id: 0..3); var mode: {IDLE, BUSY}; var n: 0..3 }; coupled Top { a: A }");
    for (formula, fault) in [
        ("a.mod == IDLE", "the model has no variable or event `a.mod` @ a.mod"),
        ("a.mode == BUZY", "`a.mode` is never BUZY @ BUZY"),
        ("a.mode", "`a.mode` is neither true nor false @ a.mode"),
        ("a.n == IDLE", "`a.n` is a number, but `\"IDLE\"` is a string @ a.n"),
        ("a.y > 1", "`a.y` is an event, so it has no value to compare @ a.y"),
        ("a.y(di: 1)", "`a.y` has no field `di` @ di"),
        ("a.y(1, 2)", "`a.y(1, 2)` can match nothing, since `a.y` has 1 data @ a.y(1, 2)"),
    ] {
        let spec = Spec::parse(&format!("assert it: always {formula}")).unwrap();
        assert_eq!(brief(&spec.check_against(&model.vocabulary()).unwrap_err().diagnostics), [fault]);
    }
}
