//! A queue of records that takes no allocation for each.

use std::collections::VecDeque;

use fedmon_acceptor::{Field, Name, Stamp, Step, Value};

struct Head {
    stamp: Stamp,
    assignments: u32,
    events: u32,
}

#[derive(Default)]
pub(super) struct Records {
    heads: VecDeque<Head>,
    assignments: VecDeque<(Name, Option<Value>)>,
    /// Each with the number of its data.
    events: VecDeque<(Name, u32)>,
    data: VecDeque<Field>,
    /// What has been added since the last [`Self::close`].
    open: (u32, u32),
}

impl Records {
    pub(super) fn with_capacity(records: usize) -> Self {
        Self {
            heads: VecDeque::with_capacity(records),
            assignments: VecDeque::with_capacity(records),
            ..Self::default()
        }
    }

    #[inline]
    pub(super) fn set(&mut self, name: Name, value: Option<Value>) {
        self.assignments.push_back((name, value));
        self.open.0 += 1;
    }

    #[inline]
    pub(super) fn datum(&mut self, field: Field) {
        self.data.push_back(field);
    }

    /// An event with the last `data` data.
    #[inline]
    pub(super) fn emit(&mut self, name: Name, data: u32) {
        self.events.push_back((name, data));
        self.open.1 += 1;
    }

    /// Makes a record of what has been added. What is never closed is never read.
    #[inline]
    pub(super) fn close(&mut self, stamp: Stamp) {
        let (assignments, events) = std::mem::take(&mut self.open);
        self.heads.push_back(Head { stamp, assignments, events });
    }

    pub(super) fn len(&self) -> usize {
        self.heads.len()
    }

    #[inline]
    pub(super) fn first(&self) -> Option<Stamp> {
        self.heads.front().map(|head| head.stamp)
    }

    pub(super) fn last(&self) -> Option<Stamp> {
        self.heads.back().map(|head| head.stamp)
    }

    #[inline]
    pub(super) fn pop_into(&mut self, record: &mut Step) {
        record.clear();
        let Some(head) = self.heads.pop_front() else { return };
        record.stamp = head.stamp;
        for (name, value) in (0..head.assignments).map_while(|_| self.assignments.pop_front()) {
            record.set(name, value);
        }
        for (name, data) in (0..head.events).map_while(|_| self.events.pop_front()) {
            record.emit(name, (0..data).map_while(|_| self.data.pop_front()));
        }
    }
}
