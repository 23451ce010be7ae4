//! Secondary indexes on a trie, for joins that bind its variables in another order than its own.

use std::cell::Cell;
use std::collections::BTreeSet;

use super::matching::{Env, Values};
use super::standing::Row;
use super::trie::Trie;
use crate::formula::{Vars, levels};
use crate::logic::Inequality;
use crate::run::Value;

/// Each is built when a join has missed it often enough.
#[derive(Clone, Default)]
pub(crate) struct JoinIndexes {
    /// The trie's levels. Empty if it may be true of a fresh value, and so is no finite set of rows.
    order: Vec<usize>,
    /// The bound variables that each serves, and the rows with the values of those first.
    indexes: Vec<(Vars, BTreeSet<Row>)>,
    /// How many look-ups have had no index, and the bound variables of the last.
    missed: Cell<(usize, Vars)>,
}

/// The `bound` ones, and then the others.
fn columns(order: &[usize], bound: Vars) -> impl Iterator<Item = usize> {
    levels(bound).chain(order.iter().copied().filter(move |level| bound >> level & 1 == 0))
}

fn row(columns: impl Iterator<Item = usize>, env: &Env) -> Row {
    columns.filter_map(|level| env[level].clone()).collect()
}

impl JoinIndexes {
    pub(super) fn new(order: Vec<usize>) -> Self {
        Self { order, ..Self::default() }
    }

    /// Adds the values at `level` of the rows that agree with `env`. False if the trie has to be asked.
    #[inline]
    pub(super) fn look_up(&self, level: usize, env: &Env, found: &mut Values) -> bool {
        let is_bound = |own: &&usize| **own != level && env[**own].is_some();
        if !self.order.iter().skip_while(is_bound).any(|own| is_bound(&own)) {
            return false;
        }
        let bound = self.order.iter().filter(is_bound).fold(0, |vars, own| vars | 1 << own);
        let Some((_, rows)) = self.indexes.iter().find(|(own, _)| *own == bound) else {
            self.missed.set((self.missed.get().0 + 1, bound));
            return false;
        };
        let (key, column) = (row(levels(bound), env), columns(&self.order, bound).position(|own| own == level));
        let rows = rows.range(key.clone()..).take_while(|row| row.starts_with(&key));
        found.extend(rows.filter_map(|row| row.get(column?).cloned()));
        true
    }

    /// Like [`Self::look_up`], for just the values that may meet `inequality` with `limit`. The trie must have no other level.
    pub(super) fn look_up_range(
        &self,
        level: usize,
        inequality: Inequality,
        limit: &Value,
        found: &mut Values,
    ) -> bool {
        if self.order != [level] {
            return false;
        }
        let Some((_, rows)) = self.indexes.first() else {
            self.missed.set((self.missed.get().0 + 1, 0));
            return false;
        };
        inequality.search(rows.iter().map(|row| (&row[0], ())), limit, |value, ()| found.push(value.clone()));
        true
    }

    /// The binding in `env` has just entered the trie, or left it.
    #[inline]
    pub(super) fn note(&mut self, env: &Env, is_present: bool) {
        for (bound, rows) in &mut self.indexes {
            let row = row(columns(&self.order, *bound), env);
            if is_present {
                rows.insert(row)
            } else {
                rows.remove(&row)
            };
        }
    }

    /// Adds the index that was last missed, after more than `patience` misses, or fewer in a large trie.
    /// With `is_swept`, all are built anew.
    #[inline]
    pub(super) fn maintain(&mut self, trie: &Trie, env: &mut Env, patience: usize, is_swept: bool) {
        let (misses, bound) = self.missed.get();
        let size = if let Trie::Branch(branch) = trie { branch.children.len() } else { 0 };
        if misses > patience || misses * size > patience.saturating_mul(patience) {
            self.missed.take();
            self.indexes.push((bound, BTreeSet::new()));
        } else if !is_swept || self.indexes.is_empty() {
            return;
        }
        self.indexes.iter_mut().for_each(|(_, rows)| rows.clear());
        self.add_all(trie, env);
    }

    fn add_all(&mut self, trie: &Trie, env: &mut Env) {
        match trie {
            Trie::Leaf(intervals) => self.note(env, !intervals.is_empty()),
            Trie::Branch(branch) => {
                for (value, child) in &branch.children {
                    env[branch.level] = Some(value.clone());
                    self.add_all(child, env);
                }
                env[branch.level] = None;
            }
        }
    }
}
