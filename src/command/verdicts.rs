//! The options and the ending of every command that gives verdicts.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use fedmon_acceptor::{Notice, Options, Spec};
use fedmon_report::Report;
use sha2::{Digest, Sha256};

use crate::command::console;
use crate::command::outputs::Outputs;
use crate::command::status::Status;
use crate::{Error, Loader, OutputPath};

#[derive(clap::Args)]
#[command(next_help_heading = "Report")]
pub(crate) struct VerdictArgs {
    /// Write the result as JSON; with `-`, to standard output in place of the summary
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,

    /// Write a report with charts, as one page that works offline
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,

    /// Write the verdicts as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,

    /// Put what --html draws into the JSON, for `fedmon report --html` later
    #[arg(long)]
    scenes: bool,

    /// Exit with 0 even if obligations are still open at the end
    #[arg(long)]
    allow_pending: bool,

    /// Exit with 3 in place of 0 if there is a warning, a vacuous assertion or a part of the run unseen
    #[arg(long)]
    strict: bool,

    /// Exit with 1 if a dense assertion holds by less than this margin
    #[arg(long, value_name = "MARGIN", allow_negative_numbers = true, value_parser = margin)]
    min_robustness: Option<f64>,

    /// How many violations and open obligations to list for each assertion; all are counted
    #[arg(long, value_name = "N", default_value_t = 100)]
    max_violations: usize,

    /// An assertion with more live bindings than this is `unknown`, and the others go on
    #[arg(long, value_name = "N", default_value_t = Options::default().max_bindings)]
    max_bindings: usize,

    /// An assertion that keeps doing more look-ups than this for each step is `unknown`; 0 is no limit
    #[arg(long, value_name = "N", default_value_t = Options::default().max_work.unwrap_or(0))]
    max_work: u64,

    /// Show each assertion's share of the time and the memory
    #[arg(long)]
    profile: bool,
}

fn margin(text: &str) -> Result<f64, &'static str> {
    text.parse().ok().filter(|margin: &f64| margin.is_finite()).ok_or("it must be a number")
}

/// What the options make of a report, wherever it then goes.
pub(crate) struct Finish {
    pub(crate) allow_pending: bool,
    strict: bool,
    min_robustness: Option<f64>,
    explains: bool,
}

impl Finish {
    pub(crate) fn apply(&self, report: &mut Report, spec: Option<&Spec>) -> Status {
        if self.strict {
            report.set_strict();
        }
        if let Some(least) = self.min_robustness {
            report.set_min_robustness(least);
        }
        if let Some(spec) = spec.filter(|_| self.explains) {
            report.explain(spec);
        }
        Status::of(report.conclusion(), self.allow_pending)
    }
}

pub(crate) struct Reports {
    json: Option<OutputPath>,
    html: Option<OutputPath>,
    junit: Option<OutputPath>,
    /// The summary gives way to whatever else goes to standard output.
    has_stdout: bool,
    inputs: Option<Vec<PathBuf>>,
    /// What is left off the inputs' paths.
    folder: PathBuf,
    finish: Finish,
    /// How many of the report's warnings were printed when the files were loaded.
    printed_warnings: usize,
}

impl VerdictArgs {
    pub(crate) fn max_listed(&self) -> usize {
        self.max_violations
    }

    pub(crate) fn wants_scenes(&self) -> bool {
        self.scenes || self.html.is_some()
    }

    pub(crate) fn monitor_options(&self) -> Options {
        let mut options = Options::default();
        (options.max_listed, options.scenes) = (self.max_violations, self.wants_scenes());
        (options.max_bindings, options.profile) = (self.max_bindings, self.profile);
        options.max_work = (self.max_work > 0).then_some(self.max_work);
        options
    }

    pub(crate) fn finish(&self, loader: &Loader) -> Result<Finish, Error> {
        if self.min_robustness.is_some() && !loader.has_dense_assertions() {
            return Err("--min-robustness needs an `assert dense`, since only those have a margin".into());
        }
        let Self { allow_pending, strict, min_robustness, .. } = *self;
        Ok(Finish { allow_pending, strict, min_robustness, explains: self.wants_scenes() })
    }

    /// Fails now if a report could not be written later. The report is to start with the warnings of `loader`.
    pub(crate) fn prepare(&self, mut outputs: Outputs, loader: &Loader) -> Result<Reports, Error> {
        Ok(Reports {
            finish: self.finish(loader)?,
            json: outputs.add(self.json.as_ref())?,
            html: outputs.add(self.html.as_ref())?,
            junit: outputs.add(self.junit.as_ref())?,
            has_stdout: outputs.has_stdout(),
            inputs: self.wants_scenes().then(|| outputs.inputs().to_vec()),
            folder: PathBuf::new(),
            printed_warnings: loader.warnings().len(),
        })
    }
}

impl Reports {
    pub(crate) fn relative_to(self, folder: &Path) -> Self {
        Self { folder: folder.into(), ..self }
    }

    /// One report that cannot be written does not keep the others back.
    pub(crate) fn write(self, mut report: Report, spec: Option<&Spec>) -> Result<Status, Error> {
        report.warnings().iter().skip(self.printed_warnings).for_each(|warning| tracing::warn!("{warning}"));
        let status = self.finish.apply(&mut report, spec);
        if let Some(inputs) = &self.inputs {
            let arguments =
                super::invocation::arguments().into_iter().flatten().map(|own| own.to_string_lossy().into());
            let inputs = inputs
                .iter()
                .map(|path| (path.strip_prefix(&self.folder).unwrap_or(path).display().to_string(), sha256(path)));
            report.set_origin(["fedmon".into()].into_iter().chain(arguments).collect(), inputs);
        }
        let written = [
            self.json.map(|file| file.write(&report.json())),
            self.html.map(|file| file.write(&report.html())),
            self.junit.map(|file| file.write(&report.junit(self.finish.allow_pending))),
            (!self.has_stdout).then(|| console::print(&report.text()).map_err(Error::from)),
        ];
        written.into_iter().flatten().collect::<Result<(), _>>()?;
        Ok(status)
    }
}

/// Tells of violations as they become certain.
pub(crate) fn announce(notices: &[Notice]) {
    if !notices.is_empty() {
        console::remark(&notices.iter().filter_map(fedmon_report::notice).map(|line| line + "\n").collect::<String>());
    }
}

/// In hexadecimal. `None` for what cannot be read again, such as a pipe.
fn sha256(path: &Path) -> Option<String> {
    let mut hasher = Sha256::new();
    io::copy(&mut path.is_file().then(|| File::open(path))?.ok()?, &mut hasher).ok()?;
    Some(format!("{:x}", hasher.finalize()))
}
