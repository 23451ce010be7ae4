//! The rows of a table that is written as text.

use fedmon_acceptor::{Step, Value};

use super::columns::{Columns, Role};
use super::header::Header;
use crate::trace::cells::Row;
use crate::trace::error::excerpt;
use crate::trace::plain::PlainRecords;
use crate::trace::record::{Context, Input, Records, Timing, put};
use crate::trace::scalar;
use crate::trace::times::titles;

/// Rows under the header that give units and the like.
const MAX_UNIT_ROWS: usize = 2;

pub(crate) struct Csv {
    row: Row,
    columns: Columns,
    /// Each column that is read, after how many that are skipped; and how many are skipped after the last.
    plan: (Vec<(usize, usize)>, usize),
    time: Option<usize>,
    /// The rows may all go by the fast path.
    is_plain: bool,
}

impl Csv {
    pub(crate) fn new(header: Header, input: &mut Input) -> Result<Self, String> {
        let titles: Vec<_> = header.titles.iter().map(String::as_str).collect();
        let columns = Columns::new(&titles, header.time, &mut input.context)?;
        let mut table = Self {
            row: Row::new(header.delimiter),
            columns,
            plan: (Vec::new(), 0),
            time: header.time,
            is_plain: false,
        };
        table.make_plan();
        table.read_units(&titles, input)?;
        table.is_plain = header.delimiter != b' ';
        Ok(table)
    }

    fn read_units(&mut self, titles: &[&str], input: &mut Input) -> Result<(), String> {
        let mut unit_rows = 0;
        while let Some(time) = self.time
            && input.lines.advance_to_text()?
        {
            if self.is_comment(input.lines.line()) {
                continue;
            }
            let cells = Row::cells_of(input.lines.line(), self.row.delimiter());
            let own = cells.get(time).map_or("", String::as_str);
            let has_digits =
                |cell: &String| cell.starts_with(|c: char| c.is_ascii_digit() || "+-.".contains(c)) && cell != "-";
            let is_unit =
                titles::time_unit(own).is_some() || own.starts_with(['[', '(', '{']) || ["-", "TS"].contains(&own);
            if unit_rows == MAX_UNIT_ROWS
                || !(is_unit || (own.is_empty() && (unit_rows > 0 || cells.iter().any(|cell| is_only_unit(cell)))))
                || cells.iter().filter(|cell| has_digits(cell)).any(|cell| cell != "1" && cell.parse::<f64>().is_ok())
            {
                input.lines.put_back();
                break;
            }
            if unit_rows == 0 {
                let about = &mut input.context.about;
                about.time_unit = about.time_unit.or(titles::time_unit(own));
                for (title, unit) in titles.iter().zip(&cells).filter(|(_, unit)| !["", "-"].contains(&unit.as_str())) {
                    about.units.push(((*title).into(), unit.trim_matches(['[', ']', '(', ')', '{', '}']).into()));
                }
            }
            unit_rows += 1;
            input.context.notes.push(format!("line {} was taken for a row of units", input.lines.number));
        }
        Ok(())
    }

    /// Recorders write these among their rows. What a spreadsheet gives in place of a time is none.
    fn is_comment(&self, line: &str) -> bool {
        const ERRORS: [&str; 8] = ["#VALUE!", "#REF!", "#DIV/0!", "#NUM!", "#NAME?", "#NULL!", "#N/A", "#ERROR!"];
        let is_error =
            |(time, _): (&str, _)| ERRORS.contains(&time) || (time.len() > 2 && time.bytes().all(|c| c == b'#'));
        let is_row =
            self.row.delimiter() != b' ' && line.split_once(char::from(self.row.delimiter())).is_some_and(is_error);
        line.starts_with('#') && self.time == Some(0) && !is_row
    }

    fn make_plan(&mut self) {
        self.plan = (Vec::new(), 0);
        for (position, column) in self.columns.all.iter().enumerate() {
            if column.role == Role::Skipped {
                self.plan.1 += 1;
            } else {
                self.plan.0.push((std::mem::take(&mut self.plan.1), position));
            }
        }
    }

