//! The files of HELICS's recorder and player, as text or as JSON. Their lines are in no order of time.

use std::collections::BTreeMap;

use fedmon_acceptor::{Field, Name, Step, Time, Value};
use hashbrown::HashSet;
use serde_json::Value as Json;

use super::error::excerpt;
use super::parts;
use super::record::{Context, Input, Records, Timing};
use super::scalar::{self, Rounded};
use super::times::titles;
use crate::helics::{Kind, as_fields, dotted, from_text};

/// The whole file is held in memory, to be sorted.
const MAX_BYTES: usize = 256 << 20;

/// What the file has for one time.
#[derive(Default)]
struct Moment {
    /// Each key's last value, with its iteration.
    values: BTreeMap<String, (u64, String)>,
    /// From, to and data.
    messages: Vec<[String; 3]>,
    line: u64,
}

pub(super) struct Helics {
    moments: BTreeMap<Time, Moment>,
    types: BTreeMap<String, String>,
    /// What a bare time of 1 is, in seconds.
    unit: Time,
    bytes: usize,
    with_parts: HashSet<Name>,
}

/// The comment that the recorder writes first, and that players' files copy.
pub(super) fn is_heading(comment: &str) -> bool {
    let words: Vec<_> = comment.split([' ', '\t', ',']).filter(|word| !word.is_empty()).collect();
    matches!(
        words[..],
        ["time" | "second" | "seconds", "topic" | "tag" | "key", .., "value"] | ["m", "time", "source", ..]
    )
}

/// A message, or a value with its type.
pub(super) fn is_row(line: &str) -> bool {
    let is_number = |word: &str| word.parse::<f64>().is_ok();
    match words(line)[..] {
        ["m" | "M" | "mess" | "message", time, _, _, ..] => is_number(time) && line.trim_end().ends_with('"'),
        [time, key, "d" | "double" | "s" | "string" | "int" | "complex" | "v" | "vector", _] => {
            is_number(time) && !is_number(key)
        }
        _ => false,
    }
}

/// `start` is the first document without its spaces. Unless it `may_be_config`, it could as well be a record of JSON Lines.
pub(super) fn is_json(start: &str, may_be_config: bool) -> bool {
    let opens_list = |list: &str| {
        let Some((before, after)) = start.split_once(&format!("\"{list}\":[{{\"")) else { return false };
        let has = |key: &&str| after.split('}').next().is_some_and(|first| format!("\"{first}").contains(key));
        let is_config = may_be_config && !before.to_lowercase().contains("\"time") && has(&"\"time\":");
        (before == "{" || is_config) && ["\"key\":", "\"dest\":"].iter().any(has)
    };
    opens_list("points") || opens_list("messages")
}

fn words(line: &str) -> Vec<&str> {
    // The recorder puts two tabs after the time, and leaves the spaces in a key as they are.
    let is_recorded =
        line.split_once("\t\t").is_some_and(|(time, rest)| time.parse::<f64>().is_ok() && rest.contains("\t\""));
    let separators = if is_recorded { &['\t'][..] } else { &[' ', '\t', ','] };
    let mut words = parts::split(line, |rest| rest.starts_with(separators));
    words.retain(|word| !word.is_empty());
    words
}

fn unquoted(word: &str) -> String {
    let plain = || word.strip_prefix('"').and_then(|rest| rest.strip_suffix('"')).unwrap_or(word).to_owned();
    serde_json::from_str(word).unwrap_or_else(|_| plain())
}

impl Helics {
    pub(super) fn open(input: &mut Input) -> Result<Self, String> {
        let mut file = Self {
            moments: BTreeMap::new(),
            types: BTreeMap::new(),
            unit: Time::ONE,
            bytes: 0,
            with_parts: HashSet::new(),
        };
        let (mut json, mut key, mut is_comment) = (String::new(), String::new(), false);
        while input.lines.advance_to_text()? {
            let (line, number) = (input.lines.line().trim(), input.lines.number);
            file.bytes += line.len() + 64;
            if file.bytes > MAX_BYTES {
                return Err(format!(
                    "a HELICS file is sorted in memory, and may have {} MiB; split it",
                    MAX_BYTES >> 20
                ));
            }
            is_comment = line.starts_with("##[") || (is_comment && !line.starts_with("##]"));
            if !json.is_empty() || (file.moments.is_empty() && line.starts_with('{')) {
                json.extend([line, "\n"]);
            } else if let Some(setting) = line.strip_prefix('!') {
                let unit = setting.split_once('=').filter(|(name, _)| name.trim().replace('_', "") == "timeunits");
                if let Some((_, unit)) = unit {
                    file.unit = titles::time_unit(unit).ok_or_else(|| format!("there is no unit {}", excerpt(unit)))?;
                }
            } else if !is_comment && !line.starts_with('#') {
                file.add_line(line, number, &mut key)?;
            }
        }
        if !json.is_empty() {
            // A cut would leave it open.
            input.lines.unended = None;
            file.add_json(&serde_json::from_str(&json).map_err(|cause| format!("bad JSON: {cause}"))?)?;
        }
        input.context.about.time_unit = Some(Time::ONE);
        Ok(file)
    }

    /// A line with no key has that of the line before.
    fn add_line(&mut self, line: &str, number: u64, key: &mut String) -> Result<(), String> {
        let (time, value) = match words(line)[..] {
            [mark, time, from, to, data] | [mark, time, _, from, to, data] if mark.starts_with(['m', 'M']) => {
                self.moment(time, number)?.0.messages.push([from, to, data].map(unquoted));
                return Ok(());
            }
            [time, value] if !key.is_empty() => (time, value),
            [time, own, value] => {
                *key = own.into();
                (time, value)
            }
            [time, own, kind, value] => {
                *key = own.into();
                self.types.insert(own.into(), kind.into());
                (time, value)
            }
            _ => {
                return Err(format!(
                    "expected `TIME KEY [TYPE] VALUE` or `m TIME FROM TO DATA`, found {}",
                    excerpt(line)
                ));
            }
        };
        self.add_value(time, number, key, unquoted(value))
    }

