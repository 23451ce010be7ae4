//! Notices a window that empties between two steps, where an assertion needs something in it.
//!
//! Only steps are judged, and the next may well bring a new item. So this is a warning and no verdict. It needs only
//! the passing of time, which a promise tells as well as a step.

use std::cell::Cell;
use std::sync::Arc;

use smallvec::{SmallVec, smallvec};

use super::assertion::AssertionMonitor;
use super::outcome::Notice;
use super::partial_truth::{Instant, PartialTruth};
use crate::eval::{EvalContext, Frame};
use crate::formula::{Aggregate, Over, Term, Window};
use crate::run::{Time, Value};
use crate::spec::Spec;

pub(super) struct EmptyWindows {
    /// Each count or sum that may yet earn a warning, with its assertion's number.
    watched: Vec<(usize, Arc<Aggregate>)>,
    /// The times before this have been looked at.
    reached: Time,
    /// At most one for each assertion, with its number and that of the step to come, in order of time.
    pub(super) warnings: Vec<(usize, u64, String)>,
    /// How many of these have been announced.
    announced: usize,
    /// Its warnings are dropped.
    context: EvalContext,
}

impl EmptyWindows {
    pub(super) fn new(spec: &Spec) -> Self {
        let mut watched = Vec::new();
        for (number, assertion) in spec.assertions().iter().enumerate() {
            let is_invariant = assertion.plan.always == Some(Window::ALL) && !assertion.is_dense();
            for leaf in assertion.formula.own_atoms().flat_map(|atom| atom.leaves()).filter(|_| is_invariant) {
                if let Term::Aggregate(aggregate) = leaf
                    && aggregate.parts.over == Over::Occurrences
                    && aggregate.parts.window.starts_now()
                    && aggregate.parts.window.upper.is_some()
                    && aggregate.empty_value().is_some()
                    && aggregate.keys.iter().all(|(_, query)| matches!(query, Term::Var(_)))
                {
                    watched.push((number, aggregate.clone()));
                }
            }
        }
        Self { watched, reached: -Time::NEVER, warnings: Vec::new(), announced: 0, context: EvalContext::default() }
    }

    /// No step comes after the one in `frame` and before `time`.
    #[inline(always)]
    pub(super) fn pass_time(&mut self, time: Time, frame: &Frame, monitors: &[AssertionMonitor]) {
        if !self.watched.is_empty() && self.reached < time {
            self.look(time, frame, monitors);
        }
    }

    #[inline(never)]
    fn look(&mut self, time: Time, frame: &Frame, monitors: &[AssertionMonitor]) {
        let times = std::mem::replace(&mut self.reached, time)..time;
        let Some(store) = frame.store() else { return };
        let mut found = Vec::new();
        for (number, aggregate) in &self.watched {
            store.find_emptied(aggregate, times.clone(), &mut |time, group| {
                let warning = self.warning(&monitors[*number], aggregate, group, time, frame);
                warning.map(|warning| found.push((time, *number, warning))).is_some()
            });
        }
        found.sort();
        for (_, number, warning) in found {
            if self.watched.extract_if(.., |(own, _)| *own == number).count() > 0 {
                self.warnings.push((number, frame.moment.step + 1, warning));
            }
        }
    }

    /// There is one if the assertion is false of a step with no events at which this group is empty.
    fn warning(
        &self,
        monitor: &AssertionMonitor,
        aggregate: &Aggregate,
        group: &[Value],
        time: Time,
        frame: &Frame,
    ) -> Option<String> {
        let plan = &monitor.assertion.plan;
        let mut env: SmallVec<[_; 2]> = smallvec![None; plan.levels];
        for ((_, query), value) in aggregate.keys.iter().zip(group) {
            let var = plan.vars.iter().find(|var| query.is_var(var.level))?;
            env[var.level] = Some(value.clone());
        }
        let (nodes, past, context) = (&*plan.nodes, &monitor.past, &self.context);
        let truth =
            PartialTruth { nodes, frame, past, context, env: &env, emptied: Some(aggregate), visits: Cell::new(0) };
        if truth.of(plan.body, Instant::InGap) != Some(false) {
            return None;
        }
        let values =
            plan.vars.iter().filter_map(|var| Some(format!(" for {} = {}", var.name, env[var.level].as_ref()?)));
        Some(format!(
            "`{}` was 0{} after time {}, which a step there would have violated; only steps are judged, so for a deadline \
             write `e -> eventually(0, b] e`, or `assert dense`",
            aggregate.parts,
            values.collect::<String>(),
            time - Time::TICK
        ))
    }

    pub(super) fn take_notices(&mut self, spec: &Spec) -> Vec<Notice> {
        let new = &self.warnings[std::mem::replace(&mut self.announced, self.warnings.len())..];
        let notice = |(number, step, warning): &(usize, u64, String)| Notice::Warning {
            assertion: spec.assertions()[*number].name().into(),
            warning: warning.clone(),
            step: *step,
        };
        new.iter().map(notice).collect()
    }
}
