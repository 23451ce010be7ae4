//! The options of every command that reads traces.

use std::path::Path;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use fedmon_acceptor::Names;
use fedmon_observer::trace::{Format, Reader, TraceError};

#[derive(clap::Args)]
pub(super) struct TraceArgs {
    /// The format, where the content does not tell it
    #[arg(long, value_parser = format_parser())]
    format: Option<Format>,
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.iter().map(|format| format.name())).try_map(|name| name.parse::<Format>())
}

impl TraceArgs {
    pub(super) fn open(&self, path: &Path, names: &Names) -> Result<Reader, TraceError> {
        Reader::open(path, self.format, names)
    }
}
