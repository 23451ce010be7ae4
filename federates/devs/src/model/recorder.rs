//! Records a model's messages and state changes as steps, for assertions and traces.

use fedmon_acceptor::{Field, Name, Names, Step};

use super::Model;
use super::types::{Type, Word};

struct Cell {
    name: Name,
    of_type: Type,
    element: Option<(usize, usize)>,
    /// What was last recorded. The inner `None` is an unused slot of a queue.
    shown: Option<Option<Word>>,
}

pub(crate) struct Recorder<'m> {
    model: &'m Model,
    /// By word.
    cells: Vec<Cell>,
    /// By port: its name, and those of its fields.
    ports: Vec<(Name, Vec<Name>)>,
}

impl<'m> Recorder<'m> {
    pub(crate) fn new(model: &'m Model, names: &Names) -> Self {
        let cells = (0..model.components.len()).flat_map(|component| model.cells(component)).map(|cell| Cell {
            name: names.intern(&cell.name),
            of_type: cell.of_type,
            element: cell.element,
            shown: cell.element.map(|_| None),
        });
        let port = |port: usize| {
            let fields = model.ports[port].signature.fields.iter().map(|(name, _)| names.intern(name));
            (names.intern(&model.port_name(port)), fields.collect())
        };
        Self { model, cells: cells.collect(), ports: (0..model.ports.len()).map(port).collect() }
    }

    /// Sets the variables of a component that have changed since it was last recorded.
    pub(crate) fn variables(&mut self, component: usize, all: &[Word], step: &mut Step) {
        let words = self.model.components[component].words.clone();
        let state = &all[words.clone()];
        for (cell, &word) in self.cells[words].iter_mut().zip(state) {
            let now = cell.element.is_none_or(|(length, position)| (position as Word) < state[length]).then_some(word);
            if cell.shown.replace(now) != Some(now) {
                step.set(cell.name, now.map(|word| self.model.symbols.value(&cell.of_type, word)));
            }
        }
    }

    /// A port without fields drops the data that comes to it.
    pub(crate) fn event(&self, port: usize, data: &[Word], step: &mut Step) {
        let (name, fields) = &self.ports[port];
        let types = &self.model.ports[port].signature.fields;
        let values = types.iter().zip(data).map(|((_, of_type), &word)| self.model.symbols.value(of_type, word));
        step.emit(
            *name,
            fields.iter().zip(values).map(|(&name, value)| Field { name: Some(name), value: Some(value) }),
        );
    }
}

impl Model {
    /// A table with the names of all variables and ports.
    pub fn names(&self) -> Names {
        let names = Names::default();
        drop(Recorder::new(self, &names));
        names
    }
}
