//! The parts of a value that is written as text: a complex number, an array, or a record.

use fedmon_acceptor::{Name, Step, Value};

use super::record::NameCache;
use super::scalar;

const MAX_DEPTH: usize = 8;
const MAX_PARTS: usize = 4_096;

/// Each has what is added to the value's name, such as `.real` or `[0]`.
pub(crate) type Parts = Vec<(String, Option<Value>)>;

/// Those of a table's cell, which is taken apart only if it is a complex number or stands in brackets.
pub(crate) fn of_cell(text: &str) -> Parts {
    let mut parts = Parts::new();
    if !add_complex(text, "", &mut parts) && inside_brackets(text).is_some() {
        add_members(text, "", 0, &mut parts);
    }
    parts
}

/// Those of a model's state, which may be `key: value` pairs with no brackets around them.
pub(crate) fn of_state(text: &str) -> Parts {
    let mut parts = Parts::new();
    add_members(text, "", 0, &mut parts);
    parts
}

/// Sets a variable and its parts. `has_parts` says whether it ever had any, which must then not stay.
pub(crate) fn set(
    name: Name,
    whole: Option<Value>,
    parts: Parts,
    has_parts: &mut bool,
    names: &mut NameCache,
    record: &mut Step,
) {
    *has_parts |= !parts.is_empty();
    if *has_parts && whole.is_some() {
        record.set(name, None);
    }
    record.set(name, whole);
    let text = names.names.text(name);
    for (path, value) in parts {
        record.set(names.get(&format!("{text}{path}")), value);
    }
}

fn inside_brackets(text: &str) -> Option<&str> {
    let close =
        [('{', '}'), ('[', ']'), ('(', ')'), ('<', '>')].into_iter().find(|(open, _)| text.starts_with(*open))?.1;
    text[1..].strip_suffix(close).filter(|_| split(text, |_| true).len() == 1)
}

/// Splits at signs that stand in no brackets or quotes. `is_separator` is given the text from a sign on.
pub(crate) fn split(text: &str, is_separator: impl Fn(&str) -> bool) -> Vec<&str> {
    let (mut pieces, mut start, mut open, mut is_quoted) = (Vec::new(), 0, Vec::new(), false);
    let mut before = ' ';
    for (at, sign) in text.char_indices() {
        match sign {
            '"' => is_quoted = !is_quoted,
            _ if is_quoted => {}
            '{' | '[' | '(' => open.push(sign),
            // Otherwise it is a comparison or an arrow.
            '<' if !text[at + 1..].starts_with([' ', '=', '-']) || (before == ' ' && text.ends_with('>')) => {
                open.push(sign)
            }
            '>' if open.last() == Some(&'<') => drop(open.pop()),
            '}' | ']' | ')' if !open.is_empty() => drop(open.pop()),
            _ if open.is_empty() && is_separator(&text[at..]) => {
                pieces.push(&text[start..at]);
                start = at + sign.len_utf8();
            }
            _ => {}
        }
        before = sign;
    }
    pieces.push(&text[start..]);
    pieces
}

fn add_members(text: &str, path: &str, depth: usize, parts: &mut Parts) {
    let inside = inside_brackets(text);
    let mut members =
        split(inside.unwrap_or(text), |rest| rest.starts_with([',', ';', '|', '\n']) || starts_pair(rest));
    members.iter_mut().for_each(|member| *member = member.trim());
    members.retain(|member| !member.is_empty());
    members = members.into_iter().flat_map(pairs_between_spaces).collect();
    // NumPy parts its elements by spaces alone.
    if members.iter().flat_map(|member| member.split_whitespace()).all(|word| word.parse::<f64>().is_ok()) {
        members = members.into_iter().flat_map(str::split_whitespace).collect();
    }
    let is_array = inside.is_some() && members.iter().all(|member| key_and_value(member).is_none());
    if is_array && text.starts_with('[') {
        parts.push((format!("{path}.length"), Some(Value::Int(members.len() as i64))));
    }
    let first = parts.len();
    for (position, member) in members.into_iter().enumerate() {
        let (path, value) = match key_and_value(member) {
            _ if parts.len() >= MAX_PARTS => return,
            Some((key, value)) => (format!("{path}.{key}"), value),
            None if is_array => (format!("{path}[{position}]"), member),
            None => continue,
        };
        if !is_array && parts[first..].iter().any(|(known, _)| *known == path) {
            continue;
        }
        if inside_brackets(value).is_some() && depth < MAX_DEPTH {
            add_members(value, &path, depth + 1, parts);
        } else if !add_complex(value, &path, parts) {
            let quoted = ['"', '\''].into_iter().find_map(|quote| value.strip_prefix(quote)?.strip_suffix(quote));
            parts.push((path, quoted.map_or_else(|| scalar::value(value), |text| Some(text.into()))));
        }
    }
}

