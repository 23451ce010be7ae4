//! Exact decimals with nine places. All time is kept in them.

use std::cmp::Ordering;
use std::fmt;
use std::ops::{Add, Neg, Sub};
use std::str::FromStr;

const PLACES: i64 = 9;
const ONE: i128 = 1_000_000_000;
/// Leaves room to add a time bound to a time without overflow.
const LIMIT: i128 = 10i128.pow(36);

/// An exact decimal with nine places, within ±10^27.
// Packing keeps a `Value` at three words.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
#[repr(Rust, packed(8))]
pub struct Decimal(i128);

/// A point or a span of simulation time.
pub type Time = Decimal;

/// Why a text is not a [`Decimal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum DecimalError {
    #[error("not a decimal number")]
    Malformed,
    #[error("beyond ±10^27")]
    OutOfRange,
    #[error("not a duration such as 500ms, 2s or 5min")]
    Duration,
}

impl Decimal {
    pub const ZERO: Self = Self(0);
    pub const ONE: Self = Self(ONE);
    /// The least step between two times.
    pub const TICK: Self = Self(1);
    /// The greatest decimal, 10^27. A promise of this time says that nothing will ever happen again.
    pub const MAX: Self = Self(LIMIT);
    /// Later than any time plus any time bound.
    pub(crate) const AFTER_DEADLINES: Self = Self(3 * LIMIT);
    /// Later than any time that a monitor reaches.
    pub(crate) const NEVER: Self = Self(4 * LIMIT);

    /// The decimal that is `nanos` billionths, if that is in range.
    #[inline]
    pub fn from_nanos(nanos: i128) -> Option<Self> {
        (-LIMIT..=LIMIT).contains(&nanos).then_some(Self(nanos))
    }

    /// This decimal in billionths.
    #[inline]
    pub fn nanos(self) -> i128 {
        self.0
    }

    /// Rounds to the nearest decimal, and also gives what rounding took off, in
    /// units of 10^-27. Two texts that round alike differ if their remainders do.
    #[inline]
    pub fn parse_rounding(text: &[u8]) -> Result<(Self, i64), DecimalError> {
        if (1..=18).contains(&text.len()) && text.iter().all(u8::is_ascii_digit) {
            let whole = text.iter().fold(0, |n, d| n * 10 + i64::from(d - b'0'));
            return Ok((whole.into(), 0));
        }
        Self::parse_short(text).map_or_else(|| Self::parse_any(text), |exact| Ok((exact, 0)))
    }

    /// Digits, a point, and up to nine more.
    #[inline]
    fn parse_short(text: &[u8]) -> Option<Self> {
        let (whole, fraction) = text.split_at(text.iter().position(|&c| c == b'.')?);
        let number =
            |digits: &[u8]| digits.iter().try_fold(0, |n, d| d.is_ascii_digit().then(|| n * 10 + i64::from(d - b'0')));
        let missing = (PLACES as usize + 1).checked_sub(fraction.len()).filter(|_| (1..=18).contains(&whole.len()))?;
        Some(Self(i128::from(number(whole)?) * ONE + i128::from(number(&fraction[1..])? * 10i64.pow(missing as u32))))
    }

    fn parse_any(text: &[u8]) -> Result<(Self, i64), DecimalError> {
        let (sign, text) = split_sign(text);
        let (mantissa, exponent) = match text.iter().position(|c| matches!(c, b'e' | b'E')) {
            Some(at) => (&text[..at], parse_exponent(&text[at + 1..])?),
            None => (text, 0),
        };
        let (whole, fraction) = match mantissa.iter().position(|&c| c == b'.') {
            Some(at) => (&mantissa[..at], &mantissa[at + 1..]),
            None => (mantissa, &[][..]),
        };
        let digits = || whole.iter().chain(fraction);
        if digits().next().is_none() || !digits().all(u8::is_ascii_digit) {
            return Err(DecimalError::Malformed);
        }

        // The power of ten, in billionths, of the digit being read.
        let mut power = whole.len() as i64 + exponent + PLACES;
        let (mut nanos, mut remainder) = (0i128, 0i64);
        for digit in digits().map(|d| d - b'0') {
            power -= 1;
            match power {
                _ if digit == 0 => {}
                37.. => return Err(DecimalError::OutOfRange),
                0.. => nanos += i128::from(digit) * 10i128.pow(power as u32),
                -18.. => remainder += i64::from(digit) * 10i64.pow((18 + power) as u32),
                _ => {}
            }
        }
        if remainder >= 5 * 10i64.pow(17) {
            nanos += 1;
            remainder -= 10i64.pow(18);
        }
        let rounded = Self::from_nanos(i128::from(sign) * nanos).ok_or(DecimalError::OutOfRange)?;
        Ok((rounded, sign * remainder))
    }

