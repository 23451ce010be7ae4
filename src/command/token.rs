//! The options that turn overrides on, and that give their token.

use std::path::PathBuf;

use fedmon_report::live::Token;

use crate::read_text;

const VARIABLE: &str = "FEDMON_OVERRIDE_TOKEN";

/// No option takes the token itself, since other users can see a command's arguments.
#[derive(clap::Args)]
pub(crate) struct TokenArgs {
    /// The file with the token for overrides; without it, the token is in FEDMON_OVERRIDE_TOKEN
    #[arg(long, value_name = "FILE")]
    override_token_file: Option<PathBuf>,
}

impl TokenArgs {
    pub(crate) fn read(&self) -> Result<Token, String> {
        let (place, text) = match &self.override_token_file {
            Some(path) => {
                let text = read_text(path).map_err(|cause| format!("cannot read {}: {cause}", path.display()))?;
                (path.display().to_string(), text)
            }
            None => {
                let missing = |_| format!("overrides need a token: give --override-token-file, or set {VARIABLE}");
                (VARIABLE.into(), std::env::var(VARIABLE).map_err(missing)?)
            }
        };
        Token::new(&text).map_err(|cause| format!("{place}: {cause}"))
    }
}

#[derive(clap::Args)]
pub(crate) struct OverrideArgs {
    /// Let whoever has the token force outputs and set variables, from the live page or with `fedmon override`
    #[arg(long, requires = "web")]
    overrides: bool,

    #[command(flatten)]
    token: TokenArgs,
}

impl OverrideArgs {
    /// `None` if overrides are off.
    pub(crate) fn token(&self) -> Result<Option<Token>, String> {
        self.overrides.then(|| self.token.read()).transpose()
    }
}
