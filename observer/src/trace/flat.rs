//! CSV with a header, where each column is a variable.

use fedmon_acceptor::{Field, Name, Step, Value};

use super::cells::Row;
use super::error::excerpt;
use super::jsonl::JsonLines;
use super::record::{Input, NameCache, Records, Timing, put};
use super::scalar;

#[derive(Clone, Copy, PartialEq)]
enum Column {
    Time,
    Index,
    Federate,
    Event,
    /// `data`: JSON, or one value.
    Data,
    /// `data.id`.
    Field(Name),
    Variable(Name),
    Unnamed,
}

pub(super) struct Flat {
    row: Row,
    columns: Vec<Column>,
    partial: PartialRecord,
}

/// What the cells of a row have given that cannot go into its record yet.
#[derive(Default)]
struct PartialRecord {
    federate: Option<Name>,
    event: Option<Name>,
    data: Vec<Field>,
}

pub(super) fn no_time_column(header: &str, input: &Input) -> String {
    let (header, column) = (excerpt(header.trim()), input.time_column.as_deref().unwrap_or("time"));
    format!("the header {header} has no `{column}` column; name it with --time-column, or another tool's --format")
}

impl Flat {
    /// `row` is at the header.
    pub(super) fn new(row: Row, input: &mut Input) -> Result<Self, String> {
        let mut titles: Vec<_> = row.cells().collect();
        titles.truncate(titles.iter().rposition(|title| !title.is_empty()).map_or(0, |last| last + 1));
        let Some(time) = input.time_among(titles.iter().copied()) else {
            return Err(no_time_column(input.lines.line(), input));
        };
        let has_events = titles.iter().any(|title| title.eq_ignore_ascii_case("event"));

        let mut columns = Vec::new();
        for &title in &titles {
            let column = match title.to_ascii_lowercase().as_str() {
                _ if title == time => Column::Time,
                "" => Column::Unnamed,
                "index" => Column::Index,
                "federate" => Column::Federate,
                "event" => Column::Event,
                "data" if has_events => Column::Data,
                lower if has_events && lower.starts_with("data.") => {
                    Column::Field(input.names.get(&title["data.".len()..]))
                }
                _ => Column::Variable(input.names.get(title)),
            };
            if column != Column::Unnamed && columns.contains(&column) {
                return Err(format!("the header has two columns called {}", excerpt(title)));
            }
            columns.push(column);
        }
        Ok(Self { row, columns, partial: PartialRecord::default() })
    }

    /// Reads the next row if all of its cells are plain, and gives the length of its line.
    #[inline(always)]
    fn read_plain_row(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Option<usize> {
        let (text, names, marks) = (input.lines.ahead(), &mut input.names, &mut input.marks);
        let mut rest = text.as_bytes();
        for (position, &column) in self.columns.iter().enumerate() {
            let is = |word: &[u8]| rest.starts_with(word) && self.row.ends_at(rest, word.len());
            let whole =
                || Some(scalar::digits(rest)).filter(|&(n, _)| (1..=18).contains(&n) && self.row.ends_at(rest, n));
            let length = match column {
                Column::Variable(name) if is(b"false") => {
                    put(record.place(name), Value::Bool(false));
                    5
                }
                Column::Variable(name) if is(b"true") => {
                    put(record.place(name), Value::Bool(true));
                    4
                }
                _ => match (column, whole()) {
                    (Column::Variable(name), Some((length, whole))) => {
                        put(record.place(name), Value::Int(whole));
                        length
                    }
                    (Column::Time, Some((length, whole))) => {
                        timing.time = Some(whole.into());
                        length
                    }
                    _ => {
                        let cell = &text[text.len() - rest.len()..][..self.row.plain_cell(rest)?];
                        marks.note(&self.row, cell);
                        self.partial.take(column, cell, cell, names, record, timing).ok()?;
                        cell.len()
                    }
                },
            };
            rest = self.row.after_cell(&rest[length..], position + 1 == self.columns.len())?;
        }
        self.partial.finish(names, record, timing).ok()?;
        Some(text.len() - rest.len())
    }
}

impl Records for Flat {
    fn read(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        if let Some(length) = self.read_plain_row(input, record, timing) {
            input.lines.pass(length);
            return Ok(true);
        }
        record.clear();
        (self.partial, *timing) = Default::default();
        if !self.row.advance(&mut input.lines)? {
            return Ok(false);
        }
        self.row.expect_columns(self.columns.len())?;
        for (&column, cell) in self.columns.iter().zip(self.row.cells()) {
            input.marks.note(&self.row, cell);
            self.partial.take(column, cell, &self.row.with_decimal_point(cell), &mut input.names, record, timing)?;
        }
        self.partial.finish(&mut input.names, record, timing).map(|()| true)
    }
}

impl PartialRecord {
    /// `normalized` is the cell with any decimal comma made a point.
    fn take(
        &mut self,
        column: Column,
        cell: &str,
        normalized: &str,
        names: &mut NameCache,
        record: &mut Step,
        timing: &mut Timing,
    ) -> Result<(), String> {
        match column {
            _ if cell.is_empty() => {}
            Column::Time => timing.time = Some(scalar::time(normalized)?),
            Column::Index => timing.index = Some(scalar::index(cell)?),
            Column::Federate => self.federate = Some(names.get(cell)),
            Column::Event => self.event = Some(names.get(cell)),
            Column::Data if cell.starts_with(['{', '[']) => JsonLines::parse_data(cell, names, &mut self.data)?,
            Column::Data => self.data.push(Field { name: None, value: scalar::value(normalized) }),
            Column::Field(name) => self.data.push(Field { name: Some(name), value: scalar::value(normalized) }),
            Column::Variable(name) => *record.place(name) = scalar::value(normalized),
            Column::Unnamed => {}
        }
        Ok(())
    }

    #[inline(always)]
    fn finish(&mut self, names: &mut NameCache, record: &mut Step, timing: &Timing) -> Result<(), String> {
        let federate = self.federate.take();
        if federate.is_some() {
            record.rename_variables(|name| names.within(federate, name));
        }
        match self.event.take() {
            _ if timing.time.is_none() => return Err("this row has no time".into()),
            Some(event) => record.emit(names.within(federate, event), self.data.drain(..)),
            None if !self.data.is_empty() => return Err("this row has data but no event".into()),
            None => {}
        }
        Ok(())
    }
}
