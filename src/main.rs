//! The `fedmon` command.

mod arguments;
mod attach;
mod commands;
mod console;
mod control;
mod demo;
mod files;
mod interrupt;
mod progress;
mod replay;
mod security;
mod serve;
mod simulate;
mod sources;
mod status;
mod traces;
mod verdicts;
mod web;

use std::process::ExitCode;

use clap::Parser;

use crate::commands::Command;
use crate::status::Status;

/// Formulas and automata are walked by recursion. Only what is used is ever touched.
const STACK_BYTES: usize = 256 << 20;

/// Judges distributed simulations against temporal-logic assertions.
#[derive(Parser)]
#[command(version, after_help = status::HELP)]
pub(crate) struct Cli {
    #[command(subcommand)]
    command: Command,
}

fn main() -> ExitCode {
    let Cli { command } = Cli::parse_from(arguments::given());
    console::start_log();
    let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(|| command.run());
    let status = match worker.map(|worker| worker.join()) {
        Ok(Ok(Ok(status))) => status,
        Ok(Ok(Err(failure))) => failure.report(),
        Ok(Err(panic)) => std::panic::resume_unwind(panic),
        Err(cause) => status::Failure::from(format!("cannot start: {cause}")).report(),
    };
    ExitCode::from(Status::code(status))
}
