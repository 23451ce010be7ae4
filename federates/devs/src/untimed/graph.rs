//! What the search has found of a model.

use std::collections::BTreeMap;
use std::ops::Range;

use fedmon_acceptor::Diagnostic;

use super::store::Store;

/// A step: the state that it leaves, and its position among those that can be taken from there.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hop {
    pub(super) source: u32,
    pub(super) ordinal: u32,
}

#[derive(Clone, Copy)]
pub(super) struct Edge {
    pub(super) target: u32,
    pub(super) label: u32,
}

/// States are numbered breadth first, from the initial one. So whatever was seen first is nearest.
pub(super) struct Graph {
    pub(super) states: Store,
    /// For each state, the one from which it was first reached.
    pub(super) parents: Vec<u32>,
    /// A label is a letter, and then the set of the components that its step serves. Step 0 has label 0.
    pub(super) labels: Store,
    pub(super) letter_width: usize,
    /// The words of a set of components, or 0 where fairness does not matter.
    pub(super) set_width: usize,
    /// For each label, the first step that has it.
    pub(super) label_hops: Vec<Option<Hop>>,
    /// If edges are kept: where those of each state end, and the set of the components that can fire in it.
    pub(super) edges: Vec<Edge>,
    pub(super) ends: Vec<usize>,
    pub(super) able: Vec<u64>,
    /// The steps that take no time, with their targets, in order.
    pub(super) instants: Vec<(Hop, u32)>,
    pub(super) transitions: u64,
    pub(super) passive: u64,
    pub(super) first_passive: Option<u32>,
    /// For each place in the model at which a step fails, the first state from which one does.
    pub(super) faults: Vec<(u32, Diagnostic)>,
    /// For each input that is ignored, the first step in which it is.
    pub(super) ignored: BTreeMap<u32, Hop>,
    /// By rule, through all classes.
    pub(super) used: Vec<bool>,
    /// Why the search stopped early.
    pub(super) limit: Option<String>,
}

impl Graph {
    /// None for a state that the search did not come to.
    #[inline]
    pub(super) fn edges_of(&self, state: u32) -> Range<usize> {
        let start = state.checked_sub(1).and_then(|before| self.ends.get(before as usize)).copied().unwrap_or(0);
        start..self.ends.get(state as usize).copied().unwrap_or(start)
    }

    pub(super) fn letter(&self, label: usize) -> &[u64] {
        &self.labels.get(label)[..self.letter_width]
    }

    /// Every behaviour is in it.
    pub(super) fn is_whole(&self) -> bool {
        self.limit.is_none() && self.faults.is_empty()
    }

    pub(super) fn bytes(&self) -> usize {
        let lists = size_of_val(&self.parents[..]) + size_of_val(&self.edges[..]) + size_of_val(&self.ends[..]);
        let others = size_of_val(&self.able[..]) + size_of_val(&self.instants[..]) + size_of_val(&self.label_hops[..]);
        self.states.bytes() + self.labels.bytes() + lists + others
    }
}

pub(super) fn note_fault(faults: &mut Vec<(u32, Diagnostic)>, source: u32, fault: Diagnostic) {
    if !faults.iter().any(|(_, known)| known.bytes() == fault.bytes() && known.source() == fault.source()) {
        faults.push((source, fault));
    }
}
