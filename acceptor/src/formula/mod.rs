//! Formulas with their definitions expanded, and how they read.

mod aggregate;
mod atom;
mod english;
mod function;
mod print;
mod range;
mod term;
mod tree;
mod window;

pub(crate) use aggregate::{Aggregate, AggregateParts, Over};
pub(crate) use atom::{Atom, Pattern, PatternArgument, Test, TextPattern};
pub(crate) use english::{in_dense_time, sentence};
pub(crate) use function::Function;
pub(crate) use print::Spelled;
pub use print::spelled;
pub(crate) use range::{Kind, Range};
pub(crate) use term::{Array, Distance, Element, FieldOf, Sample, Sampling, Term, When};
pub(crate) use tree::{Formula, Id, Named, Var, Vars, levels, set_of};
pub(crate) use window::Window;
