//! Checks one federate's batches, and turns them into records.

use fedmon_acceptor::{Name, Names, Stamp};
use fedmon_proto::raw::RawBatch;
use fedmon_proto::v1 as proto;
use hashbrown::{HashMap, HashSet};
use prost::Message;

use super::grants::Request;
use crate::ordering::RecordQueue;
use crate::wire;

const MAX_NAME_ID: u32 = 1 << 24;
/// Ids below this are kept in an array.
const DENSE_IDS: usize = 1 << 16;
/// A step must fit in memory whole, however small the queue is.
const MAX_STEP_ITEMS: usize = 4_000_000;

/// Why no record may come before some stamp.
#[derive(Clone, Copy)]
enum Reason {
    JoinedLate,
    Record,
    LastRecord,
    Promise,
    Grant,
}

#[derive(Clone)]
pub(super) struct Decoder {
    names: Names,
    dense: Vec<Option<Name>>,
    sparse: HashMap<u32, Name>,
    /// If it may send only its own events and variables: how they start, and those of them that it has declared.
    own_names: Option<(String, HashSet<Name>)>,
    /// Why it may send no records.
    refusal: Option<&'static str>,
    /// It has asked for time, and has no grant yet.
    waiting: bool,
    /// How many records have been taken.
    pub(super) count: u64,
    pub(super) checksum: u32,
    earliest: Option<(Stamp, Reason)>,
    last: Option<Stamp>,
    items_at_last: usize,
}

impl Decoder {
    pub(super) fn new(names: Names, passive: bool, present: Option<Stamp>) -> Self {
        let earliest = present.map(|stamp| (stamp, Reason::JoinedLate));
        Self {
            names,
            dense: Vec::new(),
            sparse: HashMap::new(),
            own_names: None,
            refusal: passive.then_some("a passive federate cannot send records"),
            waiting: false,
            count: 0,
            checksum: 0,
            earliest,
            last: None,
            items_at_last: 0,
        }
    }

    pub(super) fn limit_to_names_of(&mut self, federate: &str) {
        self.own_names.get_or_insert_with(|| (format!("{federate}."), HashSet::new()));
    }

    /// For a new process of the federate, which has resigned: it may only declare the same names again.
    pub(super) fn repeated(&self) -> Self {
        Self {
            refusal: Some("it started over after it had resigned, and has more records than it had"),
            ..self.clone()
        }
    }

    /// The first stamp after its records.
    pub(super) fn end(&self) -> Option<Stamp> {
        self.last.map(Stamp::next)
    }

    /// The stamp before which the federate will send nothing more.
    pub(super) fn promise(&self) -> Option<Stamp> {
        self.earliest.map(|(stamp, _)| stamp)
    }

    /// The records up to the first fault, and the fault.
    pub(super) fn take(&mut self, batch: &RawBatch) -> (RecordQueue, Result<(), String>) {
        let mut records = RecordQueue::default();
        records.batch.reserve(batch.records.len());
        let result = self.fill(batch, &mut records);
        (records, result)
    }

    pub(super) fn request(&mut self, request: proto::TimeRequest) -> Result<Request, String> {
        if self.refusal.is_some() {
            return Err("a passive federate cannot ask for time".into());
        }
        if self.waiting {
            return Err("it asked for time again before it had a grant".into());
        }
        self.waiting = true;
        let time = request.time.map(wire::read_decimal).transpose()?;
        Ok(Request { time, same_step: request.same_step, turn: request.turn })
    }

    pub(super) fn grant(&mut self, stamp: Stamp) {
        (self.waiting, self.earliest) = (false, Some((stamp, Reason::Grant)));
    }

    fn fill(&mut self, raw: &RawBatch, records: &mut RecordQueue) -> Result<(), String> {
        let batch = &raw.head;
        if self.waiting && (!raw.records.is_empty() || batch.promise.is_some()) {
            return Err("it asked for time, and went on before it had a grant".into());
        }
        batch.names.iter().try_for_each(|name| self.declare(name))?;
        if let Some(first) = batch.first_record.filter(|&first| first != self.count) {
            return Err(format!("a batch starts with record {first}, but the next is record {}", self.count));
        }
        // One record is decoded into again and again, so that most take no allocation.
        let mut record = proto::Record::default();
        for &bytes in &raw.records {
            record.clear();
            let decoded = record.merge(bytes).map_err(|cause| format!("it cannot be read: {cause}"));
            decoded
                .and_then(|()| self.record(&record, records))
                .map_err(|cause| format!("record {}: {cause}", self.count))?;
            self.count += 1;
        }
        self.checksum = raw.checksum(self.checksum);
        if let Some(promise) = batch.promise.map(wire::read_stamp).transpose()?
            && self.promise() < Some(promise)
        {
            self.earliest = Some((promise, Reason::Promise));
        }
        Ok(())
    }

