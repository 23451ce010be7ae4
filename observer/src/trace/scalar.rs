//! Times and values, from the text of a cell.

use fedmon_acceptor::{DecimalError, Time, Value};
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::error::excerpt;

#[derive(Clone, Copy, Default)]
pub(crate) struct Rounded {
    pub(crate) time: Time,
    /// What rounding it to nine places took off.
    pub(crate) remainder: i64,
    pub(crate) is_date: bool,
}

impl From<i64> for Rounded {
    #[inline]
    fn from(whole: i64) -> Self {
        Self { time: whole.into(), ..Self::default() }
    }
}

/// How many digits `bytes` start with, and their value if they are at most 18.
#[inline(always)]
pub(crate) fn digits(bytes: &[u8]) -> (usize, i64) {
    const EACH: u64 = u64::MAX / 0xff;
    let (mut count, mut value) = (0, 0);
    if let Some(&eight) = bytes.first_chunk() {
        let word = u64::from_le_bytes(eight) ^ (EACH * u64::from(b'0'));
        let above_nine = (word | word.wrapping_add(EACH * (0x80 - 10))) & (EACH * 0x80);
        count = above_nine.trailing_zeros() as usize / 8;
        // Neighbours are joined into numbers of two digits, then of four, then of eight.
        let join = |word: u64, bits: u32, base: u64| word.wrapping_mul(base << bits | 1) >> bits;
        let twos = join(word.unbounded_shl(64 - 8 * count as u32), 8, 10) & 0x00ff_00ff_00ff_00ff;
        value = join(join(twos, 16, 100) & 0x0000_ffff_0000_ffff, 32, 10_000) as i64;
        if count < 8 {
            return (count, value);
        }
    }
    while let Some(digit @ 0..=9) = bytes.get(count).map(|byte| byte.wrapping_sub(b'0')) {
        (count, value) = (count + 1, value.wrapping_mul(10).wrapping_add(digit.into()));
    }
    (count, value)
}

/// The number with a point and no exponent that `bytes` start with, and its length.
#[inline(always)]
pub(crate) fn fraction(bytes: &[u8]) -> Option<(usize, f64)> {
    const POWERS: [i64; 16] = {
        let (mut powers, mut at) = ([1; 16], 1);
        while at < powers.len() {
            (powers[at], at) = (10 * powers[at - 1], at + 1);
        }
        powers
    };
    let unsigned = bytes.strip_prefix(b"-").unwrap_or(bytes);
    let (before, whole) = digits(unsigned);
    let (after, part) = digits(unsigned[before..].strip_prefix(b".")?);
    let (sign, length) = (bytes.len() - unsigned.len(), before + 1 + after);
    let size = match before + after {
        _ if before == 0 || after == 0 => return None,
        // Both are exact as floats, so their quotient is rounded as it should be.
        ..=15 => (whole * POWERS[after] + part) as f64 / POWERS[after] as f64,
        _ => str::from_utf8(&unsigned[..length]).ok()?.parse().ok()?,
    };
    Some((sign + length, if sign == 1 { -size } else { size }))
}

/// A decimal number, or an ISO 8601 date in seconds since 1970. Without a zone it is UTC.
#[inline]
pub(crate) fn time(text: &str) -> Result<Rounded, String> {
    Time::parse_rounding(text.as_bytes()).map(|(time, remainder)| Rounded { time, remainder, is_date: false }).or_else(
        |error| match error {
            DecimalError::Malformed => date(text),
            _ => Err(format!("the time {} is {error}", excerpt(text))),
        },
    )
}

fn date(text: &str) -> Result<Rounded, String> {
    // `20260101T…` is ISO 8601 too, but eight digits and a stray letter are more likely a typo.
    let stamp = text.parse::<Timestamp>().or_else(|_| Offset::UTC.to_timestamp(text.parse::<DateTime>()?));
    let time =
        stamp.ok().filter(|_| text.contains(['-', 'T'])).and_then(|stamp| Time::from_nanos(stamp.as_nanosecond()));
    time.map(|time| Rounded { time, remainder: 0, is_date: true })
        .ok_or_else(|| format!("the time {} is neither a number nor an ISO 8601 date", excerpt(text)))
}

