//! The options for joining an HLA or a HELICS federation.

use std::fs::File;
use std::io::BufReader;
use std::path::PathBuf;
use std::time::Duration;

use fedmon_observer::fom::Fom;
use fedmon_observer::hla::ReplaySource;
use fedmon_observer::trace::decoded;
use fedmon_observer::{helics, hla};

use crate::command::arguments::duration;
use crate::command::invocation;
use crate::{AtomicFile, Error, HelicsSource, HlaSource, Source, Spec};

/// The one argument with which an observer starts the process that is its HELICS federate.
const AS_HELICS_FEDERATE: &str = "--as-helics-federate";

/// `None` if this process is not such a federate.
#[cfg(unix)]
pub(crate) fn serve_as_helics_federate() -> Option<Result<(), String>> {
    let serve = || crate::command::interrupt::catch().and_then(|_| helics::serve(&crate::command::interrupt::happened));
    (invocation::arguments()? == [AS_HELICS_FEDERATE]).then(serve)
}

#[derive(Clone, Copy, clap::ValueEnum)]
enum Order {
    /// By time stamps
    Logical,
    /// By the clock, as messages come
    Arrival,
}

#[derive(clap::Args)]
#[command(next_help_heading = "HLA and HELICS")]
#[command(group = clap::ArgGroup::new("engine").args(["hla", "replay_callbacks", "helics"]).conflicts_with("listen"))]
#[command(group = clap::ArgGroup::new("cosimulation").args(["helics", "helics_run"]).multiple(true))]
#[command(group = clap::ArgGroup::new("federate").args(["hla", "replay_callbacks", "helics", "helics_run"]).multiple(true))]
pub(crate) struct AttachArgs {
    /// Join a federation on the RTI at this address, or with these local settings
    #[arg(long, value_name = "ADDR", requires_all = ["federation", "fom"])]
    hla: Option<String>,

    /// The name of the federation execution
    #[arg(long, value_name = "NAME")]
    federation: Option<String>,

    /// The folder in which the RTI is installed, if it is not RTI_HOME
    #[arg(long, value_name = "DIR", requires = "hla")]
    rti_home: Option<PathBuf>,

    /// Subscribe only to what the assertions name; which steps there are then depends on all of them
    #[arg(long, requires = "hla")]
    only_named: bool,

    /// Do not destroy the federation execution if the observer is the last to leave it
    #[arg(long, requires = "hla")]
    keep_federation: bool,

    /// How steps get their times on an RTI
    #[arg(long, value_enum, default_value = "logical")]
    order: Order,

    /// Record what the RTI delivers
    #[arg(long, value_name = "FILE", requires = "hla")]
    pub(crate) record_callbacks: Option<PathBuf>,

    /// Judge such a recording, with no RTI
    #[arg(long, value_name = "FILE", requires = "fom")]
    pub(crate) replay_callbacks: Option<PathBuf>,

    /// Join the co-simulation of the broker at HOST:PORT
    #[arg(long, value_name = "BROKER", conflicts_with = "expect")]
    helics: Option<String>,

    /// Start the federation of this file for `helics run`, and see it from its first value
    #[arg(long, value_name = "FILE", conflicts_with_all = ["expect", "listen", "hla", "replay_callbacks"])]
    helics_run: Option<PathBuf>,

    /// The broker's number of federates includes the observer
    #[arg(long, requires = "cosimulation")]
    helics_counted: bool,

    /// Leave these publications and endpoints alone; a key may end in *
    #[arg(long, value_name = "KEY,KEY", value_delimiter = ',', requires = "cosimulation")]
    helics_skip: Vec<String>,

    /// More of HELICS's own options, such as '--coretype=tcp'
    #[arg(long, value_name = "OPTIONS", requires = "cosimulation", allow_hyphen_values = true)]
    helics_options: Option<String>,

    /// The HELICS C library, if it is not the system's or that of the Python package
    #[arg(long, value_name = "FILE", requires = "cosimulation")]
    helics_library: Option<PathBuf>,

    /// The observer's name as a federate
    #[arg(long = "as", value_name = "NAME", requires = "federate")]
    name: Option<String>,

    /// How long to keep trying while the federation is not there
    #[arg(long, value_name = "DURATION", default_value = "5s", value_parser = duration)]
    wait: Duration,
}

impl AttachArgs {
    pub(crate) fn is_given(&self) -> bool {
        self.hla.is_some() || self.replay_callbacks.is_some() || self.helics.is_some() || self.helics_run.is_some()
    }

    pub(crate) fn is_timed_by_the_clock(&self) -> bool {
        matches!(self.order, Order::Arrival) && (self.hla.is_some() || self.replay_callbacks.is_some())
    }

    /// It subscribes to `events`, and to all that `spec` names. A shard is given the whole spec,
    /// so that every shard sees the same steps.
    pub(crate) fn source<'a>(
        &self,
        spec: &'a Spec,
        fom: Option<&'a Fom>,
        expect: &[String],
        events: Vec<String>,
        recording: Option<&'a mut AtomicFile>,
    ) -> Result<Box<dyn Source + 'a>, Error> {
        if self.helics.is_some() || self.helics_run.is_some() {
            let mut options = helics::Options::new(self.helics.as_deref().unwrap_or_default());
            options.runner.clone_from(&self.helics_run);
            options.is_counted = self.helics_counted;
            options.skipped.clone_from(&self.helics_skip);
            options.federate_command =
                invocation::launcher().map_err(|cause| format!("cannot find fedmon's own file: {cause}"))?;
            options.federate_command.push(AS_HELICS_FEDERATE.into());
            options.name = self.name.clone().unwrap_or(options.name);
            options.arguments = self.helics_options.clone().unwrap_or_default();
            options.library.clone_from(&self.helics_library);
            options.patience = self.wait;
            options.events = events;
            return Ok(Box::new(HelicsSource::new(spec, &options)));
        }

        let fom = fom.ok_or("--hla needs --fom")?;
        let [address, federation] = [&self.hla, &self.federation].map(|given| given.as_deref().unwrap_or_default());
        let mut options = hla::Options::new(address, federation);
        options.name = self.name.clone().unwrap_or(options.name);
        options.order = match self.order {
            Order::Logical => hla::Order::Logical,
            Order::Arrival => hla::Order::Arrival,
        };
        options.expect = expect.into();
        options.rti_home.clone_from(&self.rti_home);
        (options.only_named, options.keep_federation) = (self.only_named, self.keep_federation);
        options.patience = self.wait;
        options.events = events;
        if let Some(path) = &self.replay_callbacks {
            let name = path.display().to_string();
            let file = File::open(path).and_then(|file| decoded(file, None));
            let file = BufReader::new(file.map_err(|cause| format!("cannot read {name}: {cause}"))?);
            return Ok(Box::new(ReplaySource::new(fom, spec, &options, &name, file)));
        }
        let mut source = HlaSource::new(fom, spec, &options);
        if let Some(recording) = recording {
            source.record_to(recording);
        }
        Ok(Box::new(source))
    }
}
