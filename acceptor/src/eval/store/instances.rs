//! Aggregates over the live instances of a kind. An update takes the instance's old item out and puts its new one in.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;

use super::aggregator::{Context, Item, Totals};
use crate::eval::{Env, MaterializedView, Row};
use crate::formula::Aggregate;
use crate::logic::AggregatePlan;
use crate::run::{Cancellation, Value};
use crate::syntax::ast::Reduction;

#[derive(Clone, Default)]
struct Group {
    totals: Totals,
    /// For `min` and `max`, how often it has each number.
    numbers: BTreeMap<Value, u64>,
    bindings: BTreeSet<Row>,
}

#[derive(Clone)]
pub(super) struct Instances {
    /// Each instance that meets the filter, with its group and its item.
    members: MaterializedView<(Row, Item)>,
    groups: HashMap<Row, Group>,
}

impl Instances {
    pub(super) fn new(aggregate: &Aggregate, plan: &AggregatePlan, cancellation: &Cancellation) -> Self {
        let term = aggregate.parts.term.as_ref().filter(|_| !aggregate.scans);
        let terms: Vec<_> = aggregate.keys.iter().map(|(own, _)| own).chain(term).collect();
        let members = MaterializedView::new(&plan.nodes, aggregate.own, plan.early, &terms, cancellation);
        Self { members, groups: HashMap::new() }
    }

    pub(super) fn enter(&mut self, context: &Context, env: &mut Env, changed: &mut Vec<Row>) {
        let reduction = context.aggregate.parts.reduction;
        let change = |_: &Row, old: Option<&(Row, Item)>, new: Option<&(Row, Item)>| {
            if let Some((key, item)) = new {
                self.groups.entry(key.clone()).or_default().add(reduction, item);
                changed.push(key.clone());
            }
            if let Some((key, item)) = old
                && let Some(group) = self.groups.get_mut(key)
            {
                group.remove(reduction, item);
                if group.totals.count == 0 {
                    self.groups.remove(key);
                }
                changed.push(key.clone());
            }
        };
        self.members.refresh(&context.view, env, |env| context.item(env), change);
    }

    /// `None` if the group is empty.
    pub(super) fn result(&self, reduction: Reduction, key: &Row) -> Option<Option<Value>> {
        let group = self.groups.get(key)?;
        let extreme =
            if reduction == Reduction::Min { group.numbers.first_key_value() } else { group.numbers.last_key_value() };
        Some(group.totals.result(reduction, extreme.map(|(number, _)| number)))
    }

    pub(super) fn bindings(&self, key: &Row) -> impl Iterator<Item = &Row> {
        self.groups.get(key).into_iter().flat_map(|group| &group.bindings)
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &Row> {
        self.groups.keys()
    }

    pub(super) fn size(&self) -> usize {
        self.members.len()
    }
}

impl Group {
    fn add(&mut self, reduction: Reduction, item: &Item) {
        match item {
            Item::Binding(binding) => self.totals.count += u64::from(self.bindings.insert(binding.clone())),
            Item::Number(number) => {
                self.totals.add(reduction, number);
                if matches!(reduction, Reduction::Min | Reduction::Max) {
                    *self.numbers.entry(number.clone()).or_default() += 1;
                }
            }
        }
    }

    fn remove(&mut self, reduction: Reduction, item: &Item) {
        match item {
            Item::Binding(binding) => self.totals.count -= u64::from(self.bindings.remove(binding)),
            Item::Number(number) => {
                self.totals.remove(reduction, number);
                match self.numbers.get_mut(number) {
                    Some(1) => drop(self.numbers.remove(number)),
                    Some(count) => *count -= 1,
                    None => {}
                }
            }
        }
    }
}
