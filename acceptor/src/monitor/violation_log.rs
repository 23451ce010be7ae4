//! The violation log of one assertion: counts all violations, and lists the first.

use hashbrown::HashSet;

use super::outcome::{Notice, Violation};
use super::stretches::Stretches;
use crate::eval::{Env, MaterializedView};
use crate::instances::Failure;
use crate::logic::Plan;
use crate::run::{Cancelled, Moment, Value};

pub(super) const SCENES_PER_ASSERTION: usize = 3;

/// A step, and the values of the written variables.
type Trigger = (u64, Vec<Option<Value>>);

pub(super) struct ViolationLog {
    assertion: String,
    max_listed: usize,
    pub(super) count: u64,
    pub(super) listed: Vec<Violation>,
    pub(super) stretches: Stretches,
    /// The notices not yet taken. `None` if notices are off.
    pub(super) notices: Option<Vec<Notice>>,
    /// The number of written variables, and the triggers already counted. With quantifiers hoisted out
    /// of `always`, several instances can fail for one step and written binding, which counts once.
    counted: Option<(usize, HashSet<Trigger>)>,
}

impl ViolationLog {
    pub(super) fn new(assertion: &str, plan: &Plan, max_listed: usize, notices: bool) -> Self {
        Self {
            assertion: assertion.into(),
            max_listed,
            count: 0,
            listed: Vec::new(),
            stretches: Stretches::new(plan, max_listed),
            notices: notices.then(Vec::new),
            counted: (plan.written_vars < plan.vars.len()).then(|| (plan.written_vars, HashSet::new())),
        }
    }

    pub(super) fn counts_steps(&self) -> bool {
        self.counted.is_some()
    }

    /// Call when no instance is left, so that no counted trigger can fail again.
    pub(super) fn forget_counted(&mut self) {
        if let Some((_, counted)) = self.counted.as_mut().filter(|(_, counted)| !counted.is_empty()) {
            *counted = HashSet::new();
        }
    }

    /// `explain` is called only if the violation is listed, is announced or begins a stretch. If it is cancelled, nothing is recorded.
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
        // A full list can change only through a failure at the same step as its last entry.
        let last = self.listed.get(self.max_listed.wrapping_sub(1));
        let lists = self.max_listed > 0 && last.is_none_or(|last| last.detected.step == step);
        if !lists && self.notices.is_none() {
            self.count += triggers.count;
            return self.stretches.record(failure, step, || explain().ok());
        }
        let Ok(explained) = explain() else { return };
        self.count += triggers.count;
        self.stretches.record(failure, step, || Some(explained.clone()));
        for (at, &trigger) in triggers.first.iter().enumerate() {
            let violation = Violation { trigger, ..explained.clone() };
            let is_last = at + 1 == triggers.first.len();
            self.notify(&violation, if is_last { triggers.count - at as u64 } else { 1 });
            self.listed.extend(lists.then_some(violation));
        }
        if self.listed.len() / 2 > self.max_listed {
            self.sort();
        }
    }

    /// Counts `failures` as those of the step at `moment`, unless some would have to be listed or announced. Says
    /// whether it did.
    pub(super) fn count_unlisted(&mut self, failures: &MaterializedView<()>, moment: Moment) -> bool {
        let is_full = self.listed.len() >= self.max_listed && failures.len() > self.max_listed;
        let counts =
            is_full && self.notices.is_none() && self.counted.is_none() && self.stretches.extend(failures, moment);
        self.count += if counts { failures.len() as u64 } else { 0 };
        counts
    }

    /// How many of these steps and bindings have not been counted, where only the written variables tell them apart.
    pub(super) fn count_new<'a>(&self, failures: impl Iterator<Item = (u64, &'a Env)>) -> u64 {
        let Some((written, counted)) = &self.counted else { return failures.count() as u64 };
        let triggers: HashSet<_> = failures.map(|(step, binding)| (step, binding[..*written].to_vec())).collect();
        triggers.difference(counted).count() as u64
    }

    /// For a violation that is counted elsewhere. The first few are kept, so that their scenes are taken in time.
    pub(super) fn announce(&mut self, violation: impl FnOnce() -> Violation) {
        let is_kept = self.listed.len() < self.max_listed.min(SCENES_PER_ASSERTION);
        if is_kept || self.notices.is_some() {
            let violation = violation();
            self.notify(&violation, 1);
            self.listed.extend(is_kept.then_some(violation));
        }
    }

    pub(super) fn notify(&mut self, violation: &Violation, count: u64) {
        if let Some(notices) = &mut self.notices {
            notices.push(Notice::Violation { assertion: self.assertion.clone(), violation: violation.clone(), count });
        }
    }

    pub(super) fn sort(&mut self) {
        fn key(violation: &Violation) -> impl Ord {
            (violation.detected.step, violation.trigger.step, &violation.binding)
        }
        self.listed.sort_by(|a, b| key(a).cmp(&key(b)));
        self.listed.truncate(self.max_listed);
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
                Notice::Warning { .. } => {}
            }
        }
    }
}
