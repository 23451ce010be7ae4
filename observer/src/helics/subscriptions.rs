//! Finds the publications that the wanted names stand for, and reads their values.

use std::collections::BTreeMap;

use fedmon_acceptor::internal::nearest;
use fedmon_acceptor::{Names, Step};

use super::library::{Federate, Input};
use super::values::{as_fields, assign};

/// What is added to a publication's name for the event that says that it has a new value.
pub const PUBLISHED: &str = ".published";

pub(super) struct Subscriptions {
    /// By the name that assertions use.
    inputs: BTreeMap<String, Input>,
    /// The names that no publication has been found for.
    unmatched: Vec<String>,
    published: Vec<String>,
    /// Those whose values are events too.
    events: Vec<String>,
}

impl Subscriptions {
    pub(super) fn new(mut wanted: Vec<String>, events: Vec<String>) -> Self {
        wanted.sort();
        wanted.dedup();
        Self { inputs: BTreeMap::new(), unmatched: wanted, published: Vec::new(), events }
    }

    pub(super) fn count(&self) -> usize {
        self.inputs.len()
    }

    pub(super) fn are_complete(&self) -> bool {
        self.unmatched.is_empty()
    }

    /// Subscribes to the wanted publications that have appeared.
    pub(super) fn search(&mut self, federate: &Federate) -> Result<(), String> {
        let keys: Vec<String> = serde_json::from_str(&federate.query("root", "publications")?).unwrap_or_default();
        self.published = keys.iter().map(|key| key.replace('/', ".")).collect();
        for (key, name) in keys.iter().zip(&self.published) {
            let is_part = |used: &mut String| {
                used.strip_prefix(name.as_str()).is_some_and(|rest| rest.is_empty() || rest.starts_with(['.', '[']))
            };
            if self.unmatched.extract_if(.., is_part).count() > 0 {
                self.inputs.insert(name.clone(), federate.subscribe(key)?);
            }
        }
        Ok(())
    }

    /// Sets the variables that have new values.
    pub(super) fn read(&self, federate: &Federate, names: &Names, record: &mut Step) -> Result<(), String> {
        for (name, &input) in &self.inputs {
            if let Some((kind, text)) = federate.update(input)? {
                let first = record.assignments().len();
                assign(record, names, name, &kind, &text);
                if self.events.contains(name) {
                    let fields = as_fields(&record.assignments()[first..], names, name);
                    record.emit(names.intern(&format!("{name}{PUBLISHED}")), fields);
                }
            }
        }
        Ok(())
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let warning = |name: &String| match nearest(name, self.published.iter().map(String::as_str)) {
            Some((key, _)) => format!("no publication gives `{name}`; the nearest is `{key}`"),
            None => format!("no publication gives `{name}`"),
        };
        self.unmatched.iter().map(warning).collect()
    }
}
