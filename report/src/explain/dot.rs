//! The automaton in Graphviz's DOT language.

use std::fmt::Write;

use fedmon_acceptor::explain::Automaton;

use crate::terminal::printable;

/// One graph, with a cluster for each named automaton. A run may end in a state
/// with a double border, and a dashed transition postpones an eventuality.
pub fn dot<'a>(automata: impl IntoIterator<Item = (&'a str, &'a Automaton)>) -> String {
    let mut out = String::from("digraph assertions {\n  rankdir=LR\n  node [shape=box, style=rounded]\n");
    for (cluster, (name, automaton)) in automata.into_iter().enumerate() {
        let _ = writeln!(out, "  subgraph cluster_{cluster} {{\n    label=\"{}\"", escaped(name));
        for (number, state) in automaton.states.iter().enumerate() {
            let (title, pen) = if number == 0 { (" (initial)", 2) } else { ("", 1) };
            let (formula, borders) = (escaped(&state.formula), 1 + u8::from(state.may_end));
            let _ = writeln!(
                out,
                "    a{cluster}_s{number} [label=\"S{number}{title}\\n{formula}\", peripheries={borders}, penwidth={pen}]"
            );
        }
        for (number, state) in automaton.states.iter().enumerate() {
            for transition in &state.transitions {
                let (to, label) = (transition.to, escaped(&transition.terminal));
                let style = if transition.postpones.is_empty() { "solid" } else { "dashed" };
                let _ =
                    writeln!(out, "    a{cluster}_s{number} -> a{cluster}_s{to} [label=\"{label}\", style={style}]");
            }
        }
        out += "  }\n";
    }
    out + "}\n"
}

/// Graphviz reads HTML entities even in plain labels.
pub(crate) fn escaped(text: &str) -> String {
    printable(text).replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;")
}
