//! Connects the source to its federate, which lives in a child process or in a thread.

use std::ffi::OsString;
use std::sync::mpsc::{self, Receiver, RecvTimeoutError, Sender};
use std::time::Duration;

use super::federate;
use super::protocol::{Command, Commands, End, Peer, Report, Request};

/// The source's side. The federate leaves when this is dropped.
pub(super) struct Link {
    commands: Sender<Command>,
    /// It has no bound, since HELICS sorts its whole queue anew for each value that is left waiting there.
    reports: Receiver<Report>,
    /// Whether the federate goes on after this process has ended.
    pub(super) is_process: bool,
}

impl Link {
    pub(super) fn open(mut request: Request, command: &[OsString]) -> Result<Self, String> {
        let (commands, their_commands) = mpsc::channel();
        let (their_reports, reports) = mpsc::channel();
        #[cfg(unix)]
        if let [program, arguments @ ..] = command {
            super::process::spawn(program, arguments, &request, their_commands, their_reports)
                .map_err(|cause| format!("cannot start {}: {cause}", program.display()))?;
            return Ok(Self { commands, reports, is_process: true });
        }
        // HELICS logs to standard output, which is for results.
        request.core_arguments += " --consoleloglevel=no_print";
        let mut peer = InThread { commands: Commands::new(their_commands), reports: their_reports };
        std::thread::Builder::new()
            .spawn(move || federate::run(&request, &mut peer))
            .map_err(|cause| format!("cannot start a thread: {cause}"))?;
        Ok(Self { commands, reports, is_process: false })
    }

    pub(super) fn send(&self, command: Command) {
        // If the federate is gone, its last report says so.
        self.commands.send(command).ok();
    }

    pub(super) fn receive(&self, patience: Duration) -> Option<Report> {
        match self.reports.recv_timeout(patience) {
            Ok(report) => Some(report),
            Err(RecvTimeoutError::Timeout) => None,
            Err(RecvTimeoutError::Disconnected) => Some(Report::Ended(End::Failed("its process was lost".into()))),
        }
    }
}

struct InThread {
    commands: Commands,
    reports: Sender<Report>,
}

impl Peer for InThread {
    fn report(&mut self, report: Report) {
        self.reports.send(report).ok();
    }

    fn command(&mut self) -> Option<Command> {
        self.commands.latest()
    }

    fn is_outlived(&self) -> bool {
        false
    }
}
