//! The live page: a web server that pushes the latest state of a run to browsers.
//!
//! It has a thread of its own, and keeps only the latest [`Snapshot`]. So a slow browser
//! misses some, and never slows the run.

mod client;
mod guard;
mod keys;
mod metrics;
mod overrides;
mod panel;
mod snapshot;

use std::convert::Infallible;
use std::io;
use std::net::{SocketAddr, TcpListener, ToSocketAddrs};
use std::sync::Arc;
use std::thread::JoinHandle;
use std::time::Duration;

use axum::Router;
use axum::extract::{DefaultBodyLimit, State};
use axum::http::header::CONTENT_TYPE;
use axum::response::sse::{Event, KeepAlive, Sse};
use axum::response::{Html, IntoResponse};
use axum::routing::{get, post};
use tokio::sync::{oneshot, watch};
use tokio_stream::StreamExt;
use tokio_stream::wrappers::WatchStream;

pub use self::keys::Keys;
use self::keys::TlsListener;
pub use self::overrides::{Acknowledgement, Override, OverrideError, Reply, Token};
use self::overrides::{HandlerSlot, MAX_BODY_BYTES};
pub use self::panel::{LogEntry, Pace, Panel, Targets};
pub use self::snapshot::{Federate, Snapshot};
use crate::render::page;

/// How long the last snapshot may take to reach the browsers.
const SHUTDOWN_TIMEOUT: Duration = Duration::from_secs(1);

type Latest = watch::Receiver<Option<Arc<Snapshot>>>;

/// Serves `/`, the stream `/events` behind it, Prometheus's `/metrics` and `/override`, until it is dropped.
pub struct LivePage {
    address: SocketAddr,
    has_tls: bool,
    handler_slot: HandlerSlot,
    latest: Option<watch::Sender<Option<Arc<Snapshot>>>>,
    server: Option<(oneshot::Sender<()>, JoinHandle<()>)>,
}

impl LivePage {
    pub fn bind(address: impl ToSocketAddrs) -> io::Result<Self> {
        Self::bind_with(address, &Keys::default())
    }

    pub fn bind_with(address: impl ToSocketAddrs, keys: &Keys) -> io::Result<Self> {
        let (tls, listener) = (keys.acceptor()?, TcpListener::bind(address)?);
        listener.set_nonblocking(true)?;
        let (address, (latest, watching), (close, closed)) =
            (listener.local_addr()?, watch::channel(None), oneshot::channel::<()>());
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build()?;
        let listener = runtime.block_on(async { tokio::net::TcpListener::from_std(listener) })?;
        let handler_slot = HandlerSlot::default();
        let routes = Router::new()
            .route("/", get(async || Html(page("fedmon, live", r#"{"page":"live"}"#, "This page needs JavaScript."))))
            .route("/events", get(events))
            .route("/metrics", get(metrics))
            .route(
                "/override",
                post(overrides::handle).layer(DefaultBodyLimit::max(MAX_BODY_BYTES)).with_state(handler_slot.clone()),
            )
            .layer(axum::middleware::from_fn_with_state(Arc::new(keys.clone()), guard::guard))
            .with_state(watching);
        let serve = async move {
            let (shutdown, shutdown_signal) = oneshot::channel::<()>();
            let shutdown_signal = async { drop(shutdown_signal.await) };
            let server = match tls {
                Some(tls) => tokio::spawn(
                    axum::serve(TlsListener::new(listener, tls), routes)
                        .with_graceful_shutdown(shutdown_signal)
                        .into_future(),
                ),
                None => {
                    tokio::spawn(axum::serve(listener, routes).with_graceful_shutdown(shutdown_signal).into_future())
                }
            };
            drop((closed.await, shutdown));
            drop(tokio::time::timeout(SHUTDOWN_TIMEOUT, server).await);
        };
        let thread = std::thread::Builder::new().name("fedmon-web".into()).spawn(move || runtime.block_on(serve))?;
        Ok(Self {
            address,
            has_tls: keys.identity.is_some(),
            handler_slot,
            latest: Some(latest),
            server: Some((close, thread)),
        })
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    pub fn url(&self) -> String {
        format!("{}://{}/", if self.has_tls { "https" } else { "http" }, self.address)
    }

    /// Turns overrides on. `handler` gets each that comes with `token`, and must not wait. Only the first call counts.
    pub fn take_overrides(&self, token: Token, handler: impl Fn(Override, Reply) + Send + Sync + 'static) {
        drop(self.handler_slot.set((token, Box::new(handler))));
    }

    /// Never waits.
    pub fn publish(&self, snapshot: Snapshot) {
        if let Some(latest) = &self.latest {
            latest.send_replace(Some(snapshot.into()));
        }
    }
}

impl Drop for LivePage {
    fn drop(&mut self) {
        self.latest = None;
        if let Some((close, thread)) = self.server.take() {
            drop(close);
            drop(thread.join());
        }
    }
}

async fn events(State(latest): State<Latest>) -> impl IntoResponse {
    let mut sent = None;
    let if_changed = move |snapshot: Option<Arc<Snapshot>>| {
        let json = snapshot?.json();
        (sent.replace(json.clone()).as_ref() != Some(&json)).then(|| Ok::<_, Infallible>(Event::default().data(&*json)))
    };
    Sse::new(WatchStream::new(latest).filter_map(if_changed)).keep_alive(KeepAlive::default())
}

async fn metrics(State(latest): State<Latest>) -> impl IntoResponse {
    let snapshot = latest.borrow().clone();
    (
        [(CONTENT_TYPE, "text/plain; version=0.0.4; charset=utf-8")],
        snapshot.map(|snapshot| metrics::text(&snapshot)).unwrap_or_default(),
    )
}
