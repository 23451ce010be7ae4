//! A signal over a whole run, thinned for a chart. Each bucket of time keeps its first, least, greatest and last value.

use crate::logic::dense::cells::Cell;

#[derive(Clone)]
pub(crate) struct Thinned {
    points: Vec<(Cell, f64)>,
    /// How many buckets it is cut down to.
    buckets: usize,
}

impl Thinned {
    pub(crate) fn new(buckets: usize) -> Self {
        Self { points: Vec::new(), buckets }
    }

    /// NaN stands for no value. It replaces what was added from `cell` on.
    pub(crate) fn add(&mut self, cell: Cell, value: f64) {
        while self.points.last().is_some_and(|(start, _)| *start >= cell) {
            self.points.pop();
        }
        if self.points.last().is_some_and(|(_, last)| last.to_bits() == value.to_bits()) {
            return;
        }
        if self.points.len() >= 8 * self.buckets {
            self.thin();
        }
        self.points.push((cell, value));
    }

    fn thin(&mut self) {
        let (Some(&(first, _)), Some(&(last, _))) = (self.points.first(), self.points.last()) else { return };
        let width = (last - first) / self.buckets as Cell + 1;
        let mut kept = Vec::new();
        for bucket in self.points.chunk_by(|a, b| (a.0 - first) / width == (b.0 - first) / width) {
            let by_value = |a: &usize, b: &usize| bucket[*a].1.total_cmp(&bucket[*b].1);
            let extremes = [(0..bucket.len()).min_by(by_value), (0..bucket.len()).max_by(by_value)];
            let mut chosen: Vec<_> = extremes.into_iter().flatten().chain([0, bucket.len() - 1]).collect();
            chosen.sort_unstable();
            chosen.dedup();
            kept.extend(chosen.into_iter().map(|at| bucket[at]));
        }
        self.points = kept;
    }

    pub(crate) fn points(&self) -> &[(Cell, f64)] {
        &self.points
    }
}
