//! One trace, as records with their stamps.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use fedmon_acceptor::{Names, Outcome, Stamp, Step, Time};

use super::about::About;
use super::error::{TraceError, excerpt};
use super::format::{self, Format};
use super::keys::{self, KeySearch, Keys};
use super::lines::Lines;
use super::options::ReadOptions;
use super::plain::PlainRecords;
use super::record::{Context, Input, Records, Timing};
use super::reorder::ReorderWindow;
use super::scalar::Rounded;
use super::table::typed::{Table, TypedRows};
use super::times::titles;
use crate::dis::capture::NamedInput;
use crate::findings::Findings;
use crate::ordering::{RecordQueue, Rounding, rounded_together};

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
    keys: Option<Keys>,
    /// Some record has had one of those keys.
    has_keys: bool,
    key_search: KeySearch,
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
            Ok(opened) => {
                let (options, on_disk) = (ReadOptions { format, ..ReadOptions::default() }, opened.try_clone().ok());
                return Self::of_bytes(&file, Box::new(opened), on_disk.filter(|_| path.is_file()), &options, names);
            }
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
        Self::of_bytes(file, Box::new(input), None, options, names)
    }

    /// Reads the rows of a table that is in memory, or in a format of the caller's own.
    pub fn of_table(
        name: &str,
        table: impl Table + 'static,
        options: &ReadOptions,
        names: &Names,
    ) -> Result<Self, TraceError> {
        Self::opened(name, options, names, |input| Ok(Box::new(TypedRows::new(Box::new(table), &mut input.context)?)))
    }

    /// `on_disk` is the same as `bytes`, if that is a plain file.
    pub(super) fn of_bytes(
        file: &str,
        bytes: Box<dyn Read + Send>,
        on_disk: Option<File>,
        options: &ReadOptions,
        names: &Names,
    ) -> Result<Self, TraceError> {
        Self::opened(file, options, names, |input| format::open(file, bytes, on_disk, input))
    }

    /// One exercise, whose entities go on from one file to the next.
    pub(super) fn of_captures(
        name: &str,
        captures: Vec<NamedInput>,
        options: &ReadOptions,
        names: &Names,
    ) -> Result<Self, TraceError> {
        Self::opened(name, options, names, |input| format::open_captures(captures, input))
    }

    fn opened(
        file: &str,
        options: &ReadOptions,
        names: &Names,
        open: impl FnOnce(&mut Input) -> Result<Box<dyn Records>, String>,
    ) -> Result<Self, TraceError> {
        let mut input = Input { lines: Lines::new(std::io::empty()), context: Context::new(options, names) };
        let format = open(&mut input).map_err(|cause| TraceError {
            file: file.into(),
            line: Some(input.lines.number).filter(|&number| number > 0),
            cause,
        })?;
        Ok(Self {
            format,
            file: file.into(),
            input,
            records: 0,
            last: None,
            remainder: 0,
            has_indexes: false,
            keys: Keys::new(options, names),
            has_keys: false,
            key_search: KeySearch::default(),
            reorder: options.reorder_window.map(ReorderWindow::new),
            timed: None,
            untimed: None,
            merged: None,
        })
    }

    /// Whether its records may have to be sorted, though no reorder window is given.
    pub(super) fn may_be_unsorted(&self) -> bool {
        self.reorder.is_none() && (self.format.may_be_unsorted() || !self.input.context.options.keys.is_empty())
    }

    /// Reads on until time goes back where that is no fault. False if it does not, or if `is_stopped` says so first.
    pub(super) fn finds_disorder(&mut self, is_stopped: impl Fn() -> bool) -> bool {
        let (mut record, mut latest) = (Step::default(), None);
        while !is_stopped() {
            let timing = &mut Timing::default();
            let Ok(true) = self.read_as_written(&mut record, timing) else { break };
            let time = timing.time.map(|time| time.time);
            if std::mem::replace(&mut latest, time) > time {
                return self.has_keys || self.format.may_be_unsorted();
            }
        }
        false
    }

    /// Has all records read before the first is given, and given in the order of their times.
    pub fn sort(&mut self) {
        self.reorder = Some(ReorderWindow::new(Time::MAX));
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

    /// Adds the records that come next to `records`, as long as they are plain and that has fewer than `most`.
    pub(super) fn read_plain(&mut self, records: &mut RecordQueue, most: usize, with_roundings: bool) {
        let is_plain =
            self.reorder.is_none() && self.keys.is_none() && !self.key_search.is_on() && self.timed.is_some();
        let Some(last) = self.last.filter(|_| is_plain) else { return };
        let (before, allows_dates) = (records.len(), self.input.context.options.time_unit == Time::ONE);
        let (remainder, has_indexes) = (self.remainder, self.has_indexes);
        let mut plain = PlainRecords { records, most, with_roundings, last, remainder, has_indexes, allows_dates };
        self.format.read_plain(&mut self.input, &mut plain);
        (self.last, self.remainder) = (Some(plain.last), plain.remainder);
        self.records += (records.len() - before) as i64;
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
                None => match self.key_search.likely(&self.names(), true).first() {
                    Some(key) => &format!("; {}; otherwise --reorder-window allows that", keys::advice(key)),
                    None => "; --reorder-window allows that",
                },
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
        if let Some(cause) = &self.input.context.names.refusal {
            return Err(cause.clone());
        }
        if timing.time.is_some() { &mut self.timed } else { &mut self.untimed }.get_or_insert(self.input.lines.number);
        let time = timing.time.get_or_insert_with(|| self.records.into());
        if time.is_date && self.input.context.options.time_unit != Time::ONE {
            return Err("a date is read as seconds, so --time-unit must be a second".into());
        }
        if let Some(keys) = &mut self.keys {
            self.has_keys |= keys.apply(record, self.input.lines.blamed.unwrap_or(self.input.lines.number));
            if keys.starts_group() {
                time.time = time.time - self.input.context.times.restart();
            }
        }
        if self.key_search.is_on() {
            self.key_search.note(record, time.time);
        }
        if self.records == 0 && time.is_date {
            self.input.context.about.time_unit = Some(Time::ONE);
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
        self.input.context.options.growing && !self.has_indexes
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
        let Context { numbers, times, options, .. } = &self.input.context;
        let mut own = self.format.warnings();
        own.extend(self.numbers_as_times().into_iter().chain(numbers.warning()).chain(self.missing_key()));
        own.extend(
            self.keys.as_ref().and_then(|keys| keys.warning(&self.names())).into_iter().chain(times.doubt_of_days()),
        );
        if options.uses.as_ref().is_none_or(|uses| uses.measures_time) {
            own.extend(times.warning().into_iter().chain(self.format.rounding_warning()).chain(self.other_unit()));
        }
        for (name, advice) in self.format.ambiguous_names() {
            own.extend(options.uses.as_ref().is_none_or(|uses| uses.names_part_of(&name)).then_some(advice));
        }
        let own = own.into_iter().map(|warning| format!("{}: {warning}", self.file));
        let unended = self.input.lines.unended.filter(|_| self.format.can_hide_a_cut()).map(|line| {
            format!("{}:{line}: the last line has no line end, though the others do, so it may be cut short", self.file)
        });
        let left_out = self.input.lines.left_out.filter(|_| options.growing).map(|line| {
            format!("{}:{line}: this line had no line end yet when the reading stopped, and was not judged", self.file)
        });
        own.chain(mixed).chain(self.merged.iter().map(ToString::to_string)).chain(unended).chain(left_out).collect()
    }

    /// An assertion that names the key itself knows of it.
    fn missing_key(&self) -> Option<String> {
        let (uses, keys) = (self.input.context.options.uses.as_ref()?, self.key_search.likely(&self.names(), false));
        let is_read = self.key_search.names().any(|name| uses.names(&self.names().text(name)));
        let key = keys.first().filter(|_| is_read && !keys.iter().any(|key| uses.names(key)))?;
        Some(format!(
            "its rows seem to be about several entities, which then overwrite each other's values; {}",
            keys::advice(key)
        ))
    }

    fn other_unit(&self) -> Option<String> {
        let Context { about, options, unknown_unit, .. } = &self.input.context;
        if let (Some(unit), None) = (unknown_unit, about.time_unit)
            && (options.needs_times || options.uses.is_none())
        {
            return Some(format!(
                "its times are in {}, and were taken as seconds; --time-unit says how long that is",
                excerpt(unit)
            ));
        }
        let unit = about.time_unit.filter(|&unit| unit != options.time_unit && options.uses.is_some())?;
        let (own, taken) = (titles::spelled_unit(unit), titles::spelled_unit(options.time_unit));
        Some(format!("it gives its times in {own}, but they were taken as {taken}; give --time-unit {own}"))
    }

    /// What the trace has said of itself so far.
    pub fn about(&self) -> About {
        let likely_keys = self.key_search.likely(&self.names(), false);
        About {
            likely_keys,
            is_untimed: self.untimed.is_some() && self.timed.is_none(),
            ..self.input.context.about.clone()
        }
    }

    fn numbers_as_times(&self) -> Option<String> {
        let key = self.format.likely_time_key();
        let is_measured = self.input.context.options.needs_times && self.untimed.is_some() && self.timed.is_none();
        if !is_measured && !key.is_some_and(titles::is_clear) {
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
        let Context { notes, times, about, options, .. } = &self.input.context;
        let unit = about.time_unit.filter(|&unit| unit == options.time_unit && unit != Time::ONE);
        let unit = unit.map(|unit| format!("its times are in {}, as its header says", titles::spelled_unit(unit)));
        let own = notes.iter().cloned().chain(unit).chain(times.note().map(Into::into)).chain(self.format.note());
        findings.notes.extend(own.map(|note| format!("{}: {note}.", self.file)));
        findings.merge(self.format.findings(&self.file));
        findings
    }

    pub(super) fn file(&self) -> &str {
        &self.file
    }

    pub(super) fn names(&self) -> Names {
        self.input.context.names.names.clone()
    }
}
