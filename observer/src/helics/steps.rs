//! Gathers values and messages into one step for each time.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use fedmon_acceptor::{Field, Name, Names, Stamp, Step};

use super::interfaces::{self, Interfaces, PUBLISHED, SENT, is_part};
use super::protocol::{self, Found, Nanos, Publication};
use super::queries::OBSERVER_PREFIX;
use super::values::{Kind, Parts, decode};
use crate::findings::Findings;
use crate::source::Output;

struct Variable {
    publication: Publication,
    kind: Kind,
    /// Those of its last value. The next unsets any that it does not have.
    parts: Vec<Name>,
    has_had_value: bool,
}

struct Message {
    from: String,
    to: String,
    data: Vec<u8>,
}

/// What has come for one time.
#[derive(Default)]
struct Instant {
    /// By publication, its last value. Where federates iterate, that is the one on which they converged.
    values: BTreeMap<usize, Vec<u8>>,
    messages: Vec<Message>,
}

pub(super) struct Steps {
    names: Names,
    /// The names that assertions use.
    wanted: Vec<String>,
    /// The publications whose values are events too.
    events: Vec<String>,
    publications: Interfaces,
    endpoints: Interfaces,
    /// By the number of the publication.
    variables: Vec<Variable>,
    waiting: BTreeMap<Nanos, Instant>,
    /// How many values gave way to a later one of the same time.
    replaced: u64,
    warnings: BTreeSet<String>,
    /// Reused to avoid allocation.
    record: Step,
}

impl Steps {
    pub(super) fn new(names: &Names, wanted: Vec<String>, mut events: Vec<String>) -> Self {
        events.extend(wanted.iter().filter_map(|name| name.strip_suffix(PUBLISHED)).map(String::from));
        Self {
            names: names.clone(),
            wanted,
            events,
            publications: Interfaces::default(),
            endpoints: Interfaces::default(),
            variables: Vec::new(),
            waiting: BTreeMap::new(),
            replaced: 0,
            warnings: BTreeSet::new(),
            record: Step::default(),
        }
    }

    pub(super) fn wanted(&self) -> &[String] {
        &self.wanted
    }

    /// How many publications and endpoints there are.
    pub(super) fn counts(&self) -> (usize, usize) {
        (self.publications.count(), self.endpoints.count())
    }

    pub(super) fn declare(&mut self, found: Found) {
        let keys = Vec::from_iter(found.publications.iter().map(|publication| publication.key.clone()));
        self.warnings.extend(self.publications.add(&keys, &self.wanted));
        self.warnings.extend(self.endpoints.add(&[found.endpoints, found.unseen_endpoints].concat(), &self.wanted));
        for publication in found.publications {
            let kind = Kind::of(&publication.kind);
            self.variables.push(Variable { publication, kind, parts: Vec::new(), has_had_value: false });
        }
    }

    pub(super) fn add_value(&mut self, publication: usize, time: Nanos, data: Vec<u8>) {
        let earlier = self.waiting.entry(time).or_default().values.insert(publication, data);
        self.replaced += u64::from(earlier.is_some());
    }

    pub(super) fn add_message(&mut self, time: Nanos, from: String, to: String, data: Vec<u8>) {
        // An endpoint that sends to all that match a pattern reaches the observer's too.
        if !to.starts_with(OBSERVER_PREFIX) {
            self.waiting.entry(time).or_default().messages.push(Message { from, to, data });
        }
    }

    /// Gives the steps from before `complete`. That of initialization is at time 0, before any other there.
    pub(super) fn release(&mut self, complete: Nanos, output: &mut Output<'_>) {
        while let Some(entry) = self.waiting.first_entry().filter(|entry| *entry.key() < complete) {
            let (time, mut instant) = entry.remove_entry();
            self.record.clear();
            self.record.stamp = Stamp::new(protocol::time(time), 0);
            for (publication, data) in instant.values {
                self.assign(publication, &data);
            }
            // Only the order of one endpoint's messages is the same in every run.
            instant.messages.sort_by(|a, b| a.from.cmp(&b.from));
            instant.messages.iter().for_each(|message| self.emit(message));
            output.last_record(&self.record);
        }
    }

