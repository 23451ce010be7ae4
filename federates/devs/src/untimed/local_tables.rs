//! Memoized local transition tables: what a component can do in each of its local states.
//!
//! The search then runs on table look-ups, however intricate the rules are.

use fedmon_acceptor::Time;
use hashbrown::HashMap;

use super::layout::Packing;
use crate::model::class::Class;
use crate::model::evaluate::Context;
use crate::model::rules::{Outputs, RuleError, RuleResult};
use crate::model::types::Word;

/// Local states of at most this many bits index an array.
const DENSE_BITS: u32 = 14;
/// A class's tables are cleared when they have this many entries.
const MAX_ENTRIES: usize = 1 << 18;

/// A range of entries in one of the tables.
#[derive(Clone, Copy, Default)]
pub(super) struct TableRange {
    pub(super) start: u32,
    pub(super) count: u32,
}

impl TableRange {
    pub(super) fn indexes(self) -> std::ops::Range<usize> {
        self.start as usize..(self.start + self.count) as usize
    }
}

#[derive(Clone, Copy)]
pub(super) struct Candidates {
    pub(super) effects: TableRange,
    /// The rules have zero delay.
    pub(super) instant: bool,
}

/// What one rule does in one local state.
#[derive(Clone, Copy, Default)]
pub(super) struct Effect {
    pub(super) next: u64,
    pub(super) rule: u32,
    pub(super) messages: TableRange,
    pub(super) continues: bool,
    /// If the rule fails, the index of its error in `errors`.
    pub(super) error: Option<u32>,
}

/// Interned message data. Number 0 is the empty payload.
pub(super) struct Payloads {
    pub(super) all: Vec<Vec<Word>>,
    numbers: HashMap<Vec<Word>, u32>,
}

impl Default for Payloads {
    fn default() -> Self {
        Self { all: vec![Vec::new()], numbers: HashMap::from([(Vec::new(), 0)]) }
    }
}

impl Payloads {
    pub(super) fn number(&mut self, data: &[Word]) -> u32 {
        *self.numbers.entry_ref(data).or_insert_with(|| {
            self.all.push(data.to_vec());
            self.all.len() as u32 - 1
        })
    }
}

pub(super) struct LocalTables<'m> {
    class: &'m Class,
    packing: &'m Packing,
    dense_candidates: Vec<Option<Candidates>>,
    candidates: HashMap<u64, Candidates>,
    /// By local state and port, for messages without data.
    dense_handlers: Vec<Option<TableRange>>,
    handlers: HashMap<(u64, u32, u32), TableRange>,
    pub(super) effects: Vec<Effect>,
    /// Each a port of the class, and a payload.
    pub(super) messages: Vec<(u32, u32)>,
    pub(super) errors: Vec<RuleError>,
}

impl<'m> LocalTables<'m> {
    pub(super) fn new(class: &'m Class, packing: &'m Packing) -> Self {
        let dense = if packing.bits <= DENSE_BITS { 1 << packing.bits } else { 0 };
        Self {
            class,
            packing,
            dense_candidates: vec![None; dense],
            candidates: HashMap::new(),
            dense_handlers: vec![None; if class.ports.len() <= 64 { dense * class.ports.len() } else { 0 }],
            handlers: HashMap::new(),
            effects: Vec::new(),
            messages: Vec::new(),
            errors: Vec::new(),
        }
    }

    pub(super) fn trim(&mut self) {
        if self.effects.len() + self.candidates.len() + self.handlers.len() > MAX_ENTRIES {
            *self = Self::new(self.class, self.packing);
        }
    }

    /// The enabled rules with no delay, or where there are none, all enabled rules.
    #[inline(always)]
    pub(super) fn candidates(&mut self, local: u64, payloads: &mut Payloads) -> Candidates {
        match self.dense_candidates.get(local as usize) {
            Some(&Some(known)) => known,
            _ => self.find_candidates(local, payloads),
        }
    }

