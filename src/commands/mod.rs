//! One file for each command.

mod chart;
mod check;
mod completions;
mod convert;
mod demo;
mod explain;
mod explore;
mod lint;
mod observe;
mod overriding;
mod report;
mod run;
mod send;
mod sync;
mod trace_args;

use crate::status::{Failure, Status};

#[derive(clap::Subcommand)]
pub(crate) enum Command {
    Demo(demo::Demo),
    Observe(observe::Observe),
    Send(send::Send),
    Check(check::Check),
    Explain(explain::Explain),
    Lint(lint::Lint),
    Run(run::Run),
    Override(overriding::Overriding),
    Explore(explore::Explore),
    Sync(sync::Synchronize),
    Report(report::Render),
    Chart(chart::Draw),
    Convert(convert::Convert),
    Completions(completions::Completions),
}

impl Command {
    pub(crate) fn run(self) -> Result<Status, Failure> {
        match self {
            Self::Demo(command) => command.run(),
            Self::Observe(command) => command.run(),
            Self::Send(command) => command.run(),
            Self::Check(command) => command.run(),
            Self::Explain(command) => command.run(),
            Self::Lint(command) => command.run(),
            Self::Run(command) => command.run(),
            Self::Override(command) => command.run(),
            Self::Explore(command) => command.run(),
            Self::Sync(command) => command.run(),
            Self::Report(command) => command.run(),
            Self::Chart(command) => command.run(),
            Self::Convert(command) => command.run(),
            Self::Completions(command) => command.run(),
        }
    }
}
