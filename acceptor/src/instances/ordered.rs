//! An ordered index for an event whose datum is compared with a binding, as in `bid(y) and y >= x`.
//!
//! For an instance whose `x` makes the comparison false, it is as if the event had not occurred.

use std::collections::BTreeSet;

use super::instance::InstanceId;
use crate::eval::{Env, View, datum};
use crate::formula::{Pattern, Term, set_of};
use crate::logic::{Inequality, Node, NodeId, Plan, PropId};
use crate::run::Value;
use crate::syntax::ast::Junction;

pub(super) struct OrderedIndex {
    pattern: Pattern,
    /// The argument that is compared.
    at: usize,
    inequality: Inequality,
    key: Term,
    instances: BTreeSet<(Value, InstanceId)>,
    /// Those whose key has no value.
    keyless: BTreeSet<InstanceId>,
    /// With no more instances than this, all are stepped.
    search_from: usize,
}

impl OrderedIndex {
    /// `None` unless the event stands beside the same comparison wherever it is among the `waiting` nodes, and the
    /// trigger gives no value to any of its arguments.
    pub(super) fn new(
        plan: &Plan,
        waiting: &[NodeId],
        prop: PropId,
        pattern: &Pattern,
        search_from: usize,
    ) -> Option<Self> {
        let (nodes, event) = (&*plan.nodes, plan.nodes.literal(prop));
        let known = nodes.facts(plan.premise?).vars & set_of(&plan.vars);
        let position = |term: &Term| if let Term::Var(var) = term { pattern.position_of(var.level) } else { None };
        let fit = |key: &Term, limit: &Term| key.is_key_of(known) && position(limit).is_some();
        let mut found = None;
        for &parent in waiting.iter().filter(|&&id| nodes.operands(id).iter().any(|&own| own == event || own == !event))
        {
            let conjunction = if matches!(nodes[parent], Node::Junction(Junction::Or, _)) { !parent } else { parent };
            let parts = Some(nodes.parts(Junction::And, conjunction)).filter(|parts| parts.contains(&event))?;
            let own = parts.into_iter().find_map(|part| Inequality::of(nodes, part, fit))?;
            if found.replace(own).is_some_and(|other| other != own) {
                return None;
            }
        }
        let (inequality, key, limit) = found.filter(|_| nodes.facts(event).vars & known == 0)?;
        let (instances, keyless) = Default::default();
        Some(Self {
            pattern: pattern.clone(),
            at: position(limit)?,
            inequality,
            key: key.clone(),
            instances,
            keyless,
            search_from,
        })
    }

    pub(super) fn note(&mut self, instance: InstanceId, binding: &Env, is_present: bool) {
        match (self.key.value_for(binding), is_present) {
            (Some(key), true) => self.instances.insert((key, instance)),
            (Some(key), false) => self.instances.remove(&(key, instance)),
            (None, true) => self.keyless.insert(instance),
            (None, false) => self.keyless.remove(&instance),
        };
    }

    /// Adds a superset of the instances to which the step's occurrences matter.
    pub(super) fn find_matched(&self, view: &View, found: &mut Vec<InstanceId>) {
        for data in view.frame().events(self.pattern.event.id) {
            let before = found.len();
            if self.instances.len() <= self.search_from {
                found.extend(self.instances.iter().map(|(_, instance)| instance).chain(&self.keyless));
            } else if let Some(Some(limit)) = datum(&self.pattern, self.at, data) {
                // One instance always sees the event, so that data of the wrong kind earn their warning.
                found.extend(self.instances.first().map(|(_, instance)| instance));
                let sorted = self.instances.iter().map(|(key, instance)| (key, *instance));
                self.inequality.search(sorted, limit, |_, instance| found.push(instance));
                found.extend(&self.keyless);
            }
            if view.must_stop(found.len() - before) {
                return;
            }
        }
    }
}
