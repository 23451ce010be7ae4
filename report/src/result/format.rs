//! The JSON form of a result. Within a format, keys are only added, and each new one has a default.

use std::fmt;

use fedmon_acceptor as acceptor;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::chart::Chart;
use crate::trace::TraceWriter;

pub(crate) const FORMAT: u32 = 1;

fn yes() -> bool {
    true
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// The verdicts of one command, with their evidence, warnings and errors.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Report {
    pub(crate) format: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) steps: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) states: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) transitions: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) passive_states: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) classic: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) fairness: Option<bool>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) reduction: Option<Reduction>,
    /// How many runs the assertions' estimates are of.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) runs: Option<u64>,
    #[serde(default = "yes")]
    pub(crate) complete: bool,
    /// It passes only with no warning, no vacuous assertion and nothing unseen.
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) strict: bool,
    /// A dense assertion with less robustness than this fails the run.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) min_robustness: Option<f64>,
    #[serde(default)]
    pub(crate) errors: Vec<String>,
    #[serde(default)]
    pub(crate) gaps: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) unseen: Vec<Unseen>,
    #[serde(default)]
    pub(crate) warnings: Vec<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) notes: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) shard: Option<Shard>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) simulation: Option<Simulation>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) alert_count: u64,
    /// The first.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) alerts: Vec<Entry>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) override_count: u64,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) overrides: Vec<Entry>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) lateness: Option<Lateness>,
    pub(crate) assertions: Vec<Assertion>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) findings: Vec<Finding>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) origin: Option<Origin>,
    /// What a page left out. It is never stored.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) omitted: Vec<String>,
}

/// A stretch of the run that no observer saw. `null` is the run's start, or its end.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Unseen {
    pub(crate) from: Option<Json>,
    pub(crate) to: Option<Json>,
}

/// An alert or an override.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Entry {
    pub(crate) time: Json,
    pub(crate) index: u64,
    pub(crate) source: String,
    pub(crate) text: String,
}

/// How late the steps of a run in real time were, in seconds of the clock.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Lateness {
    pub(crate) speed: f64,
    pub(crate) mean: f64,
    pub(crate) max: f64,
}

/// Counted from 1.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Shard {
    pub(crate) index: usize,
    pub(crate) count: usize,
    /// The names of all assertions, those of the other shards too.
    pub(crate) all: Vec<String>,
    /// If it is split by key: how many violations and open obligations are listed for an assertion.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) by_key: Option<usize>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Simulation {
    pub(crate) model: String,
    pub(crate) seed: Json,
    pub(crate) classic: bool,
    pub(crate) time: Json,
    pub(crate) ended: String,
    pub(crate) internal_transitions: u64,
    pub(crate) external_transitions: u64,
    pub(crate) ignored_inputs: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Origin {
    pub(crate) version: String,
    pub(crate) command: Vec<String>,
    pub(crate) inputs: Vec<Input>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Input {
    pub(crate) path: String,
    pub(crate) sha256: Option<String>,
}

/// The worst first.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Verdict {
    Violated,
    #[default]
    Unknown,
    Pending,
    Holds,
    Satisfied,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Assertion {
    pub(crate) name: String,
    pub(crate) description: Option<String>,
    #[serde(default)]
    pub(crate) formula: String,
    /// The formula as its author wrote it, if it uses definitions.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) written: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) definitions: Vec<Definition>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) dense: bool,
    pub(crate) verdict: Verdict,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) robustness: Option<Json>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) robustness_from: Option<MarginSource>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) margins: Option<Margins>,
    #[serde(default)]
    pub(crate) vacuous: bool,
    /// A violated assertion has it only if it is not empty.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) untested: Option<Vec<String>>,
    pub(crate) triggered: Option<u64>,
    #[serde(default)]
    pub(crate) triggered_at_least: bool,
    pub(crate) decided_at: Option<Place>,
    #[serde(default)]
    pub(crate) violation_count: u64,
    #[serde(default)]
    pub(crate) violations: Vec<Violation>,
    /// Only if one of them is longer than a step.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) stretches: Vec<Stretch>,
    #[serde(default)]
    pub(crate) pending_count: u64,
    #[serde(default)]
    pub(crate) pending: Vec<Pending>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) cost: Option<Cost>,
    /// With a sweep, this is the worst of its points. The rest of the assertion is of the run that it shows.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) runs: Option<Estimate>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) sweep: Vec<Estimate>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) reason: Option<String>,
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) binding: Object,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) counterexample: Option<Path>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) scene: Option<Scene>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) english: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) automaton: Option<Automaton>,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct Cost {
    pub(crate) seconds: f64,
    pub(crate) bytes: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Reduction {
    pub(crate) used: Vec<String>,
    /// Kinds of findings.
    pub(crate) not_looked_for: Vec<FindingKind>,
    pub(crate) searches: u64,
    pub(crate) states_in_all: u64,
}

/// How an assertion fared in many runs.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Estimate {
    #[serde(default, skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) settings: IndexMap<String, String>,
    pub(crate) total: u64,
    pub(crate) violated: u64,
    pub(crate) pending: u64,
    pub(crate) unknown: u64,
    /// For the chance of a violation.
    pub(crate) interval: [f64; 2],
    pub(crate) confidence: f64,
    /// The first that violate it.
    pub(crate) seeds: Vec<u64>,
    pub(crate) shown_seed: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) robustness: Option<Spread>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Spread {
    pub(crate) min: Json,
    pub(crate) p5: Json,
    pub(crate) median: Json,
    pub(crate) p95: Json,
    pub(crate) max: Json,
}

