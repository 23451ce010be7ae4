//! The result of a run.

use fedmon_acceptor as acceptor;
use fedmon_acceptor::{Names, Outcome, Sight};

use super::format::{Assertion, Cost, FORMAT, Json, Object, Pending, Report, Stretch, Unseen, Violation, object};
use super::robustness;
use super::scene::{self, Links};

impl Report {
    /// `names` is the spec's table, and `links` says who receives which events, as far as that is known.
    pub fn of_run(outcome: &Outcome, names: &Names, links: &Links) -> Self {
        let violation = |violation: &acceptor::Violation| Violation {
            scene: violation.scene.as_ref().map(|scene| {
                scene::of_run(scene, violation.trigger, Some(violation.detected), violation.deadline, names, links)
            }),
            ..violation.into()
        };
        let pending = |pending: &acceptor::Pending| Pending {
            trigger: pending.trigger.into(),
            binding: object(&pending.binding),
            waiting_for: pending.waiting_for.clone(),
            deadline: pending.deadline.map(Json::raw),
            scene: pending
                .scene
                .as_ref()
                .map(|scene| scene::of_run(scene, pending.trigger, None, pending.deadline, names, links)),
        };
        let assertion = |judgement: &acceptor::Judgement| Assertion {
            name: judgement.name.clone(),
            description: judgement.description.clone(),
            formula: judgement.formula.clone(),
            verdict: judgement.verdict.into(),
            vacuous: judgement.vacuous,
            untested: (judgement.verdict != acceptor::Verdict::Violated || !judgement.untested.is_empty())
                .then(|| judgement.untested.clone()),
            triggered: judgement.triggered,
            triggered_at_least: judgement.triggered_at_least,
            decided_at: judgement.decided_at.map(Into::into),
            violation_count: judgement.violation_count,
            violations: judgement.violations.iter().map(violation).collect(),
            stretches: stretches(&judgement.stretches, judgement.is_share),
            cost: judgement.cost.map(|cost| Cost { seconds: cost.time.as_secs_f64(), bytes: cost.bytes as u64 }),
            pending_count: judgement.pending_count,
            pending: judgement.pending.iter().map(pending).collect(),
            ..Assertion::default()
        };
        Self {
            format: FORMAT,
            steps: Some(outcome.steps),
            complete: outcome.is_complete(),
            errors: outcome.errors.clone(),
            gaps: outcome.gaps.clone(),
            unseen: outcome.unseen.iter().map(unseen).collect(),
            warnings: outcome.warnings.clone(),
            notes: outcome.notes.clone(),
            assertions: outcome
                .assertions
                .iter()
                .map(|own| assertion(own).with_robustness(own.robustness.as_deref()))
                .collect(),
            ..Self::default()
        }
    }
}

fn unseen(unseen: &acceptor::Unseen) -> Unseen {
    Unseen { from: unseen.from.map(Json::raw), to: unseen.to.map(Json::raw) }
}

/// None if they would only repeat the violations.
fn stretches(stretches: &[acceptor::Stretch], is_share: bool) -> Vec<Stretch> {
    if !is_share && stretches.iter().all(|stretch| stretch.first.step == stretch.last.step) {
        return Vec::new();
    }
    let stretch = |stretch: &acceptor::Stretch| Stretch {
        binding: object(&stretch.binding),
        first: stretch.first.into(),
        last: stretch.last.into(),
        detected: is_share.then_some(stretch.detected),
        may_go_on: stretch.may_go_on,
        failed: stretch.failed.clone(),
        deadline: stretch.deadline.map(Json::raw),
        saw: sights(&stretch.saw),
    };
    stretches.iter().map(stretch).collect()
}

fn sights(saw: &[(String, Sight)]) -> Object {
    let seen = |sight: &Sight| match sight {
        Sight::Value(value) => value.into(),
        Sight::Events(events) => Json::of(events),
        _ => Json::raw("null"),
    };
    saw.iter().map(|(name, sight)| (name.clone(), seen(sight))).collect()
}

/// One violation, as the JSON result has it.
pub fn violation_json(violation: &acceptor::Violation) -> String {
    serde_json::to_string(&Violation::from(violation)).unwrap_or_default()
}

impl From<&acceptor::Violation> for Violation {
    fn from(violation: &acceptor::Violation) -> Self {
        let brackets = |[from, to]: [bool; 2]| [if from { "(" } else { "[" }, if to { ")" } else { "]" }].concat();
        Self {
            from: violation.period.map(|period| robustness::time(period.from)),
            to: violation.period.map(|period| robustness::time(period.to)),
            ends: violation.period.map(|period| brackets(period.is_open)),
            trigger: violation.trigger.into(),
            binding: object(&violation.binding),
            detected: Some(violation.detected.into()),
            failed: violation.failed.clone(),
            deadline: violation.deadline.map(Json::raw),
            saw: sights(&violation.saw),
            scene: None,
        }
    }
}
