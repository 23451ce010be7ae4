//! The HTTP client that sends an override to a live page.

use std::error::Error;
use std::io;
use std::net::{SocketAddr, ToSocketAddrs};
use std::time::Duration;

use axum::body::{Body, Bytes, to_bytes};
use hyper::client::conn::http1;
use hyper::header::{AUTHORIZATION, CONNECTION, CONTENT_TYPE, HOST};
use hyper::{Request, StatusCode};
use hyper_util::rt::TokioIo;
use tokio::io::{AsyncRead, AsyncWrite};
use tokio::net::TcpStream;
use tokio::time::timeout;
use tokio_rustls::rustls::pki_types::ServerName;

use super::keys::Keys;
use super::overrides::{Acknowledgement, Override, OverrideError, ResponseBody, TOKEN_HEADER, Token};

/// For each of connecting, the TLS handshake and the response.
const TIMEOUT: Duration = Duration::from_secs(30);
const MAX_RESPONSE_BYTES: usize = 1 << 20;

type BoxError = Box<dyn Error + Send + Sync>;

/// TCP, with or without TLS.
trait Stream: AsyncRead + AsyncWrite + Send + Unpin {}

impl<T: AsyncRead + AsyncWrite + Send + Unpin> Stream for T {}

impl Override {
    /// Sends it to the live page at `address`, which is `HOST:PORT` or its URL, and waits until it is carried out.
    pub fn send(&self, address: &str, token: &Token, keys: &Keys) -> Result<Acknowledgement, OverrideError> {
        if address.starts_with("https://") && keys.authorities.is_none() {
            return Err(OverrideError("TLS needs the authority that signed the page's certificate".into()));
        }
        let run = || {
            let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
            runtime.map_err(|cause| cannot_reach(address, &cause))?.block_on(self.post(address, token, keys))
        };
        // `block_on` panics on a thread that is in a runtime already, as the caller's may be.
        std::thread::scope(|scope| match std::thread::Builder::new().spawn_scoped(scope, run) {
            Ok(thread) => thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)),
            Err(cause) => Err(cannot_reach(address, &cause)),
        })
    }

    async fn post(&self, address: &str, token: &Token, keys: &Keys) -> Result<Acknowledgement, OverrideError> {
        let (peer, stream) = connect(address, keys).await.map_err(|cause| cannot_reach(address, &cause))?;
        let request = self.request(peer, token, keys);
        let request = request.map_err(|cause| OverrideError(format!("the override cannot be sent: {cause}")))?;

        let no_answer = |cause: &dyn Error| {
            OverrideError(format!("{address} gave no answer, so the override may or may not be carried out: {cause}"))
        };
        let not_a_page = || OverrideError(format!("{address} does not answer as a live page of fedmon does"));
        let (status, body) = match timeout(TIMEOUT, exchange(stream, request)).await {
            Ok(Ok(response)) => response,
            Ok(Err(failure)) => return Err(io_cause(&*failure).map_or_else(not_a_page, no_answer)),
            Err(elapsed) => return Err(no_answer(&io::Error::from(elapsed))),
        };
        match serde_json::from_slice(&body) {
            Ok(ResponseBody::Done(acknowledgement)) => Ok(acknowledgement),
            Ok(ResponseBody::Refused { error }) => Err(OverrideError(format!("the override was refused: {error}"))),
            Err(_) if status == StatusCode::UNAUTHORIZED => {
                Err(OverrideError("the page needs its own token too".into()))
            }
            Err(_) => Err(not_a_page()),
        }
    }

    fn request(&self, peer: SocketAddr, Token(token): &Token, keys: &Keys) -> Result<Request<String>, BoxError> {
        // Without TLS the page refuses a host name, as a defence against DNS rebinding.
        let mut request = Request::post("/override")
            .header(HOST, peer.to_string())
            .header(TOKEN_HEADER, token)
            .header(CONTENT_TYPE, "application/json")
            .header(CONNECTION, "close");
        if let Some([page_token, ..]) = keys.tokens.as_deref() {
            request = request.header(AUTHORIZATION, format!("Bearer {page_token}"));
        }
        Ok(request.body(serde_json::to_string(self)?)?)
    }
}

fn cannot_reach(address: &str, cause: &io::Error) -> OverrideError {
    OverrideError(format!("cannot reach a live page at {address}: {cause}"))
}

async fn connect(address: &str, keys: &Keys) -> io::Result<(SocketAddr, Box<dyn Stream>)> {
    let authority = address.split_once("://").map_or(address, |(_, rest)| rest).trim_end_matches('/');
    let stream = connect_tcp(authority).await?;
    let peer = stream.peer_addr()?;
    let Some(connector) = keys.connector()? else { return Ok((peer, Box::new(stream))) };
    let host = authority.rsplit_once(':').map_or(authority, |(host, _)| host).trim_matches(['[', ']']);
    let name = ServerName::try_from(host.to_owned()).map_err(io::Error::other)?;
    let stream = timeout(TIMEOUT, connector.connect(name, stream)).await??;
    Ok((peer, Box::new(stream)))
}

/// Each address of the host has its own timeout, so that one that drops packets does not hide the others.
async fn connect_tcp(authority: &str) -> io::Result<TcpStream> {
    let mut failure = io::ErrorKind::AddrNotAvailable.into();
    for address in authority.to_socket_addrs()? {
        failure = match timeout(TIMEOUT, TcpStream::connect(address)).await {
            Ok(Ok(stream)) => return Ok(stream),
            Ok(Err(cause)) => cause,
            Err(elapsed) => elapsed.into(),
        };
    }
    Err(failure)
}

async fn exchange(stream: Box<dyn Stream>, request: Request<String>) -> Result<(StatusCode, Bytes), BoxError> {
    let (mut sender, connection) = http1::handshake(TokioIo::new(stream)).await?;
    tokio::spawn(connection);
    let (head, body) = sender.send_request(request).await?.into_parts();
    Ok((head.status, to_bytes(Body::new(body), MAX_RESPONSE_BYTES).await?))
}

/// `None` if the connection worked, and what came over it was not a usable HTTP response.
fn io_cause<'a>(mut failure: &'a (dyn Error + 'static)) -> Option<&'a dyn Error> {
    while !failure.is::<io::Error>() {
        failure = failure.source()?;
    }
    Some(failure)
}
