//! Datagrams to records: one for each PDU, and one for each entity that ends.

use std::collections::BTreeSet;
use std::net::SocketAddr;

use dis_rs::model::{EntityId, PduBody};
use fedmon_acceptor::{Field, Names, Stamp, Step, Time, Value};

use super::entities::{Entities, Entity};
use super::header::{self, Header};
use super::spelling::{entity_id, vector};
use super::state::States;
use super::{Options, events};
use crate::findings::Findings;
use crate::quiet_panic::caught;
use crate::spatial::Spatial;
use crate::trace::Uses;

const MAX_SENDERS_LISTED: usize = 20;

/// What is left to read of a datagram. An empty one only lets time pass.
pub(super) struct Datagram<'a> {
    pub(super) time: Time,
    pub(super) sender: SocketAddr,
    pub(super) bytes: &'a [u8],
}

impl Datagram<'_> {
    pub(super) fn silence(time: Time) -> Self {
        Self { time, sender: ([0; 4], 0).into(), bytes: &[] }
    }
}

/// The malformed PDUs of one sender.
struct Malformed {
    sender: SocketAddr,
    count: u64,
    first: (Time, String),
}

pub(super) struct Exercise {
    options: Options,
    names: Names,
    entities: Entities,
    states: States,
    /// An entity that has just deactivated. It ends in the next step, so that assertions see its last state.
    deactivated: Option<Value>,
    exercises: BTreeSet<u8>,
    malformed: Vec<Malformed>,
    malformed_unlisted: u64,
    refused: u64,
    first_without_length: Option<SocketAddr>,
}

impl Exercise {
    /// With `uses`, fields that those assertions do not read may be left out.
    pub(super) fn new(options: &Options, names: &Names, uses: Option<&Uses>) -> Self {
        Self {
            options: options.clone(),
            names: names.clone(),
            entities: Entities::new(options.timeout, options.max_entities),
            states: States::new(names, uses),
            deactivated: None,
            exercises: BTreeSet::new(),
            malformed: Vec::new(),
            malformed_unlisted: 0,
            refused: 0,
            first_without_length: None,
        }
    }

    /// Fills the empty `record` with the next that `datagram` gives rise to, or says false. Its index is 0.
    pub(super) fn read(&mut self, datagram: &mut Datagram, record: &mut Step) -> bool {
        record.stamp = Stamp::new(datagram.time, 0);
        if let Some(id) = self.deactivated.take() {
            self.add_gone(id, "Deactivated", record);
            return true;
        }
        if let Some((time, entity)) = self.entities.expire(datagram.time) {
            record.stamp.time = time;
            self.add_gone(entity.id, "TimeOut", record);
            return true;
        }
        while !datagram.bytes.is_empty() {
            let read = header::split(std::mem::take(&mut datagram.bytes)).and_then(|(header, pdu, rest)| {
                datagram.bytes = rest;
                self.add_pdu(&header, pdu, datagram, record)
            });
            match read {
                Ok(true) => return true,
                Ok(false) => {}
                Err(cause) => self.note_malformed(datagram.time, datagram.sender, 1, cause),
            }
        }
        false
    }

