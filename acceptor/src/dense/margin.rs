//! By how much something is true or false, and which leaf says so.

use crate::run::Time;

/// That of a constant or an empty window.
const NO_LEAF: u32 = u32::MAX;

/// Margins are ordered by their values, and at 0 by their truth. So `x >= 0` beats `x > 0` where x is 0.
// It has no padding, which would be copied in odd pieces.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Margin {
    pub(crate) value: f64,
    /// 1 or 0.
    truth: u32,
    leaf: u32,
    /// When the leaf took this value.
    pub(crate) since: Time,
}

impl PartialEq for Margin {
    #[inline]
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value && self.truth == other.truth
    }
}

impl Margin {
    #[inline]
    pub(crate) fn of_leaf(leaf: usize, since: Time, (value, is_true): (f64, bool)) -> Self {
        Self { value, truth: is_true.into(), leaf: leaf as u32, since }
    }

    pub(crate) const fn infinite(is_true: bool) -> Self {
        let value = if is_true { f64::INFINITY } else { f64::NEG_INFINITY };
        Self { value, truth: is_true as u32, leaf: NO_LEAF, since: Time::ZERO }
    }

    #[inline]
    pub(crate) fn is_true(&self) -> bool {
        self.truth == 1
    }

    pub(crate) fn leaf(&self) -> Option<usize> {
        (self.leaf != NO_LEAF).then_some(self.leaf as usize)
    }

    #[inline]
    pub(super) fn negated(self) -> Self {
        Self { value: -self.value, truth: self.truth ^ 1, ..self }
    }

    #[inline]
    pub(crate) fn is_below(&self, other: &Self) -> bool {
        self.value < other.value || (self.value == other.value && self.truth < other.truth)
    }

    /// Whether it is strictly the greater if `is_any`, and otherwise the less.
    #[inline]
    pub(super) fn beats(&self, other: &Self, is_any: bool) -> bool {
        if is_any { other.is_below(self) } else { self.is_below(other) }
    }

    /// Of equal ones, `self`, unless only `other` has a leaf.
    #[inline]
    pub(super) fn best(self, other: Self, is_any: bool) -> Self {
        if other.beats(&self, is_any) || (self.leaf == NO_LEAF && self == other) { other } else { self }
    }

    /// `goal or (hold and neighbour)`.
    #[inline]
    pub(super) fn fixpoint(goal: Self, hold: Self, neighbour: Self) -> Self {
        goal.best(hold.best(neighbour, false), true)
    }
}
