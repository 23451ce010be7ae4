//! Evaluation at one step of what has no future operator: atoms, inner quantifiers and past operators.

mod frame;
mod matching;
mod past;
mod trie;
mod view;

pub(crate) use frame::{Frame, Subnames};
pub(crate) use matching::{Env, EvalContext, Matcher, Values, datum};
pub(crate) use past::PastMonitor;
pub(crate) use view::View;
