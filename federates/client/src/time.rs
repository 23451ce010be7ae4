//! Exact simulation time.

use std::fmt;
use std::time::Duration;

use fedmon_proto::v1 as proto;

use crate::error::Error;

const ONE: i128 = 1_000_000_000;

/// A decimal with nine places. Make one from an integer, a float or a [`Duration`].
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Time(i128);

impl Time {
    /// The time that is `nanos` billionths. It can be sent if it is within ±10^27.
    pub fn from_nanos(nanos: i128) -> Self {
        Self(nanos)
    }

    pub fn nanos(self) -> i128 {
        self.0
    }

    /// Close to the time, but not always exactly it.
    pub fn to_f64(self) -> f64 {
        self.0 as f64 / ONE as f64
    }

    #[inline]
    pub(crate) fn encode(self) -> Result<proto::Decimal, Error> {
        proto::Decimal::from_nanos(self.0)
            .ok_or_else(|| Error::Invalid("a time must be a finite number within ±10^27".into()))
    }

    pub(crate) fn decode(decimal: proto::Decimal) -> Self {
        Self(decimal.to_nanos())
    }
}

macro_rules! from_integers {
    ($($integer:ty),*) => {$(
        impl From<$integer> for Time {
            fn from(whole: $integer) -> Self {
                Self(whole as i128 * ONE)
            }
        }
    )*};
}

from_integers!(i32, i64, u32, u64, usize);

/// The float as it prints, rounded to nine places, so `0.1 + 0.2` is `0.3`.
impl From<f64> for Time {
    fn from(float: f64) -> Self {
        // Below this, the rounding error of the multiplication is far less than a billionth.
        if float.abs() < 1e5 {
            return Self((float * ONE as f64).round() as i128);
        }
        let printed = float.to_string();
        let (whole, fraction) = printed.split_once('.').unwrap_or((&printed, ""));
        let tenths = format!("{whole}{fraction:0<10.10}").parse::<i128>();
        Self(tenths.map_or(i128::MAX, |tenths| tenths / 10 + tenths % 10 / 5))
    }
}

/// In seconds.
impl From<Duration> for Time {
    fn from(duration: Duration) -> Self {
        Self(duration.as_nanos() as i128)
    }
}

impl std::ops::Add for Time {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits = format!("{}.{:09}", (self.0 / ONE).abs(), (self.0 % ONE).abs());
        f.pad_integral(self.0 >= 0, "", digits.trim_end_matches('0').trim_end_matches('.'))
    }
}

impl fmt::Debug for Time {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

/// A superdense time: `index` orders the steps that share a `time`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Stamp {
    pub time: Time,
    pub index: u64,
}

impl Stamp {
    pub fn new(time: impl Into<Time>, index: u64) -> Self {
        Self { time: time.into(), index }
    }

    pub(crate) fn decode(stamp: proto::Stamp) -> Self {
        Self::new(Time::decode(stamp.time.unwrap_or_default()), stamp.index)
    }
}

/// `20`, then `20[1]`, `20[2]`.
impl fmt::Display for Stamp {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.index == 0 { write!(f, "{}", self.time) } else { write!(f, "{}[{}]", self.time, self.index) }
    }
}

/// The first stamp at a time.
impl<T: Into<Time>> From<T> for Stamp {
    fn from(time: T) -> Self {
        Self::new(time, 0)
    }
}

#[test]
fn floats_become_the_decimals_they_print_as() {
    for (float, time) in
        [(0.1 + 0.2, "0.3"), (-0.5, "-0.5"), (0.0, "0"), (1766090000.1, "1766090000.1"), (1e19, "10000000000000000000")]
    {
        assert_eq!(Time::from(float).to_string(), time);
    }
    assert!([f64::NAN, f64::INFINITY, 1e300].iter().all(|&float| Time::from(float).encode().is_err()));
}
