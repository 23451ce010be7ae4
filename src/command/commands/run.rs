use std::path::{Path, PathBuf};
use std::time::Duration;

use fedmon_devs::{Device, Execution, FederateError, Model, RunOptions, Transport, federate, federate_on_rti};

use crate::command::arguments::{DEFAULT_ADDRESS, SimulationTime, TimeUnit, address, duration, speed};
use crate::command::following::FollowArgs;
use crate::command::inputs::{ModelChoice, load_and_lint, load_map};
use crate::command::outputs::Outputs;
use crate::command::replications::ReplicationArgs;
use crate::command::running::{RecordArgs, show_fault};
use crate::command::status::Status;
use crate::command::token::OverrideArgs;
use crate::command::verdicts::{VerdictArgs, announce};
use crate::command::web::{self, WebArgs};
use crate::command::{console, progress};
use crate::{Error, Loader, Names, Pipeline, RealTime, Simulation, Spec, Step};

/// Run a DEVS model in simulated or real time, alone or as a federate
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fedmon run tmd.devs --spec tmd.tl --seed 7 --trace run.jsonl
  fedmon run tmd.devs --spec timed.tl --runs 10000 --sweep CAPACITY=1,2,3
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

    #[command(flatten)]
    record: RecordArgs,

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
    #[arg(long, value_name = "SPEED", help_heading = "Control", num_args = 0..=1, default_missing_value = "1", value_parser = speed)]
    realtime: Option<f64>,

    /// A network map, which binds the top model's ports to simulated or outside devices
    #[arg(long, value_name = "FILE", help_heading = "Control")]
    map: Option<PathBuf>,

    #[command(flatten, next_help_heading = "Control")]
    overrides: OverrideArgs,

    /// Run just this component of the top model; the observer judges, records and reports
    #[arg(long, value_name = "NAME", help_heading = "Federate", conflicts_with_all = ["spec", "trace", "journal", "followed", "steps", "web", "json", "html", "junit", "strict", "inputs", "realtime", "map", "tls_cert", "token_file", "insecure"])]
    federate: Option<String>,

    /// The observer's address
    #[arg(long, value_name = "ADDR", help_heading = "Federate", default_value = DEFAULT_ADDRESS, requires = "federate")]
    to: String,

    /// Be a federate on the RTI at this address, in place of an observer's
    #[arg(long, value_name = "ADDR", help_heading = "Federate", requires = "federate", conflicts_with = "to")]
    hla: Option<String>,

    /// The folder in which the RTI is installed, if it is not RTI_HOME
    #[arg(long, value_name = "DIR", help_heading = "Federate", requires = "hla")]
    rti_home: Option<PathBuf>,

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
    many: ReplicationArgs,

    #[command(flatten)]
    followed: FollowArgs,

    #[command(flatten)]
    verdicts: VerdictArgs,
}

impl Run {
    pub(super) fn run(self) -> Result<Status, Error> {
        let mut loader = self.unit.loader();
        let mut options = RunOptions::default();
        (options.seed, options.classic, options.timing) = (self.seed, self.classic, self.timing);
        options.until = self.until.map(|until| self.unit.convert(until)).transpose()?;
        options.max_instant_firings = self.max_instant_firings;
        if let Some(spec) = self.spec.as_ref().filter(|_| self.many.is_given()) {
            return self.run_many(loader, spec, options);
        }
        let model = self.choice.load(&mut loader, &self.model)?;
        if let Some(file) = Outputs::new(loader.paths()).add(self.write_fom.as_ref())? {
            file.write(&model.object_model())?;
            return Ok(Status::Success);
        }
        if let Some(name) = &self.federate {
            return self.join(&model, name, &options);
        }

        let (model, devices) = match &self.map {
            Some(map) => load_map(&mut loader, map, model)?,
            None => (model, Vec::new()),
        };
        let spec = match &self.spec {
            Some(path) => load_and_lint(&mut loader, path)?,
            // The page's chart has the names that are known from the start.
            None if self.web.is_given() => Spec::blank(model.names()),
            None => Spec::blank(Names::default()),
        };
        let mut simulation = Simulation::new(&model, &options, &spec)?.on_fault(show_fault);
        if let Some(trace) = &self.inputs {
            simulation = simulation.inputs(trace, self.unit.seconds())?;
        }
        let token = self.overrides.token()?;
        if token.is_some() && self.realtime.is_none() {
            return Err("--overrides needs --realtime".into());
        }
        self.check_devices(&devices)?;
        let conformance = self.followed.load(&mut loader, &ModelChoice::default(), self.unit, spec.names())?;
        let mut inputs = loader.paths().to_vec();
        inputs.extend(self.inputs.clone());
        inputs.extend(self.web.security.files());
        let mut outputs = Outputs::new(&inputs);
        let attachments = self.record.prepare(&mut outputs, conformance)?;
        let reports = self.verdicts.prepare(outputs, &loader)?;

        let page = self.web.bind()?;
        if let Some(speed) = self.realtime {
            let mut real_time = RealTime::new(speed, self.unit.seconds(), devices);
            if let (Some(page), Some(token)) = (&page, token) {
                real_time.take_overrides(page, token);
            }
            simulation = simulation.real_time(real_time);
        }
        let pipeline = Pipeline::simulate(&spec, simulation).warnings(loader.warnings());
        let mut pipeline = attachments.attach(pipeline, &self.verdicts, page.as_ref())?;
        if self.realtime.is_some() {
            pipeline = pipeline.on_notices(announce);
        }
        if self.steps {
            pipeline = pipeline.on_step(print_steps(spec.names()));
        }
        let end = if options.until.is_some() { "" } else { "; Ctrl-C ends the run" };
        let bar =
            progress::of_run(move |run| format!("time {}, {} steps{end}", run.time.unwrap_or_default(), run.steps));
        web::announce(page.as_ref());
        let status = pipeline.on_progress(bar).run_and(|report| reports.write(report, Some(&spec)))?;
        web::linger(page.as_ref());
        status
    }