/// The atom whose margin an assertion's robustness is, and when it took that value.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct MarginSource {
    pub(crate) atom: String,
    pub(crate) time: Json,
    pub(crate) binding: Object,
}

/// A chart of the whole run, for the binding with the least margin.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Margins {
    /// The time that the others are counted from.
    pub(crate) start: Json,
    pub(crate) curves: Vec<Curve>,
    pub(crate) violated: Vec<(f64, f64)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Curve {
    /// `None` for the margin.
    pub(crate) signal: Option<String>,
    pub(crate) points: Vec<(f64, Json)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Definition {
    /// With its parameters.
    pub(crate) name: String,
    pub(crate) body: String,
}

/// Violations of one binding whose triggers are consecutive steps.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Stretch {
    pub(crate) binding: Object,
    pub(crate) first: Place,
    pub(crate) last: Place,
    /// The step that found its first violation. Only a shard has it, to be merged by.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) detected: Option<u64>,
    #[serde(default, skip_serializing_if = "is_default")]
    pub(crate) may_go_on: bool,
    /// These three are those of its first violation.
    pub(crate) failed: String,
    pub(crate) deadline: Option<Json>,
    pub(crate) saw: Object,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) struct Place {
    pub(crate) step: u64,
    pub(crate) time: Json,
    pub(crate) index: u64,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Violation {
    /// These three are those of a dense assertion. `ends` has the brackets, such as `[)`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) from: Option<Json>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) to: Option<Json>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) ends: Option<String>,
    pub(crate) trigger: Place,
    pub(crate) binding: Object,
    pub(crate) detected: Option<Place>,
    #[serde(default)]
    pub(crate) failed: String,
    pub(crate) deadline: Option<Json>,
    #[serde(default)]
    pub(crate) saw: Object,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) scene: Option<Scene>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Pending {
    pub(crate) trigger: Place,
    pub(crate) binding: Object,
    pub(crate) waiting_for: String,
    pub(crate) deadline: Option<Json>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) scene: Option<Scene>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum FindingKind {
    Fault,
    ZeroTimeLoop,
    Passive,
    IgnoredInput,
    UnusedRule,
    #[serde(other)]
    Other,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Finding {
    pub(crate) kind: FindingKind,
    pub(crate) message: String,
    pub(crate) place: Option<String>,
    /// It counts as a violation.
    pub(crate) denied: bool,
    pub(crate) path: Option<Path>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) scene: Option<Scene>,
}

/// Records of a trace.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Path {
    pub(crate) prefix: Vec<Json>,
    pub(crate) cycle: Vec<Json>,
    /// What the step after the prefix had done when it met a fault.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) failed_step: Vec<Json>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Automaton {
    pub(crate) states: Vec<State>,
    pub(crate) clocks: Vec<String>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct State {
    pub(crate) formula: String,
    pub(crate) may_end: bool,
    pub(crate) dead: bool,
    pub(crate) transitions: Vec<Transition>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Transition {
    pub(crate) terminal: String,
    pub(crate) to: usize,
    pub(crate) postpones: bool,
}

/// Steps are given by their positions in the chart's stamps.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Scene {
    pub(crate) chart: Chart,
    pub(crate) trigger: Option<usize>,
    pub(crate) detected: Option<usize>,
    pub(crate) cycle: Option<usize>,
    pub(crate) deadline: Option<Deadline>,
    pub(crate) path: Vec<Taken>,
    pub(crate) lifelines: Vec<String>,
    pub(crate) messages: Vec<Message>,
    pub(crate) note: Option<String>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) tracks: Vec<Track>,
}

