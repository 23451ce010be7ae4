//! Where an instance is, for `distance`.

use crate::run::Time;
use crate::run::motion::{Course, Motion, Vector, distance};

/// An instance's last position and rates.
#[derive(Clone, Copy)]
pub(crate) struct Place {
    /// When the position was set.
    pub(super) time: Time,
    pub(super) motion: Motion,
    pub(crate) has_height: bool,
}

impl Place {
    /// `fields` are those of [`Motion::FIELDS`]. Only `x` and `y` are needed.
    pub(super) fn new(time: Time, fields: [Option<f64>; 12]) -> Option<Self> {
        let motion = Motion::from_numbers(fields.map(Option::unwrap_or_default));
        fields[0].and(fields[1]).map(|_| Self { time, motion, has_height: fields[2].is_some() })
    }

    pub(crate) fn at(&self, now: Time, seconds_per_unit: f64) -> Vector {
        self.motion.position_after((now - self.time).to_f64() * seconds_per_unit)
    }

    pub(crate) fn course(&self, now: Time, seconds_per_unit: f64) -> Course {
        Course::of(&self.motion, (now - self.time).to_f64() * seconds_per_unit)
    }

    /// There is none between a place with a height and one without.
    pub(super) fn distance(&self, other: &Self, now: Time, seconds_per_unit: f64) -> Option<f64> {
        let between = distance(self.at(now, seconds_per_unit), other.at(now, seconds_per_unit));
        (self.has_height == other.has_height && !between.is_nan()).then_some(between)
    }
}
