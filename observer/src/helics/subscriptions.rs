//! Subscribes to every publication and endpoint, and reads what comes.
//!
//! What the assertions name plays no part in that. Otherwise one assertion would add steps to another's run.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use super::interfaces::{dotted, is_part};
use super::library::{Core, Endpoint, Federate, Sequencing};
use super::protocol::{Found, Nanos, Peer, Publication, Report, Request, nanos};
use super::queries::{self, Interface, Roster};
use super::timing::BIG_TIME;

/// A name with more dots than this is not tried with every choice of slashes for them.
const MOST_DOTS: usize = 5;

pub(super) struct Subscriptions<'a> {
    core: &'a Core,
    federate: &'a Federate,
    request: &'a Request,
    /// By the number of the publication. `None` if its publisher had left.
    values: Vec<Option<Endpoint>>,
    messages: Option<Endpoint>,
    known_publications: HashSet<String>,
    known_endpoints: HashSet<String>,
    /// Subscriptions to keys that nobody has declared yet.
    anticipated: BTreeMap<String, Endpoint>,
    /// The federates that were there at the start. What they declare later, they may publish before it is connected.
    founders: HashSet<String>,
    /// Those that were found before the run's start, and have yet to be cloned, with their federates.
    senders: BTreeMap<String, Option<String>>,
}

impl<'a> Subscriptions<'a> {
    pub(super) fn new(core: &'a Core, federate: &'a Federate, request: &'a Request) -> Self {
        Self {
            core,
            federate,
            request,
            values: Vec::new(),
            messages: None,
            known_publications: HashSet::new(),
            known_endpoints: HashSet::new(),
            anticipated: BTreeMap::new(),
            founders: HashSet::new(),
            senders: BTreeMap::new(),
        }
    }

    fn is_skipped(&self, key: &str) -> bool {
        let matches = |pattern: &String| pattern.strip_suffix('*').map_or(pattern == key, |stem| key.starts_with(stem));
        self.request.skipped.iter().any(matches)
    }

    /// The publications and the endpoints that are new, and then the roster, which so has all their federates.
    fn search(&mut self) -> Result<(Vec<Interface>, Vec<Interface>, Roster), String> {
        let (mut publications, mut endpoints) = (queries::publications(self.core)?, queries::endpoints(self.core)?);
        let roster = Roster::of(self.core, "root", Sequencing::Ordered)?;
        publications.retain(|new| !self.is_skipped(&new.name) && self.known_publications.insert(new.name.clone()));
        endpoints.retain(|new| !self.is_skipped(&new.name) && self.known_endpoints.insert(new.name.clone()));
        // The broker's order depends on which federate came first.
        publications.sort_by(|a, b| a.name.cmp(&b.name));
        endpoints.sort_by(|a, b| a.name.cmp(&b.name));
        Ok((publications, endpoints, roster))
    }

    /// Adds to `found` what has appeared while the run waits for the observer. Says whether anything has.
    pub(super) fn add_before_start(&mut self, found: &mut Found) -> Result<bool, String> {
        let (publications, endpoints, roster) = self.search()?;
        self.founders.extend(roster.federates().map(|federate| federate.name().to_owned()));
        let is_any_new = !publications.is_empty() || !endpoints.is_empty();
        for Interface { name, kind, units, .. } in publications {
            self.values.push(Some(self.federate.subscribe(&name)?));
            found.publications.push(Publication { key: name, kind, units });
        }
        for endpoint in endpoints {
            let owner = roster.owner_of(&endpoint).filter(|owner| !owner.is_internal() && !owner.has_left());
            self.senders.insert(endpoint.name.clone(), owner.map(|owner| owner.name().into()));
            found.endpoints.push(endpoint.name);
        }
        Ok(is_any_new)
    }

    /// Adds the aliases that assertions name. They add no steps, since their publications have been found.
    pub(super) fn add_aliases(&mut self, found: &mut Found) -> Result<(), String> {
        let wanted = self.unknown_keys();
        // The question goes round every federate.
        if wanted.is_empty() {
            return Ok(());
        }
        for (key, alias) in queries::aliases(self.core)? {
            let Some(original) = found.publications.iter().find(|publication| publication.key == key) else { continue };
            if wanted.contains(&alias) && self.known_publications.insert(alias.clone()) {
                let (kind, units) = (original.kind.clone(), original.units.clone());
                self.values.push(Some(self.federate.subscribe(&alias)?));
                found.publications.push(Publication { key: alias, kind, units });
            }
        }
        Ok(())
    }

    /// A core puts its source filters to work only when the run starts, so this is of no use later.
    pub(super) fn clone_messages(&mut self, endpoint: &str) -> Result<(), String> {
        let (endpoints, owners): (Vec<_>, BTreeSet<_>) = std::mem::take(&mut self.senders).into_iter().unzip();
        if !endpoints.is_empty() {
            self.messages = Some(self.federate.clone_messages(endpoint, &endpoints)?);
        }
        owners.iter().flatten().try_for_each(|owner| self.federate.depend_on(owner))
    }

