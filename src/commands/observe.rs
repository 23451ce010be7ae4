use std::io;
use std::time::Duration;

use fedmon_acceptor::{Monitor, Notice, Outcome, Time};
use fedmon_observer::live::{Observer, Options};
use tracing::warn;

use crate::console;
use crate::spec::SpecArgs;
use crate::status::{Failure, Status};
use crate::verdicts::VerdictArgs;

pub(super) const DEFAULT_ADDRESS: &str = "127.0.0.1:7411";

/// Judge a live federation, whose federates report over gRPC
#[derive(clap::Args)]
#[command(after_help = "Example:\n  fedmon observe assertions.tl --listen 127.0.0.1:7411 --expect Radar,Battery")]
pub(crate) struct Observe {
    #[command(flatten)]
    spec: SpecArgs,

    /// HOST:PORT, or a port on loopback; port 0 picks a free one
    #[arg(long, value_name = "ADDR", default_value = DEFAULT_ADDRESS)]
    listen: String,

    /// Start judging when these federates have joined, and end when all have resigned; without it, run until Ctrl-C
    #[arg(long, value_name = "A,B", value_delimiter = ',', value_parser = federate_name)]
    expect: Vec<String>,

    /// How long to wait for a federate that disconnects without resigning
    #[arg(long, value_name = "DURATION", default_value = "30s", value_parser = duration)]
    lost_after: Duration,

    #[command(flatten)]
    verdicts: VerdictArgs,
}

fn federate_name(name: &str) -> Result<String, &'static str> {
    Some(name.trim().to_owned()).filter(|name| !name.is_empty()).ok_or("a federate's name cannot be empty")
}

/// A bare number is seconds.
pub(super) fn duration(text: &str) -> Result<Duration, String> {
    let seconds = text.parse().or_else(|_| Time::parse_duration(text)).map_err(|cause| cause.to_string())?;
    u64::try_from(seconds.nanos()).map(Duration::from_nanos).map_err(|_| "it is negative or too long".into())
}

impl Observe {
    pub(super) fn run(self) -> Result<Status, Failure> {
        let loaded = self.spec.load()?;
        let reports = self.verdicts.prepare(&loaded.files)?;
        let monitor = self.verdicts.monitor(&loaded.spec, true);
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(Failure::of)?;
        let outcome = runtime.block_on(self.observe(monitor));
        reports.write(&outcome.map_err(|cause| format!("cannot listen on {}: {cause}", self.listen))?)
    }

    async fn observe(&self, monitor: Monitor) -> io::Result<Outcome> {
        let mut options = Options::default();
        options.expect.clone_from(&self.expect);
        options.lost_after = self.lost_after;
        let observer = match self.listen.strip_prefix(':').unwrap_or(&self.listen).parse::<u16>() {
            Ok(port) => Observer::bind(("127.0.0.1", port), options).await?,
            Err(_) => Observer::bind(&self.listen, options).await?,
        };
        // Whoever reads the line below may send a signal at once.
        let stop = interruption()?;
        let address = observer.address()?;
        console::remark(&format!("listening on {address}\n"));
        if !address.ip().is_loopback() {
            warn!("anyone who can reach {address} can join, send and read, and nothing is encrypted");
        }
        Ok(observer.run(monitor, stop, announce).await)
    }
}

fn announce(notices: &[Notice]) {
    console::remark(&notices.iter().filter_map(fedmon_report::notice).map(|line| line + "\n").collect::<String>());
}

#[cfg(unix)]
fn interruption() -> io::Result<impl Future<Output = ()>> {
    use tokio::signal::unix::{SignalKind, signal};
    let (mut interrupt, mut terminate) = (signal(SignalKind::interrupt())?, signal(SignalKind::terminate())?);
    Ok(async move {
        tokio::select! {
            _ = interrupt.recv() => {}
            _ = terminate.recv() => {}
        }
    })
}

#[cfg(not(unix))]
fn interruption() -> io::Result<impl Future<Output = ()>> {
    Ok(async { drop(tokio::signal::ctrl_c().await) })
}
