//! Formulas as shared, unique nodes in negation normal form, ready to be unfolded.

mod facts;
mod lower;
mod nodes;
mod plan;
mod raise;

pub(crate) use lower::lower_together;
pub(crate) use nodes::{Lasting, Node, NodeId, Nodes, Prop, PropId, Quantified, Since};
pub(crate) use plan::Plan;
