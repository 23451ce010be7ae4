//! The outputs that an operator has forced.

use std::collections::BTreeSet;

use crate::model::Model;
use crate::model::types::Word;

pub(super) struct ForcedOutputs {
    forced: BTreeSet<usize>,
    /// By port, the data of the model's own last message there. It is empty if there was none.
    last: Vec<Vec<Word>>,
    /// The port that the operator is sending on just now.
    pub(super) operator_port: Option<usize>,
}

impl ForcedOutputs {
    pub(super) fn new(model: &Model) -> Self {
        Self { forced: BTreeSet::new(), last: vec![Vec::new(); model.ports.len()], operator_port: None }
    }

    /// Whether a message gets past `port`.
    pub(super) fn passes(&mut self, port: usize, data: &[Word]) -> bool {
        if self.operator_port == Some(port) {
            return true;
        }
        data.clone_into(&mut self.last[port]);
        !self.forced.contains(&port)
    }

    /// Forces `port`. The next message on it is taken to be the operator's.
    pub(super) fn force(&mut self, port: usize) {
        self.forced.insert(port);
        self.operator_port = Some(port);
    }

    /// Releases one port or all. Returns the model's last message on each, to be sent again.
    /// A message without data is an impulse rather than a setting, so it is not repeated.
    pub(super) fn release(&mut self, model: &Model, port: Option<usize>) -> Vec<(usize, Vec<Word>)> {
        let freed = self.forced.extract_if(.., |&forced| port.is_none_or(|port| port == forced));
        let last = freed.map(|port| (port, self.last[port].clone()));
        last.filter(|(port, data)| !data.is_empty() && !model.ports[*port].signature.fields.is_empty()).collect()
    }

    pub(super) fn forced(&self) -> impl Iterator<Item = usize> {
        self.forced.iter().copied()
    }
}
