//! Tables whose cells have types, such as Parquet files and data frames.

use fedmon_acceptor::{Step, Time, Value};

use super::columns::{Column, Columns, Role};
use crate::trace::error::excerpt;
use crate::trace::plain::PlainRecords;
use crate::trace::record::{Context, Input, Records, Timing, put};
use crate::trace::scalar::{self, Rounded};

/// Rows for [`Reader::of_table`](crate::trace::Reader::of_table). The titles mean what they do in CSV.
pub trait Table: Send {
    /// Such as `Parquet`.
    fn format(&self) -> &'static str;

    /// Each column's title, and whether it holds dates.
    fn columns(&self) -> Vec<(String, bool)>;

    /// From the next row on, only the columns that are true here are needed.
    fn select(&mut self, _needed: &[bool]) -> Result<(), String> {
        Ok(())
    }

    /// Gives `row` the cells of the next row, but for the empty ones. False at the end.
    fn next_row(&mut self, row: &mut TableRow<'_>) -> Result<bool, String>;

    /// A table that can [put a row back](Self::put_back), and stays at a row that fails, is read faster.
    fn can_put_back(&self) -> bool {
        false
    }

    /// Makes the row that was just given the next one again.
    fn put_back(&mut self) {}
}

/// Takes the cells of one row.
pub struct TableRow<'a> {
    columns: &'a mut Columns,
    context: &'a mut Context,
    record: &'a mut Step,
    timing: &'a mut Timing,
    /// If the time is a part of a column: its path there. It then counts as one more column, after the others.
    time_path: &'a str,
}

impl TableRow<'_> {
    /// `path` is that of a part of the cell, such as `.x` or `[0]`, or is empty. `None` unsets, as NaN does.
    #[inline(always)]
    pub fn value(&mut self, column: usize, path: &str, value: Option<Value>) -> Result<(), String> {
        let own = &self.columns.all[column];
        // The commonest cells are written in place.
        match (own.role, value) {
            (_, value) if !own.is_plain || !path.is_empty() => return self.any_value(column, path, value),
            (Role::Variable(name), Some(Value::Bool(truth))) => put(self.record.place(name), Value::Bool(truth)),
            (Role::Variable(name), Some(Value::Int(whole))) => put(self.record.place(name), Value::Int(whole)),
            (Role::Variable(name), Some(Value::Float(float))) if !float.is_nan() => {
                put(self.record.place(name), Value::Float(float));
            }
            (Role::Time, Some(Value::Int(whole))) => self.timing.time = Some(whole.into()),
            (_, value) => return self.any_value(column, path, value),
        }
        Ok(())
    }

    fn any_value(&mut self, column: usize, path: &str, value: Option<Value>) -> Result<(), String> {
        let value = value.filter(|value| !matches!(value, Value::Float(float) if float.is_nan()));
        let (column, path) = self.place(column, path);
        let text = |value: Value| if let Value::Text(text) = value { text.into() } else { value.to_string() };
        self.columns.note_day(column, self.context, || value.clone().map(text));
        self.columns.take_value((column, path), value, self.context, self.record, self.timing)
    }

    #[inline]
    fn place<'p>(&self, column: usize, path: &'p str) -> (usize, &'p str) {
        let is_time = self.columns.around_time == Some(column) && path == self.time_path;
        if is_time { (self.columns.all.len() - 1, "") } else { (column, path) }
    }

    /// A time of day. As the run's time it may have its day in another column, or pass midnight.
    pub fn clock(&mut self, column: usize, path: &str, nanos: i128) -> Result<(), String> {
        if self.columns.all[self.place(column, path).0].role != Role::Time {
            return self.nanoseconds(column, path, nanos);
        }
        let (seconds, nanos) = (nanos / 1_000_000_000, nanos % 1_000_000_000);
        let text = format!("{:02}:{:02}:{:02}.{nanos:09}", seconds / 3_600, seconds / 60 % 60, seconds % 60);
        self.value(column, path, Some(text.as_str().into()))
    }

    /// It is widened through its shortest text, so that 0.1 stays 0.1.
    pub fn single(&mut self, column: usize, path: &str, value: f32) -> Result<(), String> {
        self.value(column, path, Some(scalar::widened(value).into()))
    }

    /// It keeps every digit, if it has at most nine places.
    pub fn decimal(&mut self, column: usize, path: &str, digits: &str) -> Result<(), String> {
        self.value(column, path, scalar::exact_number(digits))
    }

    /// A date since 1970, or a duration.
    pub fn nanoseconds(&mut self, column: usize, path: &str, nanos: i128) -> Result<(), String> {
        let time = Time::from_nanos(nanos).ok_or("a date is out of range")?;
        if self.columns.all[self.place(column, path).0].role != Role::Time {
            self.value(column, path, Some(time.into()))?;
            let date = || Some(jiff::tz::Offset::UTC.to_datetime(jiff::Timestamp::from_nanosecond(nanos).ok()?).date());
            self.columns.note_day(column, self.context, || date().map(|date| date.to_string()));
            return Ok(());
        }
        self.timing.time = Some(Rounded { time, remainder: 0, is_date: true });
        Ok(())
    }
}

