use std::path::PathBuf;
use std::time::Duration;

use fedmon_observer::live::Options;

use crate::command::arguments::{TimeUnit, address, duration};
use crate::command::attach::AttachArgs;
use crate::command::dis::ListenArgs;
use crate::command::inputs::is_object_model;
use crate::command::outputs::Outputs;
use crate::command::reading::TraceArgs;
use crate::command::security::SecurityArgs;
use crate::command::status::Status;
use crate::command::{console, interrupt};
use crate::{Error, Inspection, Loader, Names, Source, Spec};

/// Show the names that a trace, an object model or a live federation offers to assertions
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fedmon inspect flight.csv --spec flight.tl
  fedmon inspect RPR_FOM.xml
  fedmon inspect --helics 127.0.0.1:23404 --for 10s")]
pub(crate) struct Inspect {
    /// Traces, which are merged by time, or the modules of an HLA object model; `-` is standard input
    #[arg(value_name = "FILE", required_unless_present_any = ["listen", "engine", "helics_run", "dis"])]
    files: Vec<PathBuf>,

    /// Write assertions that hold on this run to a new file, to edit
    #[arg(long, value_name = "FILE")]
    spec: Option<PathBuf>,

    /// Write what was found as JSON; `-` is standard output, which then has nothing else
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    json: Option<PathBuf>,

    /// Watch federates that join over gRPC at HOST:PORT
    #[arg(long, value_name = "ADDR", value_parser = address)]
    listen: Option<String>,

    /// End when these federates have come and gone
    #[arg(long, value_name = "A,B", value_delimiter = ',')]
    expect: Vec<String>,

    /// Watch a live federation for so long; otherwise until it ends, or until Ctrl-C
    #[arg(long = "for", value_name = "DURATION", value_parser = duration)]
    patience: Option<Duration>,

    /// A module of the object model of a live HLA federation; give it once for each
    #[arg(long, value_name = "FILE")]
    fom: Vec<PathBuf>,

    #[command(flatten)]
    unit: TimeUnit,

    #[command(flatten)]
    reading: TraceArgs,

    #[command(flatten)]
    attach: AttachArgs,

    #[command(flatten)]
    dis: ListenArgs,

    #[command(flatten)]
    security: SecurityArgs,
}

impl Inspect {
    pub(super) fn run(self) -> Result<Status, Error> {
        let inputs = [&self.files[..], &self.fom].concat();
        let mut outputs = Outputs::new(&inputs);
        let json = outputs.add(self.json.as_ref())?;
        if let Some(path) = self.spec.as_ref().filter(|path| path.metadata().is_ok_and(|file| file.len() > 0)) {
            return Err(format!("{} exists, and is not written over; name a new file", path.display()).into());
        }
        let spec = outputs.add(self.spec.as_ref())?;

        let inspection = self.inspect()?;
        if !outputs.has_stdout() {
            console::print(&inspection.text())?;
        }
        inspection.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        inspection.errors().iter().for_each(|error| tracing::error!("{error}"));
        json.map(|file| file.write(&inspection.json())).transpose()?;
        if !inspection.errors().is_empty() {
            return Ok(Status::BadInput);
        }
        if let Some(file) = spec {
            file.write(
                &inspection
                    .starter_spec()
                    .ok_or("there is no run with events or changing values to write assertions of")?,
            )?;
        }
        Ok(Status::Success)
    }

    fn inspect(&self) -> Result<Inspection, Error> {
        let (mut loader, names) = (Loader::new(), Names::default());
        let is_live = self.listen.is_some() || self.attach.is_given() || self.dis.is_given();
        if is_live && !self.files.is_empty() {
            return Err("give files or a live federation, and not both".into());
        }
        if self.files.iter().any(|path| is_object_model(path)) {
            let files = self.files.iter().map(|path| path.display().to_string());
            return Ok(Inspection::of_object_model(&loader.fom(&self.files)?, files));
        }
        let (interrupt, keys) = (interrupt::catch()?, &self.reading.keys.key);
        if !is_live {
            let unit = self.reading.time_unit(&self.files, self.unit)?;
            return Inspection::of_run(
                self.reading.sources(&self.files, unit, false, &names)?,
                &names,
                keys,
                &interrupt,
            );
        }
        let (spec, fom) =
            (Spec::blank(names.clone()), (!self.fom.is_empty()).then(|| loader.fom(&self.fom)).transpose()?);
        let source: Box<dyn Source> = match &self.listen {
            Some(address) => {
                let mut options = Options::default();
                options.expect.clone_from(&self.expect);
                let server = self.security.load()?.listen(address, options, &names)?;
                console::listening_on(&[server.address()]);
                Box::new(server)
            }
            None if self.dis.is_given() => {
                let listener = self.dis.bind(&self.reading.exercise, &names, None)?;
                console::listening_on(listener.addresses());
                Box::new(listener)
            }
            None => {
                let classes = fom.iter().flat_map(|fom| fom.classes()).map(|class| class.name).collect();
                self.attach.source(&spec, fom.as_ref(), &self.expect, classes, None)?
            }
        };
        self.patience.into_iter().for_each(interrupt::request_after);
        Inspection::of_run(vec![source], &names, keys, &interrupt)
    }
}
