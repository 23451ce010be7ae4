//! The journal of steps: a run's steps, the times that it reached, and its sources' findings.

use std::time::{Duration, SystemTime};

use fedmon_acceptor::{Field, Name, Names, Stamp, Step, Time, Unseen, Value};
use fedmon_proto::v1 as proto;
use hashbrown::HashMap;
use prost::Message;

use super::entries::{Entries, RawEntry, kind};
use super::writer::Writer;
use crate::findings::Findings;
use crate::wire;

/// An observer has started its sources. The content is the Unix time, as a `Decimal` of the protocol.
const STARTED: u64 = 12;
/// The content is the text of the name with the entry's number. It holds until the next `STARTED`.
const NAME: u64 = 13;
/// A `Record` of the protocol that is a whole step.
const STEP: u64 = 14;
/// A `Decimal`: no step will come before this time.
const PROMISE: u64 = 15;
/// All findings so far, in place of the last.
const FINDINGS: u64 = 16;

#[derive(Message)]
struct StoredFindings {
    #[prost(string, repeated, tag = "1")]
    notes: Vec<String>,
    #[prost(string, repeated, tag = "2")]
    warnings: Vec<String>,
    #[prost(string, repeated, tag = "3")]
    gaps: Vec<String>,
    #[prost(string, repeated, tag = "4")]
    errors: Vec<String>,
    #[prost(message, repeated, tag = "5")]
    unseen: Vec<StoredUnseen>,
}

#[derive(Message)]
struct StoredUnseen {
    #[prost(message, optional, tag = "1")]
    from: Option<proto::Decimal>,
    #[prost(message, optional, tag = "2")]
    to: Option<proto::Decimal>,
}

pub(crate) struct StepWriter {
    pub(crate) writer: Writer,
    names: Names,
    /// By name.
    is_declared: Vec<bool>,
    /// Both are reused to avoid allocation.
    record: proto::Record,
    bytes: Vec<u8>,
}

impl StepWriter {
    pub(crate) fn new(mut writer: Writer, names: &Names) -> Self {
        let now = SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default();
        let now = proto::Decimal::from_nanos(now.as_nanos() as i128).unwrap_or_default();
        writer.add(STARTED, 0, &now.encode_to_vec());
        Self { writer, names: names.clone(), is_declared: Vec::new(), record: Default::default(), bytes: Vec::new() }
    }

    /// 0 stands for no name.
    fn id(&mut self, name: Name) -> u32 {
        if self.is_declared.len() <= name.index() {
            self.is_declared.resize(name.index() + 1, false);
        }
        if !std::mem::replace(&mut self.is_declared[name.index()], true) {
            self.writer.add(NAME, name.index() + 1, self.names.text(name).as_bytes());
        }
        name.index() as u32 + 1
    }

    pub(crate) fn step(&mut self, step: &Step) {
        self.record.clear();
        self.record.time = wire::decimal(step.stamp.time);
        self.record.index = Some(step.stamp.index);
        for (name, value) in step.assignments() {
            let id = self.id(*name);
            self.record.variables.push(wire::datum(id, value.as_ref()));
        }
        for event in step.events() {
            let mut stored = proto::Event { name: self.id(event.name), data: Vec::with_capacity(event.data.len()) };
            for field in event.data {
                stored.data.push(wire::datum(field.name.map_or(0, |name| self.id(name)), field.value.as_ref()));
            }
            self.record.events.push(stored);
        }
        self.bytes.clear();
        self.record.encode_raw(&mut self.bytes);
        self.writer.add(STEP, 0, &self.bytes);
    }

    pub(crate) fn promise(&mut self, time: Time) {
        self.writer.add(PROMISE, 0, &wire::decimal(time).unwrap_or_default().encode_to_vec());
    }

