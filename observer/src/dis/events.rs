//! The events of all PDUs but the entities' states.

use std::fmt::Display;

use dis_rs::detonation::model::DetonationDescriptor;
use dis_rs::enumerations::{PduType, VariableRecordType};
use dis_rs::fire::model::FireDescriptor;
use dis_rs::model::{
    ClockTime, EntityId, EntityType, EventId, FixedDatum, Location, MunitionDescriptor, PduBody, VariableDatum,
    VectorF32,
};
use fedmon_acceptor::internal::{MESSAGE, length};
use fedmon_acceptor::{Field, Names, Step, Value};

use super::header::Header;
use super::spelling::{entity_id, entity_type, enumerator, event_id, named, number, vector};
use crate::spatial::{geodetic, marking};

/// Of more, only their number is given.
const MAX_DATUMS: usize = 64;

/// Whether more than the header of such a PDU is read: those of entities, warfare and simulation management.
pub(super) fn is_decoded(pdu_type: u8) -> bool {
    matches!(pdu_type, 1..=4 | 11..=22 | 51..=62 | 66 | 67)
}

/// Such as `StartResume`.
pub(super) fn name(pdu_type: u8) -> String {
    match PduType::from(pdu_type) {
        PduType::Other | PduType::Unspecified(_) => "Pdu".into(),
        known => enumerator(known),
    }
}

/// Adds the PDU's event, and for one with a `body` the message that a sequence diagram shows.
pub(super) fn add(header: &Header, body: Option<&PduBody>, sender: &str, names: &Names, record: &mut Step) {
    let (mut data, name) = (Data { names, fields: Vec::new() }, name(header.pdu_type));
    if let Some(body) = body {
        data.warfare(body);
        data.management(body);
        let label = [sender, &name].map(|text| Field { name: None, value: Some(text.into()) });
        record.emit(names.intern(MESSAGE), label.into_iter().chain(data.fields.iter().take(3).cloned()));
    }
    data.put("sender", Some(sender.into()));
    data.whole("exercise", header.exercise);
    data.whole("version", header.version);
    data.whole("pdu_type", header.pdu_type);
    data.whole("family", header.family);
    data.number("timestamp", header.timestamp());
    data.whole("length", header.stated_length as u32);
    record.emit(names.intern(&name), data.fields);
}

struct Data<'a> {
    names: &'a Names,
    fields: Vec<Field>,
}

/// Gives a PDU and its twin "with reliability" one arm, since their fields have the same names.
macro_rules! match_twins {
    ($body:expr, $pdu:ident: $($plain:ident | $reliable:ident => $arm:block)*) => {
        match $body {
            $(PduBody::$plain($pdu) => $arm PduBody::$reliable($pdu) => $arm)*
            _ => {}
        }
    };
}

