use std::path::{Path, PathBuf};

use fedmon_observer::live::Options;
use fedmon_report::Links;

use crate::command::arguments::speed;
use crate::command::demo::{Example, Processes};
use crate::command::inputs::{ModelChoice, load_and_lint, load_map};
use crate::command::outputs::Outputs;
use crate::command::running::{Attachments, show_fault};
use crate::command::status::Status;
use crate::command::token::OverrideArgs;
use crate::command::verdicts::{VerdictArgs, announce};
use crate::command::web::{self, WebArgs};
use crate::command::{console, exercise, interrupt};
use crate::{DisSource, Error, GrpcSource, Interrupt, Loader, Pipeline, RealTime, RunOptions, Simulation, Time};

const CONVEYOR: &str = "control.devs";
/// Quick enough for a first look, and slow enough to watch on the live page.
const SPEED: f64 = 3.0;

/// Watch an example federation live, with no set-up
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fedmon demo\n  fedmon demo --faulty --html report.html\n  fedmon demo conveyor --web 8080\n  fedmon demo dis --html report.html\n  fedmon demo --export my-federation"
)]
pub(crate) struct Demo {
    #[arg(value_enum, default_value = "tmd")]
    example: Example,

    /// Run the version with a planted fault, which the assertions catch
    #[arg(long)]
    faulty: bool,

    /// Fixes every random delay and choice
    #[arg(long, value_name = "N", default_value_t = 0)]
    seed: u64,

    /// Write the example's files to this folder, and run nothing
    #[arg(long, value_name = "DIR", conflicts_with_all = ["faulty", "web", "json", "html", "junit"])]
    export: Option<PathBuf>,

    #[command(flatten)]
    web: WebArgs,

    /// How many times faster than the clock the conveyor runs; 3 by default
    #[arg(long, value_name = "SPEED", help_heading = "Conveyor", value_parser = speed)]
    realtime: Option<f64>,

    #[command(flatten, next_help_heading = "Conveyor")]
    overrides: OverrideArgs,

    #[command(flatten)]
    verdicts: VerdictArgs,
}

impl Demo {
    pub(super) fn run(self) -> Result<Status, Error> {
        if let Some(folder) = &self.export {
            self.example.export(folder)?;
            let names: Vec<_> = self.example.files().iter().map(|(name, _)| *name).collect();
            let command = match self.example {
                Example::Tmd => format!("run {} --spec {}", self.model_file(), self.spec_file()),
                Example::Conveyor => format!("run {CONVEYOR} --map {} --spec {}", self.model_file(), self.spec_file()),
                Example::Dis => format!("observe {} --dis 3000", self.spec_file()),
            };
            console::remark(&format!("Wrote {}. In that folder, try:\n  fedmon {command}\n", names.join(", ")));
            return Ok(Status::Success);
        }

        // So that the folder is removed whenever Ctrl-C comes.
        let interrupt = interrupt::catch()?;
        let folder = tempfile::Builder::new()
            .prefix("fedmon-demo-")
            .tempdir()
            .map_err(|cause| format!("cannot make a temporary folder: {cause}"))?;
        self.example.export(folder.path())?;
        match self.example {
            Example::Conveyor => self.conveyor(folder.path(), self.model_file(), self.spec_file()),
            _ if self.realtime.is_some() || self.overrides.token()?.is_some() => {
                Err("only `demo conveyor` runs in real time and takes overrides".into())
            }
            Example::Tmd => self.federation(folder.path(), self.model_file(), self.spec_file(), &interrupt),
            Example::Dis => self.exercise(folder.path(), &interrupt),
        }
    }

