//! Finds the successors of a batch of states, sharing no search state with other threads.

use std::ops::{ControlFlow, Range};

use fedmon_acceptor::Diagnostic;

use super::graph::{Edge, EdgeId, Graph, note_fault};
use super::labelling::{Alphabet, AtomEvaluator};
use super::limits::Limits;
use super::results::Progress;
use super::store::{Store, hash};
use super::transitions::{SuccessorGenerator, Transition, TransitionSystem};

/// Transitions between two checks of the limits. One state alone can have millions.
const STEPS_PER_CHECK: u64 = 1 << 18;

/// One batch's part of a [`Graph`], with local numbers for targets and labels.
pub(super) struct Batch {
    pub(super) sources: Range<usize>,
    /// Their states, and how far the search had come when they were handed out.
    pub(super) states: Vec<u64>,
    pub(super) progress: Progress,
    pub(super) targets: Store,
    pub(super) hashes: Vec<u32>,
    pub(super) parents: Vec<u32>,
    pub(super) labels: Store,
    pub(super) label_witnesses: Vec<EdgeId>,
    pub(super) edges: Vec<Edge>,
    pub(super) ends: Vec<usize>,
    pub(super) enabled: Vec<u64>,
    pub(super) zero_time_edges: Vec<(EdgeId, u32)>,
    pub(super) transitions: u64,
    pub(super) passive: Vec<u32>,
    pub(super) faults: Vec<(u32, Diagnostic)>,
    pub(super) ignored: Vec<(u32, EdgeId)>,
    /// The limit that stopped its expansion, if one did.
    pub(super) limit: Option<String>,
    /// For each target, the atoms that read only it.
    letters: Vec<u64>,
}

impl Batch {
    pub(super) fn new(width: usize, label_width: usize) -> Self {
        Self {
            sources: 0..0,
            states: Vec::new(),
            progress: Progress { states: 0, waiting: 0, memory: 0, proving: false },
            targets: Store::new(width),
            hashes: Vec::new(),
            parents: Vec::new(),
            labels: Store::new(label_width),
            label_witnesses: Vec::new(),
            edges: Vec::new(),
            ends: Vec::new(),
            enabled: Vec::new(),
            zero_time_edges: Vec::new(),
            transitions: 0,
            passive: Vec::new(),
            faults: Vec::new(),
            ignored: Vec::new(),
            limit: None,
            letters: Vec::new(),
        }
    }

    fn clear(&mut self) {
        self.targets.clear();
        self.hashes.clear();
        self.parents.clear();
        self.labels.clear();
        self.label_witnesses.clear();
        self.edges.clear();
        self.ends.clear();
        self.enabled.clear();
        self.zero_time_edges.clear();
        self.passive.clear();
        self.faults.clear();
        self.ignored.clear();
        self.letters.clear();
        (self.transitions, self.limit) = (0, None);
    }

    pub(super) fn bytes(&self) -> usize {
        let lists =
            size_of_val(&self.edges[..]) + size_of_val(&self.zero_time_edges[..]) + size_of_val(&self.letters[..]);
        self.targets.bytes() + self.labels.bytes() + 8 * self.hashes.len() + lists
    }
}

pub(super) struct Worker<'s> {
    pub(super) generator: SuccessorGenerator<'s>,
    labeller: Labeller<'s>,
}

struct Labeller<'s> {
    atoms: AtomEvaluator<'s>,
    keep_edges: bool,
    /// Steps to one target can have different labels.
    per_step: bool,
    letter_width: usize,
    label: Vec<u64>,
    /// By port, the end of the last batch in which it was ignored.
    ignored_in: Vec<usize>,
}

impl<'s> Worker<'s> {
    pub(super) fn new(
        system: &'s TransitionSystem<'s>,
        alphabet: &'s Alphabet<'s>,
        graph: &Graph,
        keep_edges: bool,
    ) -> Self {
        let labeller = Labeller {
            atoms: AtomEvaluator::new(alphabet),
            keep_edges,
            per_step: keep_edges || alphabet.reads_transitions,
            letter_width: graph.letter_width,
            label: vec![0; graph.letter_width + graph.set_width],
            ignored_in: vec![0; system.model.ports.len()],
        };
        Self { generator: SuccessorGenerator::new(system), labeller }
    }

