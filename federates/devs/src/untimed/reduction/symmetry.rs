//! Full symmetry: components of one class that are wired alike and not observed can swap their states.

use std::collections::{BTreeMap, BTreeSet};

use super::structure::{Observed, Structure};

/// The sets of such components in `cone`, each in order.
pub(super) fn orbits(structure: &Structure, cone: &BTreeSet<usize>, observed: &Observed) -> Vec<Vec<u32>> {
    let (system, model) = (structure.whole, structure.whole.model);
    let is_in_cone =
        |port: usize| model.ports[port].receiver.is_some_and(|receiver| cone.contains(&(receiver as usize)));
    let mut alike: BTreeMap<_, Vec<u32>> = BTreeMap::new();
    for &component in cone {
        let (class, ports) = (model.components[component].class, structure.ports_of(component));
        let is_observed = observed.cells.range((component, 0)..(component + 1, 0)).next().is_some()
            || observed.ports.range(ports.clone()).next().is_some();
        let passed = |port: usize| system.routes[port].ports.iter().copied();
        let has_data = |port: &usize| !model.ports[*port].signature.fields.is_empty();
        // Messages of one step are taken in the order of their senders, which shows if they have data.
        let shows_order =
            !system.classic && ports.clone().flat_map(passed).any(|port| is_in_cone(port) && has_data(&port));
        // Other ports on the way may have other ranges.
        let may_differ = structure.may_fail(component) && ports.clone().flat_map(passed).any(|port| has_data(&port));
        if is_observed || shows_order || may_differ || system.layout.packings[class].is_interned() {
            continue;
        }
        let wiring = |port: usize| match model.ports[port].signature.input {
            true => structure.sources[port].clone(),
            false => passed(port).filter(|&port| is_in_cone(port) || observed.ports.contains(&port)).collect(),
        };
        alike.entry((class, Vec::from_iter(ports.map(wiring)))).or_default().push(component as u32);
    }
    alike.into_values().filter(|members| members.len() > 1).collect()
}
