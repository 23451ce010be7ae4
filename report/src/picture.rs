//! A model's states in Graphviz's DOT language.

use std::fmt::Write;

use fedmon_devs::Picture;

use crate::explain::dot::escaped;

/// An initial state has a thick border.
pub fn picture(picture: &Picture) -> String {
    let label = |lines: &[String]| lines.iter().map(|line| escaped(line)).collect::<Vec<_>>().join("\\n");
    let mut out = String::from("digraph states {\n  node [shape=box, style=rounded]\n");
    for (number, lines) in picture.nodes.iter().enumerate() {
        let pen = if picture.initial.contains(&number) { 3 } else { 1 };
        let _ = writeln!(out, "  s{number} [label=\"{}\", penwidth={pen}]", label(lines));
    }
    for (from, to, lines) in &picture.edges {
        let _ = writeln!(out, "  s{from} -> s{to} [label=\"{}\"]", label(lines));
    }
    out + "}\n"
}
