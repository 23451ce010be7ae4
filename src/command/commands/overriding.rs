use fedmon_report::live::Override;
use fedmon_report::printable;

use crate::Error;
use crate::command::arguments::address;
use crate::command::console;
use crate::command::security::CredentialArgs;
use crate::command::status::Status;
use crate::command::token::TokenArgs;

#[derive(Clone, Copy, clap::ValueEnum)]
enum Action {
    /// Send a value on an output, and hold back the model's own until `resume`
    Force,
    /// Give a variable a value
    Set,
    /// Give a forced output, or all of them, back to the model
    Resume,
}

/// Step in on a model that runs in real time with --overrides
#[derive(clap::Args)]
#[command(after_help = "Examples:
  fedmon override force motor1 true --to 8080 --override-token-file token.txt
  fedmon override set first.counter.jammed false --to 8080
  fedmon override resume --to 8080")]
pub(crate) struct Overriding {
    #[arg(value_enum)]
    action: Action,

    /// The output or the variable, by its path below the top model
    target: Option<String>,

    /// The value; for an output, one for each field
    #[arg(allow_negative_numbers = true)]
    value: Vec<String>,

    /// The address of the run's live page, or its port on loopback
    #[arg(long, value_name = "ADDR", value_parser = address)]
    to: String,

    #[command(flatten)]
    token: TokenArgs,

    #[command(flatten)]
    credentials: CredentialArgs,
}

impl Overriding {
    pub(super) fn run(self) -> Result<Status, Error> {
        let value = self.value.join(", ");
        let order = match (self.action, self.target) {
            (Action::Force, Some(target)) => Ok(Override::Force { target, value }),
            (Action::Force, None) => Err("`force` needs an output"),
            (Action::Set, Some(target)) if self.value.len() == 1 => Ok(Override::Set { target, value }),
            (Action::Set, _) => Err("`set` needs a variable and one value"),
            (Action::Resume, target) if self.value.is_empty() => Ok(Override::Resume { target }),
            (Action::Resume, _) => Err("`resume` takes an output at most, and no value"),
        };
        let order = order.map_err(String::from)?;
        let done =
            order.send(&self.to, &self.token.read()?, &self.credentials.keys()?).map_err(|cause| cause.to_string())?;
        let line = format!("acknowledged at step {} (time {}): {order}", done.step, done.time);
        console::print(&format!("{}\n", printable(&line)))?;
        Ok(Status::Success)
    }
}
