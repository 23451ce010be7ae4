//! The log of Cadmium's CSV logger. It quotes nothing, so a row's data is all
//! that follows its fourth separator.

use std::borrow::Cow;

use fedmon_acceptor::{Field, Step};

use super::error::excerpt;
use super::record::{Input, Records, Timing};
use super::scalar;

const COLUMNS: [&str; 5] = ["time", "model_id", "model_name", "port_name", "data"];

pub(super) struct Cadmium {
    separator: String,
}

impl Cadmium {
    /// `None` if `header` is not Cadmium's. The logger takes any string as its separator.
    pub(super) fn with_header(header: &str) -> Option<Self> {
        let header = without_colours(header);
        let (padded, _) = header.trim().strip_prefix(COLUMNS[0])?.split_once(COLUMNS[1])?;
        let separator = if padded.trim().is_empty() { padded } else { padded.trim() };
        let titles = header.split(separator).map(str::trim).filter(|title| !title.is_empty());
        (!separator.is_empty() && titles.eq(COLUMNS)).then(|| Self { separator: separator.into() })
    }

    pub(super) fn without_header(delimiter: u8) -> Self {
        Self { separator: char::from(delimiter).into() }
    }
}

impl Records for Cadmium {
    fn read(&mut self, input: &mut Input, record: &mut Step) -> Result<Option<Timing>, String> {
        while input.lines.advance_to_text()? {
            let line = without_colours(input.lines.line());
            let cells: Vec<_> = line.splitn(COLUMNS.len(), &self.separator).map(str::trim).collect();
            if line.split(&self.separator).all(|cell| cell.trim().is_empty()) {
                continue;
            }
            let [time, _, model, port, data] = cells[..] else {
                return Err(format!("expected {}, found {}", COLUMNS.join(&self.separator), excerpt(&line)));
            };
            if port.is_empty() {
                record.set(input.names.dotted(model, "state"), scalar::value(data));
            } else {
                record.emit(input.names.dotted(model, port), [Field { name: None, value: scalar::value(data) }]);
            }
            return Ok(Some(Timing { time: Some(scalar::time(time)?), index: None }));
        }
        Ok(None)
    }
}

/// A log that was written to a terminal has `ESC [ … m` around its rows.
fn without_colours(line: &str) -> Cow<'_, str> {
    let Some((start, rest)) = line.split_once("\x1b[") else {
        return line.into();
    };
    let after_code = |part: &str| {
        part.trim_start_matches(|c: char| c.is_ascii_digit() || c == ';').strip_prefix('m').map(String::from)
    };
    let parts = rest.split("\x1b[").map(|part| after_code(part).unwrap_or_else(|| format!("\x1b[{part}")));
    parts.fold(start.to_owned(), |line, part| line + &part).into()
}