pub(crate) fn index(text: &str) -> Result<u64, String> {
    let whole = text.strip_suffix(".0").unwrap_or(text);
    whole.parse().map_err(|_| format!("the index {} is not a whole number from 0 up", excerpt(text)))
}

/// What a cell most likely is. `None` is `null` or NaN.
#[inline]
pub(crate) fn value(text: &str) -> Option<Value> {
    match text {
        "true" | "True" | "TRUE" => Some(true.into()),
        "false" | "False" | "FALSE" => Some(false.into()),
        "null" | "nan" | "NaN" | "-nan" => None,
        // Not `INF`, which is as likely the name of a state.
        "inf" | "Inf" | "Infinity" => Some(f64::INFINITY.into()),
        _ if text.starts_with(|c: char| c.is_ascii_digit() || matches!(c, '-' | '+' | '.')) => {
            // `1234e567` and `0e12` are hexadecimal ids, and all such would become one number.
            let is_lost = |number: &Value| {
                matches!(number, Value::Float(float) if *float == 0.0 || float.is_infinite())
                    && text.bytes().all(|c| c.is_ascii_hexdigit())
                    && text != "1e999"
            };
            Some(Value::parse_number(text).filter(|number| !is_lost(number)).unwrap_or_else(|| text.into()))
        }
        _ => Some(text.into()),
    }
}

/// An event's argument in a format where these are mostly identifiers. `007` and
/// `12e345` stay text, or different identifiers would become one number.
pub(crate) fn argument(text: &str) -> Value {
    let (whole, fraction) =
        text.strip_prefix('-').unwrap_or(text).split_once('.').unwrap_or((text.trim_start_matches('-'), "0"));
    let digits = |part: &str| !part.is_empty() && part.bytes().all(|c| c.is_ascii_digit());
    let plain = digits(whole) && digits(fraction) && (whole == "0" || !whole.starts_with('0')) && text.len() <= 27;
    match text {
        "true" | "false" => Value::Bool(text == "true"),
        _ => plain.then(|| Value::parse_number(text)).flatten().unwrap_or_else(|| text.into()),
    }
}

/// A MonPoly datum, which may also be a float with an exponent or with nothing after its point.
pub(crate) fn argument_or_float(text: &str) -> Value {
    let value = argument(text);
    let is_float =
        || (text.contains('.') && text.contains(['e', 'E'])) || text.ends_with('.') || text[1..].contains(['+', '-']);
    match &value {
        Value::Text(_) if text.is_ascii() && text.len() > 1 && is_float() => {
            text.parse().ok().filter(|float: &f64| float.is_finite()).map_or(value, Value::Float)
        }
        _ => value,
    }
}

/// Through its shortest text, so that 0.1 stays 0.1.
pub(crate) fn widened(float: f32) -> f64 {
    if float.fract() == 0.0 { float.into() } else { float.to_string().parse().unwrap_or(f64::NAN) }
}

/// With every digit, if it has at most nine places.
pub(crate) fn exact_number(text: &str) -> Option<Value> {
    let exact = Time::parse_rounding(text.as_bytes()).ok().filter(|(_, remainder)| *remainder == 0);
    exact.map(|(number, _)| number.into()).or_else(|| Value::parse_number(text))
}

/// For a column that is to be read as text, in a format that has types.
pub(crate) fn as_text(value: Value) -> Value {
    if matches!(value, Value::Text(_)) { value } else { value.to_string().as_str().into() }
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_fraction_is_what_the_standard_library_reads() {
        let mut rng = fastrand::Rng::with_seed(1);
        for _ in 0..50_000 {
            let mut digits = || (0..rng.usize(1..13)).map(|_| rng.digit(10)).collect::<String>();
            let text = format!("-{}.{}", digits(), digits());
            let text = &text[rng.usize(..2)..];
            assert_eq!(super::fraction(format!("{text},1").as_bytes()), Some((text.len(), text.parse().unwrap())));
        }
    }
}
