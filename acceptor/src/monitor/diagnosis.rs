//! Diagnosis of violations and open obligations: the subformula responsible, and the values that it read.

use super::outcome::{Binding, Pending, Sight, Violation};
use crate::automaton::{Clock, LazyDfa, Phase, StateId, TimedObligation};
use crate::eval::{Env, Frame, View};
use crate::formula::{Formula, Named, Spelled, When, levels};
use crate::instances::{Cause, Configuration, Failure};
use crate::logic::{Node, NodeId, Plan};
use crate::run::{Cancelled, Field, Moment, Names, Time};
use crate::sliding::SlidingWindows;
use crate::syntax::ast::Junction;

/// Names and occurrences that one violation shows.
const MAX_SHOWN: usize = 12;
/// In the units of [`Cancellation`](crate::run::Cancellation).
const WORK_OF_EXPLANATION: usize = 20;

pub(super) struct Diagnosis<'a> {
    pub(super) plan: &'a Plan,
    pub(super) names: &'a Names,
    pub(super) view: &'a View<'a>,
}

impl Diagnosis<'_> {
    /// `timeout` is the time at which its deadline expired, if that is why it failed.
    pub(super) fn violation(
        &self,
        failure: &Failure,
        detected: Moment,
        timeout: Option<Time>,
    ) -> Result<Violation, Cancelled> {
        let nodes = self.view.nodes;
        let (parts, is_end_open) = match failure.cause {
            Cause::Automaton { dfa, state, timeout } => self.blame(dfa, state, timeout, failure.binding),
            Cause::Windows(sliding) => {
                let parts = sliding.blame(nodes);
                let is_end_open =
                    parts.iter().any(|&id| nodes.as_until_release(id).is_some_and(|own| own.window.open[1]));
                (parts, is_end_open)
            }
        };
        let deadline = timeout.map(|timeout| if is_end_open { timeout } else { timeout - Time::TICK });
        let expanded = conjunction(parts.clone(), |id| nodes.formula(id));
        let violation = Violation {
            period: None,
            trigger: failure.triggers.first[0],
            detected,
            binding: binding(self.plan, failure.binding),
            deadline,
            saw: self.sights(&expanded, failure.binding, timeout.is_none()),
            failed: conjunction(parts, |id| self.plan.shown(id)).to_string(),
            scene: None,
        };
        self.view
            .cancellation()
            .spend((WORK_OF_EXPLANATION + violation.failed.len() / 8) * failure.triggers.first.len())?;
        Ok(violation)
    }

    /// The parts that failed from `state`, and whether one that timed out has a window with an open end.
    fn blame(
        &self,
        dfa: &LazyDfa,
        state: StateId,
        timeout: Option<(Clock, Time)>,
        binding: &Env,
    ) -> (Vec<NodeId>, bool) {
        let (nodes, mut obligations) = (self.view.nodes, dfa.obligations(state));
        if timeout.is_some() {
            let is_until = |id| nodes.as_until_release(id).is_some_and(|operator| operator.until);
            obligations.retain(|own| is_until(own.node) && own.timeout(nodes) == timeout);
            let is_end_open = obligations.iter().any(|own| own.window(nodes).is_some_and(|window| window.open[1]));
            return (obligations.iter().map(|obligation| obligation.node).collect(), is_end_open);
        }
        if state == StateId::INITIAL {
            return (vec![self.failing_conjunct(self.plan.conclusion, &mut binding.to_vec())], false);
        }
        // If none fails by itself, they contradict one another.
        let failing: Vec<_> =
            obligations.iter().filter_map(|obligation| self.failing_part(obligation, binding)).collect();
        (
            if failing.is_empty() { obligations.iter().map(|obligation| obligation.node).collect() } else { failing },
            false,
        )
    }

    /// For an instance in `state` whose `at end` is false of the step in view, which is the last.
    pub(super) fn violation_at_end(&self, dfa: &LazyDfa, state: StateId, trigger: Moment, values: &Env) -> Violation {
        let nodes = self.view.nodes;
        let failing = dfa.obligations(state).into_iter().filter(|own| own.is_at_end(nodes) && own.strong);
        let parts: Vec<_> = failing.map(|obligation| obligation.node).collect();
        let saw = self.sights(&conjunction(parts.clone(), |id| nodes.formula(id)), values, true);
        let failed = conjunction(parts, |id| self.plan.shown(id)).to_string();
        Violation {
            trigger,
            binding: binding(self.plan, values),
            saw,
            ..Violation::new(self.view.frame().moment, failed)
        }
    }

    fn failing_part(&self, obligation: &TimedObligation, binding: &Env) -> Option<NodeId> {
        let env = &mut binding.to_vec();
        obligation
            .scope
            .iter()
            .flat_map(|scope| scope.iter())
            .for_each(|(level, value)| env[*level] = Some(value.clone()));
        let due = (obligation.phase != Phase::Fresh).then_some(obligation.phase == Phase::Due);
        self.fails_now(obligation.node, due, env).then(|| self.failing_conjunct(obligation.node, env))
    }

    /// Whether this step alone makes `id` false. `due` is its phase, if it has started.
    fn fails_now(&self, id: NodeId, due: Option<bool>, env: &mut Env) -> bool {
        let mut fails = |id| self.fails_now(id, None, env);
        match &self.view.nodes[id] {
            _ if self.view.must_stop(1) => false,
            _ if !self.view.nodes.facts(id).future => !self.view.holds(id, env),
            Node::Junction(Junction::And, operands) => operands.iter().copied().any(fails),
            Node::Junction(Junction::Or, operands) => operands.iter().copied().all(fails),
            Node::UntilRelease(operator)
                if due.is_none() && (operator.strict || operator.window.variable.is_some()) =>
            {
                false
            }
            Node::UntilRelease(operator) => match (operator.until, due.unwrap_or(operator.window.starts_now())) {
                (true, due) => fails(operator.left) && (!due || fails(operator.right)),
                (false, due) => due && fails(operator.right),
            },
            _ => false,
        }
    }

    /// The smallest part of `id` whose failure is enough.
    fn failing_conjunct(&self, id: NodeId, env: &mut Env) -> NodeId {
        let parts = self.view.nodes.parts(Junction::And, id);
        parts.into_iter().find(|&part| self.fails_now(part, None, env)).unwrap_or(id)
    }

    fn sights(&self, failed: &Formula, env: &Env, with_events: bool) -> Vec<(String, Sight)> {
        let frame = self.view.frame();
        let mut sights: Vec<(String, Sight)> = Vec::new();
        for atom in failed.own_atoms() {
            let of_name = atom.name().map(|named| (named.to_string(), self.sight(frame, named)));
            let of_name = of_name.filter(|(_, sight)| with_events || matches!(sight, Sight::Value(_)));
            let leaves =
                atom.leaves().filter(|leaf| leaf.reads_run() && levels(leaf.vars()).all(|level| env[level].is_some()));
            let value = |leaf| {
                self.view.matcher.term(leaf, env).map_or(Sight::Nothing, |value| Sight::Value(value.into_owned()))
            };
            for sight in of_name.into_iter().chain(leaves.map(|leaf| (leaf.to_string(), value(leaf)))) {
                if sights.len() < MAX_SHOWN && !sights.iter().any(|(name, _)| *name == sight.0) {
                    sights.push(sight);
                }
            }
        }
        sights
    }

    fn sight(&self, frame: &Frame, named: &Named) -> Sight {
        let datum = |field: &Field| {
            let value = field.value.as_ref().map_or("_".into(), ToString::to_string);
            field.name.map_or(value.clone(), |name| format!("{}: {value}", Spelled::name(&self.names.text(name))))
        };
        let event = |data: &[Field]| match data {
            [] => named.to_string(),
            _ => format!("{named}({})", data.iter().map(datum).collect::<Vec<_>>().join(", ")),
        };
        match frame.value(named.id, When::Now) {
            _ if frame.has_event(named.id) => {
                Sight::Events(frame.events(named.id).take(MAX_SHOWN).map(event).collect())
            }
            Some(value) => Sight::Value(value.clone()),
            None => Sight::Nothing,
        }
    }
}

