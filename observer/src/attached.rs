//! What an observer inside a federation gives its steps to.

use fedmon_acceptor::{Spec, Stamp, Step, Time};

/// Takes the steps of an HLA or a HELICS federation.
pub trait Audience {
    fn step(&mut self, step: &Step);

    /// No step will come before `time`.
    fn promise(&mut self, time: Time);

    /// Is called several times a second. The observer leaves when it says false.
    fn stays(&mut self) -> bool;
}

/// Says from when a run was seen, and which assertions that may bear on.
pub(crate) fn late_join(spec: &Spec, first: Option<Stamp>) -> Option<String> {
    let affected = spec.assertions().iter().filter(|assertion| assertion.depends_on_start());
    let affected = match affected.map(|assertion| assertion.name()).collect::<Vec<_>>() {
        none if none.is_empty() => "no assertion looks back at what came before".into(),
        some => format!("what came before may bear on {}", some.join(", ")),
    };
    Some(format!("the observer joined a running federation, and saw it from time {}; {affected}", first?))
}
