//! The bindings of a dense assertion: which there are, and which of them a step concerns.

use std::collections::{BTreeMap, BTreeSet};

use hashbrown::HashMap;
use slab::Slab;

use super::instance::Instance;
use crate::eval::{Row, View, Watch, datum};
use crate::formula::{Atom, Formula};
use crate::logic::Dependencies;
use crate::logic::dense::cells::Cell;
use crate::logic::dense::{DensePlan, Dimension, Leaf, Timing};
use crate::run::{Cancellation, Value};

/// More instances were needed than the limit allows.
pub(super) struct TooMany;

pub(super) struct Bindings {
    pub(super) instances: Slab<Instance>,
    /// The instances by a level and its value, where `None` is a fresh one.
    by_value: HashMap<(usize, Option<Value>), BTreeSet<usize>>,
    /// By dimension, its values, each with the last cell at which it was concerned.
    known: Vec<BTreeMap<Row, Cell>>,
    /// By dimension, the values that an equality gave at the last step.
    equal: Vec<Vec<Row>>,
    watch: Watch,
    /// Some leaf may change for any binding at any step.
    is_unkeyed: bool,
    limit: usize,
}

impl Bindings {
    pub(super) fn new(plan: &DensePlan, limit: usize, cancellation: &Cancellation) -> Self {
        let (mut dependencies, mut is_unkeyed) = (Dependencies::default(), false);
        for leaf in &plan.leaves {
            // A margin changes even while the truth does not.
            is_unkeyed |= !match leaf.inequality() {
                Some((_, sides)) => sides.into_iter().all(|side| dependencies.add_term(side)),
                None => dependencies.add_node(&plan.nodes, leaf.node),
            };
        }
        Self {
            instances: Slab::new(),
            by_value: HashMap::new(),
            known: vec![BTreeMap::new(); plan.dimensions.len()],
            equal: vec![Vec::new(); plan.dimensions.len()],
            watch: Watch::new(Some(dependencies), cancellation),
            is_unkeyed,
            limit,
        }
    }

    /// Makes an instance for each value of the variables that range over constants.
    pub(super) fn start(&mut self, plan: &DensePlan, fresh: Instance) -> Result<(), TooMany> {
        let mut all = vec![fresh];
        for var in plan.vars.iter().filter(|var| var.kind().is_none()) {
            let Some(values) = var.range.as_ref().map(|range| range.constants()) else { continue };
            if all.len().saturating_mul(values.len()) > self.limit {
                return Err(TooMany);
            }
            let with = |instance: &Instance, value: &Value| {
                let mut instance = instance.clone();
                instance.env[var.level] = Some(value.clone());
                instance
            };
            all = all.iter().flat_map(|instance| values.iter().map(|value| with(instance, value))).collect();
        }
        for instance in all {
            self.insert(plan, instance);
        }
        Ok(())
    }

    fn insert(&mut self, plan: &DensePlan, instance: Instance) -> usize {
        for var in &plan.vars {
            let key = (var.level, instance.env[var.level].clone());
            self.by_value.entry(key).or_default().insert(self.instances.vacant_key());
        }
        self.instances.insert(instance)
    }