    /// Reads `500ms`, `2s`, `5min` or a bare unit such as `ms`, in seconds.
    pub fn parse_duration(text: &str) -> Result<Self, DecimalError> {
        let number = text.trim_end_matches(char::is_alphabetic);
        let unit = match &text[number.len()..] {
            "ns" => 1,
            "us" | "µs" | "μs" => 1_000,
            "ms" => 1_000_000,
            "s" => ONE,
            "min" => 60 * ONE,
            "h" => 3_600 * ONE,
            "d" => 86_400 * ONE,
            _ => return Err(DecimalError::Duration),
        };
        let count = match number.trim_end() {
            "" => Self::ONE,
            number => number.parse().map_err(|_| DecimalError::Duration)?,
        };
        let product = count.0.checked_mul(unit).ok_or(DecimalError::OutOfRange)?;
        Self::from_nanos(divide_rounding(product, ONE)).ok_or(DecimalError::OutOfRange)
    }

    /// The nearest float.
    pub fn to_f64(self) -> f64 {
        match i64::try_from(self.0) {
            // Both operands are exact, so the quotient is correctly rounded.
            Ok(nanos) if nanos.unsigned_abs() < 1 << 53 => nanos as f64 / ONE as f64,
            _ => self.to_string().parse().unwrap_or(f64::NAN),
        }
    }

    /// The decimal that `float` prints as, rounded to nine places, if that is in range.
    pub fn from_f64(float: f64) -> Option<Self> {
        // Below this, the product is off by far less than a billionth.
        if float.abs() < 1e5 {
            return Some(Self(i128::from((float * ONE as f64).round() as i64)));
        }
        // Below this, no float is nearest to two decimals of nine places.
        let is_plain = float.abs() < 4e6;
        is_plain.then(|| Self::from_short_float(float)).flatten().or_else(|| format!("{float:e}").parse().ok())
    }

    /// The decimal that `float` was written as, if that had at most nine places.
    pub(crate) fn from_short_float(float: f64) -> Option<Self> {
        let nanos = (float * ONE as f64).round();
        if nanos.abs() < (1u64 << 53) as f64 {
            return (nanos / ONE as f64 == float).then_some(Self(i128::from(nanos as i64)));
        }
        let (decimal, remainder) = Self::parse_any(format!("{float:e}").as_bytes()).ok()?;
        (remainder == 0).then_some(decimal)
    }

    pub(crate) fn whole(self) -> Option<i128> {
        (self.0 % ONE == 0).then_some(self.0 / ONE)
    }

    /// The product, if it needs no rounding.
    pub(crate) fn exact_mul(self, other: Self) -> Option<Self> {
        let product = self.0.checked_mul(other.0)?;
        Self::from_nanos(product / ONE).filter(|_| product % ONE == 0)
    }

    /// The quotient, if it needs no rounding.
    pub(crate) fn exact_div(self, other: Self) -> Option<Self> {
        let scaled = self.0.checked_mul(ONE)?;
        Self::from_nanos(scaled.checked_div(other.0)?).filter(|_| scaled % other.0 == 0)
    }

    /// How many of `unit` this is, to the nearest ninth place.
    pub fn in_units_of(self, unit: Self) -> Option<Self> {
        let scaled = self.0.checked_mul(ONE).filter(|_| unit.0 > 0)?;
        Self::from_nanos(divide_rounding(scaled, unit.0))
    }
}

fn divide_rounding(number: i128, divisor: i128) -> i128 {
    number / divisor + (number % divisor * 2) / divisor
}

