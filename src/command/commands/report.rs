use std::path::{Path, PathBuf};

use fedmon_report::{Comparison, Report};

use crate::Error;
use crate::command::console;
use crate::command::outputs::{Outputs, is_dash, spare};
use crate::command::status::Status;
use crate::text::read_text_up_to;

const MAX_RESULT_BYTES: u64 = 1 << 30;

/// Render a stored result, merge those of shards, or compare two
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  fedmon report result.json --html report.html\n  fedmon report --compare old.json new.json"
)]
pub(crate) struct Render {
    /// What --json wrote, or that of each shard; `-` is standard input
    #[arg(value_name = "RESULT", required_unless_present = "compare")]
    result: Vec<PathBuf>,

    /// Show which verdicts changed, and exit with 1 if any got worse
    #[arg(long, num_args = 2, value_names = ["OLD", "NEW"], conflicts_with_all = ["result", "html", "junit", "json"])]
    compare: Vec<PathBuf>,

    /// Write it as Markdown; without FILE, to standard output in place of the text
    #[arg(long, value_name = "FILE", num_args = 0..=1, default_missing_value = "-")]
    markdown: Option<PathBuf>,

    /// Write it as one page that works offline
    #[arg(long, value_name = "FILE")]
    html: Option<PathBuf>,

    /// Write it as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,

    /// Write it as JSON again
    #[arg(long, value_name = "FILE")]
    json: Option<PathBuf>,

    /// Exit with 0 even if obligations were still open at the end
    #[arg(long)]
    allow_pending: bool,

    /// Exit with 3 in place of 0 if there is a warning, a vacuous assertion or a part of the run unseen
    #[arg(long, conflicts_with = "compare")]
    strict: bool,
}

fn read(path: &Path) -> Result<Report, String> {
    let text =
        if is_dash(path) { std::io::read_to_string(std::io::stdin()) } else { read_text_up_to(path, MAX_RESULT_BYTES) };
    let report = text
        .map_err(|cause| cause.to_string())
        .and_then(|text| Report::parse(&text).map_err(|cause| cause.to_string()));
    report.map_err(|cause| format!("cannot read {}: {cause}", path.display()))
}

impl Render {
    pub(super) fn run(self) -> Result<Status, Error> {
        let inputs: Vec<_> = self.result.iter().chain(&self.compare).cloned().collect();
        let mut outputs = Outputs::new(&inputs);
        let markdown = outputs.add(self.markdown.as_ref())?;
        self.markdown.iter().try_for_each(|path| spare(path, &["json"]))?;
        let (text, status) = if let [old, new] = &self.compare[..] {
            let comparison = Comparison::new(&read(old)?, &read(new)?);
            markdown.map(|file| file.write(&comparison.markdown())).transpose()?;
            (comparison.text(), if comparison.is_worse() { Status::Violated } else { Status::Success })
        } else {
            let mut reports = inputs.iter().map(|path| read(path)).collect::<Result<Vec<_>, _>>()?;
            let mut report = if reports.len() == 1 {
                reports.remove(0)
            } else {
                Report::merge(reports).map_err(|cause| cause.to_string())?
            };
            if self.strict {
                report.set_strict();
            }
            report.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
            let (html, junit, json) =
                (outputs.add(self.html.as_ref())?, outputs.add(self.junit.as_ref())?, outputs.add(self.json.as_ref())?);
            markdown.map(|file| file.write(&report.markdown())).transpose()?;
            html.map(|file| file.write(&report.html())).transpose()?;
            junit.map(|file| file.write(&report.junit(self.allow_pending))).transpose()?;
            json.map(|file| file.write(&report.json())).transpose()?;
            (report.text(), Status::of(report.conclusion(), self.allow_pending))
        };
        if !outputs.has_stdout() {
            console::print(&text)?;
        }
        Ok(status)
    }
}
