//! The options of every command that reads traces.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use fedmon::{Names, Spec, TraceSource};
use fedmon_observer::trace::{Format, ReadOptions};

use crate::arguments::{SimulationTime, TimeUnit};
use crate::outputs::is_dash;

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

    #[arg(skip)]
    measures_time: bool,
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.iter().map(|format| format.name())).try_map(|name| name.parse::<Format>())
}

impl TraceArgs {
    /// For traces that are to be judged by `spec`.
    pub(super) fn for_spec(self, spec: &Spec) -> Self {
        Self { measures_time: spec.assertions().iter().any(|assertion| assertion.depends_on_time()), ..self }
    }

    /// With `follow`, files are waited on at their ends.
    pub(super) fn options(&self, unit: TimeUnit, follow: bool) -> Result<ReadOptions, String> {
        let mut options = ReadOptions::default();
        options.format = self.format;
        options.time_column.clone_from(&self.time_column);
        options.encoding.clone_from(&self.encoding);
        options.time_unit = unit.seconds();
        options.needs_times = self.measures_time && unit.time_unit.is_none();
        options.growing = follow;
        options.reorder_window = self.reorder_window.map(|window| unit.convert(window)).transpose()?;
        Ok(options)
    }

    pub(super) fn sources(
        &self,
        paths: &[PathBuf],
        unit: TimeUnit,
        follow: bool,
        names: &Names,
    ) -> Result<Vec<TraceSource>, String> {
        if paths.iter().filter(|path| is_dash(path)).count() > 1 {
            return Err("standard input can be read only once".into());
        }
        let options = self.options(unit, follow)?;
        Ok(paths.iter().map(|path| TraceSource::new(path, &options, names)).collect())
    }
}
