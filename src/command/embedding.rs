//! `check`, `explore` and `inspect` for another language's bindings. They take the command's flags, and print nothing.

use std::io::Read;
use std::path::PathBuf;

use clap::Parser;
use fedmon_acceptor::Monitor;
use fedmon_observer::trace::{About, ReadOptions, Reader, Table};
use fedmon_report::Links;

use crate::command::arguments::TimeUnit;
use crate::command::inputs::{FomArgs, ModelChoice, is_object_model};
use crate::command::reading::TraceArgs;
use crate::command::searching::SearchArgs;
use crate::command::verdicts::{Finish, VerdictArgs};
use crate::{Error, Inspection, Interrupt, Loader, Names, Pipeline, Report, Spec, TraceSource};

/// Assertions or a model. What text imports is looked for in the current folder.
pub enum Document {
    Path(PathBuf),
    Text(String),
}

pub enum Trace<T> {
    Path(PathBuf),
    Table(T),
    /// JSON Lines or CSV.
    Records(Box<dyn Read + Send>),
}

pub struct Judged {
    pub report: Report,
    /// The command's exit status.
    pub status: u8,
    pub allows_pending: bool,
}

#[derive(Parser)]
#[command(no_binary_name = true, args_override_self = true)]
struct Flags {
    #[command(flatten)]
    unit: TimeUnit,
    #[command(flatten)]
    fom: FomArgs,
    #[command(flatten)]
    reading: TraceArgs,
    #[command(flatten)]
    search: SearchArgs,
    #[command(flatten)]
    choice: ModelChoice,
    #[command(flatten)]
    verdicts: VerdictArgs,
}

impl Flags {
    fn read(flags: &[String]) -> Result<Self, String> {
        Self::try_parse_from(flags).map_err(|error| {
            let text = error.to_string();
            text.split("\n\n").next().unwrap_or_default().trim_start_matches("error: ").to_owned()
        })
    }
}

impl Document {
    /// The path by which `loader` knows it.
    fn give(self, loader: &mut Loader, name: &str) -> PathBuf {
        match self {
            Self::Path(path) => path,
            Self::Text(text) => {
                loader.add_text(name, text);
                name.into()
            }
        }
    }

    fn load_spec(self, loader: &mut Loader) -> Result<Spec, Error> {
        let path = self.give(loader, "<assertions>");
        loader.spec(path)
    }
}

impl<T: Table + Clone + 'static> Trace<T> {
    fn about(&self, options: &ReadOptions) -> Option<About> {
        match self {
            Self::Path(path) => About::of_file(path, options),
            Self::Table(table) => Some(Reader::of_table("", table.clone(), options, &Names::default()).ok()?.about()),
            Self::Records(_) => None,
        }
    }

    fn open(self, options: &ReadOptions, names: &Names) -> TraceSource {
        match self {
            Self::Path(path) => TraceSource::new(path, options, names),
            Self::Table(table) => TraceSource::of_table("the frame", table, options, names),
            Self::Records(text) => TraceSource::of_stream("the records", text, options, names),
        }
    }
}

fn sources<T: Table + Clone + 'static>(
    traces: Vec<Trace<T>>,
    options: &ReadOptions,
    names: &Names,
) -> Vec<TraceSource> {
    let path = |trace: &Trace<T>| if let Trace::Path(path) = trace { Some(path.clone()) } else { None };
    match traces.iter().map(path).collect::<Option<Vec<_>>>() {
        Some(paths) => TraceSource::of_paths(&paths, options, names),
        None => traces.into_iter().map(|trace| trace.open(options, names)).collect(),
    }
}

fn time_unit<T: Table + Clone + 'static>(traces: &[Trace<T>], flags: &Flags) -> Result<TimeUnit, String> {
    flags.reading.time_unit_of(|options| traces.iter().map(|trace| trace.about(options)).collect(), flags.unit)
}

