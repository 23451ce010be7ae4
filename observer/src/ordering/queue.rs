//! A queue of records in flat arrays, so that a record takes no allocation.

use std::collections::VecDeque;

use fedmon_acceptor::{Field, Name, Stamp, Step, Time, Value};

/// A stamp is spelt out, so that the counts fill what would be its padding.
struct Header {
    time: Time,
    index: u64,
    assignments: u32,
    events: u32,
}

impl Header {
    #[inline]
    fn stamp(&self) -> Stamp {
        Stamp::new(self.time, self.index)
    }
}

#[derive(Default)]
pub(crate) struct RecordQueue {
    headers: VecDeque<Header>,
    assignments: VecDeque<(Name, Option<Value>)>,
    /// Each with the number of its fields.
    events: VecDeque<(Name, u32)>,
    fields: VecDeque<Field>,
    /// The counts for the record that is being built.
    new_assignments: u32,
    new_events: u32,
}

impl RecordQueue {
    pub(crate) fn with_capacity(records: usize) -> Self {
        Self {
            headers: VecDeque::with_capacity(records),
            assignments: VecDeque::with_capacity(records),
            ..Self::default()
        }
    }

    #[inline]
    pub(crate) fn set(&mut self, name: Name, value: Option<Value>) {
        self.assignments.push_back((name, value));
        self.new_assignments += 1;
    }

    #[inline]
    pub(crate) fn field(&mut self, field: Field) {
        self.fields.push_back(field);
    }

    /// Adds an event that has the last `fields` fields.
    #[inline]
    pub(crate) fn emit(&mut self, name: Name, fields: u32) {
        self.events.push_back((name, fields));
        self.new_events += 1;
    }

    /// Makes a record of what has been added. What is never committed is never read.
    #[inline]
    pub(crate) fn commit(&mut self, Stamp { time, index }: Stamp) {
        let assignments = std::mem::take(&mut self.new_assignments);
        let events = std::mem::take(&mut self.new_events);
        self.headers.push_back(Header { time, index, assignments, events });
    }

    /// Adds a copy of `record`, at `stamp`.
    #[inline(always)]
    pub(crate) fn push(&mut self, stamp: Stamp, record: &Step) {
        for (name, value) in record.assignments() {
            self.set(*name, value.clone());
        }
        for event in record.events() {
            for field in event.data {
                self.field(field.clone());
            }
            self.emit(event.name, event.data.len() as u32);
        }
        self.commit(stamp);
    }

    pub(crate) fn len(&self) -> usize {
        self.headers.len()
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.headers.is_empty()
    }

    #[inline]
    pub(crate) fn first(&self) -> Option<Stamp> {
        self.headers.front().map(Header::stamp)
    }

    pub(crate) fn last(&self) -> Option<Stamp> {
        self.headers.back().map(Header::stamp)
    }

    /// Replaces the contents of `record` with the first record.
    #[inline(always)]
    pub(crate) fn pop_into(&mut self, record: &mut Step) {
        record.clear();
        let Some(header) = self.headers.pop_front() else { return };
        record.stamp = header.stamp();
        for (name, value) in (0..header.assignments).map_while(|_| self.assignments.pop_front()) {
            record.set(name, value);
        }
        for (name, fields) in (0..header.events).map_while(|_| self.events.pop_front()) {
            record.emit(name, (0..fields).map_while(|_| self.fields.pop_front()));
        }
    }
}
