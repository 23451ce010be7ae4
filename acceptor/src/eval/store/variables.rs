//! The variables of the run that are sampled, or that are elements of an array.

use hashbrown::HashMap;
use smallvec::SmallVec;

use super::cell::Cell;
use super::slot;
use crate::formula::Array;
use crate::run::{Moment, Name, Names, StepRef};

type Subscripts = SmallVec<[i64; 2]>;

#[derive(Clone)]
struct Elements {
    array: Array,
    /// Positions in [`Variables::cells`].
    cells: HashMap<Subscripts, usize>,
    /// Those that this step set.
    changed: Vec<Subscripts>,
}

/// What one name of the run is.
#[derive(Clone, Default)]
struct Role {
    cell: Option<usize>,
    /// It has been held against the arrays.
    is_classified: bool,
    /// The arrays that it is an element of.
    elements: Vec<(usize, Subscripts)>,
    /// The names with a cell that are unset with it: `pos.x` and `pos[0]` for `pos`.
    parts: Vec<Name>,
}

#[derive(Clone)]
pub(super) struct Variables {
    names: Names,
    /// By name.
    roles: Vec<Option<Box<Role>>>,
    cells: Vec<Cell>,
    arrays: Vec<Option<Elements>>,
}

impl Variables {
    pub(super) fn new(names: &Names) -> Self {
        Self { names: names.clone(), roles: Vec::new(), cells: Vec::new(), arrays: Vec::new() }
    }

    pub(super) fn add_array(&mut self, array: &Array) {
        *slot(&mut self.arrays, array.id.0) =
            Some(Elements { array: array.clone(), cells: HashMap::new(), changed: Vec::new() });
    }

    pub(super) fn add_variable(&mut self, name: Name) {
        if self.role(name).cell.is_some() {
            return;
        }
        self.role(name).cell = Some(self.cells.len());
        self.cells.push(Cell::default());
        let text = self.names.text(name);
        for (end, _) in text.match_indices(['.', '[']) {
            self.role(self.names.intern(&text[..end])).parts.push(name);
        }
    }

    fn role(&mut self, name: Name) -> &mut Role {
        slot(&mut self.roles, name.index()).get_or_insert_default()
    }

    pub(super) fn enter(&mut self, step: &StepRef, moment: Moment) {
        if self.cells.is_empty() && self.arrays.is_empty() {
            return;
        }
        self.arrays.iter_mut().flatten().for_each(|elements| elements.changed.clear());
        for (name, value) in step.assignments() {
            if let Some(cell) = self.touch(*name) {
                cell.set(value.as_ref(), moment, true);
            }
            if let (None, Some(Some(role))) = (value, self.roles.get(name.index())) {
                for part in role.parts.clone() {
                    self.touch(part).into_iter().for_each(|cell| cell.set(None, moment, true));
                }
            }
        }
        for event in step.events() {
            self.touch(event.name).into_iter().for_each(|cell| cell.occur(moment));
        }
    }

    /// The cell of a name that this step concerns, if it has one.
    fn touch(&mut self, name: Name) -> Option<&mut Cell> {
        if self.has_arrays() && !self.role(name).is_classified {
            self.classify(name);
        }
        let role = self.roles.get(name.index())?.as_ref()?;
        for (array, subscripts) in &role.elements {
            self.arrays[*array].as_mut()?.changed.push(subscripts.clone());
        }
        Some(&mut self.cells[role.cell?])
    }

    #[cold]
    fn classify(&mut self, name: Name) {
        self.role(name).is_classified = true;
        let text = self.names.text(name);
        for id in 0..self.arrays.len() {
            let Some(subscripts) = self.arrays[id].as_ref().and_then(|own| own.array.subscripts_of(&text)) else {
                continue;
            };
            self.add_variable(name);
            self.role(name).elements.push((id, subscripts.clone()));
            if let (Some(cell), Some(elements)) = (self.role(name).cell, &mut self.arrays[id]) {
                elements.cells.insert(subscripts, cell);
            }
        }
    }

    pub(super) fn variable(&self, name: Name) -> Option<&Cell> {
        Some(&self.cells[self.roles.get(name.index())?.as_ref()?.cell?])
    }

    fn array(&self, id: usize) -> Option<&Elements> {
        self.arrays.get(id)?.as_ref()
    }

    pub(super) fn element(&self, array: usize, subscripts: &[i64]) -> Option<&Cell> {
        Some(&self.cells[*self.array(array)?.cells.get(subscripts)?])
    }

    /// Those of each element that the run has shown.
    pub(super) fn subscripts(&self, array: usize) -> impl Iterator<Item = &Subscripts> {
        self.array(array).into_iter().flat_map(|elements| elements.cells.keys())
    }

    pub(super) fn changed(&self, array: usize) -> &[Subscripts] {
        self.array(array).map_or(&[], |elements| &elements.changed)
    }

    pub(super) fn has_arrays(&self) -> bool {
        !self.arrays.is_empty()
    }

    pub(super) fn len(&self) -> usize {
        self.cells.len()
    }
}
