//! The explanation as terminal text.

use std::fmt::Write;

use fedmon_acceptor::Assertion;
use fedmon_acceptor::explain::{Automaton, Explanation};
use unicode_width::UnicodeWidthStr;

use crate::terminal::{BOLD, counted, plain, styled};

/// The English reading, the grammar, the automaton, and what a finite run can decide.
pub fn text(assertion: &Assertion, explanation: &Explanation) -> String {
    let mut out = styled(BOLD, assertion.name());
    let _ = writeln!(out, "{}", plain(assertion.description().map_or(String::new(), |text| format!(": {text}"))));
    let _ = writeln!(out, "  Formula: {}", plain(assertion.formula()));
    let _ = writeln!(out, "  English: {}", plain(assertion.english()));
    if assertion.is_dense() {
        return out
            + "  It is dense, so it speaks of every instant. It is judged on intervals of time, and has no automaton.\n";
    }
    if !explanation.variables.is_empty() {
        let _ = writeln!(out, "  What follows is for one binding of {}.", plain(explanation.variables.join(", ")));
    }
    for (number, formula) in (1..).zip(explanation.automaton.iter().flat_map(|automaton| &automaton.clocks)) {
        let _ =
            writeln!(out, "  clock{number} is the time since `{}` began; each obligation has its own.", plain(formula));
    }
    let sections = match &explanation.automaton {
        Some(automaton) => vec![("Grammar".to_owned(), grammar(automaton)), transitions(automaton)],
        None => vec![(
            "Automaton".into(),
            vec!["It is too large to write out. The monitor builds only the states that a run visits.".into()],
        )],
    };
    for (title, lines) in sections.into_iter().chain([("Verdicts".into(), verdicts(explanation))]) {
        let _ = writeln!(out, "\n  {}", styled(BOLD, title));
        out.extend(lines.iter().map(|line| format!("    {}\n", plain(line.trim_end()))));
    }
    out
}

fn grammar(automaton: &Automaton) -> Vec<String> {
    let mut terminals: Vec<&str> = Vec::new();
    let mut productions = Vec::new();
    for (number, state) in automaton.states.iter().enumerate() {
        let mut alternatives = Vec::new();
        for transition in &state.transitions {
            let terminal = terminals.iter().position(|known| *known == transition.terminal).unwrap_or_else(|| {
                terminals.push(&transition.terminal);
                terminals.len() - 1
            });
            let alternative = format!("t{terminal} S{}", transition.to);
            alternatives.extend(Some(alternative).filter(|new| !alternatives.contains(new)));
        }
        alternatives.extend(state.may_end.then(|| "ε".into()));
        productions.extend((!alternatives.is_empty()).then(|| format!("  S{number} -> {}", alternatives.join(" | "))));
    }
    let mut lines = vec!["Terminals (what one step must be):".to_owned()];
    lines.extend(terminals.iter().enumerate().map(|(number, terminal)| format!("  t{number} = {terminal}")));
    lines.push("Nonterminals (what must hold from there on; S0 is the start):".into());
    lines.extend(automaton.states.iter().enumerate().map(|(number, state)| format!("  S{number} = {}", state.formula)));
    lines.push("Productions (ε: the run may end):".into());
    lines.extend(productions);
    lines
}

fn transitions(automaton: &Automaton) -> (String, Vec<String>) {
    let all = || automaton.states.iter().flat_map(|state| &state.transitions);
    let width = all().map(|transition| transition.terminal.width()).max().unwrap_or(0).min(48);
    let mut lines = Vec::new();
    for (number, state) in automaton.states.iter().enumerate() {
        let marks = [(number == 0, "initial"), (state.may_end, "final"), (state.dead, "dead end")];
        let marks: Vec<_> = marks.iter().filter(|(has, _)| *has).map(|(_, mark)| *mark).collect();
        lines.push(if marks.is_empty() { format!("S{number}") } else { format!("S{number} ({})", marks.join(", ")) });
        for transition in &state.transitions {
            let postponed: Vec<_> =
                transition.postpones.iter().map(|&at| automaton.eventualities[at].as_str()).collect();
            let postponed =
                if postponed.is_empty() { String::new() } else { format!("postpones {}", postponed.join("; ")) };
            let padding = " ".repeat(width.saturating_sub(transition.terminal.width()));
            lines.push(format!("  {}{padding}  -> S{}  {postponed}", transition.terminal, transition.to));
        }
    }
    let title = format!(
        "Automaton: {}, {}",
        counted(automaton.states.len() as u64, "state"),
        counted(all().count() as u64, "transition")
    );
    (title, lines)
}

fn verdicts(explanation: &Explanation) -> Vec<String> {
    let answer = |can: Option<bool>, verb: &str, otherwise: &str| match can {
        Some(true) => format!("A finite run can {verb} it."),
        Some(false) => format!("No finite run can {verb} it: {otherwise}."),
        None => format!("Whether a finite run can {verb} it could not be worked out."),
    };
    vec![
        answer(explanation.can_be_violated, "violate", "at worst it is pending"),
        answer(explanation.can_be_satisfied, "satisfy", "at best it holds"),
    ]
}
