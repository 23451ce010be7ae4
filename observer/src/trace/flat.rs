//! CSV with a header, where each column is a variable.

use std::borrow::Cow;

use fedmon_acceptor::{Field, Name, Step};

use super::cells::Row;
use super::error::excerpt;
use super::jsonl::JsonLines;
use super::record::{Input, NameCache, Records, Timing};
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
    ends: Vec<usize>,
    header: Header,
}

struct Header {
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
        Ok(Self { row, ends: Vec::new(), header: Header { columns, federate, data: Vec::new() } })
    }
}

impl Records for Flat {
    fn read(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        let text = input.lines.ahead();
        if let Some(length) = self.row.skim(text, &mut self.ends)
            && self.ends.len() == self.header.columns.len()
            && length > self.ends.len() + 1
        {
            let mut start = 0;
            let cells = self.ends.iter().map(move |&end| &text[std::mem::replace(&mut start, end + 1)..end]);
            let filled = self.header.fill(cells, Cow::Borrowed, &mut input.names, record, timing);
            input.lines.pass(length);
            return filled.map(|()| true);
        }
        if !self.row.advance(&mut input.lines)? {
            return Ok(false);
        }
        self.row.expect_columns(self.header.columns.len())?;
        self.header.fill(
            self.row.cells(),
            |cell| self.row.with_decimal_point(cell),
            &mut input.names,
            record,
            timing,
        )?;
        Ok(true)
    }
}

impl Header {
    #[inline(always)]
    fn fill<'a>(
        &mut self,
        cells: impl Iterator<Item = &'a str> + Clone,
        with_point: impl Fn(&'a str) -> Cow<'a, str>,
        names: &mut NameCache,
        record: &mut Step,
        timing: &mut Timing,
    ) -> Result<(), String> {
        let federate = self.federate.and_then(|at| cells.clone().enumerate().find(|(own, _)| *own == at));
        let federate = federate.filter(|(_, cell)| !cell.is_empty()).map(|(_, cell)| names.get(cell));
        let value = |cell| scalar::value(&with_point(cell));

        let mut event = None;
        for (column, cell) in self.columns.iter().zip(cells).filter(|(_, cell)| !cell.is_empty()) {
            match *column {
                Column::Time => timing.time = Some(scalar::time(&with_point(cell))?),
                Column::Index => timing.index = Some(scalar::index(cell)?),
                Column::Event => event = Some(names.get(cell)),
                Column::Data if cell.starts_with(['{', '[']) => JsonLines::parse_data(cell, names, &mut self.data)?,
                Column::Data => self.data.push(Field { name: None, value: value(cell) }),
                Column::Field(name) => self.data.push(Field { name: Some(name), value: value(cell) }),
                Column::Variable(name) => match (record.place(names.within(federate, name)), cell) {
                    (place, "true") => *place = Some(true.into()),
                    (place, "false") => *place = Some(false.into()),
                    (place, _) => *place = value(cell),
                },
                Column::Federate | Column::Unnamed => {}
            }
        }
        match event {
            _ if timing.time.is_none() => return Err("this row has no time".into()),
            Some(event) => record.emit(names.within(federate, event), self.data.drain(..)),
            None if !self.data.is_empty() => return Err("this row has data but no event".into()),
            None => {}
        }
        Ok(())
    }
}
