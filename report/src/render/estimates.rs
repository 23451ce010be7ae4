//! What many runs showed of an assertion, in words.

use crate::result::format::{Assertion, Estimate, Spread};
use crate::terminal::counted;

/// With three digits that count.
fn percent(share: f64) -> String {
    let places = if share > 0.0 { 2 - (100.0 * share).log10().floor() as i32 } else { 0 };
    let text = format!("{:.*}", places.clamp(0, 9) as usize, 100.0 * share);
    if text.contains('.') { text.trim_end_matches('0').trim_end_matches('.') } else { &text }.to_owned() + "%"
}

impl Estimate {
    fn settings_in_words(&self) -> String {
        self.settings.iter().map(|(name, value)| format!("{name}={value}")).collect::<Vec<_>>().join(", ")
    }

    fn others(&self) -> String {
        let others = [(self.pending, "pending"), (self.unknown, "unknown")].into_iter().filter(|(count, _)| *count > 0);
        others.map(|(count, verdict)| format!("; {verdict} in {count}")).collect()
    }

    pub(super) fn headline(&self) -> String {
        let ([low, high], confidence, runs) =
            (self.interval.map(percent), 1e2 * self.confidence, counted(self.total, "run"));
        let confidence = format!("{}% confidence", confidence as f32);
        let chance = match self.violated {
            0 if self.pending > 0 => {
                format!("violated in none of {runs}, so its chance by their end is below {high} with {confidence}")
            }
            0 => format!("violated in none of {runs}, so its chance is below {high} with {confidence}"),
            count => format!(
                "in {count} of {runs}: {}, or {low} to {high} with {confidence}",
                percent(count as f64 / self.total as f64)
            ),
        };
        let settings =
            if self.settings.is_empty() { String::new() } else { format!("; that is at {}", self.settings_in_words()) };
        chance + &self.others() + &settings
    }
}

impl Assertion {
    /// The spread of its margin, its seeds, and a row for each point of a sweep.
    pub(super) fn estimate_lines(&self) -> Vec<String> {
        let Some(own) = &self.runs else { return Vec::new() };
        let mut lines = Vec::new();
        if let Some(Spread { min, p5, median, p95, max }) = &own.robustness {
            let [min, p5, median, p95, max] = [min, p5, median, p95, max].map(|own| own.to_string().replace('"', ""));
            lines.push(format!(
                "robustness from {min} to {max}; its median is {median}, and nine in ten are from {p5} to {p95}"
            ));
        }
        let width = self.sweep.iter().map(|point| point.settings_in_words().chars().count()).max().unwrap_or(0);
        for point in &self.sweep {
            let ([low, high], share) =
                (point.interval.map(percent), percent(point.violated as f64 / point.total.max(1) as f64));
            let median =
                point.robustness.as_ref().map_or(String::new(), |own| format!("; median robustness {}", own.median));
            let (settings, others) = (point.settings_in_words(), point.others());
            lines.push(format!(
                "{settings:<width$}  {:>7} of {}  {share:>7}  {low} to {high}{others}{median}",
                point.violated, point.total
            ));
        }
        if own.pending > 0 {
            lines.push(format!(
                "if the pending runs fail later, the chance is up to {}",
                percent(own.bound_with_pending())
            ));
        }
        if !own.seeds.is_empty() {
            let seeds = own.seeds.iter().map(u64::to_string).collect::<Vec<_>>().join(", ");
            lines.push(format!("the first seeds that violate it: {seeds}"));
        }
        if self.violation_count + self.pending_count > 0 {
            lines.push(format!("with --seed {}:", own.shown_seed));
        }
        lines
    }
}
