use std::path::PathBuf;

use fedmon_acceptor::Names;
use fedmon_report::TraceWriter;

use super::trace_args::TraceArgs;
use crate::arguments::TimeUnit;
use crate::files::{Outputs, ReportFile};
use crate::status::{Failure, Status};

/// Write a journal, or logs of any format, as JSON Lines
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedmon convert run.journal --output run.jsonl")]
pub(crate) struct Convert {
    /// The journal or the logs, which are merged by time; `-` is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,

    /// Where to write
    #[arg(short, long, value_name = "FILE", default_value = "-")]
    output: PathBuf,

    #[command(flatten)]
    unit: TimeUnit,

    #[command(flatten)]
    reading: TraceArgs,
}

impl Convert {
    pub(super) fn run(self) -> Result<Status, Failure> {
        let Some(draft) =
            Outputs::new(&self.traces).add_trace(Some(&self.output))?.map(ReportFile::open).transpose()?
        else {
            return Ok(Status::Success);
        };
        let names = Names::default();
        let (mut writer, mut written) = (TraceWriter::new(draft, &names), Ok(()));
        let (read, _) = self.reading.traces(self.unit, false)?.read(&self.traces, &names, |step| {
            if written.is_ok() {
                written = writer.write(step);
            }
        });
        read.warnings.iter().chain(&read.gaps).for_each(|warning| tracing::warn!("{warning}"));
        read.errors.iter().for_each(|error| tracing::error!("{error}"));
        if read.steps > 0 || read.errors.is_empty() {
            writer.get_mut().finish(written)?;
        }
        Ok(match (read.errors.is_empty(), read.gaps.is_empty()) {
            (false, _) => Status::BadInput,
            (_, false) => Status::Inconclusive,
            _ => Status::Success,
        })
    }
}
