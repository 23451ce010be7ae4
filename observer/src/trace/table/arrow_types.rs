//! The columns of a Parquet file that are plain integers to it, and times to the library that wrote it.

use base64::Engine;
use hashbrown::HashMap;
use parquet::file::metadata::KeyValue;

const SECOND: i128 = 1_000_000_000;
/// In the union `Type` of Arrow's Schema.fbs.
const STRUCT: u8 = 13;
const DURATION: u8 = 18;
/// A damaged schema could name the same fields again and again.
const MAX_FIELDS: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Count {
    /// Each with the nanoseconds in its unit.
    Duration(i128),
    Date(i128),
    /// Of months, say, which are not all alike.
    Irregular,
}

/// By title, or by a dotted path with no subscripts. What cannot be read is left out.
pub(super) fn counts(metadata: &[KeyValue]) -> HashMap<String, Count> {
    let value = |key| metadata.iter().find(|own| own.key == key)?.value.as_deref();
    let schema = value("ARROW:schema").and_then(|text| base64::prelude::BASE64_STANDARD.decode(text).ok());
    let mut counts = schema.and_then(|bytes| durations(&bytes)).unwrap_or_default();
    let pandas: serde_json::Value =
        value("pandas").and_then(|text| serde_json::from_str(text).ok()).unwrap_or_default();
    for column in pandas["columns"].as_array().into_iter().flatten() {
        if let (Some(title), Some(dtype)) = (column["field_name"].as_str(), column["numpy_type"].as_str())
            && let Some(frequency) = dtype.strip_prefix("period[")
        {
            counts.insert(title.into(), period(frequency.trim_end_matches(']')));
        }
    }
    counts
}

/// A period of pandas is stored as a count of its frequency's unit since 1970, whatever multiple of that it spans.
fn period(frequency: &str) -> Count {
    Count::Date(match frequency.trim_start_matches(|c: char| c.is_ascii_digit()) {
        "D" => 86_400 * SECOND,
        "h" | "H" => 3_600 * SECOND,
        "min" | "T" => 60 * SECOND,
        "s" | "S" => SECOND,
        "ms" | "L" => 1_000_000,
        "us" | "U" => 1_000,
        "ns" | "N" => 1,
        _ => return Count::Irregular,
    })
}

/// `message` is a schema in Arrow's IPC format. Its crate would add a minute to the build.
fn durations(message: &[u8]) -> Option<HashMap<String, Count>> {
    let buffer = FlatBuffer(message.get(if message.starts_with(&[0xff; 4]) { 8 } else { 4 }..)?);
    let schema = buffer.follow(buffer.field(buffer.follow(0)?, 2)?)?;
    let (mut found, mut budget) = (HashMap::new(), MAX_FIELDS);
    // Each a vector of fields, their owner's path, and whether they have names of their own.
    let mut unvisited = vec![(buffer.follow(buffer.field(schema, 1)?)?, String::new(), true)];
    while let Some((fields, owner, are_named)) = unvisited.pop() {
        for number in 0..buffer.number::<4>(fields)? {
            let field = buffer.follow(fields + 4 + 4 * number)?;
            let (name, kind) = (buffer.follow(buffer.field(field, 0)?)?, *buffer.0.get(buffer.field(field, 2)?)?);
            let name = str::from_utf8(buffer.0.get(name + 4..)?.get(..buffer.number::<4>(name)?)?).ok()?;
            let path = match (are_named, owner.is_empty()) {
                (true, true) => name.into(),
                (true, false) => format!("{owner}.{name}"),
                (false, _) => owner.clone(),
            };
            budget = budget.checked_sub(1 + path.len() / 64)?;
            if kind == DURATION {
                let duration = buffer.follow(buffer.field(field, 3)?)?;
                let unit = buffer.field(duration, 0).map_or(Some(1), |at| buffer.number::<2>(at))?;
                found.insert(path, Count::Duration(*[SECOND, 1_000_000, 1_000, 1].get(unit)?));
            } else if let Some(children) = buffer.field(field, 5) {
                unvisited.push((buffer.follow(children)?, path, kind == STRUCT));
            }
        }
    }
    Some(found)
}

/// All places are offsets into it.
struct FlatBuffer<'a>(&'a [u8]);

impl FlatBuffer<'_> {
    fn number<const BYTES: usize>(&self, at: usize) -> Option<usize> {
        let bytes: &[u8; BYTES] = self.0.get(at..)?.first_chunk()?;
        Some(bytes.iter().rfold(0, |number, &byte| number << 8 | usize::from(byte)))
    }

    fn follow(&self, at: usize) -> Option<usize> {
        at.checked_add(self.number::<4>(at)?)
    }

    /// `None` if the table leaves it out.
    fn field(&self, table: usize, number: usize) -> Option<usize> {
        let offsets = table.checked_add_signed(-(self.number::<4>(table)? as u32 as i32 as isize))?;
        let (size, entry) = (self.number::<2>(offsets)?, 4 + 2 * number);
        let offset = self.number::<2>(offsets + entry).filter(|&offset| entry < size && offset > 0)?;
        Some(table + offset)
    }
}
