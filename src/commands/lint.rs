use fedmon_acceptor::{Severity, lint};

use crate::console;
use crate::sources::{FomArgs, SpecArgs};
use crate::status::{Failure, Status};

/// Find mistakes in assertions before any run
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedmon lint assertions.tl --deny-warnings")]
pub(crate) struct Lint {
    #[command(flatten)]
    spec: SpecArgs,

    #[command(flatten)]
    fom: FomArgs,

    /// Exit with 2 for warnings too
    #[arg(long)]
    deny_warnings: bool,
}

impl Lint {
    pub(super) fn run(self) -> Result<Status, Failure> {
        let spec = self.spec.load_quietly()?;
        self.fom.load(&spec, &mut Default::default())?;
        let found = lint(&spec);
        console::remark(&fedmon_report::diagnostics(&found));
        console::print(&fedmon_report::lint_summary(spec.assertions().len(), &found))?;
        let fails = found.iter().any(|diagnostic| self.deny_warnings || diagnostic.severity == Severity::Error);
        Ok(if fails { Status::BadInput } else { Status::Success })
    }
}