    fn with(&self, level: usize, value: Option<&Value>) -> impl Iterator<Item = usize> + use<'_> {
        self.by_value.get(&(level, value.cloned())).into_iter().flatten().copied()
    }

    /// Splits off the values that the step singles out, and gives the instances whose leaves it may change.
    pub(super) fn enter(&mut self, plan: &DensePlan, view: &View, cell: Cell) -> Result<Vec<usize>, TooMany> {
        let mut env = vec![None; plan.levels];
        // Two steps in a row may each have an event, with no change of truth between them.
        let has_events = |leaf: &Leaf| {
            plan.nodes.facts(leaf.node).vars == 0
                && leaf.timing != Timing::Held
                && view.holds(leaf.node, &mut env.clone())
        };
        let occurs_for_all = !view.frame().occurred().is_empty() && plan.leaves.iter().any(has_events);
        let concerns_all = self.watch.enter(view, &mut env) || self.is_unkeyed || occurs_for_all;
        let mut concerned = Vec::new();
        for (number, dimension) in plan.dimensions.iter().enumerate() {
            for row in self.rows(plan, number, view) {
                if self.known[number].insert(row.clone(), cell).is_none() {
                    self.split(plan, dimension, &row, &mut concerned)?;
                }
            }
        }
        if concerns_all {
            return Ok(self.instances.iter().map(|(id, _)| id).collect());
        }
        for (level, value) in &self.watch.changed {
            concerned.extend(self.with(*level, Some(value)));
        }
        concerned.sort_unstable();
        concerned.dedup();
        Ok(concerned)
    }

    /// The values of a dimension that the step concerns.
    fn rows(&mut self, plan: &DensePlan, number: usize, view: &View) -> Vec<Row> {
        let Dimension { vars, sources, .. } = &plan.dimensions[number];
        let mut rows = std::mem::take(&mut self.equal[number]);
        if let [only] = &vars[..] {
            let own = self.watch.changed.iter().filter(|(level, _)| *level == only.level);
            rows.extend(own.map(|(_, value)| Row::from([value.clone()])));
        }
        for &source in sources {
            match &plan.leaves[source].formula {
                Formula::Atom(Atom::Event(pattern)) => {
                    for data in view.frame().events(pattern.event.id) {
                        let values =
                            vars.iter().map(|var| datum(pattern, pattern.position_of(var.level)?, data)?.clone());
                        rows.extend(values.collect::<Option<Row>>());
                    }
                }
                Formula::Atom(atom) => {
                    let value = atom.equation().and_then(|(_, term)| view.matcher.term(term, &[]));
                    self.equal[number].extend(value.map(|value| Row::from([value.into_owned()])));
                }
                _ => {}
            }
        }
        rows.extend_from_slice(&self.equal[number]);
        rows
    }

    fn split(
        &mut self,
        plan: &DensePlan,
        dimension: &Dimension,
        row: &Row,
        added: &mut Vec<usize>,
    ) -> Result<(), TooMany> {
        for fresh in Vec::from_iter(self.with(dimension.vars[0].level, None)) {
            if self.instances.len() >= self.limit {
                return Err(TooMany);
            }
            let mut instance = self.instances[fresh].split();
            for (var, value) in dimension.vars.iter().zip(row) {
                instance.env[var.level] = Some(value.clone());
            }
            added.push(self.insert(plan, instance));
        }
        Ok(())
    }

    /// Removes and gives the instances of the values that are fresh again, and whose margins are known.
    /// All must have been advanced to `end`.
    pub(super) fn retire(&mut self, plan: &DensePlan, view: &View, end: Cell) -> Vec<Instance> {
        let horizon = if plan.leaves.iter().any(|leaf| leaf.inequality().is_some()) { plan.horizon } else { Some(0) };
        let mut retired = Vec::new();
        for (number, dimension) in plan.dimensions.iter().enumerate() {
            let (Some(memory), Some(horizon), first) = (dimension.memory, horizon, &dimension.vars[0]) else {
                continue;
            };
            for (row, last) in std::mem::take(&mut self.known[number]) {
                let is_alive =
                    first.kind().zip(view.frame().store()).is_some_and(|(kind, store)| store.is_alive(kind, &row[0]));
                let has_row = |id: &usize| {
                    dimension
                        .vars
                        .iter()
                        .zip(&row)
                        .all(|(var, value)| self.instances[*id].env[var.level].as_ref() == Some(value))
                };
                let members: Vec<_> = self.with(first.level, Some(&row[0])).filter(has_row).collect();
                let is_settled = |id: &usize| {
                    self.instances[*id].is_decided() || self.instances[*id].first_open().0 > last + memory + 1
                };
                if is_alive
                    || self.equal[number].contains(&row)
                    || end <= last + memory + horizon + 2
                    || !members.iter().all(is_settled)
                {
                    self.known[number].insert(row, last);
                    continue;
                }
                retired.extend(members.into_iter().map(|id| self.remove(plan, id)));
            }
        }
        retired
    }

    fn remove(&mut self, plan: &DensePlan, id: usize) -> Instance {
        let instance = self.instances.remove(id);
        for var in &plan.vars {
            let key = (var.level, instance.env[var.level].clone());
            if self.by_value.get_mut(&key).is_some_and(|ids| ids.remove(&id) && ids.is_empty()) {
                self.by_value.remove(&key);
            }
        }
        instance
    }
}
