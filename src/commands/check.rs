use std::path::PathBuf;

use fedmon_acceptor::Monitor;
use fedmon_report::{Links, Report};

use super::trace_args::TraceArgs;
use crate::control::conformance::ModelArgs;
use crate::files::Outputs;
use crate::interrupt;
use crate::sources::{FomArgs, ShardArgs, Sources, SpecArgs};
use crate::status::{Failure, Status};
use crate::verdicts::{VerdictArgs, announce};

/// Judge a recorded run
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedmon check assertions.tl radar.jsonl battery.csv --json result.json")]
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
    reading: TraceArgs,

    #[command(flatten)]
    model: ModelArgs,

    #[command(flatten)]
    verdicts: VerdictArgs,
}

impl Check {
    pub(super) fn run(self) -> Result<Status, Failure> {
        let mut sources = Sources::default();
        let whole = self.spec.load(&mut sources)?;
        self.fom.load(&whole, &mut sources)?;
        let spec = self.shard.of(&whole);
        let mut model = self.model.load(&mut sources, self.spec.unit, spec.names(), self.follow)?;
        let reports = self.verdicts.prepare(Outputs::new(&[&sources.files[..], &self.traces].concat()))?;
        let mut options = self.verdicts.monitor_options();
        options.notices = self.follow;
        let mut monitor = Monitor::with_options(&spec, &options);
        interrupt::catch()?;

        let mut disorder = None;
        let (read, promised) =
            self.reading.traces(self.spec.unit, self.follow)?.read(&self.traces, spec.names(), |step| {
                disorder = disorder.or(monitor.step(step).err());
                model.iter_mut().for_each(|model| model.step(step));
                if self.follow {
                    announce(&monitor.take_notices());
                }
            });
        promised.into_iter().for_each(|time| monitor.promise(time));
        // Even if nothing could be read, a report from an earlier run must not be left to stand for this one.
        let mut outcome = monitor.outcome();
        model.iter_mut().for_each(|model| model.add_to(&mut outcome, promised));
        outcome.warnings.extend(read.warnings);
        (outcome.gaps, outcome.errors) = (read.gaps, read.errors);
        outcome.errors.extend(disorder.map(|disorder| disorder.to_string()));
        outcome.errors.iter().for_each(|error| tracing::error!("{error}"));
        reports.write(self.shard.mark(Report::of_run(&outcome, spec.names(), &Links::default()), &whole), Some(&spec))
    }
}
