//! An assertion's grammar and automaton, for the terminal, for Graphviz and for other tools.

mod dot;
mod hoa;
mod text;

pub use dot::dot;
pub use hoa::hoa;
pub use text::text;
