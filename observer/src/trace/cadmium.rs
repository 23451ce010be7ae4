//! The log of Cadmium's CSV logger. It quotes nothing, so a row's data is all
//! that follows its fourth separator, up to the next row.

use std::borrow::Cow;
use std::collections::{BTreeMap, VecDeque};

use fedmon_acceptor::{Field, Name, Step, Value};
use hashbrown::HashSet;

use super::cells::Row;
use super::error::excerpt;
use super::lines::{Lines, MAX_LINE_BYTES};
use super::record::{Input, NameCache, Records, Timing};
use super::{parts, scalar};

const COLUMNS: [&str; 5] = ["time", "model_id", "model_name", "port_name", "data"];

const MAX_IDS_LISTED: usize = 6;

/// C++ streams print so many digits unless they are told otherwise.
const DEFAULT_DIGITS: usize = 6;

/// Sets models' states, with their parts.
#[derive(Default)]
pub(super) struct States {
    with_parts: HashSet<Name>,
}

impl States {
    pub(super) fn set(&mut self, name: Name, value: Option<Value>, names: &mut NameCache, record: &mut Step) {
        let parts = if let Some(Value::Text(text)) = &value { parts::of_state(text) } else { Vec::new() };
        if parts.is_empty() && !self.with_parts.contains(&name) {
            return record.set(name, value);
        }
        self.with_parts.insert(name);
        parts::set(name, value, parts, &mut true, names, record);
    }
}

/// Notices times that the logger may have rounded.
#[derive(Default)]
pub(super) struct Precision {
    first_doubtful: Option<String>,
    has_more_digits: bool,
}

impl Precision {
    pub(super) fn note(&mut self, time: &str) {
        let (mantissa, exponent) = time.split_once(['e', 'E']).unwrap_or((time, ""));
        let digits = mantissa.trim_start_matches(['0', '.', ',', '-']).bytes().filter(u8::is_ascii_digit).count();
        self.has_more_digits |= digits > DEFAULT_DIGITS;
        if (digits == DEFAULT_DIGITS || exponent.starts_with('+')) && !time.contains(':') {
            self.first_doubtful.get_or_insert_with(|| time.into());
        }
    }

    pub(super) fn warning(&self) -> Option<String> {
        let time = excerpt(self.first_doubtful.as_ref().filter(|_| !self.has_more_digits)?);
        Some(format!(
            "its times have at most six digits, as in {time}, so they may be rounded; \
             have the logger's stream print more, with std::setprecision(17)"
        ))
    }
}

#[derive(Default)]
pub(super) struct Cadmium {
    separator: String,
    /// A spreadsheet has saved it, and so it is CSV proper.
    saved: Option<Row>,
    /// The first rows, each with its line. They name every model, so they are read before any is given.
    first_rows: Option<VecDeque<(String, Option<u64>)>>,
    /// The ids of the models of each name.
    ids: BTreeMap<String, Vec<String>>,
    /// The names that stand for several models, and so only with an id. Each says whether that holds from the start.
    shared: BTreeMap<String, bool>,
    states: States,
    precision: Precision,
}

impl Cadmium {
    /// `None` if `header` is not Cadmium's. The logger takes any string as its separator.
    pub(super) fn with_header(header: &str, delimiter: u8) -> Option<Self> {
        let header = without_colours(header);
        let as_logged = || {
            let (padded, _) = header.trim().strip_prefix(COLUMNS[0])?.split_once(COLUMNS[1])?;
            let separator = if padded.trim().is_empty() { padded } else { padded.trim() };
            (!separator.is_empty() && header.split(separator).map(str::trim).eq(COLUMNS))
                .then(|| Self { separator: separator.into(), ..Self::default() })
        };
        let titles = header.split(char::from(delimiter)).map(|title| title.trim().trim_matches('"').to_lowercase());
        let is_saved = titles.filter(|title| !title.is_empty()).eq(COLUMNS);
        as_logged()
            .or_else(|| is_saved.then(|| Self { saved: Some(Row::new(delimiter)), ..Self::without_header(delimiter) }))
    }

