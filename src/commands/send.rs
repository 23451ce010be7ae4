use std::io::Read;
use std::path::{Path, PathBuf};
use std::time::Duration;

use fedmon_acceptor::Names;
use fedmon_client::Options;
use fedmon_client::blocking::Federate;
use sha2::{Digest, Sha256};

use super::trace_args::TraceArgs;
use crate::arguments::{DEFAULT_ADDRESS, TimeUnit, duration};
use crate::progress;
use crate::replay::replay;
use crate::security::CredentialArgs;
use crate::status::{Failure, Status};

/// Join a federation and stream a trace's records to its observer, as they are
#[derive(clap::Args)]
#[command(after_help = "Example:\n  ./radar-sim | fedmon send - --to 127.0.0.1:7411 --as Radar")]
pub(crate) struct Send {
    /// The trace; `-` is standard input
    trace: PathBuf,

    /// The observer's address
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS)]
    to: String,

    /// The name to join under; the names in the trace do not change
    #[arg(long = "as", value_name = "NAME")]
    name: String,

    /// How long to keep trying while no observer answers
    #[arg(long, value_name = "DURATION", default_value = "5s", value_parser = duration)]
    wait: Duration,

    /// The pipe gives the same records each time, so after a crash those that the observer has are left out, as with a file
    #[arg(long)]
    repeatable: bool,

    /// When 4 MiB wait for the observer, drop records and do not wait; the run is then incomplete
    #[arg(long, conflicts_with = "repeatable")]
    drop_when_full: bool,

    #[command(flatten)]
    credentials: CredentialArgs,

    #[command(flatten)]
    reading: TraceArgs,
}

impl Send {
    pub(super) fn run(self) -> Result<Status, Failure> {
        let names = Names::default();
        let bar = progress::bar(self.trace.metadata().ok().filter(|file| file.is_file()).map(|file| file.len()));
        let traces = self.reading.traces(TimeUnit::SECOND, false)?;
        let open = || traces.open(&self.trace, &names, &bar);
        // A pipe may be silent for long, and its federate must have joined by then.
        let is_pipe =
            self.trace == Path::new("-") || self.trace.metadata().is_ok_and(|file| !file.is_file() && !file.is_dir());
        let file = (!is_pipe).then(open).transpose().map_err(Failure::of)?;
        let options = Options::default().bare_names().patience(self.wait).credentials(self.credentials.load()?);
        let options = match () {
            () if self.drop_when_full => options.drop_when_full(),
            () if !is_pipe => options.repeatable(fingerprint(&self.trace)),
            () if self.repeatable => options.repeatable("pipe"),
            () => options,
        };
        let federate = Federate::join_with(&self.to, &self.name, options).map_err(Failure::of)?;
        if federate.records_left_out() > 0 {
            tracing::info!("the observer has the first {} records already", federate.records_left_out());
        }
        let records = replay(file.map_or_else(open, Ok), is_pipe, &names, federate)?;
        drop(bar);
        tracing::info!("{} sent {records} record{}", self.name, if records == 1 { "" } else { "s" });
        Ok(Status::Success)
    }
}

/// Enough to tell one file from another. The client checks all that it leaves out.
fn fingerprint(path: &Path) -> Vec<u8> {
    let mut hasher = Sha256::new_with_prefix(path.metadata().map_or(0, |file| file.len()).to_le_bytes());
    drop(std::fs::File::open(path).and_then(|file| std::io::copy(&mut file.take(1 << 20), &mut hasher)));
    hasher.finalize().to_vec()
}
