//! An event of another federate, as the observer delivers it.

use crate::time::Stamp;
use crate::value::Value;

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event {
    pub stamp: Stamp,
    pub federate: String,
    pub name: String,
    /// Data that goes by position has empty names.
    pub data: Vec<(String, Value)>,
}
