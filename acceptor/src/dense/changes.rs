//! A piecewise-constant signal, as the changes that have not been taken yet.

use crate::logic::dense::cells::Cell;

#[derive(Clone)]
pub(super) struct Changes<T> {
    /// The value before the first change. `None` before the run.
    taken: Option<T>,
    waiting: Vec<(Cell, T)>,
}

impl<T: Copy + PartialEq> Changes<T> {
    pub(super) fn new() -> Self {
        Self { taken: None, waiting: Vec::new() }
    }

    /// Replaces what was set from `cell` on. Says whether that is a change.
    #[inline]
    pub(super) fn set(&mut self, cell: Cell, value: T) -> bool {
        while self.waiting.last().is_some_and(|(start, _)| *start >= cell) {
            self.waiting.pop();
        }
        let is_change = self.waiting.last().map(|(_, last)| last).or(self.taken.as_ref()) != Some(&value);
        if is_change {
            self.waiting.push((cell, value));
        }
        is_change
    }

    pub(super) fn first_waiting(&self) -> Option<Cell> {
        self.waiting.first().map(|(start, _)| *start)
    }

    pub(super) fn last_taken(&self) -> Option<T> {
        self.taken
    }

    /// Those before `end`.
    pub(super) fn take(&mut self, end: Cell) -> std::vec::Drain<'_, (Cell, T)> {
        let count = self.waiting.iter().rposition(|(start, _)| *start < end).map_or(0, |last| last + 1);
        self.taken = self.waiting[..count].last().map(|(_, value)| *value).or(self.taken);
        self.waiting.drain(..count)
    }
}
