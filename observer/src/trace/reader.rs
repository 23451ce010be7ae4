//! One trace, as records with their stamps.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use fedmon_acceptor::{Names, Stamp, Step, Time};

use super::error::TraceError;
use super::format::{self, Format};
use super::lines::Lines;
use super::record::{Input, NameCache, Records};

/// Reads a trace one record at a time.
pub struct Reader {
    file: String,
    input: Input,
    format: Box<dyn Records>,
    records: i64,
    last: Option<Stamp>,
    /// What rounding took off the last record's time.
    pub(super) remainder: i64,
    has_indexes: bool,
}

impl Reader {
    /// Opens a file, or standard input for `-`. Without a `format` it is told by the content.
    pub fn open(path: &Path, format: Option<Format>, names: &Names) -> Result<Self, TraceError> {
        if path == Path::new("-") {
            return Self::new("standard input", std::io::stdin(), format, names);
        }
        let file = path.display().to_string();
        let cause = match File::open(path) {
            Ok(_) if path.is_dir() => "this is a folder, not a trace".into(),
            Ok(opened) => return Self::new(&file, opened, format, names),
            Err(error) => format!("cannot open: {error}"),
        };
        Err(TraceError { file, line: None, cause })
    }

    /// `file` is what messages call the input. This reads as far as its first record.
    pub fn new(
        file: &str,
        input: impl Read + Send + 'static,
        format: Option<Format>,
        names: &Names,
    ) -> Result<Self, TraceError> {
        let mut input = Input { lines: Lines::new(input), names: NameCache::new(names), warnings: Vec::new() };
        match format::open(file, format, &mut input) {
            Ok(format) => {
                Ok(Self { file: file.into(), input, format, records: 0, last: None, remainder: 0, has_indexes: false })
            }
            Err(cause) => Err(TraceError { file: file.into(), line: Some(input.lines.number), cause }),
        }
    }

    /// Fills `record` with the next record. False at the end. Records that follow
    /// one another may have the same stamp, and then belong to one step.
    pub fn read(&mut self, record: &mut Step) -> Result<bool, TraceError> {
        record.clear();
        let Some(timing) = self.format.read(&mut self.input, record).map_err(|cause| self.error(cause))? else {
            return Ok(false);
        };
        let (time, remainder) = timing.time.unwrap_or((Time::from(self.records), 0));
        let stamp = match (timing.index, self.last) {
            (Some(index), _) => Stamp::new(time, index),
            (None, Some(last)) if last.time == time => last.next(),
            (None, _) => Stamp::new(time, 0),
        };
        if let Some(last) = self.last.filter(|&last| stamp < last) {
            let why =
                if timing.time.is_none() { ", since a record without `time` takes its number as its time" } else { "" };
            return Err(self.error(format!("time goes back from {last} to {stamp}{why}")));
        }
        (record.stamp, self.last, self.remainder) = (stamp, Some(stamp), remainder);
        self.has_indexes |= timing.index.is_some();
        self.records += 1;
        Ok(true)
    }

    /// Whether some record so far gave an index. Until one does, each was a step of its own.
    pub fn has_indexes(&self) -> bool {
        self.has_indexes
    }

    /// An error about the line that was read last.
    pub fn error(&self, cause: impl Into<String>) -> TraceError {
        TraceError { file: self.file.clone(), line: Some(self.input.lines.number), cause: cause.into() }
    }

    /// What was doubtful in the trace so far.
    pub fn warnings(&self) -> Vec<String> {
        self.input.warnings.iter().map(|warning| format!("{}: {warning}", self.file)).collect()
    }

    pub(super) fn file(&self) -> &str {
        &self.file
    }

    pub(super) fn is_empty(&self) -> bool {
        self.records == 0
    }
}
