//! One file for each command.

mod check;
mod explain;
mod lint;
mod observe;
mod send;
mod trace_args;

use crate::status::{Failure, Status};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Observe(observe::Observe),
    Send(send::Send),
    Check(check::Check),
    Explain(explain::Explain),
    Lint(lint::Lint),
}

impl Command {
    pub(crate) fn run(self) -> Result<Status, Failure> {
        match self {
            Self::Observe(command) => command.run(),
            Self::Send(command) => command.run(),
            Self::Check(command) => command.run(),
            Self::Explain(command) => command.run(),
            Self::Lint(command) => command.run(),
        }
    }
}
