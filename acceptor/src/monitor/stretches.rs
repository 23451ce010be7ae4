//! Run-length encoding of an assertion's violations: those of one binding at consecutive steps are one stretch.

use hashbrown::HashMap;

use super::outcome::Stretch;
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
    may_go_on: bool,
}

#[derive(Clone)]
pub(super) struct Stretches {
    max_listed: usize,
    /// The written variables, each with its place in a binding.
    variables: Vec<(String, usize)>,
    entries: Vec<Entry>,
    /// By the values of the variables, the position of their latest entry.
    latest: HashMap<Values, usize>,
    /// The violations found at the step `detected`, each with whether unlisted triggers follow it. They are
    /// sorted before they are entered, since the order in which one step finds them is arbitrary.
    found: Vec<(Moment, Values, bool)>,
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

    pub(super) fn record(&mut self, failure: &Failure, detected: u64) {
        if detected != self.detected {
            self.enter_found();
            self.detected = detected;
        }
        self.values.clear();
        self.values.extend(self.variables.iter().map(|(_, level)| failure.binding[*level].clone()));
        if self.entries.len() >= self.max_listed && !self.latest.contains_key(&self.values) {
            return;
        }
        let listed = failure.triggers.first.len();
        for (at, moment) in failure.triggers.moments().enumerate() {
            let may_go_on = at + 1 == listed && failure.triggers.count > listed as u64;
            self.found.push((moment, self.values.clone(), may_go_on));
        }
    }

    fn enter_found(&mut self) {
        self.found.sort_unstable();
        for (moment, values, may_go_on) in self.found.drain(..) {
            let has_room = self.entries.len() < self.max_listed;
            match self.latest.get(&values).map(|&at| &mut self.entries[at]) {
                Some(entry) if entry.last.step + 1 == moment.step => {
                    entry.last = moment;
                    entry.may_go_on |= may_go_on;
                }
                _ if has_room => {
                    self.latest.insert(values.clone(), self.entries.len());
                    self.entries.push(Entry { values, first: moment, last: moment, may_go_on });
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
            Stretch { binding, first: entry.first, last: entry.last, may_go_on: entry.may_go_on }
        };
        complete.entries.iter().map(stretch).collect()
    }
}
