//! How to read an assertion file.

use super::files::Files;
use crate::run::Time;
use crate::syntax::ast::{Entity, Label};
use crate::syntax::{Diagnostic, Source, Span};

/// How to read an assertion file.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct SpecOptions {
    /// What a time of 1 in the run is, in seconds. Bounds with units are converted by it.
    pub time_unit: Time,
    kinds: Vec<SuppliedKind>,
}

#[derive(Clone, Debug)]
struct SuppliedKind {
    name: String,
    update: String,
    keys: Vec<String>,
    removal: Option<String>,
}

impl Default for SpecOptions {
    fn default() -> Self {
        Self { time_unit: Time::ONE, kinds: Vec::new() }
    }
}

impl SpecOptions {
    /// Gives assertions a kind, as if the file said `entity NAME = UPDATE by KEYS until REMOVAL` and
    /// `event REMOVAL`. A kind of that name in a file, or one that was added before, comes first.
    pub fn add_kind(&mut self, name: &str, update: &str, keys: &[&str], removal: Option<&str>) {
        let keys = keys.iter().map(|&key| key.into()).collect();
        self.kinds.push(SuppliedKind {
            name: name.into(),
            update: update.into(),
            keys,
            removal: removal.map(Into::into),
        });
    }

    pub(super) fn supply_kinds(&self, files: &mut Files, source: &Source, diagnostics: &mut Vec<Diagnostic>) {
        let span = Span { source: source.clone(), bytes: 0..0 };
        let label = |text: &String| Label { text: text.into(), span: span.clone() };
        for kind in &self.kinds {
            if kind.keys.is_empty() {
                diagnostics.push(span.error(format!("the kind `{}` was supplied without a key", kind.name)));
            } else if files.kinds.iter().all(|known| known.name.text != kind.name) {
                files.events.extend(kind.removal.as_ref().map(label));
                files.kinds.push(Entity {
                    name: label(&kind.name),
                    update: label(&kind.update),
                    keys: kind.keys.iter().map(label).collect(),
                    removal: kind.removal.as_ref().map(label),
                });
            }
        }
    }
}