    fn model_file(&self) -> &'static str {
        self.example.files()[usize::from(self.faulty)].0
    }

    fn spec_file(&self) -> &'static str {
        self.example.files()[if matches!(self.example, Example::Dis) { 0 } else { 2 }].0
    }

    fn exercise(&self, folder: &Path, interrupt: &Interrupt) -> Result<Status, Error> {
        let mut loader = Loader::new();
        let spec = load_and_lint(&mut loader, &folder.join(self.spec_file()))?;
        let reports = self.verdicts.prepare(Outputs::new(loader.paths()), &loader)?.relative_to(folder);
        let listener = DisSource::bind(&[([127, 0, 0, 1], 0).into()], &Default::default(), spec.names(), None)?;
        let (address, page, stop) = (listener.addresses()[0], self.web.bind()?, Interrupt::default());
        tracing::info!("fedmon observe {} --dis {address}", self.spec_file());
        tracing::info!("two aircraft fly past two tanks for four seconds, and the wingman's simulator has a fault");
        web::announce(page.as_ref());
        let pipeline = Pipeline::new(&spec, [listener]).warnings(loader.warnings());
        let pipeline = Attachments::default().attach(pipeline, &self.verdicts, page.as_ref())?.interrupt(&stop);
        let report = std::thread::scope(|scope| {
            scope.spawn(|| {
                exercise::play(address, interrupt).unwrap_or_else(|cause| tracing::error!("cannot send PDUs: {cause}"));
                stop.request();
            });
            pipeline.on_notices(announce).run()
        })?;
        console::remark("\n");
        let status = reports.write(report, Some(&spec))?;
        console::remark(why_not_zero(status));
        console::remark(
            "Next: `--html report.html` shows the fault from above, and `--export DIR` gives you the assertions.\n",
        );
        web::linger(page.as_ref());
        Ok(status)
    }

    fn conveyor(&self, folder: &Path, map_file: &str, spec_file: &str) -> Result<Status, Error> {
        let mut loader = Loader::new();
        let model = ModelChoice::default().load(&mut loader, &folder.join(CONVEYOR))?;
        let (model, devices) = load_map(&mut loader, &folder.join(map_file), model)?;
        let spec = load_and_lint(&mut loader, &folder.join(spec_file))?;
        let reports = self.verdicts.prepare(Outputs::new(loader.paths()), &loader)?.relative_to(folder);
        let speed = self.realtime.unwrap_or(SPEED);
        let token = self.overrides.token()?;
        tracing::info!("fedmon run {CONVEYOR} --map {map_file} --spec {spec_file} --realtime {speed}");
        tracing::info!("four boxes are on their way over two belts");

        let page = self.web.bind()?;
        let mut real_time = RealTime::new(speed, Time::ONE, devices);
        if let (Some(page), Some(token)) = (&page, token) {
            real_time.take_overrides(page, token);
        }
        let mut options = RunOptions::default();
        options.seed = self.seed;
        let simulation = Simulation::new(&model, &options, &spec)?.real_time(real_time).on_fault(show_fault);
        let pipeline = Pipeline::simulate(&spec, simulation).warnings(loader.warnings());
        let pipeline = Attachments::default().attach(pipeline, &self.verdicts, page.as_ref())?;
        web::announce(page.as_ref());
        let status = reports.write(pipeline.on_notices(announce).run()?, Some(&spec))?;
        web::linger(page.as_ref());
        console::remark(match status {
            Status::Success => {
                "\nNext: `fedmon demo conveyor --faulty --web 8080` shows a jam live, and `--export DIR` gives you the files.\n"
            }
            other => why_not_zero(other),
        });
        Ok(status)
    }

    fn federation(
        &self,
        folder: &Path,
        model_file: &str,
        spec_file: &str,
        interrupt: &Interrupt,
    ) -> Result<Status, Error> {
        let mut loader = Loader::new();
        let model = ModelChoice::default().load(&mut loader, &folder.join(model_file))?;
        let spec = load_and_lint(&mut loader, &folder.join(spec_file))?;
        let reports = self.verdicts.prepare(Outputs::new(loader.paths()), &loader)?.relative_to(folder);

        let mut options = Options::default();
        options.expect = model.federates().map(String::from).collect();
        let server = GrpcSource::bind("127.0.0.1:0", options, spec.names());
        let server = server.map_err(|cause| format!("cannot listen on loopback: {cause}"))?;
        let (address, seed) = (server.address().to_string(), self.seed.to_string());
        console::remark(&format!("listening on {address}\n"));
        let page = self.web.bind()?;
        web::announce(page.as_ref());
        let mut processes = Processes::default();
        for name in model.federates() {
            let arguments = ["run", model_file, "--federate", name, "--to", &address, "--seed", &seed];
            let id = processes.start(folder, &arguments)?;
            tracing::info!("process {id}: fedmon {}", arguments.join(" "));
        }

        let mut options = self.verdicts.monitor_options();
        options.names_checked = true;
        // The others would wait for it in vain.
        let stop = Interrupt::default();
        let stop_on_failure = |_| {
            if processes.has_one_failed() || interrupt.is_requested() {
                stop.request();
            }
        };
        let mut pipeline = Pipeline::new(&spec, [server])
            .warnings(loader.warnings())
            .options(options)
            .interrupt(&stop)
            .links(Links::of_model(&model));
        if let Some(page) = &page {
            pipeline = pipeline.page(page);
        }
        let report = pipeline.on_notices(announce).on_progress(stop_on_failure).run()?;
        drop(processes);
        console::remark("\n");
        let status = reports.write(report, Some(&spec))?;
        console::remark(match status {
            Status::Success => {
                "\nNext: `fedmon demo --faulty --html report.html` catches a planted fault, and `fedmon demo --export DIR` gives you the files.\n"
            }
            other => why_not_zero(other),
        });
        web::linger(page.as_ref());
        Ok(status)
    }
}

fn why_not_zero(status: Status) -> &'static str {
    match status {
        Status::Violated => "\nThe exit status is 1, since an assertion is violated.\n",
        _ => "\nThe exit status is not 0, since an obligation is open or the run was cut short.\n",
    }
}
