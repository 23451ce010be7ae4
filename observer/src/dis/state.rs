//! The event `EntityState`, from an Entity State PDU or its update.

use dis_rs::enumerations::{ArticulatedPartsTypeClass as Class, ArticulatedPartsTypeMetric as Metric};
use dis_rs::model::{Location, Orientation, PduBody, VariableParameter, VectorF32};
use fedmon_acceptor::{Field, Name, Names, Step, Time, Value};
use hashbrown::HashMap;

use super::appearance::{self, DEACTIVATED, FROZEN, Identity};
use super::entities::Entity;
use super::header::Header;
use super::spelling::{enumerator, number, vector};
use crate::spatial::{Positions, marking};
use crate::trace::Uses;

/// So many PDUs give all their fields, so that a warning about a mistyped name knows the right one.
const GIVEN_WHOLE: u64 = 16;
const MAX_DESCRIPTIONS: usize = 4_096;
const ALGORITHMS: [&str; 10] = ["Other", "Static", "FPW", "RPW", "RVW", "FVW", "FPB", "RPB", "RVB", "FVB"];

/// The library tidies these, so they are read from the PDU's bytes, at these offsets.
const APPEARANCE_OF_STATE: usize = 84;
const APPEARANCE_OF_UPDATE: usize = 68;
const MARKING: usize = 129;
const CAPABILITIES: usize = 140;

struct Update<'a> {
    header: &'a Header,
    entity: &'a Entity,
    gap: Time,
    is_partial: bool,
}

type Getter = fn(&Update) -> Option<Value>;

const FIELDS: [(&str, Getter); 21] = [
    ("sender", |own| Some(own.entity.sender.1.clone())),
    ("marking", |own| Some(own.entity.marking.as_ref()?.1.clone())),
    ("gap", |own| Some(own.gap.into())),
    ("algorithm", |own| Some((*ALGORITHMS.get(usize::from(own.entity.spatial.algorithm)).unwrap_or(&"Other")).into())),
    ("velocity.x", |own| number(own.entity.spatial.velocity[0])),
    ("velocity.y", |own| number(own.entity.spatial.velocity[1])),
    ("velocity.z", |own| number(own.entity.spatial.velocity[2])),
    ("psi", |own| number(own.entity.spatial.orientation[0])),
    ("theta", |own| number(own.entity.spatial.orientation[1])),
    ("phi", |own| number(own.entity.spatial.orientation[2])),
    ("acceleration.x", |own| number(own.entity.spatial.acceleration[0])),
    ("acceleration.y", |own| number(own.entity.spatial.acceleration[1])),
    ("acceleration.z", |own| number(own.entity.spatial.acceleration[2])),
    ("angular_velocity.x", |own| number(own.entity.spatial.angular_velocity[0])),
    ("angular_velocity.y", |own| number(own.entity.spatial.angular_velocity[1])),
    ("angular_velocity.z", |own| number(own.entity.spatial.angular_velocity[2])),
    ("capabilities", |own| Some(Value::Int(own.entity.capabilities.into()))),
    ("partial", |own| Some(own.is_partial.into())),
    ("exercise", |own| Some(Value::Int(own.header.exercise.into()))),
    ("version", |own| Some(Value::Int(own.header.version.into()))),
    ("timestamp", |own| number(own.header.timestamp())),
];

pub(super) struct States {
    names: Names,
    event: Name,
    id: Name,
    positions: Positions,
    getters: Vec<(Name, Getter)>,
    descriptions: HashMap<(Option<Identity>, u32), Vec<Field>>,
    has_articulations: bool,
    /// What is still to be narrowed down to, and what has been.
    uses: Option<Uses>,
    narrowed: Option<Uses>,
    given: u64,
}

fn bytes_at<const N: usize>(pdu: &[u8], offset: usize) -> [u8; N] {
    pdu.get(offset..).and_then(<[u8]>::first_chunk).copied().unwrap_or([0; N])
}

fn place(entity: &mut Entity, location: &Location, orientation: &Orientation, velocity: VectorF32) {
    entity.spatial.location = [location.x_coordinate, location.y_coordinate, location.z_coordinate];
    entity.spatial.orientation = [orientation.psi, orientation.theta, orientation.phi].map(f64::from);
    entity.spatial.velocity = vector(velocity);
}

