//! Lines to the cells of CSV rows.

use std::ops::Range;

use csv_core::{ReadRecordResult, ReaderBuilder};

use super::lines::Lines;

const MAX_ROW_BYTES: usize = 16 << 20;

/// The current row of a CSV file.
pub(crate) struct Row {
    /// A space stands for any run of spaces and tabs.
    delimiter: u8,
    parser: csv_core::Reader,
    text: String,
    cells: Vec<Range<usize>>,
}

impl Row {
    pub(crate) fn new(delimiter: u8) -> Self {
        Self {
            delimiter,
            parser: ReaderBuilder::new().delimiter(delimiter).build(),
            text: String::new(),
            cells: Vec::new(),
        }
    }

    pub(crate) fn delimiter(&self) -> u8 {
        self.delimiter
    }

    /// Those of one line. It has none if a quote on it is not closed.
    pub(crate) fn cells_of(line: &str, delimiter: u8) -> Vec<String> {
        let mut row = Self::new(delimiter);
        match row.advance(&mut Lines::new(std::io::Cursor::new(line.to_owned()))) {
            Ok(true) => row.cells().map(String::from).collect(),
            _ => Vec::new(),
        }
    }

    /// Moves to the next row that has something in it. False at the end.
    pub(crate) fn advance(&mut self, lines: &mut Lines) -> Result<bool, String> {
        while lines.advance_to_text()? {
            if self.delimiter == b' ' {
                self.split_at_spaces(lines.line());
            } else if !self.split_plain(lines.line()) {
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
    pub(crate) fn ends_at(&self, bytes: &[u8], length: usize) -> bool {
        bytes.get(length).is_some_and(|&byte| byte == self.delimiter || byte == b'\n' || byte == b'\r')
    }

    /// The length of the cell that `bytes` start with, if it is plain: it has no quotes, no decimal
    /// comma, and nothing around it that could be space.
    #[inline]
    pub(crate) fn plain_cell(&self, bytes: &[u8]) -> Option<usize> {
        let length =
            bytes.iter().position(|&byte| byte == self.delimiter || matches!(byte, b'\n' | b'\r' | b'"' | b','))?;
        let is_trimmed = length == 0 || (bytes[0].is_ascii_graphic() && bytes[length - 1].is_ascii_graphic());
        (is_trimmed && self.ends_at(bytes, length)).then_some(length)
    }

    /// What follows the delimiter that `bytes` start with, or after the last cell, the line's ending.
    #[inline(always)]
    pub(crate) fn after_cell<'a>(&self, bytes: &'a [u8], is_last: bool) -> Option<&'a [u8]> {
        match bytes {
            [b'\n', rest @ ..] | [b'\r', b'\n', rest @ ..] if is_last => Some(rest),
            [byte, rest @ ..] if *byte == self.delimiter && !is_last => Some(rest),
            _ => None,
        }
    }

    /// What follows the next `count` cells and their delimiters, if they are on this line and have no quotes.
    #[inline]
    pub(crate) fn after_cells<'a>(&self, bytes: &'a [u8], mut count: usize) -> Option<&'a [u8]> {
        let is_stop = |byte: u8| matches!(byte, b'\n' | b'\r' | b'"');
        let mut at = 0;
        // These sums compile to vector instructions.
        while let Some(block) = bytes[at..].first_chunk::<32>() {
            let delimiters: u8 = block.iter().map(|&byte| u8::from(byte == self.delimiter)).sum();
            let stops: u8 = block.iter().map(|&byte| u8::from(is_stop(byte))).sum();
            if usize::from(delimiters) >= count || stops > 0 {
                break;
            }
            (at, count) = (at + 32, count - usize::from(delimiters));
        }
        while count > 0 {
            let byte = *bytes.get(at).filter(|&&byte| !is_stop(byte))?;
            (at, count) = (at + 1, count - usize::from(byte == self.delimiter));
        }
        Some(&bytes[at..])
    }

    /// What follows the line's ending, if so many cells without quotes are left before that.
    #[inline]
    pub(crate) fn after_last_cells<'a>(&self, bytes: &'a [u8], count: usize) -> Option<&'a [u8]> {
        let length = memchr::memchr3(b'\n', b'\r', b'"', bytes)?;
        let delimiters = match &bytes[..length] {
            short if length < 32 => short.iter().filter(|&&byte| byte == self.delimiter).count(),
            long => memchr::memchr_iter(self.delimiter, long).count(),
        };
        self.after_cell(&bytes[length..], true).filter(|_| delimiters + 1 == count)
    }

    fn split_at_spaces(&mut self, line: &str) {
        line.clone_into(&mut self.text);
        self.cells.clear();
        let mut rest = line.trim_start();
        while !rest.is_empty() {
            let start = line.len() - rest.len();
            let quoted = rest.strip_prefix('"').and_then(|inside| inside.find('"'));
            let length =
                quoted.map_or_else(|| rest.find(char::is_whitespace).unwrap_or(rest.len()), |inside| inside + 2);
            let quote = usize::from(quoted.is_some());
            self.cells.push(start + quote..start + length - quote);
            rest = rest[length..].trim_start();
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
    pub(crate) fn cells(&self) -> impl ExactSizeIterator<Item = &str> + DoubleEndedIterator + Clone {
        self.cells.iter().map(|range| self.text[range.clone()].trim())
    }

    /// Spreadsheets pad rows with empty cells, but a short row has been cut off.
    pub(crate) fn expect_columns(&self, columns: usize) -> Result<(), String> {
        match self.cells.len() {
            count if count == columns || (count > columns && self.cells().skip(columns).all(str::is_empty)) => Ok(()),
            1 => Err(format!("this row has 1 cell, but the header has {columns}")),
            count => Err(format!("this row has {count} cells, but the header has {columns}")),
        }
    }

    /// Where spaces part the cells, they part a date from its clock too. Then the row has one cell too many.
    pub(crate) fn join_date_and_clock(&mut self, time: usize, columns: usize) {
        let has_clock = self.cells.get(time + 1).is_some_and(|cell| self.text[cell.clone()].contains(':'));
        if self.delimiter == b' ' && self.cells.len() == columns + 1 && has_clock {
            self.cells[time].end = self.cells.remove(time + 1).end;
        }
    }
}

/// The delimiter that a header line uses most.
pub(crate) fn delimiter_of(header: &str) -> u8 {
    let unquoted = || header.split('"').step_by(2).flat_map(str::bytes);
    let count = |delimiter: &u8| unquoted().filter(|byte| byte == delimiter).count();
    [b'|', b'\t', b';', b','].into_iter().max_by_key(count).unwrap_or(b',')
}
