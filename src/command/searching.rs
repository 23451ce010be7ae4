//! The options of a search through a model's states.

use std::time::Duration;

use fedmon_devs::{Exploration, ExploreOptions};
use fedmon_report::Links;

use crate::command::arguments::{bytes, duration};
use crate::{Loader, Model, Report, Spec};

#[derive(clap::Args)]
pub(crate) struct SearchArgs {
    /// Classic DEVS: any one component fires in a step
    #[arg(long)]
    classic: bool,

    /// Count also the paths on which a component could fire for ever and never does
    #[arg(long)]
    no_fairness: bool,

    /// Exit with 1 if there is a state in which nothing can fire
    #[arg(long)]
    deny_passive: bool,

    /// Find the same verdicts from fewer states, by slicing, partial order and symmetry
    #[arg(long, conflicts_with = "deny_passive")]
    reduce: bool,

    /// How many threads to use; all cores by default
    #[arg(long, value_name = "N", help_heading = "Limits", value_parser = clap::value_parser!(u16).range(1..))]
    threads: Option<u16>,

    /// Stop at this many states
    #[arg(long, value_name = "N", help_heading = "Limits", value_parser = clap::value_parser!(u64).range(1..))]
    max_states: Option<u64>,

    /// Stop at this much memory, such as 500M or 2G; by default, at three quarters of what is free
    #[arg(long, value_name = "SIZE", help_heading = "Limits", value_parser = bytes)]
    max_memory: Option<u64>,

    /// Stop after this long
    #[arg(long, value_name = "DURATION", help_heading = "Limits", value_parser = duration)]
    timeout: Option<Duration>,
}

impl SearchArgs {
    pub(crate) fn options(&self) -> ExploreOptions {
        let mut options = ExploreOptions::default();
        (options.classic, options.fairness, options.reduce) = (self.classic, !self.no_fairness, self.reduce);
        options.threads = self.threads.map_or(options.threads, usize::from);
        (options.max_states, options.timeout) = (self.max_states, self.timeout);
        options.max_memory = self.max_memory;
        crate::fit_in_memory(&mut options);
        options
    }

    /// With `drawn`, which is the model, its paths get scenes.
    pub(crate) fn report(
        &self,
        found: &Exploration,
        spec: Option<&Spec>,
        drawn: Option<&Model>,
        loader: &Loader,
    ) -> Report {
        let mut report = Report::of_exploration(found, spec, drawn.map(Links::of_model).as_ref());
        report.add_diagnostics(loader.warnings());
        if self.deny_passive {
            report.deny_passive();
        }
        report
    }
}
