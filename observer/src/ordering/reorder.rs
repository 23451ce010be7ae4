//! Sorts the records of one source that arrive out of order.

use std::collections::BTreeMap;

/// A reorder buffer: items leave by key, and those with equal keys in the order of their arrival.
pub(crate) struct ReorderBuffer<K, T> {
    waiting: BTreeMap<(K, u64), T>,
    arrivals: u64,
}

impl<K: Copy + Ord, T> ReorderBuffer<K, T> {
    pub(crate) fn new() -> Self {
        Self { waiting: BTreeMap::new(), arrivals: 0 }
    }

    pub(crate) fn len(&self) -> usize {
        self.waiting.len()
    }

    pub(crate) fn contains(&self, key: K) -> bool {
        self.waiting.range((key, 0)..=(key, u64::MAX)).next().is_some()
    }

    pub(crate) fn push(&mut self, key: K, item: T) {
        self.arrivals += 1;
        self.waiting.insert((key, self.arrivals), item);
    }

    /// Takes the first item, if `is_settled` says that nothing can come before its key.
    pub(crate) fn pop_if(&mut self, is_settled: impl FnOnce(K) -> bool) -> Option<(K, T)> {
        let first = self.waiting.first_entry().filter(|first| is_settled(first.key().0))?;
        Some((first.key().0, first.remove()))
    }
}
