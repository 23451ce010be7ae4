//! Partial-order reduction by stubborn sets of components.
//!
//! A set is closed under its members' senders, and under the receivers of what they can send now. So nothing outside
//! it can change or be changed by its steps, and those may go first if no assertion sees them. Each such step must
//! raise a rank, so every cycle has a state with all its successors, and no component is put off for ever.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use super::local_graph::LocalGraph;
use super::structure::{Observed, Structure};
use crate::untimed::local_tables::Candidates;
use crate::untimed::transitions::{Firing, SuccessorGenerator};

/// The closures take memory in the square of this.
pub(super) const MAX_COMPONENTS: usize = 4_096;
/// Under Parallel DEVS, each subset of a set has to be tried.
const MAX_FIRING_TOGETHER: usize = 6;

pub(super) struct PartialOrder {
    /// By component, as a bit set: itself and all whose messages can lead to it.
    upstream: Vec<Vec<u64>>,
    visible_bits: Vec<u64>,
    /// By output.
    is_visible: Vec<bool>,
    /// By class. One whose states are numbered as the threads find them has no rank that can be repeated.
    graphs: Vec<Option<Arc<LocalGraph>>>,
    /// How often a state has had only some of its successors.
    pub(super) uses: AtomicU64,
}

fn has(set: &[u64], component: u32) -> bool {
    set[component as usize / 64] >> (component % 64) & 1 == 1
}

impl PartialOrder {
    /// `kept` has the bits of a state that can change.
    pub(super) fn new(structure: &Structure, cone: &BTreeSet<usize>, observed: &Observed, kept: &[u64]) -> Self {
        let (system, model) = (structure.whole, structure.whole.model);
        let mut order = Self {
            upstream: vec![Vec::new(); model.components.len()],
            visible_bits: vec![0; system.layout.width],
            is_visible: vec![false; model.ports.len()],
            graphs: vec![None; model.classes.len()],
            uses: AtomicU64::new(0),
        };
        for &component in cone {
            let set = &mut order.upstream[component];
            set.resize(model.components.len().div_ceil(64), 0);
            structure.cone([component]).into_iter().for_each(|member| set[member / 64] |= 1 << (member % 64));
            let class = model.components[component].class;
            if !system.layout.packings[class].is_interned() {
                order.graphs[class] = Some(structure.local_graph(class, system.layout.fields[component].get(kept)));
            }
        }
        for &(component, word) in &observed.cells {
            let length = model.cells(component)[word].element.map(|(length, _)| length);
            length
                .into_iter()
                .chain([word])
                .for_each(|word| system.layout.mark(model, component, word, &mut order.visible_bits));
        }
        observed
            .ports
            .iter()
            .flat_map(|&port| &structure.sources[port])
            .for_each(|&output| order.is_visible[output] = true);
        order
    }
}

impl SuccessorGenerator<'_> {
    /// Leaves in `enabled` the smallest set that will do, and says whether that is less than all.
    pub(super) fn choose_ample(&mut self, order: &PartialOrder, source: &[u64]) -> bool {
        let all = std::mem::take(&mut self.enabled);
        let mut best = all.clone();
        for &(seed, _) in &all {
            if best.len() <= 1 {
                break;
            }
            let Some(set) = self.closure(order, source, &all, seed) else { continue };
            self.enabled = all.iter().copied().filter(|&(component, _)| has(&set, component)).collect();
            let is_small = self.system.classic || self.enabled.len() <= MAX_FIRING_TOGETHER;
            if self.enabled.len() < best.len() && is_small && self.may_go_first(order, source, &set) {
                best = std::mem::take(&mut self.enabled);
            }
        }
        self.enabled = best;
        self.enabled.len() < all.len()
    }

    /// `None` if it is plain already that one of its steps is seen.
    fn closure(
        &self,
        order: &PartialOrder,
        source: &[u64],
        enabled: &[(u32, Candidates)],
        seed: u32,
    ) -> Option<Vec<u64>> {
        let mut set = order.upstream[seed as usize].clone();
        loop {
            let before = set.clone();
            for &(component, candidates) in enabled.iter().filter(|(component, _)| has(&before, *component)) {
                let member = &self.system.members[component as usize];
                let (tables, visible) = (&self.tables[member.class as usize], member.field.get(&order.visible_bits));
                for effect in &tables.effects[candidates.effects.indexes()] {
                    if (effect.next ^ member.field.get(source)) & visible != 0 {
                        return None;
                    }
                    for &(port, _) in &tables.messages[effect.messages.indexes()] {
                        let output = (member.first_port + port) as usize;
                        if order.is_visible[output] {
                            return None;
                        }
                        for input in &self.system.routes[output].inputs {
                            set.iter_mut()
                                .zip(&order.upstream[input.component as usize])
                                .for_each(|(own, more)| *own |= more);
                        }
                    }
                }
            }
            if set == before {
                return Some(set);
            }
        }
    }

    /// Tries the steps of `enabled`, which are those of `set`.
    fn may_go_first(&mut self, order: &PartialOrder, source: &[u64], set: &[u64]) -> bool {
        let (system, mut targets) = (self.system, Vec::new());
        let tried = self.fire_enabled(source, Firing::Any, &mut |step| match step {
            Ok(step) => {
                targets.push(step.target.clone());
                ControlFlow::Continue(())
            }
            Err(_) => ControlFlow::Break(()),
        });
        tried.is_continue()
            && targets.iter_mut().all(|target| {
                system.reduction.iter().for_each(|reduction| reduction.forget(target));
                let mut rise = 0i128;
                for member in
                    system.active.iter().filter(|&&own| has(set, own)).map(|&own| &system.members[own as usize])
                {
                    let (before, after) = (member.field.get(source), member.field.get(target));
                    if before == after {
                        continue;
                    }
                    let Some(graph) = &order.graphs[member.class as usize] else { return false };
                    rise += i128::from(graph.rank(after)) - i128::from(graph.rank(before));
                    // A step with no delay would have to come next, along with those of others.
                    let is_urgent = !system.classic
                        && self.tables[member.class as usize].candidates(after, &mut self.current.payloads).instant;
                    if is_urgent || (before ^ after) & member.field.get(&order.visible_bits) != 0 {
                        return false;
                    }
                }
                rise > 0
            })
    }
}