pub(super) fn pending(
    plan: &Plan,
    dfa: &mut LazyDfa,
    trigger: Moment,
    values: &Env,
    configuration: &Configuration,
) -> Result<Pending, Cancelled> {
    let nodes = &plan.nodes;
    let mut cubes = dfa.open_alternatives(configuration.state);
    if cubes.is_empty() {
        cubes.push(dfa.obligations(configuration.state));
    }
    let deadline = |obligation: &TimedObligation| {
        let start = match obligation.clock? {
            Clock::Trigger => trigger.stamp.time,
            Clock::Shared(number) => configuration.clocks[number],
        };
        Some(start + obligation.window(nodes)?.written().1?)
    };
    let alternative = |obligations: &Vec<TimedObligation>| {
        conjunction(obligations.iter().map(|obligation| obligation.node).collect(), |id| plan.shown(id))
    };
    let mut alternatives: Vec<_> = cubes.iter().map(alternative).collect();
    alternatives.dedup();
    let waiting_for = Formula::joined(Junction::Or, alternatives).to_string();
    dfa.cancellation().spend(WORK_OF_EXPLANATION + waiting_for.len() / 8)?;
    Ok(Pending {
        trigger,
        binding: binding(plan, values),
        waiting_for,
        deadline: cubes.iter().flatten().filter_map(deadline).min(),
        scene: None,
    })
}

/// How many triggers are open, and the first `count` of them.
pub(super) fn pending_in_windows(plan: &Plan, sliding: &SlidingWindows, count: usize) -> (u64, Vec<Pending>) {
    let triggers = sliding.at_end().failed;
    let waiting_for = plan.shown(plan.conclusion).to_string();
    let own_window = plan.nodes.as_until_release(plan.conclusion).filter(|own| own.until).map(|own| own.window);
    let pending = |&trigger: &Moment| {
        // The inner windows of its last steps can reach beyond its own.
        let deadline = own_window.and_then(|window| Some(trigger.stamp.time + window.written().1?));
        let deadline = deadline.filter(|&deadline| deadline >= sliding.horizon());
        Pending { trigger, binding: Vec::new(), waiting_for: waiting_for.clone(), deadline, scene: None }
    };
    (triggers.len() as u64, triggers.iter().take(count).map(pending).collect())
}

fn conjunction(mut parts: Vec<NodeId>, raise: impl Fn(NodeId) -> Formula) -> Formula {
    parts.sort_unstable();
    parts.dedup();
    Formula::joined(Junction::And, parts.into_iter().map(raise).collect())
}

pub(super) fn binding(plan: &Plan, values: &Env) -> Binding {
    plan.vars.iter().filter_map(|var| Some((var.name.to_string(), values[var.level].clone()?))).collect()
}
