//! The `fedmon` command.

use std::process::ExitCode;

fn main() -> ExitCode {
    fedmon::internal::command(None, std::env::args_os().skip(1).collect()).into()
}