fn judged(mut report: Report, spec: Option<&Spec>, finish: &Finish) -> Judged {
    let status = finish.apply(&mut report, spec);
    Judged { report, status: status.code(), allows_pending: finish.allow_pending }
}

pub fn check<T: Table + Clone + 'static>(
    spec: Document,
    traces: Vec<Trace<T>>,
    flags: &[String],
    interrupt: &Interrupt,
) -> Result<Judged, Error> {
    let flags = Flags::read(flags)?;
    let unit = time_unit(&traces, &flags)?;
    let mut loader = flags.reading.keys.loader(unit);
    let (spec, _) = flags.fom.load(&mut loader, |loader| spec.load_spec(loader).inspect(|spec| loader.lint(spec)))?;
    let finish = flags.verdicts.finish(&loader)?;
    let options = flags.reading.for_spec(&spec, true).options(unit, false)?;
    let sources = sources(traces, &options, spec.names());
    let pipeline = Pipeline::new(&spec, sources).warnings(loader.warnings());
    let report = pipeline.options(flags.verdicts.monitor_options()).interrupt(interrupt).run()?;
    Ok(judged(report, Some(&spec), &finish))
}

pub fn inspect<T: Table + Clone + 'static>(
    traces: Vec<Trace<T>>,
    flags: &[String],
    interrupt: &Interrupt,
) -> Result<Inspection, Error> {
    let paths = traces.iter().filter_map(|trace| if let Trace::Path(path) = trace { Some(path) } else { None });
    let paths: Vec<_> = paths.collect();
    if paths.iter().any(|path| is_object_model(path)) {
        let files = paths.iter().map(|path| path.display().to_string());
        return Ok(Inspection::of_object_model(&Loader::new().fom(&paths)?, files));
    }
    let (flags, names) = (Flags::read(flags)?, Names::default());
    let options = flags.reading.options(time_unit(&traces, &flags)?, false)?;
    let sources = sources(traces, &options, &names);
    Inspection::of_run(sources, &names, &flags.reading.keys.key, interrupt)
}

pub fn explore(
    model: Document,
    spec: Option<Document>,
    flags: &[String],
    interrupt: &Interrupt,
) -> Result<Judged, Error> {
    let flags = Flags::read(flags)?;
    let mut loader = flags.unit.loader();
    let path = model.give(&mut loader, "<model>");
    let model = loader.model(path, &flags.choice.options())?;
    let spec = spec.map(|spec| spec.load_spec(&mut loader)).transpose()?;
    let found = fedmon_devs::explore(&model, spec.as_ref(), &flags.search.options(), &|_| !interrupt.is_requested())?;
    let report = flags.search.report(&found, spec.as_ref(), flags.verdicts.wants_scenes().then_some(&model), &loader);
    Ok(judged(report, spec.as_ref(), &flags.verdicts.finish(&loader)?))
}

/// A monitor that is given its steps one by one.
pub struct Stepped {
    pub monitor: Monitor,
    loader: Loader,
    finish: Finish,
}

impl Stepped {
    pub fn new(spec: Document, flags: &[String], keeps_notices: bool) -> Result<Self, Error> {
        let flags = Flags::read(flags)?;
        let mut loader = flags.unit.loader();
        let spec = spec.load_spec(&mut loader)?;
        loader.lint(&spec);
        let mut options = flags.verdicts.monitor_options();
        options.notices = keeps_notices;
        Ok(Self { monitor: Monitor::with_options(&spec, &options), finish: flags.verdicts.finish(&loader)?, loader })
    }

    /// As if the run ended here.
    pub fn result(&mut self) -> Judged {
        let (outcome, spec) = (self.monitor.outcome(), self.monitor.spec());
        let mut report = Report::of_run(&outcome, spec.names(), &Links::default());
        report.add_definitions(spec);
        report.add_diagnostics(self.loader.warnings());
        judged(report, Some(spec), &self.finish)
    }
}
