//! Assertions prepared for automata-theoretic model checking (Vardi and Wolper).
//!
//! Quantifiers are expanded over the model's finite ranges (`ground`). The resulting formulas
//! read a *letter*: a bit for each atom, which says whether it is true of a step.

mod acceptor;
mod atoms;
mod claims;
mod ground;
mod idling;
mod instance;
mod promela;

pub use acceptor::Acceptor;
pub use claims::{Claims, Evaluator, Reads};
pub use instance::{Claim, Instance};
pub use promela::Spelling;
