//! The federation's objects, and what its callbacks mean to assertions.

use std::collections::{BTreeMap, BTreeSet};

use fedmon_acceptor::{Field, Name, Names, Spec, Step, Value};
use fedmon_rti::superdense::{FAILURE, HEARTBEAT};
use fedmon_rti::{Bytes, Callback, Message};
use hashbrown::HashMap;

use super::options::Options;
use super::pump::Subscription;
use crate::findings::Findings;
use crate::fom::naming::{EventKind, Interests, OBJECT, PRIVILEGE_TO_DELETE};
use crate::fom::{Fom, lineage};

/// Paths that no assertion uses get names up to here, since arrays can have any number.
const MAX_NAMES: usize = 100_000;
const MAX_DECODE_ERRORS: usize = 50;

struct Class {
    /// The attributes that the assertions need, if they need the class.
    needed: Option<BTreeSet<String>>,
    /// The datatype of each attribute or parameter that is decoded, and its position among all.
    members: HashMap<String, (usize, usize)>,
    events: Vec<(Name, EventKind)>,
}

impl Class {
    fn new(name: &str, fom: &Fom, interests: &Interests) -> Self {
        let mut needed = None::<BTreeSet<_>>;
        for attributes in lineage(name).filter_map(|ancestor| interests.subscriptions.get(ancestor)) {
            needed.get_or_insert_default().extend(attributes.iter().cloned());
        }
        let is_object_class = fom.objects.contains_key(name);
        let mut members = HashMap::new();
        let all = fom.members(if is_object_class { &fom.objects } else { &fom.interactions }, name);
        for (position, (member, datatype)) in all.enumerate() {
            let is_needed = needed.as_ref().is_some_and(|needed| !is_object_class || needed.contains(member));
            if let Some(datatype) = datatype.filter(|&datatype| is_needed && fom.types.fault(datatype).is_none()) {
                members.insert(member.into(), (datatype, position));
            }
        }
        let events = interests.events.iter().filter(|(_, own, _)| lineage(name).any(|ancestor| ancestor == own));
        Self { needed, members, events: events.map(|(event, _, kind)| (*event, *kind)).collect() }
    }
}

struct Object {
    class: String,
    /// The parts of each attribute's last value, by its position.
    values: BTreeMap<usize, Vec<Field>>,
    /// The assertions need it, and none of its values has come.
    is_silent: bool,
}

pub(super) struct Objects<'a> {
    fom: &'a Fom,
    interests: Interests,
    only_named: bool,
    classes: HashMap<String, Class>,
    objects: HashMap<String, Object>,
    paths: PathNames,
    /// By what was sent and by whom: the first cause, and how often.
    decode_errors: BTreeMap<(String, String), (String, u64)>,
    /// Objects that were removed before any values came for them.
    without_values: u64,
    failures: Vec<String>,
}

struct PathNames {
    names: Names,
    known: HashMap<String, Name>,
}

impl PathNames {
    fn name(&mut self, path: &str) -> Option<Name> {
        match self.known.get(path) {
            Some(&name) => Some(name),
            None => (self.known.len() < MAX_NAMES)
                .then(|| *self.known.entry(path.into()).or_insert(self.names.intern(path))),
        }
    }
}

impl<'a> Objects<'a> {
    pub(super) fn new(fom: &'a Fom, spec: &Spec, options: &Options) -> Self {
        let mut interests = fom.interests(spec, &options.events);
        if fom.superdense {
            interests.subscriptions.extend([HEARTBEAT, FAILURE].map(|class| (class.into(), Default::default())));
        }
        let all = fom.objects.keys().chain(fom.interactions.keys()).chain(interests.subscriptions.keys());
        let classes = all.map(|name| (name.clone(), Class::new(name, fom, &interests))).collect();
        let known = spec.mentioned().chain([OBJECT]).map(|text| (text.to_owned(), spec.names().intern(text))).collect();
        let paths = PathNames { names: spec.names().clone(), known };
        Self {
            fom,
            interests,
            only_named: options.only_named,
            classes,
            objects: HashMap::new(),
            paths,
            decode_errors: BTreeMap::new(),
            without_values: 0,
            failures: Vec::new(),
        }
    }

    /// All classes, so that the steps are the same whatever the assertions are, and a recording serves for others.
    pub(super) fn subscriptions(&self) -> Vec<Subscription> {
        let mut subscriptions = Vec::new();
        for (name, class) in &self.classes {
            let is_named = self.interests.subscriptions.contains_key(name);
            // The RTI's own classes report on the observer too, and asking for them makes it do more.
            let is_of_the_rti = !name.contains('.') || name.split('.').nth(1) == Some("HLAmanager");
            if !is_named && (self.only_named || is_of_the_rti) {
                continue;
            }
            let mut attributes = class.needed.clone().unwrap_or_default();
            if !self.only_named && self.fom.objects.contains_key(name) {
                attributes.extend(self.fom.members(&self.fom.objects, name).map(|(attribute, _)| attribute.into()));
                attributes.insert(PRIVILEGE_TO_DELETE.into());
            }
            let needed = class.needed.clone().map(Vec::from_iter);
            subscriptions.push(Subscription { class: name.clone(), attributes: Vec::from_iter(attributes), needed });
        }
        // An object is discovered as the lowest class that is subscribed to at that moment.
        subscriptions.sort_by(|a, b| b.class.cmp(&a.class));
        subscriptions
    }

