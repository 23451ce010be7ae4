//! What the names in assertions mean in an object model, and so what must be subscribed to.

use std::collections::{BTreeMap, BTreeSet};

use fedmon_acceptor::{Domain, Name, Spec, SpecError, SpecOptions, Vocabulary};

use super::derived::{self, SPATIAL, member_of};
use super::{Classes, Fom};

/// The field of an object's events that has its name.
pub(crate) const OBJECT: &str = "object";

/// The attribute that every object has.
pub(crate) const PRIVILEGE_TO_DELETE: &str = "HLAprivilegeToDeleteObject";

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum EventKind {
    Received,
    Updated,
    /// An update with only the attributes that it has. It is what feeds the class as a kind.
    Reflected,
    Discovered,
    Removed,
}

/// The endings that make an object class's name that of one of its events.
const STAGES: [(&str, EventKind); 3] =
    [(".discovered", EventKind::Discovered), (".reflected", EventKind::Reflected), (".removed", EventKind::Removed)];

/// An object class or an interaction class, as assertions see it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Class {
    /// The shortest that it goes by.
    pub name: String,
    pub is_object_class: bool,
    /// An array's elements are `[0]`.
    pub fields: Vec<(String, Domain)>,
    /// The fields that have a unit, each with that.
    pub units: BTreeMap<String, String>,
}

/// What a spec needs of a federation.
#[derive(Default)]
pub(crate) struct Interests {
    /// Each event, with the full name of its class.
    pub(crate) events: Vec<(Name, String, EventKind)>,
    /// The objects whose attributes are read as variables.
    pub(crate) instances: BTreeSet<String>,
    /// By class, the attributes that are needed, of it and of the classes below it. An interaction class has none.
    pub(crate) subscriptions: BTreeMap<String, BTreeSet<String>>,
    /// The paths within attributes and parameters that are named.
    pub(crate) paths: BTreeSet<String>,
    /// Those of them that are worked out from others.
    pub(crate) derived: BTreeSet<String>,
    vocabulary: Vocabulary,
}

/// `a[3].b` is `a[0].b` in a datatype's paths.
fn with_first_elements(path: &str) -> String {
    let mut pieces = path.split('[');
    let first = pieces.next().unwrap_or_default().to_owned();
    pieces.fold(first, |all, piece| format!("{all}[0{}", piece.trim_start_matches(|c: char| c.is_ascii_digit())))
}

impl Fom {
    /// Fails if an assertion uses a class, a field or an enumerator that the model does not have,
    /// or a value that cannot be decoded.
    pub fn check(&self, spec: &Spec) -> Result<(), SpecError> {
        spec.check_against(&self.interests(spec, &[]).vocabulary)
    }

    /// Those that have attributes or parameters, or no classes below them. The RTI's own are left out.
    pub fn classes(&self) -> Vec<Class> {
        let mut found = Vec::new();
        for (classes, is_object_class) in [(&self.objects, true), (&self.interactions, false)] {
            for class in classes.keys().filter(|class| class.split('.').nth(1).is_some_and(|top| top != "HLAmanager")) {
                let mut fields = self.fields(self.members(classes, class));
                let is_above = |other: &String| other.strip_prefix(class).is_some_and(|rest| rest.starts_with('.'));
                if fields.is_empty() && classes.keys().any(is_above) {
                    continue;
                }
                let units = self.units(self.members(classes, class).collect(), &fields);
                let shared = derived::offered(&fields).into_iter().filter(|own| member_of(&own.path) != own.member);
                fields.splice(..0, shared.map(|own| (own.path, own.domain)));
                found.push(Class { name: self.shortest_name(class).into(), is_object_class, fields, units });
            }
        }
        found
    }

    fn units(&self, members: BTreeMap<&str, Option<usize>>, fields: &[(String, Domain)]) -> BTreeMap<String, String> {
        let mut units = BTreeMap::new();
        for (path, _) in fields {
            let member = member_of(path);
            if let Some(&Some(datatype)) = members.get(member)
                && let Some(unit) = self.types.unit_at(datatype, &path[member.len()..])
            {
                units.insert(path.clone(), unit.into());
            }
        }
        units
    }

