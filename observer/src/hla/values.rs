//! Decodes attributes and parameters into fields, and notes those that do not fit their datatypes.

use std::collections::{BTreeMap, BTreeSet};

use fedmon_acceptor::{Field, Name, Names, Spec, Time, Value};
use fedmon_rti::Bytes;
use hashbrown::HashMap;

use crate::findings::Findings;
use crate::fom::Fom;
use crate::fom::derived::{self, ALIASES, Parts, SPATIAL, member_of};
use crate::fom::naming::{Interests, OBJECT};
use crate::spatial::{LastMotion, Positions};

/// Paths that no assertion uses get names up to here, since arrays can have any number.
const MAX_NAMES: usize = 100_000;
const MAX_DECODE_ERRORS: usize = 50;

/// The value of one attribute or parameter.
#[derive(Default)]
pub(super) struct Decoded {
    /// Those of its datatype, and then the derived ones that the assertions name.
    pub(super) fields: Vec<Field>,
    /// The other position fields, which `distance` and the plan view read.
    pub(super) unnamed: Vec<Field>,
}

/// Where a value comes from.
pub(super) struct Origin<'a> {
    pub(super) class: &'a str,
    pub(super) member: &'a str,
    pub(super) sender: &'a str,
    pub(super) time: Time,
}

pub(super) struct Values<'a> {
    fom: &'a Fom,
    pub(super) names: Names,
    known: HashMap<String, Name>,
    /// The derived paths that the assertions name.
    derived: BTreeSet<String>,
    positions: Positions,
    /// The parts of `Spatial` that the assertions name and that only one algorithm has.
    of_one_algorithm: Vec<(u8, String)>,
    /// One of those paths, and another algorithm that was used.
    missed_algorithm: Option<(String, u8)>,
    /// By what was sent and by whom: the first cause, and how often.
    decode_errors: BTreeMap<(String, String), (String, u64)>,
}

impl<'a> Values<'a> {
    pub(super) fn new(fom: &'a Fom, spec: &Spec, interests: &Interests) -> Self {
        let names = spec.names();
        let of_one_algorithm = |path: &String| Some((derived::algorithm_of(path)?, path.clone()));
        Self {
            fom,
            names: names.clone(),
            known: spec.mentioned().chain([OBJECT]).map(|text| (text.to_owned(), names.intern(text))).collect(),
            derived: interests.derived.clone(),
            positions: Positions::new(names, spec.time_unit()),
            of_one_algorithm: interests.paths.iter().filter_map(of_one_algorithm).collect(),
            missed_algorithm: None,
            decode_errors: BTreeMap::new(),
        }
    }

    pub(super) fn name(&mut self, path: &str) -> Option<Name> {
        match self.known.get(path) {
            Some(&name) => Some(name),
            None => (self.known.len() < MAX_NAMES)
                .then(|| *self.known.entry(path.into()).or_insert(self.names.intern(path))),
        }
    }

    /// A value that does not fit its datatype has no fields.
    pub(super) fn decode(&mut self, origin: &Origin, datatype: usize, bytes: &[u8], last: &mut LastMotion) -> Decoded {
        let (mut path, mut parts) = (origin.member.to_owned(), Vec::new());
        let mut take = |path: &str, value: Value| parts.push((path.to_owned(), value));
        if let Err(cause) = self.fom.types.decode(datatype, bytes, &mut path, &mut take) {
            let class = origin.class.rsplit('.').next().unwrap_or_default();
            let key = (format!("{class}.{}", origin.member), origin.sender.to_owned());
            if self.decode_errors.len() < MAX_DECODE_ERRORS || self.decode_errors.contains_key(&key) {
                let cause = format!("in `{path}`, {cause} (bytes {})", Bytes::hex(&bytes[..bytes.len().min(24)]));
                self.decode_errors.entry(key).or_insert((cause, 0)).1 += 1;
            }
            return Decoded::default();
        }
        let mut decoded = Decoded::default();
        for (path, value) in &parts {
            decoded.fields.extend(self.name(path).map(|name| Field { name: Some(name), value: Some(value.clone()) }));
        }
        self.add_wholes(origin.member, &parts, &mut decoded.fields);
        if let Some(spatial) = derived::spatial(&parts).filter(|_| origin.member == SPATIAL) {
            self.note_algorithm(spatial.algorithm);
            let fields = self.positions.fields(&spatial, origin.time, last);
            for (field, path) in fields.zip(crate::spatial::field_names()) {
                if self.derived.contains(path) { &mut decoded.fields } else { &mut decoded.unnamed }.push(field);
            }
        }
        decoded
    }

    fn add_wholes(&self, member: &str, parts: &Parts, fields: &mut Vec<Field>) {
        for path in &self.derived {
            let whole = match () {
                () if ALIASES.contains(&(path, member)) => member,
                // Another class may have a part of the same name.
                () if member_of(path) == member && parts.iter().all(|(part, _)| part != path) => path,
                () => continue,
            };
            if let Some(value) = derived::whole(parts, whole) {
                fields.push(Field { name: Some(self.names.intern(path)), value: Some(value) });
            }
        }
    }

    fn note_algorithm(&mut self, used: u8) {
        if self.missed_algorithm.is_none() && self.of_one_algorithm.iter().all(|(own, _)| *own != used) {
            self.missed_algorithm = self.of_one_algorithm.first().map(|(_, path)| (path.clone(), used));
        }
    }

    pub(super) fn findings(&self) -> Findings {
        let mut findings = Findings::default();
        for ((what, sender), (cause, count)) in &self.decode_errors {
            let sender = if sender.is_empty() { "a federate that the RTI does not name" } else { sender };
            let times = if *count > 1 { format!(", {count} times") } else { String::new() };
            findings.gaps.push(format!("{sender} sent a `{what}` that does not fit its datatype{times}: {cause}"));
        }
        if let Some((path, used)) = &self.missed_algorithm {
            findings.warnings.push(format!(
                "an object used the dead-reckoning algorithm {}, under which `{path}` has no value; \
                 `x`, `y`, `z`, `latitude`, `longitude`, `altitude` and `speed` have one under every algorithm",
                derived::algorithm_name(*used)
            ));
        }
        findings
    }
}
