//! Run-length encoding of an assertion's violations: those of one binding at consecutive steps are one stretch.

use hashbrown::HashMap;

use super::outcome::Stretch;
use crate::instances::Failure;
use crate::logic::Plan;
use crate::run::{Moment, Value};

struct Entry {
    /// The step at which its first violation was found.
    detected: u64,
    values: Vec<Option<Value>>,
    first: Moment,
    last: Moment,
    may_go_on: bool,
}

pub(super) struct Stretches {
    max_listed: usize,
    /// The written variables, each with its place in a binding.
    variables: Vec<(String, usize)>,
    entries: Vec<Entry>,
    /// By the values of the variables, the position of their latest entry.
    latest: HashMap<Vec<Option<Value>>, usize>,
    /// Reused to avoid allocation.
    values: Vec<Option<Value>>,
}

impl Stretches {
    pub(super) fn new(plan: &Plan, max_listed: usize) -> Self {
        let variables = plan.vars[..plan.written_vars].iter().map(|var| (var.name.to_string(), var.level)).collect();
        Self { max_listed, variables, entries: Vec::new(), latest: HashMap::new(), values: Vec::new() }
    }

    pub(super) fn record(&mut self, failure: &Failure, detected: u64) {
        self.values.clear();
        self.values.extend(self.variables.iter().map(|(_, level)| failure.binding[*level].clone()));
        // The stretches that one step starts are all taken, so that which are listed does not depend on their order.
        let last_listed = self.entries.get(self.max_listed.wrapping_sub(1));
        let has_room = self.max_listed > 0 && last_listed.is_none_or(|last| last.detected == detected);
        let mut latest = self.latest.get(&self.values).copied();
        for moment in failure.triggers.moments() {
            match latest.map(|at| &mut self.entries[at]) {
                Some(entry) if entry.last.step + 1 == moment.step => entry.last = moment,
                _ if has_room => {
                    latest = Some(self.entries.len());
                    self.latest.insert(self.values.clone(), self.entries.len());
                    let values = self.values.clone();
                    self.entries.push(Entry { detected, values, first: moment, last: moment, may_go_on: false });
                }
                _ => return,
            }
        }
        if let Some(at) = latest.filter(|_| failure.triggers.count > failure.triggers.first.len() as u64) {
            self.entries[at].may_go_on = true;
        }
        if self.entries.len() / 2 > self.max_listed {
            self.keep_first();
        }
    }

    fn keep_first(&mut self) {
        self.entries.sort_by(|a, b| (a.detected, a.first.step, &a.values).cmp(&(b.detected, b.first.step, &b.values)));
        self.entries.truncate(self.max_listed);
        self.latest = self.entries.iter().enumerate().map(|(at, entry)| (entry.values.clone(), at)).collect();
    }

    /// The first, in the order in which they were found.
    pub(super) fn listed(&mut self) -> Vec<Stretch> {
        self.keep_first();
        let stretch = |entry: &Entry| {
            let values = self.variables.iter().zip(&entry.values);
            let binding = values.filter_map(|((name, _), value)| Some((name.clone(), value.clone()?))).collect();
            Stretch { binding, first: entry.first, last: entry.last, may_go_on: entry.may_go_on }
        };
        self.entries.iter().map(stretch).collect()
    }
}
