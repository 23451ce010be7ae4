//! A monitor instance: the steps that triggered it, and the bindings that it stands for.

use hashbrown::HashSet;
use smallvec::{SmallVec, smallvec};

use crate::run::{Moment, Value};

pub(super) type InstanceId = usize;

pub(super) struct MonitorInstance {
    pub(super) region: Region,
    pub(super) triggers: Triggers,
}

/// A set of bindings. Each variable has one value, or a cofinite set of values.
#[derive(Clone, Default)]
pub(super) struct Region {
    /// By level.
    pub(super) binding: SmallVec<[Option<Value>; 2]>,
    /// By level, the values that an unbound variable does not have. Missing levels exclude none.
    excluded: Vec<HashSet<Value>>,
}

impl Region {
    pub(super) fn everything(levels: usize) -> Self {
        Self { binding: smallvec![None; levels], excluded: Vec::new() }
    }

    #[inline]
    pub(super) fn excludes(&self, level: usize, value: &Value) -> bool {
        self.excluded.get(level).is_some_and(|values| values.contains(value))
    }

    /// How many values are excluded at levels other than `level`. [`Self::split_off`] copies those.
    #[inline]
    pub(super) fn excluded_elsewhere(&self, level: usize) -> usize {
        let all: usize = self.excluded.iter().map(HashSet::len).sum();
        all - self.excluded.get(level).map_or(0, HashSet::len)
    }

    pub(super) fn excludes_nothing(&self) -> bool {
        self.excluded.iter().all(HashSet::is_empty)
    }

    #[inline]
    pub(super) fn forget_exclusions(&mut self) {
        for values in self.excluded.iter_mut().filter(|values| !values.is_empty()) {
            values.clear();
            values.shrink_to(16);
        }
    }

    /// Takes out and returns the part where the variable at `level` is `value`.
    pub(super) fn split_off(&mut self, level: usize, value: Value) -> Self {
        let mut part = Self { binding: self.binding.clone(), excluded: Vec::new() };
        for (other, values) in
            self.excluded.iter().enumerate().filter(|(other, values)| *other != level && !values.is_empty())
        {
            part.excluded_at(other).clone_from(values);
        }
        part.binding[level] = Some(value.clone());
        self.excluded_at(level).insert(value);
        part
    }

    /// Undoes [`Self::split_off`], if `part` equals this region at all other levels. Says whether it did.
    pub(super) fn rejoin(&mut self, level: usize, part: &Self) -> bool {
        let agrees = |other: usize| {
            other == level
                || (self.binding[other] == part.binding[other] && self.exclusions(other) == part.exclusions(other))
        };
        let fits = self.binding[level].is_none() && (0..self.binding.len()).all(agrees);
        fits && part.binding[level].as_ref().is_some_and(|value| self.excluded_at(level).remove(value))
    }

    fn exclusions(&self, level: usize) -> Option<&HashSet<Value>> {
        self.excluded.get(level).filter(|values| !values.is_empty())
    }

    fn excluded_at(&mut self, level: usize) -> &mut HashSet<Value> {
        if self.excluded.len() <= level {
            self.excluded.resize_with(level + 1, HashSet::new);
        }
        &mut self.excluded[level]
    }
}

/// The steps that triggered an instance. Instances that have become equal are merged, so a
/// request that is repeated and never answered takes no more memory.
#[derive(Clone, PartialEq)]
pub(crate) struct Triggers {
    /// The earliest, in order. Never empty.
    pub(crate) first: SmallVec<[Moment; 1]>,
    pub(crate) count: u64,
}

impl Triggers {
    #[inline]
    pub(crate) fn one(moment: Moment) -> Self {
        Self { first: SmallVec::from_buf([moment]), count: 1 }
    }

    pub(crate) fn moments(&self) -> impl Iterator<Item = Moment> {
        self.first.iter().copied()
    }

    pub(super) fn merge(&mut self, mut other: Self, max_listed: usize) {
        if other.first.len() > self.first.len() {
            std::mem::swap(self, &mut other);
        }
        self.count += other.count;
        for moment in other.first {
            let at = self.first.partition_point(|earlier| earlier.step < moment.step);
            self.first.insert(at, moment);
        }
        self.first.truncate(max_listed.max(1));
    }
}
