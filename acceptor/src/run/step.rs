//! Steps and their places in superdense time.

use std::fmt;
use std::ops::Range;

use super::decimal::Time;
use super::names::Name;
use super::prefetch::{prefetch, prefetch_line};
use super::value::{Value, assign};

/// The event by which a source says who sent what, where names do not start with their federate. Its data are the sender,
/// a label, and the message's own data. Sequence diagrams are drawn from it.
pub const MESSAGE: &str = "fedmon.message";

/// A superdense time: `index` orders the steps that share a `time`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Stamp {
    pub time: Time,
    pub index: u64,
}

impl Stamp {
    pub fn new(time: Time, index: u64) -> Self {
        Self { time, index }
    }

    /// The earliest stamp after this one.
    pub fn next(self) -> Self {
        match self.index.checked_add(1) {
            Some(index) => Self::new(self.time, index),
            None => Self::new(self.time + Time::TICK, 0),
        }
    }
}

/// `20`, then `20[1]`, `20[2]`.
impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.index {
            0 => write!(f, "{}", self.time),
            index => write!(f, "{}[{index}]", self.time),
        }
    }
}

/// A step's number in its run, and its time.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Moment {
    pub step: u64,
    pub stamp: Stamp,
}

impl Moment {
    /// Takes the stamp of `actual`, if both have the same step number.
    pub(crate) fn restamp(&mut self, actual: Self) {
        if self.step == actual.step {
            *self = actual;
        }
    }
}

/// One value of an event's data.
#[derive(Clone, Debug, PartialEq)]
pub struct Field {
    /// `None` where the data is positional.
    pub name: Option<Name>,
    /// `None` for a null, which matches only `_`.
    pub value: Option<Value>,
}

/// Like `extend_from_slice`, which would copy each value by way of the stack, and stall.
#[inline(always)]
pub(crate) fn copy_fields(from: &[Field], to: &mut Vec<Field>) {
    let start = to.len();
    to.extend(from.iter().map(|field| Field { name: field.name, value: None }));
    for (copy, field) in to[start..].iter_mut().zip(from) {
        assign(&mut copy.value, field.value.as_ref());
    }
}

/// An occurrence of an event in a [`Step`].
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Event<'a> {
    pub name: Name,
    pub data: &'a [Field],
}

/// The events that occur at one stamp and the variables that are set there.
///
/// Sources refill one `Step` again and again, so a run allocates nothing for a step.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Step {
    pub stamp: Stamp,
    assignments: Vec<(Name, Option<Value>)>,
    /// Each event's name, and where its data ends in `fields`.
    events: Vec<(Name, usize)>,
    fields: Vec<Field>,
}

impl Step {
    pub fn new(stamp: Stamp) -> Self {
        Self { stamp, ..Self::default() }
    }

    /// Empties the step and keeps its memory.
    #[inline]
    pub fn clear(&mut self) {
        self.assignments.clear();
        self.events.clear();
        self.fields.clear();
    }

    /// Sets a variable. `None` unsets it, and with it `name.x` and `name[0]`.
    #[inline]
    pub fn set(&mut self, name: Name, value: Option<Value>) {
        self.assignments.push((name, value));
    }

    /// Like [`set`](Self::set), but the caller writes the value in place, which saves a slow copy.
    #[inline(always)]
    pub fn place(&mut self, name: Name) -> &mut Option<Value> {
        let at = self.assignments.len();
        self.assignments.extend(std::iter::once_with(|| (name, None)));
        &mut self.assignments[at].1
    }

    /// Gives the assignment at `position` another value.
    #[doc(hidden)]
    pub fn overwrite(&mut self, position: usize, value: Value) {
        self.assignments[position].1 = Some(value);
    }

    /// Lets `change` give each variable and each named datum another value.
    pub fn map_values(&mut self, mut change: impl FnMut(Name, &mut Option<Value>)) {
        self.assignments.iter_mut().for_each(|(name, value)| change(*name, value));
        for Field { name, value } in &mut self.fields {
            name.iter().for_each(|&name| change(name, value));
        }
    }

    /// Removes the assignments, and gives them in order.
    pub fn take_assignments(&mut self) -> impl Iterator<Item = (Name, Option<Value>)> {
        self.assignments.drain(..)
    }

    /// Gives each variable that has been set another name.
    pub fn rename_variables(&mut self, rename: impl FnMut(Name) -> Name) {
        self.rename_variables_from(0, rename);
    }

    /// The same for the assignments from the one at `first` on.
    #[doc(hidden)]
    pub fn rename_variables_from(&mut self, first: usize, mut rename: impl FnMut(Name) -> Name) {
        self.assignments[first..].iter_mut().for_each(|(name, _)| *name = rename(*name));
    }

