//! The options for holding a run against a model.

use std::path::PathBuf;

use fedmon_devs::FollowOptions;

use crate::command::arguments::{SimulationTime, TimeUnit};
use crate::command::inputs::{ModelChoice, setting};
use crate::{Conformance, Error, Loader, Names, Time};

#[derive(clap::Args)]
#[command(next_help_heading = "Model")]
pub(crate) struct FollowArgs {
    /// Follow the states that this atomic model could be in; what none of them explains is a violation
    #[arg(id = "followed", long = "model", value_name = "FILE")]
    model: Option<PathBuf>,

    /// What stands before the ports' names in the run: with Pump, the port start is the event Pump.start
    #[arg(long, value_name = "NAME", requires = "followed")]
    model_prefix: Option<String>,

    /// The whole name of one port's event
    #[arg(long, value_name = "PORT=EVENT", requires = "followed", value_parser = port_event)]
    model_port: Vec<(String, String)>,

    /// By how much each delay may be off
    #[arg(long, value_name = "T", requires = "followed")]
    model_tolerance: Option<SimulationTime>,

    /// The model is in its initial state at time 0, and not in any state at the first step
    #[arg(long, requires = "followed")]
    model_from_start: bool,

    /// The model to follow, if it is not the last in its file
    #[arg(long, value_name = "NAME", requires = "followed")]
    model_top: Option<String>,

    /// Another value for one of its constants or parameters
    #[arg(long, value_name = "NAME=VALUE", requires = "followed", value_parser = setting)]
    model_set: Vec<(String, String)>,
}

fn port_event(text: &str) -> Result<(String, String), &'static str> {
    text.split_once('=').map(|(port, event)| (port.trim().into(), event.trim().into())).ok_or("write it as PORT=EVENT")
}

impl FollowArgs {
    /// `None` without `--model`. Where a command has no other model, `--top` and `--set` are this one's `choice`.
    pub(crate) fn load(
        &self,
        loader: &mut Loader,
        choice: &ModelChoice,
        unit: TimeUnit,
        names: &Names,
    ) -> Result<Option<Conformance>, Error> {
        let Some(path) = &self.model else { return Ok(None) };
        let mut options = FollowOptions::default();
        options.prefix.clone_from(&self.model_prefix);
        options.events.clone_from(&self.model_port);
        options.from_start = self.model_from_start;
        options.tolerance = self.model_tolerance.map(|time| unit.convert(time)).transpose()?.unwrap_or_default();
        if options.tolerance < Time::ZERO {
            return Err("--model-tolerance cannot be negative".into());
        }
        let top = self.model_top.clone().or(choice.top.clone());
        let choice = ModelChoice { top, set: [&choice.set[..], &self.model_set].concat() };
        Conformance::new(choice.load(loader, path)?, &options, names).map(Some)
    }
}