/// As in `phase: busy sigma: 3` and `a=1 b=2`.
fn pairs_between_spaces(member: &str) -> Vec<&str> {
    let Some((_, value)) = key_and_value(member) else { return vec![member] };
    let starts_key = |rest: &str| {
        let after = rest.get(1..).unwrap_or_default().trim_start_matches(|c: char| c.is_alphanumeric() || c == '_');
        let is_sign = after.starts_with(": ") || (after.starts_with('=') && !after.starts_with("=="));
        rest.starts_with(' ') && rest[1..].starts_with(char::is_alphabetic) && is_sign
    };
    let mut pairs = split(value, starts_key);
    pairs[0] = &member[..member.len() - value.len() + pairs[0].len()];
    pairs
}

/// As in `sent: 1 & total: 5`.
fn starts_pair(rest: &str) -> bool {
    let next = |rest: &str| key_and_value(rest.split('&').next().unwrap_or_default()).is_some();
    rest.strip_prefix("& ").is_some_and(next)
}

fn key_and_value(member: &str) -> Option<(&str, &str)> {
    let (key, value) = member.split_once([':', '='])?;
    let key = key.trim().trim_matches(['"', '\'']);
    let is_word =
        key.starts_with(char::is_alphabetic) && key.chars().all(|c| c.is_alphanumeric() || " _-.".contains(c));
    (is_word && key.len() <= 64).then_some((key, value.trim()))
}

/// `3+4j`, `(3+4j)` or `3+4i`, or as GridLAB-D has them, a magnitude and an angle in `d`egrees or `r`adians.
fn add_complex(text: &str, path: &str, parts: &mut Parts) -> bool {
    let Some([real, imag]) = complex(text) else { return false };
    parts
        .extend([("real", real), ("imag", imag)].map(|(part, number)| (format!("{path}.{part}"), Some(number.into()))));
    true
}

pub(crate) fn complex(text: &str) -> Option<[f64; 2]> {
    let text = text.strip_prefix('(').and_then(|inside| inside.strip_suffix(')')).unwrap_or(text);
    let numbers = text.strip_suffix(['i', 'j', 'd', 'r'])?;
    let (at, _) =
        numbers.rmatch_indices(['+', '-']).find(|(at, _)| *at > 0 && !numbers[..*at].ends_with(['e', 'E']))?;
    let (first, second): (f64, f64) =
        (numbers[..at].trim().parse().ok()?, numbers[at..].replace(' ', "").parse().ok()?);
    let angle = match text.chars().last()? {
        'd' => second.to_radians(),
        'r' => second,
        _ => return Some([first, second]),
    };
    let (sin, cos) = libm::sincos(angle);
    Some([first * cos, first * sin])
}

#[cfg(test)]
mod tests {
    use super::*;

    fn listed(parts: Parts) -> String {
        let part = |(path, value): (String, Option<Value>)| format!("{path}={}", value.unwrap());
        parts.into_iter().map(part).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn cells_and_states_are_taken_apart() {
        for (cell, parts) in [
            ("+1500+20j", ".real=1500.0 .imag=20.0"),
            ("(1e-3-2e-3j)", ".real=0.001 .imag=-0.002"),
            ("2+0d", ".real=2.0 .imag=0.0"),
            ("[1, 2.5]", ".length=2 [0]=1 [1]=2.5"),
            ("[[1 2]\n [3]]", ".length=2 [0].length=2 [0][0]=1 [0][1]=2 [1].length=1 [1][0]=3"),
            ("{'a': '7', \"b\": [true]}", ".a=\"7\" .b.length=1 .b[0]=true"),
            ("a: 1", ""),
            ("(a) or (b)", ""),
        ] {
            assert_eq!(listed(of_cell(cell)), parts);
        }
        for (state, parts) in [
            ("{level: 90, mode: NO CARD}", ".level=90 .mode=\"NO CARD\""),
            ("<5>", "[0]=5"),
            ("<-1,<2;x>>", "[0]=-1 [1][0]=2 [1][1]=\"x\""),
            ("idle | cards left= 52\nnext: a -> b", ".cards left=52 .next=\"a -> b\""),
            ("sent: 1 & of: R & D", ".sent=1 .of=\"R & D\""),
            ("mode: NO CARD left: 3 a=1 b=x", ".mode=\"NO CARD\" .left=3 .a=1 .b=\"x\""),
            ("log,idle", ""),
        ] {
            assert_eq!(listed(of_state(state)), parts);
        }
    }
}