    /// False if it is left out.
    fn add_pdu(&mut self, header: &Header, pdu: &[u8], from: &Datagram, record: &mut Step) -> Result<bool, String> {
        if self.exercises.last() != Some(&header.exercise) {
            self.exercises.insert(header.exercise);
        }
        if self.options.exercise.is_some_and(|chosen| chosen != header.exercise) {
            return Ok(false);
        }
        if header.stated_length == 0 {
            self.first_without_length.get_or_insert(from.sender);
        }
        let mut parsed = Vec::new();
        if events::is_decoded(header.pdu_type) {
            let too_short = || format!("{} bytes are too few for this {}", pdu.len(), events::name(header.pdu_type));
            parsed = caught(|| dis_rs::parse(pdu).ok()).flatten().ok_or_else(too_short)?;
        }
        let (id, location, velocity, body) = match parsed.first().map(|pdu| &pdu.body) {
            Some(body @ PduBody::EntityState(own)) => {
                (own.entity_id, own.entity_location, own.entity_linear_velocity, body)
            }
            Some(body @ PduBody::EntityStateUpdate(own)) => {
                (own.entity_id, own.entity_location, own.entity_linear_velocity, body)
            }
            other => {
                events::add(header, other, &from.sender.to_string(), &self.names, record);
                return Ok(true);
            }
        };
        let position = [location.x_coordinate, location.y_coordinate, location.z_coordinate];
        if !position.into_iter().chain(vector(velocity)).all(f64::is_finite) {
            return Err(format!("the position or the velocity of {} is NaN or infinite", entity_id(id)));
        }
        let key = [id.simulation_address.site_id, id.simulation_address.application_id, id.entity_id];
        let Some(entity) = self.entities.admit(key, || new_entity(id, from)) else {
            self.refused += 1;
            return Ok(false);
        };
        if entity.sender.0 != from.sender {
            entity.sender = with_text(from.sender);
        }
        self.states.add((header, pdu, body), from.time, entity, record);
        self.deactivated = (!entity.is_active).then(|| entity.id.clone());
        Ok(true)
    }

    fn add_gone(&self, id: Value, reason: &str, record: &mut Step) {
        let field = |(name, value)| Field { name: Some(self.names.intern(name)), value: Some(value) };
        record.emit(self.names.intern(super::GONE), [("id", id), ("reason", reason.into())].map(field));
    }

    pub(super) fn note_malformed(&mut self, time: Time, sender: SocketAddr, count: u64, cause: String) {
        if let Some(known) = self.malformed.iter_mut().find(|known| known.sender == sender) {
            known.count += count;
        } else if self.malformed.len() < MAX_SENDERS_LISTED {
            self.malformed.push(Malformed { sender, count, first: (time, cause) });
        } else {
            self.malformed_unlisted += count;
        }
    }

    pub(super) fn findings(&self) -> Findings {
        let mut findings = Findings::default();
        for Malformed { sender, count, first: (time, cause) } in &self.malformed {
            let what =
                if *count == 1 { "a malformed PDU".into() } else { format!("{count} malformed PDUs, the first") };
            findings.gaps.push(format!("{sender} sent {what} at time {time}: {cause}"));
        }
        if self.malformed_unlisted > 0 {
            findings.gaps.push(format!("other senders sent {} more malformed PDUs", self.malformed_unlisted));
        }
        if self.refused > 0 {
            let (count, most) = (self.refused, self.options.max_entities);
            findings
                .gaps
                .push(format!("{count} PDUs were left out, since there were {most} entities; see --max-entities"));
        }
        let seen = self.exercises.iter().map(u8::to_string).collect::<Vec<_>>().join(", ");
        match self.options.exercise {
            Some(chosen) if !seen.is_empty() && !self.exercises.contains(&chosen) => {
                findings.warnings.push(format!("no PDU was of exercise {chosen}; there were PDUs of {seen}"));
            }
            None if self.exercises.len() > 1 => {
                findings.warnings.push(format!("the exercises {seen} were judged as one; choose one with --exercise"));
            }
            _ => {}
        }
        if let Some(sender) = self.first_without_length {
            findings
                .notes
                .push(format!("PDUs with a length of 0, as from {sender}, were taken to fill their datagrams."));
        }
        findings
    }
}

fn with_text(sender: SocketAddr) -> (SocketAddr, Value) {
    (sender, sender.to_string().as_str().into())
}

fn new_entity(id: EntityId, from: &Datagram) -> Entity {
    Entity {
        id: entity_id(id),
        sender: with_text(from.sender),
        heard: from.time,
        identity: None,
        marking: None,
        capabilities: 0,
        spatial: Spatial::default(),
        last_motion: None,
        is_active: true,
    }
}
