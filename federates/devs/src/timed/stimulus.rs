//! What can be done to a run from outside: inputs, and an operator's overrides.

use fedmon_acceptor::internal::nearest;
use fedmon_acceptor::{Domain, Event, Field, Names, Step, Value, Vocabulary};

use crate::model::types::{Type, Word};
use crate::model::{Model, TOP};

/// A record of an input trace that sets this ends the run.
pub const END_OF_RUN: &str = "end_of_run";

/// The events that record overrides, and the variable that is true while an output is forced.
const FORCE: &str = "override.force";
const SET: &str = "override.set";
const RESUME: &str = "override.resume";
pub(super) const ACTIVE: &str = "override.active";

/// An input or an override, checked against the model that made it. [`Run::offer`](super::Run::offer) takes it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Stimulus(pub(super) Kind);

#[derive(Clone, Debug, PartialEq, Eq)]
pub(super) enum Kind {
    Input(usize, Vec<Word>),
    Force(usize, Vec<Word>),
    /// A component, one of its variables, and the value.
    Set(usize, usize, Word),
    Resume(Option<usize>),
}

/// Why an input or an override does not fit a model.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct StimulusError(String);

type StimulusResult<T> = Result<T, StimulusError>;

/// An output that can be forced, or a variable that can be set.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Target {
    pub name: String,
    /// The values that it takes, as a model writes their types.
    pub takes: String,
}

fn look_up<T>(what: &str, name: &str, known: impl Iterator<Item = (String, T)>) -> StimulusResult<T> {
    let mut others = Vec::new();
    for (candidate, found) in known {
        if candidate == name {
            return Ok(found);
        }
        others.push(candidate);
    }
    let near = nearest(name, others.iter().map(String::as_str));
    let hint = near.map_or(String::new(), |(near, _)| format!("; the nearest that it has is `{near}`"));
    Err(StimulusError(format!("the model has no {what} `{name}`{hint}")))
}

impl Model {
    fn outputs(&self) -> impl Iterator<Item = (String, usize)> {
        let outputs = (0..self.ports.len()).filter(|&port| !self.ports[port].signature.input);
        outputs.filter(|&port| !self.ports[port].signature.is_alert).map(|port| (self.port_name(port), port))
    }

    /// Each with its component and its position there. Queues are left out.
    fn variables(&self) -> impl Iterator<Item = (String, (usize, usize))> {
        (0..self.components.len()).flat_map(move |component| {
            let prefix = self.prefix(self.components[component].node);
            let plain = self
                .class_of(component)
                .variables
                .iter()
                .enumerate()
                .filter(|(_, declared)| declared.capacity.is_none());
            plain.map(move |(variable, declared)| (format!("{prefix}{}", declared.name), (component, variable)))
        })
    }

    /// The outputs that [`Self::force`] takes.
    pub fn forcible(&self) -> impl Iterator<Item = Target> {
        self.outputs().map(|(name, port)| Target { name, takes: self.fields_text(port) })
    }

    /// The variables that [`Self::set`] takes.
    pub fn settable(&self) -> impl Iterator<Item = Target> {
        self.variables().map(|(name, (component, variable))| Target {
            name,
            takes: self.symbols.type_text(&self.class_of(component).variables[variable].of_type),
        })
    }