    fn add_json(&mut self, file: &Json) -> Result<(), String> {
        let text = |entry: &Json, keys: &[&str]| {
            let found = keys.iter().find_map(|key| entry.get(key));
            let text = found.map(|value| value.as_str().map_or_else(|| value.to_string(), Into::into));
            text.ok_or_else(|| format!("the entry {} has no `{}`", excerpt(&entry.to_string()), keys[0]))
        };
        if let Some(unit) = file["player"]["time_units"].as_str().or(file["time_units"].as_str()) {
            self.unit = titles::time_unit(unit).ok_or_else(|| format!("there is no unit {}", excerpt(unit)))?;
        }
        for point in file["points"].as_array().into_iter().flatten() {
            let (key, mut time) = (text(point, &["key"])?, text(point, &["time", "t"])?);
            self.types.extend(text(point, &["type"]).ok().map(|kind| (key.clone(), kind)));
            time.extend(text(point, &["iteration"]).ok().map(|iteration| format!(":{iteration}")));
            self.add_value(&time, 0, &key, text(point, &["value", "v"])?)?;
        }
        for message in file["messages"].as_array().into_iter().flatten() {
            let (from, to) = (text(message, &["src", "source"])?, text(message, &["dest", "destination"])?);
            let data = text(message, &["message", "data"]).unwrap_or_default();
            self.moment(&text(message, &["time", "t"])?, 0)?.0.messages.push([from, to, data]);
        }
        Ok(())
    }

    fn add_value(&mut self, time: &str, line: u64, key: &str, value: String) -> Result<(), String> {
        let (moment, iteration) = self.moment(time, line)?;
        if moment.values.get(key).is_none_or(|(known, _)| *known <= iteration) {
            moment.values.insert(key.into(), (iteration, value));
        }
        Ok(())
    }

    /// `text` is a time, which may have a unit and after a colon an iteration.
    fn moment(&mut self, text: &str, line: u64) -> Result<(&mut Moment, u64), String> {
        let (time, iteration) = text.split_once(':').unwrap_or((text, "0"));
        let in_unit =
            |time: Rounded| Time::from_nanos(time.time.nanos().checked_mul(self.unit.nanos())? / Time::ONE.nanos());
        let time = scalar::time(time).ok().and_then(in_unit).or_else(|| Time::parse_duration(time).ok());
        let (time, iteration) =
            time.zip(iteration.parse::<u32>().ok()).ok_or_else(|| format!("{} is no time", excerpt(text)))?;
        // Values from before the start, or from initialization, are those at time 0.
        let iteration = if time < Time::ZERO { 0 } else { u64::from(iteration) + 1 };
        let moment = self.moments.entry(time.max(Time::ZERO)).or_default();
        moment.line = line;
        Ok((moment, iteration))
    }

    fn set(&mut self, key: &str, text: &str, context: &mut Context, record: &mut Step) {
        let kind = Kind::of(self.types.get(key).map_or("", String::as_str));
        // The recorder writes a vector as `v2[1, 2]` or `[1, 2]`, and a complex number as `1+2j` or as such a pair.
        let is_complex = self.types.get(key).is_some_and(|kind| ["complex", "c"].contains(&kind.as_str()));
        let bare = text.trim_start_matches(|c: char| c == 'v' || c == 'c' || c.is_ascii_digit());
        let mut parts = match parts::complex(text).filter(|_| kind != Kind::Text || is_complex) {
            Some([real, imag]) => from_text(&format!("[{real:?}, {imag:?}]"), Kind::Other),
            None if bare.starts_with('[') && kind != Kind::Text => from_text(&bare.replace(';', ","), kind),
            None => from_text(text, kind),
        };
        if is_complex || parts::complex(text).is_some() {
            for (element, part) in [("[0]", ".real"), ("[1]", ".imag")] {
                let value = parts.iter().find(|(path, _)| path == element).map(|(_, value)| value.clone());
                parts.extend(value.map(|value| (part.into(), value)));
            }
        }
        let name = dotted(key);
        let (variable, published) = (context.names.get(&name), context.names.get(&format!("{name}.published")));
        record.emit(published, as_fields(&parts, &context.names.names));
        let is_whole = matches!(&parts[..], [(path, _)] if path.is_empty());
        if self.with_parts.contains(&variable) || (!is_whole && self.with_parts.insert(variable)) {
            record.set(variable, None);
        }
        for (path, value) in parts {
            record.set(context.names.get(&format!("{name}{path}")), value);
        }
    }
}

impl Records for Helics {
    fn read(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        let Some((time, moment)) = self.moments.pop_first() else { return Ok(false) };
        input.lines.blamed = (moment.line > 0).then_some(moment.line);
        let context = &mut input.context;
        for (key, (_, value)) in &moment.values {
            self.set(key, value, context, record);
        }
        for [from, to, data] in &moment.messages {
            let mut fields = vec![Field { name: Some(context.names.get("to")), value: Some(Value::from(to.as_str())) }];
            for (path, value) in from_text(data, Kind::Other) {
                fields.push(Field { name: Some(context.names.get(&format!("data{path}"))), value });
            }
            record.emit(context.names.get(&format!("{}.sent", dotted(from))), fields);
        }
        timing.time = Some(Rounded { time, ..Rounded::default() });
        Ok(true)
    }
}
