//! The `fedmon` command: arguments, printing and the exit status. The library does the work.

mod arguments;
mod attach;
mod commands;
mod console;
mod demo;
mod dis;
mod exercise;
mod following;
mod inputs;
mod interrupt;
mod outputs;
mod progress;
mod replications;
mod running;
mod security;
mod status;
mod token;
mod verdicts;
mod web;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Cli;
use crate::status::Status;

fn main() -> ExitCode {
    #[cfg(unix)]
    if let Some(served) = attach::serve_as_helics_federate() {
        return ExitCode::from(served.map_or_else(|cause| status::report(cause.into()), |()| Status::Success).code());
    }
    let cli = Cli::parse_from(arguments::given());
    console::start_log();
    let worker = std::thread::Builder::new().stack_size(fedmon::internal::stack_bytes(1)).spawn(|| cli.run());
    let status = match worker.map(|worker| worker.join()) {
        Ok(Ok(Ok(status))) => status,
        Ok(Ok(Err(error))) => status::report(error),
        Ok(Err(panic)) => std::panic::resume_unwind(panic),
        Err(cause) => status::report(format!("cannot start: {cause}").into()),
    };
    ExitCode::from(Status::code(status))
}
