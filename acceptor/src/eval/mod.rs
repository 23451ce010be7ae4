//! Evaluation at one step of what has no future operator: atoms, aggregates, inner quantifiers and past operators.

mod frame;
mod held;
mod join_index;
mod keyed;
mod matching;
mod past;
mod proximity;
mod standing;
mod store;
mod trie;
mod view;
mod watch;

pub(crate) use frame::{Frame, Subnames};
pub(crate) use keyed::{KeyedInvariant, Passed};
pub(crate) use matching::{Env, EvalContext, Matcher, Values, datum};
pub(crate) use past::PastMonitor;
pub(crate) use standing::{MaterializedView, Row};
pub use store::joined_key;
pub(crate) use store::{Store, key_of};
pub(crate) use view::View;
pub(crate) use watch::Watch;
