//! Sliding windows: a formula without variables, judged bottom-up for all its triggers at once.
//!
//! An automaton needs a clock for each step in a nested window. Here each subformula has only the runs of steps at
//! which it is certainly true and certainly false, so a step's cost does not depend on the bounds. That sees no
//! contradiction between obligations, so it is used only where there can be none.

mod operators;
mod runs;

use hashbrown::HashMap;

use self::operators::{Next, Operand, Timeline, Truths, Until, junction};
use crate::eval::{Env, View};
use crate::formula::Window;
use crate::logic::{Node, NodeId, Nodes};
use crate::run::{Moment, Time};
use crate::syntax::ast::Junction;

/// A subformula's position, and whether it is negated.
type Signed = (usize, bool);

#[derive(Clone)]
enum Operator {
    /// It does not look ahead.
    Leaf(NodeId),
    IsTrigger,
    Junction(Junction, Vec<Signed>),
    Next {
        window: Window,
        is_strong: bool,
        body: Signed,
    },
    Until {
        window: Window,
        is_strong: bool,
        left: Signed,
        right: Signed,
    },
}

#[derive(Clone)]
pub(crate) struct SlidingWindows {
    /// Inner ones first. The last says that a trigger meets the formula.
    operators: Vec<Operator>,
    truths: Vec<Truths>,
    positions: HashMap<NodeId, Signed>,
    root: NodeId,
    timeline: Timeline,
    timeout: Option<Time>,
    /// The triggers that the latest step or timeout showed to fail.
    pub(crate) failed: Vec<Moment>,
}

impl SlidingWindows {
    /// Whether `root` has no variables, and has a bounded operator that another starts again and again.
    pub(crate) fn suit(nodes: &Nodes, root: NodeId) -> bool {
        !nodes.facts(root).branching && nodes.facts(root).vars == 0 && nodes.nested_window(root).is_some()
    }

    pub(crate) fn new(nodes: &Nodes, root: NodeId) -> Self {
        let (operators, truths, positions) = (vec![Operator::IsTrigger], Vec::new(), HashMap::new());
        let mut all = Self {
            operators,
            truths,
            positions,
            root,
            timeline: Timeline::default(),
            timeout: None,
            failed: Vec::new(),
        };
        let body = all.add(nodes, root);
        all.operators.push(Operator::Junction(Junction::Or, vec![(0, true), body]));
        all.truths.resize(all.operators.len(), Truths::default());
        all
    }

    fn add(&mut self, nodes: &Nodes, id: NodeId) -> Signed {
        if let Some(&known) = self.positions.get(&id) {
            return known;
        }
        let operator = match &nodes[id] {
            Node::Junction(junction, operands) if nodes.facts(id).future => {
                Operator::Junction(*junction, operands.iter().map(|&operand| self.add(nodes, operand)).collect())
            }
            Node::Next { body, strong } => {
                Operator::Next { window: Window::ALL, is_strong: *strong, body: self.add(nodes, *body) }
            }
            Node::UntilRelease(release) if !release.until => {
                self.add(nodes, !id);
                return self.positions[&id];
            }
            Node::UntilRelease(own) if own.strict => {
                Operator::Next { window: own.window, is_strong: own.strong, body: self.add(nodes, own.right) }
            }
            Node::UntilRelease(own) => {
                let [left, right] = [own.left, own.right].map(|side| self.add(nodes, side));
                Operator::Until { window: own.window, is_strong: own.strong, left, right }
            }
            _ => Operator::Leaf(id),
        };
        let position = self.operators.len();
        self.operators.push(operator);
        self.positions.extend([(id, (position, false)), (!id, (position, true))]);
        (position, false)
    }

    /// How many steps it keeps. It keeps none if no trigger is open.
    pub(crate) fn len(&self) -> usize {
        self.timeline.moments.len()
    }

    /// The time of the latest step or timeout.
    pub(crate) fn horizon(&self) -> Time {
        self.timeline.horizon
    }

    pub(crate) fn next_timeout(&self) -> Option<Time> {
        self.timeout
    }

