//! The federate in a child process.
//!
//! Lines of JSON go both ways over a socket that is the child's standard input. HELICS logs to its other streams.

use std::ffi::{OsStr, OsString};
use std::io::{self, BufRead, BufReader, BufWriter, Write};
use std::net::Shutdown;
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::net::UnixStream;
use std::os::unix::process::CommandExt;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::Builder;
use std::time::Duration;

use serde::Serialize;
use serde::de::DeserializeOwned;

use super::federate;
use super::protocol::{Command, Commands, End, Peer, Report, Request};

const CLOSING_TAKES: Duration = Duration::from_secs(30);

fn write_line(mut stream: impl Write, item: &impl Serialize) -> io::Result<()> {
    serde_json::to_writer(&mut stream, item)?;
    stream.write_all(b"\n")
}

/// Until the stream ends, or nobody listens.
fn forward<T: DeserializeOwned>(stream: impl BufRead, to: &Sender<T>) {
    for line in stream.lines().map_while(Result::ok) {
        if !serde_json::from_str(&line).is_ok_and(|item| to.send(item).is_ok()) {
            return;
        }
    }
}

pub(super) fn spawn(
    program: &OsStr,
    arguments: &[OsString],
    request: &Request,
    commands: Receiver<Command>,
    reports: Sender<Report>,
) -> io::Result<()> {
    let (socket, their_socket) = UnixStream::pair()?;
    let (log, their_log) = io::pipe()?;
    let mut child = std::process::Command::new(program)
        .args(arguments)
        .stdin(OwnedFd::from(their_socket))
        .stdout(their_log.try_clone()?)
        .stderr(their_log)
        // A signal to the observer's whole group must not reach it.
        .process_group(0)
        .spawn()?;
    write_line(&socket, request)?;

    let incoming = BufReader::new(socket.try_clone()?);
    Builder::new().spawn(move || forward(incoming, &reports))?;
    Builder::new().spawn(move || {
        drop(commands.iter().try_for_each(|command| write_line(&socket, &command)));
        drop(socket.shutdown(Shutdown::Both));
    })?;
    Builder::new().spawn(move || {
        for line in BufReader::new(log).split(b'\n').map_while(Result::ok) {
            tracing::info!("HELICS: {}", String::from_utf8_lossy(&line));
        }
        drop(child.wait());
    })?;
    Ok(())
}

struct InProcess<'a> {
    commands: Commands,
    reports: BufWriter<UnixStream>,
    is_stopped: &'a dyn Fn() -> bool,
}

/// If writing fails, the source is gone, and `command` says so.
impl Peer for InProcess<'_> {
    fn report(&mut self, report: Report) {
        drop(write_line(&mut self.reports, &report));
        if !matches!(report, Report::Value { .. } | Report::Message { .. }) {
            drop(self.reports.flush());
        }
        // Closing may never return once the broker is lost.
        if matches!(report, Report::Ended(End::Failed(_))) {
            drop(Builder::new().spawn(|| {
                std::thread::sleep(CLOSING_TAKES);
                std::process::exit(1)
            }));
        }
    }

    fn command(&mut self) -> Option<Command> {
        self.commands.latest().or((self.is_stopped)().then_some(Command::Leave))
    }

    fn is_outlived(&self) -> bool {
        !(self.is_stopped)()
    }
}

/// Is the federate of the observer that started this process by
/// [`Options::federate_command`](crate::helics::Options::federate_command). It leaves the co-simulation in good
/// order when that observer is gone, or when `is_stopped` says true.
pub fn serve(is_stopped: &dyn Fn() -> bool) -> Result<(), String> {
    let serve = || -> io::Result<()> {
        let socket = UnixStream::from(io::stdin().as_fd().try_clone_to_owned()?);
        let mut incoming = BufReader::new(socket.try_clone()?);
        let mut line = String::new();
        incoming.read_line(&mut line)?;
        let request: Request = serde_json::from_str(&line)?;

        let (sender, queue) = mpsc::channel();
        Builder::new().spawn(move || forward(incoming, &sender))?;
        let commands = Commands::new(queue);
        federate::run(&request, &mut InProcess { commands, reports: BufWriter::new(socket), is_stopped });
        Ok(())
    };
    serve().map_err(|cause| format!("no observer started this federate: {cause}"))
}
