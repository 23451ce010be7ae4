//! The result of an exploration.

use fedmon_acceptor::{Name, Names, Spec, Verdict};
use fedmon_devs as devs;
use fedmon_devs::Exploration;

use super::format::{Assertion, FORMAT, Finding, FindingKind, Path, Reduction, Report, Scene, object, records};
use super::scene::Links;
use crate::chart::{ChartBuilder, ChartOptions};

/// Of a longer path, only the last steps are drawn.
const MAX_STEPS: usize = 2_000;

const ESTIMATE: &str = "`fedmon run --runs 1000` estimates how often an assertion about time fails.";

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
        let is_timed = |(proof, assertion): (&devs::Proof, &fedmon_acceptor::Assertion)| {
            proof.verdict == Verdict::Unknown && (assertion.depends_on_time() || assertion.is_dense())
        };
        let needs_runs = found.assertions.iter().zip(spec.into_iter().flat_map(Spec::assertions)).any(is_timed);
        let mut report = Self {
            format: FORMAT,
            states: Some(found.states),
            transitions: Some(found.transitions),
            passive_states: found.reductions.is_none().then_some(found.passive_states),
            reduction: found.reductions.map(reduction),
            notes: found
                .reductions
                .map(reduction_note)
                .into_iter()
                .chain(needs_runs.then(|| ESTIMATE.into()))
                .collect(),
            classic: Some(found.classic),
            fairness: Some(found.fairness),
            complete: found.is_complete(),
            errors: faults.filter_map(|fault| fault.diagnostic.as_ref().map(ToString::to_string)).collect(),
            warnings: found.warnings.clone(),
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

/// Each with its key, and in words.
fn used(own: devs::Reductions) -> impl Iterator<Item = (&'static str, &'static str)> {
    let all = [
        (own.components, "components", "leaving out components"),
        (own.variables, "variables", "leaving out variables"),
        (own.partial_order, "partial_order", "partial order"),
        (own.symmetry, "symmetry", "symmetry"),
    ];
    all.into_iter().filter_map(|(is_used, key, words)| is_used.then_some((key, words)))
}

fn reduction(own: devs::Reductions) -> Reduction {
    use FindingKind::{IgnoredInput, Passive, UnusedRule, ZeroTimeLoop};
    let (used, not_looked_for) =
        (used(own).map(|(key, _)| key.into()).collect(), vec![ZeroTimeLoop, Passive, IgnoredInput, UnusedRule]);
    Reduction { used, not_looked_for, searches: own.searches, states_in_all: own.states_in_all }
}

fn reduction_note(own: devs::Reductions) -> String {
    let how = used(own).map(|(_, words)| words).collect::<Vec<_>>().join(", ");
    let mut note = if how.is_empty() { "No reduction applied.".into() } else { format!("Reduced by {how}.") };
    if own.searches > 1 {
        note += &format!(
            " The counts are of the largest of {} searches, which had {} states in all.",
            own.searches, own.states_in_all
        );
    }
    note + " Loops that take no time, passive states, ignored inputs and unused rules were not looked for."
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