    pub(crate) fn findings(&mut self, Findings { notes, warnings, gaps, errors, unseen }: Findings) {
        let store = |unseen: &Unseen| StoredUnseen {
            from: unseen.from.and_then(wire::decimal),
            to: unseen.to.and_then(wire::decimal),
        };
        let unseen = unseen.iter().map(store).collect();
        self.writer.add(FINDINGS, 0, &StoredFindings { notes, warnings, gaps, errors, unseen }.encode_to_vec());
    }
}

/// What [`StepReader::next`] has read.
pub(crate) enum Item {
    Step,
    Promise(Time),
}

pub(crate) struct StepReader {
    pub(crate) entries: Entries,
    names: Names,
    declared: HashMap<usize, Name>,
    /// Reused to avoid allocation.
    record: proto::Record,
    /// These three are as of the last entry that was read.
    pub(crate) findings: Findings,
    pub(crate) first_start: Option<SystemTime>,
    pub(crate) is_stopped: bool,
}

impl StepReader {
    /// The setting must have been read from `entries`.
    pub(crate) fn new(entries: Entries, names: &Names) -> Self {
        Self {
            entries,
            names: names.clone(),
            declared: HashMap::new(),
            record: proto::Record::default(),
            findings: Findings::default(),
            first_start: None,
            is_stopped: false,
        }
    }

    /// A step is put in `step`. `None` at the end.
    pub(crate) fn next(&mut self, step: &mut Step) -> Result<Option<Item>, String> {
        while let Some(entry) = self.entries.next()? {
            if let Some(item) = self.apply(entry, step).ok_or_else(|| self.entries.malformed())? {
                return Ok(Some(item));
            }
        }
        Ok(None)
    }

    /// The outer `None` is an entry that makes no sense.
    fn apply(&mut self, RawEntry { kind, number, content }: RawEntry, step: &mut Step) -> Option<Option<Item>> {
        let time = |content| wire::read_decimal(proto::Decimal::decode(content).ok()?).ok();
        match kind {
            STEP => {
                self.record.clear();
                self.record.merge(content).ok()?;
                self.decode_step(step)?;
                return Some(Some(Item::Step));
            }
            PROMISE => return Some(Some(Item::Promise(time(content)?))),
            NAME => drop(self.declared.insert(number, self.names.admit(str::from_utf8(&content).ok()?).ok()?)),
            STARTED => {
                let since_epoch = Duration::from_nanos(time(content)?.nanos().try_into().ok()?);
                self.first_start.get_or_insert(SystemTime::UNIX_EPOCH + since_epoch);
                self.declared.clear();
            }
            FINDINGS => {
                let StoredFindings { notes, warnings, gaps, errors, unseen } = StoredFindings::decode(content).ok()?;
                let read = |stored: Option<proto::Decimal>| wire::read_decimal(stored?).ok();
                let unseen = unseen.iter().map(|stored| Unseen::new(read(stored.from), read(stored.to))).collect();
                self.findings = Findings { notes, warnings, gaps, errors, unseen };
            }
            kind::STOP => self.is_stopped = true,
            kind::REPORTED => {}
            _ => return None,
        }
        Some(None)
    }

    fn decode_step(&self, step: &mut Step) -> Option<()> {
        let name = |id: u32| self.declared.get(&(id as usize)).copied();
        let value = |datum: &proto::Datum| -> Option<Option<Value>> { wire::read_value(datum.value.as_ref()).ok() };
        step.clear();
        step.stamp = Stamp::new(wire::read_decimal(self.record.time?).ok()?, self.record.index?);
        for variable in &self.record.variables {
            step.set(name(variable.name)?, value(variable)?);
        }
        for event in &self.record.events {
            let mut fields = Vec::with_capacity(event.data.len());
            for datum in &event.data {
                let field_name = if datum.name == 0 { None } else { Some(name(datum.name)?) };
                fields.push(Field { name: field_name, value: value(datum)? });
            }
            step.emit(name(event.name)?, fields);
        }
        Some(())
    }
}
