//! One file for each command.

mod chart;
mod check;
mod completions;
mod convert;
mod demo;
mod explain;
mod explore;
mod inspect;
mod lint;
mod observe;
mod overriding;
mod report;
mod run;
mod send;
mod sync;

use clap::CommandFactory;

use crate::Error;
use crate::command::status::Status;

/// Judges distributed simulations against temporal-logic assertions.
#[derive(clap::Parser)]
#[command(version, after_help = crate::command::status::HELP)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(clap::Subcommand)]
enum Command {
    Demo(demo::Demo),
    Observe(observe::Observe),
    Send(send::Send),
    Inspect(inspect::Inspect),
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

impl Cli {
    pub(crate) fn run(self) -> Result<Status, Error> {
        match self.command {
            Command::Demo(command) => command.run(),
            Command::Observe(command) => command.run(),
            Command::Send(command) => command.run(),
            Command::Inspect(command) => command.run(),
            Command::Check(command) => command.run(),
            Command::Explain(command) => command.run(),
            Command::Lint(command) => command.run(),
            Command::Run(command) => command.run(),
            Command::Override(command) => command.run(),
            Command::Explore(command) => command.run(),
            Command::Sync(command) => command.run(),
            Command::Report(command) => command.run(),
            Command::Chart(command) => command.run(),
            Command::Convert(command) => command.run(),
            Command::Completions(command) => command.run(Self::command()),
        }
    }
}
