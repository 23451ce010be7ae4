//! Counts and lists the violations of one assertion.

use hashbrown::HashSet;

use super::outcome::{Notice, Violation};
use crate::logic::Plan;
use crate::obligations::Failure;
use crate::run::{Cancelled, Moment, Value};

/// A step, and the values of the written variables.
type Trigger = (u64, Vec<Option<Value>>);

pub(super) struct Ledger {
    assertion: String,
    most_listed: usize,
    pub(super) count: u64,
    pub(super) listed: Vec<Violation>,
    /// Not yet taken. `None` if nobody wants them.
    pub(super) notices: Option<Vec<Notice>>,
    /// With quantifiers moved out of `always`, several members can fail for one step
    /// and written binding. That counts once. The number is that of the written variables.
    counted: Option<(usize, HashSet<Trigger>)>,
}

impl Ledger {
    pub(super) fn new(assertion: &str, plan: &Plan, most_listed: usize, notices: bool) -> Self {
        Self {
            assertion: assertion.into(),
            most_listed,
            count: 0,
            listed: Vec::new(),
            notices: notices.then(Vec::new),
            counted: (plan.written_vars < plan.vars.len()).then(|| (plan.written_vars, HashSet::new())),
        }
    }

    pub(super) fn counts_steps(&self) -> bool {
        self.counted.is_some()
    }

    /// No member is left that could fail for a step that was counted.
    pub(super) fn forget_counted(&mut self) {
        if let Some((_, counted)) = self.counted.as_mut().filter(|(_, counted)| !counted.is_empty()) {
            *counted = HashSet::new();
        }
    }

    /// `explain` is called only if the violation is listed or announced. If it is cancelled, nothing is recorded.
    pub(super) fn record(
        &mut self,
        failure: &Failure,
        step: u64,
        explain: impl FnOnce() -> Result<Violation, Cancelled>,
    ) {
        let triggers = failure.triggers;
        if let Some((written, counted)) = &mut self.counted
            && !counted.insert((triggers.first[0].step, failure.binding[..*written].to_vec()))
        {
            return;
        }
        // The list is in the order of `sort`, which only a failure at the same step can upset.
        let last = self.listed.get(self.most_listed.wrapping_sub(1));
        let lists = self.most_listed > 0 && last.is_none_or(|last| last.detected.step == step);
        if !lists && self.notices.is_none() {
            self.count += triggers.count;
            return;
        }
        let Ok(explained) = explain() else { return };
        self.count += triggers.count;
        for (at, &trigger) in triggers.first.iter().enumerate() {
            let violation = Violation { trigger, ..explained.clone() };
            let is_last = at + 1 == triggers.first.len();
            self.announce(&violation, if is_last { triggers.count - at as u64 } else { 1 });
            self.listed.extend(lists.then_some(violation));
        }
        if self.listed.len() / 2 > self.most_listed {
            self.sort();
        }
    }

    pub(super) fn announce(&mut self, violation: &Violation, count: u64) {
        if let Some(notices) = &mut self.notices {
            notices.push(Notice::Violation { assertion: self.assertion.clone(), violation: violation.clone(), count });
        }
    }

    pub(super) fn sort(&mut self) {
        fn key(violation: &Violation) -> impl Ord {
            (violation.detected.step, violation.trigger.step, &violation.binding)
        }
        self.listed.sort_by(|a, b| key(a).cmp(&key(b)));
        self.listed.truncate(self.most_listed);
    }

    /// Gives the violations and notices that promises alone have found the stamp of their step.
    pub(super) fn restamp(&mut self, moment: Moment) {
        for violation in self.listed.iter_mut().rev().take_while(|violation| violation.detected.step == moment.step) {
            violation.restamp(moment);
        }
        for notice in self.notices.iter_mut().flatten().rev().take_while(|notice| notice.step() == moment.step) {
            match notice {
                Notice::Violation { violation, .. } => violation.restamp(moment),
                Notice::Verdict { at, .. } => at.restamp(moment),
            }
        }
    }
}
