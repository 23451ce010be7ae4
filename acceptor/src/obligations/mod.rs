//! The open obligations of one formula, one for each trigger and binding.
//!
//! Obligations in the same state of the automaton move together, as a cohort. A
//! step takes aside only those whose binding it names, and a deadline only those
//! that it ends. So a step's cost does not grow with their number.

mod cohorts;
mod index;
mod letters;
mod member;
mod population;
mod timers;

pub(crate) use cohorts::Place;
pub(crate) use member::Triggers;
pub(crate) use population::{Failure, Population};
