//! Finds windows that missed a value which a variable held between two steps.
//!
//! With each bounded operator written as `hold until goal` or `hold since goal`, there are two ways:
//!
//! - The goal was true in a gap that reaches into the window, and at no step in the window.
//! - A past window lay wholly in a stretch where the goal was false, but at no step.
//!
//! This costs as much as judging, so it has a budget. Once that is spent, only a long gap starts it again.

use std::cell::Cell;
use std::collections::VecDeque;

use super::assertion::AssertionMonitor;
use super::partial_truth::Instant::{AtStep, InGap};
use super::partial_truth::PartialTruth;
use crate::eval::{EvalContext, Frame};
use crate::formula::{Atom, Named, Spelled, When, Window};
use crate::logic::{Node, NodeId, Nodes, Prop, PropId};
use crate::run::Time;
use crate::spec::Spec;

/// The budget in visits of nodes: so many at the start, and one more for each few steps.
const FREE_VISITS: u64 = 200_000;
const STEPS_PER_VISIT: u64 = 16;
/// A long gap is more than this many times the mean.
const LONG_GAP: i128 = 4;
/// Of one assertion.
const MAX_OPERATORS: usize = 64;

#[derive(Clone)]
pub(super) struct HeldValues {
    /// In the order of their assertions, and outer ones first.
    operators: Vec<Operator>,
    visits: u64,
    /// `None` while every step is followed.
    ignored_gap: Option<Time>,
    longest_ignored: Time,
    /// The sum and the number of the gaps that were followed.
    followed: (Time, i128),
}

#[derive(Clone)]
struct Operator {
    assertion: usize,
    node: NodeId,
    /// The Boolean combination that it stands in, and the future operator around that.
    context: NodeId,
    parent: Option<usize>,
    /// The time up to which it may still look ahead.
    reach: Option<Time>,
    window: Window,
    hold: NodeId,
    goal: NodeId,
    /// `None` for a future operator.
    past: Option<PropId>,
    /// Those in the goal. It is empty if the window cannot miss a value.
    variables: Vec<Named>,
    /// For a future operator, the starts of the windows that have no witness yet, each with a gap that had one.
    starts: VecDeque<(Time, Option<Gap>)>,
    /// For a past operator, the gaps in which the goal was true and which the window can still reach.
    gaps: VecDeque<Gap>,
    /// The last gap, if a past operator turned false in it.
    turned_false: Option<Gap>,
    /// The first miss, and its step.
    missed: Option<(u64, Gap)>,
}

/// The time between two steps.
#[derive(Clone, Copy)]
struct Gap {
    after_step: u64,
    from: Time,
    to: Time,
    /// Each name in the goal was a variable with a value.
    has_values: bool,
}

impl HeldValues {
    pub(super) fn new(spec: &Spec) -> Self {
        let mut operators = Vec::new();
        for (number, assertion) in spec.assertions().iter().enumerate().filter(|(_, own)| !own.is_dense()) {
            let first = operators.len();
            add_operators(&mut operators, number, &assertion.plan.nodes, assertion.plan.root);
            if operators[first..].iter().all(|operator| operator.variables.is_empty()) {
                operators.truncate(first);
            }
        }
        let ignored_gap = operators.is_empty().then_some(Time::NEVER);
        Self { operators, visits: 0, ignored_gap, longest_ignored: Time::ZERO, followed: (Time::ZERO, 0) }
    }

    /// [`Self::record`] need not be called for a gap up to this long.
    pub(super) fn ignored_gap(&self) -> Option<Time> {
        self.ignored_gap
    }

    /// Takes the step in `frame`, which `monitors` have judged, and the gap from it to `next`.
    pub(super) fn record(&mut self, frame: &Frame, monitors: &[AssertionMonitor], next: Time) {
        let gap = next - frame.now();
        if self.ignored_gap.is_some_and(|ignored| gap <= ignored) {
            return;
        }
        if self.visits <= FREE_VISITS + frame.moment.step / STEPS_PER_VISIT {
            self.ignored_gap = None;
            self.followed = (self.followed.0 + gap, self.followed.1 + i128::from(gap > Time::ZERO));
            self.follow(frame, monitors, next);
            return;
        }
        if self.ignored_gap.is_none() {
            self.follow(frame, monitors, frame.now());
            self.pause(frame);
        }
        self.longest_ignored = self.longest_ignored.max(gap);
    }

