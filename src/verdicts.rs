//! The options and the ending of every command that gives verdicts.

use std::path::{Path, PathBuf};

use fedmon_acceptor::{Monitor, Options, Outcome, Spec};

use crate::console;
use crate::files::ReportFile;
use crate::status::{Failure, Status};

#[derive(clap::Args)]
#[command(next_help_heading = "Report")]
pub(crate) struct VerdictArgs {
    /// Write the result as JSON; with `-`, to standard output in place of the summary
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,

    /// Exit with 0 even if obligations are still open at the end
    #[arg(long)]
    allow_pending: bool,

    /// How many violations and open obligations to list for each assertion; all are counted
    #[arg(long, value_name = "N", default_value_t = 100)]
    max_violations: usize,
}

pub(crate) struct Reports {
    json: Option<ReportFile>,
    json_to_stdout: bool,
    allow_pending: bool,
}

impl VerdictArgs {
    /// With `live`, the monitor keeps a notice of each violation.
    pub(crate) fn monitor(&self, spec: &Spec, live: bool) -> Monitor {
        let mut options = Options::default();
        options.max_listed = self.max_violations;
        options.notices = live;
        Monitor::with_options(spec, &options)
    }

    /// Fails now if a report could not be written later.
    pub(crate) fn prepare(&self, inputs: &[PathBuf]) -> Result<Reports, Failure> {
        let json_to_stdout = self.json.as_deref() == Some(Path::new("-"));
        let json = self.json.as_ref().filter(|_| !json_to_stdout).map(|path| ReportFile::prepare(path, inputs));
        Ok(Reports { json: json.transpose()?, json_to_stdout, allow_pending: self.allow_pending })
    }
}

impl Reports {
    pub(crate) fn write(self, outcome: &Outcome) -> Result<Status, Failure> {
        outcome.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
        let saved = self.json.map(|file| file.write(&fedmon_report::json(outcome))).transpose();
        console::print(&if self.json_to_stdout {
            fedmon_report::json(outcome)
        } else {
            fedmon_report::summary(outcome)
        })?;
        saved?;
        Ok(Status::of(outcome, self.allow_pending))
    }
}
