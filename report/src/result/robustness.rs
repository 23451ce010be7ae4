//! The margins of dense assertions.

use fedmon_acceptor::{self as acceptor, Time, Value};

use super::format::{Assertion, Curve, Json, MarginSource, Margins, Report, object};

/// A time that has no limit is `"inf"`.
pub(super) fn time(time: Time) -> Json {
    if time < Time::MAX { Json::raw(time) } else { Json::of(&"inf") }
}

pub(super) fn number(value: f64) -> Json {
    if value.is_nan() { Json::raw("null") } else { (&Value::Float(value)).into() }
}

fn margins(robustness: &acceptor::Robustness) -> Option<Margins> {
    let times = || robustness.curves.iter().flat_map(|curve| &curve.points).map(|(time, _)| *time);
    // A run that is promised to stay as it is for ever is drawn as far as it changed.
    let (start, end) = (times().min()?, times().filter(|&time| time < Time::MAX).max()?);
    let x = |time: Time| (time.min(end) - start).to_f64();
    let curve = |curve: &acceptor::Curve| Curve {
        signal: curve.signal.clone(),
        points: curve.points.iter().map(|&(time, value)| (x(time), number(value))).collect(),
    };
    Some(Margins {
        start: Json::raw(start),
        curves: robustness.curves.iter().map(curve).collect(),
        violated: robustness.violated.iter().map(|period| (x(period.from), x(period.to))).collect(),
    })
}

impl Assertion {
    pub(super) fn with_robustness(self, robustness: Option<&acceptor::Robustness>) -> Self {
        let Some(robustness) = robustness else { return self };
        let source = |(atom, since): &(String, Time)| MarginSource {
            atom: atom.clone(),
            time: time(*since),
            binding: object(&robustness.binding),
        };
        Self {
            dense: true,
            robustness: Some(number(robustness.value)),
            robustness_from: robustness.atom.as_ref().filter(|_| robustness.value.is_finite()).map(source),
            margins: margins(robustness),
            ..self
        }
    }

    pub(crate) fn margin(&self) -> Option<f64> {
        self.robustness.as_ref()?.to_string().trim_matches('"').parse().ok()
    }
}

impl Report {
    /// From now on, a dense assertion with less robustness makes the [conclusion](Self::conclusion) `Violated`.
    pub fn set_min_robustness(&mut self, least: f64) {
        self.min_robustness = Some(least);
    }

    /// Each dense assertion's name and robustness.
    pub fn robustness(&self) -> impl Iterator<Item = (&str, f64)> {
        self.assertions.iter().filter_map(|assertion| Some((assertion.name.as_str(), assertion.margin()?)))
    }

    /// If the assertion has less robustness than is asked for, a sentence that says so.
    pub(crate) fn shortfall(&self, assertion: &Assertion) -> Option<String> {
        let (margin, least) = assertion.margin().zip(self.min_robustness).filter(|(margin, least)| margin < least)?;
        Some(format!("the robustness of {} is {margin}, which is less than {least}", assertion.name))
    }
}
