//! Embeds a simulated plant in a control model, so that one kernel runs both.

use fedmon_acceptor::Diagnostic;
use fedmon_acceptor::internal::Span;
use hashbrown::HashMap;

use super::wiring;
use crate::model::hash::hash;
use crate::model::{Model, TOP};

impl Model {
    /// Makes `other` a component of the top, and returns its node. It must have been loaded with this model's symbols.
    pub(crate) fn embed(&mut self, name: &str, other: Self) -> usize {
        let (nodes, ports, components) = (self.nodes.len(), self.ports.len(), self.components.len());
        for (number, mut node) in other.nodes.into_iter().enumerate() {
            if number == TOP {
                (node.name, node.parent) = (name.into(), TOP);
            } else {
                node.parent += nodes;
            }
            (node.part, node.hash) = (nodes, hash(self.nodes[node.parent].hash, &node.name));
            node.ports = node.ports.start + ports..node.ports.end + ports;
            self.nodes.push(node);
        }
        for mut component in other.components {
            (component.class, component.node) = (component.class + self.classes.len(), component.node + nodes);
            component.first_port += ports;
            component.words = component.words.start + self.size..component.words.end + self.size;
            self.components.push(component);
        }
        for mut port in other.ports {
            (port.node, port.receiver) =
                (port.node + nodes, port.receiver.map(|receiver| receiver + components as u32));
            port.targets.iter_mut().for_each(|target| *target += ports as u32);
            self.ports.push(port);
        }
        self.classes.extend(other.classes);
        self.warnings.extend(other.warnings);
        (self.symbols, self.size) = (other.symbols, self.size + other.size);
        nodes
    }

    /// Adds connections, each a source port, a target port and a span for errors.
    pub(crate) fn connect(&mut self, connections: &[(usize, usize, Span)]) -> Result<(), Diagnostic> {
        let mut spans = HashMap::new();
        for (from, to, span) in connections {
            let names = [*from, *to].map(|port| self.port_name(port));
            let [sent, taken] = [*from, *to].map(|port| &*self.ports[port].signature);
            wiring::check_port_types(&self.symbols, (&names[0], sent), (&names[1], taken), span)?;
            self.ports[*from].targets.push(*to as u32);
            spans.insert((*from, *to), span);
        }
        wiring::check(self, &spans).map_or(Ok(()), Err)
    }
}
