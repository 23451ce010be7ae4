//! The table of atoms. An atom's position is its bit in a letter.

use hashbrown::HashMap;

use crate::formula::Atom;

#[derive(Default)]
pub(super) struct Atoms {
    pub(super) all: Vec<Atom>,
    positions: HashMap<Atom, usize>,
}

impl Atoms {
    pub(super) fn position(&mut self, atom: &Atom) -> usize {
        *self.positions.entry(atom.clone()).or_insert_with(|| {
            self.all.push(atom.clone());
            self.all.len() - 1
        })
    }
}
