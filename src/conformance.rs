//! Conformance checking: a run is held against a model, whose state is not known at first.

use std::collections::HashMap;

use fedmon_acceptor::{Judgement, Moment, Name, Names, Outcome, Sight, Stamp, Step, Time, Violation};
use fedmon_devs::{Departure, FollowOptions, Follower, Insight, Model};
use fedmon_observer::helics::PUBLISHED;

use crate::error::Error;

/// The states that the closing note names.
const MOST_NAMED: usize = 8;

/// Follows the states that an atomic model could be in. What none of them explains is a violation.
pub struct Conformance {
    follower: Follower,
    /// By the event of a HELICS publication, that of the port of the same name.
    publications: HashMap<Name, Name>,
    /// It logs what it learns, as it does.
    pub(crate) is_live: bool,
    logged_departures: usize,
}

impl Conformance {
    /// The run's steps take their names from `names`.
    pub fn new(model: Model, options: &FollowOptions, names: &Names) -> Result<Self, Error> {
        let follower = Follower::new(model, options, names)?;
        let publication = |event| (names.intern(&format!("{event}{PUBLISHED}")), names.intern(event));
        let publications = follower.events().map(publication).collect();
        Ok(Self { follower, publications, is_live: false, logged_departures: 0 })
    }

    /// The events that stand for the model's ports. An HLA or a HELICS source must be given them in its options.
    pub fn events(&self) -> Vec<String> {
        self.follower.events().map(Into::into).collect()
    }

    pub(crate) fn step(&mut self, step: &Step) {
        let insights = match self.with_publications_as_ports(step) {
            Some(step) => self.follower.step(&step),
            None => self.follower.step(step),
        };
        if !self.is_live || insights.is_empty() {
            return;
        }
        log_departures(&self.follower, &mut self.logged_departures);
        for insight in insights {
            if let Insight::Known { at, state } = insight {
                let name = self.follower.model().name();
                tracing::info!("{name} is known to be in the state {state}, at step {} (time {})", at.step, at.stamp);
            }
        }
    }

    /// `None` if the step has no such publication.
    fn with_publications_as_ports(&self, step: &Step) -> Option<Step> {
        step.events().find(|event| self.publications.contains_key(&event.name))?;
        let mut renamed = Step::new(step.stamp);
        for event in step.events() {
            renamed.emit(*self.publications.get(&event.name).unwrap_or(&event.name), event.data.iter().cloned());
        }
        Some(renamed)
    }

    /// Adds the verdict so far, after those of the assertions, and a note on the model's state.
    /// No step will come before `promised`.
    pub(crate) fn add_to(&mut self, outcome: &mut Outcome, promised: Option<Time>) {
        // Only a copy is told, so that the verdict does not depend on when the promise was heard.
        let mut follower = self.follower.clone();
        if let Some(time) = promised {
            follower.promise(time);
        }
        if self.is_live {
            log_departures(&follower, &mut self.logged_departures);
        }
        let (name, departures) = (follower.model().name(), follower.departures());
        let violation = |departure: &Departure| {
            let mut own = Violation::new(moment_of(departure), format!("conforms to {name}"));
            if let Some((output, deadline)) = &departure.missed {
                own.failed.clone_from(output);
                own.deadline = Some(*deadline);
            }
            own.saw = vec![("cause".into(), Sight::Events(vec![departure.cause.clone()]))];
            own
        };
        let mut judgement = Judgement::new(format!("model {name}"), format!("conforms to {name}"), follower.verdict());
        judgement.description = Some(format!("Some state of {name} explains every input and output"));
        judgement.decided_at = departures.first().map(moment_of);
        judgement.violation_count = departures.len() as u64;
        judgement.violations = departures.iter().map(violation).collect();
        outcome.assertions.push(judgement);
        outcome.warnings.extend(follower.warnings());
        outcome.notes.push(note_on_state(&follower));
    }
}

/// An output that never comes is missed at its deadline, and not at the end of time.
fn moment_of(departure: &Departure) -> Moment {
    match departure.missed {
        Some((_, deadline)) if departure.at.stamp.time == Time::MAX => {
            Moment { step: departure.at.step, stamp: Stamp::new(deadline, 0) }
        }
        _ => departure.at,
    }
}

fn note_on_state(follower: &Follower) -> String {
    let name = follower.model().name();
    let known = match follower.first_known() {
        Some((at, state)) => {
            format!("The state of {name} became known at step {} (time {}): {state}.", at.step, at.stamp)
        }
        None => format!("The state of {name} never became known."),
    };
    let possible: Vec<_> = follower.possible().take(MOST_NAMED).collect();
    match follower.possible().len() {
        0 => known,
        1 => format!("{known} At the end it is {}.", possible[0]),
        count if count <= MOST_NAMED => format!("{known} At the end it is one of {}.", possible.join(", ")),
        count => format!("{known} At the end it is one of {count}."),
    }
}

fn log_departures(follower: &Follower, logged: &mut usize) {
    for departure in follower.departures().iter().skip(*logged) {
        let (name, at, cause) = (follower.model().name(), moment_of(departure), &departure.cause);
        tracing::warn!("{name} does not explain step {} (time {}): saw {cause}", at.step, at.stamp);
        *logged += 1;
    }
}
