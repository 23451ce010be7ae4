use std::path::PathBuf;

use crate::command::arguments::TimeUnit;
use crate::command::outputs::Outputs;
use crate::command::progress;
use crate::command::reading::TraceArgs;
use crate::command::status::Status;
use crate::pipeline::UNWRITTEN;
use crate::{Error, Names, OutputPath, Pipeline, Spec};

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
    pub(super) fn run(self) -> Result<Status, Error> {
        let output = Outputs::new(&self.traces).add_trace(Some(&self.output))?;
        let Some(trace) = output.map(OutputPath::open).transpose()? else { return Ok(Status::Success) };
        let names = Names::default();
        let sources =
            self.reading.sources(&self.traces, self.reading.time_unit(&self.traces, self.unit)?, false, &names)?;
        let read = Pipeline::new(&Spec::blank(names), sources).record(trace).on_progress(progress::of_steps()).run()?;
        // A reader that has seen enough, such as `head`, is no fault.
        let is_unwanted = read.gaps().iter().any(|gap| gap.ends_with(UNWRITTEN));
        let gaps = if is_unwanted { &[] } else { read.gaps() };
        read.warnings().iter().chain(gaps).for_each(|warning| tracing::warn!("{warning}"));
        read.errors().iter().for_each(|error| tracing::error!("{error}"));
        Ok(match (read.errors(), gaps) {
            ([_, ..], _) => Status::BadInput,
            (_, [_, ..]) => Status::Inconclusive,
            _ => Status::Success,
        })
    }
}
