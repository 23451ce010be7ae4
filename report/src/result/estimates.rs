//! The result of many runs: how often each assertion is violated, and how sure that is.

use fedmon_acceptor::{Judgement, Verdict as Judged};

use super::format::{Estimate, FORMAT, Report, Spread, Verdict};
use super::robustness::number;

const MAX_SEEDS: usize = 10;

/// How one assertion has fared. The order in which runs are added does not matter.
#[derive(Clone, Debug, Default)]
pub struct Tally {
    total: u64,
    violated: u64,
    pending: u64,
    unknown: u64,
    seeds: Vec<u64>,
    margins: Vec<f64>,
    shown: Option<Telling>,
}

/// The least is the run that tells most: by its verdict, its margin, how well it tested the assertion, and its seed.
type Telling = (Verdict, f64, bool, usize, u64);

/// The runs of a model with one choice of constants.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Runs {
    pub settings: Vec<(String, String)>,
    /// By assertion.
    pub tallies: Vec<Tally>,
    pub count: u64,
    pub steps: u64,
}

impl Tally {
    pub fn add(&mut self, seed: u64, judgement: &Judgement) {
        let (verdict, margin) = (judgement.verdict, judgement.robustness.as_ref().map(|own| own.value));
        let telling = match verdict {
            Judged::Violated => (Verdict::Violated, 0.0, false, 0, seed),
            // Runs prove nothing.
            _ => (
                Verdict::from(verdict).min(Verdict::Holds),
                margin.unwrap_or(0.0),
                judgement.vacuous,
                judgement.untested.len(),
                seed,
            ),
        };
        self.total += 1;
        self.violated += u64::from(verdict == Judged::Violated);
        self.pending += u64::from(verdict == Judged::Pending);
        self.unknown += u64::from(verdict == Judged::Unknown);
        self.margins.extend(margin);
        self.shown = self.shown.filter(|shown| *shown < telling).or(Some(telling));
        if verdict == Judged::Violated {
            self.seeds.insert(self.seeds.partition_point(|&own| own < seed), seed);
            self.seeds.truncate(MAX_SEEDS);
        }
    }

    fn estimate(&self, settings: &[(String, String)], confidence: f64) -> Estimate {
        let mut margins = self.margins.clone();
        margins.sort_by(f64::total_cmp);
        let at = |share: f64| number(margins[((margins.len() - 1) as f64 * share).round() as usize]);
        let spread = || Spread { min: at(0.0), p5: at(0.05), median: at(0.5), p95: at(0.95), max: at(1.0) };
        Estimate {
            settings: settings.iter().cloned().collect(),
            total: self.total,
            violated: self.violated,
            pending: self.pending,
            unknown: self.unknown,
            // A run that was not judged to its end may be a violation.
            interval: [
                wilson(self.violated, self.total, confidence)[0],
                wilson(self.violated + self.unknown, self.total, confidence)[1],
            ],
            confidence,
            seeds: self.seeds.clone(),
            shown_seed: self.shown.map_or(0, |shown| shown.4),
            robustness: (!margins.is_empty()).then(spread),
        }
    }
}

/// How many standard deviations either side of a normal distribution's mean hold this share of it.
fn deviations(confidence: f64) -> f64 {
    let (mut low, mut high) = (0.0, 40.0);
    for _ in 0..64 {
        let middle = (low + high) / 2.0;
        *if libm::erf(middle / std::f64::consts::SQRT_2) < confidence { &mut low } else { &mut high } = middle;
    }
    high
}

impl Estimate {
    /// The interval's upper end, if all that is pending comes to be violated.
    pub(crate) fn bound_with_pending(&self) -> f64 {
        wilson((self.violated + self.unknown + self.pending).min(self.total), self.total, self.confidence)[1]
    }
}

/// Wilson's score interval.
fn wilson(hits: u64, total: u64, confidence: f64) -> [f64; 2] {
    let (z, k, n) = (deviations(confidence), hits as f64, total as f64);
    let (middle, half) = (k + z * z / 2.0, z * (k * (n - k) / n.max(1.0) + z * z / 4.0).sqrt());
    [
        if hits == 0 { 0.0 } else { (middle - half) / (n + z * z) },
        if hits == total { 1.0 } else { (middle + half) / (n + z * z) },
    ]
}

/// The runs after which an interval reaches no further than `precision` from its middle, whatever the chance is.
pub fn runs_for(precision: f64, confidence: f64) -> u64 {
    (deviations(confidence) / (2.0 * precision)).powi(2).ceil() as u64
}

impl Report {
    /// `rerun` gives the report of one run, by its position in `all` and its seed. Each assertion shows its most telling run.
    pub fn of_runs<E>(
        all: &[Runs],
        confidence: f64,
        mut rerun: impl FnMut(usize, u64) -> Result<Self, E>,
    ) -> Result<Self, E> {
        let (runs, steps) = (all.iter().map(|own| own.count).sum(), all.iter().map(|own| own.steps).sum());
        let mut report =
            Self { format: FORMAT, runs: Some(runs), steps: Some(steps), complete: true, ..Self::default() };
        let mut reruns = std::collections::BTreeMap::new();
        for position in 0..all.first().map_or(0, |first| first.tallies.len()) {
            let tally = |point: usize| &all[point].tallies[position];
            let points = (0..all.len())
                .filter_map(|point| Some((std::cmp::Reverse(tally(point).violated), tally(point).shown?, point)));
            let Some((_, (verdict, .., seed), worst)) = points.reduce(|a, b| if b < a { b } else { a }) else {
                continue;
            };
            let shown: &Self = match reruns.entry((worst, seed)) {
                std::collections::btree_map::Entry::Occupied(known) => known.into_mut(),
                std::collections::btree_map::Entry::Vacant(place) => place.insert(rerun(worst, seed)?),
            };
            let mut assertion = shown.assertions[position].clone();
            assertion.decided_at.take_if(|_| verdict != Verdict::Violated);
            let estimate = |point: usize| tally(point).estimate(&all[point].settings, confidence);
            (assertion.verdict, assertion.runs) = (verdict, Some(estimate(worst)));
            assertion.sweep = (0..all.len()).filter(|&point| !all[point].settings.is_empty()).map(estimate).collect();
            report.assertions.push(assertion);
            report.add_warnings(shown.warnings.iter().cloned());
        }
        Ok(report)
    }

    /// Adds those that it lacks.
    pub fn add_warnings(&mut self, warnings: impl IntoIterator<Item = String>) {
        for warning in warnings {
            self.warnings.extend((!self.warnings.contains(&warning)).then_some(warning));
        }
    }

    /// Makes it incomplete, for runs that failed and for runs that were not made.
    pub fn add_shortfalls(&mut self, errors: Vec<String>, gaps: Vec<String>) {
        self.complete &= errors.is_empty() && gaps.is_empty();
        self.errors.extend(errors);
        self.gaps.extend(gaps);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn intervals_are_those_of_scipy() {
        // From `binomtest(k, n).proportion_ci(confidence, "wilson")`.
        for (hits, total, confidence, expected) in [
            (0, 1000, 0.95, [0.00000000, 0.00382676]),
            (37, 1000, 0.95, [0.02696118, 0.05058240]),
            (3, 10, 0.99, [0.07956632, 0.67997532]),
            (5, 5, 0.9, [0.64888350, 1.00000000]),
        ] {
            let found = wilson(hits, total, confidence);
            assert!((0..2).all(|end| (found[end] - expected[end]).abs() < 1e-7), "{found:?}");
        }
        assert_eq!(runs_for(0.01, 0.95), 9_604);
    }
}
