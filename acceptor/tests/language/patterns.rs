use fedmon_acceptor::Verdict;

use crate::judge;

/// A call, a run that passes and a run that fails. A step's time is its position.
const EXAMPLES: &[(&str, &str, &str)] = &[
    ("absence_globally(p)", "q; r", "q; p"),
    ("absence_before(p, r)", "; r p; p", "p; r"),
    ("absence_after(p, q)", "p; q;", "q; ; p"),
    ("absence_between(p, q, r)", "p; q; r p; q; p", "q; p; r"),
    ("absence_after_until(p, q, r)", "p; q; r; p", "q; r; q; p"),
    ("absence_globally_for(p, 2)", "; ; ; p", "; ; p"),
    ("absence_before_for(p, r, 1)", "; ; p; r", "; p; r"),
    ("absence_after_for(p, q, 1)", "p; q; q; p", "; q; p"),
    ("absence_between_for(p, q, r, 1)", "q; ; p; r; q; p", "q; p; r"),
    ("absence_after_until_for(p, q, r, 2)", "q; r; p; q; ; ; p", "q; r; q; ; p"),
    ("universality_globally(p)", "p; p", "p;"),
    ("universality_before(p, r)", "p; p; r;", "p; ; r"),
    ("universality_after(p, q)", "; q p; p", "q p;"),
    ("universality_between(p, q, r)", "q p; p; r; q", "q p; ; r"),
    ("universality_after_until(p, q, r)", "; q p; r;", "q p; r; q"),
    ("universality_globally_for(p, 1)", "p; p;", "p; ; p"),
    ("universality_before_for(p, r, 1)", "p; p; ; r", "p; ; r"),
    ("universality_after_for(p, q, 1)", "; q p; p;", "; q p;"),
    ("universality_between_for(p, q, r, 1)", "q p; p; ; r; q", "q p; ; r"),
    ("universality_after_until_for(p, q, r, 2)", "q p; r; q p; p; p;", "q p; p;"),
    ("existence_globally(p)", "; p", ";"),
    ("existence_before(p, r)", "; p; r", "; p r"),
    ("existence_after(p, q)", "q; p; q", "p; q;"),
    ("existence_between(p, q, r)", "q; p; q; r; q", "q; p; r; q; r"),
    ("existence_after_until(p, q, r)", "q; p; r; q p", "q; p; r; q"),
    ("existence_globally_within(p, 2)", "; ; p", "; ; ; p"),
    ("existence_before_within(p, r, 1)", "; p; r", "; ; p; r"),
    ("existence_after_within(p, q, 1)", "; q; p; q", "p; q; ; p"),
    ("existence_between_within(p, q, r, 1)", "q; p; r; q; ;", "q; ; p; r"),
    ("existence_after_until_within(p, q, r, 1)", "q; p; r", "q; p; r; q; ; p"),
    ("response_globally(p, s)", "p; p; s", "p; s; p"),
    ("response_before(p, s, r)", "p; s; r; p", "p; r; s"),
    ("response_after(p, s, q)", "q; p; s", "s; q; p"),
    ("response_between(p, s, q, r)", "p; q; r; q; p; s; r; q; p", "q; p; r; s"),
    ("response_after_until(p, s, q, r)", "q; p; s; r; p", "q; r; q; p"),
    ("response_globally_within(p, s, 2)", "p; ; s", "p; ; ; s"),
    ("response_before_within(p, s, r, 1)", "p; s; r; p; ;", "p; ; s; r"),
    ("response_after_within(p, s, q, 1)", "p; ; q; p; s", "q; p; ; s"),
    ("response_between_within(p, s, q, r, 1)", "q; p; s; r; q; p; ;", "q; p; ; s; r"),
    ("response_after_until_within(p, s, q, r, 1)", "q; p; s; r; p; ;", "q; p; ; s"),
    ("precedence_globally(s, p)", "s; p; p", "p; s"),
    ("precedence_before(s, p, r)", "r; p", "p; s; r"),
    ("precedence_after(s, p, q)", "p; q; s; p", "s; q; p"),
    ("precedence_between(s, p, q, r)", "q; s; p; r; q; p", "q; s; r; q; p; r"),
    ("precedence_after_until(s, p, q, r)", "q; s; p; r; p", "q; s; r; q; p"),
    ("precedence_globally_within(s, p, 1)", "s; p", "s; ; p"),
    ("precedence_before_within(s, p, r, 1)", "s; p; r; p", "s; ; p; r"),
    ("precedence_after_within(s, p, q, 2)", "p; q; s; ; p", "s; q; p"),
    ("precedence_between_within(s, p, q, r, 1)", "q; s; p; r; q; p", "q; s; ; p; r"),
    ("precedence_after_until_within(s, p, q, r, 3)", "q; s; p; r; p", "q; s; r; q; p"),
];

#[test]
fn each_pattern_passes_one_run_and_fails_another() {
    for (call, passing, failing) in EXAMPLES {
        assert!(matches!(judge(call, passing).verdict, Verdict::Holds | Verdict::Satisfied), "{call} on {passing}");
        assert!(matches!(judge(call, failing).verdict, Verdict::Violated | Verdict::Pending), "{call} on {failing}");
    }
}

