//! The valuation at one step: the events and variables that assertions name.

use std::ops::Range;

use hashbrown::HashMap;

use super::store::Store;
use crate::formula::When;
use crate::run::{EventSet, Field, Kinds, Moment, Name, Names, StepRef, Time, Value, copy_fields};

#[derive(Clone, Default)]
struct Slot {
    value: Option<Value>,
    /// The step that last changed it, and its value before that step.
    set_at: Option<u64>,
    before: Option<Value>,
    /// Each occurrence's data, in `fields`.
    events: Vec<Range<usize>>,
}

#[derive(Clone, Default)]
pub(crate) struct Frame {
    pub(crate) moment: Moment,
    time_before: Time,
    /// By name. A spec's names are numbered before those of any run.
    slots: Vec<Slot>,
    occurred: Vec<Name>,
    pub(super) occurred_set: EventSet,
    changed: Vec<Name>,
    /// The step after the last one that gave a variable another kind of value.
    new_kinds_until: u64,
    fields: Vec<Field>,
    /// `None` if no assertion needs one.
    pub(super) store: Option<Box<Store>>,
}

/// For each name, the watched names under it: `pos.x` and `pos[0]` for `pos`.
pub(crate) type Subnames = HashMap<Name, Vec<Name>>;

impl Frame {
    pub(crate) fn new(names: &Names) -> (Self, Subnames) {
        let watched = names.all();
        let mut subnames = Subnames::new();
        for (name, text) in &watched {
            for (end, _) in text.match_indices(['.', '[']) {
                subnames.entry(names.intern(&text[..end])).or_default().push(*name);
            }
        }
        (Self { slots: vec![Slot::default(); watched.len()], ..Self::default() }, subnames)
    }

    pub(crate) fn with_store(self, store: Option<Store>) -> Self {
        Self { store: store.map(Box::new), ..self }
    }

    pub(crate) fn store(&self) -> Option<&Store> {
        self.store.as_deref()
    }

    /// A copy without the store, which may be large.
    pub(super) fn without_store(&self) -> Self {
        let (slots, occurred, changed) = (self.slots.clone(), self.occurred.clone(), self.changed.clone());
        Self { slots, occurred, changed, fields: self.fields.clone(), store: None, ..*self }
    }

    pub(crate) fn watched(&self) -> usize {
        self.slots.len()
    }

    /// Moves on to the step with this number.
    #[inline(always)]
    pub(crate) fn enter(&mut self, number: u64, step: &StepRef, subnames: &Subnames) {
        self.time_before = self.moment.stamp.time;
        self.moment = Moment { step: number, stamp: step.stamp };
        self.changed.clear();
        for (name, value) in step.assignments() {
            match (self.slots.get(name.index()).map(|slot| &slot.value), value) {
                // Fast path: logs repeat their unchanged flags in every row.
                (Some(Some(Value::Bool(old))), Some(Value::Bool(new))) if old == new => {}
                (_, None) => self.unset(*name, subnames),
                (None, _) => {}
                _ => self.set(*name, value),
            }
        }
        if self.occurred_set != 0 || step.has_events() {
            self.enter_events(step);
        }
        if self.store.is_some() {
            Store::enter(self, step);
        }
    }

    fn enter_events(&mut self, step: &StepRef) {
        while let Some(name) = self.occurred.pop() {
            self.slots[name.index()].events.clear();
        }
        self.fields.clear();
        self.occurred_set = 0;
        for event in step.events() {
            if let Some(slot) = self.slots.get_mut(event.name.index()) {
                slot.events.push(self.fields.len()..self.fields.len() + event.data.len());
                copy_fields(event.data, &mut self.fields);
                self.occurred.push(event.name);
                self.occurred_set |= event.name.as_set();
            }
        }
    }

    #[inline(never)]
    fn unset(&mut self, name: Name, subnames: &Subnames) {
        [&name].into_iter().chain(subnames.get(&name).into_iter().flatten()).for_each(|&name| self.set(name, &None));
    }

    #[inline(always)]
    fn set(&mut self, name: Name, value: &Option<Value>) {
        let Some(slot) = self.slots.get_mut(name.index()) else { return };
        let step = Some(self.moment.step);
        let is_first = slot.set_at != step;
        // Values of the common kinds are updated in place, since moving a whole `Value` is slow.
        match (&mut slot.value, value, &mut slot.before) {
            (Some(Value::Bool(old)), Some(Value::Bool(new)), _) if old == new => return,
            (Some(Value::Int(old)), Some(Value::Int(new)), _) if old == new => return,
            (Some(Value::Float(old)), Some(Value::Float(new)), _) if old.to_bits() == new.to_bits() => return,
            (Some(Value::Text(old)), Some(Value::Text(new)), _) if old == new => return,
            (None, None, _) => return,
            (Some(Value::Bool(old)), Some(Value::Bool(new)), Some(Value::Bool(before))) if is_first => {
                (*before, *old) = (*old, *new)
            }
            (Some(Value::Int(old)), Some(Value::Int(new)), Some(Value::Int(before))) if is_first => {
                (*before, *old) = (*old, *new)
            }
            (Some(Value::Float(old)), Some(Value::Float(new)), Some(Value::Float(before))) if is_first => {
                (*before, *old) = (*old, *new)
            }
            (old, new, before) => {
                if Kinds::of(old.as_ref()) != Kinds::of(new.as_ref()) {
                    self.new_kinds_until = self.moment.step + 1;
                }
                if is_first {
                    std::mem::swap(old, before);
                }
                old.clone_from(new);
            }
        }
        if is_first {
            slot.set_at = step;
            self.changed.push(name);
        }
    }

    /// A superset of the variables whose values differ from those at the step before.
    #[inline]
    pub(crate) fn changed(&self) -> &[Name] {
        &self.changed
    }

    /// Whether some variable, or its `prev`, may have another kind of value than at the step before.
    #[inline]
    pub(crate) fn has_new_kinds(&self) -> bool {
        self.moment.step <= self.new_kinds_until
    }

    /// The last step that changed a variable.
    pub(crate) fn changed_at(&self, name: Name) -> Option<u64> {
        self.slots[name.index()].set_at
    }

    #[inline]
    pub(crate) fn occurred(&self) -> &[Name] {
        &self.occurred
    }

    #[inline]
    pub(crate) fn value(&self, name: Name, when: When) -> Option<&Value> {
        let slot = &self.slots[name.index()];
        let before = when == When::Before && slot.set_at == Some(self.moment.step);
        if before { slot.before.as_ref() } else { slot.value.as_ref() }
    }

    #[inline]
    pub(crate) fn time(&self, when: When) -> Option<Time> {
        match when {
            When::Now => Some(self.now()),
            When::Before => (self.moment.step > 0).then_some(self.time_before),
        }
    }

    #[inline]
    pub(crate) fn now(&self) -> Time {
        self.moment.stamp.time
    }

    #[inline(always)]
    pub(crate) fn has_event(&self, name: Name) -> bool {
        !self.slots[name.index()].events.is_empty()
    }

    /// The data of each occurrence of an event.
    #[inline]
    pub(crate) fn events(&self, name: Name) -> impl ExactSizeIterator<Item = &[Field]> {
        self.slots[name.index()].events.iter().map(|range| &self.fields[range.clone()])
    }
}
