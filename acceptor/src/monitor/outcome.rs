//! What the monitor says of a run.

use std::fmt;
use std::sync::Arc;

use crate::run::{Moment, Time, Unseen, Value};
use crate::scene::Scene;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Verdict {
    /// No continuation of the run can satisfy the assertion.
    Violated,
    /// The run has no steps, or the assertion went past a limit, was interrupted, or has a comparison whose
    /// sides were of different kinds every time.
    Unknown,
    /// Not decided, and false of the run so far: an obligation is open.
    Pending,
    /// Not decided, and true of the run so far.
    Holds,
    /// Every continuation of the run satisfies the assertion.
    Satisfied,
}

impl fmt::Display for Verdict {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Violated => "violated",
            Self::Unknown => "unknown",
            Self::Pending => "pending",
            Self::Holds => "holds",
            Self::Satisfied => "satisfied",
        })
    }
}

/// The verdicts on a run, and all that bears on how far to trust them.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Outcome {
    pub steps: u64,
    /// In the order of the spec.
    pub assertions: Vec<Judgement>,
    pub warnings: Vec<String>,
    /// How the run was seen, such as in which order. Sources add these.
    pub notes: Vec<String>,
    /// Why part of the run was not seen, such as a lost federate. Sources add these.
    pub gaps: Vec<String>,
    /// Bad input that cut the run short. Sources add these.
    pub errors: Vec<String>,
    /// Stretches that went by while no observer was there. Sources add these.
    pub unseen: Vec<Unseen>,
}

impl Outcome {
    /// Whether the whole run was seen.
    pub fn is_complete(&self) -> bool {
        self.gaps.is_empty() && self.errors.is_empty()
    }
}

/// What became of one assertion.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Judgement {
    pub name: String,
    pub description: Option<String>,
    /// In the standard spelling, with definitions expanded.
    pub formula: String,
    pub verdict: Verdict,
    /// Where `Violated` or `Satisfied` became certain.
    pub decided_at: Option<Moment>,
    /// For how many steps and bindings the left side of its implication held, if it has one.
    pub triggered: Option<u64>,
    /// Counting the triggers took too long, so there were at least as many.
    pub triggered_at_least: bool,
    /// The left side of its implication never held.
    pub vacuous: bool,
    /// The names in it that the run never showed in a form that it could use, but for those that `event NAME` declares.
    pub untested: Vec<String>,
    pub violation_count: u64,
    /// The first, in the order in which they became certain.
    pub violations: Vec<Violation>,
    /// The first stretches of violations, in the same order. They reach beyond those that are listed.
    pub stretches: Vec<Stretch>,
    pub pending_count: u64,
    /// The oldest.
    pub pending: Vec<Pending>,
    /// For a dense assertion.
    pub robustness: Option<Arc<Robustness>>,
    /// With [`Options::profile`](crate::Options::profile).
    pub cost: Option<Cost>,
    /// It is of only some of the keys, by [`Spec::shard_by_key`](crate::Spec::shard_by_key).
    pub is_share: bool,
}

/// What judging one assertion has taken, beside what all assertions share.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Cost {
    pub time: std::time::Duration,
    /// An estimate, from the most entries that it was seen to have.
    pub bytes: usize,
}

impl Judgement {
    /// For a check that is not a monitor's. It has no violations yet.
    pub fn new(name: String, formula: String, verdict: Verdict) -> Self {
        Self {
            name,
            description: None,
            formula,
            verdict,
            decided_at: None,
            triggered: None,
            triggered_at_least: false,
            vacuous: false,
            untested: Vec::new(),
            violation_count: 0,
            violations: Vec::new(),
            stretches: Vec::new(),
            pending_count: 0,
            pending: Vec::new(),
            robustness: None,
            cost: None,
            is_share: false,
        }
    }
}

