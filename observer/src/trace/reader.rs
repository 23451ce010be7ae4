//! One trace, as records with their stamps.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use fedmon_acceptor::{Names, Outcome, Stamp, Step, Time};

use super::decoding::{text, unpacked};
use super::error::{TraceError, excerpt};
use super::format::{self, Format};
use super::journal;
use super::lines::Lines;
use super::options::ReadOptions;
use super::record::{Input, NameCache, Records, Timing};
use super::reorder::ReorderWindow;
use super::scalar::Rounded;
use super::time_keys;
use crate::findings::Findings;
use crate::journal::MAGIC;
use crate::ordering::{Rounding, rounded_together};

/// With this much text read ahead, the next record is taken to be whole.
const BYTES_AT_HAND: usize = 4_096;

/// Reads a trace one record at a time.
pub struct Reader {
    file: String,
    input: Input,
    format: Box<dyn Records>,
    records: i64,
    last: Option<Stamp>,
    /// What rounding took off the last record's time.
    remainder: i64,
    has_indexes: bool,
    options: ReadOptions,
    reorder: Option<ReorderWindow>,
    /// The first line with a time and the first without one, and the first whose time rounds to that of the one before.
    timed: Option<u64>,
    untimed: Option<u64>,
    merged: Option<TraceError>,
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
        Self::with_options(file, input, &ReadOptions { format, ..ReadOptions::default() }, names)
    }

    pub fn with_options(
        file: &str,
        input: impl Read + Send + 'static,
        options: &ReadOptions,
        names: &Names,
    ) -> Result<Self, TraceError> {
        let error = |line, cause| TraceError { file: file.into(), line, cause };
        let unreadable = |cause| error(None, format!("cannot read: {cause}"));
        let (start, bytes) = unpacked(Box::new(input)).map_err(unreadable)?;
        let (journal, input) = match start == MAGIC[..2] && options.encoding.is_none() {
            true => (
                Some(journal::open(bytes, names).map_err(|cause| error(None, cause))?),
                Box::new(std::io::empty()) as _,
            ),
            false => (None, text(&start, bytes, options.encoding.as_deref()).map_err(unreadable)?),
        };
        let mut input = Input {
            lines: Lines::new(input),
            names: NameCache::new(names),
            marks: Default::default(),
            warnings: Vec::new(),
            time_column: options.time_column.clone(),
        };
        Ok(Self {
            format: match journal {
                Some(journal) => journal,
                None => format::open(file, options.format, &mut input)
                    .map_err(|cause| error(Some(input.lines.number), cause))?,
            },
            file: file.into(),
            input,
            records: 0,
            last: None,
            remainder: 0,
            has_indexes: false,
            options: options.clone(),
            reorder: options.reorder_window.map(ReorderWindow::new),
            timed: None,
            untimed: None,
            merged: None,
        })
    }

    /// Fills `record` with the next record. False at the end. Records that follow
    /// one another may have the same stamp, and then belong to one step.
    #[inline]
    pub fn read(&mut self, record: &mut Step) -> Result<bool, TraceError> {
        let timing = &mut Timing::default();
        let read = match self.reorder.is_some() {
            true => self.read_in_order(record, timing),
            false => self.read_as_written(record, timing),
        };
        match read {
            Ok(true) => self.stamp(timing, record).map(|()| true),
            ended => ended,
        }
        .map_err(|cause| self.error(cause))
    }

    #[inline(always)]
    fn stamp(&mut self, &Timing { time, index }: &Timing, record: &mut Step) -> Result<(), String> {
        let Rounded { time, remainder, .. } = time.unwrap_or_default();
        self.has_indexes |= index.is_some();
        if let Some(last) = self.last.as_mut().filter(|last| last.time < time) {
            *last = Stamp::new(time, index.unwrap_or(0));
            (record.stamp, self.remainder) = (Stamp::new(time, index.unwrap_or(0)), remainder);
            return Ok(());
        }
        self.stamp_no_later(time, index, remainder, record)
    }

    /// For the first record, and for one whose time is not after that of the last.
    #[inline(never)]
    fn stamp_no_later(
        &mut self,
        time: Time,
        index: Option<u64>,
        remainder: i64,
        record: &mut Step,
    ) -> Result<(), String> {
        let stamp = match (index, self.last) {
            (Some(index), _) => Stamp::new(time, index),
            (None, Some(last)) if last.time == time => last.next(),
            (None, _) => Stamp::new(time, 0),
        };
        if let Some(last) = self.last.filter(|&last| stamp < last) {
            let why = match self.untimed {
                Some(_) => ", since a record without `time` takes its number as its time",
                None => "; --reorder-window allows that",
            };
            return Err(format!("time goes back from {last} to {stamp}{why}"));
        }
        if remainder != self.remainder && self.merged.is_none() && self.last.is_some_and(|last| last.time == time) {
            self.merged = Some(self.error(rounded_together(time)));
        }
        (record.stamp, self.last, self.remainder) = (stamp, Some(stamp), remainder);
        Ok(())
    }

    /// The timing always has a time.
    #[inline(always)]
    fn read_as_written(&mut self, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        record.clear();
        if !self.format.read(&mut self.input, record, timing)? {
            return Ok(false);
        }
        if let Some(cause) = &self.input.names.refusal {
            return Err(cause.clone());
        }
        if timing.time.is_some() { &mut self.timed } else { &mut self.untimed }.get_or_insert(self.input.lines.number);
        let time = timing.time.get_or_insert_with(|| self.records.into());
        if time.is_date && self.options.time_unit != Time::ONE {
            return Err("a date is read as seconds, so --time-unit must be a second".into());
        }
        self.records += 1;
        Ok(true)
    }

    #[inline(never)]
    fn read_in_order(&mut self, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        let mut at_end = false;
        loop {
            match self.reorder.as_mut().and_then(|reorder| reorder.pop(at_end)) {
                Some((next, its_timing, line)) => {
                    (*record, *timing, self.input.lines.blamed) = (next, its_timing, Some(line));
                    return Ok(true);
                }
                None if at_end => return Ok(false),
                None => (*timing, self.input.lines.blamed) = (Timing::default(), None),
            }
            match (self.read_as_written(record, timing)?, &mut self.reorder) {
                (true, Some(reorder)) => {
                    reorder.push(
                        std::mem::take(record),
                        timing.time.unwrap_or_default().time,
                        *timing,
                        self.input.lines.number,
                    )?;
                }
                _ => at_end = true,
            }
        }
    }

    /// That of the last record.
    pub(super) fn rounding(&self) -> Rounding {
        Rounding { remainder: self.remainder, line: self.input.lines.blamed.unwrap_or(self.input.lines.number) }
    }

    /// Whether the last record is to be taken as the last of its step, since to look further might mean waiting.
    pub(super) fn has_ended_step(&self) -> bool {
        self.options.growing && !self.has_indexes
    }

    /// Whether the next record can be read without waiting for the input.
    pub(super) fn has_input_at_hand(&self) -> bool {
        self.reorder.is_none() && self.input.lines.buffered() > BYTES_AT_HAND
    }

    /// Whether some record so far gave an index. Until one does, each was a step of its own.
    pub fn has_indexes(&self) -> bool {
        self.has_indexes
    }

    /// An error about the line that was read last.
    pub fn error(&self, cause: impl Into<String>) -> TraceError {
        TraceError {
            file: self.file.clone(),
            line: self.input.lines.blamed.or(Some(self.input.lines.number).filter(|&number| number > 0)),
            cause: cause.into(),
        }
    }

    /// What was doubtful in the trace so far.
    pub fn warnings(&self) -> Vec<String> {
        let mixed = self.untimed.filter(|_| self.timed.is_some());
        let mixed = mixed.map(|line| {
            format!("{}:{line}: this record has no time, though others have, so its number is its time", self.file)
        });
        let own = self.input.warnings.iter().cloned().chain(self.numbers_as_times()).chain(self.input.marks.warning());
        let own = own.map(|warning| format!("{}: {warning}", self.file));
        let unended = self.input.lines.unended.filter(|_| self.format.can_hide_a_cut()).map(|line| {
            format!("{}:{line}: the last line has no line end, though the others do, so it may be cut short", self.file)
        });
        own.chain(mixed).chain(self.merged.iter().map(ToString::to_string)).chain(unended).collect()
    }

    fn numbers_as_times(&self) -> Option<String> {
        let key = self.format.likely_time_key();
        let is_measured = self.options.needs_times && self.untimed.is_some() && self.timed.is_none();
        if !is_measured && !key.is_some_and(time_keys::is_clear) {
            return None;
        }
        let advice = match key {
            Some(key) => format!("if {} is the time, use --time-column", excerpt(key)),
            None => self.format.advice_on_times().into(),
        };
        let otherwise = if is_measured { "; if bounds are meant to count records, give --time-unit" } else { "" };
        Some(format!("records have no `time`, so their numbers are their times; {advice}{otherwise}"))
    }

    /// Once a journal is read to its end, how far its federates' promises took the run.
    pub fn promised(&self) -> Option<Time> {
        self.format.promised()
    }

    /// The warnings, and what a journal says was amiss with its run.
    pub fn incidents(&self) -> Outcome {
        let mut outcome = Outcome::default();
        self.findings().add_to(&mut outcome);
        outcome
    }

    pub(super) fn findings(&self) -> Findings {
        let mut findings = Findings { warnings: self.warnings(), ..Findings::default() };
        findings.merge(self.format.findings(&self.file));
        findings
    }

    pub(super) fn file(&self) -> &str {
        &self.file
    }

    pub(super) fn names(&self) -> Names {
        self.input.names.names.clone()
    }
}
