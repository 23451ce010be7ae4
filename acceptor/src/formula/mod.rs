//! Formulas with their definitions expanded, and how they read.

mod english;
mod print;
mod tree;

pub(crate) use english::sentence;
pub(crate) use print::Spelled;
pub(crate) use tree::{Atom, Formula, Named, Pattern, PatternArgument, Term, Var, Vars, When, Window, levels, set_of};
