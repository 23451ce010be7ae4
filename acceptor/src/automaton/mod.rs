//! From formulas to automata, by one set of expansion laws.
//!
//! [`unfold`] says what a node requires of this step and of the next. Applied to a symbolic
//! step, that gives the [`Tableau`]: the grammar's productions and a Büchi automaton. Applied
//! to a concrete step, it is formula progression, which gives the monitor's [`LazyDfa`].

mod bdd;
mod compatible;
mod cycles;
mod lazy_dfa;
mod progression;
mod replay;
mod tableau;
mod theory;
mod timed_obligation;
mod unfold;
mod variable_order;

pub(crate) use bdd::Bdd;
pub use bdd::TooLarge;
pub(crate) use compatible::can_meet_all;
pub(crate) use lazy_dfa::{LazyDfa, StateId, Transition, TransitionId};
pub(crate) use progression::{Letter, Stop};
pub(crate) use tableau::{Obligation, Symbol, Tableau};
pub(crate) use theory::Theory;
pub(crate) use timed_obligation::{Clock, Phase, Scope, TimedObligation};