    fn assign(&mut self, publication: usize, data: &[u8]) {
        let Some(variable) = self.variables.get_mut(publication) else { return };
        let Publication { key, units, .. } = &variable.publication;
        let parts = decode(data, variable.kind);
        let earlier = std::mem::take(&mut variable.parts);
        let (mut values, mut unit_names) = (Vec::new(), Vec::new());
        for name in self.publications.names_of(key) {
            let is_own = |part: &str| self.publications.owner_of(part) == Some(name);
            let unit = (!units.is_empty()).then(|| format!("{name}.unit"));
            if let Some(unit) = unit.filter(|unit| is_own(unit) && parts.iter().all(|(path, _)| path != ".unit")) {
                unit_names.push(self.names.intern(&unit));
            }
            for (path, value) in &parts {
                let part = format!("{name}{path}");
                if is_own(&part) {
                    let part = self.names.intern(&part);
                    variable.parts.push(part);
                    values.push((part, value.clone()));
                } else {
                    self.warnings
                        .insert(format!("`{part}` is another publication's; for that of `{key}`, write `{key}{path}`"));
                }
            }
            if self.events.contains(name) {
                self.record.emit(self.names.intern(&format!("{name}{PUBLISHED}")), as_fields(&parts, &self.names));
            }
        }
        // Unsetting a name unsets those below it, so that comes first.
        let has_new_shape = earlier != variable.parts;
        if has_new_shape {
            let present: HashSet<_> = variable.parts.iter().collect();
            earlier.iter().filter(|part| !present.contains(part)).for_each(|&part| self.record.set(part, None));
        }
        for (part, value) in values {
            self.record.set(part, value);
        }
        if has_new_shape {
            for name in unit_names {
                self.record.set(name, Some(units.as_str().into()));
            }
        }
        variable.has_had_value = true;
    }

    fn emit(&mut self, message: &Message) {
        let field = |name: &str, value| Field { name: Some(self.names.intern(name)), value };
        let mut fields = vec![field("to", Some(message.to.as_str().into()))];
        for (path, value) in decode(&message.data, Kind::Other) {
            fields.push(field(&format!("data{path}"), value));
        }
        for name in self.endpoints.names_of(&message.from) {
            self.record.emit(self.names.intern(&format!("{name}{SENT}")), fields.iter().cloned());
        }
    }

    fn is_wanted(&self, names: &[String]) -> bool {
        names.iter().any(|name| self.wanted.iter().any(|used| is_part(used, name)))
    }

    pub(super) fn is_endpoint_wanted(&self, key: &str) -> bool {
        self.endpoints.names_of(key).iter().any(|name| self.wanted.contains(&format!("{name}{SENT}")))
    }

    /// Whether an assertion names this publication, and none of its values has been seen.
    pub(super) fn is_wanted_in_vain(&self, key: &str) -> bool {
        let has_had_value = self.variables.iter().any(|own| own.publication.key == key && own.has_had_value);
        !has_had_value && self.is_wanted(self.publications.names_of(key))
    }

    /// A warning for each name of an assertion that nothing gives.
    pub(super) fn unmatched(&self) -> Vec<String> {
        let unmatched = |name: &String| interfaces::unmatched(name, &self.publications, &self.endpoints);
        self.wanted.iter().filter_map(unmatched).collect()
    }

    pub(super) fn add_findings(&self, findings: &mut Findings) {
        findings.warnings.extend(self.warnings.iter().cloned());
        let mut units = Vec::new();
        for Variable { publication, .. } in &self.variables {
            match self.publications.names_of(&publication.key) {
                [] => findings.gaps.push(format!("`{}` was not seen, since another has its name", publication.key)),
                names if !publication.units.is_empty() && self.is_wanted(names) => {
                    units.push(format!("{} is in {}", names[0], publication.units));
                }
                _ => {}
            }
        }
        if !units.is_empty() {
            findings.notes.push(format!("{}.", units.join(", ")));
        }
        if self.replaced > 0 {
            findings.notes.push(format!(
                "{} values were followed by another at the same time, as in an iteration; only the last was judged.",
                self.replaced
            ));
        }
    }
}

/// A value as an event's data: the members of an object by their names, and anything else by position.
pub(crate) fn as_fields(parts: &Parts, names: &Names) -> Vec<Field> {
    let is_array = parts.iter().any(|(path, _)| path.starts_with('['));
    let mut fields = Vec::new();
    for (path, value) in parts.iter().filter(|(_, value)| value.is_some()) {
        match path.strip_prefix('.') {
            Some(_) if is_array => {}
            member => fields.push(Field { name: member.map(|member| names.intern(member)), value: value.clone() }),
        }
    }
    fields
}
