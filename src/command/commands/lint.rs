use fedmon_acceptor::{Severity, lint};

use crate::Error;
use crate::command::console;
use crate::command::inputs::{FomArgs, KeyArgs, SpecArgs};
use crate::command::status::Status;

/// Find mistakes in assertions before any run
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedmon lint assertions.tl --deny-warnings")]
pub(crate) struct Lint {
    #[command(flatten)]
    spec: SpecArgs,

    #[command(flatten)]
    fom: FomArgs,

    #[command(flatten)]
    keys: KeyArgs,

    /// Exit with 2 for warnings too
    #[arg(long)]
    deny_warnings: bool,
}

impl Lint {
    pub(super) fn run(self) -> Result<Status, Error> {
        let mut loader = self.keys.loader(self.spec.unit);
        let (spec, _) = self.fom.load(&mut loader, |loader| loader.spec(&self.spec.spec))?;
        let found = lint(&spec);
        console::remark(&fedmon_report::diagnostics(&found));
        console::print(&fedmon_report::lint_summary(spec.assertions().len(), &found))?;
        let fails = found.iter().any(|diagnostic| self.deny_warnings || diagnostic.severity == Severity::Error);
        Ok(if fails { Status::BadInput } else { Status::Success })
    }
}
