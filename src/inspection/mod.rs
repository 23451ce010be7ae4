//! What a run or an object model offers to assertions.

mod starter;
mod survey;
mod text;

use fedmon_acceptor::internal::{MESSAGE, spelled};
use fedmon_acceptor::{Domain, Interrupt, Names, Time, Value};
use fedmon_observer::dis;
use fedmon_observer::fom::Fom;
use fedmon_observer::trace::About;
use fedmon_observer::{Driver, Source};
use serde::Serialize;
use serde_json::value::RawValue;

use self::survey::{MAX_LISTED, Survey, Values};
use crate::error::Error;

/// The result of `fedmon inspect`.
#[derive(Default, Serialize)]
pub struct Inspection {
    format: u32,
    sources: Vec<Input>,
    steps: u64,
    from: Option<Literal>,
    to: Option<Literal>,
    usual_gap: Option<Literal>,
    names: Vec<Entry>,
    notes: Vec<String>,
    warnings: Vec<String>,
    errors: Vec<String>,
}

#[derive(Serialize)]
struct Input {
    name: String,
    format: &'static str,
    time_column: Option<String>,
    /// As `--time-unit` spells it.
    time_unit: Option<String>,
    /// How that is known.
    time_unit_from: Option<&'static str>,
    untimed: bool,
    likely_keys: Vec<String>,
}

#[derive(Clone, Copy, Default, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
enum Kind {
    Number,
    Boolean,
    String,
    #[default]
    Mixed,
    Event,
    Entity,
}

/// A variable, an event, a kind of entity, or a field of one.
#[derive(Default, Serialize)]
struct Entry {
    /// A datum with no name has its position, from 1.
    name: String,
    /// As an assertion must write it.
    written: String,
    kind: Kind,
    #[serde(skip_serializing_if = "Option::is_none")]
    count: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    min: Option<Literal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    max: Option<Literal>,
    #[serde(skip_serializing_if = "Option::is_none")]
    unit: Option<String>,
    /// All of them if they are few, and otherwise some.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    values: Vec<Literal>,
    /// How many different values it had, or how many instances the kind had, unless they were too many to count.
    #[serde(skip_serializing_if = "Option::is_none")]
    distinct: Option<usize>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    fields: Vec<Entry>,
    #[serde(skip)]
    is_positional: bool,
}

/// A value with all its digits.
#[derive(Clone)]
struct Literal(Value);

impl Serialize for Literal {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match (&self.0, RawValue::from_string(self.0.to_string())) {
            (Value::Text(text), _) => serializer.serialize_str(text),
            (_, Ok(raw)) => raw.serialize(serializer),
            (infinite, Err(_)) => serializer.collect_str(infinite),
        }
    }
}

impl Entry {
    fn named(name: &str, kind: Kind) -> Self {
        Self { name: name.into(), written: spelled(name), kind, ..Self::default() }
    }

    fn of_values(name: &str, values: &Values, units: &[(String, String)]) -> Self {
        let kind = match (values.numbers, values.booleans, values.strings) {
            (_, 0, 0) => Kind::Number,
            (0, _, 0) => Kind::Boolean,
            (0, 0, _) => Kind::String,
            _ => Kind::Mixed,
        };
        let (min, max) = values.range.clone().map(|(min, max)| (Literal(min), Literal(max))).unzip();
        let listed = values.distinct.iter().filter(|value| value.to_f64().is_none());
        Self {
            count: Some(values.count()),
            min,
            max,
            unit: units.iter().find(|(own, _)| own == name).map(|(_, unit)| unit.clone()),
            values: listed.take(MAX_LISTED).cloned().map(Literal).collect(),
            distinct: (kind != Kind::Number && !values.is_beyond_count()).then_some(values.distinct.len()),
            ..Self::named(name, kind)
        }
    }

    fn of_domain((name, domain): (String, Domain)) -> Self {
        match domain {
            Domain::Bool => Self::named(&name, Kind::Boolean),
            Domain::Integers(..) | Domain::Number => Self::named(&name, Kind::Number),
            Domain::Text => Self::named(&name, Kind::String),
            Domain::Symbols(all) => Self {
                values: all.iter().map(|symbol| Literal(symbol.as_str().into())).collect(),
                distinct: Some(all.len()),
                ..Self::named(&name, Kind::String)
            },
            _ => Self::named(&name, Kind::Mixed),
        }
    }
}

