//! The words that have a meaning only where a name would be an error are still names everywhere else.

use fedmon_acceptor::Verdict::{Holds, Violated};

use crate::{monitor, spec};

const WORDS: &str = "entity event by in for if count sum mean duration integral last age rate alive updated contains matches \
                     weak at end dense sqrt floor ceil round exp ln sin cos pow hypot atan2 geodistance";

#[test]
fn each_is_an_event_a_variable_a_field_and_a_definition() {
    // Each with a run that passes and one that fails.
    let uses = [
        ("assert it: always (go -> WORD)", "go WORD", "go"),
        ("assert it: always (WORD until go or WORD(1))", "WORD; go", "WORD; "),
        ("assert it: never WORD(x)", "x=1 WORD(2)", "x=1 WORD(1)"),
        ("assert it: forall p: always (e(p) -> WORD(p))", "e(1) WORD(1)", "e(1) WORD(2)"),
        ("assert it: always WORD + 1 > WORD * WORD", "WORD=1", "WORD=2"),
        ("assert it: always 1 == WORD assert other: true", "WORD=1", "WORD=2"),
        ("assert it: never e(WORD: WORD)", "WORD=1 e(WORD:2)", "WORD=1 e(WORD:1)"),
        ("assert WORD: forall WORD: always (e(WORD) -> WORD > 1)", "e(2)", "e(1)"),
        ("def WORD = x > 1 assert it: always WORD", "x=2", "x=1"),
        ("def WORD(v) = v + 1 assert it: always WORD(x) > 2", "x=2", "x=1"),
        ("def WORD(a, b) = a or b assert it: always WORD(x, y > 1)", "x=0 y=2", "x=0 y=1"),
        ("def f(WORD) = WORD.x > 1 assert it: always f(car)", "car.x=2", "car.x=1"),
    ];
    for word in WORDS.split_whitespace() {
        for (text, passing, failing) in uses {
            let spec = spec(&text.replace("WORD", word));
            let verdict = |run: &str| monitor(&spec, &run.replace("WORD", word)).outcome().assertions[0].verdict;
            assert_eq!([verdict(passing), verdict(failing)], [Holds, Violated], "{word} in {text}");
        }
    }
}

#[test]
fn a_variable_without_a_kind_has_no_fields() {
    let spec = spec("entity K = u by id assert it: forall p: always (e(p) -> p.x > 1)");
    assert_eq!(monitor(&spec, "u(id:1,x:0) e(1) p.x=2").outcome().assertions[0].verdict, Holds);
}
