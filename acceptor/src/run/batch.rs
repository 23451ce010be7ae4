//! Many records in flat arrays. A record takes no allocation, and is judged where it lies.

use super::prefetch::prefetch_line;
use super::step::{Stamp, Step, StepRef};

/// How many records ahead their content is fetched.
const PREFETCHED: usize = 16;

/// A record's stamp, and where its assignments and its events end.
#[derive(Clone, Copy)]
struct End {
    stamp: Stamp,
    assignments: u32,
    events: u32,
}

/// Records in the order of their stamps.
#[derive(Default)]
pub struct Batch {
    content: Step,
    ends: Vec<End>,
}

impl Batch {
    #[inline]
    pub fn len(&self) -> usize {
        self.ends.len()
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.ends.is_empty()
    }

    /// How many assignments, events and data it has.
    #[inline]
    pub fn weight(&self) -> usize {
        self.content.weight()
    }

    /// Makes room for so many more records, with an assignment each.
    pub fn reserve(&mut self, records: usize) {
        self.ends.reserve(records);
        self.content.reserve(records);
    }

    /// Empties it and keeps its memory.
    #[inline]
    pub fn clear(&mut self) {
        self.content.clear();
        self.ends.clear();
    }

    /// The content of all records, to which that of the next is to be added.
    #[inline(always)]
    pub fn content(&mut self) -> &mut Step {
        &mut self.content
    }

    /// Makes a record of what has been added.
    #[inline(always)]
    pub fn commit(&mut self, stamp: Stamp) {
        let (assignments, events) = self.content.counts();
        self.ends.push(End { stamp, assignments: assignments as u32, events: events as u32 });
    }

    /// Drops what has been added since the last record.
    pub fn discard(&mut self) {
        let (assignments, events) = self.start(self.ends.len());
        self.content.truncate(assignments, events);
    }

    #[inline(always)]
    fn start(&self, at: usize) -> (usize, usize) {
        self.ends.get(at.wrapping_sub(1)).map_or((0, 0), |end| (end.assignments as usize, end.events as usize))
    }

    #[inline(always)]
    pub fn stamp(&self, at: usize) -> Option<Stamp> {
        self.ends.get(at).map(|end| end.stamp)
    }

    #[inline(always)]
    pub fn record(&self, at: usize) -> StepRef<'_> {
        self.joined(at, self.ends[at])
    }

    /// The step whose first record is at `first`, and where the next starts. `None` for the last, which may go on in
    /// another batch.
    #[inline(always)]
    pub(crate) fn whole_step(&self, first: usize) -> Option<(StepRef<'_>, usize)> {
        let (mut last, mut next) = (self.ends.get(first)?, first + 1);
        while self.ends.get(next)?.stamp == last.stamp {
            (last, next) = (&self.ends[next], next + 1);
        }
        Some((self.joined(first, *last), next))
    }

    /// Has what follows the record at `at` fetched into the cache. Another core has just written it.
    #[inline(always)]
    pub(crate) fn prefetch_after(&self, at: usize) {
        if let Some([near, .., far]) = self.ends.get(at + PREFETCHED..=at + 2 * PREFETCHED) {
            prefetch_line(far);
            self.content.prefetch_part(near.assignments as usize, near.events as usize);
        }
    }

    #[inline(always)]
    fn joined(&self, first: usize, last: End) -> StepRef<'_> {
        let (assignments, events) = self.start(first);
        self.content.part(last.stamp, assignments..last.assignments as usize, events..last.events as usize)
    }
}
