//! The time bounds of operators and aggregates.

use crate::run::Time;

/// Closed time bounds, as distances from a step's time. Time is discrete, so an open bound is a
/// closed one a tick further in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Window {
    pub(crate) lower: Time,
    pub(crate) upper: Option<Time>,
    /// Which ends were written as open.
    pub(crate) open: [bool; 2],
    /// The real bounds depend on variables. Once lowered, this is the number of the prop `lower <= upper`.
    pub(crate) variable: Option<u32>,
}

impl Window {
    pub(crate) const ALL: Self = Self { lower: Time::ZERO, upper: None, open: [false; 2], variable: None };

    /// The window with these bounds as they are written, unless no time lies between them.
    pub(crate) fn between(lower: Time, upper: Option<Time>, open: [bool; 2]) -> Option<Self> {
        let open = [open[0], open[1] && upper.is_some()];
        let (lower, upper) = (lower + inset(open[0]), upper.map(|upper| upper - inset(open[1])));
        let lower = lower.max(Time::ZERO);
        upper.is_none_or(|upper| lower <= upper).then_some(Self { lower, upper, open, variable: None })
    }

    /// One whose bounds are not known yet. It neither starts now nor ends, so nothing is simplified or forgotten.
    pub(crate) fn variable(open: [bool; 2]) -> Self {
        Self { lower: Time::TICK, upper: None, open, variable: Some(0) }
    }

    /// The bounds as they were written.
    pub(crate) fn written(self) -> (Time, Option<Time>) {
        (self.lower - inset(self.open[0]), self.upper.map(|upper| upper + inset(self.open[1])))
    }

    #[inline]
    pub(crate) fn is_bounded(self) -> bool {
        !self.starts_now() || self.upper.is_some()
    }

    #[inline]
    pub(crate) fn starts_now(self) -> bool {
        self.lower == Time::ZERO
    }

    /// The last time in the window that is measured from `start`.
    #[inline]
    pub(crate) fn end(self, start: Time) -> Time {
        self.upper.map_or(Time::NEVER, |upper| start + upper)
    }

    /// What is left of it after `elapsed`.
    pub(crate) fn after(self, elapsed: Time) -> Self {
        Self { lower: (self.lower - elapsed).max(Time::ZERO), upper: self.upper.map(|upper| upper - elapsed), ..self }
    }
}

fn inset(is_open: bool) -> Time {
    if is_open { Time::TICK } else { Time::ZERO }
}
