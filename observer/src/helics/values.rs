//! The bytes of a value or a message, as the parts that assertions name.
//!
//! The library's own conversions lose digits and parts, so the bytes are read here. They begin with a code for their
//! type, three zeros and a count in four bytes, unless they are a federate's own.

use std::fmt::Write;

use fedmon_acceptor::{Time, Value};
use jiter::JsonValue;
use serde_json::Value as Json;

/// Each has what is added to the value's name, such as `[0].real`, or nothing for the value itself.
pub(crate) type Parts = Vec<(String, Option<Value>)>;

const DOUBLE: u8 = 0xB0;
const INTEGER: u8 = 0x50;
const COMPLEX: u8 = 0x12;
const STRING: u8 = 0x0E;
const VECTOR: u8 = 0x6C;
const NAMED_POINT: u8 = 0xAE;
const COMPLEX_VECTOR: u8 = 0x62;

/// HELICS takes any other text for true.
const FALSE_WORDS: [&str; 19] = [
    "", "0", "00", "0000", "-", "f", "F", "false", "False", "FALSE", "n", "N", "no", "No", "NO", "off", "OFF",
    "disable", "disabled",
];

/// What a declared type says that the bytes do not.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Boolean,
    Text,
    Time,
    Json,
    Other,
}

impl Kind {
    pub(crate) fn of(declared: &str) -> Self {
        match declared.to_lowercase().as_str() {
            "bool" | "boolean" | "binary" | "flag" => Self::Boolean,
            "string" | "s" | "char" | "c" => Self::Text,
            "time" | "t" | "tm" => Self::Time,
            "json" => Self::Json,
            _ => Self::Other,
        }
    }
}

pub(super) fn decode(data: &[u8], kind: Kind) -> Parts {
    let is_raw = kind == Kind::Other && !is_plain_text(data);
    encoded(data, kind).unwrap_or_else(|| if is_raw { hexadecimal(data) } else { from_bytes(data, kind) })
}

/// Text in a buffer may be padded with zeros. A packed number is mostly zeros and control characters.
fn is_plain_text(data: &[u8]) -> bool {
    let length = data.iter().rposition(|&byte| byte != 0).map_or(data.len(), |last| last + 1);
    data[..length].iter().all(|byte| !byte.is_ascii_control() || byte.is_ascii_whitespace())
}

fn whole(value: Option<Value>) -> Parts {
    vec![(String::new(), value)]
}

fn number(number: f64) -> Option<Value> {
    (!number.is_nan()).then_some(Value::Float(number))
}

fn length(length: usize) -> (String, Option<Value>) {
    (".length".into(), Some(Value::Int(length as i64)))
}

/// `None` if the bytes are not in HELICS's encoding.
fn encoded(data: &[u8], kind: Kind) -> Option<Parts> {
    let (&[code, 0, 0, 0, a, b, c, d], body) = data.split_first_chunk()? else { return None };
    let count = u32::from_be_bytes([a, b, c, d]) as usize;
    let numbers = |count: usize| {
        let (words, rest) = body.as_chunks();
        (words.len() == count && rest.is_empty()).then(|| Vec::from_iter(words.iter().copied().map(f64::from_le_bytes)))
    };
    Some(match code {
        DOUBLE => whole(number(numbers(1)?[0])),
        INTEGER => whole(integer(i64::from_le_bytes(body.try_into().ok()?), kind)),
        COMPLEX => complex(&numbers(2)?),
        VECTOR => vector(&numbers(count)?),
        COMPLEX_VECTOR => complex_vector(&numbers(count.checked_mul(2)?)?),
        STRING if body.len() == count => from_bytes(body, kind),
        NAMED_POINT => {
            let (value, name) = body.split_first_chunk().filter(|(_, name)| name.len() == count)?;
            named_point(&String::from_utf8_lossy(name), f64::from_le_bytes(*value))
        }
        _ => return None,
    })
}

fn integer(integer: i64, kind: Kind) -> Option<Value> {
    if kind == Kind::Time { Time::from_nanos(integer.into()).map(Value::Decimal) } else { Some(Value::Int(integer)) }
}

fn vector(numbers: &[f64]) -> Parts {
    let mut parts = vec![length(numbers.len())];
    parts.extend(numbers.iter().enumerate().map(|(at, &element)| (format!("[{at}]"), number(element))));
    parts
}

/// It reads as a vector of two as well.
fn complex(pair: &[f64]) -> Parts {
    let mut parts = vector(pair);
    parts.extend([".real", ".imag"].into_iter().zip(pair).map(|(name, &part)| (name.into(), number(part))));
    parts
}

fn complex_vector(numbers: &[f64]) -> Parts {
    let mut parts = vec![length(numbers.len() / 2)];
    for (at, &[real, imag]) in numbers.as_chunks().0.iter().enumerate() {
        parts.extend([(format!("[{at}].real"), number(real)), (format!("[{at}].imag"), number(imag))]);
    }
    parts
}

fn named_point(name: &str, value: f64) -> Parts {
    vec![(".name".into(), Some(name.into())), (".value".into(), number(value))]
}

/// Bytes that are no text read as hexadecimal digits.
fn from_bytes(data: &[u8], kind: Kind) -> Parts {
    match std::str::from_utf8(data) {
        Ok(text) if !text.trim_end_matches('\0').contains('\0') => from_text(text.trim_end_matches('\0'), kind),
        _ => hexadecimal(data),
    }
}