    /// It must see every step, and every timeout before it.
    pub(crate) fn step(&mut self, view: &View, is_trigger: bool, env: &mut Env) {
        let (moment, step) = (view.frame().moment, self.timeline.end());
        self.timeline.moments.push_back(moment);
        self.forget_news();
        for (operator, truths) in self.operators.iter().zip(&mut self.truths) {
            match operator {
                Operator::Leaf(id) => truths.conclude(view.holds(*id, env), step..step + 1),
                Operator::IsTrigger => truths.conclude(is_trigger, step..step + 1),
                _ => {}
            }
        }
        self.update(moment.stamp.time, false);
        self.collect();
    }

    pub(crate) fn pass_time(&mut self, time: Time) {
        self.forget_news();
        self.update(time, false);
        self.collect();
    }

    fn forget_news(&mut self) {
        self.truths.iter_mut().flat_map(|truths| &mut truths.new).for_each(Vec::clear);
    }

    fn update(&mut self, horizon: Time, is_end: bool) {
        (self.timeline.horizon, self.timeout) = (horizon, None);
        let timeline = &self.timeline;
        for (position, operator) in self.operators.iter().enumerate() {
            let (inner, [own, ..]) = self.truths.split_at_mut(position) else { break };
            let operand = |&(position, is_negated): &Signed| Operand { truths: &inner[position], is_negated };
            let (window, waiting) = match *operator {
                Operator::Leaf(_) | Operator::IsTrigger => continue,
                Operator::Junction(kind, ref operands) => {
                    junction(kind.decisive(), operands.iter().map(operand), own);
                    continue;
                }
                Operator::Next { window, is_strong, body } => {
                    let next = Next { window, body: operand(&body), timeline };
                    next.update(own);
                    if is_end {
                        next.finish(is_strong, own);
                    }
                    (window, next.first_waiting())
                }
                Operator::Until { window, is_strong, left, right } => {
                    let until = Until { window, left: operand(&left), right: operand(&right), timeline };
                    until.update(own);
                    if is_end {
                        until.finish(is_strong, own);
                    }
                    (window, until.first_waiting())
                }
            };
            let waiting = own.first_open(waiting);
            if let Some(upper) = window.upper.filter(|_| waiting < timeline.end()) {
                let timeout = timeline.moment(waiting).stamp.time + upper + Time::TICK;
                self.timeout = Some(self.timeout.map_or(timeout, |other| other.min(timeout)));
            }
        }
    }

    /// Notes the triggers that have failed, and forgets the steps before the first that is open.
    fn collect(&mut self) {
        let (Some(all), timeline) = (self.truths.last(), &mut self.timeline) else { return };
        self.failed.clear();
        let failed = all.new[0].iter().cloned().flatten().filter(|&step| step >= timeline.start);
        self.failed.extend(failed.map(|step| timeline.moment(step)));
        self.failed.sort_unstable();
        let start = all.first_open(timeline.start);
        if start > timeline.start {
            timeline.moments.drain(..(start - timeline.start) as usize);
            timeline.start = start;
            self.truths.iter_mut().flat_map(|truths| &mut truths.certain).for_each(|runs| runs.forget_before(start));
        }
        self.timeout.take_if(|_| timeline.moments.is_empty());
    }

    /// The innermost temporal operators that have just become false, on the way down from the root.
    pub(crate) fn blame(&self, nodes: &Nodes) -> Vec<NodeId> {
        let has_failed = |id: &NodeId| {
            let failures = |&(position, is_negated): &Signed| &self.truths[position].new[usize::from(is_negated)];
            nodes.facts(*id).future && self.positions.get(id).is_some_and(|own| !failures(own).is_empty())
        };
        let mut blamed = nodes.below([self.root], |id| has_failed(&id));
        blamed.retain(|id| has_failed(id) && !nodes.operands(*id).iter().any(has_failed));
        blamed
    }

    /// A copy in which the run has ended. Its `failed` are the triggers that this leaves pending.
    pub(crate) fn at_end(&self) -> Self {
        let mut ended = self.clone();
        ended.forget_news();
        ended.update(self.timeline.horizon, true);
        ended.collect();
        ended
    }
}
