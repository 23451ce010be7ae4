//! The result of a run.

use fedmon_acceptor as acceptor;
use fedmon_acceptor::{Names, Outcome, Sight};

use super::format::{Assertion, FORMAT, Json, Pending, Report, Violation, object};
use super::scene::{self, Links};

impl Report {
    /// `names` is the spec's table, and `links` says who receives which events, as far as that is known.
    pub fn of_run(outcome: &Outcome, names: &Names, links: &Links) -> Self {
        let violation = |own: &acceptor::Violation| Violation {
            scene: own
                .scene
                .as_ref()
                .map(|scene| scene::of_run(scene, own.trigger, Some(own.detected), own.deadline, names, links)),
            ..own.into()
        };
        let pending = |own: &acceptor::Pending| Pending {
            trigger: own.trigger.into(),
            binding: object(&own.binding),
            waiting_for: own.waiting_for.clone(),
            deadline: own.deadline.map(Json::raw),
            scene: own.scene.as_ref().map(|scene| scene::of_run(scene, own.trigger, None, own.deadline, names, links)),
        };
        let assertion = |own: &acceptor::Judgement| Assertion {
            name: own.name.clone(),
            description: own.description.clone(),
            formula: own.formula.clone(),
            verdict: own.verdict.into(),
            vacuous: own.vacuous,
            triggered: own.triggered,
            triggered_at_least: own.triggered_at_least,
            decided_at: own.decided_at.map(Into::into),
            violation_count: own.violation_count,
            violations: own.violations.iter().map(violation).collect(),
            pending_count: own.pending_count,
            pending: own.pending.iter().map(pending).collect(),
            ..Assertion::default()
        };
        Self {
            format: FORMAT,
            steps: Some(outcome.steps),
            complete: outcome.is_complete(),
            errors: outcome.errors.clone(),
            gaps: outcome.gaps.clone(),
            warnings: outcome.warnings.clone(),
            notes: outcome.notes.clone(),
            assertions: outcome.assertions.iter().map(assertion).collect(),
            ..Self::default()
        }
    }
}

impl From<&acceptor::Violation> for Violation {
    fn from(own: &acceptor::Violation) -> Self {
        let seen = |sight: &Sight| match sight {
            Sight::Value(value) => value.into(),
            Sight::Events(events) => Json::of(events),
            _ => Json::raw("null"),
        };
        Self {
            trigger: own.trigger.into(),
            binding: object(&own.binding),
            detected: Some(own.detected.into()),
            failed: own.failed.clone(),
            deadline: own.deadline.map(Json::raw),
            saw: own.saw.iter().map(|(name, sight)| (name.clone(), seen(sight))).collect(),
            scene: None,
        }
    }
}