    /// Subscribes to what has appeared in the run. `since` is the time when it last looked.
    pub(super) fn add_in_run(&mut self, since: Option<Nanos>) -> Result<Found, String> {
        let (publications, endpoints, roster) = self.search()?;
        let mut found = Found { since, ..Found::default() };
        found.unseen_endpoints = endpoints.into_iter().map(|endpoint| endpoint.name).collect();

        let mut late = BTreeMap::<_, Vec<_>>::new();
        for publication in publications {
            let owner = roster.owner_of(&publication);
            let is_founders = owner.is_some_and(|owner| self.founders.contains(owner.name()));
            let owner = owner.filter(|owner| !owner.has_left());
            let Interface { name: key, kind, units, .. } = publication;
            let mut endpoint = self.anticipated.remove(&key);
            if endpoint.is_none() || is_founders {
                late.entry(owner.map(|owner| owner.name())).or_default().push(key.clone());
            }
            if endpoint.is_none() {
                endpoint = owner.map(|_| self.federate.subscribe(&key)).transpose()?;
            }
            self.values.push(endpoint);
            found.publications.push(Publication { key, kind, units });
        }
        for (owner, keys) in late {
            match owner.map(|owner| queries::time_when_subscribed(self.core, owner)) {
                Some(Ok(None)) => continue,
                Some(Ok(Some(time))) if time < BIG_TIME => {
                    found.missed_until = found.missed_until.max(Some(nanos(time.max(0.0))));
                }
                _ => {}
            }
            found.missed.extend(keys);
        }
        Ok(found)
    }

    /// The keys that could give a wanted name which nothing gives yet.
    fn unknown_keys(&self) -> BTreeSet<String> {
        let known = self.known_publications.iter().chain(&self.known_endpoints);
        let known: Vec<_> = known.flat_map(|key| [key.clone(), dotted(key)]).collect();
        let mut keys = BTreeSet::new();
        for name in &self.request.wanted {
            if !known.iter().any(|whole| is_part(name, whole)) {
                keys.extend(possible_keys(name));
            }
        }
        keys.retain(|key| !self.is_skipped(key));
        keys
    }

    /// Subscribes to each unknown key. The broker then connects it as soon as it is declared, and no value of a
    /// federate that joins is missed. Before the run's start, a broker may take that for an error.
    pub(super) fn anticipate(&mut self) -> Result<(), String> {
        for key in self.unknown_keys() {
            let endpoint = self.federate.subscribe(&key)?;
            self.anticipated.insert(key, endpoint);
        }
        // One that was declared just before may have had values already.
        for publication in queries::publications(self.core)? {
            self.anticipated.remove(&publication.name);
        }
        Ok(())
    }

    /// The keys that have not been found yet, and have a value.
    pub(super) fn anticipated_with_values(&self) -> Result<Vec<String>, String> {
        let mut keys = Vec::new();
        for (key, &endpoint) in &self.anticipated {
            if self.federate.has_message(endpoint)? {
                keys.push(key.clone());
            }
        }
        Ok(keys)
    }

    /// Adds those of `keys` that a search has not found. The broker lists no alias, and forgets the publications of
    /// a reentrant federate when that leaves.
    pub(super) fn add_unlisted(&mut self, keys: Vec<String>) -> Found {
        let mut found = Found { since: Some(0), ..Found::default() };
        for key in keys {
            if let Some(endpoint) = self.anticipated.remove(&key) {
                self.values.push(Some(endpoint));
                self.known_publications.insert(key.clone());
                found.publications.push(Publication { key, kind: String::new(), units: String::new() });
            }
        }
        found
    }

    /// Reports all that came from before the federate's time.
    pub(super) fn read(&self, peer: &mut dyn Peer) -> Result<(), String> {
        let time = |seconds: f64| if seconds < 0.0 { -1 } else { nanos(seconds) };
        for (publication, endpoint) in self.values.iter().enumerate() {
            let Some(endpoint) = *endpoint else { continue };
            while let Some(value) = self.federate.receive(endpoint)? {
                peer.report(Report::Value { publication, time: time(value.time), data: value.data });
            }
        }
        let Some(endpoint) = self.messages else { return Ok(()) };
        while let Some(message) = self.federate.receive(endpoint)? {
            let (from, to) = (message.source, message.original_destination);
            peer.report(Report::Message { time: time(message.time), from, to, data: message.data });
        }
        Ok(())
    }
}

/// The keys of the publications that `name` could be, or be a part of.
fn possible_keys(name: &str) -> Vec<String> {
    let whole = name.split('[').next().unwrap_or_default();
    let mut keys = vec![whole.to_owned(), whole.replace('.', "/")];
    let mut stems = vec![String::new()];
    for word in whole.split('.').take(MOST_DOTS + 1) {
        let ending_here: Vec<_> = stems.iter().map(|stem| format!("{stem}{word}")).collect();
        stems = ending_here.iter().flat_map(|key| [format!("{key}/"), format!("{key}.")]).collect();
        keys.extend(ending_here);
    }
    keys.retain(|key| !key.is_empty());
    keys
}
