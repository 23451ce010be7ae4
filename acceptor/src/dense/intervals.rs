//! A set of cells, as its maximal intervals.

use std::collections::VecDeque;

use crate::logic::dense::cells::{Cell, NEVER};

/// Both ends are in it.
pub(crate) type Interval = (Cell, Cell);

#[derive(Clone, Default)]
pub(super) struct Intervals(VecDeque<Interval>);

impl Intervals {
    /// The position of the first interval that ends at `cell` or later.
    #[inline]
    fn position(&self, cell: Cell) -> usize {
        match self.0.back() {
            Some(&(_, to)) if to < cell => self.0.len(),
            Some(&(from, _)) if from <= cell => self.0.len() - 1,
            _ => self.0.partition_point(|&(_, to)| to < cell),
        }
    }

    /// Adds the parts that were not in the set to `gained`.
    pub(super) fn insert(&mut self, (from, to): Interval, gained: &mut Vec<Interval>) {
        let first = self.position(from - 1);
        let (mut merged, mut next, mut end) = ((from, to), from, first);
        while let Some(&(own_from, own_to)) = self.0.get(end).filter(|(own_from, _)| *own_from <= to + 1) {
            gained.extend((next < own_from).then_some((next, own_from - 1)));
            (merged, next, end) = ((merged.0.min(own_from), merged.1.max(own_to)), next.max(own_to + 1), end + 1);
        }
        gained.extend((next <= to).then_some((next, to)));
        if end == first {
            return self.0.insert(first, merged);
        }
        self.0[first] = merged;
        if end > first + 1 {
            self.0.drain(first + 1..end);
        }
    }

    #[inline]
    pub(super) fn containing(&self, cell: Cell) -> Option<Interval> {
        self.0.get(self.position(cell)).copied().filter(|&(from, _)| from <= cell)
    }

    /// The parts of the set that lie in an interval.
    pub(super) fn within(&self, (from, to): Interval) -> impl Iterator<Item = Interval> {
        let overlapping = self.0.range(self.position(from)..).take_while(move |(own_from, _)| *own_from <= to);
        overlapping.map(move |&(own_from, own_to)| (own_from.max(from), own_to.min(to)))
    }

    /// How far it is from `cell` to the next start or end of an interval that lies beyond it.
    #[inline]
    pub(super) fn room_after(&self, cell: Cell) -> Cell {
        self.0
            .get(self.position(cell + 1))
            .map_or(NEVER, |&(from, to)| if from > cell { from - cell } else { to - cell })
    }

    pub(super) fn first(&self) -> Option<Interval> {
        self.0.front().copied()
    }

    /// Removes and gives the first interval, as far as it lies before `end`.
    pub(super) fn take_before(&mut self, end: Cell) -> Option<Interval> {
        let (from, to) = self.first().filter(|(from, _)| *from < end)?;
        self.0.pop_front();
        if to >= end {
            self.0.push_front((end, to));
        }
        Some((from, to.min(end - 1)))
    }

    /// An interval that reaches `cell` stays whole.
    pub(super) fn forget_before(&mut self, cell: Cell) {
        while self.first().is_some_and(|(_, to)| to < cell) {
            self.0.pop_front();
        }
    }
}
