use std::path::PathBuf;
use std::sync::Arc;

use fedmon_acceptor::Monitor;
use fedmon_observer::live::Options;
use fedmon_report::Links;

use crate::arguments::TimeUnit;
use crate::demo::{Example, Processes};
use crate::files::Outputs;
use crate::serve::{Extras, Server};
use crate::sources::{ModelChoice, Sources};
use crate::status::{Failure, Status};
use crate::verdicts::VerdictArgs;
use crate::web::{self, WebArgs};
use crate::{console, interrupt};

/// Watch an example federation live, with no set-up
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fedmon demo\n  fedmon demo --faulty --html report.html\n  fedmon demo --export my-federation"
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
            console::remark(&format!(
                "Wrote {}. In that folder, try:\n  fedmon run {model_file} --spec {spec_file}\n",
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
        let mut sources = Sources::default();
        let model = sources.model(&folder.path().join(model_file), &ModelChoice::default(), TimeUnit::SECOND)?;
        let spec = sources.spec(&folder.path().join(spec_file), TimeUnit::SECOND)?;
        let reports = self.verdicts.prepare(Outputs::new(&sources.files))?.relative_to(folder.path());

        let mut options = Options::default();
        options.expect = model.federates().map(String::from).collect();
        let server = Server::bind("127.0.0.1:0", options)?;
        console::remark(&format!("listening on {}\n", server.address));
        let page = self.web.start()?.map(Arc::new);
        let (mut processes, address, seed) = (Processes::default(), server.address.to_string(), self.seed.to_string());
        for name in model.federates() {
            let arguments = ["run", model_file, "--federate", name, "--to", &address, "--seed", &seed];
            let id = processes.start(folder.path(), &arguments)?;
            tracing::info!("process {id}: fedmon {}", arguments.join(" "));
        }

        let mut options = self.verdicts.monitor_options();
        (options.notices, options.names_checked, options.scenes) = (true, true, options.scenes || page.is_some());
        let extras =
            Extras { page: page.clone(), trace: None, links: Some(Links::of_model(&model)), scenes: options.scenes };
        let report = server.run(Monitor::with_options(&spec, &options), extras, processes.failure());
        drop(processes);
        console::remark("\n");
        let status = reports.write(report, Some(&spec))?;
        console::remark(match status {
            Status::Success => {
                "\nNext: `fedmon demo --faulty --html report.html` catches a planted fault, and `fedmon demo --export DIR` gives you the files.\n"
            }
            Status::Violated => "\nThe exit status is 1, since an assertion is violated.\n",
            _ => "\nThe exit status is not 0, since an obligation is open or the run was cut short.\n",
        });
        web::linger(page.as_deref());
        Ok(status)
    }
}
