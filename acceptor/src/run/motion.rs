//! Dead reckoning: where something is some time after it reported its position and its rates.

pub type Vector = [f64; 3];

/// Below this many radians of turn, the closed forms lose their digits and the series do not.
const SMALL_TURN: f64 = 1e-2;

/// A position and its rates, all in world axes. Every algorithm of IEEE 1278.1 comes to this.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Motion {
    pub position: Vector,
    pub velocity: Vector,
    pub acceleration: Vector,
    /// The angular velocity at which the velocity and the acceleration themselves turn, as they do in body axes.
    pub turn: Vector,
}

impl Motion {
    /// The fields of an instance that hold it, in the order of [`Self::numbers`].
    pub const FIELDS: [&str; 12] = [
        "x",
        "y",
        "z",
        "motion.vx",
        "motion.vy",
        "motion.vz",
        "motion.ax",
        "motion.ay",
        "motion.az",
        "motion.wx",
        "motion.wy",
        "motion.wz",
    ];

    pub fn numbers(&self) -> [f64; 12] {
        let vectors = [self.position, self.velocity, self.acceleration, self.turn];
        std::array::from_fn(|at| vectors[at / 3][at % 3])
    }

    pub(crate) fn from_numbers(numbers: [f64; 12]) -> Self {
        let [position, velocity, acceleration, turn] = [0, 3, 6, 9].map(|at| [0, 1, 2].map(|axis| numbers[at + axis]));
        Self { position, velocity, acceleration, turn }
    }

    /// The integral of the turning velocity, by Rodrigues' formula.
    pub fn position_after(&self, seconds: f64) -> Vector {
        let (t, rate) = (seconds, length(self.turn));
        let mut position = self.position;
        for (axis, place) in position.iter_mut().enumerate() {
            *place += (self.velocity[axis] + 0.5 * self.acceleration[axis] * t) * t;
        }
        if rate == 0.0 {
            return position;
        }
        let (angle, square) = (rate * t, rate * t * rate * t);
        // The factors of ω × u and of ω × (ω × u), for the velocity and for the acceleration.
        let factors = if angle.abs() < SMALL_TURN {
            [
                [0.5 - square / 24.0, (1.0 / 6.0 - square / 120.0) * t],
                [(1.0 / 3.0 - square / 30.0) * t, (0.125 - square / 144.0) * t * t],
            ]
        } else {
            let (sin, cos) = libm::sincos(angle);
            [
                [(1.0 - cos) / square, (angle - sin) / (square * rate)],
                [
                    (sin - angle * cos) / (square * rate),
                    (0.5 * square - cos - angle * sin + 1.0) / (square * rate * rate),
                ],
            ]
        };
        for (vector, [first, second]) in [self.velocity, self.acceleration].into_iter().zip(factors) {
            let once = cross(self.turn, vector);
            let twice = cross(self.turn, once);
            for axis in 0..3 {
                position[axis] += (first * once[axis] + second * twice[axis]) * t * t;
            }
        }
        position
    }
}

/// Where something is, and how its path from there is bounded.
#[derive(Clone, Copy, Default)]
pub(crate) struct Course {
    pub(crate) position: Vector,
    velocity: Vector,
    /// Its true velocity is within this of `velocity` now, and that grows by at most `acceleration` each second.
    deviation: f64,
    acceleration: f64,
}

impl Course {
    pub(crate) fn of(motion: &Motion, seconds: f64) -> Self {
        let velocity = [0, 1, 2].map(|axis| motion.velocity[axis] + motion.acceleration[axis] * seconds);
        let (position, acceleration) = (motion.position_after(seconds), length(motion.acceleration));
        match motion.turn == [0.0; 3] {
            true => Self { position, velocity, deviation: 0.0, acceleration },
            false => Self { position, velocity: [0.0; 3], deviation: length(velocity), acceleration },
        }
    }

    /// For how long the way from it to `other` certainly changes by less than `margin`.
    pub(crate) fn seconds_within(&self, other: &Self, margin: f64) -> f64 {
        let speed = distance(self.velocity, other.velocity) + self.deviation + other.deviation;
        let acceleration = self.acceleration + other.acceleration;
        if speed == 0.0 && acceleration == 0.0 && self.velocity == [0.0; 3] {
            return f64::INFINITY;
        }
        // The root of `speed * t + acceleration * t * t / 2 == margin`. What is not a number gives 0.
        (2.0 * margin / (speed + (speed * speed + 2.0 * acceleration * margin).sqrt())).max(0.0)
    }
}

pub fn length([x, y, z]: Vector) -> f64 {
    (x * x + y * y + z * z).sqrt()
}

pub fn distance(a: Vector, b: Vector) -> f64 {
    length([a[0] - b[0], a[1] - b[1], a[2] - b[2]])
}

fn cross(a: Vector, b: Vector) -> Vector {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;

    #[test]
    fn half_a_turn_at_constant_speed_ends_a_diameter_away() {
        let motion = Motion { velocity: [100.0, 0.0, 0.0], turn: [0.0, 0.0, 0.1], ..Motion::default() };
        assert!(distance(motion.position_after(10.0 * PI), [0.0, 2000.0, 0.0]) < 1e-9);
    }

    #[test]
    fn the_closed_forms_and_the_series_agree_with_stepwise_integration() {
        const STEPS: usize = 200_000;
        for (turn, seconds) in [([0.02, -0.1, 0.3], 9.0), ([1e-4, 3e-4, -2e-4], 20.0), ([0.0; 3], 5.0)] {
            let motion = Motion {
                position: [1.0, 2.0, 3.0],
                velocity: [200.0, -30.0, 5.0],
                acceleration: [3.0, 9.0, -1.0],
                turn,
            };
            let (mut position, mut vectors) = (motion.position, [motion.velocity, motion.acceleration]);
            let step = seconds / STEPS as f64;
            let turned =
                |u: Vector, by: Vector, time: f64| [0, 1, 2].map(|axis| u[axis] + cross(turn, by)[axis] * time);
            for at in 0..STEPS {
                let middle = vectors.map(|u| turned(u, u, step / 2.0));
                for (axis, place) in position.iter_mut().enumerate() {
                    *place += (middle[0][axis] + middle[1][axis] * (at as f64 + 0.5) * step) * step;
                }
                vectors = [0, 1].map(|own| turned(vectors[own], middle[own], step));
            }
            assert!(distance(motion.position_after(seconds), position) < 1e-5, "{turn:?}");
        }
    }
}
