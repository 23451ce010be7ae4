use clap_complete::Shell;

use crate::Error;
use crate::command::console;
use crate::command::status::Status;

/// Print a shell's completions for this command
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedmon completions bash > ~/.local/share/bash-completion/completions/fedmon")]
pub(crate) struct Completions {
    shell: Shell,
}

impl Completions {
    pub(super) fn run(self, mut cli: clap::Command) -> Result<Status, Error> {
        let mut script = Vec::new();
        clap_complete::generate(self.shell, &mut cli, "fedmon", &mut script);
        console::print(&String::from_utf8_lossy(&script))?;
        Ok(Status::Success)
    }
}