    fn follow(&mut self, frame: &Frame, monitors: &[AssertionMonitor], next: Time) {
        let context = &EvalContext::default();
        for at in 0..self.operators.len() {
            let parent = self.operators[at].parent;
            let reach = parent.and_then(|parent| self.operators[parent].reach).filter(|&reach| reach >= frame.now());
            let operator = &mut self.operators[at];
            self.visits += 1;
            if operator.missed.is_some() {
                continue;
            }
            let monitor = &monitors[operator.assertion];
            let nodes = &monitor.assertion.plan.nodes;
            let truth = PartialTruth {
                nodes,
                frame,
                past: &monitor.past,
                context,
                env: &[],
                emptied: None,
                visits: Cell::new(0),
            };
            let is_first = parent.is_none() && frame.moment.step == 0;
            let matters = (is_first || reach.is_some()) && truth.depends_on(operator.context, operator.node, AtStep);
            match operator.past {
                Some(prop) => operator.past_step(&truth, prop, matters),
                None => operator.future_step(&truth, matters),
            }
            if next > frame.now() && !operator.variables.is_empty() {
                let has_values = operator.variables.iter().all(|named| frame.value(named.id, When::Now).is_some());
                let gap = Gap { after_step: frame.moment.step, from: frame.now(), to: next, has_values };
                match operator.past {
                    Some(prop) => operator.past_gap(&truth, prop, gap, reach, self.longest_ignored),
                    None => operator.future_gap(&truth, gap),
                }
            }
            self.visits += truth.visits.get();
        }
    }

    /// Forgets all that the steps to come could prove wrong.
    fn pause(&mut self, frame: &Frame) {
        let mut reads_variables = false;
        for operator in &mut self.operators {
            operator.starts.clear();
            if operator.hold != NodeId::TRUE {
                operator.gaps.clear();
            }
            reads_variables |= operator.missed.is_none()
                && operator.variables.iter().any(|named| frame.changed_at(named.id).is_some());
        }
        let (sum, count) = self.followed;
        let long = Time::from_nanos(LONG_GAP * sum.nanos() / count.max(1)).filter(|_| reads_variables);
        self.ignored_gap = Some(long.unwrap_or(Time::NEVER));
        self.longest_ignored = self.longest_ignored.max(long.unwrap_or_default());
    }

    /// Each with its assertion's number and the step from which it can bear on the verdict, in the order of assertions.
    pub(super) fn warnings(&self, frame: &Frame, monitors: &[AssertionMonitor]) -> Vec<(usize, u64, String)> {
        // The last step has not been recorded, and will be again if the run goes on.
        let mut ended = self.clone();
        if ended.ignored_gap.is_none() {
            ended.follow(frame, monitors, frame.now());
        }
        let mut warnings = Vec::new();
        for operator in &ended.operators {
            let still_open = operator.starts.iter().find_map(|(_, gap)| gap.map(|gap| (gap.after_step, gap)));
            let Some((step, Gap { from, to, .. })) = operator.missed.or(still_open) else { continue };
            let (window, name) = (operator.window, Spelled::quoted(&operator.variables[0].text));
            let warning = format!(
                "the window {window} missed the value that {name} had from time {from} to {to}, since only steps are \
                 looked at, and not the time between them; to judge that time too, write `assert dense`"
            );
            warnings.push((operator.assertion, step, warning));
        }
        warnings
    }
}

impl Operator {
    fn future_step(&mut self, truth: &PartialTruth, matters: bool) {
        let now = truth.frame.now();
        if matters {
            self.reach = Some(self.window.end(now));
        }
        if self.window.starts_now() && self.reach > Some(now) && truth.of(self.goal, AtStep) == Some(true) {
            self.reach = Some(now);
        }
        if self.variables.is_empty() {
            return;
        }
        if matters && self.starts.back().is_none_or(|(start, _)| *start < now) {
            self.starts.push_back((now, None));
        }
        if self.starts.is_empty() {
            return;
        }
        if truth.of(self.goal, AtStep) != Some(false) {
            let met = self.starts.partition_point(|(start, _)| *start + self.window.lower <= now);
            self.starts.drain(..met);
        }
        if truth.of(self.hold, AtStep) != Some(true) {
            self.close_windows(Time::NEVER);
        }
    }

    fn future_gap(&mut self, truth: &PartialTruth, gap: Gap) {
        if !self.starts.is_empty() && gap.has_values && self.is_met_in_gap(truth) {
            for (start, witness) in &mut self.starts {
                if *start + self.window.lower >= gap.to {
                    break;
                }
                witness.get_or_insert(gap);
            }
        }
        self.close_windows(gap.to - Time::TICK);
    }

    /// Those that end by `time` have no witness among the steps.
    fn close_windows(&mut self, time: Time) {
        let ended = self.starts.partition_point(|(start, _)| self.window.end(*start) <= time);
        for (_, witness) in self.starts.drain(..ended) {
            self.missed = self.missed.or(witness.map(|gap| (gap.after_step, gap)));
        }
    }