    /// Adds the row that `text` starts with if all of its cells are plain, and gives the length of its line.
    #[inline(always)]
    fn read_plain_row(
        &mut self,
        text: &str,
        context: &mut Context,
        record: &mut Step,
        timing: &mut Timing,
    ) -> Option<usize> {
        let first = record.assignments().len();
        let (mut rest, last) = (text.as_bytes(), self.columns.all.len().checked_sub(1)?);
        for &(skipped, position) in &self.plan.0 {
            if skipped > 0 {
                rest = self.row.after_cells(rest, skipped)?;
            }
            let is = |word: &[u8]| rest.starts_with(word) && self.row.ends_at(rest, word.len());
            let whole =
                || Some(scalar::digits(rest)).filter(|&(n, _)| (1..=18).contains(&n) && self.row.ends_at(rest, n));
            let column = &self.columns.all[position];
            let length = match if column.is_plain { column.role } else { Role::Skipped } {
                Role::Variable(name) if is(b"false") => {
                    put(record.place(name), Value::Bool(false));
                    5
                }
                Role::Variable(name) if is(b"true") => {
                    put(record.place(name), Value::Bool(true));
                    4
                }
                role => match (role, whole()) {
                    (Role::Variable(name), Some((length, whole))) => {
                        put(record.place(name), Value::Int(whole));
                        length
                    }
                    (Role::Time, Some((length, whole))) => {
                        timing.time = Some(whole.into());
                        length
                    }
                    _ => {
                        if let Role::Variable(name) = role
                            && let Some((length, float)) = scalar::fraction(rest)
                            && self.row.ends_at(rest, length)
                            && context.numbers.has_plain_points()
                        {
                            put(record.place(name), Value::Float(float));
                            length
                        } else {
                            let cell = &text[text.len() - rest.len()..][..self.row.plain_cell(rest)?];
                            self.columns.take_text(position, cell, context, record, timing).ok()?;
                            cell.len()
                        }
                    }
                },
            };
            rest = self.row.after_cell(&rest[length..], position == last)?;
        }
        if self.plan.1 > 0 {
            rest = self.row.after_last_cells(rest, self.plan.1)?;
        }
        // A row with nothing in it is no step.
        (timing.time.is_some() || record.assignments().len() > first).then_some(())?;
        self.columns.finish_row(context, (record, first), timing).ok()?;
        Some(text.len() - rest.len())
    }

    fn read_any_row(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        while input.lines.advance_to_text()? {
            if !self.is_comment(input.lines.line()) {
                input.lines.put_back();
                break;
            }
        }
        if !self.row.advance(&mut input.lines)? {
            return Ok(false);
        }
        let count = self.columns.all.len();
        if let Some(time) = self.time {
            self.row.join_date_and_clock(time, count);
        }
        self.row.expect_columns(count)?;
        for (position, cell) in self.row.cells().take(count).enumerate() {
            let context = &mut input.context;
            let read = self.columns.take_text(position, cell, context, record, timing);
            read.map_err(|cause| match context.about.time_column.as_deref() == Some(cell) {
                true => format!(
                    "the header comes again, with {} for a time; give each run a file of its own",
                    excerpt(cell)
                ),
                false => cause,
            })?;
        }
        self.columns.finish_row(&mut input.context, (record, 0), timing).map(|()| true)
    }
}

/// As `m/s` and `[V]` are, and no value is likely to be.
fn is_only_unit(cell: &str) -> bool {
    let is_bracketed = cell.starts_with('[') && cell.ends_with(']');
    (is_bracketed || cell.matches('/').count() == 1) && cell.len() <= 8 && !cell.starts_with('/')
}

impl Records for Csv {
    fn read(&mut self, input: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        if self.columns.count_row(&input.context) {
            self.make_plan();
        }
        if self.is_plain
            && let Some(length) = self.read_plain_row(input.lines.ahead(), &mut input.context, record, timing)
        {
            input.lines.pass(length, 1);
            return Ok(true);
        }
        record.clear();
        self.columns.restart_row();
        *timing = Timing::default();
        self.read_any_row(input, record, timing)
    }

    fn read_plain(&mut self, input: &mut Input, records: &mut PlainRecords) {
        if self.is_plain && self.columns.are_chosen() {
            records.fill(input, |text, context, record, timing| self.read_plain_row(text, context, record, timing));
            self.columns.restart_row();
        }
    }

    fn warnings(&self) -> Vec<String> {
        self.columns.warnings()
    }

    fn advice_on_times(&self) -> &'static str {
        "if some column has the time, name it with --time-column"
    }
}
