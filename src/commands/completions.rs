use clap::CommandFactory;
use clap_complete::Shell;

use crate::status::{Failure, Status};
use crate::{Cli, console};

/// Print a shell's completions for this command
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedmon completions bash > ~/.local/share/bash-completion/completions/fedmon")]
pub(crate) struct Completions {
    shell: Shell,
}

impl Completions {
    pub(super) fn run(self) -> Result<Status, Failure> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut Cli::command(), "fedmon", &mut script);
        console::print(&String::from_utf8_lossy(&script))?;
        Ok(Status::Success)
    }
}