/// The positions of an instance.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Track {
    pub(crate) kind: String,
    pub(crate) key: Json,
    /// It is in the binding of the violation.
    pub(crate) bound: bool,
    /// x is a longitude, and y a latitude.
    pub(crate) geographic: bool,
    /// Each the step, its time, x and y.
    pub(crate) points: Vec<(u64, String, f64, f64)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Deadline {
    pub(crate) x: f64,
    pub(crate) time: String,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Taken {
    pub(crate) stamp: usize,
    pub(crate) taken: Vec<(usize, usize)>,
}

#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Message {
    pub(crate) stamp: usize,
    pub(crate) from: usize,
    pub(crate) to: Vec<usize>,
    pub(crate) label: String,
}

pub(crate) type Object = IndexMap<String, Json>;

/// A value as it is written, so that a number keeps all its digits.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Json(Box<RawValue>);

impl Json {
    /// `json` prints as JSON.
    pub(crate) fn raw(json: impl fmt::Display) -> Self {
        Self(RawValue::from_string(json.to_string()).unwrap_or_default())
    }

    pub(crate) fn of(value: &impl Serialize) -> Self {
        Self(serde_json::value::to_raw_value(value).unwrap_or_default())
    }

    pub(crate) fn read<T: serde::de::DeserializeOwned>(&self) -> Option<T> {
        serde_json::from_str(self.0.get()).ok()
    }

    pub(crate) fn is_null(&self) -> bool {
        self.0.get() == "null"
    }
}

impl PartialEq for Json {
    fn eq(&self, other: &Self) -> bool {
        self.0.get() == other.0.get()
    }
}

impl fmt::Display for Json {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(self.0.get())
    }
}

impl From<&acceptor::Value> for Json {
    fn from(value: &acceptor::Value) -> Self {
        match value {
            acceptor::Value::Text(text) => Self::of(&text.as_str()),
            // JSON has no infinity, so these become "inf" and "-inf".
            acceptor::Value::Float(float) if !float.is_finite() => Self::of(&value.to_string()),
            _ => Self::raw(value),
        }
    }
}

impl From<acceptor::Moment> for Place {
    fn from(moment: acceptor::Moment) -> Self {
        Self { step: moment.step, time: Json::raw(moment.stamp.time), index: moment.stamp.index }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.index {
            0 => write!(f, "step {} (time {})", self.step, self.time),
            index => write!(f, "step {} (time {}[{index}])", self.step, self.time),
        }
    }
}

impl From<acceptor::Verdict> for Verdict {
    fn from(verdict: acceptor::Verdict) -> Self {
        match verdict {
            acceptor::Verdict::Violated => Self::Violated,
            acceptor::Verdict::Pending => Self::Pending,
            acceptor::Verdict::Holds => Self::Holds,
            acceptor::Verdict::Satisfied => Self::Satisfied,
            _ => Self::Unknown,
        }
    }
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(["violated", "unknown", "pending", "holds", "satisfied"][*self as usize])
    }
}

pub(crate) fn object(binding: &acceptor::Binding) -> Object {
    binding.iter().map(|(name, value)| (name.clone(), value.into())).collect()
}

pub(crate) fn records(steps: &[acceptor::Step], names: &acceptor::Names) -> Vec<Json> {
    let mut writer = TraceWriter::new(Vec::new(), names);
    // Writing to memory does not fail.
    drop(steps.iter().try_for_each(|step| writer.write(step)));
    String::from_utf8_lossy(writer.get_mut()).lines().map(Json::raw).collect()
}
