//! What an exploration finds.

use fedmon_acceptor::{Binding, Diagnostic, Names, Step, Verdict};

use super::ExploreOptions;

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Exploration {
    /// The valuations of the model's variables that were reached.
    pub states: u64,
    pub transitions: u64,
    /// States in which nothing can fire.
    pub passive_states: u64,
    /// Why the search stopped early, if it did.
    pub limit: Option<String>,
    pub classic: bool,
    pub fairness: bool,
    /// In the order of the spec.
    pub assertions: Vec<Proof>,
    pub findings: Vec<Finding>,
    /// What the verdicts rest on, and may not be so.
    pub warnings: Vec<String>,
    /// If one was asked for, and is small enough to look at.
    pub picture: Option<Picture>,
    /// The table of the names in all paths.
    pub names: Names,
    /// With [`ExploreOptions::reduce`]. The counts are then those of the largest search, and the only findings are faults.
    pub reductions: Option<Reductions>,
}

/// What a reduced exploration did.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Reductions {
    pub searches: u64,
    pub states_in_all: u64,
    /// Some search left components out, or variables.
    pub components: bool,
    pub variables: bool,
    pub partial_order: bool,
    pub symmetry: bool,
}

impl Exploration {
    pub(super) fn empty(options: &ExploreOptions, names: &Names) -> Self {
        Self {
            states: 0,
            transitions: 0,
            passive_states: 0,
            limit: None,
            classic: options.classic,
            fairness: options.fairness,
            assertions: Vec::new(),
            findings: Vec::new(),
            warnings: Vec::new(),
            picture: None,
            names: names.clone(),
            reductions: None,
        }
    }

    /// Whether every behaviour was seen: no limit was reached, and every step could be taken.
    pub fn is_complete(&self) -> bool {
        self.limit.is_none()
            && self.assertions.iter().all(|proof| !proof.cut_short)
            && self.findings.iter().all(|finding| finding.kind != FindingKind::Fault)
    }
}

/// The result for one assertion.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Proof {
    pub name: String,
    pub description: Option<String>,
    pub formula: String,
    /// `Satisfied`, `Violated` or `Unknown`.
    pub verdict: Verdict,
    /// Why it is `Unknown`.
    pub reason: Option<String>,
    /// It is satisfied, and the left side of its implication never holds.
    pub vacuous: bool,
    pub counterexample: Option<Path>,
    /// The values of its quantified variables that the counterexample is for.
    pub binding: Binding,
    pub(super) cut_short: bool,
}

/// A behaviour of the model. A step with a positive delay is shown as taking a time of 1.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Path {
    /// From the initial state. Later steps set only what changes.
    pub prefix: Vec<Step>,
    /// What repeats for ever after it. Empty if the prefix is enough.
    pub cycle: Vec<Step>,
    /// If it ends in a fault: the events and the changes of the step that failed, as far as it came.
    pub failed_step: Option<Step>,
}

/// A fault or an oddity of the model, found independently of the assertions.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Finding {
    pub kind: FindingKind,
    pub message: String,
    /// The message, with its location in the model's text.
    pub diagnostic: Option<Diagnostic>,
    /// A shortest path to it.
    pub path: Option<Path>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum FindingKind {
    /// A step that cannot be taken, such as one that would leave a variable's range.
    Fault,
    ZeroTimeLoop,
    Passive,
    IgnoredInput,
    UnusedRule,
}

/// A graph to draw. Its first node is an initial one.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Picture {
    /// The lines of each node's label.
    pub nodes: Vec<Vec<String>>,
    pub initial: Vec<usize>,
    /// From, to, and the lines of the label.
    pub edges: Vec<(usize, usize, Vec<String>)>,
}

/// How far an exploration has come.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Progress {
    pub states: u64,
    /// Of those, the ones whose successors are not yet known.
    pub waiting: u64,
    /// In bytes.
    pub memory: u64,
    /// All states are found, and assertions are being proved.
    pub proving: bool,
}