    fn past_step(&mut self, truth: &PartialTruth, prop: PropId, matters: bool) {
        let (step, now) = (truth.frame.moment.step, truth.frame.now());
        let is_false = matters && truth.past.holds_at(prop, now) == Some(false);
        if let Some(gap) = self.turned_false.take().filter(|_| !is_false) {
            self.missed = Some((gap.after_step, gap));
        }
        if truth.of(self.hold, AtStep) != Some(true) {
            self.gaps.clear();
        }
        if let Some(gap) = self.gap_in_window(now).filter(|gap| is_false && gap.has_values) {
            self.missed = Some((step, gap));
        }
    }

    /// `reach` is that of its parent. The goal may have been true for as long as `unseen` in a gap that was ignored.
    fn past_gap(&mut self, truth: &PartialTruth, prop: PropId, gap: Gap, reach: Option<Time>, unseen: Time) {
        if self.is_met_in_gap(truth) {
            // A window with no end keeps its first gap for good.
            if self.window.upper.is_some() || self.gaps.is_empty() {
                self.gaps.push_back(gap);
            }
            return;
        }
        let Some(end) = reach.map(|reach| reach.min(gap.to - Time::TICK)) else { return };
        let is = |value: bool, time: Time| time >= gap.from && truth.past.holds_at(prop, time) == Some(value);
        if gap.has_values
            && self.hold == NodeId::TRUE
            && is(true, gap.from)
            && is(false, end)
            && is(false, end - unseen)
            && self.gap_in_window(end).is_none()
            && truth.of(self.goal, InGap) == Some(false)
            && truth.depends_on(self.context, self.node, InGap)
        {
            self.turned_false = Some(gap);
        }
    }

    fn is_met_in_gap(&self, truth: &PartialTruth) -> bool {
        truth.of(self.goal, InGap) == Some(true) && truth.of(self.hold, InGap) == Some(true)
    }

    /// It drops the gaps that the window has left behind at `time`.
    fn gap_in_window(&mut self, time: Time) -> Option<Gap> {
        let behind = self.gaps.partition_point(|gap| self.window.end(gap.to) <= time);
        self.gaps.drain(..behind);
        self.gaps.front().copied().filter(|gap| gap.from + self.window.lower < time)
    }
}

/// Adds the future operators under `root`, and the bounded past ones that are in no other past one.
fn add_operators(operators: &mut Vec<Operator>, assertion: usize, nodes: &Nodes, root: NodeId) {
    let limit = operators.len() + MAX_OPERATORS;
    let mut contexts = VecDeque::from([(root, None)]);
    while let Some((context, parent)) = contexts.pop_front() {
        for node in nodes.below([context], |id| matches!(nodes[id], Node::Junction(..))) {
            let (window, hold, goal) = match (nodes.as_until_release(node), nodes.as_since(node)) {
                _ if operators.len() == limit => return,
                (Some(own), _) if own.strict || own.window.variable.is_some() => continue,
                (_, Some(own)) if own.window.variable.is_some() => continue,
                (Some(own), _) if own.until => (own.window, own.left, own.right),
                (Some(own), _) => (own.window, !own.left, !own.right),
                (_, Some(own)) if own.window.is_bounded() && !own.previously => (own.window, own.hold, own.goal),
                _ => continue,
            };
            let past = nodes.prop_of(node);
            // A future window that starts at a step sees each value that is in force in it.
            let can_miss = past.is_some() || !window.starts_now();
            if past.is_none() {
                contexts.extend([hold, goal].map(|operand| (operand, Some(operators.len()))));
            }
            operators.push(Operator {
                assertion,
                node,
                context,
                parent,
                reach: None,
                window,
                hold,
                goal,
                past,
                variables: if can_miss { variables(nodes, goal) } else { Vec::new() },
                starts: VecDeque::new(),
                gaps: VecDeque::new(),
                turned_false: None,
                missed: None,
            });
        }
    }
}

/// The names in `goal`, or none unless it may speak of the present values of variables alone.
fn variables(nodes: &Nodes, goal: NodeId) -> Vec<Named> {
    let mut variables = Vec::new();
    if nodes.facts(goal).future || nodes.facts(goal).vars != 0 {
        return variables;
    }
    for prop in nodes.props_read([goal]) {
        match &nodes[prop] {
            Prop::Atom(atom) if !matches!(atom, Atom::Event(_)) => {
                variables.extend(atom.variables().into_iter().cloned())
            }
            _ => return Vec::new(),
        }
    }
    variables
}
