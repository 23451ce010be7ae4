//! Which events of a run are the model's inputs and outputs.

use fedmon_acceptor::internal::nearest;
use fedmon_acceptor::{Diagnostic, Name, Names, Step};
use hashbrown::HashMap;

use super::FollowOptions;
use super::hypothesis::Message;
use crate::model::Model;

#[derive(Clone)]
pub(super) struct Ports {
    names: Names,
    /// By port, the name of its event, and whether that has been seen.
    events: Vec<(String, bool)>,
    /// Every event so far, with its port if it has one.
    known: HashMap<Name, Option<usize>>,
}

/// The events of a step that are the model's inputs and outputs.
#[derive(Default)]
pub(super) struct Observation {
    pub(super) outputs: Vec<Message>,
    /// In the order in which the model takes them.
    pub(super) inputs: Vec<Message>,
    /// An event whose data its port cannot carry.
    pub(super) type_error: Option<String>,
}

impl Observation {
    pub(super) fn is_empty(&self) -> bool {
        self.outputs.is_empty() && self.inputs.is_empty() && self.type_error.is_none()
    }
}

impl Ports {
    pub(super) fn new(model: &Model, options: &FollowOptions, names: &Names) -> Result<Self, Diagnostic> {
        let port_names = || model.ports.iter().map(|port| port.signature.name.as_str());
        let prefix =
            options.prefix.as_ref().map_or(String::new(), |prefix| format!("{}.", prefix.trim_end_matches('.')));
        let mut events: Vec<_> = port_names().map(|port| (format!("{prefix}{port}"), false)).collect();
        for (port, event) in &options.events {
            let position = port_names().position(|name| name == port).ok_or_else(|| {
                let fault = model.span.error(format!("`{}` has no port `{port}`", model.name));
                match nearest(port, port_names()) {
                    Some((near, _)) => fault.with_help(format!("did you mean `{near}`?")),
                    None => fault,
                }
            })?;
            events[position].0.clone_from(event);
        }
        let mut known = HashMap::new();
        for (port, (event, _)) in events.iter().enumerate() {
            if known.insert(names.intern(event), Some(port)).is_some() {
                return Err(model.span.error(format!("the event `{event}` cannot stand for two ports")));
            }
        }
        Ok(Self { names: names.clone(), events, known })
    }

    pub(super) fn read(&mut self, model: &Model, step: &Step) -> Observation {
        let mut seen = Observation::default();
        for event in step.events() {
            let Some(port) = *self.known.entry(event.name).or_default() else { continue };
            self.events[port].1 = true;
            let field = |name: Option<Name>| name.map(|name| self.names.text(name)).unwrap_or_default();
            let fields: Vec<_> = event.data.iter().map(|datum| field(datum.name)).collect();
            let data: Vec<_> =
                fields.iter().zip(event.data).map(|(name, datum)| (name.as_str(), datum.value.clone())).collect();
            match model.data_for(port, &data) {
                Ok(data) if model.ports[port].signature.input => seen.inputs.push((port, data)),
                Ok(data) => seen.outputs.push((port, data)),
                Err(why) => seen.type_error = Some(format!("{}, but {why}", self.events[port].0)),
            }
        }
        seen.inputs.sort_by_key(|(port, _)| *port);
        seen
    }

    pub(super) fn event_names(&self) -> impl Iterator<Item = &str> {
        self.events.iter().map(|(name, _)| name.as_str())
    }

    pub(super) fn any_seen(&self) -> bool {
        self.events.iter().any(|(_, seen)| *seen)
    }

    /// For each port that was never seen, an event of the run that looks like it.
    pub(super) fn similar_events(&self, model: &Model) -> Vec<(String, String)> {
        let mut others: Vec<_> = self.known.iter().filter(|(_, port)| port.is_none()).map(|(&name, _)| name).collect();
        others.sort_unstable();
        let unseen = model.ports.iter().zip(&self.events).filter(|(_, (_, seen))| !seen);
        let like = unseen.filter_map(|(port, _)| {
            let port = port.signature.name.as_str();
            let mut texts = others.iter().map(|&name| self.names.text(name));
            Some((port.into(), texts.find(|text| text.rsplit('.').next() == Some(port))?.into()))
        });
        like.collect()
    }
}
