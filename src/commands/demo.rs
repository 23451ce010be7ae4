use std::path::{Path, PathBuf};
use std::sync::Arc;

use fedmon_acceptor::Monitor;
use fedmon_devs::RunOptions;
use fedmon_observer::live::Options;
use fedmon_report::Links;

use crate::arguments::TimeUnit;
use crate::control::{self, OverrideArgs};
use crate::demo::{Example, Processes};
use crate::files::Outputs;
use crate::serve::{Extras, Server};
use crate::simulate::{Plan, RealTime};
use crate::sources::{ModelChoice, Sources};
use crate::status::{Failure, Status};
use crate::verdicts::VerdictArgs;
use crate::web::{self, WebArgs};
use crate::{console, interrupt};

const CONVEYOR: &str = "control.devs";
/// Quick enough for a first look, and slow enough to watch on the live page.
const SPEED: f64 = 3.0;

/// Watch an example federation live, with no set-up
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fedmon demo\n  fedmon demo --faulty --html report.html\n  fedmon demo conveyor --web 8080\n  fedmon demo --export my-federation"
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
    #[arg(long, value_name = "SPEED", help_heading = "Conveyor", value_parser = control::speed)]
    realtime: Option<f64>,

    #[command(flatten, next_help_heading = "Conveyor")]
    overrides: OverrideArgs,

    #[command(flatten)]
    verdicts: VerdictArgs,
}

impl Demo {
    pub(super) fn run(self) -> Result<Status, Failure> {
        let files = self.example.files();
        let (model_file, spec_file) = (files[usize::from(self.faulty)].0, files[2].0);
        if let Some(folder) = &self.export {
            self.example.export(folder)?;
            let names: Vec<_> = files.iter().map(|(name, _)| *name).collect();
            let model = match self.example {
                Example::Tmd => model_file.into(),
                Example::Conveyor => format!("{CONVEYOR} --map {model_file}"),
            };
            console::remark(&format!(
                "Wrote {}. In that folder, try:\n  fedmon run {model} --spec {spec_file}\n",
                names.join(", ")
            ));
            return Ok(Status::Success);
        }

        interrupt::catch()?;
        let folder = tempfile::Builder::new()
            .prefix("fedmon-demo-")
            .tempdir()
            .map_err(|cause| format!("cannot make a temporary folder: {cause}"))?;
        self.example.export(folder.path())?;
        match self.example {
            Example::Conveyor => self.conveyor(folder.path(), model_file, spec_file),
            Example::Tmd if self.realtime.is_some() || self.overrides.token()?.is_some() => {
                Err(String::from("only `demo conveyor` runs in real time and takes overrides").into())
            }
            Example::Tmd => self.federation(folder.path(), model_file, spec_file),
        }
    }

    fn conveyor(&self, folder: &Path, map_file: &str, spec_file: &str) -> Result<Status, Failure> {
        let (mut sources, unit, mut options) = (Sources::default(), TimeUnit::SECOND, RunOptions::default());
        let model = sources.model(&folder.join(CONVEYOR), &ModelChoice::default(), unit)?;
        let (model, devices) = control::bind(model, &folder.join(map_file), unit, &mut sources.files)?;
        let spec = sources.spec(&folder.join(spec_file), unit)?;
        let reports = self.verdicts.prepare(Outputs::new(&sources.files))?.relative_to(folder);
        let speed = self.realtime.unwrap_or(SPEED);
        let real_time = Some(RealTime { speed, unit, devices, token: self.overrides.token()? });
        options.seed = self.seed;
        tracing::info!("fedmon run {CONVEYOR} --map {map_file} --spec {spec_file} --realtime {speed}");
        tracing::info!("four boxes are on their way over two belts");

        let plan = Plan {
            model: &model,
            options: &options,
            spec: Some(&spec),
            script: None,
            real_time,
            trace: None,
            print_steps: false,
        };
        let status = plan.carry_out(&self.web, &self.verdicts, reports)?;
        console::remark(match status {
            Status::Success => {
                "\nNext: `fedmon demo conveyor --faulty --web 8080` shows a jam live, and `--export DIR` gives you the files.\n"
            }
            other => why_not_zero(other),
        });
        Ok(status)
    }

    fn federation(&self, folder: &Path, model_file: &str, spec_file: &str) -> Result<Status, Failure> {
        let mut sources = Sources::default();
        let model = sources.model(&folder.join(model_file), &ModelChoice::default(), TimeUnit::SECOND)?;
        let spec = sources.spec(&folder.join(spec_file), TimeUnit::SECOND)?;
        let reports = self.verdicts.prepare(Outputs::new(&sources.files))?.relative_to(folder);

        let mut options = Options::default();
        options.expect = model.federates().map(String::from).collect();
        let server = Server::bind("127.0.0.1:0", options)?;
        console::remark(&format!("listening on {}\n", server.address));
        let page = self.web.start()?.map(Arc::new);
        let (mut processes, address, seed) = (Processes::default(), server.address.to_string(), self.seed.to_string());
        for name in model.federates() {
            let arguments = ["run", model_file, "--federate", name, "--to", &address, "--seed", &seed];
            let id = processes.start(folder, &arguments)?;
            tracing::info!("process {id}: fedmon {}", arguments.join(" "));
        }

        let mut options = self.verdicts.monitor_options();
        (options.notices, options.names_checked, options.scenes) = (true, true, options.scenes || page.is_some());
        let extras = Extras {
            page: page.clone(),
            trace: None,
            links: Some(Links::of_model(&model)),
            scenes: options.scenes,
            model: None,
        };
        let report = server.run(Monitor::with_options(&spec, &options), extras, processes.failure());
        drop(processes);
        console::remark("\n");
        let status = reports.write(report, Some(&spec))?;
        console::remark(match status {
            Status::Success => {
                "\nNext: `fedmon demo --faulty --html report.html` catches a planted fault, and `fedmon demo --export DIR` gives you the files.\n"
            }
            other => why_not_zero(other),
        });
        web::linger(page.as_deref());
        Ok(status)
    }
}

fn why_not_zero(status: Status) -> &'static str {
    match status {
        Status::Violated => "\nThe exit status is 1, since an assertion is violated.\n",
        _ => "\nThe exit status is not 0, since an obligation is open or the run was cut short.\n",
    }
}