    /// Makes each object class a kind, under every name that the class goes by.
    pub fn add_kinds(&self, options: &mut SpecOptions) {
        for class in self.objects.keys() {
            let ends = class.match_indices('.').map(|(at, _)| &class[at + 1..]).chain([class.as_str()]);
            for name in ends.filter(|name| self.class(name).is_some_and(|(found, _)| found == class)) {
                options.add_kind(name, &format!("{name}.reflected"), &[OBJECT], Some(&format!("{name}.removed")));
            }
        }
    }

    /// A class goes by any end of its full name that no other has, or by all of it below the root.
    fn class(&self, name: &str) -> Option<(&str, EventKind)> {
        let all = || {
            self.objects
                .keys()
                .map(|class| (class.as_str(), EventKind::Updated))
                .chain(self.interactions.keys().map(|class| (class.as_str(), EventKind::Received)))
        };
        let ends_so =
            |class: &str| class.strip_suffix(name).is_some_and(|start| start.is_empty() || start.ends_with('.'));
        let is_whole = |class: &str| class.split_once('.').is_some_and(|(_, below)| below == name);
        let only = |test: &dyn Fn(&str) -> bool| {
            let mut fitting = all().filter(|(class, _)| test(class));
            fitting.next().filter(|_| fitting.next().is_none())
        };
        only(&is_whole).or_else(|| only(&ends_so))
    }