fn split_sign(text: &[u8]) -> (i64, &[u8]) {
    match text {
        [b'-', rest @ ..] => (-1, rest),
        [b'+', rest @ ..] => (1, rest),
        _ => (1, text),
    }
}

fn parse_exponent(text: &[u8]) -> Result<i64, DecimalError> {
    let (sign, digits) = split_sign(text);
    if digits.is_empty() || !digits.iter().all(u8::is_ascii_digit) {
        return Err(DecimalError::Malformed);
    }
    let add_digit = |n: i64, d: &u8| (n * 10 + i64::from(d - b'0')).min(1 << 40);
    Ok(sign * digits.iter().fold(0, add_digit))
}

impl PartialOrd for Decimal {
    #[inline]
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

/// The derived `min` and `max` would choose between places in memory, which stalls.
impl Ord for Decimal {
    #[inline]
    fn cmp(&self, other: &Self) -> Ordering {
        self.nanos().cmp(&other.nanos())
    }

    #[inline]
    fn min(self, other: Self) -> Self {
        Self(self.nanos().min(other.nanos()))
    }

    #[inline]
    fn max(self, other: Self) -> Self {
        Self(self.nanos().max(other.nanos()))
    }
}

impl From<i64> for Decimal {
    #[inline]
    fn from(whole: i64) -> Self {
        Self(i128::from(whole) * ONE)
    }
}

impl FromStr for Decimal {
    type Err = DecimalError;

    fn from_str(text: &str) -> Result<Self, DecimalError> {
        Self::parse_rounding(text.as_bytes()).map(|(decimal, _)| decimal)
    }
}

impl Add for Decimal {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl Sub for Decimal {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Neg for Decimal {
    type Output = Self;

    fn neg(self) -> Self {
        Self::ZERO - self
    }
}

impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.0 < 0 { "-" } else { "" };
        let size = self.0.unsigned_abs();
        write!(f, "{sign}{}", size / ONE as u128)?;
        match size % ONE as u128 {
            0 => Ok(()),
            fraction => write!(f, ".{}", format!("{fraction:09}").trim_end_matches('0')),
        }
    }
}

impl fmt::Debug for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, f)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn decimal(text: &str) -> Decimal {
        text.parse().unwrap()
    }

    #[test]
    fn sums_are_exact() {
        assert_eq!(decimal("0.1") + decimal("0.2"), decimal("0.3"));
    }

    #[test]
    fn every_spelling_reads_to_its_value() {
        for (text, value) in [
            ("1766090000123456789", "1766090000123456789"),
            ("-1e19", "-10000000000000000000"),
            ("1766090000.123456789", "1766090000.123456789"),
            ("1.5e-3", "0.0015"),
            ("1e+06", "1000000"),
            (".5", "0.5"),
            ("5.", "5"),
            ("-0.25", "-0.25"),
            ("0.30000000000000004", "0.3"),
            ("0.0000000005", "0.000000001"),
            ("-0.9999999996", "-1"),
            ("0e999999999999999999999", "0"),
        ] {
            assert_eq!(decimal(text).to_string(), value, "{text}");
        }
    }

    #[test]
    fn what_is_no_decimal_is_refused() {
        for text in ["", "-", ".", "1e", "1.2.3", "0x10", "inf", "1 "] {
            assert_eq!(text.parse::<Decimal>(), Err(DecimalError::Malformed));
        }
        for text in ["1e28", "2e27", "1e99999999999999999999"] {
            assert_eq!(text.parse::<Decimal>(), Err(DecimalError::OutOfRange));
        }
    }

    #[test]
    fn remainders_tell_rounded_times_apart() {
        let parse = |text: &str| Decimal::parse_rounding(text.as_bytes()).unwrap();
        assert_ne!(parse("1.0000000001"), parse("1.0000000002"));
        assert_eq!(parse("1.0000000001"), parse("10.000000001e-1"));
    }

    #[test]
    fn durations_are_in_seconds() {
        for (text, seconds) in [("500ms", "0.5"), ("1.5min", "90"), ("us", "0.000001")] {
            assert_eq!(Decimal::parse_duration(text), Ok(decimal(seconds)));
        }
        assert_eq!(Decimal::parse_duration("5m"), Err(DecimalError::Duration));
    }
}
