//! The explorer's verdicts and findings.

use fedmon_acceptor::{Spec, Verdict};
use fedmon_devs::{Exploration, ExploreOptions, FindingKind, explore};

use crate::model;

fn explore_with(text: &str, spec: &str, change: impl Fn(&mut ExploreOptions)) -> Exploration {
    let (spec, mut options) = (Spec::parse(spec).unwrap(), ExploreOptions::default());
    change(&mut options);
    explore(&model(text), Some(&spec), &options, &|_| true).unwrap()
}

/// The first letter of each, and `e` for an endless counterexample or `0` for a vacuous proof.
fn verdicts(found: &Exploration) -> String {
    let letter = |proof: &fedmon_devs::Proof| match &proof.counterexample {
        Some(path) if !path.cycle.is_empty() => 'e',
        _ if proof.vacuous => '0',
        _ => proof.verdict.to_string().remove(0),
    };
    found.assertions.iter().map(letter).collect()
}

#[test]
fn quantifiers_range_over_the_model_s_values() {
    let text = "atomic A { out ask(id: 0..3), reply(id: 0..3); var n: 0..3; var open: bool
        internal when not open after 1 { emit ask(n); open = true }
        internal when open after 1 { if n != 2 { emit reply(n) }; open = false; n = (n + 1) % 4 } }";
    let spec = "assert a: forall i: always (ask(i) -> eventually reply(i))
        assert b: forall i: always (reply(id: i) -> previously ask(id: i))
        assert c: forall k: always (ask and n == k -> eventually n == (k + 1) % 4)
        assert d: forall k: always (prev(n) + 1 == k and n != prev(n) -> n == k)
        assert e: always (reply -> exists i: reply(i) and once ask(i))
        assert f: exists i: eventually ask(i) and never reply(i)
        assert g: forall i: always (ask(i) and reply(i) -> false)
        assert h: always (ask -> eventually[0, 1] reply)
        assert i: always time >= 0";
    let found = explore_with(text, spec, |_| {});
    assert_eq!(verdicts(&found), "essvss0uu");
    assert_eq!(found.assertions[0].binding, [("i".into(), 2.into())]);
    assert_eq!(found.assertions[3].binding, [("k".into(), 4.into())]);
    assert!(found.is_complete());
}

#[test]
fn fairness_lets_a_timer_be_restarted_for_ever_but_not_be_passed_over() {
    let text = |rule: &str| {
        format!(
            "atomic Beat {{ out beat; internal after 1 {{ emit beat }} }}
             atomic Dog {{ in beat; out bark; internal after 5 {{ emit bark }}; {rule} }}
             coupled Top {{ heart: Beat; dog: Dog; connect heart.beat -> dog.beat }}"
        )
    };
    for (rule, fairness, verdict) in
        [("", true, "s"), ("", false, "e"), ("on beat { }", true, "e"), ("on beat { continue }", true, "s")]
    {
        let found = explore_with(&text(rule), "assert it: eventually dog.bark", |options| options.fairness = fairness);
        assert_eq!(verdicts(&found), verdict, "{rule}");
    }
}

#[test]
fn findings_come_with_the_shortest_way_to_them() {
    let text = "atomic A { in poke; out y; var n: 0..5
        internal when n < 2 after 1 { emit y; n = n + 1 }
        internal when n == 1 after 1 { n = 3 }
        internal when n == 3 after 0 { n = 4 }
        internal when n == 4 after 0 { n = 3 }
        internal when n == 5 after 1 { } }
        coupled Top { a: A; connect a.y -> a.poke }";
    let shape = |found: Exploration| {
        let shape = |own: fedmon_devs::Finding| (own.kind, own.path.map(|path| (path.prefix.len(), path.cycle.len())));
        found.findings.into_iter().map(shape).collect::<Vec<_>>()
    };
    assert_eq!(
        shape(explore_with(text, "assert it: true", |_| {})),
        [
            (FindingKind::ZeroTimeLoop, Some((3, 2))),
            (FindingKind::Passive, Some((3, 0))),
            (FindingKind::IgnoredInput, Some((2, 0))),
            (FindingKind::UnusedRule, None)
        ]
    );
    let found = explore_with(
        "atomic A { var n: 0..3; internal after 1 { n = n + 1 } }",
        "assert a: always n < 9  assert b: always n < 2",
        |_| {},
    );
    assert_eq!((verdicts(&found).as_str(), found.is_complete()), ("uv", false));
    assert_eq!(shape(found), [(FindingKind::Fault, Some((4, 0)))]);
}

#[test]
fn at_a_limit_nothing_is_satisfied() {
    let text = "atomic A { var n: 0..999999; internal after 1 { n = (n + 1) % 1000000 } }";
    let spec = "assert a: always n >= 0  assert b: always eventually n == 0  assert c: always (n == 5 -> next n == 7)";
    let limits: [fn(&mut ExploreOptions); 2] =
        [|options| options.max_states = Some(100), |options| options.max_memory = Some(50_000)];
    for limit in limits {
        let found = explore_with(text, spec, limit);
        assert_eq!((verdicts(&found).as_str(), found.is_complete()), ("uuv", false));
    }
    let found = explore_with(text, spec, |options| options.timeout = Some(Default::default()));
    assert_eq!((found.assertions[0].verdict, found.states), (Verdict::Unknown, 1));
    assert!(
        explore_with("atomic A { var n: bool; internal after 1 { n = not n } }", "assert a: true", |options| options
            .max_states =
            Some(2))
        .is_complete()
    );
}

#[test]
fn states_wider_than_a_word_are_kept_whole() {
    let text = "atomic A { var q: queue[4] of -9000000000..9000000000
        internal when q.length < 4 after 1 { q.push(-9000000000) }
        internal when q.length < 4 after 1 { q.push(9000000000) } }
        coupled Top { a[2]: A }";
    let found = explore_with(
        text,
        "assert a: never (a[1].q[3] > 0 and a[1].q[0] < 0)  assert b: always a[0].q[1] != 5 or true",
        |_| {},
    );
    assert_eq!((found.states, found.passive_states, verdicts(&found).as_str()), (31 * 31, 16 * 16, "vs"));
    assert_eq!(found.assertions[0].counterexample.as_ref().unwrap().prefix.len(), 5);
}

#[test]
fn what_is_not_finite_is_named() {
    for (member, fault) in [
        ("var speed: real", "the variable `speed` of `A` is a real"),
        ("var count: int", "the variable `count` of `A` has no range"),
        ("out y(size: real)", "`size` of the port `y` of `A` is a real"),
        ("internal when time < 3 after 1 { }", "this depends on the time or on chance"),
    ] {
        let error = explore(&model(&format!("atomic A {{ {member} }}")), None, &ExploreOptions::default(), &|_| true)
            .unwrap_err();
        assert!(error.diagnostics[0].message.starts_with(fault) && error.diagnostics[0].help.is_some(), "{error}");
    }
}
