//! A publication's value as the variables of a record.

use fedmon_acceptor::{Field, Name, Names, Step, Value};

/// `kind` is the publication's type, and `text` its value.
pub(super) fn assign(step: &mut Step, names: &Names, name: &str, kind: &str, text: &str) {
    let json = (text.starts_with(['{', '[']) || kind == "json").then(|| serde_json::from_str(text).ok()).flatten();
    let value = match (kind, json) {
        (_, Some(json)) => {
            step.set(names.intern(name), None);
            return assign_parts(step, names, name, &json);
        }
        ("string" | "char", _) => Some(text.into()),
        ("bool" | "boolean", _) => Some(Value::Bool(!["0", "false", ""].contains(&text))),
        _ => Some(Value::parse_number(text).unwrap_or_else(|| text.into())).filter(|_| text != "NaN"),
    };
    step.set(names.intern(name), value);
}

fn assign_parts(step: &mut Step, names: &Names, name: &str, json: &serde_json::Value) {
    match json {
        serde_json::Value::Object(members) => {
            members.iter().for_each(|(key, part)| assign_parts(step, names, &format!("{name}.{key}"), part))
        }
        serde_json::Value::Array(elements) => {
            step.set(names.intern(&format!("{name}.length")), Some(Value::Int(elements.len() as i64)));
            elements
                .iter()
                .enumerate()
                .for_each(|(at, part)| assign_parts(step, names, &format!("{name}[{at}]"), part));
        }
        serde_json::Value::Null => step.set(names.intern(name), None),
        serde_json::Value::Bool(truth) => step.set(names.intern(name), Some((*truth).into())),
        serde_json::Value::Number(number) => step.set(names.intern(name), Value::parse_number(&number.to_string())),
        serde_json::Value::String(text) => step.set(names.intern(name), Some(text.as_str().into())),
    }
}

/// The same value as an event's data: the members of an object by their names, and anything else by position.
pub(super) fn as_fields(assignments: &[(Name, Option<Value>)], names: &Names, publication: &str) -> Vec<Field> {
    let is_array = assignments.iter().any(|(name, _)| names.text(*name)[publication.len()..].starts_with('['));
    let mut fields = Vec::new();
    for (name, value) in assignments.iter().filter(|(_, value)| value.is_some()) {
        match names.text(*name)[publication.len()..].strip_prefix('.') {
            Some("length") if is_array => {}
            member => fields.push(Field { name: member.map(|member| names.intern(member)), value: value.clone() }),
        }
    }
    fields
}
