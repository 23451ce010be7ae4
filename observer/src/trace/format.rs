//! The formats of traces, and how each is told by its start.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::str::FromStr;

use super::cadmium::Cadmium;
use super::cadmium_text::{self, CadmiumText};
use super::cells::{Row, delimiter_of};
use super::decoding::{peek, text, unpacked};
use super::events::Events;
use super::helics::{self, Helics};
use super::jsonl::JsonLines;
use super::lines::Lines;
use super::mcap::{self, Mcap};
use super::modelica::{self, Modelica};
use super::monpoly::MonPoly;
use super::pattern::Patterns;
use super::record::{Input, Records};
use super::table::csv::Csv;
use super::table::header::{self, Header};
use super::table::numbers::Numbers;
use super::table::parquet::Parquet;
use super::table::typed::TypedRows;
use super::xdevs::Xdevs;
use super::{foreign, journal};
use crate::dis::capture::{Capture, NamedInput, is_capture};

/// The formats of text. The binary ones are always told by their content.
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
    /// The files of HELICS's recorder and player.
    Helics,
}

impl Format {
    pub const ALL: &[Self] =
        &[Self::JsonLines, Self::Csv, Self::Cadmium, Self::Events, Self::MonPoly, Self::Xdevs, Self::Helics];

    /// As `--format` spells it.
    pub fn name(self) -> &'static str {
        match self {
            Self::JsonLines => "jsonl",
            Self::Csv => "csv",
            Self::Cadmium => "cadmium",
            Self::Events => "events",
            Self::MonPoly => "monpoly",
            Self::Xdevs => "xdevs",
            Self::Helics => "helics",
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
const MAX_TITLE_LINES: usize = 30;
/// Of a JSON document, to tell whether it is HELICS's.
const MAX_JSON_LINES: usize = 10_000;
/// Enough to tell every binary format.
const SIGNATURE_BYTES: usize = 32;

type Opened = Result<Box<dyn Records>, String>;

fn named(format: &'static str, records: impl Records + 'static, input: &mut Input) -> Opened {
    input.context.about.format = format;
    Ok(Box::new(records))
}

/// Reads what comes before the first record. `on_disk` is the same as `bytes`, if that is a plain file.
pub(super) fn open(file: &str, bytes: Box<dyn Read + Send>, on_disk: Option<File>, input: &mut Input) -> Opened {
    let unreadable = |cause| format!("cannot read: {cause}");
    let (is_packed, bytes) = unpacked(bytes).map_err(unreadable)?;
    let (start, bytes) = peek(bytes, SIGNATURE_BYTES).map_err(unreadable)?;
    let context = &mut input.context;
    if start.starts_with(&crate::journal::MAGIC[..2]) && context.options.encoding.is_none() {
        context.about.format = "a journal";
        return journal::open(bytes, &context.names.names);
    }
    if is_capture(&start) {
        return open_captures(vec![(file.into(), bytes)], input);
    }
    if start.starts_with(mcap::MAGIC) {
        return named("MCAP", Mcap::new(bytes, context), input);
    }
    if start.starts_with(b"PAR1") && start.get(4).is_some_and(u8::is_ascii_control) && !b"\t\r\n".contains(&start[4]) {
        let table = Parquet::open(bytes, on_disk.filter(|_| !is_packed))?;
        return Ok(Box::new(TypedRows::new(Box::new(table), context)?));
    }
    if modelica::is_result(&start) {
        return named("a Modelica result", Modelica::open(bytes, context)?, input);
    }
    input.lines = Lines::new(text(&start, bytes, context.options.encoding.as_deref()).map_err(unreadable)?);
    if !input.context.options.patterns.is_empty() {
        return named("lines of text", Patterns::new(&mut input.context)?, input);
    }
    open_text(file, input).map_err(|cause| foreign::refusal(&start).map_or(cause, Into::into))
}

pub(super) fn open_captures(captures: Vec<NamedInput>, input: &mut Input) -> Opened {
    named("a capture of DIS", Capture::new(captures, &input.context), input)
}

/// The unpacked bytes, if they are those of a packet capture.
pub(super) fn as_capture(bytes: Box<dyn Read + Send>) -> Option<Box<dyn Read + Send>> {
    let (start, bytes) = peek(unpacked(bytes).ok()?.1, SIGNATURE_BYTES).ok()?;
    is_capture(&start).then_some(bytes)
}

fn open_text(file: &str, input: &mut Input) -> Opened {
    let given = input.context.options.format;
    if given == Some(Format::Helics) {
        return named("a HELICS file", Helics::open(input)?, input);
    }
    let is_table = given.is_none_or(|given| [Format::Csv, Format::Xdevs].contains(&given));
    let (mut declared, mut comments, mut titles, mut first_title) = (None, Vec::new(), Vec::new(), 0);
    loop {
        if !input.lines.advance_to_text()? || titles.len() > MAX_TITLE_LINES {
            if titles.is_empty() {
                return named("JSON Lines", JsonLines::default(), input);
            }
            input.lines.number = first_title;
            return Err(header::refusal(&titles, &input.context));
        }
        let whole = input.lines.line().to_owned();
        let line = whole.trim_start();
        if let Some(&[delimiter, ..]) = line.trim_matches('"').strip_prefix("sep=").map(str::as_bytes)
            && delimiter.is_ascii()
        {
            declared = Some(delimiter);
            continue;
        }
        if let Some(comment) =
            line.strip_prefix('#').or(line.strip_prefix("//")).filter(|_| given != Some(Format::Events))
        {
            comments.truncate(MAX_TITLE_LINES);
            comments.insert(0, comment.trim_start_matches('#').trim().to_owned());
            continue;
        }
        // Without a header, the other delimiters may be data.
        let delimiter = declared.unwrap_or_else(|| {
            if given == Some(Format::Events) && line.contains(',') { b',' } else { delimiter_of(line) }
        });
        input.context.numbers = Numbers::new(input.context.options.decimal_mark, delimiter);
        if given.is_none_or(|given| given == Format::Cadmium) {
            if let Some(cadmium) = Cadmium::with_header(line, delimiter) {
                return named("a Cadmium log", cadmium, input);
            }
            let is_time = |line: &String| cadmium_text::time(line).is_some();
            if (cadmium_text::is_entry(line) || given.is_some()) && !titles.is_empty() && titles.iter().all(is_time) {
                titles.push(whole);
                input.lines.unread(&titles);
                return named("a Cadmium 1 log", CadmiumText::default(), input);
            }
            if given.is_some() && is_time(&whole) {
                titles.push(whole);
                continue;
            }
        }
        if titles.is_empty() {
            let is_helics = given.is_none()
                && match line.starts_with('{') {
                    true => {
                        let may_be_config = !line.ends_with('}') && input.context.options.time_column.is_none();
                        helics::is_json(&start_of_json(input)?, may_be_config)
                    }
                    false => comments.iter().any(|comment| helics::is_heading(comment)) || helics::is_row(line),
                };
            let by_content = match line.as_bytes()[0] {
                _ if is_helics => Some(Format::Helics),
                b'{' => Some(Format::JsonLines),
                b'[' if line[1..].trim_start().chars().next().is_none_or(|next| "{]".contains(next)) => {
                    Some(Format::JsonLines)
                }
                b'@' | b'>' => Some(Format::MonPoly),
                _ => None,
            };
            if let Some(format) = given.or(by_content).filter(|format| ![Format::Csv, Format::Xdevs].contains(format)) {
                input.lines.put_back();
                return match format {
                    Format::Helics => named("a HELICS file", Helics::open(input)?, input),
                    Format::MonPoly => named("a MonPoly log", MonPoly::default(), input),
                    Format::Cadmium => named("a Cadmium log", Cadmium::without_header(delimiter), input),
                    Format::Events => named("a DejaVu log", Events::new(file, delimiter), input),
                    _ => named("JSON Lines", JsonLines::new(line), input),
                };
            }
        }
        let cells = || line.split(char::from(delimiter)).map(|title| title.trim().trim_matches('"').trim());
        let is_plain_header = input.context.time_among(cells()).is_some() || cells().any(|title| title == "sim_time");
        if is_table && (is_plain_header || input.context.options.untimed) {
            return open_table(file, delimiter, input);
        }
        let number = input.lines.number;
        let commented = comments.iter().find_map(|comment| Header::above(comment, line, declared, &input.context));
        if let Some(header) = commented.filter(|_| titles.is_empty()) {
            input.lines.put_back();
            return csv(header, input);
        }
        let has_next = input.lines.advance_to_text()?;
        let next = if has_next { input.lines.line() } else { "" };
        let header = Header::above(line.strip_prefix("% ").unwrap_or(line), next, declared, &input.context);
        if has_next {
            input.lines.put_back();
        }
        if let Some(header) = header {
            return csv(header, input);
        }
        first_title = if titles.is_empty() { number } else { first_title };
        titles.push(whole);
    }
}

/// The start of the document on the current line, without its spaces.
fn start_of_json(input: &mut Input) -> Result<String, String> {
    let depth = |line: &str| line.matches('{').count() as isize - line.matches('}').count() as isize;
    let mut lines = vec![input.lines.line().to_owned()];
    let (mut open, mut has_read_on) = (depth(&lines[0]), false);
    while lines.len() < MAX_JSON_LINES && open > 0 && lines[0].trim_end().ends_with(['{', '[', ',']) {
        has_read_on = true;
        if !input.lines.advance()? {
            break;
        }
        open += depth(input.lines.line());
        lines.push(input.lines.line().into());
    }
    let start = lines.iter().flat_map(|line| line.chars()).filter(|c| !c.is_whitespace()).take(1 << 20).collect();
    if has_read_on {
        input.lines.unread(&lines);
        input.lines.advance()?;
    }
    Ok(start)
}

/// The current line is the header.
fn open_table(file: &str, delimiter: u8, input: &mut Input) -> Opened {
    input.lines.put_back();
    let has_one_cell = !input.lines.line().contains(char::from(delimiter));
    let delimiter = if input.context.options.untimed && has_one_cell { b' ' } else { delimiter };
    let mut row = Row::new(delimiter);
    row.advance(&mut input.lines)?;
    if input.context.options.format.map_or(Xdevs::is_header(&row), |given| given == Format::Xdevs) {
        return named("an xdevs log", Xdevs::new(row, file, input)?, input);
    }
    let header = Header::of_titles(row.cells().map(String::from).collect(), delimiter, &input.context);
    if header.time.is_none() && !input.context.options.untimed {
        return Err(header::refusal(&[input.lines.line().into()], &input.context));
    }
    csv(header, input)
}

fn csv(header: Header, input: &mut Input) -> Opened {
    input.context.numbers = Numbers::new(input.context.options.decimal_mark, header.delimiter);
    let format = if header.delimiter == b' ' { "a table parted by spaces" } else { "CSV" };
    named(format, Csv::new(header, input)?, input)
}
