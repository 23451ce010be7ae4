//! The formats of traces, and how each is told by its first lines.

use std::fmt;
use std::str::FromStr;

use super::cadmium::Cadmium;
use super::cells::{Row, delimiter_of};
use super::events::Events;
use super::flat::{Flat, no_time_column};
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

/// Lines that may stand above a header.
const MAX_TITLE_LINES: u64 = 30;

/// Reads what comes before the first record.
pub(super) fn open(file: &str, given: Option<Format>, input: &mut Input) -> Result<Box<dyn Records>, String> {
    let (mut declared, mut title) = (None, None::<(u64, String)>);
    let (by_content, delimiter) = loop {
        let more = input.lines.advance_to_text()?;
        if let Some((number, title)) =
            title.take_if(|(number, _)| !more || input.lines.number > *number + MAX_TITLE_LINES)
        {
            input.lines.number = number;
            return Err(no_time_column(&title, input));
        }
        if !more {
            return Ok(Box::new(JsonLines::default()));
        }
        let line = input.lines.line().trim_start();
        match line.trim_matches('"').strip_prefix("sep=").map(str::as_bytes) {
            Some(&[delimiter, ..]) if delimiter.is_ascii() => {
                declared = Some(delimiter);
                continue;
            }
            _ if (line.starts_with('#') || line.starts_with("//")) && given != Some(Format::Events) => continue,
            _ => {}
        }
        // Without a header, the other delimiters may be data.
        let delimiter = declared.unwrap_or_else(|| {
            if given == Some(Format::Events) && line.contains(',') { b',' } else { delimiter_of(line) }
        });
        if let (None | Some(Format::Cadmium), Some(cadmium)) = (given, Cadmium::with_header(line, delimiter)) {
            return Ok(Box::new(cadmium));
        }
        let titles = || line.split(char::from(delimiter)).map(|title| title.trim().trim_matches('"').trim());
        let is_header = input.time_among(titles()).is_some() || titles().any(|title| title == "sim_time");
        match line.as_bytes()[0] {
            b'{' | b'[' if title.is_none() && given != Some(Format::Csv) => break (Format::JsonLines, delimiter),
            b'@' | b'>' if title.is_none() && given != Some(Format::Csv) => break (Format::MonPoly, delimiter),
            _ if is_header || given.is_some_and(|given| ![Format::Csv, Format::Xdevs].contains(&given)) => {
                break (Format::Csv, delimiter);
            }
            _ => drop(title.get_or_insert_with(|| (input.lines.number, line.to_owned()))),
        }
    };
    input.lines.put_back();

    Ok(match given.unwrap_or(by_content) {
        Format::JsonLines => Box::new(JsonLines::new(input.lines.line().trim_start())),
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
