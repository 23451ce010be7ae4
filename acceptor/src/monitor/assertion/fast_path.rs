//! Judges the steps at which nothing is violated, for the commonest forms of assertion, with no automaton.
//!
//! Each path shares its state with the general one, and leaves any step that is out of the ordinary to that.

use super::AssertionMonitor;
use crate::eval::{Frame, KeyedInvariant, Passed};
use crate::formula::{Window, set_of};
use crate::instances::InstanceSet;
use crate::logic::{Node, NodeId, Plan};
use crate::run::{StepRef, Value, assign};
use crate::syntax::ast::Junction;

pub(super) enum FastPath {
    None,
    /// `always φ`, where φ has no future operator and no variable.
    Invariant {
        body: NodeId,
        premise: Option<NodeId>,
        /// While the premise is false, the rest need not be evaluated, and time alone changes nothing.
        is_guarded: bool,
    },
    Keyed(Box<KeyedInvariant>),
    /// `always (premise -> conclusion)` about the present, where an event or an update in the premise binds all variables.
    Triggered {
        premise: NodeId,
        /// For the search, and for the conclusion.
        envs: [Vec<Option<Value>>; 2],
    },
    /// Bounded response, whose obligations wait in a queue. That also counts the triggers.
    Response,
}

impl FastPath {
    fn new(plan: &Plan, body: &InstanceSet, premise: Option<&InstanceSet>) -> Self {
        let nodes = &*plan.nodes;
        let is_replayed = |id| nodes.is_replayed(id) || nodes.facts(id).vars != 0;
        if plan.always != Some(Window::ALL) || plan.negated {
            return Self::None;
        }
        if body.has_deadlines() {
            return Self::Response;
        }
        if plan.standing_query(plan.body).is_some() {
            return Self::None;
        }
        if let Some(keyed) = KeyedInvariant::new(plan) {
            return Self::Keyed(keyed);
        }
        if plan.levels > 0 {
            return premise
                .filter(|own| own.is_query() && body.is_query())
                .and_then(|_| Self::triggered(plan))
                .unwrap_or(Self::None);
        }
        if nodes.facts(plan.body).future || nodes.below(plan.roots(), |_| true).into_iter().any(is_replayed) {
            return Self::None;
        }
        let has_past = |id| nodes.facts(id).past;
        let is_flat = plan.past_operators().iter().all(|(_, since)| !has_past(since.hold) && !has_past(since.goal));
        // Otherwise the conclusion would be evaluated too, and might earn a warning.
        let comes_first = |premise: NodeId| match &nodes[plan.body] {
            Node::Junction(Junction::Or, operands) => operands.starts_with(&nodes.parts(Junction::Or, !premise)),
            _ => false,
        };
        let is_guarded = is_flat && plan.premise.is_some_and(|premise| !has_past(premise) && comes_first(premise));
        Self::Invariant { body: plan.body, premise: plan.premise, is_guarded }
    }

    fn triggered(plan: &Plan) -> Option<Self> {
        let (nodes, premise, outer) = (&*plan.nodes, plan.premise?, set_of(&plan.vars));
        let parts = |id| nodes.parts(Junction::Or, id);
        // In this order, the general search too evaluates the whole premise, and so gives its warnings.
        let is_in_order = parts(plan.body) == [parts(!premise), parts(plan.conclusion)].concat();
        let binds_all = outer != 0 && nodes.facts(premise).false_if_fresh == outer;
        let envs = [(); 2].map(|()| vec![None; plan.levels]);
        (is_in_order && binds_all && !nodes.facts(plan.body).past).then_some(Self::Triggered { premise, envs })
    }
}

impl AssertionMonitor {
    /// Call it after the first step, which may have decided the assertion.
    pub(super) fn choose_fast_path(&mut self) {
        let Some(body) = self.body.as_ref().filter(|_| self.allows_fast_path && self.whole.is_none()) else { return };
        self.fast_path = FastPath::new(&self.assertion.plan, body, self.premise.as_ref());
        if matches!(self.fast_path, FastPath::Response) {
            self.premise = None;
        }
    }

    /// Like [`Self::advance`], once the past operators have entered the step. `None` if that has to be called instead.
    #[inline(always)]
    pub(super) fn advance_invariant(&mut self, frame: &Frame) -> Option<Passed> {
        match &mut self.fast_path {
            &mut FastPath::Invariant { body, premise, is_guarded } => {
                let view = self.past.view(&self.assertion.plan.nodes, frame);
                let is_triggered = premise.is_some_and(|premise| view.holds(premise, &mut []));
                self.ignores_time = is_guarded && !is_triggered;
                (self.ignores_time || view.holds(body, &mut []))
                    .then_some(Passed { triggers: is_triggered.into(), written: 0 })
            }
            FastPath::Keyed(keyed) => keyed.step(frame, &mut self.past),
            FastPath::Triggered { premise, envs: [env, copy] } => {
                let (plan, mut triggers) = (&*self.assertion.plan, 0);
                let view = self.past.view(&plan.nodes, frame);
                let has_failed = view.any_binding(&plan.vars, *premise, env, &mut |binding| {
                    copy.iter_mut().zip(binding).for_each(|(place, value)| assign(place, value.as_ref()));
                    triggers += 1;
                    !view.holds(plan.conclusion, copy)
                });
                (!has_failed).then_some(Passed { triggers, written: 0 })
            }
            FastPath::None | FastPath::Response => None,
        }
    }

    pub(in crate::monitor) fn looks_ahead(&self) -> bool {
        matches!(self.fast_path, FastPath::Keyed(_))
    }

    /// Readies the cache for a step that will soon come.
    #[inline(always)]
    pub(in crate::monitor) fn prefetch(&self, step: &StepRef) {
        if let FastPath::Keyed(keyed) = &self.fast_path {
            keyed.prefetch(step, &self.past);
        }
    }

    /// Like [`Self::advance_invariant`], for bounded response. Says whether an obligation was raised or met.
    #[inline(always)]
    pub(super) fn advance_response(&mut self, frame: &Frame) -> Option<bool> {
        let body = self.body.as_mut().filter(|_| matches!(self.fast_path, FastPath::Response))?;
        let (raised, has_changed) = body.step_deadlines(&self.past.view(&self.assertion.plan.nodes, frame))?;
        self.triggered += raised;
        Some(has_changed)
    }
}
