use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use fedmon_acceptor::Monitor;
use fedmon_observer::live::{Journal, Options};

use crate::arguments::{DEFAULT_ADDRESS, address, duration};
use crate::attach::AttachArgs;
use crate::control::conformance::ModelArgs;
use crate::files::{Outputs, ReportFile};
use crate::serve::{Extras, Server};
use crate::sources::{FomArgs, ShardArgs, Sources, SpecArgs};
use crate::status::{Failure, Status};
use crate::verdicts::VerdictArgs;
use crate::web::WebArgs;
use crate::{console, interrupt};

/// Judge a live federation, over gRPC, HLA or HELICS
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fedmon observe assertions.tl --listen 127.0.0.1:7411 --expect Radar,Battery --web 8080
  fedmon observe assertions.tl --hla 127.0.0.1:14321 --federation Exercise --fom RPR_FOM.xml
  fedmon observe assertions.tl --helics 127.0.0.1:23404")]
pub(crate) struct Observe {
    #[command(flatten)]
    spec: SpecArgs,

    /// HOST:PORT, or a port on loopback; port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS, value_parser = address)]
    listen: String,

    /// Start judging when these federates have joined, and end when all have resigned; without it, run until Ctrl-C
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = federate_name)]
    expect: Vec<String>,

    /// How long to wait for a federate that disconnects without resigning
    #[arg(long, value_name = "DURATION", default_value = "30s", value_parser = duration)]
    lost_after: Duration,

    /// Record the merged steps as JSON Lines
    #[arg(long, value_name = "FILE")]
    trace: Option<PathBuf>,

    /// Keep all that the federates send in this file; if it holds an unfinished run, go on with that
    #[arg(long, value_name = "FILE", conflicts_with = "engine")]
    journal: Option<PathBuf>,

    #[command(flatten)]
    web: WebArgs,

    #[command(flatten)]
    fom: FomArgs,

    #[command(flatten)]
    shard: ShardArgs,

    #[command(flatten)]
    attach: AttachArgs,

    #[command(flatten)]
    model: ModelArgs,

    #[command(flatten)]
    verdicts: VerdictArgs,
}

fn federate_name(name: &str) -> Result<String, &'static str> {
    Some(name.trim().to_owned()).filter(|name| !name.is_empty()).ok_or("a federate's name cannot be empty")
}

impl Observe {
    pub(super) fn run(self) -> Result<Status, Failure> {
        let mut sources = Sources::default();
        let whole = self.spec.load(&mut sources)?;
        let (fom, spec) = (self.fom.load(&whole, &mut sources)?, self.shard.of(&whole));
        sources.files.extend(self.attach.replay_callbacks.clone());
        sources.files.extend(self.web.security.files());
        let security = self.web.security.load()?;
        let model = self.model.load(&mut sources, self.spec.unit, spec.names(), true)?;
        // An RTI or a broker gives only what the assertions name.
        if model.is_some() && self.attach.is_given() {
            return Err(String::from(
                "--model follows a federation over gRPC; on HLA or HELICS, record a --trace and check that",
            )
            .into());
        }
        let mut outputs = Outputs::new(&sources.files);
        outputs.add_journal(self.journal.as_ref())?;
        let trace = outputs.add_trace(self.trace.as_ref())?.map(ReportFile::open).transpose()?;
        let recording = outputs.add_trace(self.attach.record_callbacks.as_ref())?.map(ReportFile::open).transpose()?;
        let reports = self.verdicts.prepare(outputs)?;

        let mut options = Options::default();
        (options.expect, options.lost_after) = (self.expect.clone(), self.lost_after);
        options.access = security.access();
        let mut server = None;
        if !self.attach.is_given() {
            security.allow(&self.listen)?;
            let bound = server.insert(Server::bind(&self.listen, options.clone())?);
            let journal = self.journal.as_ref().map(|path| Journal::open(path, &spec, &options)).transpose();
            journal.map_err(Failure::of)?.into_iter().for_each(|journal| bound.keep_journal(journal));
        }
        // Whoever reads the lines below may send a signal at once.
        interrupt::catch()?;
        if let Some(Server { address, .. }) = &server {
            console::remark(&format!("listening on {address}\n"));
        }
        let page = self.web.start()?.map(Arc::new);

        let mut options = self.verdicts.monitor_options();
        (options.notices, options.scenes) = (true, options.scenes || page.is_some());
        let (monitor, extras) = (
            Monitor::with_options(&spec, &options),
            Extras {
                page,
                trace,
                links: None,
                scenes: options.scenes,
                model: model.map(|model| Arc::new(Mutex::new(model))),
            },
        );
        let report = match server {
            Some(server) => server.run(monitor, extras, interrupt::wait()),
            None => self.attach.run(&whole, fom.as_ref(), self.expect, monitor, extras, recording)?,
        };
        let status = reports.write(self.shard.mark(report, &whole), Some(&spec));
        self.journal.as_deref().map(Journal::close).transpose().map_err(Failure::of)?;
        status
    }
}
