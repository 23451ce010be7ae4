//! The formats of traces, and how each is told by its first lines.

use std::fmt;
use std::str::FromStr;

use super::cadmium::Cadmium;
use super::cells::{Row, delimiter_of};
use super::events::Events;
use super::flat::Flat;
use super::jsonl::JsonLines;
use super::monpoly::MonPoly;
use super::record::{Input, Records};
use super::xdevs::Xdevs;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Format {
    JsonLines,
    /// With a header and a `time` column.
    Csv,
    Cadmium,
    /// DejaVu's CSV. It has no header, so it cannot be told by its content.
    Events,
    MonPoly,
    Xdevs,
}

impl Format {
    pub const ALL: &[Self] = &[Self::JsonLines, Self::Csv, Self::Cadmium, Self::Events, Self::MonPoly, Self::Xdevs];

    /// As `--format` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::JsonLines => "jsonl",
            Self::Csv => "csv",
            Self::Cadmium => "cadmium",
            Self::Events => "events",
            Self::MonPoly => "monpoly",
            Self::Xdevs => "xdevs",
        }
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.name())
    }
}

impl FromStr for Format {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        Self::ALL
            .iter()
            .copied()
            .find(|format| format.name() == name)
            .ok_or_else(|| format!("there is no format `{name}`"))
    }
}

/// Reads what comes before the first record.
pub(super) fn open(file: &str, given: Option<Format>, input: &mut Input) -> Result<Box<dyn Records>, String> {
    let mut declared = None;
    let line = loop {
        if !input.lines.advance_to_text()? {
            return Ok(Box::new(JsonLines::default()));
        }
        let line = input.lines.line().trim_start();
        match line.trim_matches('"').strip_prefix("sep=").map(str::as_bytes) {
            Some(&[delimiter, ..]) if delimiter.is_ascii() => declared = Some(delimiter),
            _ if line.starts_with('#') && given != Some(Format::Events) => {}
            _ => break line,
        }
    };
    let delimiter = declared.unwrap_or_else(|| delimiter_of(line));
    if let (None | Some(Format::Cadmium), Some(cadmium)) = (given, Cadmium::with_header(line)) {
        return Ok(Box::new(cadmium));
    }
    let by_content = match line.as_bytes()[0] {
        b'{' | b'[' => Format::JsonLines,
        b'@' | b'>' => Format::MonPoly,
        _ => Format::Csv,
    };
    input.lines.put_back();

    Ok(match given.unwrap_or(by_content) {
        Format::JsonLines => Box::new(JsonLines::default()),
        Format::MonPoly => Box::new(MonPoly::default()),
        Format::Cadmium => Box::new(Cadmium::without_header(delimiter)),
        Format::Events => Box::new(Events::new(file, delimiter)),
        Format::Csv | Format::Xdevs => {
            let mut header = Row::new(delimiter);
            header.advance(&mut input.lines)?;
            if given.map_or(Xdevs::is_header(&header), |given| given == Format::Xdevs) {
                Box::new(Xdevs::new(header, file, input)?)
            } else {
                Box::new(Flat::new(header, input)?)
            }
        }
    })
}
