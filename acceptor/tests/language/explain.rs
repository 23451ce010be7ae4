use fedmon_acceptor::explain::Explanation;

use crate::spec;

fn explain(formula: &str) -> Explanation {
    spec(&format!("assert it: {formula}")).assertions()[0].explain()
}

#[test]
fn a_response_is_the_two_state_automaton() {
    let automaton = explain("always (a -> eventually b)").automaton.unwrap();
    let edges = |state: usize| -> Vec<_> {
        automaton.states[state].transitions.iter().map(|t| (t.terminal.as_str(), t.to, t.postpones.len())).collect()
    };
    assert_eq!(automaton.states.iter().map(|state| state.may_end).collect::<Vec<_>>(), [true, false]);
    assert_eq!(edges(0), [("not a or b", 0, 0), ("a and not b", 1, 1)]);
    assert_eq!(edges(1), [("b", 0, 0), ("not b", 1, 1)]);
}

#[test]
fn it_tells_what_a_finite_run_can_decide() {
    for (formula, violated, satisfied) in [
        ("always p", true, false),
        ("eventually p", false, true),
        ("p until q", true, true),
        ("always eventually p", false, false),
        ("always (a -> eventually b)", false, false),
        ("always (a -> eventually[0, 5] b)", true, false),
        ("always[0, 5] p", true, true),
        ("always eventually p and eventually always not p", true, false),
        ("always not (x == A and x == C)", false, true),
    ] {
        let found = explain(formula);
        assert_eq!((found.can_be_violated, found.can_be_satisfied), (Some(violated), Some(satisfied)), "{formula}");
    }
}

#[test]
fn it_does_not_claim_that_at_end_stays_undecided() {
    let found = explain("forall i in 0..1: always (go -> at end done(i))");
    assert_eq!((found.can_be_violated, found.can_be_satisfied), (None, None));
}

#[test]
fn guards_over_many_names_stay_symbolic() {
    let names: Vec<_> = (0..100).map(|n| format!("p{n}")).collect();
    let automaton = explain(&format!("always ({} -> eventually q)", names.join(" and "))).automaton.unwrap();
    assert_eq!((automaton.states.len(), automaton.propositions.len()), (2, 101));
}

#[test]
fn an_automaton_too_large_to_write_out_is_still_monitored() {
    let formula = (0..40).map(|n| format!("(a{n} -> eventually b{n})")).collect::<Vec<_>>().join(" and ");
    assert!(explain(&format!("always ({formula})")).automaton.is_none());
    let judgement = crate::judge(&format!("next always ({formula})"), "; a1 a7; a39 b1; b7");
    assert_eq!(judgement.pending[0].waiting_for, "eventually b39");
}

#[test]
fn english_reads_the_formula_out() {
    let english = |formula: &str| spec(&format!("assert it: {formula}")).assertions()[0].english();
    assert_eq!(
        english("forall i: threat(id: i) and n > 0 leadsto[0, 60] status == IDLE"),
        "For every i, whenever threat(id: i) occurs and n is above 0, at some step at most 60 later status is IDLE."
    );
    assert_eq!(english("not p until q"), "From the first step, p does not hold until q holds, which must happen.");
}

#[test]
fn a_long_chain_of_implications_is_read_out() {
    let spec = spec(&format!("assert it: {}q", "p -> ".repeat(60)));
    assert_eq!(spec.assertions()[0].english(), format!("From the first step, {}q holds.", "if p holds, ".repeat(60)));
}