/// The same for the timed patterns, where long gaps lie between steps.
const SPARSE_EXAMPLES: &[(&str, &str, &str)] = &[
    ("absence_globally_for(p, 5)", "@10; @100 p", "@10; @15 p; @100"),
    ("absence_before_for(p, r, 5)", "@0; @50 p; @100 r", "@0; @5 p; @100 r"),
    ("absence_after_for(p, q, 5)", "@0 p; @50 q; @100 p", "@0; @50 q; @55 p"),
    ("absence_between_for(p, q, r, 5)", "@0 q; @50 p; @100 r", "@0; @50 q; @55 p; @100 r"),
    ("absence_after_until_for(p, q, r, 5)", "@0 q; @100 p", "@0 q; @50 r; @100 q; @105 p"),
    ("universality_globally_for(p, 5)", "@0 p=1; @100 p=0", "@0 p=1; @5 p=0; @100 p=1"),
    ("universality_before_for(p, r, 5)", "@0 p=1; @50 p=0; @100 r", "@0 p=1; @4 p=0; @100 r"),
    ("universality_after_for(p, q, 5)", "@0 p=1; @50 q; @100 p=0", "@0 p=0; @50 q; @100 p=1"),
    ("universality_between_for(p, q, r, 5)", "@0 p=1; @50 q; @70 p=0; @100 r", "@0 p=1; @50 q; @54 p=0; @100 r"),
    ("universality_after_until_for(p, q, r, 5)", "@0 p=1; @50 q; @100 p=0", "@0 p=1; @50 q; @55 p=0; @100"),
    ("existence_globally_within(p, 5)", "@10; @15 p; @100", "@0; @100 p"),
    ("existence_before_within(p, r, 5)", "@0; @5 p; @100 r", "@0; @50 p; @100 r"),
    ("existence_after_within(p, q, 5)", "@0 p=1; @50 q; @100 p=0", "@0 q; @100 p"),
    ("existence_between_within(p, q, r, 5)", "@0; @50 q; @55 p; @100 r", "@0 q; @50 p; @100 r"),
    ("existence_after_until_within(p, q, r, 5)", "@0; @50 q; @55 p; @100", "@0 q; @100 p"),
    ("response_globally_within(p, s, 5)", "@0 p; @5 s; @100 p; @101 s", "@0 p; @100 s"),
    ("response_before_within(p, s, r, 5)", "@0 p; @5 s; @50 r; @60 p; @100", "@0 p; @50 s; @100 r"),
    ("response_after_within(p, s, q, 5)", "@0 p; @50 q; @100 p; @105 s", "@0 q; @50 p; @100 s"),
    ("response_between_within(p, s, q, r, 5)", "@0 q; @50 p; @55 s; @100 r", "@0 q; @20 p; @50 s; @100 r"),
    ("response_after_until_within(p, s, q, r, 5)", "@0 q; @50 p; @55 s; @100", "@0 q; @50 p; @100 s"),
    ("precedence_globally_within(s, p, 5)", "@0; @95 s; @100 p", "@0 s; @100 p"),
    ("precedence_before_within(s, p, r, 5)", "@0 s; @5 p; @50 r; @100 p", "@0 s; @50 p; @100 r"),
    ("precedence_after_within(s, p, q, 5)", "@0 p; @50 q; @95 s; @100 p", "@0 q; @50 s; @100 p"),
    ("precedence_between_within(s, p, q, r, 5)", "@0 q; @45 s; @50 p; @100 r", "@0 q; @20 s; @50 p; @100 r"),
    ("precedence_after_until_within(s, p, q, r, 5)", "@0 q; @95 s; @100 p", "@0 q; @50 s; @100 p"),
];

#[test]
fn each_pattern_does_so_on_sparse_runs() {
    let spread = |run: &str| {
        let steps: Vec<_> = run.split(';').enumerate().map(|(at, step)| format!("@{} {step}", 100 * at * at)).collect();
        steps.join(";")
    };
    for (call, passing, failing) in EXAMPLES {
        let name = &call[..=call.find('(').unwrap()];
        // Only the order of steps matters to an untimed pattern.
        let (call, passing, failing) = if name.ends_with("_for(") || name.ends_with("_within(") {
            let (call, passing, failing) = SPARSE_EXAMPLES.iter().find(|(own, ..)| own.starts_with(name)).unwrap();
            (call, passing.to_string(), failing.to_string())
        } else {
            (call, spread(passing), spread(failing))
        };
        assert!(matches!(judge(call, &passing).verdict, Verdict::Holds | Verdict::Satisfied), "{call} on {passing}");
        assert!(matches!(judge(call, &failing).verdict, Verdict::Violated | Verdict::Pending), "{call} on {failing}");
    }
}

#[test]
fn each_pattern_has_a_line_of_english_and_examples() {
    let lines: Vec<_> = include_str!("../../../specs/patterns.tl").lines().collect();
    let mut patterns = 0;
    for pair in lines.windows(2).filter(|pair| pair[1].starts_with("def ")) {
        assert!(pair[0].starts_with("# ") && pair[0].ends_with('.'), "{}", pair[1]);
        let call = &pair[1]["def ".len()..=pair[1].find('(').unwrap()];
        patterns += usize::from(EXAMPLES.iter().any(|(example, ..)| example.starts_with(call)));
        assert!(call.starts_with("scope_") || EXAMPLES.iter().any(|(example, ..)| example.starts_with(call)), "{call}");
    }
    assert_eq!(patterns, 50);
}

#[test]
fn patterns_take_data() {
    let formula = "forall f: absence_after_until(write(f), close(f), open(f))";
    let judgement = judge(formula, "close(a); write(b); open(a); write(a); close(b); write(b)");
    assert_eq!((judgement.violation_count, judgement.violations[0].trigger.step), (1, 5));
}