    fn fields_text(&self, port: usize) -> String {
        let fields = self.ports[port].signature.fields.iter();
        fields
            .map(|(name, of_type)| format!("{name}: {}", self.symbols.type_text(of_type)))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// A message on an input of the top model. Data go by name, or by position where their names are empty.
    pub fn input(&self, port: &str, data: &[(&str, Option<Value>)]) -> StimulusResult<Stimulus> {
        let inputs = self.nodes[TOP].ports.clone().filter(|&port| self.ports[port].signature.input);
        let number = look_up("input", port, inputs.map(|port| (self.ports[port].signature.name.to_string(), port)))?;
        let data = self.coerce_booleans(number, data);
        let data = self.data_for(number, &data).and_then(|data| self.check_along_route(number, data));
        Ok(Stimulus(Kind::Input(number, data.map_err(|why| StimulusError(format!("`{port}` came, but {why}")))?)))
    }

    /// Accepts 0, 1, ON and OFF for a `bool`, as devices often send those.
    fn coerce_booleans<'a>(&self, port: usize, data: &[(&'a str, Option<Value>)]) -> Vec<(&'a str, Option<Value>)> {
        let fields = &self.ports[port].signature.fields;
        let datum = |(position, (name, value)): (usize, &(&'a str, Option<Value>))| {
            let field = if name.is_empty() {
                fields.get(position)
            } else {
                fields.iter().find(|(declared, _)| declared == name)
            };
            let switch = match value.as_ref().filter(|_| field.is_some_and(|(_, of_type)| *of_type == Type::Bool)) {
                Some(Value::Int(bit @ (0 | 1))) => Some(*bit == 1),
                Some(Value::Text(text)) if text.eq_ignore_ascii_case("on") => Some(true),
                Some(Value::Text(text)) if text.eq_ignore_ascii_case("off") => Some(false),
                _ => None,
            };
            (*name, switch.map(Value::Bool).or_else(|| value.clone()))
        };
        data.iter().enumerate().map(datum).collect()
    }

    /// Checks external data against every port on its route, so that it cannot cause a fault in the run.
    fn check_along_route(&self, port: usize, data: Vec<Word>) -> Result<Vec<Word>, String> {
        let admitted = self.visit_route(port, &mut Vec::new(), |port| self.check_range(port, &data).map(|()| true));
        admitted.map(|()| data).map_err(|fault| fault.message)
    }

    /// Sends a message on an output, and holds back the model's own there until [`Self::resume`].
    /// `data` has the values in the order of the port's fields, with commas between them.
    pub fn force(&self, output: &str, data: &str) -> StimulusResult<Stimulus> {
        let port = look_up("output", output, self.outputs())?;
        let fields = &self.ports[port].signature.fields;
        let given: Vec<_> = data.splitn(fields.len().max(1), ',').filter(|text| !text.trim().is_empty()).collect();
        if given.len() != fields.len() {
            let takes = if fields.is_empty() { "no value".into() } else { format!("({})", self.fields_text(port)) };
            return Err(StimulusError(format!("`{output}` takes {takes}")));
        }
        let words = fields.iter().zip(given).map(|((name, of_type), text)| {
            let bare = text.trim().strip_prefix(name.as_str()).and_then(|rest| rest.strip_prefix(':'));
            self.read(&format!("`{name}` of `{output}`"), of_type, bare.unwrap_or(text))
        });
        let data = self.check_along_route(port, words.collect::<StimulusResult<_>>()?).map_err(StimulusError)?;
        Ok(Stimulus(Kind::Force(port, data)))
    }

    /// Gives a variable a value. Its component's timer runs on if the scheduled rule is still enabled.
    pub fn set(&self, variable: &str, value: &str) -> StimulusResult<Stimulus> {
        let (component, position) = look_up("variable", variable, self.variables())?;
        let of_type = &self.class_of(component).variables[position].of_type;
        Ok(Stimulus(Kind::Set(component, position, self.read(&format!("`{variable}`"), of_type, value)?)))
    }

    /// Gives a forced output, or all of them, back to the model. The model's last value there is sent again.
    pub fn resume(&self, output: Option<&str>) -> StimulusResult<Stimulus> {
        Ok(Stimulus(Kind::Resume(output.map(|name| look_up("output", name, self.outputs())).transpose()?)))
    }

    fn read(&self, what: &str, of_type: &Type, text: &str) -> StimulusResult<Word> {
        let text = text.trim();
        let value = match of_type {
            Type::Bool => text.parse().ok().map(Value::Bool),
            Type::Symbols(_) => Some(text.into()),
            _ => Value::parse_number(text),
        };
        value.and_then(|value| self.symbols.word(of_type, &value)).ok_or_else(|| {
            StimulusError(format!("{what} cannot be `{text}`, which is outside {}", self.symbols.type_text(of_type)))
        })
    }

    /// The input or the override that an event of a trace stands for. `None` for an event that
    /// the model makes itself, so that a recorded run can be played again.
    pub fn stimulus(&self, event: Event, names: &Names) -> StimulusResult<Option<Stimulus>> {
        let name = names.text(event.name);
        let fields: Vec<_> =
            event.data.iter().map(|field| field.name.map(|name| names.text(name)).unwrap_or_default()).collect();
        let data: Vec<_> =
            fields.iter().zip(event.data).map(|(name, field)| (name.as_str(), field.value.clone())).collect();
        let text = |field: &str| match data.iter().find(|(name, _)| *name == field) {
            Some((_, Some(Value::Text(text)))) => text.to_string(),
            Some((_, Some(value))) => value.to_string(),
            _ => String::new(),
        };
        let is_input = |port: usize| self.ports[port].node == TOP && self.ports[port].signature.input;
        let is_own = |port: usize| {
            !is_input(port) && name.ends_with(self.ports[port].signature.name.as_str()) && self.port_name(port) == name
        };
        match name.as_str() {
            FORCE => self.force(&text("target"), &text("value")).map(Some),
            SET => self.set(&text("target"), &text("value")).map(Some),
            RESUME => self.resume(Some(text("target").as_str()).filter(|target| !target.is_empty())).map(Some),
            _ if (0..self.ports.len()).any(is_own) => Ok(None),
            _ => self.input(&name, &data).map(Some),
        }
    }

    /// [`Self::vocabulary`], and the names under which a timed run records overrides.
    pub fn vocabulary_with_overrides(&self) -> Vocabulary {
        let mut vocabulary = self.vocabulary();
        let targets = |names: Vec<String>| ("target".to_owned(), Domain::Symbols(names));
        let outputs = || self.outputs().map(|(name, _)| name);
        let value = ("value".to_owned(), Domain::Any);
        vocabulary.add_event(FORCE, [targets(outputs().collect()), value.clone()]);
        vocabulary.add_event(SET, [targets(self.variables().map(|(name, _)| name).collect()), value]);
        vocabulary.add_event(RESUME, [targets(outputs().chain([String::new()]).collect())]);
        vocabulary.add_variable(ACTIVE, Domain::Bool);
        vocabulary
    }
}

