use std::io::Read;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use fedmon_client::Options;
use fedmon_client::blocking::Federate;
use fedmon_observer::trace::Reader;
use sha2::{Digest, Sha256};

use crate::command::arguments::{DEFAULT_ADDRESS, TimeUnit, duration};
use crate::command::progress;
use crate::command::reading::TraceArgs;
use crate::command::security::CredentialArgs;
use crate::command::status::Status;
use crate::{Error, Interrupt, Names, Time};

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
    pub(super) fn run(self) -> Result<Status, Error> {
        let names = Names::default();
        let bytes_read = Arc::<AtomicU64>::default();
        let open = |unit| -> Result<Reader, Error> {
            bytes_read.store(0, Ordering::Relaxed);
            let reading = self.reading.options(unit, false)?;
            Ok(Reader::open_with(&self.trace, &reading, &names, &Interrupt::default(), bytes_read.clone())?)
        };
        // A pipe may be silent for long, and its federate must have joined by then.
        let is_pipe =
            self.trace == Path::new("-") || self.trace.metadata().is_ok_and(|file| !file.is_file() && !file.is_dir());
        if !is_pipe {
            // A file that cannot be read at all is no reason to disturb the run.
            open(TimeUnit::SECOND)?;
        }
        let options = Options::default().bare_names().patience(self.wait).credentials(self.credentials.load()?);
        let options = match () {
            () if self.drop_when_full => options.drop_when_full(),
            () if !is_pipe => options.repeatable(fingerprint(&self.trace)),
            () if self.repeatable => options.repeatable("pipe"),
            () => options,
        };
        let federate = Federate::join_with(&self.to, &self.name, options)?;
        if federate.records_left_out() > 0 {
            tracing::info!("the observer has the first {} records already", federate.records_left_out());
        }
        let length = self.trace.metadata().ok().filter(|_| !is_pipe).map(|file| file.len());
        // The trace is read as the observer itself would read it.
        let unit = TimeUnit { time_unit: Time::from_nanos(federate.time_unit().nanos()) };
        let send = || crate::send(open(unit), is_pipe, &names, federate);
        let records = progress::of_counter(length, &bytes_read, send)?;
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