impl States {
    /// With `uses`, fields that those assertions do not read may be left out.
    pub(super) fn new(names: &Names, uses: Option<&Uses>) -> Self {
        Self {
            names: names.clone(),
            event: names.intern(super::STATE),
            id: names.intern("id"),
            positions: Positions::new(names, Time::ONE),
            getters: FIELDS.iter().map(|&(name, getter)| (names.intern(name), getter)).collect(),
            descriptions: HashMap::new(),
            has_articulations: true,
            uses: uses.cloned(),
            narrowed: None,
            given: 0,
        }
    }

    fn narrow(&mut self, uses: Uses) {
        self.getters.retain(|(name, _)| uses.may_read(&self.names.text(*name)));
        self.has_articulations = uses.may_read_part_of("articulation");
        self.descriptions.clear();
        self.narrowed = Some(uses);
    }

    /// Brings `entity` up to date, and adds its event to `record`.
    pub(super) fn add(
        &mut self,
        (header, pdu, body): (&Header, &[u8], &PduBody),
        now: Time,
        entity: &mut Entity,
        record: &mut Step,
    ) {
        let (appearance, parameters) = match body {
            PduBody::EntityState(state) => {
                place(entity, &state.entity_location, &state.entity_orientation, state.entity_linear_velocity);
                let reckoning = &state.dead_reckoning_parameters;
                entity.spatial.algorithm = reckoning.algorithm.into();
                entity.spatial.acceleration = vector(reckoning.linear_acceleration);
                entity.spatial.angular_velocity = vector(reckoning.angular_velocity);
                let (entity_type, alternative_type) = (state.entity_type, state.alternative_entity_type);
                entity.identity = Some(Identity { force: state.force_id, entity_type, alternative_type });
                entity.capabilities = u32::from_be_bytes(bytes_at(pdu, CAPABILITIES));
                let octets = bytes_at(pdu, MARKING);
                if entity.marking.as_ref().is_none_or(|(known, _)| *known != octets) {
                    entity.marking = Some((octets, marking(&octets)));
                }
                (APPEARANCE_OF_STATE, &state.variable_parameters)
            }
            PduBody::EntityStateUpdate(update) => {
                place(entity, &update.entity_location, &update.entity_orientation, update.entity_linear_velocity);
                (APPEARANCE_OF_UPDATE, &update.variable_parameters)
            }
            _ => return,
        };
        let appearance = u32::from_be_bytes(bytes_at(pdu, appearance));
        (entity.spatial.is_frozen, entity.is_active) = (appearance & FROZEN != 0, appearance & DEACTIVATED == 0);
        let gap = now - std::mem::replace(&mut entity.heard, now);

        self.given += 1;
        if let Some(uses) = self.uses.take_if(|_| self.given > GIVEN_WHOLE) {
            self.narrow(uses);
        }
        if self.descriptions.len() >= MAX_DESCRIPTIONS {
            self.descriptions.clear();
        }
        let articulations = if self.has_articulations { self.articulations(parameters) } else { Vec::new() };
        let description = self.descriptions.entry((entity.identity, appearance)).or_insert_with(|| {
            let mut fields = appearance::fields(entity.identity, appearance);
            fields.retain(|(name, _)| self.narrowed.as_ref().is_none_or(|uses| uses.may_read(name)));
            let field =
                |(name, value): (String, Value)| Field { name: Some(self.names.intern(&name)), value: Some(value) };
            fields.into_iter().map(field).collect()
        });
        let position = self.positions.fields(&entity.spatial, now, &mut entity.last_motion);
        let update = Update { header, entity, gap, is_partial: matches!(body, PduBody::EntityStateUpdate(_)) };
        let id = [Field { name: Some(self.id), value: Some(entity.id.clone()) }];
        let own = self.getters.iter().map(|(name, getter)| Field { name: Some(*name), value: getter(&update) });
        let fields = id.into_iter().chain(position).chain(own).chain(description.iter().cloned());
        record.emit(self.event, fields.chain(articulations));
    }

    /// Each by its part and its metric, such as `articulation.PrimaryTurretNumber1.Azimuth`.
    fn articulations(&self, parameters: &[VariableParameter]) -> Vec<Field> {
        let mut fields = Vec::new();
        for parameter in parameters {
            // Parts with no name are left out, or a sender could make names without end.
            if let VariableParameter::Articulated(part) = parameter
                && !matches!(part.type_class, Class::Unspecified(_))
                && !matches!(part.type_metric, Metric::Unspecified(_))
            {
                let (class, metric) = (enumerator(part.type_class), enumerator(part.type_metric));
                let name = self.names.intern(&format!("articulation.{class}.{metric}"));
                fields.push(Field { name: Some(name), value: number(part.parameter_value.into()) });
            }
        }
        fields
    }
}
