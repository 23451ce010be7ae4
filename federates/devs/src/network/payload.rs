//! The data of a signal as an MQTT payload.

use fedmon_acceptor::Value;
use serde_json::Value as Json;

type Data = Vec<(String, Option<Value>)>;

/// A JSON object with the fields in their order.
pub(super) fn encode(data: &Data) -> String {
    let field = |(name, value): &(String, Option<Value>)| {
        let value = match value {
            Some(Value::Text(text)) => Json::from(text.as_str()).to_string(),
            Some(Value::Float(float)) if !float.is_finite() => Json::from(float.to_string()).to_string(),
            Some(value) => value.to_string(),
            None => "null".into(),
        };
        format!("{}:{value}", Json::from(name.as_str()))
    };
    format!("{{{}}}", data.iter().map(field).collect::<Vec<_>>().join(","))
}

/// An object goes by name and an array by position. Anything else is one value, and a text if it is not JSON.
pub(super) fn decode(payload: &[u8]) -> Data {
    let value = |json: Json| match json {
        Json::Bool(truth) => Some(truth.into()),
        Json::Number(number) => Value::parse_number(&number.to_string()),
        Json::String(text) => Some(text.as_str().into()),
        _ => None,
    };
    match serde_json::from_slice(payload) {
        Ok(Json::Object(fields)) => fields.into_iter().map(|(name, json)| (name, value(json))).collect(),
        Ok(Json::Array(values)) => values.into_iter().map(|json| (String::new(), value(json))).collect(),
        Ok(single) => vec![(String::new(), value(single))],
        Err(_) if payload.is_empty() => Vec::new(),
        Err(_) => vec![(String::new(), Some(String::from_utf8_lossy(payload).trim().into()))],
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn payloads_are_read_in_each_form() {
        let one = |value: Value| vec![(String::new(), Some(value))];
        let named = vec![("on".into(), Some(true.into())), ("say \"x\"".into(), Some("a\nb".into()))];
        assert_eq!(decode(encode(&named).as_bytes()), named);
        assert_eq!(decode(b"[2.5]"), one(2.5.into()));
        assert_eq!(decode(b"-7"), one((-7).into()));
        assert_eq!(decode(b"OPEN\n"), one("OPEN".into()));
        assert_eq!(decode(b""), []);
    }
}