impl Data<'_> {
    fn warfare(&mut self, body: &PduBody) {
        match body {
            PduBody::Fire(fire) => {
                self.engagement([fire.firing_entity_id, fire.target_entity_id, fire.entity_id], fire.event_id);
                self.place(&fire.location_in_world, fire.velocity);
                match &fire.descriptor {
                    FireDescriptor::Munition(munition) => self.munition(munition),
                    FireDescriptor::Expendable(expendable) => self.descriptor("Expendable", &expendable.entity_type),
                }
                self.whole("mission", fire.fire_mission_index);
                self.number("range", fire.range);
            }
            PduBody::Detonation(own) => {
                self.engagement([own.source_entity_id, own.target_entity_id, own.exploding_entity_id], own.event_id);
                self.place(&own.location_in_world_coordinates, own.velocity);
                match &own.descriptor {
                    DetonationDescriptor::Munition(munition) => self.munition(munition),
                    DetonationDescriptor::Expendable(other) => self.descriptor("Expendable", &other.entity_type),
                    DetonationDescriptor::Explosion(explosion) => {
                        self.descriptor("Explosion", &explosion.entity_type);
                        self.named("material", explosion.explosive_material);
                        self.number("explosive_force", explosion.explosive_force);
                    }
                }
                self.vector("offset", own.location_in_entity_coordinates);
                self.named("result", own.detonation_result);
            }
            PduBody::Collision(own) => {
                self.collision([own.issuing_entity_id, own.colliding_entity_id], own.event_id, own.mass);
                self.vector("velocity", own.velocity);
                self.vector("offset", own.location);
                self.named("collision_type", own.collision_type);
            }
            PduBody::CollisionElastic(own) => {
                self.collision([own.issuing_entity_id, own.colliding_entity_id], own.event_id, own.mass);
                self.vector("velocity", own.velocity);
                self.vector("offset", own.location);
                self.vector("normal", own.unit_surface_normal);
                self.number("restitution", own.coefficient_of_restitution);
            }
            _ => {}
        }
    }

    fn management(&mut self, body: &PduBody) {
        match_twins!(body, pdu:
            CreateEntity | CreateEntityR => { self.request(pdu.originating_id, pdu.receiving_id, pdu.request_id) }
            RemoveEntity | RemoveEntityR => { self.request(pdu.originating_id, pdu.receiving_id, pdu.request_id) }
            StartResume | StartResumeR => {
                self.request(pdu.originating_id, pdu.receiving_id, pdu.request_id);
                self.clock("real_time", &pdu.real_world_time);
                self.clock("simulation_time", &pdu.simulation_time);
            }
            StopFreeze | StopFreezeR => {
                self.request(pdu.originating_id, pdu.receiving_id, pdu.request_id);
                self.clock("real_time", &pdu.real_world_time);
                self.named("reason", pdu.reason);
                self.whole("frozen_behavior", u8::from(pdu.frozen_behavior));
            }
            Acknowledge | AcknowledgeR => {
                self.request(pdu.originating_id, pdu.receiving_id, pdu.request_id);
                self.named("acknowledges", pdu.acknowledge_flag);
                self.named("response", pdu.response_flag);
            }
            ActionRequest | ActionRequestR => {
                self.request(pdu.originating_id, pdu.receiving_id, pdu.request_id);
                self.named("action", pdu.action_id);
                self.datums(&pdu.fixed_datum_records, &pdu.variable_datum_records);
            }
            ActionResponse | ActionResponseR => {
                self.request(pdu.originating_id, pdu.receiving_id, pdu.request_id);
                self.named("status", pdu.request_status);
                self.datums(&pdu.fixed_datum_records, &pdu.variable_datum_records);
            }
            DataQuery | DataQueryR => {
                self.request(pdu.originating_id, pdu.receiving_id, pdu.request_id);
                self.datum_list(pdu.fixed_datum_records.iter().chain(&pdu.variable_datum_records).map(|&id| (id, None)));
            }
            SetData | SetDataR => {
                self.request(pdu.originating_id, pdu.receiving_id, pdu.request_id);
                self.datums(&pdu.fixed_datum_records, &pdu.variable_datum_records);
            }
            Data | DataR => {
                self.request(pdu.originating_id, pdu.receiving_id, pdu.request_id);
                self.datums(&pdu.fixed_datum_records, &pdu.variable_datum_records);
            }
            EventReport | EventReportR => {
                self.parties(pdu.originating_id, pdu.receiving_id);
                self.named("event_type", pdu.event_type);
                self.datums(&pdu.fixed_datum_records, &pdu.variable_datum_records);
            }
            Comment | CommentR => {
                self.parties(pdu.originating_id, pdu.receiving_id);
                self.datums(&[], &pdu.variable_datum_records);
            }
        );
    }

    fn engagement(&mut self, [shooter, target, munition]: [EntityId; 3], id: EventId) {
        self.put("shooter", Some(entity_id(shooter)));
        self.put("target", Some(entity_id(target)));
        self.put("id", Some(event_id(id)));
        self.put("munition", Some(entity_id(munition)));
    }

    fn collision(&mut self, [issuer, other]: [EntityId; 2], id: EventId, mass: f32) {
        self.put("issuer", Some(entity_id(issuer)));
        self.put("other", Some(entity_id(other)));
        self.put("id", Some(event_id(id)));
        self.number("mass", mass);
    }

    fn place(&mut self, location: &Location, velocity: VectorF32) {
        let position = [location.x_coordinate, location.y_coordinate, location.z_coordinate];
        let names = ["x", "y", "z", "latitude", "longitude", "altitude"];
        for (name, value) in names.into_iter().zip(position.into_iter().chain(geodetic::of(position))) {
            self.number(name, value);
        }
        self.vector("velocity", velocity);
        self.number("speed", length(vector(velocity)));
    }

    fn descriptor(&mut self, descriptor: &str, own: &EntityType) {
        self.put("descriptor", Some(descriptor.into()));
        self.put("type", Some(entity_type(own)));
    }

    fn munition(&mut self, munition: &MunitionDescriptor) {
        self.descriptor("Munition", &munition.entity_type);
        self.named("warhead", munition.warhead);
        self.named("fuse", munition.fuse);
        self.whole("quantity", munition.quantity);
        self.whole("rate", munition.rate);
    }

    fn parties(&mut self, from: EntityId, to: EntityId) {
        self.put("from", Some(entity_id(from)));
        self.put("to", Some(entity_id(to)));
    }

    fn request(&mut self, from: EntityId, to: EntityId, request: u32) {
        self.parties(from, to);
        self.whole("request", request);
    }

    /// As seconds since 1970.
    fn clock(&mut self, name: &str, time: &ClockTime) {
        let hours = f64::from(time.hour) + f64::from(time.time_past_hour >> 1) / f64::from(1u32 << 31);
        self.number(name, hours * 3_600.0);
    }

    fn datums(&mut self, fixed: &[FixedDatum], variable: &[VariableDatum]) {
        let fixed = fixed.iter().map(|datum| (datum.datum_id, Some(Value::Int(datum.datum_value.into()))));
        self.datum_list(
            fixed.chain(variable.iter().map(|datum| (datum.datum_id, Some(text_or_hex(&datum.datum_value))))),
        );
    }

    fn datum_list(&mut self, datums: impl Iterator<Item = (VariableRecordType, Option<Value>)>) {
        let mut count = 0u32;
        for (at, (id, value)) in datums.enumerate() {
            count += 1;
            if at < MAX_DATUMS {
                self.whole(&format!("datum[{at}].id"), u32::from(id));
                value.into_iter().for_each(|value| self.put(&format!("datum[{at}].value"), Some(value)));
            }
        }
        self.whole("datum.length", count);
    }

    fn vector(&mut self, name: &str, own: VectorF32) {
        for (axis, value) in ["x", "y", "z"].into_iter().zip(vector(own)) {
            self.number(&format!("{name}.{axis}"), value);
        }
    }

    fn named(&mut self, name: &str, enumerator: impl Display) {
        self.put(name, Some(named(enumerator)));
    }

    fn number(&mut self, name: &str, value: impl Into<f64>) {
        self.put(name, number(value.into()));
    }

    fn whole(&mut self, name: &str, value: impl Into<i64>) {
        self.put(name, Some(Value::Int(value.into())));
    }

    fn put(&mut self, name: &str, value: Option<Value>) {
        self.fields.push(Field { name: Some(self.names.intern(name)), value });
    }
}

/// Text ends at its first zero, so octets with more after that are no text.
fn text_or_hex(octets: &[u8]) -> Value {
    match octets.iter().skip_while(|&&octet| octet != 0).all(|&octet| octet == 0) {
        true => marking(octets),
        false => fedmon_rti::Bytes::hex(octets).as_str().into(),
    }
}
