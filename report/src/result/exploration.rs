//! The result of an exploration.

use fedmon_acceptor::{Names, Spec, Step};
use fedmon_devs as devs;
use fedmon_devs::Exploration;

use super::format::{Assertion, FORMAT, Finding, FindingKind, Json, Path, Report, object};
use super::scene::{self, Links};
use crate::trace::TraceWriter;

pub(crate) fn records(steps: &[Step], names: &Names) -> Vec<Json> {
    let mut writer = TraceWriter::new(Vec::new(), names);
    // Writing to memory does not fail.
    drop(steps.iter().try_for_each(|step| writer.write(step)));
    String::from_utf8_lossy(writer.get_mut()).lines().map(Json::raw).collect()
}

impl Report {
    /// With `links`, each path also gets the scene that the HTML form draws.
    pub fn of_exploration(found: &Exploration, spec: Option<&Spec>, links: Option<&Links>) -> Self {
        let names = &found.names;
        let path = |own: &devs::Path| Path { prefix: records(&own.prefix, names), cycle: records(&own.cycle, names) };
        let assertion = |(position, own): (usize, &devs::Proof)| Assertion {
            name: own.name.clone(),
            description: own.description.clone(),
            formula: own.formula.clone(),
            verdict: own.verdict.into(),
            vacuous: own.vacuous,
            violation_count: own.counterexample.is_some().into(),
            reason: own.reason.clone(),
            binding: object(&own.binding),
            counterexample: own.counterexample.as_ref().map(path),
            scene: own.counterexample.as_ref().zip(links).map(|(own, links)| {
                let used = spec.and_then(|spec| spec.assertions().get(position)).map(|assertion| assertion.names());
                scene::of_path(own, used, names, links)
            }),
            ..Assertion::default()
        };
        let finding = |own: &devs::Finding| Finding {
            kind: match own.kind {
                devs::FindingKind::Fault => FindingKind::Fault,
                devs::FindingKind::ZeroTimeLoop => FindingKind::ZeroTimeLoop,
                devs::FindingKind::Passive => FindingKind::Passive,
                devs::FindingKind::IgnoredInput => FindingKind::IgnoredInput,
                devs::FindingKind::UnusedRule => FindingKind::UnusedRule,
                _ => FindingKind::Other,
            },
            message: own.message.clone(),
            place: own.diagnostic.as_ref().map(|at| format!("{}:{}", at.source().name(), at.line())),
            denied: false,
            path: own.path.as_ref().map(path),
            scene: own.path.as_ref().zip(links).map(|(own, links)| scene::of_path(own, None, names, links)),
        };
        let faults = found.findings.iter().filter(|finding| finding.kind == devs::FindingKind::Fault);
        Self {
            format: FORMAT,
            states: Some(found.states),
            transitions: Some(found.transitions),
            passive_states: Some(found.passive_states),
            classic: Some(found.classic),
            fairness: Some(found.fairness),
            complete: found.is_complete(),
            errors: faults.filter_map(|fault| fault.diagnostic.as_ref().map(ToString::to_string)).collect(),
            gaps: found.limit.iter().cloned().collect(),
            assertions: found.assertions.iter().enumerate().map(assertion).collect(),
            findings: found.findings.iter().map(finding).collect(),
            ..Self::default()
        }
    }
}
