//! Bytes to lines of text. Every format is read through this.

use std::io::{ErrorKind, Read};
use std::ops::Range;

pub(crate) const MAX_LINE_BYTES: usize = 16 << 20;
const CHUNK_BYTES: usize = 128 << 10;

pub(crate) struct Lines {
    input: Box<dyn Read + Send>,
    /// Whole lines, checked to be text once for all of them.
    text: String,
    /// What has been read beyond `text`.
    rest: Vec<u8>,
    /// How much is read at once. It starts small, since many files may be open and short.
    chunk: usize,
    current: Range<usize>,
    next: usize,
    /// The number of the current line, from 1.
    pub(crate) number: u64,
    /// The line that errors are about, if a format has looked beyond it.
    pub(crate) blamed: Option<u64>,
    /// The number of the last line, if it has no line end and others have one.
    pub(crate) unended: Option<u64>,
    /// The number of a line whose end had not come when the reading failed or was stopped.
    pub(crate) left_out: Option<u64>,
    at_end: bool,
    again: bool,
    /// The last line ended in CR, so an LF that follows belongs to it.
    after_return: bool,
}

impl Lines {
    /// The input must be UTF-8.
    pub(crate) fn new(input: impl Read + Send + 'static) -> Self {
        Self {
            input: Box::new(input),
            text: String::new(),
            rest: Vec::new(),
            chunk: 256,
            current: 0..0,
            next: 0,
            number: 0,
            blamed: None,
            unended: None,
            left_out: None,
            at_end: false,
            again: false,
            after_return: false,
        }
    }

    /// The current line, without its ending.
    #[inline]
    pub(crate) fn line(&self) -> &str {
        &self.text[self.current.clone()]
    }

    /// Whole lines that follow the current one and have been read already.
    #[inline]
    pub(crate) fn ahead(&mut self) -> &str {
        if self.after_return && self.text.as_bytes().get(self.next) == Some(&b'\n') {
            (self.after_return, self.next) = (false, self.next + 1);
        }
        if self.again { "" } else { self.text.get(self.next..).unwrap_or_default() }
    }

    /// How many bytes of whole lines have been read beyond the current one.
    pub(crate) fn buffered(&self) -> usize {
        self.text.len().saturating_sub(self.next)
    }

    /// Moves past the first `count` lines [`ahead`](Self::ahead), which with their LFs have so many bytes.
    #[inline]
    pub(crate) fn pass(&mut self, length: usize, count: usize) {
        (self.current, self.next, self.number) = (0..0, self.next + length, self.number + count as u64);
        self.after_return = false;
    }

    /// Makes the next [`Self::advance`] stay on this line.
    pub(crate) fn put_back(&mut self) {
        self.again = true;
    }

    /// Makes the current line the first that is [ahead](Self::ahead).
    pub(crate) fn rewind(&mut self) {
        (self.next, self.number, self.after_return) = (self.current.start, self.number - 1, false);
    }

    /// Has these lines read again. The last of them is the current one.
    pub(crate) fn unread(&mut self, lines: &[String]) {
        let ending = if std::mem::take(&mut self.after_return) { "\r" } else { "\n" };
        self.text = [&lines.join("\n"), ending, self.text.get(self.next..).unwrap_or_default()].concat();
        (self.current, self.next, self.number) = (0..0, 0, self.number - lines.len() as u64);
    }

    /// Moves to the next line that is not blank. False at the end.
    #[inline]
    pub(crate) fn advance_to_text(&mut self) -> Result<bool, String> {
        while self.advance()? {
            if !self.line().trim_start().is_empty() {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// Moves to the next line. False at the end.
    #[inline]
    pub(crate) fn advance(&mut self) -> Result<bool, String> {
        if std::mem::take(&mut self.again) {
            return Ok(true);
        }
        self.number += 1;
        loop {
            if self.next >= self.text.len() && !self.refill()? {
                self.number -= 1;
                return Ok(false);
            }
            if std::mem::take(&mut self.after_return) && self.text.as_bytes()[self.next] == b'\n' {
                self.next += 1;
                continue;
            }
            let bytes = &self.text.as_bytes()[self.next..];
            let length = memchr::memchr2(b'\n', b'\r', bytes).unwrap_or(bytes.len());
            self.after_return = bytes.get(length) == Some(&b'\r');
            self.current = self.next..self.next + length;
            self.next += length + 1;
            return Ok(true);
        }
    }

    /// Reads no more than it takes to have a line, so that a pipe is followed as it is written.
    fn refill(&mut self) -> Result<bool, String> {
        // The old text is read over, so that nothing is cleared or copied.
        let mut bytes = std::mem::take(&mut self.text).into_bytes();
        let (mut searched, mut filled) = (0, self.rest.len());
        (self.current, self.next) = (0..0, 0);
        bytes.resize(bytes.len().max(filled), 0);
        bytes[..filled].copy_from_slice(&self.rest);
        let end = loop {
            match memchr::memrchr2(b'\n', b'\r', &bytes[searched..filled]) {
                Some(at) => break searched + at + 1,
                None if self.at_end => break filled,
                None if filled > MAX_LINE_BYTES => {
                    return Err(format!("this line is longer than {} MiB", MAX_LINE_BYTES >> 20));
                }
                None => searched = filled,
            }
            self.chunk = (2 * self.chunk).min(CHUNK_BYTES);
            bytes.resize(filled + self.chunk, 0);
            match self.input.read(&mut bytes[filled..]) {
                Ok(count) => (self.at_end, filled) = (count == 0, filled + count),
                Err(error) if error.kind() == ErrorKind::Interrupted => {}
                Err(error) => {
                    self.left_out = (!bytes[..filled].trim_ascii().is_empty()).then_some(self.number);
                    return Err(format!("cannot read: {error}"));
                }
            }
        };
        bytes[end..filled].clone_into(&mut self.rest);
        bytes.truncate(end);
        self.text = match String::from_utf8(bytes) {
            Ok(text) if memchr::memchr(0, text.as_bytes()).is_none() => text,
            other => self.lines_before_fault(other.map_or_else(|error| error.into_bytes(), String::into_bytes))?,
        };
        // A cut inside quotes leaves them open, which is an error.
        if self.number > 1 && !self.text.ends_with(['\n', '\r', '"']) && !self.text.trim().is_empty() {
            self.unended = Some(self.number);
        }
        Ok(!self.text.is_empty())
    }

    /// The lines before one that is no text are still good. The others are put back.
    fn lines_before_fault(&mut self, bytes: Vec<u8>) -> Result<String, String> {
        let before_nul = &bytes[..memchr::memchr(0, &bytes).unwrap_or(bytes.len())];
        let valid = before_nul.utf8_chunks().next().map_or("", |chunk| chunk.valid());
        let whole = valid.rfind(['\n', '\r']).map_or(0, |at| at + 1);
        self.rest.splice(..0, bytes[whole..].iter().copied());
        if whole == 0 { Err(not_text(&self.rest).into()) } else { Ok(valid[..whole].into()) }
    }
}

fn not_text(bytes: &[u8]) -> &'static str {
    match bytes {
        _ if bytes.iter().take(64).any(|&byte| byte == 0) => {
            "this is binary data, not text, and in no format that fedmon reads"
        }
        _ => {
            "this line is not UTF-8 text; save the file as UTF-8, or name its code page, as in --encoding windows-1252"
        }
    }
}
