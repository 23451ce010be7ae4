//! Bit-packed state vectors. Each component has a field within one word, its *local* state.
//!
//! A local state of more than 64 bits is interned, and the field holds its index (collapse compression).

use std::sync::{Arc, Mutex, PoisonError};

use fedmon_acceptor::Diagnostic;
use hashbrown::HashMap;

use crate::model::Model;
use crate::model::class::Class;
use crate::model::types::{Type, Word};

/// The width of a field that holds the index of an interned local state.
const INDEX_BITS: u32 = 32;

#[derive(Clone, Copy)]
pub(super) struct Field {
    pub(super) word: usize,
    shift: u32,
    mask: u64,
}

impl Field {
    #[inline]
    pub(super) fn get(self, state: &[u64]) -> u64 {
        state[self.word] >> self.shift & self.mask
    }

    #[inline]
    pub(super) fn set(self, state: &mut [u64], local: u64) {
        state[self.word] = state[self.word] & !(self.mask << self.shift) | local << self.shift;
    }
}

#[derive(Default)]
struct Interned {
    states: Vec<Arc<[Word]>>,
    numbers: HashMap<Arc<[Word]>, u64>,
}

/// How the components of one class are packed.
pub(super) struct Packing {
    /// For each word of the state: its type, and the shift and width of its bits.
    cells: Vec<(Type, u32, u32)>,
    pub(super) bits: u32,
    interned: Option<Mutex<Interned>>,
}

fn mask(bits: u32) -> u64 {
    u64::MAX.checked_shr(64 - bits).unwrap_or(0)
}

impl Packing {
    fn new(class: &Class) -> Self {
        let (mut cells, mut bits) = (Vec::new(), 0u32);
        for variable in &class.variables {
            let length = variable.capacity.map(|capacity| Type::Range(0, capacity as i64));
            for of_type in length.into_iter().chain(vec![variable.of_type.clone(); variable.capacity.unwrap_or(1)]) {
                let max = match &of_type {
                    Type::Range(low, high) => high.abs_diff(*low),
                    Type::Symbols(symbols) => symbols.len() as u64 - 1,
                    Type::Bool | Type::Real => 1,
                };
                let width = u64::BITS - max.leading_zeros();
                cells.push((of_type, if width == 0 { 0 } else { bits }, width));
                bits = bits.saturating_add(width);
            }
        }
        Self { cells, bits: if bits > 64 { INDEX_BITS } else { bits }, interned: (bits > 64).then(Mutex::default) }
    }

    pub(super) fn is_interned(&self) -> bool {
        self.interned.is_some()
    }

    pub(super) fn pack(&self, words: &[Word]) -> u64 {
        if let Some(interned) = &self.interned {
            let Interned { states, numbers } = &mut *interned.lock().unwrap_or_else(PoisonError::into_inner);
            return numbers.get(words).copied().unwrap_or_else(|| {
                states.push(words.into());
                *numbers.entry(states[states.len() - 1].clone()).or_insert(states.len() as u64 - 1)
            });
        }
        let ordinal = |of_type: &Type, word: Word| match of_type {
            Type::Range(low, _) => word.abs_diff(*low),
            Type::Symbols(symbols) => symbols.iter().take_while(|&&symbol| symbol != word).count() as u64,
            Type::Bool | Type::Real => word as u64,
        };
        self.cells
            .iter()
            .zip(words)
            .fold(0, |local, ((of_type, shift, _), &word)| local | ordinal(of_type, word) << shift)
    }

    pub(super) fn unpack(&self, local: u64) -> Vec<Word> {
        if let Some(interned) = &self.interned {
            return interned.lock().unwrap_or_else(PoisonError::into_inner).states[local as usize].to_vec();
        }
        let word = |(of_type, shift, width): &(Type, u32, u32)| match (of_type, local >> shift & mask(*width)) {
            (Type::Range(low, _), ordinal) => low.wrapping_add_unsigned(ordinal),
            (Type::Symbols(symbols), ordinal) => symbols[ordinal as usize],
            (Type::Bool | Type::Real, ordinal) => ordinal as Word,
        };
        self.cells.iter().map(word).collect()
    }
}

pub(super) struct Layout {
    /// The words of a packed state.
    pub(super) width: usize,
    /// By component.
    pub(super) fields: Vec<Field>,
    /// By class.
    pub(super) packings: Vec<Packing>,
}

/// Why the model's behaviour is not finite, or depends on time.
pub(super) fn unsupported(model: &Model) -> Vec<Diagnostic> {
    let mut found = Vec::new();
    for class in &model.classes {
        let variables = class
            .variables
            .iter()
            .map(|variable| (format!("the variable `{}`", variable.name), &variable.of_type, &variable.span));
        let fields = class.ports.iter().flat_map(|port| {
            port.fields
                .iter()
                .map(|(name, of_type)| (format!("`{name}` of the port `{}`", port.name), of_type, &port.span))
        });
        for (what, of_type, span) in
            variables.chain(fields).filter(|(_, of_type, _)| [Type::Real, Type::INT].contains(of_type))
        {
            let kind = if *of_type == Type::Real { "is a real" } else { "has no range" };
            let fault = span.error(format!("{what} of `{}` {kind}, so the model cannot be explored", class.name));
            found.push(
                fault.with_help("give it a range such as 0..100 or a set such as {LOW, HIGH}, or use `fedmon run`"),
            );
        }
        found.extend(class.timed_only.iter().map(|span| {
            let fault = span.error("this depends on the time or on chance, so the model cannot be explored");
            fault.with_help("write a rule for each outcome, and all are explored; only a delay may be random")
        }));
    }
    found.sort_by(|a, b| a.order().cmp(&b.order()));
    found.dedup();
    found
}

impl Layout {
    pub(super) fn new(model: &Model) -> Self {
        let packings: Vec<_> = model.classes.iter().map(Packing::new).collect();
        let (mut word, mut used) = (0, 0);
        let field = |bits: u32| {
            if used + bits > 64 {
                (word, used) = (word + 1, 0);
            }
            used += bits;
            Field { word, shift: (used - bits) % 64, mask: mask(bits) }
        };
        let fields = model.components.iter().map(|component| packings[component.class].bits).map(field).collect();
        Self { width: word + 1, fields, packings }
    }

    pub(super) fn pack(&self, model: &Model, words: &[Word]) -> Vec<u64> {
        let mut state = vec![0; self.width];
        for (component, field) in model.components.iter().zip(&self.fields) {
            field.set(&mut state, self.packings[component.class].pack(&words[component.words.clone()]));
        }
        state
    }

    pub(super) fn unpack(&self, model: &Model, component: usize, state: &[u64]) -> Vec<Word> {
        self.packings[model.components[component].class].unpack(self.fields[component].get(state))
    }

    /// Sets the bits of `bits` that one word of a component's state depends on.
    pub(super) fn mark(&self, model: &Model, component: usize, cell: usize, bits: &mut [u64]) {
        let (packing, field) = (&self.packings[model.components[component].class], self.fields[component]);
        let (_, shift, width) = packing.cells[cell];
        bits[field.word] |= if packing.interned.is_some() { field.mask } else { mask(width) << shift } << field.shift;
    }

    pub(super) fn bytes(&self) -> usize {
        let bytes = |packing: &Packing| {
            let count = packing.interned.as_ref()?.lock().unwrap_or_else(PoisonError::into_inner).states.len();
            Some(count * (8 * packing.cells.len() + 80))
        };
        self.packings.iter().filter_map(bytes).sum()
    }
}
