//! The position fields that DIS entities and RPR objects share, whatever their dead-reckoning algorithm.

pub(crate) mod geodetic;

use fedmon_acceptor::internal::{Motion, Vector, distance, length};
use fedmon_acceptor::{Field, Name, Names, Time, Value};

/// Beside [`Motion::FIELDS`].
const DERIVED: [&str; 5] = ["latitude", "longitude", "altitude", "speed", "jump"];

pub(crate) fn field_names() -> impl Iterator<Item = &'static str> {
    Motion::FIELDS.into_iter().chain(DERIVED)
}

/// What an update says of an entity's place, as IEEE 1278.1 has it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Spatial {
    /// From 1, which is static, to 9. With any other, the entity stays where it was reported.
    pub(crate) algorithm: u8,
    pub(crate) is_frozen: bool,
    pub(crate) location: Vector,
    /// Psi, theta and phi, from world to body axes.
    pub(crate) orientation: Vector,
    /// These two are in body axes for the algorithms from 6 on, and otherwise in world axes.
    pub(crate) velocity: Vector,
    pub(crate) acceleration: Vector,
    /// About the body axes.
    pub(crate) angular_velocity: Vector,
}

impl Spatial {
    fn motion(&self) -> Motion {
        let mut motion = Motion { position: self.location, ..Motion::default() };
        if self.is_frozen || !(2..=9).contains(&self.algorithm) {
            return motion;
        }
        let in_world = |vector| if self.algorithm >= 6 { self.to_world(vector) } else { vector };
        motion.velocity = in_world(self.velocity);
        if matches!(self.algorithm, 4 | 5 | 8 | 9) {
            motion.acceleration = in_world(self.acceleration);
        }
        // In world axes, a rotation turns the body and not its path.
        if matches!(self.algorithm, 7 | 8) {
            motion.turn = in_world(self.angular_velocity);
        }
        motion
    }

    fn to_world(self, [x, y, z]: Vector) -> Vector {
        let [psi, theta, phi] = self.orientation.map(libm::sincos);
        let rotate = |(sin, cos): (f64, f64), a: f64, b: f64| (a * cos - b * sin, a * sin + b * cos);
        let (y, z) = rotate(phi, y, z);
        let (z, x) = rotate(theta, z, x);
        let (x, y) = rotate(psi, x, y);
        [x, y, z]
    }
}

/// An entity's last update, and its time.
pub(crate) type LastMotion = Option<(Time, Motion)>;

/// Makes the fields of updates.
pub(crate) struct Positions {
    names: Vec<Name>,
    seconds_per_unit: f64,
}

impl Positions {
    pub(crate) fn new(names: &Names, time_unit: Time) -> Self {
        Self { names: field_names().map(|name| names.intern(name)).collect(), seconds_per_unit: time_unit.to_f64() }
    }

    /// `jump` is how far the entity is from where `last` would have taken it. What is not finite is unset.
    pub(crate) fn fields(
        &self,
        spatial: &Spatial,
        now: Time,
        last: &mut LastMotion,
    ) -> impl Iterator<Item = Field> + use<'_> {
        let motion = spatial.motion();
        let jump = last.replace((now, motion)).map_or(0.0, |(then, before)| {
            distance(before.position_after((now - then).to_f64() * self.seconds_per_unit), motion.position)
        });
        let numbers = motion.numbers().into_iter().chain(geodetic::of(motion.position));
        let numbers = numbers.chain([length(spatial.velocity), jump]);
        let field = |(&name, number): (&Name, f64)| Field {
            name: Some(name),
            value: number.is_finite().then_some(Value::Float(number)),
        };
        self.names.iter().zip(numbers).map(field)
    }
}

/// A marking's characters. Senders often leave its character set unsaid, so any that are printable count as text.
pub(crate) fn marking(octets: &[u8]) -> Value {
    let characters = octets.split(|&octet| octet == 0).next().unwrap_or_default();
    match std::str::from_utf8(characters) {
        Ok(text) if !text.contains(char::is_control) => text.trim_end().into(),
        _ => fedmon_rti::Bytes::hex(octets).as_str().into(),
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::{FRAC_PI_2, PI};

    use super::*;

    #[test]
    fn each_algorithm_uses_its_own_rates_and_axes() {
        // The body's x axis is the world's y axis, and it yaws half a turn in the 10 s.
        let spatial = Spatial {
            orientation: [FRAC_PI_2, 0.0, 0.0],
            velocity: [10.0, 0.0, 0.0],
            acceleration: [0.0, 0.0, 2.0],
            angular_velocity: [0.0, 0.0, PI / 10.0],
            ..Spatial::default()
        };
        let diameter = 200.0 / PI;
        for (algorithm, place) in [
            (0, [0.0; 3]),
            (1, [0.0; 3]),
            (2, [100.0, 0.0, 0.0]),
            (3, [100.0, 0.0, 0.0]),
            (4, [100.0, 0.0, 100.0]),
            (5, [100.0, 0.0, 100.0]),
            (6, [0.0, 100.0, 0.0]),
            (7, [-diameter, 0.0, 0.0]),
            (8, [-diameter, 0.0, 100.0]),
            (9, [0.0, 100.0, 100.0]),
        ] {
            let after = |is_frozen| Spatial { algorithm, is_frozen, ..spatial }.motion().position_after(10.0);
            assert!(distance(after(false), place) < 1e-9, "{algorithm}: {:?}", after(false));
            assert_eq!(after(true), [0.0; 3]);
        }
    }

    #[test]
    fn a_nose_that_is_pitched_up_points_against_the_z_axis_and_a_rolled_wing_along_it() {
        let of = |orientation, body| Spatial { orientation, ..Spatial::default() }.to_world(body);
        assert!(distance(of([0.0, FRAC_PI_2, 0.0], [1.0, 0.0, 0.0]), [0.0, 0.0, -1.0]) < 1e-12);
        assert!(distance(of([1.0, 0.0, FRAC_PI_2], [0.0, 1.0, 0.0]), [0.0, 0.0, 1.0]) < 1e-12);
    }
}
