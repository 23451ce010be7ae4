//! The options and the ending of every command that gives verdicts.

use std::fs::File;
use std::io;
use std::path::{Path, PathBuf};

use fedmon::{Error, Loader, OutputPath};
use fedmon_acceptor::{Notice, Options, Spec};
use fedmon_report::Report;
use sha2::{Digest, Sha256};

use crate::console;
use crate::outputs::Outputs;
use crate::status::Status;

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

pub(crate) struct Reports {
    json: Option<OutputPath>,
    html: Option<OutputPath>,
    junit: Option<OutputPath>,
    /// The summary gives way to whatever else goes to standard output.
    has_stdout: bool,
    inputs: Option<Vec<PathBuf>>,
    /// What is left off the inputs' paths.
    folder: PathBuf,
    allow_pending: bool,
    strict: bool,
    min_robustness: Option<f64>,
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

    /// Fails now if a report could not be written later. The report is to start with the warnings of `loader`.
    pub(crate) fn prepare(&self, mut outputs: Outputs, loader: &Loader) -> Result<Reports, Error> {
        if self.min_robustness.is_some() && !loader.has_dense_assertions() {
            return Err("--min-robustness needs an `assert dense`, since only those have a margin".into());
        }
        Ok(Reports {
            json: outputs.add(self.json.as_ref())?,
            html: outputs.add(self.html.as_ref())?,
            junit: outputs.add(self.junit.as_ref())?,
            has_stdout: outputs.has_stdout(),
            inputs: self.wants_scenes().then(|| outputs.inputs().to_vec()),
            folder: PathBuf::new(),
            allow_pending: self.allow_pending,
            strict: self.strict,
            min_robustness: self.min_robustness,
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
        if self.strict {
            report.set_strict();
        }
        self.min_robustness.into_iter().for_each(|least| report.set_min_robustness(least));
        if let Some(inputs) = &self.inputs {
            spec.into_iter().for_each(|spec| report.explain(spec));
            let arguments = std::env::args_os().skip(1).map(|argument| argument.to_string_lossy().into());
            let inputs = inputs
                .iter()
                .map(|path| (path.strip_prefix(&self.folder).unwrap_or(path).display().to_string(), sha256(path)));
            report.set_origin(["fedmon".into()].into_iter().chain(arguments).collect(), inputs);
        }
        let written = [
            self.json.map(|file| file.write(&report.json())),
            self.html.map(|file| file.write(&report.html())),
            self.junit.map(|file| file.write(&report.junit(self.allow_pending))),
            (!self.has_stdout).then(|| console::print(&report.text()).map_err(Error::from)),
        ];
        written.into_iter().flatten().collect::<Result<(), _>>()?;
        Ok(Status::of(report.conclusion(), self.allow_pending))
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
