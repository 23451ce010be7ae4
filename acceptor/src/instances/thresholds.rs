//! An ordered index for a comparison between a binding and the run, such as `speed < x`.
//!
//! When `speed` changes, the comparison changes only for the instances whose `x` lies between its old and its new value.

use std::collections::BTreeSet;

use super::instance::InstanceId;
use crate::eval::{Env, View};
use crate::formula::{Atom, Term, Vars};
use crate::run::Value;
use crate::syntax::ast::Comparison;

pub(super) struct Threshold {
    /// The side with variables, and the side without.
    key: Term,
    other: Term,
    /// It is `!=`, so the values in between do not matter.
    is_inequality: bool,
    /// The other side at the step before.
    previous: Option<Value>,
    instances: BTreeSet<(Value, InstanceId)>,
}

impl Threshold {
    /// `None` unless one side is made of `outer` variables and constants, and the other has no variable.
    pub(super) fn of(atom: &Atom, outer: Vars) -> Option<Self> {
        let Atom::Compare(op, left, right) = atom else { return None };
        let fits = |(key, other): &(&Term, &Term)| key.is_key_of(outer) && other.vars() == 0;
        let (key, other) = [(left, right), (right, left)].into_iter().find(fits)?;
        let is_inequality = *op == Comparison::Ne;
        Some(Self { key: key.clone(), other: other.clone(), is_inequality, previous: None, instances: BTreeSet::new() })
    }

    pub(super) fn vars(&self) -> Vars {
        self.key.vars()
    }

    pub(super) fn note(&mut self, instance: InstanceId, binding: &Env, is_present: bool) {
        let Some(key) = self.key.value_for(binding) else { return };
        if is_present {
            self.instances.insert((key, instance))
        } else {
            self.instances.remove(&(key, instance))
        };
    }

    /// Call it at every step. It adds the instances for which the comparison may have changed.
    pub(super) fn enter(&mut self, view: &View, found: &mut Vec<InstanceId>) {
        let now = view.matcher.term(&self.other, &[]);
        if now.as_deref() == self.previous.as_ref() {
            return;
        }
        let before = std::mem::replace(&mut self.previous, now.map(|now| now.into_owned()));
        let mut add = |low: &Value, high: &Value| {
            found.extend(self.instances.range((low.clone(), 0)..=(high.clone(), InstanceId::MAX)).map(|(_, id)| id));
        };
        match before.as_ref().zip(self.previous.as_ref()).filter(|(a, b)| a.compare(b).is_some()) {
            Some((a, b)) if self.is_inequality => [a, b].into_iter().for_each(|value| add(value, value)),
            Some((a, b)) => add(a.min(b), a.max(b)),
            None => found.extend(self.instances.iter().map(|(_, id)| id)),
        }
    }
}
