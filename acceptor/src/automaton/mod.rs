//! From nodes to automata, by one decomposition.
//!
//! [`unfold`] says what a node asks of this step and what it leaves for the next.
//! Read with the step unknown, that gives the [`Tableau`]: the grammar's productions
//! and a Büchi automaton. Read with the step known, it gives the [`Machine`], the
//! deterministic automaton that the monitor builds as far as the run takes it.

mod bdd;
mod cycles;
mod duty;
mod machine;
mod progress;
mod tableau;
mod theory;
mod unfold;

pub(crate) use bdd::Bdd;
pub use bdd::TooLarge;
pub(crate) use duty::{Clock, Duty, Phase, Scope};
pub(crate) use machine::{Machine, Move, MoveId, StateId};
pub(crate) use progress::{Letter, Stop};
pub(crate) use tableau::{Obligation, Symbol, Tableau};
pub(crate) use theory::Theory;
