//! What is true at the present step: atoms, inner quantifiers and the past.

mod frame;
mod matching;
mod past;
mod table;
mod view;

pub(crate) use frame::{Frame, Parts};
pub(crate) use matching::{Env, Matcher, Slips, Values, datum};
pub(crate) use past::Past;
pub(crate) use view::View;
