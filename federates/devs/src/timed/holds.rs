//! The outputs that an operator has forced.

use std::collections::BTreeSet;

use crate::model::Model;
use crate::model::types::Word;

pub(super) struct Holds {
    forced: BTreeSet<usize>,
    /// By port, the data of the model's own last message there. It is empty if there was none.
    last: Vec<Vec<Word>>,
    /// The port that the operator is sending on just now.
    pub(super) operator: Option<usize>,
}

impl Holds {
    pub(super) fn new(model: &Model) -> Self {
        Self { forced: BTreeSet::new(), last: vec![Vec::new(); model.ports.len()], operator: None }
    }

    /// Whether a message gets past `port`.
    pub(super) fn passes(&mut self, port: usize, data: &[Word]) -> bool {
        if self.operator == Some(port) {
            return true;
        }
        data.clone_into(&mut self.last[port]);
        !self.forced.contains(&port)
    }

    /// The operator's message is to follow at once.
    pub(super) fn hold(&mut self, port: usize) {
        self.forced.insert(port);
        self.operator = Some(port);
    }

    /// Frees one port or all. Gives the messages that put their receivers back in line with the model.
    /// A message without data is an impulse and no setting, so it is not repeated.
    pub(super) fn release(&mut self, model: &Model, port: Option<usize>) -> Vec<(usize, Vec<Word>)> {
        let freed = self.forced.extract_if(.., |&own| port.is_none_or(|port| port == own));
        let last = freed.map(|port| (port, self.last[port].clone()));
        last.filter(|(port, data)| !data.is_empty() && !model.ports[*port].signature.fields.is_empty()).collect()
    }

    pub(super) fn forced(&self) -> impl Iterator<Item = usize> {
        self.forced.iter().copied()
    }
}
