//! The options of every command that reads traces.

use std::path::PathBuf;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use fedmon_observer::trace::{About, Format, ReadOptions, Uses};

use crate::command::arguments::{SimulationTime, TimeUnit};
use crate::command::dis::ExerciseArgs;
use crate::command::inputs::KeyArgs;
use crate::command::outputs::is_dash;
use crate::{Names, Spec, Time, TraceSource};

#[derive(clap::Args)]
#[command(next_help_heading = "Reading")]
pub(crate) struct TraceArgs {
    /// The format, where the content does not tell it
    #[arg(long, value_parser = format_parser())]
    format: Option<Format>,

    /// The column or key that has the time, if it is not `time` or `timestamp`
    #[arg(long, value_name = "NAME")]
    time_column: Option<String>,

    /// How times are spelt, in strftime's letters, such as '%d/%m/%Y %H:%M'
    #[arg(long, value_name = "FORMAT")]
    time_format: Option<String>,

    /// A table has no time column, so its rows' numbers are their times
    #[arg(long, conflicts_with_all = ["time_column", "time_format"])]
    untimed: bool,

    #[command(flatten)]
    pub(crate) keys: KeyArgs,

    /// Read this column as text, whatever it looks like
    #[arg(long, value_name = "COLUMN")]
    text: Vec<String>,

    /// The mark before a fraction; the other then groups thousands
    #[arg(long, value_name = "MARK", value_parser = decimal_mark)]
    decimal_mark: Option<char>,

    /// Read lines of text by a regular expression, whose named groups are as columns; the first that matches counts
    #[arg(long, value_name = "REGEX", conflicts_with = "format")]
    pattern: Vec<String>,

    /// The code page of a file that is neither UTF-8 nor UTF-16, such as windows-1252
    #[arg(long, value_name = "NAME")]
    encoding: Option<String>,

    /// Let time go back by this much, and put the records in order
    #[arg(long, value_name = "T")]
    reorder_window: Option<SimulationTime>,

    #[command(flatten)]
    pub(crate) exercise: ExerciseArgs,

    #[arg(skip)]
    measures_time: bool,

    #[arg(skip)]
    uses: Option<Uses>,

    #[arg(skip)]
    only_used: bool,
}

fn decimal_mark(text: &str) -> Result<char, &'static str> {
    match text {
        "." | "point" => Ok('.'),
        "," | "comma" => Ok(','),
        _ => Err("it is `point` or `comma`"),
    }
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.iter().map(|format| format.name())).try_map(|name| name.parse::<Format>())
}

impl TraceArgs {
    /// For traces that are to be judged by `spec`. With `only_used`, nothing else looks at their steps.
    pub(crate) fn for_spec(self, spec: &Spec, only_used: bool) -> Self {
        let measures_time = spec.assertions().iter().any(|assertion| assertion.depends_on_time());
        Self { measures_time, uses: Some(Uses::of(spec)), only_used, ..self }
    }

    /// The unit that is given, or else the one that the traces' headers agree on. It fails if they are tables, and
    /// lack a column that an option names.
    pub(crate) fn time_unit(&self, paths: &[PathBuf], given: TimeUnit) -> Result<TimeUnit, String> {
        self.time_unit_of(|options| paths.iter().map(|path| About::of_file(path, options)).collect(), given)
    }

    /// The same, where `about` gives what each trace says of itself.
    pub(crate) fn time_unit_of(
        &self,
        about: impl FnOnce(&ReadOptions) -> Vec<Option<About>>,
        given: TimeUnit,
    ) -> Result<TimeUnit, String> {
        let mut options = self.options(TimeUnit::SECOND, false)?;
        options.uses = None;
        let all: Vec<_> = about(&options).into_iter().map(Option::unwrap_or_default).collect();
        let columns = || all.iter().flat_map(|about| &about.columns).map(|title| title.as_str());
        let are_tables = !all.is_empty() && all.iter().all(|about| !about.columns.is_empty());
        for column in self.text.iter().chain(self.keys.key.iter().map(|(_, key)| key)).filter(|_| are_tables) {
            let has = |title: &str| {
                column.strip_prefix(title).is_some_and(|part| part.is_empty() || part.starts_with(['.', '[']))
            };
            if columns().all(|title| !has(title) && title.strip_prefix("data.") != Some(column)) {
                let some: Vec<_> = columns().take(30).collect();
                return Err(format!("there is no column `{column}`; there are {}", some.join(", ")));
            }
        }
        let stated = all.first().and_then(|first| first.time_unit).filter(|&unit| unit != Time::ONE);
        let agreed = stated.filter(|_| all.iter().all(|about| about.time_unit == stated));
        Ok(TimeUnit { time_unit: given.time_unit.or(agreed) })
    }

    /// With `follow`, files are waited on at their ends.
    pub(crate) fn options(&self, unit: TimeUnit, follow: bool) -> Result<ReadOptions, String> {
        let mut options = ReadOptions::default();
        options.format = self.format;
        options.time_column.clone_from(&self.time_column);
        options.time_format.clone_from(&self.time_format);
        options.keys.clone_from(&self.keys.key);
        options.text_columns.clone_from(&self.text);
        options.patterns.clone_from(&self.pattern);
        options.uses.clone_from(&self.uses);
        (options.untimed, options.decimal_mark, options.only_used) = (self.untimed, self.decimal_mark, self.only_used);
        options.encoding.clone_from(&self.encoding);
        options.time_unit = unit.seconds();
        options.needs_times = self.measures_time && unit.time_unit.is_none();
        options.growing = follow;
        options.dis = self.exercise.options();
        options.reorder_window = self.reorder_window.map(|window| unit.convert(window)).transpose()?;
        Ok(options)
    }

    pub(crate) fn sources(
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
        Ok(TraceSource::of_paths(paths, &options, names))
    }
}
