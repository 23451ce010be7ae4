//! A queue of records that are read and judged in place, so that none is copied. It is filled again and again.

use fedmon_acceptor::{Stamp, Step};

/// A place keeps the memory of the largest record that it has held. Up to this weight, that is of no account.
const LIGHT: usize = 64;
/// When the heavier records add up to this, all places are made anew.
const MAX_HEAVY_WEIGHT: usize = 1 << 16;

/// What rounding to nine places took off a record's time, and the record's line in its file.
#[derive(Clone, Copy)]
pub(crate) struct Rounding {
    pub(crate) remainder: i64,
    pub(crate) line: u64,
}

#[derive(Default)]
pub(crate) struct StepQueue {
    places: Vec<Step>,
    /// The places that hold records.
    start: usize,
    end: usize,
    /// One for each record, or none at all.
    pub(crate) roundings: Vec<Rounding>,
    weight: usize,
    heavy_weight: usize,
}

impl StepQueue {
    /// Empties it to be filled again.
    pub(crate) fn reset(&mut self) {
        (self.start, self.end, self.weight) = (0, 0, 0);
        self.roundings.clear();
        if self.heavy_weight >= MAX_HEAVY_WEIGHT {
            self.heavy_weight = 0;
            self.places.clear();
        }
    }

    /// The place for the next record, with whatever it last held.
    #[inline(always)]
    pub(crate) fn vacant(&mut self) -> &mut Step {
        if self.end == self.places.len() {
            self.places.push(Step::default());
        }
        Step::prefetch(&self.places[self.end..], true);
        &mut self.places[self.end]
    }

    /// Adds the record that has been put in the vacant place.
    #[inline(always)]
    pub(crate) fn commit(&mut self) {
        let weight = self.places[self.end].weight();
        self.weight += weight;
        if weight > LIGHT {
            self.heavy_weight += weight;
        }
        self.end += 1;
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.end - self.start
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.start == self.end
    }

    /// How many assignments, events and fields it has been given.
    #[inline]
    pub(crate) fn weight(&self) -> usize {
        self.weight
    }

    #[inline]
    pub(super) fn first(&self) -> Option<Stamp> {
        self.places[self.start..self.end].first().map(|record| record.stamp)
    }

    pub(super) fn last(&self) -> Option<Stamp> {
        self.places[self.start..self.end].last().map(|record| record.stamp)
    }

    /// Swaps the first record into `record`.
    #[inline]
    pub(super) fn pop_into(&mut self, record: &mut Step) -> Option<Rounding> {
        let records = &mut self.places[self.start..self.end];
        Step::prefetch(records, false);
        std::mem::swap(records.first_mut()?, record);
        self.start += 1;
        self.roundings.get(self.start - 1).copied()
    }

    /// Takes the first record, if the one after it has a later stamp, so that it is a whole step.
    #[inline(always)]
    pub(super) fn pop_whole_step(&mut self) -> Option<&Step> {
        let records = &self.places[self.start..self.end];
        let [record, next, ..] = records else { return None };
        if record.stamp == next.stamp {
            return None;
        }
        Step::prefetch(records, false);
        self.start += 1;
        Some(record)
    }
}
