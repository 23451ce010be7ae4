//! What all reductions need to know of a model: who sends to whom, and what each class can do alone.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

use fedmon_acceptor::internal::Reads;
use hashbrown::HashMap;

use super::local_graph::LocalGraph;
use crate::untimed::transitions::TransitionSystem;

/// What some assertions read.
#[derive(Clone, Default)]
pub(super) struct Observed {
    /// Each a component, and a word of its state.
    pub(super) cells: BTreeSet<(usize, usize)>,
    pub(super) ports: BTreeSet<usize>,
}

pub(super) struct Structure<'s> {
    pub(super) whole: &'s TransitionSystem<'s>,
    /// By component, those whose messages reach it.
    pub(super) senders: Vec<Vec<usize>>,
    /// By port, the outputs whose messages pass it.
    pub(super) sources: Vec<Vec<usize>>,
    /// By output, its component.
    pub(super) owners: Vec<usize>,
    cells: HashMap<String, (usize, usize)>,
    ports: HashMap<String, usize>,
    /// By class, and then by the bits that are kept.
    local_graphs: Mutex<HashMap<(usize, u64), Arc<LocalGraph>>>,
    may_fail: Vec<OnceLock<bool>>,
}

impl<'s> Structure<'s> {
    pub(super) fn new(whole: &'s TransitionSystem<'s>) -> Self {
        let model = whole.model;
        let mut structure = Self {
            whole,
            senders: vec![Vec::new(); model.components.len()],
            sources: vec![Vec::new(); model.ports.len()],
            owners: vec![0; model.ports.len()],
            cells: HashMap::new(),
            ports: (0..model.ports.len()).map(|port| (model.port_name(port), port)).collect(),
            local_graphs: Mutex::default(),
            may_fail: vec![OnceLock::new(); model.components.len()],
        };
        for component in 0..model.components.len() {
            let cells = model.cells(component).into_iter().enumerate();
            structure.cells.extend(cells.map(|(word, cell)| (cell.name, (component, word))));
            for output in structure.ports_of(component) {
                structure.owners[output] = component;
                for &port in &whole.routes[output].ports {
                    structure.sources[port].push(output);
                    model.ports[port]
                        .receiver
                        .iter()
                        .for_each(|&receiver| structure.senders[receiver as usize].push(component));
                }
            }
        }
        structure
    }

    pub(super) fn ports_of(&self, component: usize) -> std::ops::Range<usize> {
        let model = self.whole.model;
        model.nodes[model.components[component].node].ports.clone()
    }

    pub(super) fn observe(&self, reads: &Reads, observed: &mut Observed) {
        for name in reads.now.iter().chain(&reads.before) {
            observed.cells.extend(self.cells.get(name));
            observed.ports.extend(self.ports.get(name));
        }
    }

    /// The components whose variables are read, or whose messages are.
    pub(super) fn visible(&self, observed: &Observed) -> BTreeSet<usize> {
        let senders = observed.ports.iter().flat_map(|&port| &self.sources[port]).map(|&output| self.owners[output]);
        observed.cells.iter().map(|&(component, _)| component).chain(senders).collect()
    }

    /// The cone of influence: these components, and all whose messages can lead to one of them.
    pub(super) fn cone(&self, components: impl IntoIterator<Item = usize>) -> BTreeSet<usize> {
        let (mut cone, mut unvisited) = (BTreeSet::new(), Vec::from_iter(components));
        while let Some(component) = unvisited.pop() {
            if cone.insert(component) {
                unvisited.extend(&self.senders[component]);
            }
        }
        cone
    }

    pub(super) fn local_graph(&self, class: usize, kept: u64) -> Arc<LocalGraph> {
        let make =
            || Arc::new(LocalGraph::new(&self.whole.model.classes[class], &self.whole.layout.packings[class], kept));
        self.local_graphs
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .entry((class, kept))
            .or_insert_with(make)
            .clone()
    }

    /// False only if no step of it can fail, by its rules or by the ranges of the ports that its messages pass.
    pub(super) fn may_fail(&self, component: usize) -> bool {
        let (model, own) = (self.whole.model, &self.whole.model.components[component]);
        *self.may_fail[component].get_or_init(|| {
            let graph = self.local_graph(own.class, u64::MAX);
            let is_refused = |(port, data): &(usize, Vec<_>)| {
                self.whole.routes[own.first_port + port]
                    .ports
                    .iter()
                    .any(|&port| model.check_range(port, data).is_err())
            };
            graph.may_fail || graph.messages.iter().any(is_refused)
        })
    }

    /// A reduced search does not look for loops that take no time, and one of those makes any liveness claim true.
    pub(super) fn doubt_of_time(&self) -> Option<String> {
        let model = self.whole.model;
        let loops = |own: &usize| self.local_graph(model.components[*own].class, u64::MAX).has_instant_cycle;
        let name = model.component_name((0..model.components.len()).find(loops)?);
        Some(format!("`{name}` may fire for ever with no time passing; a search without --reduce shows whether it can"))
    }

    pub(super) fn may_fire_for_ever(&self, component: usize) -> bool {
        let class = self.whole.model.components[component].class;
        !self.whole.model.classes[class].internal.is_empty() && self.local_graph(class, u64::MAX).has_cycle
    }
}