    fn shortest_name<'a>(&self, class: &'a str) -> &'a str {
        let ends = class.rmatch_indices('.').map(|(at, _)| &class[at + 1..]);
        ends.into_iter().find(|name| self.class(name).is_some_and(|(found, _)| found == class)).unwrap_or(class)
    }

    fn fields<'a>(&self, members: impl Iterator<Item = (&'a str, Option<usize>)>) -> Vec<(String, Domain)> {
        let mut found = Vec::new();
        members.for_each(|(name, datatype)| {
            datatype.into_iter().for_each(|datatype| self.types.paths(datatype, name, &mut Vec::new(), &mut found))
        });
        found
    }

    fn own_fields(&self, classes: &Classes, class: &str) -> Vec<(String, Domain)> {
        self.fields(
            classes[class].iter().map(|(name, datatype)| (name.as_str(), self.types.numbers.get(datatype).copied())),
        )
    }

    /// Has `name` refused with the cause, if it is the part at `path` of a member of `class` that cannot be decoded.
    fn note_fault(&self, classes: &Classes, class: &str, path: &str, name: &str, vocabulary: &mut Vocabulary) {
        let member = member_of(path);
        let datatype = self.members(classes, class).find(|(own, _)| *own == member).and_then(|(_, datatype)| datatype);
        if let Some(cause) = datatype.and_then(|datatype| self.types.fault_at(datatype, &path[member.len()..])) {
            vocabulary.add_unreadable(name, cause);
        }
    }

    /// Of `more_events`, those that name no class are passed over.
    pub(crate) fn interests(&self, spec: &Spec, more_events: &[String]) -> Interests {
        let mut interests = Interests::default();
        // These are only for suggestions. What the spec uses gets its fields below.
        for class in self.objects.keys().chain(self.interactions.keys()) {
            interests.vocabulary.add_event(self.shortest_name(class), []);
        }
        let mut attributes: Option<Vec<_>> = None;
        let mut used: BTreeSet<_> = spec.assertions().iter().flat_map(|assertion| assertion.names()).collect();
        used.extend(
            more_events.iter().filter(|event| self.class(event).is_some()).map(|event| spec.names().intern(event)),
        );
        for name in used {
            let text = spec.names().text(name);
            let staged = STAGES.into_iter().find_map(|(ending, kind)| {
                self.class(text.strip_suffix(ending)?)
                    .filter(|(_, found)| *found == EventKind::Updated)
                    .map(|(class, _)| (class, kind))
            });
            if let Some((class, kind)) = self.class(&text).or(staged) {
                self.add_event(spec, &text, class, kind, &mut interests);
                interests.events.push((name, class.into(), kind));
                continue;
            }
            let attributes = attributes.get_or_insert_with(|| {
                let offered = |class| derived::offered(&self.fields(self.members(&self.objects, class)));
                self.objects
                    .keys()
                    .map(|class| (class, self.own_fields(&self.objects, class), offered(class)))
                    .collect()
            });
            for (at, _) in text.match_indices('.') {
                let (instance, path) = (&text[..at], with_first_elements(&text[at + 1..]));
                let mut domains = Vec::new();
                for (class, fields, offered) in attributes.iter() {
                    self.note_fault(&self.objects, class, &path, &text, &mut interests.vocabulary);
                    fields
                        .iter()
                        .filter(|(own, _)| member_of(own) == member_of(&path) || at == text.find('.').unwrap_or(0))
                        .for_each(|(own, domain)| {
                            interests.vocabulary.add_variable(format!("{instance}.{own}"), domain.clone());
                        });
                    for (_, domain) in fields.iter().filter(|(own, _)| *own == path) {
                        interests.subscriptions.entry((*class).clone()).or_default().insert(member_of(&path).into());
                        domains.push(domain.clone());
                    }
                    for own in offered.iter().filter(|own| own.path == path) {
                        interests.subscriptions.entry((*class).clone()).or_default().insert(own.member.clone());
                        interests.derived.insert(text[at + 1..].into());
                        domains.push(own.domain.clone());
                    }
                }
                // Which class the object is of shows only when it is discovered.
                if let Some(domain) = domains.into_iter().reduce(Domain::union) {
                    interests.vocabulary.add_variable(text.as_str(), domain);
                    interests.instances.insert(instance.into());
                    interests.paths.insert(path);
                    break;
                }
            }
        }
        interests
    }

    fn add_event(&self, spec: &Spec, event: &str, class: &str, kind: EventKind, interests: &mut Interests) {
        let classes = if kind == EventKind::Received { &self.interactions } else { &self.objects };
        let mut fields =
            if kind == EventKind::Discovered { Vec::new() } else { self.fields(self.members(classes, class)) };
        let offered = derived::offered(&fields);
        let (mut used, mut members) = (Vec::new(), Vec::new());
        for field in spec.fields_of(event) {
            self.note_fault(classes, class, field, field, &mut interests.vocabulary);
            let path = with_first_elements(field);
            if let Some((_, domain)) = fields.iter().find(|(own, _)| *own == path) {
                used.push((field.to_owned(), domain.clone()));
                members.push(member_of(field));
            } else if let Some(own) = offered.iter().find(|own| own.path == path) {
                used.push((field.to_owned(), own.domain.clone()));
                members.push(&own.member);
                interests.derived.insert(field.into());
            }
            interests.paths.insert(path);
        }
        let subscribed = interests.subscriptions.entry(class.into()).or_default();
        if kind != EventKind::Received {
            // Without a field, any update is meant. And an object is discovered only by an attribute that its owner publishes.
            if members.is_empty() {
                members.extend(self.members(classes, class).map(|(name, _)| name).chain([PRIVILEGE_TO_DELETE]));
            }
            subscribed.extend(members.into_iter().map(Into::into));
            fields.insert(0, (OBJECT.into(), Domain::Text));
        }
        if kind == EventKind::Reflected {
            // The plan view needs it.
            subscribed.extend(offered.iter().any(|own| own.path == "latitude").then(|| SPATIAL.into()));
            fields.extend(offered.into_iter().map(|own| (own.path, own.domain)));
        }
        for own in used {
            if !fields.contains(&own) {
                fields.push(own);
            }
        }
        interests.vocabulary.add_event(event, fields);
    }
}
