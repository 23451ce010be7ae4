use std::path::{Path, PathBuf};

use fedmon_observer::trace::check;

use super::trace_args::TraceArgs;
use crate::spec::SpecArgs;
use crate::status::{Failure, Status};
use crate::verdicts::VerdictArgs;

/// Judge a recorded run
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedmon check assertions.tl radar.jsonl battery.csv --json result.json")]
pub(crate) struct Check {
    #[command(flatten)]
    spec: SpecArgs,

    /// The logs of the run, which are merged by time; `-` is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,

    #[command(flatten)]
    reading: TraceArgs,

    #[command(flatten)]
    verdicts: VerdictArgs,
}

impl Check {
    pub(super) fn run(self) -> Result<Status, Failure> {
        if self.traces.iter().filter(|path| *path == Path::new("-")).count() > 1 {
            return Err("standard input can be read only once".to_owned().into());
        }
        let loaded = self.spec.load()?;
        let reports = self.verdicts.prepare(&[&loaded.files[..], &self.traces].concat())?;
        let mut monitor = self.verdicts.monitor(&loaded.spec, false);
        let outcome = match self.traces.iter().map(|path| self.reading.open(path, loaded.spec.names())).collect() {
            Ok(traces) => check(monitor, traces),
            // A report from an earlier run must not be left to stand for this one.
            Err(fault) => {
                let mut outcome = monitor.outcome();
                outcome.errors.push(fault.to_string());
                outcome
            }
        };
        outcome.errors.iter().for_each(|error| tracing::error!("{error}"));
        reports.write(&outcome)
    }
}
