//! Lines to the cells of CSV rows.

use std::borrow::Cow;
use std::ops::Range;

use csv_core::{ReadRecordResult, ReaderBuilder};

use super::error::excerpt;
use super::lines::Lines;

const MAX_ROW_BYTES: usize = 16 << 20;

/// The current row of a CSV file.
pub(super) struct Row {
    delimiter: u8,
    parser: csv_core::Reader,
    text: String,
    cells: Vec<Range<usize>>,
}

/// The first number with a comma and the first with a point, where a comma can be a decimal mark.
#[derive(Default)]
pub(super) struct DecimalMarks([Option<String>; 2]);

impl DecimalMarks {
    #[inline]
    pub(super) fn note(&mut self, row: &Row, cell: &str) {
        if row.delimiter != b';' {
            return;
        }
        for (mark, first) in [',', '.'].into_iter().zip(&mut self.0) {
            if first.is_none() && cell.contains(mark) && row.with_decimal_point(cell).parse::<f64>().is_ok() {
                *first = Some(cell.into());
            }
        }
    }

    pub(super) fn warning(&self) -> Option<String> {
        let [Some(comma), Some(point)] = &self.0 else { return None };
        Some(format!(
            "it has both {} and {}, and each was read as a fraction; if one groups thousands, save it without that",
            excerpt(comma),
            excerpt(point)
        ))
    }
}

impl Row {
    pub(super) fn new(delimiter: u8) -> Self {
        Self {
            delimiter,
            parser: ReaderBuilder::new().delimiter(delimiter).build(),
            text: String::new(),
            cells: Vec::new(),
        }
    }

    /// Moves to the next row that has something in it. False at the end.
    pub(super) fn advance(&mut self, lines: &mut Lines) -> Result<bool, String> {
        while lines.advance_to_text()? {
            if !self.split_plain(lines.line()) {
                self.split_quoted(lines)?;
            }
            if self.cells().any(|cell| !cell.is_empty()) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Whether a cell that `bytes` start with would end after `length` of them.
    #[inline(always)]
    pub(super) fn ends_at(&self, bytes: &[u8], length: usize) -> bool {
        bytes.get(length).is_some_and(|&byte| byte == self.delimiter || byte == b'\n' || byte == b'\r')
    }

    /// The length of the cell that `bytes` start with, if it is plain: it has no quotes, no decimal
    /// comma, and nothing around it that could be space.
    #[inline]
    pub(super) fn plain_cell(&self, bytes: &[u8]) -> Option<usize> {
        let length =
            bytes.iter().position(|&byte| byte == self.delimiter || matches!(byte, b'\n' | b'\r' | b'"' | b','))?;
        let is_trimmed = length == 0 || (bytes[0].is_ascii_graphic() && bytes[length - 1].is_ascii_graphic());
        (is_trimmed && self.ends_at(bytes, length)).then_some(length)
    }

    /// What follows the delimiter that `bytes` start with, or after the last cell, the line's ending.
    #[inline(always)]
    pub(super) fn after_cell<'a>(&self, bytes: &'a [u8], is_last: bool) -> Option<&'a [u8]> {
        match bytes {
            [b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..] if is_last => Some(rest),
            [byte, rest @ ..] if *byte == self.delimiter && !is_last => Some(rest),
            _ => None,
        }
    }

    /// False if the line has quotes.
    fn split_plain(&mut self, line: &str) -> bool {
        self.cells.clear();
        let mut start = 0;
        for (at, byte) in line.bytes().enumerate() {
            if byte == self.delimiter {
                self.cells.push(start..at);
                start = at + 1;
            } else if byte == b'"' {
                return false;
            }
        }
        self.cells.push(start..line.len());
        line.clone_into(&mut self.text);
        true
    }

    /// A quoted cell may go on over several lines.
    fn split_quoted(&mut self, lines: &mut Lines) -> Result<(), String> {
        let first_line = lines.number;
        let (mut bytes, mut ends) = (Vec::new(), Vec::new());
        loop {
            let line = [lines.line().as_bytes(), b"\n"].concat();
            let (had_bytes, had_ends) = (bytes.len(), ends.len());
            bytes.resize(had_bytes + line.len(), 0);
            ends.resize(had_ends + line.len(), 0);
            let (result, _, wrote, ended) =
                self.parser.read_record(&line, &mut bytes[had_bytes..], &mut ends[had_ends..]);
            bytes.truncate(had_bytes + wrote);
            ends.truncate(had_ends + ended);
            if result == ReadRecordResult::Record {
                break;
            }
            if bytes.len() > MAX_ROW_BYTES || !lines.advance()? {
                lines.number = first_line;
                return Err("a quote on this line is never closed".into());
            }
        }
        self.text = String::from_utf8_lossy(&bytes).into_owned();
        self.cells = [0].iter().chain(&ends).zip(&ends).map(|(&start, &end)| start..end).collect();
        Ok(())
    }

    /// Without the spaces around them.
    #[inline]
    pub(super) fn cells(&self) -> impl ExactSizeIterator<Item = &str> + DoubleEndedIterator + Clone {
        self.cells.iter().map(|range| self.text[range.clone()].trim())
    }

    /// Spreadsheets pad rows with empty cells, but a short row has been cut off.
    pub(super) fn expect_columns(&self, columns: usize) -> Result<(), String> {
        match self.cells.len() {
            count if count == columns || (count > columns && self.cells().skip(columns).all(str::is_empty)) => Ok(()),
            1 => Err(format!("this row has 1 cell, but the header has {columns}")),
            count => Err(format!("this row has {count} cells, but the header has {columns}")),
        }
    }

    /// Where semicolons separate the cells, a number's comma is its decimal point.
    #[inline]
    pub(super) fn with_decimal_point<'a>(&self, cell: &'a str) -> Cow<'a, str> {
        if self.delimiter == b',' || !cell.contains(',') {
            return cell.into();
        }
        let number = cell.replacen(',', ".", 1);
        if self.delimiter == b';' && number.parse::<f64>().is_ok() { number.into() } else { cell.into() }
    }
}

/// The delimiter that a header line uses most.
pub(super) fn delimiter_of(header: &str) -> u8 {
    let unquoted = || header.split('"').step_by(2).flat_map(str::bytes);
    let count = |delimiter: &u8| unquoted().filter(|byte| byte == delimiter).count();
    [b'|', b'\t', b';', b','].into_iter().max_by_key(count).unwrap_or(b',')
}
