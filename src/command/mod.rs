//! The `fedmon` command: arguments, printing and the exit status. The library does the work.

mod arguments;
mod attach;
mod commands;
mod console;
mod demo;
mod dis;
pub mod embedding;
mod exercise;
mod following;
mod inputs;
mod interrupt;
mod invocation;
mod outputs;
mod progress;
mod reading;
mod replications;
mod running;
mod searching;
mod security;
mod status;
mod token;
mod verdicts;
mod web;

use std::ffi::OsString;

use clap::Parser;

use crate::command::commands::Cli;
use crate::command::status::Status;

/// Runs the command, once in a process, and gives its exit status. `arguments` are without the program's name.
/// `launcher` is a program with its first arguments that does the same, if this process's own program does not.
pub fn command(launcher: Option<Vec<OsString>>, arguments: Vec<OsString>) -> u8 {
    invocation::remember(launcher, arguments.clone());
    #[cfg(unix)]
    if let Some(served) = attach::serve_as_helics_federate() {
        return served.map_or_else(|cause| status::report(cause.into()), |()| Status::Success).code();
    }
    let cli = Cli::parse_from(arguments::for_parser(arguments));
    console::start_log();
    let worker = std::thread::Builder::new().stack_size(crate::memory::stack_bytes(1)).spawn(|| cli.run());
    let status = match worker.map(|worker| worker.join()) {
        Ok(Ok(Ok(status))) => status,
        Ok(Ok(Err(error))) => status::report(error),
        Ok(Err(panic)) => std::panic::resume_unwind(panic),
        Err(cause) => status::report(format!("cannot start: {cause}").into()),
    };
    status.code()
}
