//! What a component could do alone, if any input could come at any time.

use hashbrown::{HashMap, HashSet};

use crate::model::class::Class;
use crate::model::types::Word;
use crate::untimed::layout::Packing;
use crate::untimed::local_tables::{LocalTables, Payloads};

/// With more, the worst is assumed.
const MAX_STATES: usize = 1 << 15;
const MAX_INPUTS: usize = 256;
/// States times inputs, so that this takes little time beside the search.
const MAX_STEPS: usize = 1 << 16;

pub(super) struct LocalGraph {
    /// Reverse postorder, so that only a step which closes a cycle fails to raise the rank. Empty if it is too large.
    ranks: HashMap<u64, u64>,
    pub(super) may_fail: bool,
    pub(super) has_cycle: bool,
    /// Its own rules can follow one another for ever with no delay.
    pub(super) has_instant_cycle: bool,
    /// Each with its port in the class.
    pub(super) messages: HashSet<(usize, Vec<Word>)>,
}

/// Each a port and a payload.
fn inputs(class: &Class, payloads: &mut Payloads) -> Option<Vec<(u32, u32)>> {
    let mut inputs = Vec::new();
    for (port, signature) in class.ports.iter().enumerate().filter(|(_, own)| own.input) {
        let mut all = vec![Vec::new()];
        for (_, of_type) in &signature.fields {
            let values = of_type.values(MAX_INPUTS / all.len())?;
            all = all.iter().flat_map(|start| values.iter().map(|&value| [&start[..], &[value]].concat())).collect();
        }
        inputs.extend(all.iter().map(|data| (port as u32, payloads.number(data))));
    }
    Some(inputs)
}

/// By Kahn's algorithm: whether any edges are left once all that leave a state with none into it are taken away.
fn has_cycle(mut edges: Vec<(u64, u64)>) -> bool {
    edges.sort_unstable();
    let mut entering: HashMap<_, usize> = edges.iter().map(|&(from, _)| (from, 0)).collect();
    edges.iter().for_each(|&(_, to)| *entering.entry(to).or_default() += 1);
    let mut free = Vec::from_iter(entering.iter().filter(|(_, count)| **count == 0).map(|(state, _)| *state));
    while let Some(state) = free.pop() {
        for (_, to) in edges[edges.partition_point(|edge| edge.0 < state)..].iter().take_while(|edge| edge.0 == state) {
            let count = entering.entry(*to).or_default();
            *count -= 1;
            free.extend((*count == 0).then_some(*to));
        }
    }
    entering.values().any(|&count| count > 0)
}

impl LocalGraph {
    /// Of a local state, only the bits in `kept` change.
    pub(super) fn new(class: &Class, packing: &Packing, kept: u64) -> Self {
        let unknown = Self {
            ranks: HashMap::new(),
            may_fail: true,
            has_cycle: true,
            has_instant_cycle: false,
            messages: HashSet::new(),
        };
        Self::search(class, packing, kept).unwrap_or(unknown)
    }

    fn search(class: &Class, packing: &Packing, kept: u64) -> Option<Self> {
        let (mut tables, mut payloads) = (LocalTables::new(class, packing), Payloads::default());
        let (inputs, initial) = (inputs(class, &mut payloads)?, packing.pack(&class.initial));
        let mut graph = Self {
            ranks: HashMap::new(),
            may_fail: false,
            has_cycle: false,
            has_instant_cycle: false,
            messages: HashSet::new(),
        };
        let mut instant = Vec::new();
        let mut successors = |local: u64, graph: &mut Self| {
            tables.trim();
            let candidates = tables.candidates(local, &mut payloads);
            let mut ranges = vec![candidates.effects];
            ranges.extend(inputs.iter().map(|&(port, payload)| tables.handlers(local, port, payload, &mut payloads)));
            let mut targets = Vec::new();
            for (at, range) in ranges.iter().enumerate() {
                for effect in &tables.effects[range.indexes()] {
                    let (next, is_internal) = (effect.next & kept | initial & !kept, at == 0);
                    graph.may_fail |= effect.error.is_some();
                    targets.extend((effect.error.is_none() && (is_internal || next != local)).then_some(next));
                    if is_internal && candidates.instant && effect.error.is_none() {
                        instant.push((local, next));
                    }
                    for &(port, payload) in &tables.messages[effect.messages.indexes()] {
                        graph.messages.insert((port as usize, payloads.all[payload as usize].clone()));
                    }
                }
            }
            // The last is tried first.
            targets.reverse();
            targets
        };

        let (mut seen, mut path) = (HashSet::<u64>::from([initial]), vec![(initial, successors(initial, &mut graph))]);
        while let Some((local, untried)) = path.last_mut() {
            match untried.pop() {
                _ if seen.len() > MAX_STATES.min(MAX_STEPS / (inputs.len() + 1)) => return None,
                Some(next) if seen.insert(next) => path.push((next, successors(next, &mut graph))),
                Some(next) => graph.has_cycle |= !graph.ranks.contains_key(&next),
                None => {
                    graph.ranks.insert(*local, (MAX_STATES - graph.ranks.len()) as u64);
                    path.pop();
                }
            }
        }
        graph.has_instant_cycle = has_cycle(instant);
        Some(graph)
    }

    pub(super) fn rank(&self, local: u64) -> u64 {
        self.ranks.get(&local).copied().unwrap_or(local)
    }
}
