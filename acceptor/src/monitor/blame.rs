//! Says which part of a formula failed or is waiting, and what it saw.

use super::outcome::{Binding, Pending, Sight, Violation};
use crate::automaton::{Clock, Duty, Machine, Phase, StateId};
use crate::formula::{Atom, Formula, Named, Spelled, Term, When};
use crate::logic::{Node, NodeId, Nodes, Plan};
use crate::obligations::{Failure, Place};
use crate::present::{Env, Frame, View};
use crate::run::{Cancelled, Field, Moment, Names, Time};
use crate::syntax::ast::Junction;

/// Names and occurrences that one violation shows.
const MOST_SHOWN: usize = 12;
/// In the units of [`Cancellation`](crate::run::Cancellation).
const WORK_OF_EXPLANATION: usize = 20;

pub(super) struct Blame<'a> {
    pub(super) plan: &'a Plan,
    pub(super) names: &'a Names,
    pub(super) view: &'a View<'a>,
}

impl Blame<'_> {
    /// `alarm` is the time at which a deadline failed it, if one did.
    pub(super) fn violation(
        &self,
        failure: &Failure,
        detected: Moment,
        alarm: Option<Time>,
    ) -> Result<Violation, Cancelled> {
        let nodes = self.view.nodes;
        let mut duties = failure.machine.duties(failure.state);
        let parts: Vec<_> = if let Some((clock, elapsed)) = failure.alarm {
            duties.retain(|duty| duty.strong && duty.alarm(nodes) == Some((clock, elapsed)));
            duties.iter().map(|duty| duty.node).collect()
        } else if failure.state == StateId::INITIAL {
            vec![self.culprit(self.plan.conclusion, &mut failure.binding.to_vec())]
        } else {
            // If none fails by itself, they contradict one another.
            let failing: Vec<_> = duties.iter().filter_map(|duty| self.failing_part(duty, failure.binding)).collect();
            if failing.is_empty() { duties.iter().map(|duty| duty.node).collect() } else { failing }
        };
        let failed = listed(nodes, Junction::And, parts);
        let violation = Violation {
            trigger: failure.triggers.first[0],
            detected,
            binding: binding(self.plan, failure.binding),
            deadline: alarm.map(|alarm| alarm - Time::TICK),
            saw: self.sights(&failed, alarm.is_none()),
            failed: failed.to_string(),
            scene: None,
        };
        self.view
            .cancellation()
            .spend((WORK_OF_EXPLANATION + violation.failed.len() / 8) * failure.triggers.first.len())?;
        Ok(violation)
    }

    fn failing_part(&self, duty: &Duty, binding: &Env) -> Option<NodeId> {
        let env = &mut binding.to_vec();
        duty.scope.iter().flat_map(|scope| scope.iter()).for_each(|(level, value)| env[*level] = Some(value.clone()));
        let due = (duty.phase != Phase::Fresh).then_some(duty.phase == Phase::Due);
        self.fails_now(duty.node, due, env).then(|| self.culprit(duty.node, env))
    }

    /// Whether this step alone makes `id` false. `due` is its phase, if it has started.
    fn fails_now(&self, id: NodeId, due: Option<bool>, env: &mut Env) -> bool {
        let mut fails = |id| self.fails_now(id, None, env);
        match &self.view.nodes[id] {
            _ if self.view.must_stop(1) => false,
            _ if !self.view.nodes.facts(id).future => !self.view.holds(id, env),
            Node::Junction(Junction::And, operands) => operands.iter().copied().any(fails),
            Node::Junction(Junction::Or, operands) => operands.iter().copied().all(fails),
            Node::Lasting(lasting) => match (lasting.until, due.unwrap_or(lasting.window.starts_now())) {
                (true, due) => fails(lasting.left) && (!due || fails(lasting.right)),
                (false, due) => due && fails(lasting.right),
            },
            _ => false,
        }
    }

    /// The smallest part of `id` whose failure is enough.
    fn culprit(&self, id: NodeId, env: &mut Env) -> NodeId {
        let parts = self.view.nodes.parts(Junction::And, id);
        parts.into_iter().find(|&part| self.fails_now(part, None, env)).unwrap_or(id)
    }

    fn sights(&self, failed: &Formula, with_events: bool) -> Vec<(String, Sight)> {
        let frame = self.view.frame();
        let mut sights: Vec<(String, Sight)> = Vec::new();
        for atom in failed.atoms() {
            let named = match atom {
                Atom::Name(named) => Some(named),
                Atom::Event(pattern) => Some(&pattern.event),
                _ => None,
            };
            let of_name = named.map(|named| (named.to_string(), self.sight(frame, named)));
            let of_name = of_name.filter(|(_, sight)| with_events || matches!(sight, Sight::Value(_)));
            let leaves = atom.terms().into_iter().flat_map(Term::leaves).filter(|leaf| leaf.reads_run());
            let value = |leaf| {
                self.view.matcher.term(leaf, &[]).map_or(Sight::Nothing, |value| Sight::Value(value.into_owned()))
            };
            for sight in of_name.into_iter().chain(leaves.map(|leaf| (leaf.to_string(), value(leaf)))) {
                if sights.len() < MOST_SHOWN && !sights.iter().any(|(name, _)| *name == sight.0) {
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
                Sight::Events(frame.events(named.id).take(MOST_SHOWN).map(event).collect())
            }
            Some(value) => Sight::Value(value.clone()),
            None => Sight::Nothing,
        }
    }
}

pub(super) fn pending(
    plan: &Plan,
    machine: &mut Machine,
    trigger: Moment,
    values: &Env,
    place: &Place,
) -> Result<Pending, Cancelled> {
    let nodes = &plan.nodes;
    let mut ways = machine.ways_to_finish(place.state);
    if ways.is_empty() {
        ways.push(machine.duties(place.state));
    }
    let deadline = |duty: &Duty| {
        let start = match duty.clock? {
            Clock::Trigger => trigger.stamp.time,
            Clock::Shared(number) => place.clocks[number],
        };
        Some(start + nodes.as_lasting(duty.node)?.window.upper?)
    };
    let way = |duties: &Vec<Duty>| listed(nodes, Junction::And, duties.iter().map(|duty| duty.node).collect());
    let mut alternatives: Vec<_> = ways.iter().map(way).collect();
    alternatives.dedup();
    let waiting_for = Formula::joined(Junction::Or, alternatives).to_string();
    machine.cancellation().spend(WORK_OF_EXPLANATION + waiting_for.len() / 8)?;
    Ok(Pending {
        trigger,
        binding: binding(plan, values),
        waiting_for,
        deadline: ways.iter().flatten().filter_map(deadline).min(),
        scene: None,
    })
}

fn listed(nodes: &Nodes, junction: Junction, mut parts: Vec<NodeId>) -> Formula {
    parts.sort_unstable();
    parts.dedup();
    Formula::joined(junction, parts.into_iter().map(|id| nodes.formula(id)).collect())
}

pub(super) fn binding(plan: &Plan, values: &Env) -> Binding {
    plan.vars.iter().filter_map(|var| Some((var.name.to_string(), values[var.level].clone()?))).collect()
}
