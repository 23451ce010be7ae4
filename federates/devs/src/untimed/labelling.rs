//! The labelling function. The letter of a step is the set of atomic propositions that hold in it.
//!
//! The acceptor evaluates the atoms. Those that read the same names form a group, whose
//! results are memoized, keyed by just the state bits and messages that they read.

use fedmon_acceptor::internal::{Claims, Evaluator};
use fedmon_acceptor::{Name, Names, Step};
use hashbrown::HashMap;

use super::store::{Store, hash};
use super::transitions::{Transition, TransitionSystem};
use crate::model::names::Cell;
use crate::model::recorder::Recorder;
use crate::model::types::Word;

/// A group's cache is cleared when it has this many words.
const MAX_CACHED_WORDS: usize = 1 << 18;

struct Variable {
    name: Name,
    component: usize,
    position: usize,
    cell: Cell,
}

struct Group {
    atoms: Vec<usize>,
    variables: Vec<usize>,
    /// The bits that it reads of the state after the step, and of the one before.
    now: Vec<u64>,
    before: Vec<u64>,
    ports: Vec<usize>,
    /// It reads only the state after the step.
    of_state: bool,
}

pub(super) struct Alphabet<'s> {
    pub(super) system: &'s TransitionSystem<'s>,
    claims: Option<&'s Claims>,
    names: Names,
    /// The words of a letter.
    pub(super) width: usize,
    variables: Vec<Variable>,
    groups: Vec<Group>,
    /// By output: the atoms that are just the name of a port on its route.
    occurring: Vec<Vec<usize>>,
    /// Some atom reads more of a step than the state after it.
    pub(super) reads_transitions: bool,
}

impl<'s> Alphabet<'s> {
    pub(super) fn new(system: &'s TransitionSystem<'s>, claims: Option<&'s Claims>, names: &Names) -> Self {
        let model = system.model;
        let reads: Vec<_> = claims.iter().flat_map(|claims| claims.reads()).collect();
        let wanted: hashbrown::HashSet<_> =
            reads.iter().flat_map(|reads| reads.now.iter().chain(&reads.before)).collect();
        let (mut variables, mut numbers) = (Vec::new(), HashMap::new());
        for component in 0..model.components.len() {
            for (position, cell) in
                model.cells(component).into_iter().enumerate().filter(|(_, cell)| wanted.contains(&cell.name))
            {
                numbers.insert(cell.name.clone(), variables.len());
                variables.push(Variable { name: names.intern(&cell.name), component, position, cell });
            }
        }
        let ports: HashMap<_, _> = (0..model.ports.len()).map(|port| (model.port_name(port), port)).collect();

        let (mut groups, mut group_numbers, mut bare) = (Vec::<Group>::new(), HashMap::new(), HashMap::new());
        for (atom, reads) in reads.iter().enumerate() {
            let events: Vec<_> = reads.now.iter().filter_map(|name| ports.get(name).copied()).collect();
            if let (true, &[port]) = (reads.bare, &events[..]) {
                bare.insert(port, atom);
                continue;
            }
            let read =
                |names: &[String]| names.iter().filter_map(|name| numbers.get(name).copied()).collect::<Vec<_>>();
            let bits = |names: &[String]| {
                let mut bits = vec![0; system.layout.width];
                for Variable { component, position, cell, .. } in
                    read(names).into_iter().map(|variable| &variables[variable])
                {
                    let cells = [*position].into_iter().chain(cell.element.map(|(length, _)| length));
                    cells.for_each(|cell| system.layout.mark(model, *component, cell, &mut bits));
                }
                bits
            };
            let group = *group_numbers.entry((&reads.now, &reads.before)).or_insert_with(|| {
                let (variables, of_state) =
                    ([read(&reads.now), read(&reads.before)].concat(), events.is_empty() && reads.before.is_empty());
                groups.push(Group {
                    atoms: Vec::new(),
                    variables,
                    now: bits(&reads.now),
                    before: bits(&reads.before),
                    ports: events,
                    of_state,
                });
                groups.len() - 1
            });
            groups[group].atoms.push(atom);
        }
        Self {
            system,
            claims,
            names: names.clone(),
            width: reads.len().div_ceil(64).max(1),
            reads_transitions: !bare.is_empty() || groups.iter().any(|group| !group.of_state),
            occurring: system
                .routes
                .iter()
                .map(|route| route.ports.iter().filter_map(|port| bare.get(port).copied()).collect())
                .collect(),
            variables,
            groups,
        }
    }
}

/// Computes letters. Each thread has its own, with its own caches.
pub(super) struct AtomEvaluator<'s> {
    alphabet: &'s Alphabet<'s>,
    evaluator: Option<Evaluator<'s>>,
    recorder: Option<Recorder<'s>>,
    /// By group: the keys of its cache, and the letter for each key.
    caches: Vec<(Store, Vec<u64>)>,
    /// Interned lists of messages, for use in cache keys.
    lists: HashMap<Vec<(usize, u32)>, u64>,
    list: Vec<(usize, u32)>,
    key: Vec<u64>,
}