fn hexadecimal(data: &[u8]) -> Parts {
    let mut digits = String::new();
    data.iter().try_for_each(|byte| write!(digits, "{byte:02x}")).ok();
    whole(Some(digits.as_str().into()))
}

pub(crate) fn from_text(text: &str, kind: Kind) -> Parts {
    if kind == Kind::Json || text.trim_start().starts_with(['{', '[']) {
        if let Ok(json) = serde_json::from_str(text) {
            let wrapped = if kind == Kind::Json { unwrapped(&json) } else { None };
            return wrapped.unwrap_or_else(|| from_json(&json));
        }
        if let Ok(json) = JsonValue::parse(text.as_bytes(), true) {
            let mut parts = Parts::new();
            add_json_with_nan(&mut parts, String::new(), &json);
            return parts;
        }
    }
    whole(match (kind, Value::parse_number(text)) {
        (Kind::Boolean, _) => Some(Value::Bool(!FALSE_WORDS.contains(&text))),
        (Kind::Text, _) | (_, None) => Some(text.into()),
        (_, Some(Value::Float(float))) => number(float),
        (_, parsed) => parsed,
    })
}

/// On a publication of type `json`, HELICS wraps each value in an object that names its type.
fn unwrapped(json: &Json) -> Option<Parts> {
    let value = json.get("value")?;
    let float = |json: &Json| json.as_f64().unwrap_or(f64::NAN);
    let numbers = || Some(Vec::from_iter(value.as_array()?.iter().map(float)));
    Some(match (json["type"].as_str()?, json.as_object()?.len()) {
        ("double" | "int64" | "bool" | "double_vector", 2) => from_json(value),
        ("string", 2) => from_text(value.as_str()?, Kind::Other),
        ("time", 2) => whole(integer(value.as_i64()?, Kind::Time)),
        ("complex", 2) => complex(&numbers()?),
        ("complex_vector", 2) => complex_vector(&numbers()?),
        ("named_point", 3) => named_point(json["name"].as_str()?, float(value)),
        _ => return None,
    })
}

fn from_json(json: &Json) -> Parts {
    let mut parts = Parts::new();
    add_json(&mut parts, String::new(), json);
    parts
}

fn add_json(parts: &mut Parts, path: String, json: &Json) {
    match json {
        Json::Object(members) => {
            for (key, member) in members {
                add_json(parts, format!("{path}.{key}"), member);
            }
        }
        Json::Array(elements) => {
            parts.push((format!("{path}.length"), Some(Value::Int(elements.len() as i64))));
            for (at, element) in elements.iter().enumerate() {
                add_json(parts, format!("{path}[{at}]"), element);
            }
        }
        Json::Null => parts.push((path, None)),
        Json::Bool(truth) => parts.push((path, Some((*truth).into()))),
        Json::Number(number) => parts.push((path, Value::parse_number(&number.to_string()))),
        Json::String(text) => parts.push((path, Some(text.as_str().into()))),
    }
}

/// Python writes `NaN` and `Infinity`, which strict JSON lacks.
fn add_json_with_nan(parts: &mut Parts, path: String, json: &JsonValue<'_>) {
    match json {
        JsonValue::Object(members) => {
            for (key, member) in members.iter() {
                add_json_with_nan(parts, format!("{path}.{key}"), member);
            }
        }
        JsonValue::Array(elements) => {
            parts.push((format!("{path}.length"), Some(Value::Int(elements.len() as i64))));
            for (at, element) in elements.iter().enumerate() {
                add_json_with_nan(parts, format!("{path}[{at}]"), element);
            }
        }
        JsonValue::Null => parts.push((path, None)),
        JsonValue::Bool(truth) => parts.push((path, Some((*truth).into()))),
        JsonValue::Int(integer) => parts.push((path, Some(Value::Int(*integer)))),
        JsonValue::Float(float) if float.is_finite() => parts.push((path, Value::parse_number(&format!("{float:?}")))),
        JsonValue::Float(float) => parts.push((path, number(*float))),
        JsonValue::Str(text) => parts.push((path, Some(text.as_ref().into()))),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_with_numbers_that_are_not_finite_keeps_its_members() {
        let parts = decode(br#"{"amps": 500, "loss": NaN, "limit": [-Infinity]}"#, Kind::Text);
        let expected = [
            (".amps", Some(Value::Int(500))),
            (".loss", None),
            (".limit.length", Some(Value::Int(1))),
            (".limit[0]", Some(Value::Float(f64::NEG_INFINITY))),
        ];
        assert_eq!(parts, expected.map(|(path, value)| (path.to_owned(), value)));
    }

    #[test]
    fn packed_numbers_are_hexadecimal_and_padded_text_is_text() {
        for (data, text) in [(&[1, 0, 0, 0][..], "01000000"), (&[0, 0], "0000"), (b"open\0\0", "open"), (b"", "")] {
            assert_eq!(decode(data, Kind::Other), whole(Some(text.into())));
        }
    }

    /// The answers are those of HELICS's `helicsBoolValue`.
    #[test]
    fn a_boolean_is_false_by_helicss_words() {
        for (text, truth) in [("off", false), ("No", false), ("\0", false), ("on", true), ("maybe", true)] {
            assert_eq!(decode(text.as_bytes(), Kind::Boolean), whole(Some(truth.into())), "{text}");
        }
    }
}
