//! The gRPC source and its pipeline, for async programs.

use std::io;
use std::net::{SocketAddr, TcpListener};
use std::pin::pin;
use std::time::Duration;

use fedmon_acceptor::{Interrupt, Monitor, Notice, Outcome, Step, Time};
use tokio::net::ToSocketAddrs;
use tokio::sync::mpsc;
use tonic::transport::Server;

use super::journal::Journal;
use super::options::Options;
use super::server;
use super::source::{GrpcSource, new_runtime};
use super::standing::Standing;
use crate::driver::{Driver, Stage};
use crate::source::Source;
use crate::throttle::Throttle;

/// Formulas and automata are walked by recursion. Only the pages that are used take memory.
const STACK_BYTES: usize = 256 << 20;
const WATCH_EVERY: Duration = Duration::from_millis(200);

type StepCallback = Box<dyn FnMut(&Step) + Send>;
type OutcomeCallback = Box<dyn FnMut(&mut Outcome, Option<Time>) + Send>;
type TickCallback = Box<dyn FnMut(Standing) + Send>;

/// A gRPC server that judges what its federates send. It runs a [`GrpcSource`] on a thread of its own.
///
/// It logs who joins, leaves or holds up the run through `tracing`.
pub struct Observer {
    listener: TcpListener,
    server: Server,
    options: Options,
    journal: Option<Journal>,
    callbacks: Callbacks,
    on_tick: Option<TickCallback>,
}

#[derive(Default)]
struct Callbacks {
    on_step: Vec<StepCallback>,
    on_outcome: Option<OutcomeCallback>,
    stop: Interrupt,
}

impl Stage for Callbacks {
    fn step(&mut self, step: &Step) {
        self.on_step.iter_mut().for_each(|callback| callback(step));
    }

    fn amend(&mut self, outcome: &mut Outcome, time: Option<Time>) {
        if let Some(callback) = &mut self.on_outcome {
            callback(outcome, time);
        }
    }

    fn ends_run(&mut self) -> bool {
        self.stop.is_requested()
    }
}

/// Stops the thread if the future is dropped.
struct StopOnDrop(Interrupt);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.request();
    }
}

impl Observer {
    /// Federates can connect as soon as this returns.
    pub async fn bind(address: impl ToSocketAddrs, options: Options) -> io::Result<Self> {
        let server = server::configure(&options)?;
        let listener = tokio::net::TcpListener::bind(address).await?.into_std()?;
        Ok(Self { listener, server, options, journal: None, callbacks: Callbacks::default(), on_tick: None })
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
        self.callbacks.on_step.push(Box::new(tap));
    }

    /// Lets `amender` add to each outcome before a federate or a watcher sees it. It is told how far the run has come.
    pub fn on_outcome(&mut self, amender: impl FnMut(&mut Outcome, Option<Time>) + Send + 'static) {
        self.callbacks.on_outcome = Some(Box::new(amender));
    }

    /// Has `watcher` called a few times a second, and at the end. The longer it takes, the less often.
    pub fn on_tick(&mut self, watcher: impl FnMut(Standing) + Send + 'static) {
        self.on_tick = Some(Box::new(watcher));
    }

    /// Runs until the expected federates have left, or until `stop`. If `monitor`
    /// keeps notices, they go to `announce` and to the federates that ask for them.
    pub async fn run(
        self,
        monitor: Monitor,
        stop: impl Future<Output = ()>,
        mut announce: impl FnMut(&[Notice]),
    ) -> Outcome {
        let stopper = StopOnDrop(self.callbacks.stop.clone());
        let (sender, mut notices) = mpsc::channel(16);
        let log = tracing::dispatcher::get_default(Clone::clone);
        let work = move || tracing::dispatcher::with_default(&log, || self.run_blocking(monitor, &sender));
        let thread = std::thread::Builder::new().name("fedmon-observer".into()).stack_size(STACK_BYTES).spawn(work);
        let mut stop = pin!(stop);
        loop {
            tokio::select! {
                biased;
                () = &mut stop, if !stopper.0.is_requested() => stopper.0.request(),
                received = notices.recv() => match received {
                    Some(notices) => announce(&notices),
                    None => break,
                },
            }
        }
        let ran = match thread {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(cause) => Err(cause.to_string()),
        };
        ran.unwrap_or_else(|cause| {
            let mut outcome = Outcome::default();
            outcome.errors.push(format!("the observer cannot start: {cause}"));
            outcome
        })
    }

    fn run_blocking(mut self, monitor: Monitor, notices: &mpsc::Sender<Vec<Notice>>) -> Result<Outcome, String> {
        let serve =
            |runtime| GrpcSource::serve(runtime, self.listener, self.server, self.options, monitor.spec().names());
        let mut source = new_runtime().and_then(serve).map_err(|cause| cause.to_string())?;
        if let Some(Journal(journal)) = self.journal {
            source.set_journal(journal);
        }
        let mut driver = Driver::judging(vec![source], monitor);
        let mut throttle = Throttle::new(WATCH_EVERY);
        loop {
            let running = driver.poll(&mut self.callbacks)?;
            let new = driver.take_notices();
            if !new.is_empty() {
                drop(notices.blocking_send(new));
            }
            if let Some(watcher) = &mut self.on_tick {
                let mut watch = || {
                    let outcome = driver.outcome(&mut self.callbacks);
                    let federates = driver.sources()[0].federates();
                    if let Some(monitor) = driver.monitor() {
                        watcher(Standing { monitor, outcome, time: driver.time(), federates, running });
                    }
                };
                if running { throttle.run(watch) } else { watch() }
            }
            if !running {
                return Ok(driver.outcome(&mut self.callbacks));
            }
        }
    }
}
