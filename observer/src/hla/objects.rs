//! The federation's objects, and what its callbacks mean to assertions.

use std::collections::{BTreeMap, BTreeSet};

use fedmon_acceptor::internal::MESSAGE;
use fedmon_acceptor::{Field, Name, Spec, Step};
use fedmon_rti::superdense::{FAILURE, HEARTBEAT};
use fedmon_rti::{Callback, Message};
use hashbrown::HashMap;

use super::options::Options;
use super::pump::Subscription;
use super::values::{Decoded, Origin, Values};
use crate::findings::Findings;
use crate::fom::naming::{EventKind, Interests, OBJECT, PRIVILEGE_TO_DELETE};
use crate::fom::{Fom, lineage};
use crate::spatial::LastMotion;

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
    values: BTreeMap<usize, Decoded>,
    motion: LastMotion,
    /// The assertions need it, and none of its values has come.
    is_silent: bool,
}

pub(super) struct Objects<'a> {
    fom: &'a Fom,
    interests: Interests,
    only_named: bool,
    classes: HashMap<String, Class>,
    objects: HashMap<String, Object>,
    values: Values<'a>,
    /// The event for sequence diagrams. A DEVS federation's names start with their senders, so it needs none.
    message: Option<Name>,
    /// Objects that were removed before any values came for them.
    without_values: u64,
    failures: Vec<String>,
}

impl<'a> Objects<'a> {
    pub(super) fn new(fom: &'a Fom, spec: &Spec, options: &Options) -> Self {
        let mut interests = fom.interests(spec, &options.events);
        if fom.superdense {
            interests.subscriptions.extend([HEARTBEAT, FAILURE].map(|class| (class.into(), Default::default())));
        }
        let all = fom.objects.keys().chain(fom.interactions.keys()).chain(interests.subscriptions.keys());
        let classes = all.map(|name| (name.clone(), Class::new(name, fom, &interests))).collect();
        Self {
            fom,
            values: Values::new(fom, spec, &interests),
            message: (!fom.superdense).then(|| spec.names().intern(MESSAGE)),
            interests,
            only_named: options.only_named,
            classes,
            objects: HashMap::new(),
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

    /// Adds what a callback means to `step`, which has its stamp, and says whether that makes a record.
    pub(super) fn apply(&mut self, callback: Callback, step: &mut Step) -> bool {
        match callback {
            Callback::Discovered { object, class } if !self.objects.contains_key(&object) => {
                let is_silent = self.classes.get(&class).is_some_and(|class| class.needed.is_some());
                self.objects.insert(object.clone(), Object { class, values: BTreeMap::new(), motion: None, is_silent });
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
            Callback::Received(message) => self.receive(&message, step),
            Callback::Removed(Message { name, .. }) => {
                let has_event = self.emit_events(&name, EventKind::Removed, step);
                let Some(object) = self.objects.remove(&name) else { return false };
                self.without_values += u64::from(object.is_silent);
                // A model's last values stand when its run has ended.
                if self.interests.instances.contains(&name) && !self.fom.superdense {
                    step.set(self.values.names.intern(&name), None);
                }
                has_event || !self.fom.superdense
            }
            _ => false,
        }
    }

    fn receive(&mut self, message: &Message, step: &mut Step) -> bool {
        let Some(class) = self.classes.get(&message.name) else { return false };
        let mut parameters = Vec::new();
        for (member, bytes) in &message.values {
            if let Some(&(datatype, position)) = class.members.get(member) {
                let origin = Origin { class: &message.name, member, sender: &message.sender, time: step.stamp.time };
                parameters.push((position, self.values.decode(&origin, datatype, &bytes.0, &mut None).fields));
            }
        }
        parameters.sort_by_key(|(position, _)| *position);
        let data: Vec<_> = parameters.into_iter().flat_map(|(_, fields)| fields).collect();
        for &(event, _) in &class.events {
            step.emit(event, data.iter().cloned());
        }
        self.emit_message(message, message.name.rsplit('.').next().unwrap_or_default(), data, step);
        true
    }

    fn reflect(&mut self, message: &Message, step: &mut Step) -> bool {
        let Some(object) = self.objects.get_mut(&message.name) else { return false };
        let Some(class) = self.classes.get(&object.class) else { return true };
        let mut changes = vec![Field { name: self.values.name(OBJECT), value: Some(message.name.as_str().into()) }];
        for (member, bytes) in &message.values {
            object.is_silent &= !class.needed.as_ref().is_some_and(|needed| needed.contains(member));
            let Some(&(datatype, position)) = class.members.get(member) else { continue };
            let origin = Origin { class: &object.class, member, sender: &message.sender, time: step.stamp.time };
            let new = self.values.decode(&origin, datatype, &bytes.0, &mut object.motion);
            let first_change = changes.len();
            // Parts that the new value lacks must not stay.
            for old in object.values.get(&position).iter().flat_map(|old| old.fields.iter().chain(&old.unnamed)) {
                if new.fields.iter().chain(&new.unnamed).all(|field| field.name != old.name) {
                    changes.push(Field { name: old.name, value: None });
                }
            }
            changes.extend(new.fields.iter().cloned());
            if self.interests.instances.contains(&message.name) {
                for Field { name, value } in &changes[first_change..] {
                    let path = name.map(|name| self.values.names.text(name)).unwrap_or_default();
                    if let Some(variable) = self.values.name(&format!("{}.{path}", message.name)) {
                        step.set(variable, value.clone());
                    }
                }
            }
            changes.extend(new.unnamed.iter().cloned());
            object.values.insert(position, new);
        }
        for &(event, _) in class.events.iter().filter(|(_, kind)| *kind == EventKind::Reflected) {
            step.emit(event, changes.iter().cloned());
        }
        if class.needed.is_some() {
            let attributes: Vec<_> = message.values.iter().map(|(attribute, _)| attribute.as_str()).collect();
            self.emit_message(message, &format!("{}: {}", message.name, attributes.join(", ")), Vec::new(), step);
        }
        self.emit_events(&message.name, EventKind::Updated, step);
        true
    }

    fn emit_message(&self, message: &Message, label: &str, data: Vec<Field>, step: &mut Step) {
        let sender = if message.sender.is_empty() { "a federate" } else { &message.sender };
        let head = [("sender", sender), ("message", label)];
        let head =
            head.map(|(name, text)| Field { name: Some(self.values.names.intern(name)), value: Some(text.into()) });
        if let Some(event) = self.message {
            step.emit(event, head.into_iter().chain(data));
        }
    }

    /// Emits the object's events of this kind, with all that is known of it.
    fn emit_events(&mut self, name: &str, kind: EventKind, step: &mut Step) -> bool {
        let Some(object) = self.objects.get(name) else { return false };
        let Some(class) = self.classes.get(&object.class) else { return false };
        let own = Field { name: self.values.name(OBJECT), value: Some(name.into()) };
        let mut has_event = false;
        for &(event, _) in class.events.iter().filter(|(_, own)| *own == kind) {
            step.emit(event, [&own].into_iter().chain(object.values.values().flat_map(|value| &value.fields)).cloned());
            has_event = true;
        }
        has_event
    }

    pub(super) fn has_failures(&self) -> bool {
        !self.failures.is_empty()
    }

    /// Until the run `has_ended`, values may still come for the objects that are there.
    pub(super) fn findings(&self, has_ended: bool) -> Findings {
        let mut findings = Findings { errors: self.failures.clone(), ..self.values.findings() };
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