impl<'s> AtomEvaluator<'s> {
    pub(super) fn new(alphabet: &'s Alphabet<'s>) -> Self {
        let (TransitionSystem { model, layout, .. }, groups) = (alphabet.system, &alphabet.groups);
        let caches =
            |group: &Group| (Store::new(if group.of_state { layout.width } else { 2 * layout.width + 1 }), Vec::new());
        Self {
            alphabet,
            evaluator: alphabet.claims.map(Claims::evaluator),
            recorder: groups.iter().any(|group| !group.ports.is_empty()).then(|| Recorder::new(model, &alphabet.names)),
            caches: groups.iter().map(caches).collect(),
            lists: HashMap::new(),
            list: Vec::new(),
            key: Vec::new(),
        }
    }

    /// The letter of step 0.
    pub(super) fn initial(&mut self, state: &[u64], letter: &mut [u64]) {
        self.alphabet.groups.iter().for_each(|group| self.evaluate(group, None, state, Step::default(), letter));
    }

    /// Adds the atoms that read only the state after a step.
    #[inline]
    pub(super) fn state(&mut self, state: &[u64], letter: &mut [u64]) {
        for (number, group) in self.alphabet.groups.iter().enumerate().filter(|(_, group)| group.of_state) {
            self.key.clear();
            self.key.extend(state.iter().zip(&group.now).map(|(word, mask)| word & mask));
            self.memoized(number, letter, |this, letter| this.evaluate(group, None, state, Step::default(), letter));
        }
    }

    /// Adds the other atoms.
    #[inline]
    pub(super) fn step(&mut self, source: &[u64], step: &Transition, letter: &mut [u64]) {
        let Alphabet { system, groups, occurring, .. } = self.alphabet;
        for &atom in step.sent.iter().flat_map(|&(output, _)| &occurring[output as usize]) {
            letter[atom / 64] |= 1 << (atom % 64);
        }
        for (number, group) in groups.iter().enumerate().filter(|(_, group)| !group.of_state) {
            self.list.clear();
            for &(output, payload) in &step.sent {
                let seen = group.ports.iter().filter(|port| system.routes[output as usize].ports.contains(port));
                self.list.extend(seen.map(|&port| (port, payload)));
            }
            let fresh = self.lists.len() as u64 + 1;
            self.key.clear();
            self.key.push(if self.list.is_empty() {
                0
            } else {
                *self.lists.entry_ref(&self.list[..]).or_insert(fresh)
            });
            let words = step.target.iter().zip(&group.now).chain(source.iter().zip(&group.before));
            self.key.extend(words.map(|(word, mask)| word & mask));
            self.memoized(number, letter, |this, letter| {
                let mut events = Step::default();
                for &(port, payload) in &this.list {
                    this.recorder
                        .iter()
                        .for_each(|recorder| recorder.event(port, &step.payloads.all[payload as usize], &mut events));
                }
                this.evaluate(group, Some(source), &step.target, events, letter);
            });
        }
    }

    #[inline(always)]
    fn memoized(&mut self, group: usize, letter: &mut [u64], evaluate: impl FnOnce(&mut Self, &mut [u64])) {
        let (keys, letters) = &mut self.caches[group];
        if letters.len() > MAX_CACHED_WORDS {
            keys.clear();
            letters.clear();
        }
        let (number, is_new) = keys.insert(&self.key, hash(&self.key));
        if is_new {
            let mut found = vec![0; letter.len()];
            evaluate(self, &mut found);
            self.caches[group].1.extend(found);
        }
        let known = &self.caches[group].1[number as usize * letter.len()..];
        letter.iter_mut().zip(known).for_each(|(word, known)| *word |= known);
    }

    #[cold]
    fn evaluate(&mut self, group: &Group, source: Option<&[u64]>, target: &[u64], events: Step, letter: &mut [u64]) {
        let Some(evaluator) = &mut self.evaluator else { return };
        let TransitionSystem { model, layout, .. } = self.alphabet.system;
        for (state, mut step) in [(source, Step::default()), (Some(target), events)] {
            for Variable { name, component, position, cell } in
                group.variables.iter().map(|&number| &self.alphabet.variables[number])
            {
                let words = state.map(|state| layout.unpack(model, *component, state));
                let words =
                    words.filter(|words| cell.element.is_none_or(|(length, slot)| (slot as Word) < words[length]));
                step.set(*name, words.map(|words| model.symbols.value(&cell.of_type, words[*position])));
            }
            evaluator.enter(&step);
        }
        group
            .atoms
            .iter()
            .filter(|&&atom| evaluator.holds(atom))
            .for_each(|atom| letter[atom / 64] |= 1 << (atom % 64));
    }
}
