//! Values that are worked out from the parts of an attribute or a parameter: whole records, and RPR's position and marking.

use fedmon_acceptor::internal::joined_key;
use fedmon_acceptor::{Domain, Value};

use crate::spatial::{self, Spatial};

/// The parts of a value, each with its path from the member's name on.
pub(crate) type Parts = [(String, Value)];

/// The attribute that has an RPR object's position.
pub(crate) const SPATIAL: &str = "Spatial";

/// Each name that DIS has too, with an attribute of RPR that it stands for.
pub(crate) const ALIASES: [(&str, &str); 3] =
    [("marking", "Marking"), ("marking", "AggregateMarking"), ("force", "ForceIdentifier")];

/// The alternatives of `Spatial`, by the numbers of their algorithms from 1.
const ALGORITHMS: [&str; 9] = ["Static", "FPW", "RPW", "RVW", "FVW", "FPB", "RPB", "RVB", "FVB"];

/// A path that is no part of any datatype.
#[derive(Clone)]
pub(super) struct Derived {
    pub(super) path: String,
    pub(super) domain: Domain,
    /// The attribute or the parameter that it is worked out from.
    pub(super) member: String,
}

pub(crate) fn member_of(path: &str) -> &str {
    path.split(['.', '[']).next().unwrap_or_default()
}

/// What can be worked out from the parts with these paths.
pub(super) fn offered(parts: &[(String, Domain)]) -> Vec<Derived> {
    let mut found = Vec::new();
    let mut wholes = std::collections::BTreeSet::new();
    for (path, _) in parts {
        wholes.extend(path.match_indices(['.', '[']).map(|(end, _)| &path[..end]));
    }
    for whole in &wholes {
        found.push(Derived { path: (*whole).into(), domain: Domain::Text, member: member_of(whole).into() });
    }
    let domain_of = |member: &str| {
        let scalar = parts.iter().find(|(path, _)| path == member).map(|(_, domain)| domain.clone());
        scalar.or(wholes.contains(member).then_some(Domain::Text))
    };
    // Only what has RPR's `Spatial` is taken for an RPR object.
    if parts.iter().any(|(path, _)| algorithm_of(path).is_some() && path.ends_with(".WorldLocation.X")) {
        let positions = spatial::field_names().map(|name| (name, SPATIAL, Some(Domain::Number)));
        let aliases = ALIASES.map(|(name, member)| (name, member, domain_of(member)));
        for (name, member, domain) in positions.chain(aliases) {
            if let Some(domain) = domain.filter(|_| domain_of(member_of(name)).is_none()) {
                found.push(Derived { path: name.into(), domain, member: member.into() });
            }
        }
    }
    found
}

/// The algorithm under which alone the part at `path` has a value.
pub(crate) fn algorithm_of(path: &str) -> Option<u8> {
    let alternative = path.strip_prefix("Spatial.Spatial")?.split('.').next()?;
    (1..).zip(ALGORITHMS).find(|(_, name)| *name == alternative).map(|(number, _)| number)
}

pub(crate) fn algorithm_name(algorithm: u8) -> &'static str {
    ALGORITHMS[usize::from(algorithm) - 1]
}

/// The record or the array at `path` as one value: a marking's text, or else its parts with `:` between them.
pub(crate) fn whole(parts: &Parts, path: &str) -> Option<Value> {
    let mut own = Vec::new();
    for (part, value) in parts {
        match part.strip_prefix(path) {
            Some("") => return Some(value.clone()),
            Some(rest) if rest.starts_with(['.', '[']) => own.push((rest, value)),
            _ => {}
        }
    }
    if let [(".MarkingEncodingType", _), (".MarkingData", Value::Text(hex))] = own[..] {
        let octets = (0..hex.len()).step_by(2).map(|at| u8::from_str_radix(hex.get(at..at + 2)?, 16).ok());
        return Some(octets.collect::<Option<Vec<_>>>().map_or(Value::Text(hex.clone()), |all| spatial::marking(&all)));
    }
    (!own.is_empty()).then(|| joined_key(own.iter().map(|(_, value)| *value)))
}

/// `None` if the parts are not those of an alternative of RPR's `Spatial`.
pub(crate) fn spatial(parts: &Parts) -> Option<Spatial> {
    let algorithm = parts.iter().find_map(|(path, _)| algorithm_of(path))?;
    let part = |ending: &str| parts.iter().find(|(path, _)| path.ends_with(ending)).map(|(_, value)| value);
    // A NaN is left out of the parts. Only a rate that the alternative lacks as a whole is zero.
    let vector = |endings: [&str; 3]| {
        let numbers = endings.map(|ending| part(ending).and_then(Value::to_f64));
        numbers.map(|number| number.unwrap_or(if numbers == [None; 3] { 0.0 } else { f64::NAN }))
    };
    let location = [".WorldLocation.X", ".WorldLocation.Y", ".WorldLocation.Z"];
    Some(Spatial {
        algorithm,
        is_frozen: part(".IsFrozen") == Some(&Value::Bool(true)),
        location: location.map(|ending| part(ending).and_then(Value::to_f64).unwrap_or(f64::NAN)),
        orientation: vector([".Psi", ".Theta", ".Phi"]),
        velocity: vector([".XVelocity", ".YVelocity", ".ZVelocity"]),
        acceleration: vector([".XAcceleration", ".YAcceleration", ".ZAcceleration"]),
        angular_velocity: vector([".XAngularVelocity", ".YAngularVelocity", ".ZAngularVelocity"]),
    })
}
