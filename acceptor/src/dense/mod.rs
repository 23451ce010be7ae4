//! Dense-time monitoring of one binding, from the changes of its leaves: what is certain, and by what margin.

mod certainty;
mod changes;
mod fold;
mod intervals;
mod margin;
mod robustness;
mod sliding;
mod thinning;

pub(crate) use certainty::{Certainty, Gains};
pub(crate) use intervals::Interval;
pub(crate) use margin::Margin;
pub(crate) use robustness::{Outputs, Robustness};
pub(crate) use thinning::Thinned;
