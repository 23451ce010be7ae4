//! The fields that an entity's force, type and appearance give. They seldom change, so each set is made once.

use dis_rs::entity_state::model::EntityAppearance;
use dis_rs::enumerations::{AppearanceDamage, EntityKind, ForceId};
use dis_rs::model::EntityType;
use fedmon_acceptor::Value;

use super::spelling::{entity_type, named};

/// These bits mean the same for every kind of entity.
pub(super) const FROZEN: u32 = 1 << 21;
pub(super) const DEACTIVATED: u32 = 1 << 23;

/// What an Entity State PDU says that an update does not.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Identity {
    pub(super) force: ForceId,
    pub(super) entity_type: EntityType,
    pub(super) alternative_type: EntityType,
}

pub(super) fn fields(identity: Option<Identity>, appearance: u32) -> Vec<(String, Value)> {
    let own = identity.map(|identity| identity.entity_type).unwrap_or_default();
    let mut fields = vec![("appearance", Value::Int(appearance.into())), ("frozen", (appearance & FROZEN != 0).into())];
    if !matches!(own.kind, EntityKind::Environmental | EntityKind::Radio) {
        fields.push(("damage", named(AppearanceDamage::from((appearance >> 3 & 3) as u8))));
    }
    if let Some(Identity { force, alternative_type, .. }) = identity {
        let number = |byte: u8| Value::Int(byte.into());
        fields.extend([
            ("force", named(force)),
            ("type", entity_type(&own)),
            ("kind", named(own.kind)),
            ("domain", named(own.domain)),
            ("country", Value::Int(u16::from(own.country).into())),
            ("category", number(own.category)),
            ("subcategory", number(own.subcategory)),
            ("specific", number(own.specific)),
            ("extra", number(own.extra)),
            ("alternative_type", entity_type(&alternative_type)),
        ]);
    }
    let fields = fields.into_iter().map(|(name, value)| (name.into(), value));
    fields.chain(parts(EntityAppearance::from_bytes(appearance, &own))).collect()
}

/// The library has a struct for each kind and domain, and lists their members only as `Land { is_flaming: true, … }`.
fn parts(appearance: EntityAppearance) -> Vec<(String, Value)> {
    let listing = format!("{appearance:?}");
    let members = listing.split(['{', '}']).nth(1).unwrap_or_default();
    let mut parts = Vec::new();
    for (name, value) in members.split(',').filter_map(|member| member.trim().split_once(": ")) {
        let value = match value.parse::<bool>() {
            Ok(truth) => truth.into(),
            Err(_) => value.trim_start_matches("Unspecified(").trim_end_matches(')').into(),
        };
        parts.push((format!("appearance.{name}"), value));
    }
    parts
}
