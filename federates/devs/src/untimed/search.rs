//! The breadth-first search for a model's states.
//!
//! It goes in rounds. Threads expand batches of states side by side, and one then numbers
//! what is new, batch after batch. So the numbers do not depend on the threads.

use std::collections::BTreeMap;
use std::sync::{Mutex, PoisonError};

use super::ExploreOptions;
use super::graph::{Edge, Graph, note_fault};
use super::letters::{Alphabet, Reader};
use super::limits::Limits;
use super::moves::System;
use super::results::Progress;
use super::store::{Store, hash};
use super::worker::{Batch, Worker};

/// Most steps from neighbouring states meet again within a batch, whose table stays in the cache.
const BATCH_STATES: usize = 2_048;
const ROUND_BATCHES: usize = 16;
/// Look-ups whose cache misses overlap.
const LOOKAHEAD: usize = 32;

pub(super) fn search(
    system: &System,
    alphabet: &Alphabet,
    options: &ExploreOptions,
    keep_edges: bool,
    limits: &Limits,
) -> Graph {
    let set_width = if keep_edges && options.fairness { system.model.components.len().div_ceil(64) } else { 0 };
    let mut graph = start(system, alphabet, set_width);
    let mut workers: Vec<_> = (0..options.threads.clamp(1, ROUND_BATCHES))
        .map(|_| Worker::new(system, alphabet, &graph, keep_edges))
        .collect();
    let mut batches: Vec<_> =
        (0..ROUND_BATCHES).map(|_| Batch::new(system.layout.width, alphabet.width + set_width)).collect();
    let (mut expanded, mut numbers, mut scratch) = (0, [Vec::new(), Vec::new()], 0);

    while expanded < graph.states.len() && graph.limit.is_none() {
        let (found, memory) = (graph.states.len(), graph.bytes() + system.layout.bytes() + scratch);
        let progress = Progress {
            states: found as u64,
            waiting: (found - expanded) as u64,
            memory: memory as u64,
            proving: false,
        };
        if let Err(limit) = limits.check(progress) {
            graph.limit = Some(limit);
            break;
        }
        let round = &mut batches[..(found - expanded).div_ceil(BATCH_STATES).min(ROUND_BATCHES)];
        for batch in round.iter_mut() {
            batch.sources = expanded..found.min(expanded + BATCH_STATES);
            expanded = batch.sources.end;
        }

        let helpers = workers.len().min(round.len());
        let queue = Mutex::new(round.iter_mut());
        let next = || queue.lock().unwrap_or_else(PoisonError::into_inner).next();
        let work = |worker: &mut Worker| {
            std::iter::from_fn(next).for_each(|batch| worker.expand(batch, &graph, limits, progress))
        };
        match &mut workers[..helpers] {
            [] => {}
            [only] => work(only),
            [first, others @ ..] => std::thread::scope(|scope| {
                others.iter_mut().for_each(|worker| drop(scope.spawn(|| work(worker))));
                work(first);
            }),
        }
        scratch = round.iter().map(Batch::bytes).sum();
        graph.limit = round.iter_mut().try_for_each(|batch| merge(&mut graph, batch, limits, &mut numbers)).err();
    }
    graph.used =
        (0..workers[0].mover.used.len()).map(|rule| workers.iter().any(|worker| worker.mover.used[rule])).collect();
    graph
}

fn start(system: &System, alphabet: &Alphabet, set_width: usize) -> Graph {
    let (initial, mut label) = (system.initial(), vec![0; alphabet.width + set_width]);
    Reader::new(alphabet).initial(&initial, &mut label);
    let (mut states, mut labels) = (Store::new(initial.len()), Store::new(label.len()));
    states.insert(&initial, hash(&initial));
    labels.insert(&label, hash(&label));
    Graph {
        states,
        parents: vec![0],
        labels,
        letter_width: alphabet.width,
        set_width,
        label_hops: vec![None],
        edges: Vec::new(),
        ends: Vec::new(),
        able: Vec::new(),
        instants: Vec::new(),
        transitions: 0,
        passive: 0,
        first_passive: None,
        faults: Vec::new(),
        ignored: BTreeMap::new(),
        used: Vec::new(),
        limit: None,
    }
}

/// `targets` and `labels` get the graph's numbers for those of the batch.
fn merge(
    graph: &mut Graph,
    batch: &mut Batch,
    limits: &Limits,
    [targets, labels]: &mut [Vec<u32>; 2],
) -> Result<(), String> {
    labels.clear();
    for (label, &hop) in batch.labels.keys().zip(&batch.label_hops) {
        let (number, is_new) = graph.labels.insert(label, hash(label));
        graph.label_hops.extend(is_new.then_some(Some(hop)));
        labels.push(number);
    }
    graph.transitions += batch.transitions - batch.passive.len() as u64;
    graph.passive += batch.passive.len() as u64;
    graph.first_passive = graph.first_passive.or(batch.passive.first().copied());
    batch.faults.drain(..).for_each(|(source, fault)| note_fault(&mut graph.faults, source, fault));
    for &(port, hop) in &batch.ignored {
        graph.ignored.entry(port).or_insert(hop);
    }

    targets.clear();
    let mut found = batch.targets.keys().zip(&batch.parents);
    for hashes in batch.hashes.chunks(LOOKAHEAD) {
        graph.states.prefetch(hashes);
        for (&hash, (target, &parent)) in hashes.iter().zip(&mut found) {
            if graph.parents.len() == limits.states && !graph.states.contains(target, hash) {
                return Err(limits.too_many_states());
            }
            let (number, is_new) = graph.states.insert(target, hash);
            if is_new {
                graph.parents.push(parent);
            }
            targets.push(number);
        }
    }
    batch.limit.take().map_or(Ok(()), Err)?;

    graph.ends.extend(batch.ends.iter().map(|end| graph.edges.len() + end));
    let renumbered = |edge: &Edge| Edge { target: targets[edge.target as usize], label: labels[edge.label as usize] };
    graph.edges.extend(batch.edges.iter().map(renumbered));
    graph.able.extend_from_slice(&batch.able);
    graph.instants.extend(batch.instants.iter().map(|&(hop, target)| (hop, targets[target as usize])));
    Ok(())
}
