//! Run-length encoding of an assertion's violations: those of one binding at consecutive steps are one stretch.

use std::sync::Arc;

use hashbrown::HashMap;

use super::outcome::{Stretch, Violation};
use crate::eval::{MaterializedView, Row};
use crate::instances::Failure;
use crate::logic::Plan;
use crate::run::{Moment, Value};

/// The values of the written variables.
type Values = Vec<Option<Value>>;

#[derive(Clone)]
struct Entry {
    values: Values,
    first: Moment,
    last: Moment,
    detected: u64,
    may_go_on: bool,
    explained: Arc<Violation>,
}

#[derive(Clone)]
pub(super) struct Stretches {
    max_listed: usize,
    /// The written variables, each with its place in a binding.
    variables: Vec<(String, usize)>,
    entries: Vec<Entry>,
    /// By the values of the variables, the position of their latest entry.
    latest: HashMap<Values, usize>,
    /// The violations found at the step `detected`, each as a stretch of its own. They are
    /// sorted before they are entered, since the order in which one step finds them is arbitrary.
    found: Vec<Entry>,
    detected: u64,
    /// Reused to avoid allocation.
    values: Values,
}

impl Stretches {
    pub(super) fn new(plan: &Plan, max_listed: usize) -> Self {
        let variables = plan.vars[..plan.written_vars].iter().map(|var| (var.name.to_string(), var.level)).collect();
        let (entries, found, values) = (Vec::new(), Vec::new(), Vec::new());
        Self { max_listed, variables, entries, latest: HashMap::new(), found, detected: 0, values }
    }

    /// `explain` is called only if a stretch may begin that is listed.
    pub(super) fn record(&mut self, failure: &Failure, detected: u64, explain: impl FnOnce() -> Option<Violation>) {
        if detected != self.detected {
            self.enter_found();
            self.detected = detected;
        }
        self.values.clear();
        self.values.extend(self.variables.iter().map(|(_, level)| failure.binding[*level].clone()));
        let has_room = self.entries.len() < self.max_listed;
        let goes_on =
            |latest: &Entry| failure.triggers.moments().zip(latest.last.step + 1..).all(|(at, next)| at.step == next);
        let explained = match self.latest.get(&self.values).map(|&at| &self.entries[at]) {
            Some(latest) if !has_room || goes_on(latest) => Some(latest.explained.clone()),
            _ if has_room => explain().map(Arc::new),
            _ => None,
        };
        let Some(explained) = explained else { return };
        let listed = failure.triggers.first.len();
        for (at, moment) in failure.triggers.moments().enumerate() {
            let may_go_on = at + 1 == listed && failure.triggers.count > listed as u64;
            let (values, explained) = (self.values.clone(), explained.clone());
            self.found.push(Entry { values, first: moment, last: moment, detected, may_go_on, explained });
        }
    }

    /// Like [`Self::record`] for each of `failures`, if no new stretch has room. Says whether that is so.
    pub(super) fn extend(&mut self, failures: &MaterializedView<()>, moment: Moment) -> bool {
        self.enter_found();
        if self.entries.len() < self.max_listed {
            return false;
        }
        for entry in self.entries.iter_mut().filter(|entry| entry.last.step + 1 == moment.step) {
            if failures.contains(&entry.values.iter().flatten().cloned().collect::<Row>()) {
                entry.last = moment;
            }
        }
        true
    }

    fn enter_found(&mut self) {
        self.found.sort_by(|a, b| (a.first, &a.values, a.may_go_on).cmp(&(b.first, &b.values, b.may_go_on)));
        for found in self.found.drain(..) {
            let has_room = self.entries.len() < self.max_listed;
            match self.latest.get(&found.values).map(|&at| &mut self.entries[at]) {
                Some(entry) if entry.last.step + 1 == found.first.step => {
                    entry.last = found.last;
                    entry.may_go_on |= found.may_go_on;
                }
                _ if has_room => {
                    self.latest.insert(found.values.clone(), self.entries.len());
                    self.entries.push(found);
                }
                _ => {}
            }
        }
    }

    /// The first, in the order in which they were found.
    pub(super) fn listed(&self) -> Vec<Stretch> {
        // More may yet be found at the same step.
        let mut complete = self.clone();
        complete.enter_found();
        let stretch = |entry: &Entry| {
            let values = self.variables.iter().zip(&entry.values);
            let binding = values.filter_map(|((name, _), value)| Some((name.clone(), value.clone()?))).collect();
            let Violation { failed, deadline, saw, .. } = Violation::clone(&entry.explained);
            let Entry { first, last, detected, may_go_on, .. } = *entry;
            Stretch { binding, first, last, detected, may_go_on, failed, deadline, saw }
        };
        complete.entries.iter().map(stretch).collect()
    }
}
