//! The greatest or the least margin in a sliding window, by a monotonic deque (Lemire).

use std::collections::VecDeque;

use super::margin::Margin;
use super::robustness::{Output, Segment};
use crate::logic::dense::cells::{Cell, NEVER, Offset};

#[derive(Clone)]
pub(super) struct Sliding {
    is_any: bool,
    first: Offset,
    last: Offset,
    /// The operand's segments that the window has not reached.
    ahead: VecDeque<Segment>,
    /// Those in it that no later one beats, each with the cell at which it leaves.
    candidates: VecDeque<(Cell, Margin)>,
    /// The cells before this have been given.
    next: Cell,
}

impl Sliding {
    pub(super) fn new(is_any: bool, first: Offset, last: Offset, start: Cell) -> Self {
        Self { is_any, first, last, ahead: VecDeque::new(), candidates: VecDeque::new(), next: start }
    }

    /// The run is known before `end`, and with `is_over` it ends there.
    pub(super) fn advance(&mut self, operand: &Output, end: Cell, is_over: bool, output: &mut Output) {
        let limit = if is_over { end } else { end.min(self.last.first_to_reach(operand.end)) };
        while let Some(&segment) = self.ahead.front().filter(|(start, _)| self.last.first_to_reach(*start) <= limit) {
            self.ahead.pop_front();
            self.enter(segment, output);
        }
        for &segment in &operand.segments {
            if self.ahead.is_empty() && self.last.first_to_reach(segment.0) <= limit {
                self.enter(segment, output);
            } else {
                self.ahead.push_back(segment);
            }
        }
        if let Some((leaves, _)) = self.candidates.back_mut().filter(|_| is_over) {
            *leaves = self.first.first_to_reach(end);
        }
        self.give_before(limit, output);
        output.end = self.next;
    }

    #[inline(always)]
    fn enter(&mut self, (start, margin): Segment, output: &mut Output) {
        self.give_before(self.last.first_to_reach(start), output);
        if let Some((leaves, _)) = self.candidates.back_mut() {
            *leaves = self.first.first_to_reach(start);
        }
        while self.candidates.back().is_some_and(|(_, earlier)| !earlier.beats(&margin, self.is_any)) {
            self.candidates.pop_back();
        }
        self.candidates.push_back((NEVER, margin));
    }

    #[inline(always)]
    fn give_before(&mut self, end: Cell, output: &mut Output) {
        while self.next < end {
            match self.candidates.front() {
                Some(&(leaves, _)) if leaves <= self.next => drop(self.candidates.pop_front()),
                Some(&(leaves, margin)) => output.push(std::mem::replace(&mut self.next, leaves.min(end)), margin),
                None => output.push(std::mem::replace(&mut self.next, end), Margin::infinite(!self.is_any)),
            }
        }
    }
}
