//! Verdicts as JSON.

use std::fmt::Display;

use fedmon_acceptor::{Binding, Judgement, Moment, Outcome, Pending, Sight, Time, Value, Violation};
use serde::ser::Error;
use serde::{Serialize, Serializer};
use serde_json::value::RawValue;

/// Keys may be added within a format; none is removed or changes its meaning.
const FORMAT: u32 = 1;

/// The result as a JSON document that ends in a line break.
pub fn json(outcome: &Outcome) -> String {
    let document = Document {
        format: FORMAT,
        steps: outcome.steps,
        complete: outcome.is_complete(),
        errors: &outcome.errors,
        gaps: &outcome.gaps,
        warnings: &outcome.warnings,
        assertions: outcome.assertions.iter().map(Assertion::from).collect(),
    };
    serde_json::to_string_pretty(&document).expect("keys are strings, and decimals print as JSON numbers") + "\n"
}

#[derive(Serialize)]
struct Document<'a> {
    format: u32,
    steps: u64,
    complete: bool,
    errors: &'a [String],
    gaps: &'a [String],
    warnings: &'a [String],
    assertions: Vec<Assertion<'a>>,
}

#[derive(Serialize)]
struct Assertion<'a> {
    name: &'a str,
    description: Option<&'a str>,
    formula: &'a str,
    verdict: String,
    vacuous: bool,
    triggered: Option<u64>,
    triggered_at_least: bool,
    decided_at: Option<Place>,
    violation_count: u64,
    violations: Vec<Failure<'a>>,
    pending_count: u64,
    pending: Vec<Obligation<'a>>,
}

#[derive(Serialize)]
struct Place {
    step: u64,
    time: Exact<Time>,
    index: u64,
}

#[derive(Serialize)]
struct Failure<'a> {
    trigger: Place,
    binding: Object<'a, Datum<'a>>,
    detected: Place,
    failed: &'a str,
    deadline: Option<Exact<Time>>,
    saw: Object<'a, Seen<'a>>,
}

#[derive(Serialize)]
struct Obligation<'a> {
    trigger: Place,
    binding: Object<'a, Datum<'a>>,
    waiting_for: &'a str,
    deadline: Option<Exact<Time>>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Seen<'a> {
    Nothing,
    Value(Datum<'a>),
    Events(&'a [String]),
}

/// A number with all its digits, which a float would lose.
struct Exact<T>(T);

impl<T: Display> Serialize for Exact<T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        RawValue::from_string(self.0.to_string()).map_err(S::Error::custom)?.serialize(serializer)
    }
}

struct Datum<'a>(&'a Value);

impl Serialize for Datum<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self.0 {
            Value::Text(text) => serializer.serialize_str(text),
            // JSON has no infinity, so these become "inf" and "-inf".
            Value::Float(float) if !float.is_finite() => serializer.collect_str(self.0),
            Value::Bool(_) | Value::Int(_) | Value::Float(_) | Value::Decimal(_) => Exact(self.0).serialize(serializer),
            other => serializer.collect_str(other),
        }
    }
}

/// Keeps its keys in order.
struct Object<'a, T>(Vec<(&'a str, T)>);

impl<T: Serialize> Serialize for Object<'_, T> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.iter().map(|(key, value)| (key, value)))
    }
}

impl<'a> From<&'a Binding> for Object<'a, Datum<'a>> {
    fn from(binding: &'a Binding) -> Self {
        Self(binding.iter().map(|(name, value)| (name.as_str(), Datum(value))).collect())
    }
}

impl From<Moment> for Place {
    fn from(moment: Moment) -> Self {
        Self { step: moment.step, time: Exact(moment.stamp.time), index: moment.stamp.index }
    }
}

impl<'a> From<&'a Judgement> for Assertion<'a> {
    fn from(judgement: &'a Judgement) -> Self {
        Self {
            name: &judgement.name,
            description: judgement.description.as_deref(),
            formula: &judgement.formula,
            verdict: judgement.verdict.to_string(),
            vacuous: judgement.vacuous,
            triggered: judgement.triggered,
            triggered_at_least: judgement.triggered_at_least,
            decided_at: judgement.decided_at.map(Place::from),
            violation_count: judgement.violation_count,
            violations: judgement.violations.iter().map(Failure::from).collect(),
            pending_count: judgement.pending_count,
            pending: judgement.pending.iter().map(Obligation::from).collect(),
        }
    }
}

impl<'a> From<&'a Violation> for Failure<'a> {
    fn from(violation: &'a Violation) -> Self {
        let seen = |sight: &'a Sight| match sight {
            Sight::Value(value) => Seen::Value(Datum(value)),
            Sight::Events(events) => Seen::Events(events),
            _ => Seen::Nothing,
        };
        Self {
            trigger: violation.trigger.into(),
            binding: (&violation.binding).into(),
            detected: violation.detected.into(),
            failed: &violation.failed,
            deadline: violation.deadline.map(Exact),
            saw: Object(violation.saw.iter().map(|(name, sight)| (name.as_str(), seen(sight))).collect()),
        }
    }
}

impl<'a> From<&'a Pending> for Obligation<'a> {
    fn from(pending: &'a Pending) -> Self {
        Self {
            trigger: pending.trigger.into(),
            binding: (&pending.binding).into(),
            waiting_for: &pending.waiting_for,
            deadline: pending.deadline.map(Exact),
        }
    }
}
