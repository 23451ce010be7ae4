//! Tells a table's header from the lines around it.

use crate::trace::cells::{Row, delimiter_of};
use crate::trace::error::excerpt;
use crate::trace::record::Context;
use crate::trace::times::titles;

pub(crate) struct Header {
    pub(crate) titles: Vec<String>,
    /// A space stands for any run of spaces and tabs.
    pub(crate) delimiter: u8,
    pub(crate) time: Option<usize>,
}

impl Header {
    fn split(line: &str, delimiter: u8, context: &Context) -> Self {
        let mut titles: Vec<String> = Vec::new();
        for cell in Row::cells_of(line, delimiter) {
            match titles.last_mut() {
                Some(last) if delimiter == b' ' && cell.starts_with(['(', '[', '{']) => *last += &format!(" {cell}"),
                _ => titles.push(cell),
            }
        }
        Self::of_titles(titles, delimiter, context)
    }

    pub(crate) fn of_titles(mut titles: Vec<String>, delimiter: u8, context: &Context) -> Self {
        titles.truncate(titles.iter().rposition(|title| !title.is_empty()).map_or(0, |last| last + 1));
        Self { time: context.time_position(&titles), titles, delimiter }
    }

    /// pandas and R write an index first, with no title. One of dates is the time.
    fn or_timed_by_index(mut self, next: &str, context: &Context) -> Self {
        let is_date = |cell: &String| cell.parse::<f64>().is_err() && context.times.could_read(cell);
        let has_index = self.titles.first().is_some_and(String::is_empty) && context.options.time_column.is_none();
        if self.time.is_none() && has_index && Row::cells_of(next, self.delimiter).first().is_some_and(is_date) {
            (self.time, self.titles[0]) = (Some(0), "time".into());
        }
        self
    }

    /// For a line with no plain `time` among its cells, or behind a comment sign. It is the header only if the line after
    /// it can be a row, or a row of units. `next` is empty at the end of the file.
    pub(crate) fn above(line: &str, next: &str, declared: Option<u8>, context: &Context) -> Option<Self> {
        let delimiters = declared.map_or(vec![delimiter_of(line), b' '], |declared| vec![declared]);
        let split = |delimiter| Self::split(line, delimiter, context).or_timed_by_index(next, context);
        delimiters.into_iter().map(split).find(|header| {
            let Some(time) = header.time else { return false };
            let cells = Row::cells_of(next, header.delimiter);
            let Some(cell) = cells.get(time) else { return next.is_empty() && header.titles.len() > 1 };
            let count = cells.iter().rposition(|cell| !cell.is_empty()).map_or(0, |last| last + 1);
            let has_clock = header.delimiter == b' ' && cells.get(time + 1).is_some_and(|cell| cell.contains(':'));
            let fits = cells.len() >= header.titles.len() && count <= header.titles.len() + usize::from(has_clock);
            let is_time =
                context.times.could_read(&cell.replacen(',', ".", 1)) || (has_clock && count > header.titles.len());
            let is_number = |title: &String| title.parse::<f64>().is_ok();
            // What is almost a time is left for the error that says why.
            let is_dated = cell.starts_with(|c: char| c.is_ascii_digit()) && header.titles.len() > 1;
            fits && (is_time || is_dated || titles::time_unit(cell).is_some()) && !header.titles.iter().any(is_number)
        })
    }
}

/// Why the first lines of a file, in which no header was found, cannot be read.
pub(crate) fn refusal(lines: &[String], context: &Context) -> String {
    let first = lines.first().map_or("", |line| line.trim());
    let table = |line: &str, next: &str| {
        let count = |delimiter, line| Row::cells_of(line, delimiter).len();
        let is_numeric = next.split_whitespace().all(|word| word.parse::<f64>().is_ok());
        let mut delimiters = [delimiter_of(line)].into_iter().chain(is_numeric.then_some(b' '));
        let delimiter = delimiters.find(|&own| count(own, line) > 1 && count(own, line) == count(own, next))?;
        Some((line.trim().to_owned(), Row::cells_of(line, delimiter)))
    };
    let found = match lines {
        [only] => table(only, only),
        _ => lines.windows(2).find_map(|pair| table(&pair[0], &pair[1])),
    };
    let Some((header, cells)) = found else {
        return format!(
            "{} starts no format that fedmon reads; for lines of text, give --pattern a regular expression with \
             named groups, such as '(?<time>\\S+) (?<message>.*)'",
            excerpt(first)
        );
    };
    let header = excerpt(&header);
    if cells.iter().all(|cell| cell.is_empty() || context.times.could_read(cell) || cell.parse::<f64>().is_ok()) {
        return format!(
            "the table starts with {header}, and has no header; put a line of titles above it, with `time`"
        );
    }
    if let Some(title) = context.time_position(&cells).map(|at| excerpt(&cells[at])) {
        return format!("the row under the header {header} has no time in {title}; mend it, or give --time-format");
    }
    let column = context.options.time_column.as_deref().unwrap_or("time");
    let likely = titles::likeliest(&cells).map_or(String::new(), |title| format!(", as in --time-column '{title}'"));
    format!(
        "the header {header} has no `{column}` column; name it with --time-column{likely}, give --untimed if there is none, \
         or give another tool's --format"
    )
}
