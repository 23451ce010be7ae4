//! How ids, types and enumerators are written in assertions.

use std::fmt::Display;

use dis_rs::model::{EntityId, EntityType, EventId, SimulationAddress, VectorF32};
use fedmon_acceptor::Value;
use fedmon_acceptor::internal::Vector;
use smol_str::format_smolstr;

pub(super) fn entity_id(id: EntityId) -> Value {
    numbered(id.simulation_address, id.entity_id)
}

pub(super) fn event_id(id: EventId) -> Value {
    numbered(id.simulation_address, id.event_id)
}

fn numbered(address: SimulationAddress, number: u16) -> Value {
    Value::Text(format_smolstr!("{}:{}:{number}", address.site_id, address.application_id))
}

pub(super) fn entity_type(own: &EntityType) -> Value {
    let (kind, domain, country) = (u8::from(own.kind), u8::from(own.domain), u16::from(own.country));
    let EntityType { category, subcategory, specific, extra, .. } = own;
    Value::Text(format_smolstr!("{kind}:{domain}:{country}:{category}:{subcategory}:{specific}:{extra}"))
}

/// SISO-REF-010's words run together, as the RPR FOM has them: `EntityImpact`. One with no name is its number, as text.
pub(super) fn enumerator(described: impl Display) -> String {
    // The library leaves XML's quotes in some.
    let text = described.to_string().replace("&quot;", "");
    let mut name = String::new();
    for word in text.strip_prefix("Unspecified (").unwrap_or(&text).split(|c: char| !c.is_ascii_alphanumeric()) {
        let (first, rest) = word.split_at(word.len().min(1));
        name += &first.to_uppercase();
        name += rest;
    }
    name
}

pub(super) fn named(described: impl Display) -> Value {
    enumerator(described).as_str().into()
}

pub(super) fn vector(own: VectorF32) -> Vector {
    [own.first_vector_component, own.second_vector_component, own.third_vector_component].map(f64::from)
}

/// A number that is not finite is unset.
pub(super) fn number(number: f64) -> Option<Value> {
    number.is_finite().then_some(Value::Float(number))
}
