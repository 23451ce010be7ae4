//! The result of an exploration.

use fedmon_acceptor::{Name, Names, Spec};
use fedmon_devs as devs;
use fedmon_devs::Exploration;

use super::format::{Assertion, FORMAT, Finding, FindingKind, Path, Report, Scene, object, records};
use super::scene::Links;
use crate::chart::{ChartBuilder, ChartOptions};

/// Of a longer path, only the last steps are drawn.
const MAX_STEPS: usize = 2_000;

impl Report {
    /// With `links`, each path also gets the scene that the HTML form draws.
    pub fn of_exploration(found: &Exploration, spec: Option<&Spec>, links: Option<&Links>) -> Self {
        let names = &found.names;
        let path = |steps: &devs::Path| Path {
            prefix: records(&steps.prefix, names),
            cycle: records(&steps.cycle, names),
            failed_step: records(steps.failed_step.as_slice(), names),
        };
        let assertion = |(position, proof): (usize, &devs::Proof)| Assertion {
            name: proof.name.clone(),
            description: proof.description.clone(),
            formula: proof.formula.clone(),
            verdict: proof.verdict.into(),
            vacuous: proof.vacuous,
            violation_count: proof.counterexample.is_some().into(),
            reason: proof.reason.clone(),
            binding: object(&proof.binding),
            counterexample: proof.counterexample.as_ref().map(path),
            scene: proof.counterexample.as_ref().zip(links).map(|(steps, links)| {
                let used = spec.and_then(|spec| spec.assertions().get(position)).map(|assertion| assertion.names());
                scene_of(steps, used, names, links)
            }),
            ..Assertion::default()
        };
        let finding = |finding: &devs::Finding| Finding {
            kind: match finding.kind {
                devs::FindingKind::Fault => FindingKind::Fault,
                devs::FindingKind::ZeroTimeLoop => FindingKind::ZeroTimeLoop,
                devs::FindingKind::Passive => FindingKind::Passive,
                devs::FindingKind::IgnoredInput => FindingKind::IgnoredInput,
                devs::FindingKind::UnusedRule => FindingKind::UnusedRule,
                _ => FindingKind::Other,
            },
            message: finding.message.clone(),
            place: finding.diagnostic.as_ref().map(|at| format!("{}:{}", at.source().name(), at.line())),
            denied: false,
            path: finding.path.as_ref().map(path),
            scene: finding.path.as_ref().zip(links).map(|(steps, links)| scene_of(steps, None, names, links)),
        };
        let faults = found.findings.iter().filter(|finding| finding.kind == devs::FindingKind::Fault);
        let mut report = Self {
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
        };
        if let Some(spec) = spec {
            report.add_definitions(spec);
        }
        report
    }
}

/// `used` are the names to draw. Without it, all are.
fn scene_of(path: &devs::Path, used: Option<Vec<Name>>, names: &Names, links: &Links) -> Scene {
    let (steps, count) = (|| path.prefix.iter().chain(&path.cycle), path.prefix.len() + path.cycle.len());
    let skipped = count.saturating_sub(MAX_STEPS);
    let mut builder = used
        .as_ref()
        .map_or_else(|| ChartBuilder::new(names, &ChartOptions::default()), |used| ChartBuilder::of_names(names, used));
    builder.start_at(skipped as u64);
    (0..).zip(steps()).for_each(|(number, step)| builder.add(number, step));
    let mut scene = Scene {
        chart: builder.finish(),
        detected: path.cycle.is_empty().then(|| count - skipped - 1),
        cycle: (!path.cycle.is_empty()).then(|| path.prefix.len().saturating_sub(skipped)),
        note: (skipped > 0).then(|| format!("The first {skipped} steps are left out.")),
        ..Scene::default()
    };
    scene.add_messages(steps().skip(skipped), count - skipped, used.as_deref().unwrap_or_default(), names, links);
    scene
}
