//! Standard output takes results, and standard error everything else.

use std::fmt;
use std::io::{ErrorKind, Write};

use anstyle::AnsiColor;
use fedmon_report::printable;
use tracing::{Event, Level, Subscriber};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::fmt::format::Writer;
use tracing_subscriber::fmt::{FmtContext, FormatEvent, FormatFields};
use tracing_subscriber::prelude::*;
use tracing_subscriber::registry::LookupSpan;

pub(crate) fn write(text: &str) -> std::io::Result<()> {
    let mut out = anstream::stdout().lock();
    out.write_all(text.as_bytes()).and_then(|()| out.flush())
}

/// A reader that has seen enough, such as `head`, is no fault.
pub(crate) fn print(text: &str) -> Result<(), String> {
    match write(text) {
        Err(cause) if cause.kind() != ErrorKind::BrokenPipe => Err(format!("cannot write to standard output: {cause}")),
        _ => Ok(()),
    }
}

/// If standard error is gone, there is nowhere to say so.
pub(crate) fn remark(text: &str) {
    crate::command::progress::suspended(|| drop(anstream::stderr().lock().write_all(text.as_bytes())));
}

/// `FEDMON_LOG` takes filters such as `warn` or `info,h2=debug`.
pub(crate) fn start_log() {
    let filter = std::env::var("FEDMON_LOG").ok().and_then(|filter| filter.parse().ok());
    let filter = filter.unwrap_or_else(|| Targets::new().with_target("fedmon", Level::INFO));
    let filter = filter.with_target(crate::simulation::READY_LOG, Level::INFO);
    let layer =
        tracing_subscriber::fmt::layer().log_internal_errors(false).with_writer(anstream::stderr).event_format(Line);
    tracing_subscriber::registry().with(layer).with(filter).init();
}

/// An event as one plain line. Messages quote users' text, which stays text.
struct Line;

impl<S: Subscriber + for<'a> LookupSpan<'a>, N: for<'a> FormatFields<'a> + 'static> FormatEvent<S, N> for Line {
    fn format_event(&self, _: &FmtContext<'_, S, N>, mut out: Writer<'_>, event: &Event<'_>) -> fmt::Result {
        let mut parts = Vec::new();
        event.record(&mut |field: &tracing::field::Field, value: &dyn fmt::Debug| {
            parts.push(if field.name() == "message" { format!("{value:?}") } else { format!("{field}={value:?}") });
        });
        let label = match *event.metadata().level() {
            Level::ERROR => Some(("error", AnsiColor::Red)),
            Level::WARN => Some(("warning", AnsiColor::Yellow)),
            _ => None,
        };
        if let Some((label, colour)) = label {
            let style = colour.on_default().bold();
            write!(out, "{style}{label}{style:#}: ")?;
        }
        writeln!(out, "{}", printable(&parts.join(" ")))
    }
}

/// Scripts wait for these lines.
pub(crate) fn listening_on(addresses: &[std::net::SocketAddr]) {
    addresses.iter().for_each(|address| remark(&format!("listening on {address}\n")));
}
