use fedmon_acceptor::{Source, Spec, SpecOptions, Time};

use crate::spec;

fn printed(text: &str) -> String {
    let text = if text.contains("assert") { text.into() } else { format!("assert it: {text}") };
    spec(&text).assertions()[0].formula()
}

#[test]
fn every_spelling_is_the_same_operator() {
    for (standard, others) in [
        ("a <-> b", &["a <=> b", "a ↔ b", "a iff b"][..]),
        ("a -> b", &["a => b", "a → b", "a implies b"]),
        ("a or b", &["a || b", "a | b", "a ∨ b"]),
        ("a and b", &["a && b", "a & b", "a ∧ b"]),
        ("a until b", &["a U b"]),
        ("a unless b", &["a W b"]),
        ("a release b", &["a R b"]),
        ("a since b", &["a S b"]),
        ("a backto b", &["a B b"]),
        ("not a", &["!a", "¬a"]),
        ("always a", &["G a", "[]a", "□a"]),
        ("eventually a", &["F a", "<>a", "◇a"]),
        ("next a", &["X a", "○a"]),
        ("historically once previously a", &["H O Y a"]),
        ("always eventually[0, 5] a", &["GF[0,5] a", "[]<>[0, 5]a"]),
        ("next next always a", &["XXG a"]),
        ("x == 1", &["x = 1", "x=1.0"]),
        ("forall x: exists y: e(x, y) -> p", &["∀x: ∃y: e(x, y) → p"]),
    ] {
        let same = printed(standard);
        others.iter().for_each(|other| assert_eq!(printed(other), same));
    }
}

#[test]
fn operators_bind_as_the_reference_says() {
    for (bare, grouped) in [
        ("a -> b -> c", "a -> (b -> c)"),
        ("a <-> b -> c or d and e", "a <-> (b -> (c or (d and e)))"),
        ("a and b until c until d", "a and (b until (c until d))"),
        ("not a until always b", "(not a) until (always b)"),
        ("always a -> b", "(always a) -> b"),
        ("not x + 1 * 2 < -y", "not ((x + (1 * 2)) < (-y))"),
        ("x - y - z > 0", "((x - y) - z) > 0"),
        ("a and exists x: e(x) or b", "a and (exists x: (e(x) or b))"),
        ("a or b leadsto c xor d", "((a or b) leadsto c) xor d"),
    ] {
        assert_eq!(printed(bare), printed(grouped));
    }
}

#[test]
fn words_are_operators_only_whole_and_undotted() {
    for name in ["B.up", "Fire", "G.F", "always_on", "x.time", "`B`", "`Engine temp`", "cell[3].n", "größe", "max"] {
        assert_eq!(printed(&format!("always {name}")), format!("always {name}"));
    }
    assert_eq!(printed("Fed.`a b` and `it``s`"), "`Fed.a b` and `it``s`");
}

#[test]
fn upper_case_words_are_symbols_where_something_is_to_equal_them() {
    assert_eq!(printed("x == B and y != STAND_BY"), printed(r#"x == "B" and y != "STAND_BY""#));
    assert_eq!(printed("e(kind: SCUD)"), printed(r#"e(kind: "SCUD")"#));
    assert_eq!(printed("def is(s) = x == s assert it: is(BUSY)"), "x == BUSY");
    assert_eq!(printed("x == `MAX` and y < MAX and z == A.B"), "x == `MAX` and y < MAX and z == A.B");
    assert_eq!(printed(r#"x == "a\"\n\u{1b}""#), r#"x == "a\"\n\u{1b}""#);
}

#[test]
fn a_parameter_may_be_a_formula_a_term_a_name_or_a_bound() {
    let defs = "def limit = 2 * 30 def soon(p, d) = eventually[0, d] p def short(q) = q.length < limit def seen(e) = once e(id: _)";
    let formula = printed(&format!("assert it: soon(short(Queue) and seen(job), limit + 500ms) {defs}"));
    assert_eq!(formula, "eventually[0, 60.5] (Queue.length < 60 and once job(id: _))");
}

#[test]
fn an_argument_is_not_captured_by_a_quantifier_in_the_definition() {
    let text = "def above(v) = exists x: e(x) and x > v assert it: forall x: always (f(x) -> above(x))";
    let verdict = |run| crate::monitor(&spec(text), run).outcome().assertions[0].verdict.to_string();
    assert_eq!([verdict("f(1) e(2)"), verdict("f(2) e(2)")], ["holds", "violated"]);
}

#[test]
fn units_are_converted_to_the_time_unit() {
    let mut options = SpecOptions::default();
    options.time_unit = Time::parse_duration("1ms").unwrap();
    let spec =
        Spec::load(Source::new("a.tl", "assert it: F[500us, 2s] p and F[3, 1min] q"), &options, &mut |_, _| Ok(None));
    assert_eq!(spec.unwrap().assertions()[0].formula(), "eventually[0.5, 2000] p and eventually[3, 60000] q");
}

#[test]
fn imports_may_form_a_circle_and_the_nearest_definition_wins() {
    let files = |name: &str| match name {
        "main.tl" => Source::new(name, r#"import "lib.tl" def ok = mine assert it: ok and both"#),
        _ => Source::new(name, r#"import "main.tl" def ok = theirs def both = ok assert first: p"#),
    };
    let spec = Spec::load(files("main.tl"), &SpecOptions::default(), &mut |_, path| Ok(Some(files(path)))).unwrap();
    let found: Vec<_> = spec.assertions().iter().map(|assertion| assertion.formula()).collect();
    assert_eq!(found, ["p", "mine and theirs"]);
}

#[test]
fn events_are_declared_anywhere_and_event_is_still_a_name() {
    let main = Source::new("main.tl", r#"event a import "lib.tl" event b assert it: never event(1) event c, B.d"#);
    let lib = Source::new("lib.tl", "def event(x) = e(x) event `far off`");
    let loaded = Spec::load(main, &SpecOptions::default(), &mut |_, _| Ok(Some(lib.clone()))).unwrap();
    let declared = ["a", "b", "c", "B.d", "far off", "e", "event"].map(|name| loaded.names().intern(name));
    assert_eq!(declared.map(|name| loaded.declares_event(name)), [true, true, true, true, true, false, false]);
    assert_eq!(printed("assert it: event until event > 1 or event event x"), "(event until event > 1) or event");
}