    pub(super) fn without_header(delimiter: u8) -> Self {
        Self { separator: char::from(delimiter).into(), ..Self::default() }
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

impl Cadmium {
    /// A Cell-DEVS cell's name, such as `(1,2)`, may have the separator in it.
    fn cells<'a>(&self, row: &'a str) -> Option<[&'a str; 5]> {
        let mut cells = row.splitn(3, &self.separator);
        let (time, id, rest) = (cells.next()?, cells.next()?, cells.next()?);
        let name = rest.split(&self.separator).next()?;
        let closed = rest.find(')').filter(|_| name.contains('(') && !name.contains(')')).unwrap_or(0);
        let (name, rest) = rest.split_at(closed + rest[closed..].find(&self.separator)?);
        let (port, data) = rest[self.separator.len()..].split_once(&self.separator)?;
        Some([time, id, name, port, data].map(str::trim))
    }

    /// Cadmium starts with the state of each model.
    fn read_first_rows(&mut self, lines: &mut Lines) -> Result<(), String> {
        let (mut rows, mut ids) = (VecDeque::new(), HashSet::new());
        while let Some(row) = self.row(lines)? {
            let is_initial = self.cells(&row).is_some_and(|[_, id, model, port, _]| {
                self.note_model(model, id, true);
                port.is_empty() && ids.insert(id.to_owned())
            });
            rows.push_back((row, lines.blamed.take().or(Some(lines.number))));
            if !is_initial {
                break;
            }
        }
        self.first_rows = Some(rows);
        Ok(())
    }

    /// Says whether the model goes by its id.
    fn note_model(&mut self, model: &str, id: &str, is_start: bool) -> bool {
        let Some(ids) = self.ids.get_mut(model) else {
            self.ids.insert(model.into(), vec![id.into()]);
            return false;
        };
        if ids[0] != id && !self.shared.contains_key(model) {
            self.shared.insert(model.into(), is_start);
        }
        if ids.len() < MAX_IDS_LISTED && ids.iter().all(|known| known != id) {
            ids.push(id.into());
        }
        self.shared.get(model).is_some_and(|&from_start| from_start || ids[0] != id)
    }
}

impl Records for Cadmium {
    fn read(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        input.lines.blamed = None;
        if self.first_rows.is_none() {
            self.read_first_rows(&mut input.lines)?;
        }
        let row = match self.first_rows.as_mut().and_then(VecDeque::pop_front) {
            Some((row, line)) => {
                input.lines.blamed = line;
                Some(row)
            }
            None => self.row(&mut input.lines)?,
        };
        let Some(row) = row else { return Ok(false) };
        let Some([time, id, model, port, data]) = self.cells(&row) else {
            return Err(format!("expected {}, found {}", COLUMNS.join(&self.separator), excerpt(&row)));
        };
        let number = |cell: &str| {
            Some(cell.replacen(',', ".", 1)).filter(|number| self.separator == ";" && number.parse::<f64>().is_ok())
        };
        let value = scalar::value(
            number(data).as_deref().filter(|_| self.saved.is_some() || time.contains(',')).unwrap_or(data),
        );
        timing.time = Some(input.context.times.read(number(time).as_deref().unwrap_or(time))?);
        self.precision.note(time);
        let model = if self.note_model(model, id, false) { Cow::from(format!("{model}[{id}]")) } else { model.into() };
        let names = &mut input.context.names;
        if port.is_empty() {
            self.states.set(names.dotted(&model, "state"), value, names, record);
        } else {
            record.emit(names.dotted(&model, port), [Field { name: None, value }]);
        }
        Ok(true)
    }

    fn rounding_warning(&self) -> Option<String> {
        self.precision.warning()
    }

    fn ambiguous_names(&self) -> Vec<(String, String)> {
        let advice = |(model, from_start): (&String, &bool)| {
            let ids = self.ids[model].iter().skip(usize::from(!from_start));
            let names: Vec<_> = ids.map(|id| format!("`{model}[{id}]`")).collect();
            let which = if *from_start { "they go" } else { "all but the first go" };
            (
                model.clone(),
                format!("several models are called `{model}`, so {which} by their ids: {}", names.join(", ")),
            )
        };
        self.shared.iter().map(advice).collect()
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
