//! An assertion's grammar and automaton, for the terminal, for Graphviz and for other tools.

pub(crate) mod dot;
mod hoa;
mod text;

pub use dot::dot;
pub use hoa::hoa;
pub use text::text;