/// The values of quantified variables. One that is missing stands for any value
/// that the run has not singled out.
pub type Binding = Vec<(String, Value)>;

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Violation {
    /// The step at which the obligation arose.
    pub trigger: Moment,
    /// The step at which it failed. If promises passed a deadline and no step came
    /// after, this has the number that the next would have had, and the deadline's time.
    pub detected: Moment,
    pub binding: Binding,
    /// The part of the formula that failed.
    pub failed: String,
    /// For a dense assertion, when it is false. `trigger` is then the last step up to there that changed an atom.
    pub period: Option<Period>,
    /// The time bound that was missed, if one was.
    pub deadline: Option<Time>,
    /// What the names in `failed` were.
    pub saw: Vec<(String, Sight)>,
    /// The first few have one, if [`Options::scenes`](crate::Options::scenes) is set.
    pub scene: Option<Arc<Scene>>,
}

impl Violation {
    /// One that arises and fails at one step.
    pub fn new(at: Moment, failed: String) -> Self {
        Self {
            trigger: at,
            detected: at,
            binding: Vec::new(),
            failed,
            period: None,
            deadline: None,
            saw: Vec::new(),
            scene: None,
        }
    }

    pub(super) fn restamp(&mut self, actual: Moment) {
        self.trigger.restamp(actual);
        self.detected.restamp(actual);
    }
}

/// A stretch of time. An end that has no limit is [`Time::MAX`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Period {
    pub from: Time,
    pub to: Time,
    /// Which of the two instants are not in it.
    pub is_open: [bool; 2],
}

/// By how much a dense assertion is true or false of the run so far.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Robustness {
    pub value: f64,
    /// The atom whose margin this is, and when it took that value.
    pub atom: Option<(String, Time)>,
    /// The binding with the least margin.
    pub binding: Binding,
    /// If [`Options::scenes`](crate::Options::scenes) is set: that binding's signals and margin, and where it is violated.
    pub curves: Vec<Curve>,
    pub violated: Vec<Period>,
}

/// Values that each last until the next. Those of a long run are thinned, and keep their extremes.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Curve {
    /// `None` for the margin of the formula under the assertion's `always`.
    pub signal: Option<String>,
    /// NaN is no value.
    pub points: Vec<(Time, f64)>,
}

/// Violations of one binding whose triggers are consecutive steps.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Stretch {
    pub binding: Binding,
    pub first: Moment,
    pub last: Moment,
    /// The number of the step at which its first violation became certain.
    pub detected: u64,
    /// Later triggers failed too whose steps were not kept, so it may go on beyond `last`.
    pub may_go_on: bool,
    /// These three are those of its first [`Violation`].
    pub failed: String,
    pub deadline: Option<Time>,
    pub saw: Vec<(String, Sight)>,
}

/// What a name was at one step.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Sight {
    /// Neither a variable with a value nor an event of the step.
    Nothing,
    Value(Value),
    /// The event, once for each occurrence, as an assertion would spell it.
    Events(Vec<String>),
}

/// An obligation that is open at the end of the run.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Pending {
    pub trigger: Moment,
    pub binding: Binding,
    pub waiting_for: String,
    /// The nearest time bound, if it has one.
    pub deadline: Option<Time>,
    /// The oldest has one, if [`Options::scenes`](crate::Options::scenes) is set.
    pub scene: Option<Arc<Scene>>,
}

/// Something that became certain while the run goes on.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Notice {
    /// `count` is above 1 where it stands for later triggers too, that are not listed.
    #[non_exhaustive]
    Violation { assertion: String, violation: Violation, count: u64 },
    /// The verdict became `Violated`, `Satisfied` or `Unknown`.
    #[non_exhaustive]
    Verdict { assertion: String, verdict: Verdict, at: Moment },
    /// A window emptied between two steps, where the assertion needs something in it. `step` is the later one. The
    /// outcome's warnings have it too.
    #[non_exhaustive]
    Warning { assertion: String, warning: String, step: u64 },
}

impl Notice {
    /// The number of the step at which it became certain.
    pub(super) fn step(&self) -> u64 {
        match self {
            Self::Violation { violation, .. } => violation.detected.step,
            Self::Verdict { at, .. } => at.step,
            Self::Warning { step, .. } => *step,
        }
    }
}
