//! A snapshot in Prometheus's text format.

use std::fmt::Write;

use super::snapshot::{Federate, Snapshot};
use crate::result::format::{Assertion, Verdict};
use crate::terminal::printable;

fn label(key: &str, value: &str) -> String {
    // The format has an escape for a line break, and none for the other control characters.
    let lines: Vec<_> =
        value.split('\n').map(|line| printable(line).replace('\\', "\\\\").replace('"', "\\\"")).collect();
    format!("{key}=\"{}\"", lines.join("\\n"))
}

pub(super) fn text(snapshot: &Snapshot) -> String {
    let (report, mut out) = (&snapshot.report, String::new());
    let mut metric = |name: &str, help: &str, samples: Vec<(String, String)>| {
        let kind = if name.ends_with("_total") { "counter" } else { "gauge" };
        let _ = writeln!(out, "# HELP fedmon_{name} {help}\n# TYPE fedmon_{name} {kind}");
        for (labels, value) in samples {
            let _ = if labels.is_empty() {
                writeln!(out, "fedmon_{name} {value}")
            } else {
                writeln!(out, "fedmon_{name}{{{labels}}} {value}")
            };
        }
    };
    let single = |value: Option<String>| value.map(|value| (String::new(), value)).into_iter().collect();
    let by_assertion = |value: fn(&Assertion) -> u64| {
        report
            .assertions
            .iter()
            .map(|assertion| (label("assertion", &assertion.name), value(assertion).to_string()))
            .collect()
    };
    let by_federate = |value: &dyn Fn(&Federate) -> Option<String>| {
        snapshot
            .federates
            .iter()
            .filter_map(|federate| Some((label("federate", &federate.name), value(federate)?)))
            .collect()
    };
    let verdicts = report.assertions.iter().flat_map(|assertion| {
        [Verdict::Violated, Verdict::Unknown, Verdict::Pending, Verdict::Holds, Verdict::Satisfied].map(|verdict| {
            (
                format!("{},verdict=\"{verdict}\"", label("assertion", &assertion.name)),
                u8::from(assertion.verdict == verdict).to_string(),
            )
        })
    });

    let margin = |(name, margin): (&str, f64)| (label("assertion", name), format!("{margin:+}").replace("inf", "Inf"));
    metric(
        "robustness",
        "By how much a dense assertion holds of the run so far.",
        report.robustness().map(margin).collect(),
    );
    metric("steps_total", "Steps judged.", single(report.steps.map(|steps| steps.to_string())));
    metric(
        "time",
        "The simulation time up to which the run is judged.",
        single(snapshot.time.map(|time| time.to_string())),
    );
    metric("running", "1 until the run ends.", single(Some(u8::from(snapshot.running).to_string())));
    metric(
        "complete",
        "0 if a part of the run was lost or was bad.",
        single(Some(u8::from(report.complete).to_string())),
    );
    metric("verdict", "1 for each assertion's present verdict.", verdicts.collect());
    metric("violations_total", "Violations so far.", by_assertion(|assertion| assertion.violation_count));
    metric("open_obligations", "Obligations that are open.", by_assertion(|assertion| assertion.pending_count));
    metric(
        "federate_records_total",
        "Records taken from a federate.",
        by_federate(&|federate| Some(federate.records.to_string())),
    );
    metric(
        "federate_time",
        "The time before which a federate will send nothing.",
        by_federate(&|federate| Some(federate.time?.to_string())),
    );
    metric(
        "federate_lag",
        "How far a federate is behind the foremost.",
        by_federate(&|federate| Some(snapshot.lag(federate)?.to_string())),
    );
    if let Some(panel) = &snapshot.panel {
        metric("alerts_total", "Alerts so far.", single(Some(panel.alert_count.to_string())));
        metric("overrides_total", "Overrides so far.", single(Some(panel.override_count.to_string())));
        metric("forced_outputs", "Outputs that an operator has forced.", single(Some(panel.forced.len().to_string())));
    }
    if let Some(pace) = snapshot.panel.as_ref().and_then(|panel| panel.pace) {
        metric("lateness_mean_seconds", "How late steps are on average.", single(Some(pace.mean_lateness.to_string())));
        metric("lateness_max_seconds", "The greatest lateness of a step.", single(Some(pace.max_lateness.to_string())));
    }
    out
}
