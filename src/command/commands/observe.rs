use std::time::Duration;

use fedmon_observer::live::Options;
use fedmon_observer::trace::Uses;

use crate::command::arguments::{DEFAULT_ADDRESS, address, duration};
use crate::command::attach::AttachArgs;
use crate::command::dis::{ExerciseArgs, ListenArgs};
use crate::command::following::FollowArgs;
use crate::command::inputs::{FomArgs, KeyArgs, ModelChoice, ShardArgs, SpecArgs, load_and_lint};
use crate::command::outputs::Outputs;
use crate::command::running::RecordArgs;
use crate::command::security::Security;
use crate::command::status::Status;
use crate::command::verdicts::{VerdictArgs, announce};
use crate::command::web::{self, WebArgs};
use crate::command::{console, interrupt};
use crate::{Error, GrpcSource, Names, OutputPath, Pipeline, Source, Time};

/// Judge a live federation, over gRPC, HLA, HELICS or DIS
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fedmon observe assertions.tl --listen 127.0.0.1:7411 --expect Radar,Battery --web 8080
  fedmon observe assertions.tl --hla 127.0.0.1:14321 --federation Exercise --fom RPR_FOM.xml
  fedmon observe assertions.tl --helics 127.0.0.1:23404
  fedmon observe assertions.tl --dis 3000 --exercise 1 --for 10min")]
#[command(mut_arg("shard", |shard| shard.conflicts_with("followed")))]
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

    /// End the run after so long, as Ctrl-C would
    #[arg(long = "for", value_name = "DURATION", value_parser = duration)]
    patience: Option<Duration>,

    #[command(flatten)]
    record: RecordArgs,

    #[command(flatten)]
    web: WebArgs,

    #[command(flatten)]
    fom: FomArgs,

    #[command(flatten)]
    keys: KeyArgs,

    #[command(flatten)]
    shard: ShardArgs,

    #[command(flatten)]
    attach: AttachArgs,

    #[command(flatten)]
    dis: ListenArgs,

    #[command(flatten)]
    exercise: ExerciseArgs,

    #[command(flatten)]
    model: FollowArgs,

    #[command(flatten)]
    choice: ModelChoice,

    #[command(flatten)]
    verdicts: VerdictArgs,
}

fn federate_name(name: &str) -> Result<String, &'static str> {
    Some(name.trim().to_owned()).filter(|name| !name.is_empty()).ok_or("a federate's name cannot be empty")
}

impl Observe {
    pub(super) fn run(self) -> Result<Status, Error> {
        let mut loader = self.keys.loader(self.spec.unit);
        let (whole, fom) = self.fom.load(&mut loader, |loader| load_and_lint(loader, &self.spec.spec))?;
        if (self.attach.is_timed_by_the_clock() || self.dis.is_given()) && self.spec.unit.seconds() != Time::ONE {
            let option = if self.dis.is_given() { "--dis" } else { "--order arrival" };
            return Err(format!("{option} gives times in seconds, so --time-unit must be a second").into());
        }
        let spec = self.shard.of(&whole);
        let security = self.web.security.load()?;
        let conformance = self.model.load(&mut loader, &self.choice, self.spec.unit, spec.names())?;
        let mut inputs = loader.paths().to_vec();
        inputs.extend(self.attach.replay_callbacks.clone());
        inputs.extend(self.web.security.files());
        let mut outputs = Outputs::new(&inputs);
        let attachments = self.record.prepare(&mut outputs, conformance)?;
        let mut recording =
            outputs.add_trace(self.attach.record_callbacks.as_ref())?.map(OutputPath::open).transpose()?;
        let reports = self.verdicts.prepare(outputs, &loader)?;

        let mut listening_on = Vec::new();
        let source: Box<dyn Source> = if self.attach.is_given() {
            self.attach.source(&whole, fom.as_ref(), &self.expect, attachments.events(), recording.as_mut())?
        } else if self.dis.is_given() {
            let uses = attachments.is_empty().then(|| Uses::of(&spec));
            let listener = self.dis.bind(&self.exercise, spec.names(), uses.as_ref())?;
            listening_on.extend(listener.addresses());
            Box::new(listener)
        } else {
            let server = self.bind(&security, spec.names())?;
            listening_on.push(server.address());
            Box::new(server)
        };
        let page = self.web.bind()?;
        let pipeline = Pipeline::new(&spec, [source]).warnings(loader.warnings());
        let pipeline = attachments.attach(pipeline, &self.verdicts, page.as_ref())?;
        console::listening_on(&listening_on);
        self.patience.into_iter().for_each(interrupt::request_after);
        web::announce(page.as_ref());
        let write = |report| reports.write(self.shard.mark(report, &whole, self.verdicts.max_listed()), Some(&spec));
        let status = pipeline.on_notices(announce).run_and(write)?;
        if let Some(mut recording) = recording {
            recording.finish(Ok(()))?;
        }
        status
    }

    fn bind(&self, security: &Security, names: &Names) -> Result<GrpcSource, String> {
        let mut options = Options::default();
        options.expect.clone_from(&self.expect);
        options.lost_after = self.lost_after;
        options.time_unit = self.spec.unit.seconds();
        security.listen(&self.listen, options, names)
    }
}