    /// Adds what a callback means to `step`, and says whether that makes a record.
    pub(super) fn apply(&mut self, callback: Callback, step: &mut Step) -> bool {
        match callback {
            Callback::Discovered { object, class } if !self.objects.contains_key(&object) => {
                let is_silent = self.classes.get(&class).is_some_and(|class| class.needed.is_some());
                self.objects.insert(object.clone(), Object { class, values: BTreeMap::new(), is_silent });
                // A DEVS federation has the steps of its model, and no others.
                self.emit_events(&object, EventKind::Discovered, step) || !self.fom.superdense
            }
            Callback::Reflected(message) => self.reflect(&message, step),
            Callback::Received(message) if message.name == FAILURE => {
                let reason = message
                    .values
                    .first()
                    .and_then(|(_, bytes)| self.fom.decode("HLAunicodeString", &bytes.0).ok()?.pop());
                self.failures.push(format!(
                    "federate {} failed: {}",
                    message.sender,
                    reason.map_or(String::new(), |(_, reason)| reason.to_string())
                ));
                false
            }
            Callback::Received(message) => {
                let mut data: Vec<_> =
                    message.values.iter().filter_map(|value| self.decode(&message.name, &message, value)).collect();
                data.sort_by_key(|(position, _)| *position);
                for &(event, _) in self.classes.get(&message.name).into_iter().flat_map(|class| &class.events) {
                    step.emit(event, data.iter().flat_map(|(_, fields)| fields).cloned());
                }
                self.classes.contains_key(&message.name)
            }
            Callback::Removed(Message { name, .. }) => {
                let has_event = self.emit_events(&name, EventKind::Removed, step);
                let Some(object) = self.objects.remove(&name) else { return false };
                self.without_values += u64::from(object.is_silent);
                // A model's last values stand when its run has ended.
                if self.interests.instances.contains(&name) && !self.fom.superdense {
                    step.set(self.paths.names.intern(&name), None);
                }
                has_event || !self.fom.superdense
            }
            _ => false,
        }
    }

    fn reflect(&mut self, message: &Message, step: &mut Step) -> bool {
        let Some(class) = self.objects.get(&message.name).map(|object| object.class.clone()) else { return false };
        for value in &message.values {
            let Some((position, fields)) = self.decode(&class, message, value) else { continue };
            if self.interests.instances.contains(&message.name) {
                let names = self.paths.names.clone();
                let mut set = |path: &str, value| {
                    self.paths
                        .name(&format!("{}.{path}", message.name))
                        .into_iter()
                        .zip([value])
                        .for_each(|(name, value)| step.set(name, value))
                };
                // Parts that the new value lacks must not stay.
                if !matches!(&fields[..], [only] if only.name.is_some_and(|path| *names.text(path) == *value.0)) {
                    set(&value.0, None);
                }
                fields.iter().for_each(|field| {
                    field.name.into_iter().for_each(|path| set(&names.text(path), field.value.clone()))
                });
            }
            self.objects.get_mut(&message.name).into_iter().zip([fields]).for_each(|(object, fields)| {
                object.is_silent = false;
                object.values.insert(position, fields);
            });
        }
        self.emit_events(&message.name, EventKind::Updated, step);
        true
    }

    /// The member's position and its parts. One that does not fit its datatype has none.
    fn decode(
        &mut self,
        class: &str,
        message: &Message,
        (member, bytes): &(String, Bytes),
    ) -> Option<(usize, Vec<Field>)> {
        let &(datatype, position) = self.classes.get(class)?.members.get(member)?;
        let (mut path, mut fields) = (member.clone(), Vec::new());
        let mut take = |path: &str, value: Value| {
            fields.extend(self.paths.name(path).map(|name| Field { name: Some(name), value: Some(value) }))
        };
        if let Err(cause) = self.fom.types.decode(datatype, &bytes.0, &mut path, &mut take) {
            let key = (format!("{}.{member}", class.rsplit('.').next().unwrap_or_default()), message.sender.clone());
            if self.decode_errors.len() < MAX_DECODE_ERRORS || self.decode_errors.contains_key(&key) {
                let shown = Bytes::hex(&bytes.0[..bytes.0.len().min(24)]);
                self.decode_errors
                    .entry(key)
                    .or_insert_with(|| (format!("in `{path}`, {cause} (bytes {shown})"), 0))
                    .1 += 1;
            }
            fields.clear();
        }
        Some((position, fields))
    }

    /// Emits the object's events of this kind, with all that is known of it.
    fn emit_events(&mut self, name: &str, kind: EventKind, step: &mut Step) -> bool {
        let Some((object, class)) =
            self.objects.get(name).and_then(|object| Some((object, self.classes.get(&object.class)?)))
        else {
            return false;
        };
        let own = Field { name: self.paths.name(OBJECT), value: Some(name.into()) };
        let events = class.events.iter().filter(|(_, own)| *own == kind);
        events
            .map(|&(event, _)| step.emit(event, [&own].into_iter().chain(object.values.values().flatten()).cloned()))
            .count()
            > 0
    }

    pub(super) fn has_failures(&self) -> bool {
        !self.failures.is_empty()
    }

    /// Until the run `has_ended`, values may still come for the objects that are there.
    pub(super) fn findings(&self, has_ended: bool) -> Findings {
        let mut findings = Findings { errors: self.failures.clone(), ..Findings::default() };
        for ((what, sender), (cause, count)) in &self.decode_errors {
            let sender = if sender.is_empty() { "a federate that the RTI does not name" } else { sender };
            let times = if *count > 1 { format!(", {count} times") } else { String::new() };
            findings.gaps.push(format!("{sender} sent a `{what}` that does not fit its datatype{times}: {cause}"));
        }
        let mut count = self.without_values;
        if has_ended {
            count += self.objects.values().filter(|object| object.is_silent).count() as u64;
        }
        if count > 0 {
            findings
                .warnings
                .push(format!("no values ever came for {count} of the objects, though they were requested"));
        }
        findings
    }
}
