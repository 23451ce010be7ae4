//! What the instances of a dense assertion have come to, as a judgement.

use std::sync::Arc;

use super::instance::{Instance, Stretch};
use crate::dense::{Margin, Thinned};
use crate::eval::Env;
use crate::formula::Term;
use crate::logic::dense::DensePlan;
use crate::logic::dense::cells::{Cell, start_of};
use crate::monitor::outcome::{Binding, Curve, Judgement, Pending, Period, Robustness, Violation};
use crate::run::Moment;

/// The stretches of violation that a chart shades.
const MAX_SHADED: usize = 2_000;

#[derive(Clone)]
struct Least {
    margin: Margin,
    binding: Binding,
    /// The signals, and then the margin.
    curves: Vec<Thinned>,
    has_margin_curve: bool,
}

#[derive(Clone)]
pub(super) struct Tally {
    max_listed: usize,
    pub(super) violation_count: u64,
    /// The first to be detected, and some more that are yet to be cut off.
    violations: Vec<(Stretch, Binding)>,
    pending_count: u64,
    pending: Vec<(Cell, Moment, Binding)>,
    triggered: u64,
    may_be_triggered_more: bool,
    least: Option<Least>,
}

pub(super) fn binding(plan: &DensePlan, env: &Env) -> Binding {
    plan.vars.iter().filter_map(|var| Some((var.name.to_string(), env[var.level].clone()?))).collect()
}

fn period((from, to): (Cell, Cell)) -> Period {
    Period { from: start_of(from), to: start_of(to + 1), is_open: [from & 1 == 1, to & 1 == 1] }
}

pub(super) fn violation(plan: &DensePlan, stretch: &Stretch, binding: Binding) -> Violation {
    let failed = Violation::new(stretch.detected, plan.written_body.to_string());
    Violation { trigger: stretch.trigger, binding, period: Some(period(stretch.cells)), ..failed }
}

/// Differences of decimals have noise in their last bits.
fn rounded(value: f64) -> f64 {
    format!("{value:.11e}").parse().unwrap_or(value) + 0.0
}

impl Tally {
    /// With `has_chart`, it keeps more stretches than it lists.
    pub(super) fn new(max_listed: usize, has_chart: bool) -> Self {
        Self {
            max_listed: if has_chart { max_listed.max(MAX_SHADED) } else { max_listed },
            violation_count: 0,
            violations: Vec::new(),
            pending_count: 0,
            pending: Vec::new(),
            triggered: 0,
            may_be_triggered_more: false,
            least: None,
        }
    }

    pub(super) fn add_violations(&mut self, plan: &DensePlan, stretches: &[Stretch], env: &Env) {
        self.violation_count += stretches.len() as u64;
        self.violations.extend(stretches.iter().map(|stretch| (*stretch, binding(plan, env))));
        if self.violations.len() / 2 > self.max_listed {
            self.cut();
        }
    }

    fn cut(&mut self) {
        let key = |(stretch, binding): &(Stretch, Binding)| (stretch.detected.step, stretch.cells, binding.clone());
        self.violations.sort_by_cached_key(key);
        self.violations.truncate(self.max_listed);
    }

    pub(super) fn restamp(&mut self, actual: Moment) {
        self.violations.iter_mut().for_each(|(stretch, _)| stretch.detected.restamp(actual));
    }

    /// Adds an instance that goes no further, with the margin that it has come to.
    pub(super) fn add(&mut self, plan: &DensePlan, instance: Instance, margin: Margin) {
        self.add_violations(plan, &instance.violations, &instance.env);
        let (triggered, is_exact) = instance.triggered();
        self.triggered += triggered;
        self.may_be_triggered_more |= !is_exact;
        let binding = binding(plan, &instance.env);
        if !margin.is_true() {
            let (cell, moment) = instance.first_open();
            self.pending_count += 1;
            self.pending.push((cell, moment, binding.clone()));
            if self.pending.len() / 2 > self.max_listed {
                self.pending.sort();
                self.pending.truncate(self.max_listed);
            }
        }
        // Of equal margins, that of a value says more than that of all fresh ones.
        let is_less = |least: &Least| {
            margin.is_below(&least.margin)
                || (margin == least.margin && (least.binding.len(), &binding) < (binding.len(), &least.binding))
        };
        if self.least.as_ref().is_none_or(is_less) {
            let has_margin_curve = instance.robustness.curve.is_some();
            let curves = instance.signals.into_iter().chain(instance.robustness.curve).collect();
            self.least = Some(Least { margin, binding, curves, has_margin_curve });
        }
    }

    /// Fills in all but the verdict. The run has the cells before `end`.
    pub(super) fn judge(
        mut self,
        plan: &DensePlan,
        signals: &[Term],
        end: Cell,
        listed: usize,
        judgement: &mut Judgement,
    ) {
        self.cut();
        judgement.violation_count = self.violation_count;
        let first = self.violations.iter().take(listed);
        judgement.violations = first.map(|(stretch, binding)| violation(plan, stretch, binding.clone())).collect();
        judgement.triggered = plan.premise.map(|_| self.triggered);
        judgement.triggered_at_least = plan.premise.is_some() && self.may_be_triggered_more;
        if self.violation_count == 0 {
            self.pending.sort();
            let waiting_for = plan.written_body.to_string();
            let pending = |(_, trigger, binding)| Pending {
                trigger,
                binding,
                waiting_for: waiting_for.clone(),
                deadline: None,
                scene: None,
            };
            judgement.pending = self.pending.into_iter().take(listed).map(pending).collect();
            judgement.pending_count = self.pending_count;
        }
        let Some(Least { margin, binding, curves, has_margin_curve }) = self.least else { return };
        let names = signals.iter().map(|term| Some(term.to_string())).chain(has_margin_curve.then_some(None));
        let curve = |(signal, thinned): (Option<String>, &Thinned)| {
            let mut points: Vec<_> =
                thinned.points().iter().map(|&(cell, value)| (start_of(cell), rounded(value))).collect();
            points.extend(points.last().map(|&(_, value)| (start_of(end - 1), value)));
            Curve { signal, points }
        };
        let own = self.violations.iter().filter(|(_, own)| *own == binding && !curves.is_empty());
        judgement.robustness = Some(Arc::new(Robustness {
            value: rounded(margin.value),
            atom: margin.leaf().map(|leaf| (plan.leaves[leaf].formula.to_string(), margin.since)),
            curves: names.zip(&curves).map(curve).collect(),
            violated: own.map(|(stretch, _)| period(stretch.cells)).collect(),
            binding,
        }));
    }
}
