//! Parametric trace slicing: one monitor instance for each trigger and binding of a formula.
//!
//! Instances in the same configuration of the automaton form a class and move together. A step
//! visits an instance individually only if it matches the instance's binding, and a deadline only
//! if it is the instance's own. So a step's cost does not grow with the number of instances.

mod classes;
mod deadlines;
mod index;
mod instance;
mod letters;
mod ordered;
mod set;
mod thresholds;
mod timers;
mod valuation;
mod windows;

pub(crate) use classes::Configuration;
pub(crate) use instance::Triggers;
pub(crate) use set::{Cause, Failure, InstanceSet};
