//! The verdict of an assertion's monitor if the run ends where it is, with what is then still open.

use super::AssertionMonitor;
use crate::eval::Frame;
use crate::instances::{Configuration, InstanceSet};
use crate::logic::{Node, Plan};
use crate::monitor::diagnosis::{self, Diagnosis};
use crate::monitor::outcome::{Judgement, Pending, Verdict, Violation};
use crate::run::{Moment, Time, Value};

/// An open obligation: its trigger, its binding and its configuration.
type Open = (Moment, Vec<Option<Value>>, Configuration);

impl AssertionMonitor {
    /// The verdict if the run ends here. `first` is its first step, if it has one. `last` has its last step, if the
    /// run is known to be complete.
    pub(in crate::monitor) fn judgement(&mut self, first: Option<Moment>, last: Option<&Frame>) -> Judgement {
        let plan = self.assertion.plan.clone();
        let (mut pending_count, mut pending) = self.oldest_pending(&plan, last.is_some());
        let decided = self.decided.or_else(|| self.decision_at_end(last?));
        let (count_at_end, failed_at_end) = last.map(|last| self.violations_at_end(last)).unwrap_or_default();
        let mut violations = self.first_violations(usize::MAX);
        violations.extend(failed_at_end);
        violations.truncate(self.max_listed);
        let verdict = match decided {
            Some((verdict, _)) => verdict,
            None if first.is_none() || self.gave_up.is_some() => Verdict::Unknown,
            None if (pending_count > 0) != plan.negated => Verdict::Pending,
            None => Verdict::Holds,
        };
        if plan.negated {
            pending_count = (verdict == Verdict::Pending).into();
            let waiting = |trigger| Pending {
                trigger,
                binding: Vec::new(),
                waiting_for: self.assertion.written(),
                deadline: None,
                scene: None,
            };
            pending.extend(first.filter(|_| pending_count > 0).map(waiting));
        }
        pending.truncate(self.max_listed);

        let triggered = plan.premise.map(|_| self.triggered + self.premise.as_ref().map_or(0, InstanceSet::count_open));
        Judgement {
            name: self.assertion.name().into(),
            description: self.assertion.description().map(Into::into),
            formula: self.assertion.formula(),
            verdict,
            decided_at: decided.map(|(_, moment)| moment),
            triggered,
            triggered_at_least: self.stopped_counting,
            vacuous: triggered == Some(0)
                && !self.stopped_counting
                && !matches!(verdict, Verdict::Unknown | Verdict::Violated),
            untested: Vec::new(),
            violation_count: (self.log.count + count_at_end).max((verdict == Verdict::Violated).into()),
            violations,
            stretches: self.log.stretches.listed(),
            pending_count,
            pending,
            robustness: None,
            cost: None,
            is_share: self.assertion.share.is_some(),
        }
    }

    /// The verdict that `at end` gives a complete run, if it decides one.
    fn decision_at_end(&self, last: &Frame) -> Option<(Verdict, Moment)> {
        let plan = &self.assertion.plan;
        let is_met = self.body.as_ref()?.truth_at_end()?;
        let is_all = self.triggers_from == Time::NEVER
            || (plan.from_creation && matches!(plan.nodes[plan.conclusion], Node::AtEnd(_)));
        let verdict = if is_met == plan.negated { Verdict::Violated } else { Verdict::Satisfied };
        (is_all || !is_met).then_some((verdict, last.moment))
    }

    /// How many obligations fail for their `at end`, and the oldest of them.
    fn violations_at_end(&self, last: &Frame) -> (u64, Vec<Violation>) {
        let plan = &*self.assertion.plan;
        let Some(body) = self.body.as_ref().filter(|body| body.truth_at_end() == Some(false)) else {
            return (0, Vec::new());
        };
        let fails = |configuration: &Configuration| body.dfa.truth_at_end(configuration.state) == Some(false);
        let (mut count, oldest) = self.oldest_open(&fails);
        if self.log.counts_steps() {
            let failing = body.open_obligations().filter(|(.., configuration)| fails(configuration));
            count = self.log.count_new(failing.map(|(triggers, binding, _)| (triggers.first[0].step, binding)));
        }
        let view = &self.past.view(&plan.nodes, last);
        let diagnosis = Diagnosis { plan, names: &self.names, view };
        let violation = |(trigger, binding, configuration): Open| {
            diagnosis.violation_at_end(&body.dfa, configuration.state, trigger, &binding)
        };
        if plan.negated { (0, Vec::new()) } else { (count, oldest.into_iter().map(violation).collect()) }
    }

    /// How many obligations are open, and the oldest of them.
    fn oldest_pending(&mut self, plan: &Plan, is_complete: bool) -> (u64, Vec<Pending>) {
        let Some(body) = &self.body else { return (0, Vec::new()) };
        if let Some(sliding) = body.sliding() {
            return diagnosis::pending_in_windows(plan, sliding, if plan.negated { 0 } else { self.max_listed });
        }
        let (count, oldest) = self.oldest_open(&|own| !is_complete || body.dfa.truth_at_end(own.state).is_none());
        let Some(body) = &mut self.body else { return (0, Vec::new()) };
        let mut listed = Vec::new();
        for (moment, binding, configuration) in oldest {
            let Ok(pending) = diagnosis::pending(plan, &mut body.dfa, moment, &binding, &configuration) else { break };
            listed.push(pending);
        }
        // A cancellation shows in `is_listing_cut_short`.
        let _ = self.cancellation.finish();
        (count, listed)
    }

    /// The same among those with a configuration that `counts`.
    fn oldest_open(&self, counts: &dyn Fn(&Configuration) -> bool) -> (u64, Vec<Open>) {
        let wanted = if self.assertion.plan.negated { 0 } else { self.max_listed };
        let mut count = 0;
        // There may be millions, so only the oldest so far are kept, and `cutoff` is the first one left out.
        let mut oldest = Vec::new();
        let mut cutoff = None;
        for (triggers, binding, configuration) in
            self.body.iter().flat_map(InstanceSet::open_obligations).filter(|(.., own)| counts(own))
        {
            count += triggers.count;
            for moment in triggers.moments() {
                if cutoff.is_none_or(|cutoff| (moment, binding) < cutoff) {
                    oldest.push(((moment, binding), configuration));
                }
            }
            if oldest.len() / 2 > wanted {
                oldest.sort_by_key(|&(age, _)| age);
                cutoff = Some(oldest[wanted].0);
                oldest.truncate(wanted);
            }
        }
        oldest.sort_by_key(|&(age, _)| age);
        oldest.truncate(wanted);
        let owned = |((moment, binding), own): ((_, &[_]), &Configuration)| (moment, binding.to_vec(), own.clone());
        (count, oldest.into_iter().map(owned).collect())
    }
}
