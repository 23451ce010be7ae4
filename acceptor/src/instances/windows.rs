//! When sliding windows take an instance set's work over from its automaton.
//!
//! Both see the run from its start, and find the same violations. The automaton reports them while it is small, since
//! it explains them better and merges obligations that never end.

use super::instance::Triggers;
use super::set::{Cause, Failure};
use crate::automaton::can_meet_all;
use crate::eval::{Env, EvalContext, View};
use crate::logic::{NodeId, Plan};
use crate::run::{Cancellation, Time};
use crate::sliding::SlidingWindows;

/// Beside an automaton that has stayed small, no more steps than this are kept.
const MAX_STEPS_IN_RESERVE: usize = 1 << 20;

pub(super) struct Windows {
    pub(super) sliding: SlidingWindows,
    pub(super) has_taken_over: bool,
    /// Until then, they evaluate atoms that the automaton skips, and those are to earn no warning.
    quiet: EvalContext,
}

impl Windows {
    pub(super) fn new(plan: &Plan, root: NodeId, cancellation: &Cancellation) -> Option<Box<Self>> {
        // A formula that is never satisfied as a whole need not be known to be valid.
        let is_endless = plan.always.is_some_and(|window| window.upper.is_none());
        let applies = SlidingWindows::suit(&plan.nodes, root)
            && can_meet_all(&plan.nodes, root)
            && (is_endless || can_meet_all(&plan.nodes, !root));
        let quiet = EvalContext::new(cancellation.clone());
        applies
            .then(|| Box::new(Self { sliding: SlidingWindows::new(&plan.nodes, root), has_taken_over: false, quiet }))
    }

    /// Processes `timeout`, or else the step in `view`.
    pub(super) fn advance(
        &mut self,
        view: &View,
        timeout: Option<Time>,
        trigger: bool,
        env: &mut Env,
        fail: &mut dyn FnMut(Failure),
    ) {
        match timeout {
            Some(timeout) => self.sliding.pass_time(timeout),
            None if self.has_taken_over => self.sliding.step(view, trigger, env),
            None => self.sliding.step(&view.with_context(&self.quiet), trigger, env),
        }
        for &moment in self.sliding.failed.iter().take_while(|_| self.has_taken_over && !view.must_stop(1)) {
            fail(Failure { triggers: &Triggers::one(moment), binding: env, cause: Cause::Windows(&self.sliding) });
        }
    }

    pub(super) fn is_worth_keeping(&self) -> bool {
        self.has_taken_over || self.sliding.len() < MAX_STEPS_IN_RESERVE
    }
}
