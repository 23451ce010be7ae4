//! By how much something is true or false, and which leaf says so.

use crate::run::Time;

/// Margins are ordered by their values, and at 0 by their truth. So `x >= 0` beats `x > 0` where x is 0.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Margin {
    pub(crate) value: f64,
    pub(crate) is_true: bool,
    /// `None` for a constant or an empty window.
    pub(crate) leaf: Option<u16>,
    /// When the leaf took this value.
    pub(crate) since: Time,
}

impl PartialEq for Margin {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value && self.is_true == other.is_true
    }
}

impl Margin {
    pub(crate) const fn infinite(is_true: bool) -> Self {
        Self { value: if is_true { f64::INFINITY } else { f64::NEG_INFINITY }, is_true, leaf: None, since: Time::ZERO }
    }

    #[inline]
    pub(super) fn negated(self) -> Self {
        Self { value: -self.value, is_true: !self.is_true, ..self }
    }

    #[inline]
    pub(crate) fn is_below(&self, other: &Self) -> bool {
        self.value < other.value || (self.value == other.value && !self.is_true && other.is_true)
    }

    /// Whether it is strictly the greater if `is_any`, and otherwise the less.
    #[inline]
    pub(super) fn beats(&self, other: &Self, is_any: bool) -> bool {
        if is_any { other.is_below(self) } else { self.is_below(other) }
    }

    /// Of equal ones, `self`, unless only `other` has a leaf.
    #[inline]
    pub(super) fn best(self, other: Self, is_any: bool) -> Self {
        if other.beats(&self, is_any) || (self.leaf.is_none() && self == other) { other } else { self }
    }

    /// `goal or (hold and neighbour)`.
    #[inline]
    pub(super) fn fixpoint(goal: Self, hold: Self, neighbour: Self) -> Self {
        goal.best(hold.best(neighbour, false), true)
    }
}
