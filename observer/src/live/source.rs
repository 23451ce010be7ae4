//! The gRPC server as a source. Each poll is one turn of its event loop.

use std::io;
use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::path::Path;
use std::sync::Arc;
use std::time::{Duration, Instant};

use fedmon_acceptor::{Names, Spec, Step};
use tokio::runtime::Runtime;
use tokio::sync::{mpsc, oneshot};
use tokio::task::JoinHandle;
use tokio::time::{Interval, MissedTickBehavior, timeout};
use tonic::transport::Server;
use tracing::{error, info};

use super::entries::{Entry, EntryReader};
use super::federation::{Federation, Phase};
use super::journal::Journal;
use super::message::{Message, Roster};
use super::options::Options;
use super::server;
use super::session::Service;
use super::stall::StallDetector;
use crate::findings::Findings;
use crate::journal::{JournalError, JournalFile, Writer};
use crate::source::{FederateStanding, Output, Source, Start, Status, Verdicts};

/// The longest that a poll waits.
const TICK: Duration = Duration::from_millis(20);
/// How long the last replies may take to be sent, and then again the connections to close.
const CLOSING: Duration = Duration::from_secs(3);
/// The same when it was told to stop, since someone is waiting for the report.
const CLOSING_WHEN_STOPPED: Duration = Duration::from_millis(200);

/// A gRPC server whose federates' records are the run.
///
/// It logs who joins, leaves or holds up the run through `tracing`. It has an async runtime of its own,
/// so it must not be used from within one; [`Observer`](super::Observer) can be.
pub struct GrpcSource {
    pub(super) federation: Federation,
    options: Options,
    address: SocketAddr,
    inbox: mpsc::UnboundedReceiver<Message>,
    pub(super) sender: mpsc::UnboundedSender<Message>,
    /// Until it is closed: what tells it to, and its task.
    server: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
    ticks: Interval,
    stall: StallDetector,
    /// Until it has been replayed.
    journal: Option<JournalFile>,
    replay: Option<EntryReader>,
    is_stopped: bool,
    /// About the journal.
    findings: Findings,
    runtime: Runtime,
}

impl GrpcSource {
    /// Federates can connect as soon as this returns. Their records take their names from `names`.
    pub fn bind(address: impl ToSocketAddrs, options: Options, names: &Names) -> io::Result<Self> {
        let server = server::configure(&options)?;
        let addresses: Vec<_> = address.to_socket_addrs()?.collect();
        let runtime = new_runtime()?;
        let listener = runtime.block_on(tokio::net::TcpListener::bind(&addresses[..]))?.into_std()?;
        Self::serve(runtime, listener, server, options, names)
    }

