//! Parallel breadth-first reachability analysis, with deterministic state numbers.
//!
//! Threads expand batches of states in parallel. One of them merges the batches in order
//! and numbers the new states, so the numbers do not depend on the threads.

use std::collections::BTreeMap;
use std::collections::VecDeque;
use std::sync::mpsc::channel;
use std::sync::{Condvar, Mutex, PoisonError};

use super::ExploreOptions;
use super::graph::{Edge, Graph, note_fault};
use super::labelling::Alphabet;
use super::limits::Limits;
use super::results::Progress;
use super::store::hash;
use super::transitions::TransitionSystem;
use super::worker::{Batch, Worker};

/// Neighbouring states share most successors, so a batch removes duplicates in a table that fits in the CPU cache.
const BATCH_STATES: usize = 2_048;
/// The most batches in flight. It is fixed, so that where a limit is met does not depend on the threads.
const MAX_BATCHES: usize = 16;
/// How many hash table slots are prefetched together.
const PREFETCH: usize = 32;

pub(super) fn search(
    system: &TransitionSystem,
    alphabet: &Alphabet,
    options: &ExploreOptions,
    keep_edges: bool,
    limits: &Limits,
) -> Graph {
    let set_width = if keep_edges && options.fairness { system.model.components.len().div_ceil(64) } else { 0 };
    let mut graph = Graph::new(&system.initial(), alphabet, set_width);
    let mut workers: Vec<_> =
        (0..options.threads.clamp(1, MAX_BATCHES)).map(|_| Worker::new(system, alphabet, &graph, keep_edges)).collect();
    let (queue, (done, finished)) = (&Queue::default(), channel());
    std::thread::scope(|scope| {
        let Some((local, others)) = workers.split_first_mut() else { return };
        for (worker, done) in others.iter_mut().zip(std::iter::repeat(done)) {
            scope.spawn(move || {
                let _guard = CloseGuard(queue);
                while let Some(mut batch) = queue.wait() {
                    worker.expand(&mut batch, limits);
                    drop(done.send(batch));
                }
            });
        }
        let (_guard, mut ready) = (CloseGuard(queue), BTreeMap::new());
        // Returns the batch that starts with state `first`, and expands other batches while it waits.
        let fetch = |first: usize| loop {
            ready.extend(finished.try_iter().map(|batch: Batch| (batch.sources.start, batch)));
            if let Some(batch) = ready.remove(&first) {
                return Some(batch);
            }
            let batch = match queue.take() {
                Some(mut batch) => {
                    local.expand(&mut batch, limits);
                    batch
                }
                None => finished.recv().ok()?,
            };
            ready.insert(batch.sources.start, batch);
        };
        graph.limit = coordinate(&mut graph, system, limits, queue, fetch).err();
    });
    graph.used = (0..workers[0].generator.used.len())
        .map(|rule| workers.iter().any(|worker| worker.generator.used[rule]))
        .collect();
    graph
}

/// Splits the frontier into batches, and merges the expanded batches into the graph in order.
fn coordinate(
    graph: &mut Graph,
    system: &TransitionSystem,
    limits: &Limits,
    queue: &Queue,
    mut fetch: impl FnMut(usize) -> Option<Batch>,
) -> Result<(), String> {
    let (mut handed_out, mut merged, mut in_flight) = (0, 0, 0);
    let (mut spare, mut numbers, mut scratch) = (Vec::new(), [Vec::new(), Vec::new()], 0);
    while merged < graph.states.len() {
        let (found, memory) = (graph.states.len(), graph.bytes() + system.layout.bytes() + in_flight.max(1) * scratch);
        let progress =
            Progress { states: found as u64, waiting: (found - merged) as u64, memory: memory as u64, proving: false };
        limits.check(progress)?;
        while in_flight == 0 || (in_flight < MAX_BATCHES && handed_out + BATCH_STATES <= found) {
            let mut batch =
                spare.pop().unwrap_or_else(|| Batch::new(system.layout.width, graph.letter_width + graph.set_width));
            (batch.sources, batch.progress) = (handed_out..found.min(handed_out + BATCH_STATES), progress);
            batch.states = graph.states.words(batch.sources.clone()).into();
            (handed_out, in_flight) = (batch.sources.end, in_flight + 1);
            // A lone batch is expanded here sooner than another thread could wake.
            queue.put(batch, in_flight > 1);
        }
        let mut batch = fetch(merged).ok_or("a thread of the search has failed")?;
        (merged, in_flight, scratch) = (batch.sources.end, in_flight - 1, batch.bytes());
        merge(graph, &mut batch, limits, &mut numbers)?;
        spare.push(batch);
    }
    Ok(())
}

/// The batches that wait for a thread, and whether the search is over.
#[derive(Default)]
struct Queue(Mutex<(VecDeque<Batch>, bool)>, Condvar);

/// Closes the queue when it is dropped, so that the workers stop waiting even after a panic.
struct CloseGuard<'q>(&'q Queue);

impl Drop for CloseGuard<'_> {
    fn drop(&mut self) {
        self.0.0.lock().unwrap_or_else(PoisonError::into_inner).1 = true;
        self.0.1.notify_all();
    }
}

impl Queue {
    fn put(&self, batch: Batch, wake: bool) {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).0.push_back(batch);
        if wake {
            self.1.notify_one();
        }
    }

    fn take(&self) -> Option<Batch> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner).0.pop_front()
    }

    fn wait(&self) -> Option<Batch> {
        let (waiting, over) =
            &mut *self.1.wait_while(self.0.lock().ok()?, |(waiting, over)| waiting.is_empty() && !*over).ok()?;
        waiting.pop_front().filter(|_| !*over)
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
    for (label, &edge_id) in batch.labels.keys().zip(&batch.label_witnesses) {
        let (number, is_new) = graph.labels.insert(label, hash(label));
        graph.label_witnesses.extend(is_new.then_some(Some(edge_id)));
        labels.push(number);
    }
    graph.transitions += batch.transitions - batch.passive.len() as u64;
    graph.passive += batch.passive.len() as u64;
    graph.first_passive = graph.first_passive.or(batch.passive.first().copied());
    batch.faults.drain(..).for_each(|(source, fault)| note_fault(&mut graph.faults, source, fault));
    for &(port, edge_id) in &batch.ignored {
        graph.ignored.entry(port).or_insert(edge_id);
    }

    targets.clear();
    let mut found = batch.targets.keys().zip(&batch.parents);
    for hashes in batch.hashes.chunks(PREFETCH) {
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
    graph.enabled.extend_from_slice(&batch.enabled);
    graph
        .zero_time_edges
        .extend(batch.zero_time_edges.iter().map(|&(edge_id, target)| (edge_id, targets[target as usize])));
    Ok(())
}
