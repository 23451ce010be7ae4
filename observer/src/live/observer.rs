//! The observer, and the loop that drives the federation.

use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::sync::Arc;
use std::time::Duration;

use fedmon_acceptor::{Monitor, Notice, Outcome, Step, Time};
use tokio::net::{TcpListener, ToSocketAddrs};
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, MissedTickBehavior, timeout};
use tonic::transport::Server;
use tracing::{error, warn};

use super::call::{Amender, Tap};
use super::federation::Federation;
use super::journal::{Entry, Journal, Writer};
use super::lanes::Horizon;
use super::message::{Message, Roster};
use super::options::Options;
use super::server;
use super::session::Service;
use super::standing::{Standing, Watcher};

/// How often the loop looks at the clock.
const TICK: Duration = Duration::from_millis(100);
/// How soon the log may name the same federates again for holding up the run.
const REMIND_AFTER: Duration = Duration::from_secs(30);
/// How long the last replies may take to reach the federates.
const PARTING: Duration = Duration::from_secs(3);

/// A gRPC server that judges what its federates send.
///
/// It logs who joins, leaves or holds up the run through `tracing`.
pub struct Observer {
    listener: TcpListener,
    server: Server,
    options: Options,
    journal: Option<Journal>,
    taps: Vec<Tap>,
    amender: Option<Amender>,
    watcher: Option<Watcher>,
}