    fn run_many(&self, mut loader: Loader, spec: &Path, options: RunOptions) -> Result<Status, Error> {
        let mut variants = Vec::new();
        for settings in self.many.settings()? {
            let mut set = self.choice.set.clone();
            set.retain(|(name, _)| settings.iter().all(|(swept, _)| swept != name));
            set.extend_from_slice(&settings);
            let mut model = ModelChoice { top: self.choice.top.clone(), set }.load(&mut loader, &self.model)?;
            if let Some(map) = &self.map {
                let devices;
                (model, devices) = load_map(&mut loader, map, model)?;
                self.check_devices(&devices)?;
            }
            variants.push((settings, model));
        }
        let spec = load_and_lint(&mut loader, spec)?;
        let reports = self.verdicts.prepare(Outputs::new(loader.paths()), &loader)?;
        let mut report = self.many.run(&variants, &spec, options, self.verdicts.monitor_options())?;
        report.add_diagnostics(loader.warnings());
        report.errors().iter().for_each(|error| tracing::error!("{error}"));
        reports.write(report, Some(&spec))
    }

    fn check_devices(&self, devices: &[Device]) -> Result<(), String> {
        for device in devices {
            if self.realtime.is_none() {
                return Err(format!("the device `{}` is outside, so the run needs --realtime", device.name));
            }
            if let Transport::Listen { address: listen, .. } = &device.transport {
                self.web.security.load()?.allow_plain(&address(listen)?)?;
            }
        }
        Ok(())
    }

    fn join(&self, model: &Model, name: &str, options: &RunOptions) -> Result<Status, Error> {
        let ran = if let Some(address) = &self.hla {
            // An RTI takes an object model only as a file.
            let fom = tempfile::Builder::new()
                .suffix(".xml")
                .tempfile()
                .and_then(|file| std::fs::write(&file, model.object_model()).map(|()| file));
            let fom = fom.map_err(|cause| format!("cannot write a temporary file: {cause}"))?;
            let federation = self.federation.as_deref().unwrap_or(model.name());
            let fom_file = fom.path().to_string_lossy();
            let execution = Execution::new(address, federation, &fom_file).rti_home(self.rti_home.as_deref());
            federate_on_rti(model, name, options, execution)
        } else {
            federate(model, name, options, &self.to, self.wait)
        };
        match ran {
            Ok(done) => tracing::info!("{name} took part in {} steps, up to time {}", done.steps, done.time),
            Err(FederateError::Fault(fault)) => {
                show_fault(&fault);
                return Ok(Status::BadInput);
            }
            Err(error) => return Err(error.to_string().into()),
        }
        Ok(Status::Success)
    }
}

fn print_steps(names: &Names) -> impl FnMut(&Step) -> std::io::Result<()> {
    let mut numbers = 0..;
    move |step| {
        console::write(&fedmon_report::steps(std::slice::from_ref(step), numbers.next().unwrap_or_default(), names))
    }
}
