//! CSV with a header, where each column is a variable.

use fedmon_acceptor::{Field, Name, Step};

use super::cells::Row;
use super::error::excerpt;
use super::jsonl::JsonLines;
use super::record::{Input, Records, Timing};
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
    federate: Option<usize>,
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
        let federate = columns.iter().position(|&column| column == Column::Federate);
        Ok(Self { row, columns, federate, data: Vec::new() })
    }
}

impl Records for Flat {
    fn read(&mut self, input: &mut Input, record: &mut Step) -> Result<Option<Timing>, String> {
        if !self.row.advance(&mut input.lines)? {
            return Ok(None);
        }
        let (row, names) = (&self.row, &mut input.names);
        row.expect_columns(self.columns.len())?;
        let federate = self.federate.and_then(|at| row.cells().nth(at)).filter(|cell| !cell.is_empty());
        let federate = federate.map(|cell| names.get(cell));
        let value = |cell| scalar::value(&row.with_decimal_point(cell));

        let (mut timing, mut event) = (Timing::default(), None);
        for (column, cell) in self.columns.iter().zip(row.cells()).filter(|(_, cell)| !cell.is_empty()) {
            match *column {
                Column::Time => timing.time = Some(scalar::time(&row.with_decimal_point(cell))?),
                Column::Index => timing.index = Some(scalar::index(cell)?),
                Column::Event => event = Some(names.get(cell)),
                Column::Data if cell.starts_with(['{', '[']) => JsonLines::parse_data(cell, names, &mut self.data)?,
                Column::Data => self.data.push(Field { name: None, value: value(cell) }),
                Column::Field(name) => self.data.push(Field { name: Some(name), value: value(cell) }),
                Column::Variable(name) => record.set(names.within(federate, name), value(cell)),
                Column::Federate | Column::Unnamed => {}
            }
        }
        match event {
            _ if timing.time.is_none() => return Err("this row has no time".into()),
            Some(event) => record.emit(names.within(federate, event), self.data.drain(..)),
            None if !self.data.is_empty() => return Err("this row has data but no event".into()),
            None => {}
        }
        Ok(Some(timing))
    }
}
