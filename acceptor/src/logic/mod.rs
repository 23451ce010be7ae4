//! Formulas as a hash-consed DAG in negation normal form.

mod aggregate;
pub(crate) mod dense;
mod dependencies;
mod equalities;
mod facts;
mod fresh;
mod inequality;
mod lower;
mod nearness;
mod nodes;
mod plan;
mod raise;
mod standing;

pub(crate) use aggregate::AggregatePlan;
pub(crate) use dependencies::{Dependencies, Origin};
pub(crate) use inequality::Inequality;
pub(crate) use lower::lower_together;
pub(crate) use nearness::{Measure, Nearness};
pub(crate) use nodes::{Node, NodeId, Nodes, Prop, PropId, Quantified, Since, UntilRelease};
pub(crate) use plan::Plan;
pub(crate) use raise::DefinitionUses;
