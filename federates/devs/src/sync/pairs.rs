//! The pair automaton, and the Greedy (Eppstein) and Cycle heuristics on it. They take polynomial time.

use std::collections::VecDeque;

use super::machine::{Machine, State};

const UNMERGEABLE: u32 = u32::MAX;

/// For one letter, the states that it takes to each state.
struct Preimages {
    starts: Vec<u32>,
    states: Vec<State>,
}

impl Preimages {
    fn new(successors: &[State]) -> Self {
        let mut states: Vec<_> = (0..successors.len() as State).collect();
        states.sort_by_key(|&state| successors[state as usize]);
        let start = |target| states.partition_point(|&state| successors[state as usize] < target) as u32;
        Self { starts: (0..=successors.len() as State).map(start).collect(), states }
    }

    #[inline]
    fn of(&self, state: State) -> &[State] {
        &self.states[self.starts[state as usize] as usize..self.starts[state as usize + 1] as usize]
    }
}

pub(super) struct PairAutomaton<'a> {
    machine: &'a Machine,
    preimages: Vec<Preimages>,
    /// For each unordered pair, the fewest inputs that merge it.
    distances: Vec<u32>,
}

#[inline]
fn slot(a: State, b: State) -> usize {
    let (low, high) = (a.min(b) as usize, a.max(b) as usize);
    high * (high + 1) / 2 + low
}

fn pairs_in(states: &[State]) -> impl Iterator<Item = (State, State)> {
    states.iter().enumerate().flat_map(|(at, &a)| states[at + 1..].iter().map(move |&b| (a, b)))
}

impl<'a> PairAutomaton<'a> {
    /// Finds the distances by a backward breadth-first search from the pairs of equal states.
    pub(super) fn new(machine: &'a Machine) -> Self {
        let count = machine.states.len() as State;
        let preimages: Vec<_> = machine.letters.iter().map(|letter| Preimages::new(&letter.successors)).collect();
        let mut distances = vec![UNMERGEABLE; slot(0, count)];
        let mut queue: VecDeque<_> = (0..count).map(|state| (state, state)).collect();
        queue.iter().for_each(|&(a, b)| distances[slot(a, b)] = 0);
        while let Some((a, b)) = queue.pop_front() {
            let distance = distances[slot(a, b)] + 1;
            for letter in &preimages {
                for &c in letter.of(a) {
                    for &d in letter.of(b) {
                        if distances[slot(c, d)] == UNMERGEABLE {
                            distances[slot(c, d)] = distance;
                            queue.push_back((c, d));
                        }
                    }
                }
            }
        }
        Self { machine, preimages, distances }
    }

    #[inline]
    fn distance(&self, (a, b): (State, State)) -> u32 {
        self.distances[slot(a, b)]
    }

    /// Two of `states` that no inputs merge.
    pub(super) fn unmergeable_pair(&self, states: &[State]) -> Option<(State, State)> {
        pairs_in(states).find(|&pair| self.distance(pair) == UNMERGEABLE)
    }

    /// By state, the fewest inputs that take it to `target`.
    pub(super) fn distances_to(&self, target: State) -> Vec<Option<u32>> {
        let (mut distances, mut queue) = (vec![None; self.machine.states.len()], VecDeque::from([(target, 0)]));
        distances[target as usize] = Some(0);
        while let Some((state, distance)) = queue.pop_front() {
            for &source in self.preimages.iter().flat_map(|letter| letter.of(state)) {
                if distances[source as usize].is_none() {
                    distances[source as usize] = Some(distance + 1);
                    queue.push_back((source, distance + 1));
                }
            }
        }
        distances
    }

    fn closest(&self, pairs: impl Iterator<Item = (State, State)>) -> Option<(State, State)> {
        let (mut best, mut least) = (None, UNMERGEABLE);
        for pair in pairs {
            if self.distance(pair) < least {
                (best, least) = (Some(pair), self.distance(pair));
                if least == 1 {
                    break;
                }
            }
        }
        best
    }

    /// Repeatedly merges the closest pair. With `cycle`, one state of each pair is the result of the last merge.
    ///
    /// From all states this fails only if there is no trace. From a subset, it can reach states that never merge.
    pub(super) fn merge(&self, from: &[State], cycle: bool, target: Option<State>) -> Option<Vec<usize>> {
        let letters = &self.machine.letters;
        let (mut states, mut word, mut merged) = (from.to_vec(), Vec::new(), None);
        while states.len() > 1 {
            let (mut a, mut b) = match merged.filter(|_| cycle) {
                Some(last) => self.closest(states.iter().filter(|&&other| other != last).map(|&other| (last, other))),
                None => self.closest(pairs_in(&states)),
            }?;
            while a != b {
                let after =
                    |letter: usize| (letters[letter].successors[a as usize], letters[letter].successors[b as usize]);
                let letter = (0..letters.len()).min_by_key(|&letter| self.distance(after(letter)))?;
                (a, b) = after(letter);
                let successors = &letters[letter].successors[..];
                states.iter_mut().for_each(|state| *state = successors[*state as usize]);
                word.push(letter);
            }
            states.sort_unstable();
            states.dedup();
            merged = Some(a);
        }
        if let Some(target) = target {
            let (distances, mut state) = (self.distances_to(target), states[0] as usize);
            for left in (0..distances[state]?).rev() {
                let letter =
                    letters.iter().position(|input| distances[input.successors[state] as usize] == Some(left))?;
                state = letters[letter].successors[state] as usize;
                word.push(letter);
            }
        }
        Some(word)
    }
}
