//! The names of a model's ports and variables in assertions and traces: their paths below the top.

use fedmon_acceptor::{Domain, Spec, Vocabulary};

use super::types::{Type, Word};
use super::{Model, TOP};

/// The names of a component's time to its next event, and of the times of its last and next.
pub(crate) const TIMING: [&str; 3] = ["sigma", "time_last", "time_next"];

/// One word of a component's state.
pub(crate) struct Cell {
    pub(crate) name: String,
    pub(crate) of_type: Type,
    /// For a slot of a queue: the offset of the queue's length, and the slot's index.
    pub(crate) element: Option<(usize, usize)>,
}

impl Model {
    /// The path of a node and a dot, or nothing for the top.
    pub(crate) fn prefix(&self, mut node: usize) -> String {
        let mut names = Vec::new();
        while node != TOP {
            names.extend([".", &self.nodes[node].name]);
            node = self.nodes[node].parent;
        }
        names.into_iter().rev().collect()
    }

    pub(crate) fn component_name(&self, component: usize) -> String {
        match self.prefix(self.components[component].node).strip_suffix('.') {
            Some(path) => path.into(),
            None => self.name.to_string(),
        }
    }

    pub(crate) fn port_name(&self, port: usize) -> String {
        self.prefix(self.ports[port].node) + &self.ports[port].signature.name
    }

    /// A message as a model would write it.
    pub(crate) fn message_text(&self, port: usize, data: &[Word]) -> String {
        let fields = self.ports[port].signature.fields.iter().zip(data);
        let data: Vec<_> = fields
            .map(|((name, of_type), &word)| format!("{name}: {}", self.symbols.value_text(of_type, word)))
            .collect();
        self.port_name(port) + &if data.is_empty() { String::new() } else { format!("({})", data.join(", ")) }
    }

    /// The event of each component that can raise alerts, with the component's name. Its one datum is the alert's text.
    pub fn alerts(&self) -> impl Iterator<Item = (String, String)> {
        self.components.iter().enumerate().filter_map(|(component, declared)| {
            let port = self.class_of(component).ports.iter().position(|port| port.is_alert)?;
            Some((self.port_name(declared.first_port + port), self.component_name(component)))
        })
    }

    /// One for each word of the component's state.
    pub(crate) fn cells(&self, component: usize) -> Vec<Cell> {
        let (prefix, mut cells) = (self.prefix(self.components[component].node), Vec::new());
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

    /// The names of [`TIMING`], except those that the component declares itself.
    pub(crate) fn timing_names(&self, component: usize) -> [Option<String>; 3] {
        let (prefix, class) = (self.prefix(self.components[component].node), self.class_of(component));
        let declared =
            || class.variables.iter().map(|variable| &variable.name).chain(class.ports.iter().map(|port| &port.name));
        TIMING.map(|name| declared().all(|other| other != name).then(|| format!("{prefix}{name}")))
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
        let owner = |&port: &u32| Some(self.ports[port as usize].node).filter(|&node| node != TOP);
        let outputs = self
            .parts()
            .flat_map(|part| self.nodes[part].ports.clone())
            .filter(|&port| !self.ports[port].signature.input);
        let receivers = |port: usize| {
            self.ports[port].targets.iter().filter_map(owner).map(|node| self.nodes[node].name.to_string())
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