impl Stimulus {
    /// Adds the event that records an override.
    pub(super) fn record(&self, model: &Model, names: &Names, step: &mut Step) {
        let (event, target, value) = match &self.0 {
            Kind::Input(..) => return,
            Kind::Force(port, data) => {
                let typed =
                    model.ports[*port].signature.fields.iter().map(|(_, of_type)| of_type).zip(data.iter().copied());
                let value = match &typed.clone().collect::<Vec<_>>()[..] {
                    [(of_type, word)] => model.symbols.value(of_type, *word),
                    _ => typed
                        .map(|(of_type, word)| model.symbols.value_text(of_type, word))
                        .collect::<Vec<_>>()
                        .join(", ")[..]
                        .into(),
                };
                (FORCE, model.port_name(*port), Some(value))
            }
            Kind::Set(component, variable, word) => {
                let variable = &model.class_of(*component).variables[*variable];
                let target = model.prefix(model.components[*component].node) + &variable.name;
                (SET, target, Some(model.symbols.value(&variable.of_type, *word)))
            }
            Kind::Resume(port) => (RESUME, port.map(|port| model.port_name(port)).unwrap_or_default(), None),
        };
        let field = |name, value| Field { name: Some(names.intern(name)), value: Some(value) };
        let data = [field("target", target[..].into())].into_iter().chain(value.map(|value| field("value", value)));
        step.emit(names.intern(event), data);
    }
}
