//! Puts a simulated plant beside a model, so that one kernel runs both.

use fedmon_acceptor::Diagnostic;
use fedmon_acceptor::internal::Span;
use hashbrown::HashMap;

use super::wiring;
use crate::model::chance::hash;
use crate::model::{Model, TOP};

impl Model {
    /// Makes `other` a component of the top, and gives its place. It must have been loaded with this model's symbols.
    pub(crate) fn graft(&mut self, name: &str, other: Self) -> usize {
        let (places, ports, components) = (self.places.len(), self.ports.len(), self.components.len());
        for (number, mut place) in other.places.into_iter().enumerate() {
            if number == TOP {
                (place.name, place.parent) = (name.into(), TOP);
            } else {
                place.parent += places;
            }
            (place.part, place.hash) = (places, hash(self.places[place.parent].hash, &place.name));
            place.ports = place.ports.start + ports..place.ports.end + ports;
            self.places.push(place);
        }
        for mut component in other.components {
            (component.class, component.place) = (component.class + self.classes.len(), component.place + places);
            component.first_port += ports;
            component.words = component.words.start + self.size..component.words.end + self.size;
            self.components.push(component);
        }
        for mut port in other.ports {
            (port.place, port.receiver) = (port.place + places, port.receiver.map(|own| own + components as u32));
            port.targets.iter_mut().for_each(|target| *target += ports as u32);
            self.ports.push(port);
        }
        self.classes.extend(other.classes);
        self.warnings.extend(other.warnings);
        (self.symbols, self.size) = (other.symbols, self.size + other.size);
        places
    }

    /// Adds connections, each with where it is written.
    pub(crate) fn connect(&mut self, connections: &[(usize, usize, Span)]) -> Result<(), Diagnostic> {
        let mut places = HashMap::new();
        for (from, to, span) in connections {
            let names = [*from, *to].map(|port| self.port_name(port));
            let [sent, taken] = [*from, *to].map(|port| &*self.ports[port].signature);
            wiring::fit(&self.symbols, (&names[0], sent), (&names[1], taken), span)?;
            self.ports[*from].targets.push(*to as u32);
            places.insert((*from, *to), span);
        }
        wiring::check(self, &places).map_or(Ok(()), Err)
    }
}
