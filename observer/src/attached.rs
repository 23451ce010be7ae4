//! What the sources that join another engine's federation have in common.

use fedmon_acceptor::{Names, Outcome, Spec, Stamp, Step, Time};

use crate::driver::{Driver, Stage};
use crate::source::Source;

/// Takes the steps of an HLA or a HELICS federation.
pub trait Audience {
    fn step(&mut self, step: &Step);

    /// No step will come before `time`.
    fn promise(&mut self, time: Time);

    /// Is called several times a second. The observer leaves when it says false.
    fn stays(&mut self) -> bool;
}

struct AudienceStage<'a>(&'a mut dyn Audience);

impl Stage for AudienceStage<'_> {
    fn step(&mut self, step: &Step) {
        self.0.step(step);
    }

    fn promise(&mut self, time: Time) {
        self.0.promise(time);
    }

    fn ends_run(&mut self) -> bool {
        !self.0.stays()
    }
}

/// Shows `audience` the steps of `source`. Gives the findings.
pub(crate) fn show(source: impl Source, names: &Names, audience: &mut dyn Audience) -> Result<Outcome, String> {
    let mut outcome = Driver::new(vec![source], names).run(&mut AudienceStage(audience))?;
    outcome.steps = 0;
    Ok(outcome)
}

/// Says from when a run was seen, and which assertions that may bear on.
pub(crate) fn late_join(spec: &Spec, first: Stamp) -> String {
    let affected = spec.assertions().iter().filter(|assertion| assertion.depends_on_start());
    let affected = match affected.map(|assertion| assertion.name()).collect::<Vec<_>>() {
        none if none.is_empty() => "no assertion looks back at what came before".into(),
        some => format!("what came before may bear on {}", some.join(", ")),
    };
    format!("the observer joined a running federation, and saw it from time {first}; {affected}")
}
