//! The names that assertions have for publications and endpoints.

use std::collections::{BTreeMap, BTreeSet};

use fedmon_acceptor::internal::nearest;

/// What is added to a publication's name for the event that says that it has a new value.
pub const PUBLISHED: &str = ".published";
/// What is added to an endpoint's name for the event of a message from it.
pub(super) const SENT: &str = ".sent";

pub(crate) fn dotted(key: &str) -> String {
    key.replace('/', ".")
}

/// Whether `name` is `whole`, or a member or an element of it.
pub(super) fn is_part(name: &str, whole: &str) -> bool {
    name.strip_prefix(whole).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
}

/// The publications, or the endpoints.
#[derive(Default)]
pub(super) struct Interfaces {
    /// By key.
    names: BTreeMap<String, Vec<String>>,
    taken: BTreeSet<String>,
}

impl Interfaces {
    /// Each goes by its key with dots for slashes. If that is ambiguous, or an assertion has the key as it is, it
    /// goes by that. Gives a warning for each ambiguous name.
    pub(super) fn add(&mut self, keys: &[String], wanted: &[String]) -> Vec<String> {
        let mut sharing = BTreeMap::<_, Vec<_>>::new();
        for key in self.names.keys().chain(keys) {
            sharing.entry(dotted(key)).or_default().push(format!("`{key}`"));
        }
        let mut warnings = Vec::new();
        for key in keys {
            let name = dotted(key);
            let mut names = Vec::new();
            if let [_] = sharing[&name][..] {
                names.push(name);
                names.extend(wanted.iter().any(|used| is_part(used, key)).then(|| key.clone()));
            } else {
                let all = sharing[&name].join(" and ");
                warnings.push(format!("{all} would both be `{name}`; write each key as it is, in backticks"));
                names.push(key.clone());
            }
            names.retain(|name| self.taken.insert(name.clone()));
            self.names.insert(key.clone(), names);
        }
        warnings.dedup();
        warnings
    }

    /// It has none if its key is the name of one that came earlier.
    pub(super) fn names_of(&self, key: &str) -> &[String] {
        self.names.get(key).map_or(&[], Vec::as_slice)
    }

    pub(super) fn count(&self) -> usize {
        self.names.len()
    }

    /// The interface that `name` is, or is a part of. `G.bus.volts` belongs to `G/bus/volts` before `G/bus`.
    pub(super) fn owner_of<'a>(&self, name: &'a str) -> Option<&'a str> {
        let wholes = name.rmatch_indices(['.', '[']).map(|(at, _)| &name[..at]);
        std::iter::once(name).chain(wholes).find(|&whole| self.taken.contains(whole))
    }
}

/// A warning if nothing gives `name`.
pub(super) fn unmatched(name: &str, publications: &Interfaces, endpoints: &Interfaces) -> Option<String> {
    let is_message = name.strip_suffix(SENT).is_some_and(|endpoint| endpoints.taken.contains(endpoint));
    if is_message || publications.owner_of(name).is_some() {
        return None;
    }
    let mut known = Vec::from_iter(publications.taken.iter().cloned());
    known.extend(endpoints.taken.iter().map(|endpoint| format!("{endpoint}{SENT}")));
    let what = if name.ends_with(SENT) { "endpoint" } else { "publication" };
    Some(match nearest(name, known.iter().map(String::as_str)) {
        Some((other, _)) => format!("no {what} gives `{name}`; the nearest is `{other}`"),
        None => format!("no {what} gives `{name}`"),
    })
}
