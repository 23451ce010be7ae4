//! `--model`: a run is held against a model, whose state is not known at first.

use std::path::PathBuf;

use fedmon_acceptor::{Judgement, Names, Outcome, Sight, Step, Time, Violation};
use fedmon_devs::{Departure, FollowOptions, Follower, Insight};

use crate::arguments::{SimulationTime, TimeUnit};
use crate::sources::{ModelChoice, Sources};
use crate::status::Failure;

/// The states that the closing note names.
const MOST_NAMED: usize = 8;

#[derive(clap::Args)]
#[command(next_help_heading = "Model")]
pub(crate) struct ModelArgs {
    /// Follow the states that this atomic model could be in; what none of them explains is a violation
    #[arg(long, value_name = "FILE", conflicts_with = "shard")]
    model: Option<PathBuf>,

    /// What stands before the ports' names in the run: with Pump, the port start is the event Pump.start
    #[arg(long, value_name = "NAME", requires = "model")]
    model_prefix: Option<String>,

    /// The whole name of one port's event
    #[arg(long, value_name = "PORT=EVENT", requires = "model", value_parser = port_event)]
    model_port: Vec<(String, String)>,

    /// By how much each delay may be off
    #[arg(long, value_name = "T", requires = "model")]
    model_tolerance: Option<SimulationTime>,

    /// The model is in its initial state at time 0, and not in any state at the first step
    #[arg(long, requires = "model")]
    model_from_start: bool,

    #[command(flatten)]
    choice: ModelChoice,
}

fn port_event(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(port, event)| (port.trim().into(), event.trim().into())).ok_or("write it as PORT=EVENT")
}

impl ModelArgs {
    /// `None` without `--model`. If it is `live`, it tells on standard error what it learns, as it does.
    pub(crate) fn load(
        &self,
        sources: &mut Sources,
        unit: TimeUnit,
        names: &Names,
        live: bool,
    ) -> Result<Option<Conformance>, Failure> {
        let Some(path) = &self.model else { return Ok(None) };
        let mut options = FollowOptions::default();
        (options.prefix, options.events) = (self.model_prefix.clone(), self.model_port.clone());
        options.from_start = self.model_from_start;
        options.tolerance = self.model_tolerance.map(|time| unit.convert(time)).transpose()?.unwrap_or_default();
        if options.tolerance < Time::ZERO {
            return Err(String::from("--model-tolerance cannot be negative").into());
        }
        let follower = Follower::new(sources.model(path, &self.choice, unit)?, &options, names);
        Ok(Some(Conformance { follower: follower.map_err(|fault| Failure::Diagnostics(vec![fault]))?, live, told: 0 }))
    }
}

pub(crate) struct Conformance {
    follower: Follower,
    live: bool,
    /// How many departures have been told of.
    told: usize,
}

impl Conformance {
    pub(crate) fn step(&mut self, step: &Step) {
        let insights = self.follower.step(step);
        if self.live && !insights.is_empty() {
            tell(&self.follower, &mut self.told);
            for insight in insights {
                if let Insight::Known { at, state } = insight {
                    let name = self.follower.model().name();
                    tracing::info!(
                        "{name} is known to be in the state {state}, at step {} (time {})",
                        at.step,
                        at.stamp
                    );
                }
            }
        }
    }

    /// Adds the verdict so far, after those of the assertions, and a note on the model's state.
    /// No step will come before `promised`. When that was heard makes no difference later.
    pub(crate) fn add_to(&mut self, outcome: &mut Outcome, promised: Option<Time>) {
        let mut follower = self.follower.clone();
        promised.into_iter().for_each(|time| drop(follower.promise(time)));
        if self.live {
            tell(&follower, &mut self.told);
        }
        let (name, departures) = (follower.model().name(), follower.departures());
        let violation = |departure: &Departure| {
            let mut own = Violation::new(departure.at, format!("conforms to {name}"));
            if let Some((output, deadline)) = &departure.missed {
                (own.failed, own.deadline) = (output.clone(), Some(*deadline));
            }
            own.saw = vec![("cause".into(), Sight::Events(vec![departure.cause.clone()]))];
            own
        };
        let mut judgement = Judgement::new(format!("model {name}"), format!("conforms to {name}"), follower.verdict());
        judgement.description = Some(format!("Some state of {name} explains every input and output"));
        judgement.decided_at = departures.first().map(|first| first.at);
        (judgement.violation_count, judgement.violations) =
            (departures.len() as u64, departures.iter().map(violation).collect());
        outcome.assertions.push(judgement);
        outcome.warnings.extend(follower.warnings());

        let known = follower.first_known().map_or(format!("The state of {name} never became known."), |(at, state)| {
            format!("The state of {name} became known at step {} (time {}): {state}.", at.step, at.stamp)
        });
        let possible: Vec<_> = follower.possible().take(MOST_NAMED).collect();
        let last = match follower.possible().len() {
            0 => String::new(),
            1 => format!(" At the end it is {}.", possible[0]),
            count if count <= MOST_NAMED => format!(" At the end it is one of {}.", possible.join(", ")),
            count => format!(" At the end it is one of {count}."),
        };
        outcome.notes.push(known + &last);
    }
}

fn tell(follower: &Follower, told: &mut usize) {
    for Departure { at, cause, .. } in follower.departures().iter().skip(*told) {
        tracing::warn!(
            "{} does not explain step {} (time {}): saw {cause}",
            follower.model().name(),
            at.step,
            at.stamp
        );
        *told += 1;
    }
}
