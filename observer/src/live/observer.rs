//! The server, and the loop that drives the federation.

use std::io;
use std::net::SocketAddr;
use std::pin::pin;
use std::time::Duration;

use fedmon_acceptor::{Monitor, Notice, Outcome, Step};
use fedmon_proto::v1::observer_server::ObserverServer;
use fedmon_proto::{MAX_MESSAGE_BYTES, v1};
use tokio::net::{TcpListener, ToSocketAddrs};
use tokio::sync::{mpsc, oneshot};
use tokio::time::{Instant, MissedTickBehavior};
use tonic::service::Routes;
use tonic::transport::Server;
use tonic::transport::server::TcpIncoming;
use tracing::{error, warn};

use super::call::Tap;
use super::federation::Federation;
use super::lanes::Horizon;
use super::message::{Message, Roster};
use super::options::Options;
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
    options: Options,
    taps: Vec<Tap>,
    watcher: Option<Watcher>,
}

impl Observer {
    /// Federates can connect as soon as this returns.
    pub async fn bind(address: impl ToSocketAddrs, options: Options) -> io::Result<Self> {
        Ok(Self { listener: TcpListener::bind(address).await?, options, taps: Vec::new(), watcher: None })
    }

    pub fn address(&self) -> io::Result<SocketAddr> {
        self.listener.local_addr()
    }

    /// Has `tap` called with each step of the run, just before it is judged.
    pub fn on_step(&mut self, tap: impl FnMut(&Step) + Send + 'static) {
        self.taps.push(Box::new(tap));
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
        let names = monitor.spec().names().clone();
        let service =
            Service { names, roster: roster.clone(), federation: sender, queue_bytes: self.options.queue_bytes.max(1) };
        let (close, closed) = oneshot::channel();
        let mut server = tokio::spawn(async move {
            if let Err(cause) = serve(self.listener, service, closed).await {
                error!("the server failed: {cause}");
            }
        });

        let mut federation = Federation::new(monitor, &self.options, roster, self.taps);
        tokio::select! {
            biased;
            () = stop => {}
            () = drive(&mut federation, &mut inbox, self.options.stall_after, &mut announce, &mut self.watcher) => {}
        }
        inbox.close();
        while let Ok(message) = inbox.try_recv() {
            federation.handle(message);
        }
        let outcome = federation.stop(&mut announce);
        self.watcher.iter_mut().for_each(|watcher| federation.show(watcher, Some(&outcome)));

        drop(close);
        if tokio::time::timeout(PARTING, &mut server).await.is_err() {
            server.abort();
        }
        outcome
    }
}

async fn serve(
    listener: TcpListener,
    service: Service,
    closed: oneshot::Receiver<()>,
) -> Result<(), Box<dyn std::error::Error + Send + Sync>> {
    let (status, health) = tonic_health::server::health_reporter();
    status.set_serving::<ObserverServer<Service>>().await;
    let reflection = || {
        tonic_reflection::server::Builder::configure()
            .register_encoded_file_descriptor_set(v1::FILE_DESCRIPTOR_SET)
            .register_encoded_file_descriptor_set(tonic_health::pb::FILE_DESCRIPTOR_SET)
    };
    // Many clients still ask for reflection by its older name.
    let routes = Routes::new(ObserverServer::new(service).max_decoding_message_size(MAX_MESSAGE_BYTES))
        .add_service(health)
        .add_service(reflection().build_v1()?)
        .add_service(reflection().build_v1alpha()?);
    let incoming = TcpIncoming::from(listener).with_nodelay(Some(true)).with_keepalive(Some(Duration::from_secs(30)));
    // Federates may share a connection, and one that is slowed must not take all of its window.
    let mut server = Server::builder().initial_stream_window_size(1 << 20).initial_connection_window_size(1 << 30);
    Ok(server.add_routes(routes).serve_with_incoming_shutdown(incoming, async { drop(closed.await) }).await?)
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
    while !federation.is_over() {
        let blocked = federation.blocked_by();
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
            Some(()) = async { blocked.as_ref()?.1.reserve().await.map_or(Some(()), |_| Some(())) } => {}
            () = tokio::task::yield_now(), if blocked.is_none() && federation.is_behind() => {}
        }
        for _ in 0..inbox.len() {
            inbox.try_recv().into_iter().for_each(|message| federation.handle(message));
        }
        if federation.is_behind() && federation.blocked_by().is_none() {
            federation.judge(announce);
        }
    }
}

struct Stall {
    progress: (Horizon, usize),
    since: Instant,
    /// Who was last named in the log, and when.
    named: Option<(String, Instant)>,
}

impl Stall {
    fn watch(&mut self, federation: &mut Federation, patience: Duration) {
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
