use std::path::PathBuf;
use std::time::Duration;

use fedmon_devs::{Execution, FederateError, Model, RunOptions, federate, federate_on_rti};

use crate::arguments::{DEFAULT_ADDRESS, SimulationTime, TimeUnit, duration};
use crate::control::{self, OverrideArgs, Script};
use crate::files::{Outputs, ReportFile};
use crate::simulate::{Plan, RealTime, show_fault};
use crate::sources::{ModelChoice, Sources};
use crate::status::{Failure, Status};
use crate::verdicts::VerdictArgs;
use crate::web::WebArgs;

/// Run a DEVS model in simulated or real time, alone or as a federate
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fedmon run tmd.devs --spec tmd.tl --seed 7 --trace run.jsonl
  fedmon run control.devs --map mqtt.toml --realtime --spec conveyor.tl --web 8080
  fedmon run tmd.devs --federate Generator --to 127.0.0.1:7411")]
pub(crate) struct Run {
    /// The model, a .devs file
    model: PathBuf,

    /// Judge the run against these assertions
    #[arg(long, value_name = "FILE")]
    spec: Option<PathBuf>,

    /// Take no step after this time; without it, run until nothing can happen or until Ctrl-C
    #[arg(long, value_name = "T")]
    until: Option<SimulationTime>,

    /// Fixes every random delay and every choice among rules
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// Classic DEVS: one imminent component fires in a step, the first declared
    #[arg(long)]
    classic: bool,

    /// Record the steps as JSON Lines
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,

    /// Play this trace's events into the top model's inputs
    #[arg(long, value_name = "FILE")]
    inputs: Option<PathBuf>,

    /// Print each step
    #[arg(long, conflicts_with = "json")]
    steps: bool,

    /// Record each component's sigma, time_last and time_next too
    #[arg(long, visible_alias = "sigma")]
    timing: bool,

    /// A component that fires more often than this at one time is in an endless loop
    #[arg(long, value_name = "N", default_value_t = RunOptions::default().max_instant_firings)]
    max_instant_firings: u64,

    #[command(flatten)]
    choice: ModelChoice,

    #[command(flatten)]
    unit: TimeUnit,

    #[command(flatten)]
    web: WebArgs,

    /// Keep pace with the clock, or with this many times the clock
    #[arg(long, value_name = "SPEED", help_heading = "Control", num_args = 0..=1, default_missing_value = "1", value_parser = control::speed)]
    realtime: Option<f64>,

    /// A network map, which binds the top model's ports to simulated or outside devices
    #[arg(long, value_name = "FILE", help_heading = "Control")]
    map: Option<PathBuf>,

    #[command(flatten, next_help_heading = "Control")]
    overrides: OverrideArgs,

    /// Run just this component of the top model; the observer judges, records and reports
    #[arg(long, value_name = "NAME", help_heading = "Federate", conflicts_with_all = ["spec", "trace", "steps", "web", "json", "html", "junit", "inputs", "realtime", "map", "tls_cert", "token_file", "insecure"])]
    federate: Option<String>,

    /// The observer's address
    #[arg(long, value_name = "ADDR", help_heading = "Federate", default_value = DEFAULT_ADDRESS, requires = "federate")]
    to: String,

    /// Be a federate on the RTI at this address, in place of an observer's
    #[arg(long, value_name = "ADDR", help_heading = "Federate", requires = "federate", conflicts_with = "to")]
    hla: Option<String>,

    /// The federation execution on the RTI; the top model's name by default
    #[arg(long, value_name = "NAME", help_heading = "Federate", requires = "hla")]
    federation: Option<String>,

    /// Write the model's HLA object model, for `observe --fom`, and run nothing
    #[arg(long, value_name = "FILE", help_heading = "Federate", conflicts_with = "federate")]
    write_fom: Option<PathBuf>,

    /// How long to keep trying while no observer answers
    #[arg(long, value_name = "DURATION", help_heading = "Federate", default_value = "5s", value_parser = duration, requires = "federate")]
    wait: Duration,

    #[command(flatten)]
    verdicts: VerdictArgs,
}

impl Run {
    pub(super) fn run(self) -> Result<Status, Failure> {
        let mut sources = Sources::default();
        let model = sources.model(&self.model, &self.choice, self.unit)?;
        let mut options = RunOptions::default();
        (options.seed, options.classic, options.timing) = (self.seed, self.classic, self.timing);
        options.until = self.until.map(|until| self.unit.convert(until)).transpose()?;
        options.max_instant_firings = self.max_instant_firings;
        if let Some(file) = Outputs::new(&sources.files).add(self.write_fom.as_ref())? {
            file.write(&model.object_model())?;
            return Ok(Status::Success);
        }
        if let Some(name) = &self.federate {
            return self.join(&model, name, &options);
        }

        let (model, devices) = match &self.map {
            Some(map) => control::bind(model, map, self.unit, &mut sources.files)?,
            None => (model, Vec::new()),
        };
        let spec = self.spec.as_ref().map(|path| sources.spec(path, self.unit)).transpose()?;
        if let Some(spec) = &spec {
            spec.check_against(&model.vocabulary_with_overrides())?;
            options.timing |= model.timing_is_read_by(spec);
        }
        let script = self.inputs.as_ref().map(|path| Script::read(path, &model, self.unit, options.until.is_none()));
        let script = script.transpose().map_err(Failure::of)?;
        sources.files.extend(self.inputs.clone());
        let real_time = match (self.realtime, self.overrides.token()?) {
            (Some(speed), token) => Some(RealTime { speed, unit: self.unit, devices, token }),
            (None, Some(_)) => return Err(String::from("--overrides needs --realtime").into()),
            (None, None) if devices.is_empty() => None,
            (None, None) => {
                return Err(format!("the device `{}` is outside, so the run needs --realtime", devices[0].name).into());
            }
        };

        sources.files.extend(self.web.security.files());
        let mut outputs = Outputs::new(&sources.files);
        let trace = outputs.add_trace(self.trace.as_ref())?.map(ReportFile::open).transpose()?;
        let reports = self.verdicts.prepare(outputs)?;
        let plan = Plan {
            model: &model,
            options: &options,
            spec: spec.as_ref(),
            script,
            real_time,
            trace,
            print_steps: self.steps,
        };
        plan.carry_out(&self.web, &self.verdicts, reports)
    }

    fn join(&self, model: &Model, name: &str, options: &RunOptions) -> Result<Status, Failure> {
        let ran = if let Some(address) = &self.hla {
            // An RTI takes an object model only as a file.
            let fom = tempfile::Builder::new()
                .suffix(".xml")
                .tempfile()
                .and_then(|file| std::fs::write(&file, model.object_model()).map(|()| file));
            let fom = fom.map_err(|cause| format!("cannot write a temporary file: {cause}"))?;
            let federation = self.federation.as_deref().unwrap_or(model.name());
            federate_on_rti(model, name, options, Execution::new(address, federation, &fom.path().to_string_lossy()))
        } else {
            federate(model, name, options, &self.to, self.wait)
        };
        match ran {
            Ok(done) => tracing::info!("{name} took part in {} steps, up to time {}", done.steps, done.time),
            Err(FederateError::Fault(fault)) => {
                show_fault(&fault);
                return Ok(Status::BadInput);
            }
            Err(error) => return Err(Failure::of(error)),
        }
        Ok(Status::Success)
    }
}