pub(crate) struct TypedRows {
    table: Box<dyn Table>,
    columns: Columns,
    time_path: String,
    rows: u64,
}

impl TypedRows {
    pub(crate) fn new(table: Box<dyn Table>, context: &mut Context) -> Result<Self, String> {
        let (mut titles, mut are_dates): (Vec<_>, Vec<_>) = table.columns().into_iter().unzip();
        let (mut around_time, mut time_path) = (None, String::new());
        if let Some(wanted) = context.options.time_column.as_ref().filter(|wanted| !titles.contains(wanted)) {
            around_time = titles.iter().position(|title| wanted.starts_with(&format!("{title}.")));
            if let Some(position) = around_time {
                time_path = wanted[titles[position].len()..].into();
                titles.push(wanted.clone());
                are_dates.push(false);
            }
        }
        let mut dates = (0..titles.len()).filter(|&position| are_dates[position]);
        let only_date = dates.next().filter(|_| dates.next().is_none() && context.options.time_column.is_none());
        let time = context.time_position(&titles).or(only_date).filter(|_| !context.options.untimed);
        if time.is_none() && !context.options.untimed {
            let (wanted, all) = (context.options.time_column.as_deref().unwrap_or("time"), excerpt(&titles.join(", ")));
            return Err(format!(
                "the columns {all} have no `{wanted}`; name it with --time-column, or give --untimed if there is none"
            ));
        }
        context.about.format = table.format();
        let mut columns = Columns::new(&titles.iter().map(String::as_str).collect::<Vec<_>>(), time, context)?;
        if time.is_some_and(|position| are_dates[position]) {
            context.about.time_unit = Some(Time::ONE);
        }
        columns.around_time = around_time;
        Ok(Self { table, columns, time_path, rows: 0 })
    }
}

impl Records for TypedRows {
    fn read(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        let Self { table, columns, time_path, rows } = self;
        *rows += 1;
        input.lines.blamed = Some(*rows);
        let context = &mut input.context;
        if columns.count_row(context) && columns.all.iter().any(|column| column.role == Role::Skipped) {
            table.select(&columns.all.iter().map(|column| column.role != Role::Skipped).collect::<Vec<_>>())?;
        }
        if !table.next_row(&mut TableRow { columns, context, record, timing, time_path })? {
            return Ok(false);
        }
        columns.finish_row(context, (record, 0), timing).map(|()| true)
    }

    fn read_plain(&mut self, input: &mut Input, records: &mut PlainRecords) {
        let Self { table, columns, time_path, rows } = self;
        let is_plain = |column: &Column| column.is_plain || column.role == Role::Skipped;
        if !table.can_put_back() || !columns.are_chosen() || !columns.all.iter().all(is_plain) {
            return;
        }
        let (before, mut given) = (records.records.len(), 0);
        input.lines.number = *rows;
        records.fill(input, |_, context, record, timing| {
            let first = record.assignments().len();
            table.next_row(&mut TableRow { columns, context, record, timing, time_path }).ok()?.then_some(())?;
            given += 1;
            columns.finish_row(context, (record, first), timing).ok().map(|()| 0)
        });
        let taken = records.records.len() - before;
        if given > taken {
            table.put_back();
        }
        *rows += taken as u64;
        columns.restart_row();
    }

    fn advice_on_times(&self) -> &'static str {
        "if some column has the time, name it with --time-column"
    }
}
