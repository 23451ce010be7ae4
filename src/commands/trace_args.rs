//! The options of every command that reads traces.

use clap::builder::{PossibleValuesParser, TypedValueParser};
use fedmon_observer::trace::{Format, ReadOptions};

use crate::arguments::{SimulationTime, TimeUnit};
use crate::traces::Traces;

#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub(super) struct TraceArgs {
    /// The format, where the content does not tell it
    #[arg(long, value_parser = format_parser())]
    format: Option<Format>,

    /// The column or key that has the time, if it is not `time` or `timestamp`
    #[arg(long, value_name = "NAME")]
    time_column: Option<String>,

    /// The code page of a file that is neither UTF-8 nor UTF-16, such as windows-1252
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,

    /// Let time go back by this much, and put the records in order
    #[arg(long, value_name = "T")]
    reorder_window: Option<SimulationTime>,
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.iter().map(|format| format.name())).try_map(|name| name.parse::<Format>())
}

impl TraceArgs {
    /// With `follow`, files are waited on at their ends.
    pub(super) fn traces(&self, unit: TimeUnit, follow: bool) -> Result<Traces, String> {
        let mut options = ReadOptions::default();
        (options.format, options.time_column, options.encoding) =
            (self.format, self.time_column.clone(), self.encoding.clone());
        (options.time_unit, options.growing) = (unit.time_unit, follow);
        options.reorder_window = self.reorder_window.map(|window| unit.convert(window)).transpose()?;
        Ok(Traces(options))
    }
}
