//! Times and values, from the text of a cell.

use fedmon_acceptor::{DecimalError, Time, Value};
use jiff::Timestamp;
use jiff::civil::DateTime;
use jiff::tz::Offset;

use super::error::excerpt;

#[derive(Clone, Copy, Default)]
pub(super) struct Rounded {
    pub(super) time: Time,
    /// What rounding it to nine places took off.
    pub(super) remainder: i64,
    pub(super) is_date: bool,
}

/// A decimal number, or an ISO 8601 date in seconds since 1970. Without a zone it is UTC.
#[inline]
pub(super) fn time(text: &str) -> Result<Rounded, String> {
    Time::parse_rounding(text.as_bytes()).map(|(time, remainder)| Rounded { time, remainder, is_date: false }).or_else(
        |error| match error {
            DecimalError::Malformed => date(text),
            _ => Err(format!("the time {} is {error}", excerpt(text))),
        },
    )
}

fn date(text: &str) -> Result<Rounded, String> {
    // `20260101T…` is ISO 8601 too, but eight digits and a stray letter are more likely a slip.
    let stamp = text.parse::<Timestamp>().or_else(|_| Offset::UTC.to_timestamp(text.parse::<DateTime>()?));
    let time =
        stamp.ok().filter(|_| text.contains(['-', 'T'])).and_then(|stamp| Time::from_nanos(stamp.as_nanosecond()));
    time.map(|time| Rounded { time, remainder: 0, is_date: true })
        .ok_or_else(|| format!("the time {} is neither a number nor an ISO 8601 date", excerpt(text)))
}

pub(super) fn index(text: &str) -> Result<u64, String> {
    let whole = text.strip_suffix(".0").unwrap_or(text);
    whole.parse().map_err(|_| format!("the index {} is not a whole number from 0 up", excerpt(text)))
}

/// What a cell most likely is. `None` is `null` or NaN.
#[inline]
pub(super) fn value(text: &str) -> Option<Value> {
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
pub(super) fn argument(text: &str) -> Value {
    let (whole, fraction) =
        text.strip_prefix('-').unwrap_or(text).split_once('.').unwrap_or((text.trim_start_matches('-'), "0"));
    let digits = |part: &str| !part.is_empty() && part.bytes().all(|c| c.is_ascii_digit());
    let plain = digits(whole) && digits(fraction) && (whole == "0" || !whole.starts_with('0')) && text.len() <= 27;
    match text {
        "true" | "false" => Value::Bool(text == "true"),
        _ => plain.then(|| Value::parse_number(text)).flatten().unwrap_or_else(|| text.into()),
    }
}