impl Input {
    fn new(name: String, about: &About, start: Option<Time>) -> Self {
        let since_1970 = [("s", 1e9), ("ms", 1e12), ("us", 1e15), ("ns", 1e18)];
        let likely = since_1970
            .into_iter()
            .find(|(_, scale)| start.is_some_and(|start| (0.6..4.0).contains(&(start.to_f64() / scale))));
        let (time_unit, time_unit_from) = match about.spelled_time_unit() {
            Some(unit) => Some((unit, "the file")),
            None => likely.map(|(unit, _)| (unit.into(), "their size, as times since 1970")),
        }
        .unzip();
        let (time_column, likely_keys) = (about.time_column.clone(), about.likely_keys.clone());
        Self {
            name,
            format: about.format,
            time_column,
            time_unit,
            time_unit_from,
            untimed: about.is_untimed,
            likely_keys,
        }
    }
}

impl Inspection {
    /// Reads the sources to their ends, or until `interrupt`. `keys` are those of their [`ReadOptions`](crate::ReadOptions).
    pub fn of_run(
        sources: Vec<impl Source>,
        names: &Names,
        keys: &[(String, String)],
        interrupt: &Interrupt,
    ) -> Result<Self, Error> {
        let (mut driver, mut survey) = (Driver::new(sources, names), Survey::default());
        driver.set_interrupt(interrupt);
        while driver.poll(&mut survey)? {}
        let outcome = driver.outcome(&mut survey);
        let (from, to) = survey.span.unzip();
        let literal = |time: Option<Time>| time.map(|time| Literal(time.into()));
        let mut inspection = Self {
            format: 1,
            steps: survey.steps,
            from: literal(from),
            to: literal(to),
            usual_gap: literal(survey.usual_gap()),
            notes: outcome.notes,
            warnings: [outcome.warnings, outcome.gaps].concat(),
            errors: outcome.errors,
            ..Self::default()
        };
        let mut units = Vec::new();
        for source in driver.sources() {
            let about = source.about().unwrap_or_default();
            inspection.sources.push(Input::new(source.name(), &about, from));
            units.extend(about.units);
        }
        for (name, values) in &survey.variables {
            inspection.names.push(Entry::of_values(&names.text(*name), values, &units));
        }
        for (name, occurrences) in survey.events.iter().filter(|(name, _)| names.text(**name) != MESSAGE) {
            let name = names.text(*name);
            let mut entry = Entry { count: Some(occurrences.count), ..Entry::named(&name, Kind::Event) };
            for (datum, values) in &occurrences.data {
                let field = datum.map_or_else(|position| (position + 1).to_string(), |name| names.text(name).into());
                if keys.iter().any(|(kind, key)| *kind == name && *key == field) {
                    (entry.kind, entry.distinct) =
                        (Kind::Entity, (!values.is_beyond_count()).then_some(values.distinct.len()));
                }
                entry.fields.push(Entry { is_positional: datum.is_err(), ..Entry::of_values(&field, values, &units) });
            }
            let id = entry.fields.iter().find(|field| field.name == "id").filter(|_| name == dis::STATE);
            let kind = id.map(|id| Entry {
                count: entry.count,
                distinct: id.distinct,
                ..Entry::named(dis::KIND, Kind::Entity)
            });
            inspection.names.push(match kind {
                Some(kind) => Entry { fields: entry.fields, ..kind },
                None => entry,
            });
        }
        Ok(inspection)
    }

    /// Its object classes as kinds, and its interactions as events. `files` are what to call its modules.
    pub fn of_object_model(fom: &Fom, files: impl IntoIterator<Item = String>) -> Self {
        let mut about = About::default();
        about.format = "an HLA object model";
        let sources = files.into_iter().map(|file| Input::new(file, &about, None)).collect();
        let mut inspection = Self { format: 1, sources, ..Self::default() };
        for class in fom.classes() {
            let kind = if class.is_object_class { Kind::Entity } else { Kind::Event };
            let mut fields: Vec<_> = class.fields.into_iter().map(Entry::of_domain).collect();
            for field in &mut fields {
                field.unit = class.units.get(&field.name).cloned();
            }
            inspection.names.push(Entry { fields, ..Entry::named(&class.name, kind) });
        }
        inspection
    }

    pub fn json(&self) -> String {
        serde_json::to_string_pretty(self).unwrap_or_default() + "\n"
    }

    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// Bad input that cut the reading short.
    pub fn errors(&self) -> &[String] {
        &self.errors
    }
}
