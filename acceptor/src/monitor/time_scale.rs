//! Tells when the times of a run and the bounds of assertions seem to be in different units.

use crate::run::Time;
use crate::spec::{Assertion, Spec};

/// The seconds since 1970 of the years from 1998 to 2103.
const LIKELY_DATES: std::ops::Range<i128> = 900_000_000..4_200_000_000;

/// Each with its spelling, and how many make a second.
const UNITS: [(&str, &str, i128); 3] =
    [("milliseconds", "1ms", 1_000), ("microseconds", "1us", 1_000_000), ("nanoseconds", "1ns", 1_000_000_000)];

/// Where steps share a time, a short bound can be met, so it is suspect only if it is this many times too short.
const FACTOR_IF_SIMULTANEOUS: i128 = 10;

pub(super) struct TimeScale {
    /// Of all assertions.
    shortest_bound: Option<Time>,
    /// The least that is not 0.
    shortest_gap: Option<Time>,
    has_simultaneous_steps: bool,
}

impl TimeScale {
    pub(super) fn new(spec: &Spec) -> Self {
        let shortest_bound = spec.assertions().iter().filter_map(shortest_bound).min();
        Self { shortest_bound, shortest_gap: None, has_simultaneous_steps: false }
    }

    /// False once some gap has fitted into every bound.
    pub(super) fn needs_gaps(&self) -> bool {
        self.shortest_bound.is_some_and(|bound| self.shortest_gap.is_none_or(|gap| gap > bound))
    }

    pub(super) fn record(&mut self, gap: Time) {
        if gap == Time::ZERO {
            self.has_simultaneous_steps = true;
        } else if self.shortest_gap.is_none_or(|shortest| gap < shortest) {
            self.shortest_gap = Some(gap);
        }
    }

    /// `start` is the time of the first step.
    pub(super) fn warning(&self, spec: &Spec, assertion: &Assertion, start: Time) -> Option<String> {
        unix_stamps(spec, assertion, start).or_else(|| self.short_bound(assertion))
    }

    fn short_bound(&self, assertion: &Assertion) -> Option<String> {
        let (bound, gap) = (shortest_bound(assertion)?, self.shortest_gap?);
        let factor = if self.has_simultaneous_steps { FACTOR_IF_SIMULTANEOUS } else { 1 };
        (gap.nanos() > factor * bound.nanos() && !assertion.is_dense()).then(|| {
            format!(
                "the bound {bound} is shorter than every gap between steps ({gap} or more), so its window reaches no \
                 other time; if the run's times are in another unit, give the bound a unit and use --time-unit"
            )
        })
    }
}

fn unix_stamps(spec: &Spec, assertion: &Assertion, start: Time) -> Option<String> {
    let whole = start.nanos() / Time::ONE.nanos();
    let (unit, spelling, per_second) = UNITS.into_iter().find(|(.., count)| LIKELY_DATES.contains(&(whole / count)))?;
    // In this unit or a finer one, such a time is plausible.
    if spec.time_unit.nanos() <= Time::ONE.nanos() / per_second {
        return None;
    }
    let start = format!("the times look like {unit} since 1970");
    if assertion.has_units {
        return Some(format!("{start}, but 1 is taken to be {}s; if so, use --time-unit {spelling}", spec.time_unit));
    }
    // A bare bound of a second or more was probably written in the run's own unit.
    let bound = shortest_bound(assertion).filter(|bound| bound.nanos() < per_second * Time::ONE.nanos())?;
    Some(format!(
        "{start}, so the bound {bound} is in {unit} too; write it with its unit, and use --time-unit {spelling}"
    ))
}

/// The least upper bound above 0.
fn shortest_bound(assertion: &Assertion) -> Option<Time> {
    let uppers = assertion.formula.windows().into_iter().filter_map(|window| window.written().1);
    uppers.filter(|&upper| upper > Time::ZERO).min()
}