    fn declare(&mut self, declared: &proto::Name) -> Result<(), String> {
        let proto::Name { id, text } = declared;
        if !(1..=MAX_NAME_ID).contains(id) {
            return Err(format!("the id of `{text}` is {id}, but ids run from 1 to {MAX_NAME_ID}"));
        }
        let name = self.names.admit(text)?;
        if let Some((_, own)) = self.own_names.as_mut().filter(|(prefix, _)| text.starts_with(prefix)) {
            own.insert(name);
        }
        match self.name(*id) {
            Ok(other) if other != name => {
                return Err(format!("id {id} is given to `{text}`, but stands for `{}`", self.names.text(other)));
            }
            _ if *id as usize >= DENSE_IDS => drop(self.sparse.insert(*id, name)),
            _ => {
                self.dense.resize(self.dense.len().max(*id as usize + 1), None);
                self.dense[*id as usize] = Some(name);
            }
        }
        Ok(())
    }

    #[inline]
    fn name(&self, id: u32) -> Result<Name, String> {
        let name = self.dense.get(id as usize).copied().unwrap_or_else(|| self.sparse.get(&id).copied());
        name.ok_or_else(|| format!("no name has been declared with id {id}"))
    }

    #[inline]
    fn record(&mut self, record: &proto::Record, records: &mut RecordQueue) -> Result<(), String> {
        if let Some(refusal) = self.refusal {
            return Err(refusal.into());
        }
        let stamp = self.stamp(record)?;
        let items = 1 + record.variables.len() + record.events.iter().map(|event| 1 + event.data.len()).sum::<usize>();
        self.items_at_last = items + if self.last == Some(stamp) { self.items_at_last } else { 0 };
        if self.items_at_last > MAX_STEP_ITEMS {
            return Err(format!("the step at {stamp} has more than {MAX_STEP_ITEMS} values"));
        }

        if let Some((prefix, own)) = &self.own_names {
            for id in record
                .variables
                .iter()
                .map(|variable| variable.name)
                .chain(record.events.iter().map(|event| event.name))
            {
                let name = self.name(id)?;
                if !own.contains(&name) {
                    return Err(format!(
                        "it may send only names that start with `{prefix}`, and not `{}`",
                        self.names.text(name)
                    ));
                }
            }
        }
        let content = records.batch.content();
        for variable in &record.variables {
            content.set(self.name(variable.name)?, wire::read_value(variable.value.as_ref())?);
        }
        for event in &record.events {
            let name = self.name(event.name)?;
            for datum in &event.data {
                let name = (datum.name != 0).then(|| self.name(datum.name)).transpose()?;
                *content.place_datum(name) = wire::read_value(datum.value.as_ref())?;
            }
            content.emit(name, []);
        }
        records.batch.commit(stamp);
        self.last = Some(stamp);
        self.earliest =
            Some(if record.index.is_some() { (stamp, Reason::Record) } else { (stamp.next(), Reason::LastRecord) });
        Ok(())
    }

    #[inline]
    fn stamp(&self, record: &proto::Record) -> Result<Stamp, String> {
        let time = wire::read_decimal(record.time.ok_or("it has no time")?)?;
        let stamp = match (record.index, self.earliest) {
            (Some(index), _) => Stamp::new(time, index),
            (None, Some((earliest, Reason::Record))) if earliest.time == time => earliest.next(),
            (None, Some((earliest, _))) if earliest.time == time => earliest,
            (None, _) => Stamp::new(time, 0),
        };
        let Some((earliest, reason)) = self.earliest.filter(|&(earliest, _)| stamp < earliest) else {
            return Ok(stamp);
        };
        Err(match (reason, self.last) {
            (Reason::JoinedLate, _) => {
                format!("its time is {stamp}, but the federate joined when the run was already at {earliest}")
            }
            (Reason::Grant, _) => format!("its time is {stamp}, but it was granted {earliest}"),
            (Reason::LastRecord, Some(last)) if last == stamp => {
                format!("the step at {stamp} was closed by a record without an index")
            }
            (Reason::Record | Reason::LastRecord, Some(last)) => format!("time goes back from {last} to {stamp}"),
            _ => format!("its time is {stamp}, which breaks the promise to send nothing before {earliest}"),
        })
    }
}