    pub(super) fn expand(&mut self, batch: &mut Batch, limits: &Limits) {
        let (states, progress) = (std::mem::take(&mut batch.states), batch.progress);
        batch.clear();
        self.generator.trim();
        for (source, state) in batch.sources.clone().zip(states.chunks_exact(states.len() / batch.sources.len())) {
            let mut edge_id = EdgeId { source: source as u32, ordinal: 0 };
            let flow = self.generator.for_each_successor(state, |step| {
                match step {
                    Ok(step) => {
                        self.labeller.add(batch, state, step, edge_id);
                        edge_id.ordinal += 1;
                    }
                    Err(fault) => note_fault(&mut batch.faults, edge_id.source, fault),
                }
                batch.transitions += 1;
                if !batch.transitions.is_multiple_of(STEPS_PER_CHECK) {
                    return ControlFlow::Continue(());
                }
                let checked = match batch.hashes.len() > limits.states {
                    true => Err(limits.too_many_states()),
                    false => limits.check(Progress { memory: progress.memory + 4 * batch.bytes() as u64, ..progress }),
                };
                checked.map_or_else(ControlFlow::Break, ControlFlow::Continue)
            });
            if let ControlFlow::Break(limit) = flow {
                batch.limit = Some(limit);
                return;
            }
            if self.generator.is_passive {
                batch.passive.push(edge_id.source);
            }
            if self.labeller.keep_edges {
                batch.ends.push(batch.edges.len());
                let start = batch.enabled.len();
                batch.enabled.resize(start + self.labeller.label.len() - self.labeller.letter_width, 0);
                add_all(&mut batch.enabled[start..], self.generator.enabled.iter().map(|&(component, _)| component));
            }
        }
    }
}

/// Adds components to a bit set. The set has no words if fairness is off.
#[inline]
pub(super) fn add_all(set: &mut [u64], components: impl Iterator<Item = u32>) {
    if !set.is_empty() {
        components.for_each(|component| set[component as usize / 64] |= 1 << (component % 64));
    }
}

impl Labeller<'_> {
    #[inline(always)]
    fn add(&mut self, batch: &mut Batch, source: &[u64], step: &Transition, edge_id: EdgeId) {
        let code = hash(&step.target);
        let (target, is_new) = batch.targets.insert(&step.target, code);
        if is_new {
            batch.hashes.push(code);
            batch.parents.push(edge_id.source);
        }
        if is_new || self.per_step {
            self.label(batch, source, step, edge_id, target, is_new);
        }
        if step.instant {
            batch.zero_time_edges.push((edge_id, target));
        }
        for &port in &step.ignored {
            if std::mem::replace(&mut self.ignored_in[port as usize], batch.sources.end) != batch.sources.end {
                batch.ignored.push((port, edge_id));
            }
        }
    }

    #[inline]
    fn label(
        &mut self,
        batch: &mut Batch,
        source: &[u64],
        step: &Transition,
        edge_id: EdgeId,
        target: u32,
        is_new: bool,
    ) {
        self.label.iter_mut().for_each(|word| *word = 0);
        let (letter, progressed) = self.label.split_at_mut(self.letter_width);
        if is_new {
            self.atoms.state(&step.target, letter);
            batch.letters.extend(letter.iter().copied());
        } else {
            letter
                .iter_mut()
                .zip(&batch.letters[target as usize * self.letter_width..])
                .for_each(|(word, known)| *word = *known);
        }
        if self.per_step {
            self.atoms.step(source, step, letter);
            add_all(progressed, step.progressed.iter().copied());
        }
        let (label, is_new) = batch.labels.insert(&self.label, hash(&self.label));
        if is_new {
            batch.label_witnesses.push(edge_id);
        }
        if self.keep_edges {
            batch.edges.push(Edge { target, label });
        }
    }
}
