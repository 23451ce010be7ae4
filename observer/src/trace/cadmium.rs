//! The log of Cadmium's CSV logger. It quotes nothing, so a row's data is all
//! that follows its fourth separator, up to the next row.

use std::borrow::Cow;

use fedmon_acceptor::{Field, Step};

use super::cells::Row;
use super::error::excerpt;
use super::lines::{Lines, MAX_LINE_BYTES};
use super::record::{Input, Records, Timing};
use super::scalar;

const COLUMNS: [&str; 5] = ["time", "model_id", "model_name", "port_name", "data"];

pub(super) struct Cadmium {
    separator: String,
    /// A spreadsheet has saved it, and so it is CSV proper.
    saved: Option<Row>,
}

impl Cadmium {
    /// `None` if `header` is not Cadmium's. The logger takes any string as its separator.
    pub(super) fn with_header(header: &str, delimiter: u8) -> Option<Self> {
        let header = without_colours(header);
        let as_logged = || {
            let (padded, _) = header.trim().strip_prefix(COLUMNS[0])?.split_once(COLUMNS[1])?;
            let separator = if padded.trim().is_empty() { padded } else { padded.trim() };
            (!separator.is_empty() && header.split(separator).map(str::trim).eq(COLUMNS))
                .then(|| Self { separator: separator.into(), saved: None })
        };
        let titles = header.split(char::from(delimiter)).map(|title| title.trim().trim_matches('"').to_lowercase());
        let is_saved = titles.filter(|title| !title.is_empty()).eq(COLUMNS);
        as_logged()
            .or_else(|| is_saved.then(|| Self { saved: Some(Row::new(delimiter)), ..Self::without_header(delimiter) }))
    }

    pub(super) fn without_header(delimiter: u8) -> Self {
        Self { separator: char::from(delimiter).into(), saved: None }
    }

    /// The text of the next row, without quotes.
    fn row(&mut self, lines: &mut Lines) -> Result<Option<String>, String> {
        if let Some(row) = &mut self.saved {
            let more = row.advance(lines)?;
            let mut cells: Vec<_> = row.cells().collect();
            while cells.len() > COLUMNS.len() && cells.pop_if(|cell| cell.is_empty()).is_some() {}
            return Ok(more.then(|| cells.join(&self.separator)));
        }
        let (mut row, mut line_number) = (String::new(), 0);
        while lines.advance_to_text()? {
            let line = without_colours(lines.line());
            if line.split(&self.separator).all(|cell| cell.trim().is_empty()) {
                continue;
            }
            if !row.is_empty() && self.starts_row(&line) {
                lines.put_back();
                break;
            }
            line_number = if row.is_empty() { lines.number } else { line_number };
            row.extend([if row.is_empty() { "" } else { "\n" }, &line]);
            if row.len() > MAX_LINE_BYTES || !self.is_whole(&row) {
                break;
            }
        }
        lines.blamed = Some(line_number).filter(|_| !row.is_empty());
        Ok(Some(row).filter(|row| !row.is_empty()))
    }

    /// A line starts a row if it has a time or an id in its place. So a damaged row is an error, and not more data.
    fn starts_row(&self, line: &str) -> bool {
        let cells: Vec<_> = line.splitn(COLUMNS.len(), &self.separator).map(str::trim).collect();
        let has_time = scalar::time(&cells[0].replace(',', ".")).is_ok();
        match cells.get(1).map(|id| id.parse::<u64>().is_ok()) {
            Some(has_id) => (has_time && has_id) || (cells.len() == COLUMNS.len() && (has_time || has_id)),
            None => false,
        }
    }

    fn is_whole(&self, row: &str) -> bool {
        row.splitn(COLUMNS.len(), &self.separator).count() == COLUMNS.len()
    }
}

impl Records for Cadmium {
    fn read(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        input.lines.blamed = None;
        let Some(row) = self.row(&mut input.lines)? else { return Ok(false) };
        let cells: Vec<_> = row.splitn(COLUMNS.len(), &self.separator).map(str::trim).collect();
        let [time, _, model, port, data] = cells[..] else {
            return Err(format!("expected {}, found {}", COLUMNS.join(&self.separator), excerpt(&row)));
        };
        let number = |cell: &str| {
            Some(cell.replacen(',', ".", 1)).filter(|number| self.separator == ";" && number.parse::<f64>().is_ok())
        };
        let value = scalar::value(
            number(data).as_deref().filter(|_| self.saved.is_some() || time.contains(',')).unwrap_or(data),
        );
        if port.is_empty() {
            record.set(input.names.dotted(model, "state"), value);
        } else {
            record.emit(input.names.dotted(model, port), [Field { name: None, value }]);
        }
        timing.time = Some(scalar::time(number(time).as_deref().unwrap_or(time))?);
        Ok(true)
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
