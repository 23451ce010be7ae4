//! The summary of one `since`: a trie from bindings to interval lists.
//!
//! The intervals are the times at which the operator is true, if its left side keeps holding.

use std::collections::VecDeque;

use hashbrown::DefaultHashBuilder;
use indexmap::IndexMap;

use super::matching::{Env, Values};
use crate::run::{Cancellation, Cancelled, Time, Value};

/// Closed intervals of time, in order. Those that overlap are merged, so a step's cost does
/// not depend on the bound.
#[derive(Clone, Default)]
pub(crate) enum Intervals {
    #[default]
    None,
    One(Time, Time),
    // Most bindings have one interval, and the box keeps those small.
    #[expect(clippy::box_collection)]
    Many(Box<VecDeque<(Time, Time)>>),
}

impl Intervals {
    #[inline]
    pub(super) fn contains(&self, time: Time) -> bool {
        match self {
            Self::None => false,
            Self::One(from, to) => (*from..=*to).contains(&time),
            Self::Many(intervals) => {
                let stale = intervals.front().is_some_and(|&(_, to)| to < time);
                let first = if stale { intervals.partition_point(|&(_, to)| to < time) } else { 0 };
                intervals.get(first).is_some_and(|&(from, _)| from <= time)
            }
        }
    }

    /// The first time after `time` at which [`Self::contains`] changes. Intervals that ended before
    /// `time` must have been dropped.
    #[inline]
    pub(super) fn next_change(&self, time: Time) -> Time {
        let first = match self {
            Self::None => None,
            Self::One(from, to) => Some((*from, *to)),
            Self::Many(intervals) => intervals.front().copied(),
        };
        first.map_or(Time::NEVER, |(from, to)| if from > time { from } else { to + Time::TICK })
    }

    /// Neither end may be earlier than the same end of the last interval added.
    #[inline]
    pub(super) fn add(&mut self, from: Time, to: Time) {
        match self {
            Self::None => *self = Self::One(from, to),
            Self::One(_, end) if from <= *end => *end = to,
            Self::One(start, end) => *self = Self::Many(Box::new([(*start, *end), (from, to)].into())),
            Self::Many(intervals) => match intervals.back_mut() {
                Some((_, end)) if from <= *end => *end = to,
                _ => intervals.push_back((from, to)),
            },
        }
    }

    #[inline]
    pub(super) fn forget_before(&mut self, time: Time) {
        match self {
            Self::One(_, to) if *to < time => *self = Self::None,
            Self::Many(intervals) => {
                while intervals.front().is_some_and(|&(_, to)| to < time) {
                    intervals.pop_front();
                }
            }
            _ => {}
        }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        match self {
            Self::None => true,
            Self::One(..) => false,
            Self::Many(intervals) => intervals.is_empty(),
        }
    }
}

impl PartialEq for Intervals {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::One(a, b), Self::One(c, d)) => (a, b) == (c, d),
            (Self::One(from, to), Self::Many(intervals)) | (Self::Many(intervals), Self::One(from, to)) => {
                **intervals == [(*from, *to)]
            }
            (Self::Many(a), Self::Many(b)) => a == b,
            _ => self.is_empty() && other.is_empty(),
        }
    }
}

/// A trie with one level for each variable.
#[derive(Clone, PartialEq)]
pub(crate) enum Trie {
    Leaf(Intervals),
    Branch(Box<Branch>),
}

#[derive(Clone, PartialEq)]
pub(crate) struct Branch {
    pub(super) level: usize,
    /// Only the values whose subtrie differs from `default`, which stands for all others. The entries lie
    /// close together, so a new one takes a place that is in the cache.
    pub(super) children: IndexMap<Value, Trie, DefaultHashBuilder>,
    pub(super) default: Trie,
}

impl Default for Trie {
    fn default() -> Self {
        Self::Leaf(Intervals::None)
    }
}

impl Trie {
    pub(super) fn new(levels: &[usize]) -> Self {
        let branch = |default, &level| Self::Branch(Box::new(Branch { level, children: IndexMap::default(), default }));
        levels.iter().rfold(Self::default(), branch)
    }

    #[inline]
    pub(super) fn intervals(&self, env: &Env) -> &Intervals {
        let mut trie = self;
        loop {
            match trie {
                Self::Leaf(intervals) => return intervals,
                Self::Branch(branch) => trie = branch.child(env[branch.level].as_ref()),
            }
        }
    }

    /// Collects the values at `level` that have a subtrie of their own, for any values of the
    /// variables that `env` leaves unbound.
    pub(super) fn known_values(
        &self,
        level: usize,
        env: &Env,
        found: &mut Values,
        cancellation: &Cancellation,
    ) -> Result<(), Cancelled> {
        let Self::Branch(branch) = self else { return Ok(()) };
        match &env[branch.level] {
            _ if branch.level == level => {
                cancellation.spend(1 + branch.children.len())?;
                found.extend(branch.children.keys().cloned());
            }
            None => {
                for trie in branch.children.values().chain([&branch.default]) {
                    trie.known_values(level, env, found, cancellation)?;
                }
            }
            value => branch.child(value.as_ref()).known_values(level, env, found, cancellation)?,
        }
        Ok(())
    }

    pub(super) fn leaves(&self, cancellation: &Cancellation) -> Result<usize, Cancelled> {
        cancellation.spend(1)?;
        match self {
            Self::Leaf(_) => Ok(1),
            Self::Branch(branch) if matches!(branch.default, Self::Leaf(_)) => Ok(branch.children.len()),
            Self::Branch(branch) => {
                branch.children.values().chain([&branch.default]).map(|trie| trie.leaves(cancellation)).sum()
            }
        }
    }

    /// A copy, which counts as work.
    #[inline]
    pub(super) fn copy(&self, cancellation: &Cancellation) -> Result<Self, Cancelled> {
        if matches!(self, Self::Branch(_)) {
            cancellation.spend(self.leaves(cancellation)?)?;
        }
        Ok(self.clone())
    }

    /// Drops what ended before `time`, and says how many leaves are left.
    pub(super) fn sweep(&mut self, time: Time, cancellation: &Cancellation) -> usize {
        match self {
            Self::Leaf(intervals) => {
                intervals.forget_before(time);
                1
            }
            Self::Branch(branch) => {
                let mut left = branch.default.sweep(time, cancellation);
                branch.children.retain(|_, trie| {
                    if cancellation.spend(1).is_err() {
                        return true;
                    }
                    let leaves = trie.sweep(time, cancellation);
                    left += if *trie == branch.default { 0 } else { leaves };
                    *trie != branch.default
                });
                branch.shrink();
                left
            }
        }
    }
}

impl Branch {
    #[inline]
    pub(super) fn child(&self, value: Option<&Value>) -> &Trie {
        value.and_then(|value| self.children.get(value)).unwrap_or(&self.default)
    }

    pub(super) fn shrink(&mut self) {
        if self.children.capacity() > 8 * self.children.len() + 16 {
            self.children.shrink_to_fit();
        }
    }
}
