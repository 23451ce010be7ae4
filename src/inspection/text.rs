//! An inspection, for the terminal.

use std::fmt::Write;

use fedmon_acceptor::Value;
use fedmon_report::printable;

use super::{Entry, Input, Inspection, Kind, Literal};

const MAX_NAME_COLUMN: usize = 44;
const MAX_VALUES_COLUMN: usize = 32;
const MAX_VALUE_CHARACTERS: usize = 28;

fn shown(Literal(value): &Literal) -> String {
    match value {
        Value::Text(text) if text.chars().count() > MAX_VALUE_CHARACTERS => {
            format!("{}…", Value::from(text.chars().take(MAX_VALUE_CHARACTERS).collect::<String>().as_str()))
        }
        Value::Float(float) if float.is_finite() => {
            Value::Float(format!("{float:.6e}").parse().unwrap_or(*float)).to_string().trim_end_matches(".0").into()
        }
        _ => value.to_string(),
    }
}

impl Entry {
    fn kind_in_words(&self) -> &'static str {
        match self.kind {
            Kind::Number => "number",
            Kind::Boolean => "boolean",
            Kind::String => "string",
            Kind::Mixed => "mixed",
            Kind::Event => "event",
            Kind::Entity => "kind",
        }
    }

    fn values_in_words(&self) -> String {
        let mut words = Vec::new();
        if let (Some(min), Some(max)) = (&self.min, &self.max) {
            let range = if min.0 == max.0 { shown(min) } else { format!("{} to {}", shown(min), shown(max)) };
            words.push(self.unit.as_ref().map_or(range.clone(), |unit| format!("{range} {unit}")));
        } else if let (Some(unit), None) = (&self.unit, self.count) {
            words.push(format!("in {unit}"));
        }
        let mut listed = 0;
        while listed < self.values.len() && words.iter().map(String::len).sum::<usize>() < MAX_VALUES_COLUMN {
            words.push(shown(&self.values[listed]));
            listed += 1;
        }
        match (self.kind, self.distinct) {
            (Kind::Entity, Some(count)) => words.push(format!("{count} instances")),
            (Kind::String, Some(count)) if count > listed => words.push(format!("… ({count} values)")),
            _ if self.values.len() > listed => words.push("…".into()),
            _ => {}
        }
        words.join(", ")
    }

    /// Its own row, and one for each field.
    fn add_rows(&self, rows: &mut Vec<[String; 4]>) {
        let row = |entry: &Self, name| {
            let count = entry.count.map_or(String::new(), |count| count.to_string());
            [name, entry.kind_in_words().into(), count, entry.values_in_words()]
        };
        let head =
            if self.kind == Kind::Entity { format!("forall e in {}", self.written) } else { self.written.clone() };
        rows.push(row(self, head));
        for field in &self.fields {
            let name = match self.kind {
                Kind::Entity => super::spelled(&format!("e.{}", field.name)),
                _ if field.is_positional => format!("datum {}", field.name),
                _ => format!("{}:", field.written),
            };
            rows.push(row(field, format!("  {name}")));
        }
    }
}

impl Input {
    fn in_words(&self) -> String {
        let mut words = self.name.clone();
        if !self.format.is_empty() {
            words += &format!(": {}", self.format);
        }
        if let Some(column) = &self.time_column {
            words += &format!(", with the time in `{column}`");
        }
        match (&self.time_unit, self.time_unit_from) {
            _ if self.untimed => words + ", with no times, so a record's number is its time",
            (Some(unit), Some("the file")) => words + &format!(", in {unit}"),
            (Some(unit), _) if unit == "s" => words + ", likely in seconds since 1970",
            (Some(unit), _) => words + &format!(", likely in {unit} since 1970; if so, give --time-unit {unit}"),
            _ => words,
        }
    }
}

impl Inspection {
    pub fn text(&self) -> String {
        let mut lines: Vec<_> = self.sources.iter().map(Input::in_words).collect();
        if let (Some(Literal(from)), Some(Literal(to))) = (&self.from, &self.to) {
            let gap = self.usual_gap.as_ref().map_or(String::new(), |Literal(gap)| format!(", usually {gap} apart"));
            lines.push(format!(
                "{} step{} from time {from} to {to}{gap}",
                self.steps,
                if self.steps == 1 { "" } else { "s" }
            ));
        }
        let mut rows = vec![["name", "kind", "count", "values"].map(String::from)];
        self.names.iter().for_each(|entry| entry.add_rows(&mut rows));
        let width = |column: usize| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0);
        let (names, counts) = (width(0).min(MAX_NAME_COLUMN), width(2));
        lines.push(String::new());
        for [name, kind, count, values] in rows.iter().filter(|_| !self.names.is_empty()) {
            lines.push(format!("{name:names$}  {kind:7}  {count:>counts$}  {values}").trim_end().into());
        }
        for Input { name, likely_keys, .. } in &self.sources {
            if let Some(key) = likely_keys.first() {
                let all = likely_keys.join("`, `");
                lines.extend([String::new(), format!("{name} seems to have a row for each entity, named by `{all}`.")]);
                lines.push(format!("Give --key 'KIND={key}' to keep their values apart."));
            }
        }
        lines.extend(self.notes.iter().cloned());
        lines.into_iter().fold(String::new(), |mut text, line| {
            let _ = writeln!(text, "{}", printable(&line));
            text
        })
    }
}
