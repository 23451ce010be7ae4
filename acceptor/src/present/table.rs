//! The memory of one `since`: for each binding, the times at which it will be true
//! if its left side keeps holding.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::matching::{Env, Values};
use crate::run::{Cancellation, Cancelled, Time, Value};

/// Closed spans of time, in order. Those that touch are merged, so a step's cost
/// does not depend on the bound.
#[derive(Clone, Default)]
pub(crate) enum Spans {
    #[default]
    None,
    One(Time, Time),
    // Most bindings have one span, and the box keeps those small.
    #[expect(clippy::box_collection)]
    Many(Box<VecDeque<(Time, Time)>>),
}

impl Spans {
    #[inline]
    pub(super) fn contains(&self, time: Time) -> bool {
        match self {
            Self::None => false,
            Self::One(from, to) => (*from..=*to).contains(&time),
            Self::Many(spans) => {
                let stale = spans.front().is_some_and(|&(_, to)| to < time);
                let first = if stale { spans.partition_point(|&(_, to)| to < time) } else { 0 };
                spans.get(first).is_some_and(|&(from, _)| from <= time)
            }
        }
    }

    /// The first time after `time` that it answers otherwise, given that what ended before `time` is forgotten.
    #[inline]
    pub(super) fn next_change(&self, time: Time) -> Time {
        let first = match self {
            Self::None => None,
            Self::One(from, to) => Some((*from, *to)),
            Self::Many(spans) => spans.front().copied(),
        };
        first.map_or(Time::NEVER, |(from, to)| if from > time { from } else { to + Time::TICK })
    }

    /// Neither end may be before that of the last span added.
    #[inline]
    pub(super) fn add(&mut self, from: Time, to: Time) {
        match self {
            Self::None => *self = Self::One(from, to),
            Self::One(_, end) if from <= *end => *end = to,
            Self::One(start, end) => *self = Self::Many(Box::new([(*start, *end), (from, to)].into())),
            Self::Many(spans) => match spans.back_mut() {
                Some((_, end)) if from <= *end => *end = to,
                _ => spans.push_back((from, to)),
            },
        }
    }

    #[inline]
    pub(super) fn forget_before(&mut self, time: Time) {
        match self {
            Self::One(_, to) if *to < time => *self = Self::None,
            Self::Many(spans) => {
                while spans.front().is_some_and(|&(_, to)| to < time) {
                    spans.pop_front();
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
            Self::Many(spans) => spans.is_empty(),
        }
    }
}

impl PartialEq for Spans {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::One(a, b), Self::One(c, d)) => (a, b) == (c, d),
            (Self::One(from, to), Self::Many(spans)) | (Self::Many(spans), Self::One(from, to)) => {
                **spans == [(*from, *to)]
            }
            (Self::Many(a), Self::Many(b)) => a == b,
            _ => self.is_empty() && other.is_empty(),
        }
    }
}

/// A tree with one tier for each variable.
#[derive(Clone, PartialEq)]
pub(crate) enum Table {
    Leaf(Spans),
    Tier(Box<Tier>),
}

#[derive(Clone, PartialEq)]
pub(crate) struct Tier {
    pub(super) level: usize,
    /// Only the values that differ from `fresh`.
    pub(super) known: HashMap<Value, Table>,
    pub(super) fresh: Table,
}

impl Default for Table {
    fn default() -> Self {
        Self::Leaf(Spans::None)
    }
}

impl Table {
    pub(super) fn new(levels: &[usize]) -> Self {
        let tier = |fresh, &level| Self::Tier(Box::new(Tier { level, known: HashMap::new(), fresh }));
        levels.iter().rfold(Self::default(), tier)
    }

    #[inline]
    pub(super) fn spans(&self, env: &Env) -> &Spans {
        let mut table = self;
        loop {
            match table {
                Self::Leaf(spans) => return spans,
                Self::Tier(tier) => table = tier.below(&env[tier.level]),
            }
        }
    }

    /// The values at `level` that the table tells from fresh ones, for any values of
    /// the variables that `env` leaves open.
    pub(super) fn known(
        &self,
        level: usize,
        env: &Env,
        found: &mut Values,
        cancellation: &Cancellation,
    ) -> Result<(), Cancelled> {
        let Self::Tier(tier) = self else { return Ok(()) };
        match &env[tier.level] {
            _ if tier.level == level => {
                cancellation.spend(1 + tier.known.len())?;
                found.extend(tier.known.keys().cloned());
            }
            None => {
                for table in tier.known.values().chain([&tier.fresh]) {
                    table.known(level, env, found, cancellation)?;
                }
            }
            value => tier.below(value).known(level, env, found, cancellation)?,
        }
        Ok(())
    }

    pub(super) fn leaves(&self, cancellation: &Cancellation) -> Result<usize, Cancelled> {
        cancellation.spend(1)?;
        match self {
            Self::Leaf(_) => Ok(1),
            Self::Tier(tier) if matches!(tier.fresh, Self::Leaf(_)) => Ok(tier.known.len()),
            Self::Tier(tier) => tier.known.values().chain([&tier.fresh]).map(|table| table.leaves(cancellation)).sum(),
        }
    }

    /// A copy, which counts as work.
    #[inline]
    pub(super) fn copy(&self, cancellation: &Cancellation) -> Result<Self, Cancelled> {
        if matches!(self, Self::Tier(_)) {
            cancellation.spend(self.leaves(cancellation)?)?;
        }
        Ok(self.clone())
    }

    /// Drops what ended before `time`, and says how many leaves are left.
    pub(super) fn sweep(&mut self, time: Time, cancellation: &Cancellation) -> usize {
        match self {
            Self::Leaf(spans) => {
                spans.forget_before(time);
                1
            }
            Self::Tier(tier) => {
                let mut left = tier.fresh.sweep(time, cancellation);
                tier.known.retain(|_, table| {
                    if cancellation.spend(1).is_err() {
                        return true;
                    }
                    let leaves = table.sweep(time, cancellation);
                    left += if *table == tier.fresh { 0 } else { leaves };
                    *table != tier.fresh
                });
                tier.shrink();
                left
            }
        }
    }
}

impl Tier {
    #[inline]
    fn below(&self, value: &Option<Value>) -> &Table {
        value.as_ref().and_then(|value| self.known.get(value)).unwrap_or(&self.fresh)
    }

    /// Going through a hash table costs its capacity, however little it holds.
    pub(super) fn shrink(&mut self) {
        if self.known.capacity() > 8 * self.known.len() + 16 {
            self.known.shrink_to_fit();
        }
    }
}
