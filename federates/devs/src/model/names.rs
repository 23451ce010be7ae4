//! What assertions and traces call the things in a model: their paths below the top.

use fedmon_acceptor::{Domain, Spec, Vocabulary};

use super::types::{Type, Word};
use super::{Model, TOP};

/// The names of a component's time to its next event, and of the times of its last and next.
pub(crate) const TIMING: [&str; 3] = ["sigma", "time_last", "time_next"];

/// One word of a component's state.
pub(crate) struct Cell {
    pub(crate) name: String,
    pub(crate) of_type: Type,
    /// For a place in a queue: the word of the queue's length, and the place's position.
    pub(crate) element: Option<(usize, usize)>,
}

impl Model {
    /// The path of a place and a dot, or nothing for the top.
    pub(crate) fn prefix(&self, mut place: usize) -> String {
        let mut names = Vec::new();
        while place != TOP {
            names.extend([".", &self.places[place].name]);
            place = self.places[place].parent;
        }
        names.into_iter().rev().collect()
    }

    pub(crate) fn component_name(&self, component: usize) -> String {
        match self.prefix(self.components[component].place).strip_suffix('.') {
            Some(path) => path.into(),
            None => self.name.to_string(),
        }
    }

    pub(crate) fn port_name(&self, port: usize) -> String {
        self.prefix(self.ports[port].place) + &self.ports[port].signature.name
    }

    /// A message as a model would write it.
    pub(crate) fn spell_message(&self, port: usize, data: &[Word]) -> String {
        let fields = self.ports[port].signature.fields.iter().zip(data);
        let data: Vec<_> =
            fields.map(|((name, own), &word)| format!("{name}: {}", self.symbols.show(own, word))).collect();
        self.port_name(port) + &if data.is_empty() { String::new() } else { format!("({})", data.join(", ")) }
    }

    /// The event of each component that can raise alerts, with the component's name. Its one datum is the alert's text.
    pub fn alerts(&self) -> impl Iterator<Item = (String, String)> {
        self.components.iter().enumerate().filter_map(|(component, own)| {
            let port = self.class_of(component).ports.iter().position(|port| port.is_alert)?;
            Some((self.port_name(own.first_port + port), self.component_name(component)))
        })
    }

    /// One for each word of the component's state.
    pub(crate) fn cells(&self, component: usize) -> Vec<Cell> {
        let (prefix, mut cells) = (self.prefix(self.components[component].place), Vec::new());
        for variable in &self.class_of(component).variables {
            let (name, of_type) = (format!("{prefix}{}", variable.name), variable.of_type.clone());
            let Some(capacity) = variable.capacity else {
                cells.push(Cell { name, of_type, element: None });
                continue;
            };
            cells.push(Cell {
                name: format!("{name}.length"),
                of_type: Type::Range(0, capacity as i64),
                element: None,
            });
            cells.extend((0..capacity).map(|position| Cell {
                name: format!("{name}[{position}]"),
                of_type: of_type.clone(),
                element: Some((variable.offset, position)),
            }));
        }
        cells
    }

    /// The names of [`TIMING`], but for those that the component has itself.
    pub(crate) fn timing_names(&self, component: usize) -> [Option<String>; 3] {
        let (prefix, class) = (self.prefix(self.components[component].place), self.class_of(component));
        let own =
            || class.variables.iter().map(|variable| &variable.name).chain(class.ports.iter().map(|port| &port.name));
        TIMING.map(|name| own().all(|own| own != name).then(|| format!("{prefix}{name}")))
    }

    /// Whether an assertion reads a component's `sigma`, `time_last` or `time_next`.
    pub fn timing_is_read_by(&self, spec: &Spec) -> bool {
        (0..self.components.len())
            .flat_map(|component| self.timing_names(component))
            .flatten()
            .any(|name| spec.mentions(&name))
    }

    /// Each output of a component just below the top, with the other such components that it feeds.
    pub fn links(&self) -> Vec<(String, Vec<String>)> {
        let owner = |&port: &u32| Some(self.ports[port as usize].place).filter(|&place| place != TOP);
        let outputs = self
            .parts()
            .flat_map(|part| self.places[part].ports.clone())
            .filter(|&port| !self.ports[port].signature.input);
        let receivers = |port: usize| {
            self.ports[port].targets.iter().filter_map(owner).map(|place| self.places[place].name.to_string())
        };
        outputs.map(|port| (self.port_name(port), receivers(port).collect())).collect()
    }

    /// Every name that a run of the model can show, for [`Spec::check_against`].
    pub fn vocabulary(&self) -> Vocabulary {
        let mut vocabulary = Vocabulary::default();
        for component in 0..self.components.len() {
            for cell in self.cells(component) {
                vocabulary.add_variable(cell.name, self.symbols.domain(&cell.of_type));
            }
            for name in self.timing_names(component).into_iter().flatten() {
                vocabulary.add_variable(name, Domain::Number);
            }
        }
        for (port, declared) in self.ports.iter().enumerate() {
            let fields = declared.signature.fields.iter();
            let fields = fields.map(|(name, of_type)| (name.to_string(), self.symbols.domain(of_type)));
            vocabulary.add_event(self.port_name(port), fields);
        }
        vocabulary
    }
}
