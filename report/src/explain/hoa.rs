//! The automaton in the Hanoi Omega-Automata format, version 1.

use std::fmt::Write;

use fedmon_acceptor::explain::{Automaton, Transition};

use crate::terminal::printable;

/// A transition-based generalized Büchi automaton, with one acceptance set for each
/// eventuality. Several may follow one another in a file.
pub fn hoa(name: &str, automaton: &Automaton) -> String {
    let sets = automaton.eventualities.len();
    let (kind, condition) = match sets {
        0 => ("all".into(), "t".into()),
        1 => ("Buchi".into(), "Inf(0)".into()),
        _ => (
            format!("generalized-Buchi {sets}"),
            (0..sets).map(|set| format!("Inf({set})")).collect::<Vec<_>>().join("&"),
        ),
    };
    let propositions: String = automaton.propositions.iter().map(|text| format!(" {}", quoted(text))).collect();
    let mut out =
        format!("HOA: v1\nname: {}\ntool: \"fedmon\"\nStates: {}\nStart: 0\n", quoted(name), automaton.states.len());
    let _ = writeln!(
        out,
        "AP: {}{propositions}\nacc-name: {kind}\nAcceptance: {sets} {condition}",
        automaton.propositions.len()
    );
    out += "properties: trans-labels explicit-labels trans-acc\n--BODY--\n";
    for (number, state) in automaton.states.iter().enumerate() {
        let _ = writeln!(out, "State: {number} {}", quoted(&state.formula));
        for transition in &state.transitions {
            let met: Vec<_> =
                (0..sets).filter(|set| !transition.postpones.contains(set)).map(|set| set.to_string()).collect();
            let marks = if met.is_empty() { String::new() } else { format!(" {{{}}}", met.join(" ")) };
            let _ = writeln!(out, "[{}] {}{marks}", label(transition), transition.to);
        }
    }
    out + "--END--\n"
}

fn label(transition: &Transition) -> String {
    let literal = |&(proposition, truth): &(usize, bool)| format!("{}{proposition}", if truth { "" } else { "!" });
    let product = |literals: &Vec<_>| {
        if literals.is_empty() { "t".into() } else { literals.iter().map(literal).collect::<Vec<_>>().join("&") }
    };
    transition.guard.iter().map(product).collect::<Vec<_>>().join(" | ")
}

fn quoted(text: &str) -> String {
    format!("\"{}\"", printable(text).replace('\\', "\\\\").replace('"', "\\\""))
}