impl Observer {
    /// Federates can connect as soon as this returns.
    pub async fn bind(address: impl ToSocketAddrs, options: Options) -> io::Result<Self> {
        let server = server::configure(&options)?;
        Ok(Self {
            listener: TcpListener::bind(address).await?,
            server,
            options,
            journal: None,
            taps: Vec::new(),
            amender: None,
            watcher: None,
        })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Goes on with the run in `journal`, and acknowledges nothing before it is there.
    pub fn keep_journal(&mut self, journal: Journal) {
        self.journal = Some(journal);
    }

    /// Has `tap` called with each step of the run, just before it is judged.
    pub fn on_step(&mut self, tap: impl FnMut(&Step) + Send + 'static) {
        self.taps.push(Box::new(tap));
    }

    /// Lets `amender` add to each outcome before a federate or a watcher sees it. It is told how far the run has come.
    pub fn on_outcome(&mut self, amender: impl FnMut(&mut Outcome, Option<Time>) + Send + 'static) {
        self.amender = Some(Box::new(amender));
    }

    /// Has `watcher` called a few times a second, and at the end. The longer it takes, the less often.
    pub fn on_tick(&mut self, watcher: impl FnMut(Standing) + Send + 'static) {
        self.watcher = Some(Box::new(watcher));
    }

    /// Runs until the expected federates have left, or until `stop`. If `monitor`
    /// keeps notices, they go to `announce` and to the federates that ask for them.
    pub async fn run(
        mut self,
        monitor: Monitor,
        stop: impl Future<Output = ()>,
        mut announce: impl FnMut(&[Notice]),
    ) -> Outcome {
        let (roster, (sender, mut inbox)) = (Roster::default(), mpsc::unbounded_channel());
        let mut federation = Federation::new(monitor, &self.options, roster.clone(), self.taps);
        federation.amender = self.amender;
        let recovered = self.journal.map_or(Ok(Vec::new()), |journal| journal.recover(&mut federation, sender.clone()));
        let service = Service {
            access: Arc::new(self.options.access),
            roster,
            links: Arc::default(),
            federation: sender,
            queue_bytes: self.options.queue_bytes.max(1),
        };
        let (close, closed) = oneshot::channel();
        let mut server = tokio::spawn(async move {
            if let Err(cause) = server::serve(self.server, self.listener, service, closed).await {
                error!("the server failed: {cause}");
            }
        });

        if recovered.is_ok() {
            federation.go_live();
            tokio::select! {
                biased;
                () = stop => {}
                () = drive(&mut federation, &mut inbox, self.options.stall_after, &mut announce, &mut self.watcher) => {}
            }
        }
        take_waiting(&mut federation, &mut inbox);
        federation.end();
        announce(&std::mem::take(&mut federation.notices));
        let mut outcome = federation.ended.clone().unwrap_or_default();
        drop(timeout(PARTING, part(&mut federation, &mut inbox)).await);
        let failure = federation.journal.take().and_then(Writer::finish).or(recovered.clone().err());
        failure.iter().for_each(|failure| error!("{failure}"));
        outcome.errors.extend(failure);
        outcome.warnings.extend(recovered.unwrap_or_default());
        self.watcher.iter_mut().for_each(|watcher| federation.show(watcher, Some(&outcome)));

        drop((close, federation, inbox));
        if timeout(PARTING, &mut server).await.is_err() {
            server.abort();
        }
        outcome
    }
}

fn take_waiting(federation: &mut Federation, inbox: &mut mpsc::UnboundedReceiver<Message>) {
    for _ in 0..inbox.len() {
        inbox.try_recv().into_iter().for_each(|message| federation.handle(message));
    }
}

fn has_failed(federation: &Federation) -> bool {
    federation.journal.as_ref().is_some_and(Writer::has_failed)
}

async fn drive(
    federation: &mut Federation,
    inbox: &mut mpsc::UnboundedReceiver<Message>,
    stall_after: Duration,
    announce: &mut impl FnMut(&[Notice]),
    watcher: &mut Option<Watcher>,
) {
    let mut next_show = Instant::now();
    let mut ticks = pin!(tokio::time::interval(TICK));
    ticks.set_missed_tick_behavior(MissedTickBehavior::Delay);
    let mut stall = Stall { progress: federation.progress(), since: Instant::now(), named: None };
    while !federation.is_over() && !has_failed(federation) {
        let blocked = federation.blocked_by().map(|(_, sender)| sender);
        let (can_judge, full) =
            (blocked.is_none() && federation.is_behind(), blocked.or(federation.slow_to_part()).cloned());
        tokio::select! {
            biased;
            _ = ticks.tick() => {
                federation.expire();
                stall.watch(federation, stall_after);
                if let (Some(watcher), start) = (&mut *watcher, Instant::now())
                    && start >= next_show
                {
                    federation.show(watcher, None);
                    next_show = start + (2 * TICK).max(20 * start.elapsed());
                }
            }
            message = inbox.recv() => match message {
                Some(message) => federation.handle(message),
                None => return,
            },
            Some(()) = async { full.as_ref()?.reserve().await.map_or(Some(()), |_| Some(())) } => {}
            () = tokio::task::yield_now(), if can_judge => {}
        }
        take_waiting(federation, inbox);
        if federation.is_behind() && federation.blocked_by().is_none() {
            federation.apply(Entry::Judge);
        }
        federation.flush();
        if !federation.notices.is_empty() {
            announce(&std::mem::take(&mut federation.notices));
        }
    }
}

/// Gives the federates their last replies, even those that must call again for them.
async fn part(federation: &mut Federation, inbox: &mut mpsc::UnboundedReceiver<Message>) {
    federation.flush();
    while !federation.has_parted() && !has_failed(federation) {
        if let Ok(Some(message)) = timeout(TICK / 20, inbox.recv()).await {
            federation.handle(message);
        }
        federation.flush();
    }
}

struct Stall {
    progress: (Horizon, usize),
    since: Instant,
    /// Who was last named in the log, and when.
    named: Option<(String, Instant)>,
}

impl Stall {
    fn watch(&mut self, federation: &Federation, patience: Duration) {
        let holdup = federation.holdup().filter(|_| federation.progress() == self.progress);
        let Some((who, sentence)) = holdup else {
            (self.progress, self.since) = (federation.progress(), Instant::now());
            return;
        };
        let named = self.named.as_ref().is_some_and(|(named, when)| *named == who && when.elapsed() < REMIND_AFTER);
        if self.since.elapsed() >= patience && !named {
            warn!("{sentence}");
            self.named = Some((who, Instant::now()));
        }
    }
}
