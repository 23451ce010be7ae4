use std::path::PathBuf;

use fedmon_report::{ChartBuilder, ChartOptions};

use crate::command::arguments::{SimulationTime, TimeUnit};
use crate::command::outputs::Outputs;
use crate::command::progress;
use crate::command::reading::TraceArgs;
use crate::command::status::Status;
use crate::{Error, Names, Pipeline, Spec, Step};

/// Draw a trace's trajectories over superdense time
#[derive(clap::Args)]
#[command(
    after_help = "Example:\n  fedmon chart run.jsonl --svg run.svg --series 'Threat.*,Generator.threat_type' --to 100"
)]
pub(crate) struct Draw {
    /// The logs of the run, which are merged by time; `-` is standard input
    #[arg(required = true, value_name = "TRACE")]
    traces: Vec<PathBuf>,

    /// Write a picture
    #[arg(long, value_name = "FILE", required_unless_present = "html")]
    svg: Option<PathBuf>,

    /// Write a page in which series can be chosen, zoomed and read
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,

    /// Only these names, in this order; `Queue.*` is all that start so
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    series: Vec<String>,

    /// The first time to show
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    from: Option<SimulationTime>,

    /// The last time to show
    #[arg(long, value_name = "T", allow_negative_numbers = true)]
    to: Option<SimulationTime>,

    /// Draw the steps at one time on top of one another
    #[arg(long)]
    no_superdense: bool,

    #[command(flatten)]
    unit: TimeUnit,

    #[command(flatten)]
    reading: TraceArgs,
}

impl Draw {
    pub(super) fn run(self) -> Result<Status, Error> {
        let mut outputs = Outputs::new(&self.traces);
        let (svg, html) = (outputs.add(self.svg.as_ref())?, outputs.add(self.html.as_ref())?);
        let unit = self.reading.time_unit(&self.traces, self.unit)?;
        let (names, mut options) = (Names::default(), ChartOptions::default());
        options.series = self.series.iter().map(|name| name.trim().into()).collect();
        options.from = self.from.map(|time| unit.convert(time)).transpose()?;
        options.to = self.to.map(|time| unit.convert(time)).transpose()?;

        let mut builder = ChartBuilder::new(&names, &options);
        let mut numbers = 0..;
        let draw = |step: &Step| {
            builder.add(numbers.next().unwrap_or_default(), step);
            Ok(())
        };
        let sources = self.reading.sources(&self.traces, unit, false, &names)?;
        let read = Pipeline::new(&Spec::blank(names.clone()), sources)
            .on_step(draw)
            .on_progress(progress::of_steps())
            .run()?;
        for warning in [read.warnings(), read.gaps(), &builder.warnings()].concat() {
            tracing::warn!("{warning}");
        }
        read.errors().iter().for_each(|error| tracing::error!("{error}"));
        let chart = builder.finish();
        if chart.names().next().is_none() {
            return Err("there is nothing to draw: no variable or event is in the chosen series and times"
                .to_owned()
                .into());
        }
        let title: Vec<_> = self.traces.iter().map(|path| path.display().to_string()).collect();
        svg.map(|file| file.write(&chart.svg(!self.no_superdense))).transpose()?;
        html.map(|file| file.write(&chart.html(&title.join(", "), !self.no_superdense))).transpose()?;
        Ok(if read.errors().is_empty() { Status::Success } else { Status::BadInput })
    }
}
