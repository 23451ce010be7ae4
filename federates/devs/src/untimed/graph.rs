//! The reachability graph of a model.

use std::collections::BTreeMap;
use std::ops::Range;

use fedmon_acceptor::Diagnostic;

use super::labelling::{Alphabet, AtomEvaluator};
use super::store::{Store, hash};

/// Identifies a transition by its source state and its index among that state's transitions.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct EdgeId {
    pub(super) source: u32,
    pub(super) ordinal: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) target: u32,
    pub(super) label: u32,
}

/// States are numbered breadth first, from the initial one. So a lower number is never deeper.
pub(super) struct Graph {
    pub(super) states: Store,
    /// For each state, the one from which it was first reached.
    pub(super) parents: Vec<u32>,
    /// A label is a letter, and then the set of the components that progress in its step, for fairness.
    /// Step 0 has label 0.
    pub(super) labels: Store,
    pub(super) letter_width: usize,
    /// The words of a set of components, or 0 where fairness does not matter.
    pub(super) set_width: usize,
    /// For each label, the first step that has it.
    pub(super) label_witnesses: Vec<Option<EdgeId>>,
    /// If edges are kept: where those of each state end, and the set of the components that can fire in it.
    pub(super) edges: Vec<Edge>,
    pub(super) ends: Vec<usize>,
    pub(super) enabled: Vec<u64>,
    /// The steps that take no time, with their targets, in order.
    pub(super) zero_time_edges: Vec<(EdgeId, u32)>,
    pub(super) transitions: u64,
    pub(super) passive: u64,
    pub(super) first_passive: Option<u32>,
    /// For each source location at which a step fails, the first state from which one does.
    pub(super) faults: Vec<(u32, Diagnostic)>,
    /// For each input that is ignored, the first step in which it is.
    pub(super) ignored: BTreeMap<u32, EdgeId>,
    /// Whether each rule has fired. Rules are numbered across all classes.
    pub(super) used: Vec<bool>,
    /// Why the search stopped early.
    pub(super) limit: Option<String>,
}

impl Graph {
    /// With just the state `first`, and the label of step 0.
    pub(super) fn new(first: &[u64], alphabet: &Alphabet, set_width: usize) -> Self {
        let (initial, mut label) = (alphabet.system.initial(), vec![0; alphabet.width + set_width]);
        AtomEvaluator::new(alphabet).initial(&initial, &mut label);
        let (mut states, mut labels) = (Store::new(first.len()), Store::new(label.len()));
        states.insert(first, hash(first));
        labels.insert(&label, hash(&label));
        Self {
            states,
            parents: vec![0],
            labels,
            letter_width: alphabet.width,
            set_width,
            label_witnesses: vec![None],
            edges: Vec::new(),
            ends: Vec::new(),
            enabled: Vec::new(),
            zero_time_edges: Vec::new(),
            transitions: 0,
            passive: 0,
            first_passive: None,
            faults: Vec::new(),
            ignored: BTreeMap::new(),
            used: Vec::new(),
            limit: None,
        }
    }

    /// Empty for a state that was not expanded.
    #[inline]
    pub(super) fn edges_of(&self, state: u32) -> Range<usize> {
        let start = state.checked_sub(1).and_then(|before| self.ends.get(before as usize)).copied().unwrap_or(0);
        start..self.ends.get(state as usize).copied().unwrap_or(start)
    }

    pub(super) fn letter(&self, label: usize) -> &[u64] {
        &self.labels.get(label)[..self.letter_width]
    }

    /// Whether the graph has every behaviour of the model.
    pub(super) fn is_complete(&self) -> bool {
        self.limit.is_none() && self.faults.is_empty()
    }

    pub(super) fn bytes(&self) -> usize {
        let lists = size_of_val(&self.parents[..]) + size_of_val(&self.edges[..]) + size_of_val(&self.ends[..]);
        let others = size_of_val(&self.enabled[..])
            + size_of_val(&self.zero_time_edges[..])
            + size_of_val(&self.label_witnesses[..]);
        self.states.bytes() + self.labels.bytes() + lists + others
    }
}

pub(super) fn note_fault(faults: &mut Vec<(u32, Diagnostic)>, source: u32, fault: Diagnostic) {
    if !faults.iter().any(|(_, known)| known.bytes() == fault.bytes() && known.source() == fault.source()) {
        faults.push((source, fault));
    }
}
