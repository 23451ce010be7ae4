use std::path::PathBuf;

use crate::command::following::FollowArgs;
use crate::command::inputs::{FomArgs, ModelChoice, ShardArgs, SpecArgs, load_and_lint};
use crate::command::outputs::Outputs;
use crate::command::progress;
use crate::command::reading::TraceArgs;
use crate::command::running::RecordArgs;
use crate::command::status::Status;
use crate::command::verdicts::{VerdictArgs, announce};
use crate::command::web::{self, WebArgs};
use crate::{Error, Pipeline};

/// Judge a recorded run
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedmon check assertions.tl radar.jsonl battery.csv --json result.json")]
#[command(mut_arg("shard", |shard| shard.conflicts_with("followed")))]
pub(crate) struct Check {
    #[command(flatten)]
    spec: SpecArgs,

    /// The journal or the logs of the run, which are merged by time; `-` is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,

    #[command(flatten)]
    fom: FomArgs,

    #[command(flatten)]
    shard: ShardArgs,

    /// Wait for more at the end of the files and print each violation as it comes, until Ctrl-C
    #[arg(long)]
    follow: bool,

    #[command(flatten)]
    record: RecordArgs,

    #[command(flatten)]
    web: WebArgs,

    #[command(flatten)]
    reading: TraceArgs,

    #[command(flatten)]
    model: FollowArgs,

    #[command(flatten)]
    choice: ModelChoice,

    #[command(flatten)]
    verdicts: VerdictArgs,
}

impl Check {
    pub(super) fn run(self) -> Result<Status, Error> {
        let unit = self.reading.time_unit(&self.traces, self.spec.unit)?;
        let mut loader = self.reading.keys.loader(unit);
        let (whole, _) = self.fom.load(&mut loader, |loader| load_and_lint(loader, &self.spec.spec))?;
        let spec = self.shard.of(&whole);
        let conformance = self.model.load(&mut loader, &self.choice, unit, spec.names())?;
        let mut inputs = [loader.paths(), &self.traces].concat();
        inputs.extend(self.web.security.files());
        let mut outputs = Outputs::new(&inputs);
        let attachments = self.record.prepare(&mut outputs, conformance)?;
        let reports = self.verdicts.prepare(outputs, &loader)?;

        let sources = self.reading.for_spec(&spec, attachments.is_empty()).sources(
            &self.traces,
            unit,
            self.follow,
            spec.names(),
        )?;
        let page = self.web.bind()?;
        let pipeline = Pipeline::new(&spec, sources).warnings(loader.warnings());
        let mut pipeline = attachments.attach(pipeline, &self.verdicts, page.as_ref())?;
        if self.follow {
            pipeline = pipeline.on_notices(announce);
        }
        web::announce(page.as_ref());
        // Even if nothing could be read, a report from an earlier run must not be left to stand for this one.
        let status = pipeline.on_progress(progress::of_steps()).run_and(|report| {
            report.errors().iter().for_each(|error| tracing::error!("{error}"));
            reports.write(self.shard.mark(report, &whole, self.verdicts.max_listed()), Some(&spec))
        })?;
        web::linger(page.as_ref());
        status
    }
}