    /// Like [`place`](Self::place), for a datum of the next event that is emitted.
    #[doc(hidden)]
    #[inline(always)]
    pub fn place_datum(&mut self, name: Option<Name>) -> &mut Option<Value> {
        let at = self.fields.len();
        self.fields.extend(std::iter::once_with(|| Field { name, value: None }));
        &mut self.fields[at].value
    }

    /// Adds an occurrence of an event.
    #[inline]
    pub fn emit(&mut self, name: Name, data: impl IntoIterator<Item = Field>) {
        self.fields.extend(data);
        self.events.push((name, self.fields.len()));
    }

    /// Moves the contents of `other` behind this step's own.
    pub fn append(&mut self, other: &mut Self) {
        let offset = self.fields.len();
        self.assignments.append(&mut other.assignments);
        self.fields.append(&mut other.fields);
        let moved = other.events.drain(..).map(|(name, end)| (name, end + offset));
        self.events.extend(moved);
    }

    /// Prefetches some of the steps `ahead` into this core's cache, for reading or, with `to_refill`,
    /// for writing. It is for a thread that iterates over steps which another thread has just used.
    #[inline(always)]
    pub fn prefetch(ahead: &[Self], to_refill: bool) {
        // A step's pointers must be cached before its buffers can be prefetched, hence two distances.
        if let Some([near, .., far]) = ahead.get(8..=16) {
            prefetch(std::slice::from_ref(far), to_refill);
            prefetch(&near.assignments, to_refill);
            prefetch(&near.events, to_refill);
            prefetch(&near.fields, to_refill);
        }
    }

    /// How many assignments, events and data it has.
    #[inline]
    pub fn weight(&self) -> usize {
        self.assignments.len() + self.events.len() + self.fields.len()
    }

    /// The assignments in order. The last one to a name counts.
    #[inline]
    pub fn assignments(&self) -> &[(Name, Option<Value>)] {
        &self.assignments
    }

    #[inline]
    pub fn events(&self) -> impl Iterator<Item = Event<'_>> {
        StepRef::from(self).events()
    }

    /// How many assignments and events it has.
    #[inline(always)]
    pub(super) fn counts(&self) -> (usize, usize) {
        (self.assignments.len(), self.events.len())
    }

    pub(super) fn reserve(&mut self, assignments: usize) {
        self.assignments.reserve(assignments);
    }

    /// Prefetches the assignment at one position, and the data that follow the event at another.
    #[inline(always)]
    pub(super) fn prefetch_part(&self, assignment: usize, event: usize) {
        self.assignments.get(assignment).into_iter().for_each(prefetch_line);
        if let Some([(_, start), (_, end)]) = self.events.get(event..event + 2) {
            self.fields[*start..*end].iter().step_by(2).for_each(prefetch_line);
        }
    }

    pub(super) fn truncate(&mut self, assignments: usize, events: usize) {
        self.assignments.truncate(assignments);
        self.events.truncate(events);
        self.fields.truncate(self.events.last().map_or(0, |(_, end)| *end));
    }

    #[inline(always)]
    pub(super) fn part(&self, stamp: Stamp, assignments: Range<usize>, events: Range<usize>) -> StepRef<'_> {
        StepRef {
            stamp,
            assignments: &self.assignments[assignments],
            events: (events.start, events.end),
            content: self,
        }
    }
}

/// A [`Step`], or one in a [`Batch`](super::Batch).
#[derive(Clone, Copy)]
pub struct StepRef<'a> {
    pub stamp: Stamp,
    assignments: &'a [(Name, Option<Value>)],
    /// Where its events start and end among those of `content`.
    events: (usize, usize),
    content: &'a Step,
}

impl<'a> From<&'a Step> for StepRef<'a> {
    #[inline(always)]
    fn from(step: &'a Step) -> Self {
        Self { stamp: step.stamp, assignments: &step.assignments, events: (0, step.events.len()), content: step }
    }
}

impl<'a> StepRef<'a> {
    #[inline(always)]
    pub(crate) fn assignments(&self) -> &'a [(Name, Option<Value>)] {
        self.assignments
    }

    #[inline(always)]
    pub(crate) fn has_events(&self) -> bool {
        self.events.0 < self.events.1
    }

    #[inline(always)]
    pub(crate) fn events(&self) -> impl Iterator<Item = Event<'a>> + use<'a> {
        let (Step { events, fields, .. }, (first, end)) = (self.content, self.events);
        let mut start = events.get(first.wrapping_sub(1)).map_or(0, |(_, end)| *end);
        events[first..end]
            .iter()
            .map(move |&(name, end)| Event { name, data: &fields[std::mem::replace(&mut start, end)..end] })
    }

    /// Adds a copy of its content to `step`.
    #[inline(always)]
    pub fn copy_to(&self, step: &mut Step) {
        for (name, value) in self.assignments {
            assign(step.place(*name), value.as_ref());
        }
        for event in self.events() {
            copy_fields(event.data, &mut step.fields);
            step.emit(event.name, []);
        }
    }
}
