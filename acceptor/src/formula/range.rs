//! What a variable can be said to range over.

use std::sync::Arc;

use smol_str::SmolStr;

use super::{Atom, Id, Named};
use crate::run::Value;

#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) enum Range {
    /// The keys of the instances that are alive.
    Kind(Arc<Kind>),
    /// Both ends are in it.
    Integers(i64, i64),
    Set(Vec<Value>),
}

/// A kind of entity.
#[derive(Debug, PartialEq, Eq, Hash)]
pub(crate) struct Kind {
    pub(crate) id: Id,
    pub(crate) name: SmolStr,
    pub(crate) update: Named,
    pub(crate) keys: Vec<Named>,
    pub(crate) removal: Option<Named>,
    /// A pattern for each of its events.
    pub(crate) reads: Vec<Atom>,
}

impl Range {
    pub(crate) fn kind(&self) -> Option<&Arc<Kind>> {
        match self {
            Self::Kind(kind) => Some(kind),
            _ => None,
        }
    }

    /// Its values, or none if it is a kind.
    pub(crate) fn constants(&self) -> Vec<Value> {
        match self {
            Self::Kind(_) => Vec::new(),
            Self::Integers(low, high) => (*low..=*high).map(Value::Int).collect(),
            Self::Set(members) => members.clone(),
        }
    }

    /// Whether `value` is among [`Self::constants`].
    pub(crate) fn has_constant(&self, value: &Value) -> bool {
        match self {
            Self::Kind(_) => false,
            Self::Integers(low, high) => value.to_integer().is_some_and(|value| (*low..=*high).contains(&value)),
            Self::Set(members) => members.contains(value),
        }
    }
}