    /// The listener must not block.
    pub(super) fn serve(
        runtime: Runtime,
        listener: TcpListener,
        server: Server,
        options: Options,
        names: &Names,
    ) -> io::Result<Self> {
        let context = runtime.enter();
        let address = listener.local_addr()?;
        let listener = tokio::net::TcpListener::from_std(listener)?;
        let roster = Roster::default();
        let (sender, inbox) = mpsc::unbounded_channel();
        let service = Service {
            access: Arc::new(options.access.clone()),
            roster: roster.clone(),
            calls: Arc::default(),
            federation: sender.clone(),
            queue_bytes: options.queue_bytes.max(1),
        };
        let (close, closed) = oneshot::channel();
        let task = tokio::spawn(async move {
            if let Err(cause) = server::serve(server, listener, service, closed).await {
                error!("the server failed: {cause}");
            }
        });
        let mut ticks = tokio::time::interval(TICK);
        ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
        drop(context);
        Ok(Self {
            federation: Federation::new(names, &options, roster),
            stall: StallDetector::new(options.stall_after),
            options,
            address,
            inbox,
            sender,
            server: Some((close, task)),
            ticks,
            journal: None,
            replay: None,
            is_stopped: false,
            findings: Findings::default(),
            runtime,
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub(super) fn set_journal(&mut self, journal: JournalFile) {
        self.findings.warnings.extend(journal.torn_tail.clone());
        self.journal = Some(journal);
    }

    /// Applies the journal's entries up to the next release, whose replies must be made before the next entry.
    fn replay(&mut self, mut reader: EntryReader, steps: &mut dyn FnMut(&Step)) -> Result<(), String> {
        while let Some(entry) = reader.next()? {
            let is_last = matches!(entry, Entry::Release | Entry::Stop);
            self.federation.replay(entry, steps);
            if is_last {
                self.replay = Some(reader);
                return Ok(());
            }
        }
        let Some(journal) = self.journal.take() else { return Ok(()) };
        if !journal.is_new {
            let from = self.federation.time().map_or("its start".into(), |time| format!("time {time}"));
            info!("the run in {} goes on from {from}", journal.name);
        }
        if self.federation.is_over() {
            self.findings.warnings.push(JournalFile::old_run(&journal.name));
        }
        let sender = self.sender.clone();
        self.federation.journal = Some(journal.into_writer(move |synced| drop(sender.send(Message::Synced(synced)))));
        self.federation.go_live();
        Ok(())
    }

    fn has_journal_failed(&self) -> bool {
        self.federation.journal.as_ref().is_some_and(Writer::has_failed)
    }

    /// Lets the network have its turn, until there is something to do.
    fn wait(&mut self) {
        let federation = &mut self.federation;
        let blocked = federation.blocked_by().map(|(_, sender)| sender);
        let can_release = blocked.is_none() && federation.can_release();
        let full = blocked.or(federation.slow_after_leaving()).cloned();
        self.runtime.block_on(async {
            tokio::select! {
                biased;
                _ = self.ticks.tick() => {
                    federation.expire();
                    self.stall.check(federation);
                    // If every turn takes longer than a tick, the calls would otherwise never have theirs.
                    tokio::task::yield_now().await;
                }
                Some(message) = self.inbox.recv() => federation.handle(message),
                Some(()) = async { full.as_ref()?.reserve().await.map_or(Some(()), |_| Some(())) } => {}
                () = tokio::task::yield_now(), if can_release => {}
            }
        });
    }

    fn take_waiting(&mut self) {
        for _ in 0..self.inbox.len() {
            if let Ok(message) = self.inbox.try_recv() {
                self.federation.handle(message);
            }
        }
    }

    fn serve_federates(&mut self, steps: &mut dyn FnMut(&Step)) {
        if self.is_stopped || self.federation.is_over() || self.has_journal_failed() {
            self.take_waiting();
            return self.federation.stop();
        }
        self.wait();
        self.take_waiting();
        if self.federation.can_release() && self.federation.blocked_by().is_none() {
            self.federation.release(steps);
        }
    }

    /// Gives the federates their last replies, even those that must call again for them, and ends the server.
    fn close(&mut self) {
        let patience = if self.is_stopped { CLOSING_WHEN_STOPPED } else { CLOSING };
        let mut since = Instant::now();
        self.federation.flush();
        while !self.federation.has_sent_last_replies() && !self.has_journal_failed() && since.elapsed() < patience {
            if self.federation.waits_for_disk() {
                since = Instant::now();
            }
            if let Ok(Some(message)) = self.runtime.block_on(async { timeout(TICK / 4, self.inbox.recv()).await }) {
                self.federation.handle(message);
            }
            self.federation.flush();
        }
        if let Some(Err(failure)) = self.federation.journal.take().map(Writer::finish) {
            self.findings.errors.push(failure);
        }
        self.findings.errors.iter().for_each(|failure| error!("{failure}"));

        self.federation.hang_up_on_all();
        self.inbox.close();
        while self.inbox.try_recv().is_ok() {}
        if let Some((close, task)) = self.server.take() {
            drop(close);
            drop(self.runtime.block_on(async { timeout(patience, task).await }));
        }
    }
}

pub(super) fn new_runtime() -> io::Result<Runtime> {
    tokio::runtime::Builder::new_current_thread().enable_all().build()
}

impl Source for GrpcSource {
    fn name(&self) -> String {
        "gRPC federates".into()
    }

    fn start(&mut self, _: &mut Start<'_>) -> Result<(), String> {
        match &self.journal {
            Some(journal) => {
                let entries = journal.entries().map_err(|cause| format!("{}: {cause}", journal.name))?;
                self.replay = Some(EntryReader::new(entries));
            }
            None => self.federation.go_live(),
        }
        Ok(())
    }

    fn poll(&mut self, output: &mut Output<'_>) -> Status {
        let status = if self.replay.is_some() { Status::Replaying } else { Status::Running };
        let steps = &mut |step: &Step| output.last_record(step);
        if self.federation.phase == Phase::Stopping {
            self.federation.wind_down(steps);
        } else if let Some(reader) = self.replay.take() {
            if let Err(cause) = self.replay(reader, steps) {
                self.findings.errors.extend(self.journal.take().map(|journal| format!("{}: {cause}", journal.name)));
                self.is_stopped = true;
            }
        } else if self.federation.phase == Phase::Running {
            self.serve_federates(steps);
        } else {
            self.close();
            return Status::Ended;
        }
        if let Some(time) = self.federation.time() {
            output.promise(time);
        }
        status
    }

    fn reply(&mut self, verdicts: &mut dyn Verdicts) {
        self.federation.reply(verdicts);
    }

    fn stop(&mut self) {
        self.is_stopped = true;
    }

    fn findings(&self) -> Findings {
        let mut findings = self.federation.findings();
        findings.merge(self.findings.clone());
        findings
    }

    fn is_live(&self) -> bool {
        true
    }

    fn federates(&mut self) -> Vec<FederateStanding> {
        self.federation.standings()
    }

    fn keep_journal(&mut self, path: &Path, spec: &Spec) -> Result<bool, JournalError> {
        self.set_journal(Journal::open(path, spec, &self.options)?.0);
        Ok(true)
    }
}
