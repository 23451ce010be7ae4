//! Assertions that hold on an inspected run, for its user to edit.

use std::collections::HashSet;

use fedmon_acceptor::Value;
use fedmon_acceptor::internal::spelled;

use super::{Entry, Inspection, Kind, Literal};

const MAX_ASSERTIONS: usize = 40;
const MAX_MEMBERS: usize = 8;

/// A round number at or beyond `value`, on the side of `sign`. It is within a tenth of `span`.
fn rounded_out(Literal(value): &Literal, span: f64, sign: f64) -> Value {
    let (number, places) = (value.to_f64().unwrap_or_default(), 1.0 - span.log10().floor());
    let step = 10_f64.powf(-places);
    let round = (number * sign / step).ceil() * step * sign;
    let round = Value::parse_number(&format!("{round:.*}", places.clamp(0.0, 9.0) as usize));
    let is_beyond = |round: &Value| if sign < 0.0 { round <= value } else { round >= value };
    round
        .filter(|round| round.to_f64().is_some_and(f64::is_finite) && is_beyond(round))
        .unwrap_or_else(|| value.clone())
}

impl Entry {
    /// A formula that was never true, with `term` for its value, and an ending for the assertion's name.
    fn breach(&self, term: &str) -> Option<(String, &'static str)> {
        match (self.kind, &self.min, &self.max, self.distinct) {
            (Kind::Number, Some(min), Some(max), _) => {
                let span = max.0.to_f64()? - min.0.to_f64()?;
                let (low, high) = (rounded_out(min, span, -1.0), rounded_out(max, span, 1.0));
                (span.is_finite() && span > 0.0).then(|| (format!("({term} < {low} or {term} > {high})"), "in_range"))
            }
            (Kind::String, .., Some(..=MAX_MEMBERS)) => {
                let others: Vec<_> = self.values.iter().map(|Literal(value)| format!("{term} != {value}")).collect();
                Some((format!("({})", others.join(" and ")), "is_known"))
            }
            _ => None,
        }
    }

    /// Each with a name for it.
    fn starters(&self) -> Vec<(String, String)> {
        let (name, written) = (&self.name, &self.written);
        let mut found = Vec::new();
        if self.kind == Kind::Event {
            found.push((format!("{name}_happens"), format!("eventually {written}")));
        }
        found.extend(
            self.breach(written).map(|(breach, ending)| (format!("{name}_{ending}"), format!("never {breach}"))),
        );
        for field in self.fields.iter().filter(|field| !field.is_positional) {
            let (term, start) = match self.kind {
                Kind::Entity => (spelled(&format!("e.{}", field.name)), format!("forall e in {written}: never ")),
                _ => ("v".into(), format!("forall v: never ({written}({}: v) and ", field.written)),
            };
            if let Some((breach, ending)) = field.breach(&term) {
                let end = if self.kind == Kind::Entity { "" } else { ")" };
                found.push((format!("{name}_{}_{ending}", field.name), format!("{start}{breach}{end}")));
            }
        }
        found
    }
}

impl Inspection {
    /// The text of a `.tl` file. `None` if nothing can be said of the run, or there was no run.
    pub fn starter_spec(&self) -> Option<String> {
        let mut text =
            "# These hold on the run that was inspected. Change them to what every run must meet.\n\n".to_owned();
        let mut taken = HashSet::new();
        // An assertion may not use a title that two columns have.
        let is_usable = |own: &&Entry| self.names.iter().all(|other| other.name != format!("{} (2)", own.name));
        for (name, formula) in self
            .names
            .iter()
            .filter(|_| self.steps > 0)
            .filter(is_usable)
            .flat_map(Entry::starters)
            .take(MAX_ASSERTIONS)
        {
            let words: Vec<_> = name.split(|c: char| !c.is_alphanumeric()).filter(|word| !word.is_empty()).collect();
            let mut name = words.join("_");
            if !name.starts_with(char::is_alphabetic) {
                name.insert(0, '_');
            }
            while !taken.insert(name.clone()) {
                name.push('_');
            }
            text += &format!("assert {name}: {formula}\n");
        }
        (!taken.is_empty()).then_some(text)
    }
}