    #[inline(never)]
    fn find_candidates(&mut self, local: u64, payloads: &mut Payloads) -> Candidates {
        if let Some(&known) = self.candidates.get(&local) {
            return known;
        }
        let (class, state) = (self.class, self.packing.unpack(local));
        let enabled: RuleResult<Vec<_>> =
            (0..class.internal.len()).map(|internal| class.is_instant(internal, &state, Time::ZERO)).collect();
        // A guard that fails stops the run before any other rule could fire.
        let instant = enabled.as_ref().map_or(true, |enabled| enabled.contains(&Some(true)));
        let rules = enabled.map(|enabled| {
            class
                .internal
                .iter()
                .zip(enabled)
                .filter(|(_, is_instant)| *is_instant == Some(instant))
                .map(|((rule, _), _)| *rule)
                .collect()
        });
        let found = Candidates { effects: self.tabulate(rules, &state, 0, payloads), instant };
        match self.dense_candidates.get_mut(local as usize) {
            Some(slot) => *slot.insert(found),
            None => *self.candidates.entry(local).or_insert(found),
        }
    }

    /// The enabled `on` rules for a message.
    #[inline(always)]
    pub(super) fn handlers(&mut self, local: u64, port: u32, payload: u32, payloads: &mut Payloads) -> TableRange {
        match self.dense_handlers.get(self.slot(local, port)) {
            Some(&Some(known)) if payload == 0 => known,
            _ => self.find_handlers(local, port, payload, payloads),
        }
    }

    #[inline(always)]
    fn slot(&self, local: u64, port: u32) -> usize {
        (local as usize).wrapping_mul(self.class.ports.len()).wrapping_add(port as usize)
    }

    #[inline(never)]
    fn find_handlers(&mut self, local: u64, port: u32, payload: u32, payloads: &mut Payloads) -> TableRange {
        if let Some(&known) = self.handlers.get(&(local, port, payload)) {
            return known;
        }
        let (class, state) = (self.class, self.packing.unpack(local));
        let context = &mut Context { data: &payloads.all[payload as usize], ..Context::default() };
        let enabled = |&rule: &usize| class.is_enabled(rule, &state, context).map(|is| is.then_some(rule)).transpose();
        let rules = class.external[port as usize].iter().filter_map(enabled).collect();
        let (found, slot) = (self.tabulate(rules, &state, payload, payloads), self.slot(local, port));
        match self.dense_handlers.get_mut(slot).filter(|_| payload == 0) {
            Some(slot) => *slot.insert(found),
            None => *self.handlers.entry((local, port, payload)).or_insert(found),
        }
    }

    fn tabulate(
        &mut self,
        rules: RuleResult<Vec<usize>>,
        state: &[Word],
        payload: u32,
        payloads: &mut Payloads,
    ) -> TableRange {
        let (start, data) = (self.effects.len() as u32, payloads.all[payload as usize].clone());
        let attempts = rules.map_or_else(|error| vec![Err(error)], |rules| rules.into_iter().map(Ok).collect());
        for attempt in attempts {
            let (mut next, mut outputs) = (state.to_vec(), Outputs::default());
            let context = &mut Context { data: &data, ..Context::default() };
            let effect =
                match attempt.and_then(|rule| Ok((rule, self.class.apply(rule, &mut next, context, &mut outputs)?))) {
                    Ok((rule, continues)) => {
                        let messages =
                            TableRange { start: self.messages.len() as u32, count: outputs.messages.len() as u32 };
                        let sent = outputs
                            .messages
                            .into_iter()
                            .map(|(port, data)| (port as u32, payloads.number(&outputs.data[data])));
                        self.messages.extend(sent);
                        Effect { next: self.packing.pack(&next), rule: rule as u32, messages, continues, error: None }
                    }
                    Err(error) => {
                        self.errors.push(*error);
                        Effect { error: Some(self.errors.len() as u32 - 1), ..Effect::default() }
                    }
                };
            self.effects.push(effect);
        }
        TableRange { start, count: self.effects.len() as u32 - start }
    }
}
