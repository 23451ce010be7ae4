//! The synchronizing tree: a breadth-first search of the power-set automaton, so the first trace found is a shortest.

use std::hash::BuildHasher;

use hashbrown::hash_table::Entry;
use hashbrown::{DefaultHashBuilder, HashMap, HashTable};

use super::machine::{Machine, State};
use crate::untimed::Picture;

/// A drawing has about this many nodes, beside those along the trace.
const MAX_DRAWN: usize = 200;
/// The most states that one node of a drawing lists.
const MAX_NAMED: usize = 24;

pub(super) enum SearchResult {
    Found(Vec<usize>),
    Exhausted,
    Stopped,
}

/// A node is an uncertainty: the set of states that the machine may be in. One that was met before is a leaf.
pub(super) fn search(machine: &Machine, from: &[State], target: Option<State>, max_nodes: usize) -> SearchResult {
    let width = machine.states.len().div_ceil(64);
    let bit = |state: State| (state as usize / 64, 1u64 << (state % 64));
    let is_goal = |set: &[u64]| {
        set.iter().map(|word| word.count_ones()).sum::<u32>() == 1
            && target.map(bit).is_none_or(|(word, mask)| set[word] == mask)
    };
    let mut set = vec![0; width];
    from.iter().copied().map(bit).for_each(|(word, mask)| set[word] |= mask);
    if is_goal(&set) {
        return SearchResult::Found(Vec::new());
    }

    let (hasher, mut seen) = (DefaultHashBuilder::default(), HashTable::new());
    seen.insert_unique(hasher.hash_one(&set[..]), 0u32, |_| 0);
    let (mut sets, mut parents, mut members) = (set.clone(), vec![(0u32, 0u32)], Vec::new());
    let mut node = 0;
    while node < parents.len() {
        members.clear();
        for (at, mut word) in sets[node * width..][..width].iter().copied().enumerate() {
            while word != 0 {
                members.push(at * 64 + word.trailing_zeros() as usize);
                word &= word - 1;
            }
        }
        for (letter, input) in machine.letters.iter().enumerate() {
            set.fill(0);
            members.iter().map(|&state| bit(input.successors[state])).for_each(|(word, mask)| set[word] |= mask);
            if is_goal(&set) {
                let ancestors = std::iter::successors(Some(node), |&node| Some(parents[node].0 as usize));
                let mut word: Vec<_> =
                    ancestors.take_while(|&node| node != 0).map(|node| parents[node].1 as usize).collect();
                word.reverse();
                word.push(letter);
                return SearchResult::Found(word);
            }
            let stored = |node: &u32| &sets[*node as usize * width..][..width];
            let hash = hasher.hash_one(&set[..]);
            if let Entry::Vacant(vacant) =
                seen.entry(hash, |known| stored(known) == set, |known| hasher.hash_one(stored(known)))
            {
                if parents.len() >= max_nodes.min(u32::MAX as usize) {
                    return SearchResult::Stopped;
                }
                vacant.insert(parents.len() as u32);
                sets.extend_from_slice(&set);
                parents.push((node as u32, letter as u32));
            }
        }
        node += 1;
    }
    SearchResult::Exhausted
}

/// The first levels of the tree, and the branch of `word` in thick borders.
pub(super) fn draw(machine: &Machine, from: &[State], word: Option<&[usize]>) -> Picture {
    let label = |states: &[State]| {
        let names: Vec<_> =
            states.iter().take(MAX_NAMED).map(|&state| machine.states[state as usize].as_str()).collect();
        let more = (states.len() > MAX_NAMED).then(|| format!("and {} more", states.len() - MAX_NAMED));
        names.chunks(6).map(|line| line.join(" ")).chain(more).collect::<Vec<_>>()
    };
    let mut picture = Picture { nodes: vec![label(from)], edges: Vec::new(), initial: vec![0] };
    let mut seen = HashMap::<_, _>::from([(from.to_vec(), 0)]);
    // Each with its node, its level, and whether it is on the branch.
    let mut open = std::collections::VecDeque::from([(from.to_vec(), 0, 0, word.is_some())]);
    while let Some((states, node, level, on_branch)) = open.pop_front() {
        if word.is_some_and(|word| level == word.len()) {
            continue;
        }
        let is_full = picture.nodes.len() >= MAX_DRAWN;
        if is_full && (!on_branch || level >= MAX_DRAWN) {
            picture.nodes[node].push("…".into());
            continue;
        }
        let within = machine.least_lifetime(&states).map(|within| format!("< {within}"));
        for (letter, input) in machine.letters.iter().enumerate() {
            let goes_on = on_branch && word.is_some_and(|word| word[level] == letter);
            if is_full && !goes_on {
                continue;
            }
            let (image, child) = (machine.image(&states, letter), picture.nodes.len());
            picture.nodes.push(label(&image));
            picture.edges.push((node, child, [input.text.clone()].into_iter().chain(within.clone()).collect()));
            picture.initial.extend(goes_on.then_some(child));
            if *seen.entry(image.clone()).or_insert(child) == child || goes_on {
                open.push_back((image, child, level + 1, goes_on));
            } else {
                picture.nodes[child].push("(seen)".into());
            }
        }
    }
    picture
}
