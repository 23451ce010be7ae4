//! A federate's connection to the observer. It retries a broken gRPC call, and resumes by sequence number.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::Duration;

use bytes::Bytes;
use fedmon_proto::raw::{METHOD, RawCodec};
use fedmon_proto::v1::observer_message::Kind;
use fedmon_proto::{MAX_MESSAGE_BYTES, v1 as proto};
use prost::Message as _;
use tokio::sync::mpsc::UnboundedSender;
use tokio::time::{Instant, sleep, timeout};
use tonic::codegen::http::uri::PathAndQuery;
use tonic::metadata::AsciiMetadataValue;
use tonic::transport::Endpoint;
use tonic::{Request, Status, Streaming};

use crate::credentials::Credentials;
use crate::error::{Error, ended};
use crate::message::{Decoder, Message};
use crate::options::Options;
use crate::outgoing::Outgoing;

const RETRY_INTERVAL: Duration = Duration::from_millis(50);
/// How long the server may take to accept a connection, to answer a join, or to answer a keep-alive ping.
const RESPONSE_TIMEOUT: Duration = Duration::from_secs(15);
/// How long the observer may take to notice that an earlier process has died, or to end a call that is over.
const GRACE_PERIOD: Duration = Duration::from_secs(1);
/// Replies are acknowledged after this many bytes. Each counts as its length plus 4 KiB of overhead.
const ACKNOWLEDGE_BYTES: usize = 256 << 10;

pub(crate) struct Connection {
    address: String,
    endpoint: Endpoint,
    token: Option<AsciiMetadataValue>,
    join: proto::Join,
    outgoing: Arc<Outgoing>,
    deliver: UnboundedSender<Result<Message, Error>>,
    decoder: Decoder,
    /// How many numbered replies have come.
    received: u64,
}

enum CallError {
    /// The connection failed, and a retry may succeed.
    Transient(Error),
    /// The observer is there but busy, as when it reads its journal.
    Timeout(Error),
    Fatal(Error),
}

type Call = (proto::Joined, Streaming<Bytes>);

impl Connection {
    /// Joins, and spawns the task that reads replies and reconnects.
    pub(crate) async fn open(
        address: &str,
        name: &str,
        options: Options,
        outgoing: Arc<Outgoing>,
        deliver: UnboundedSender<Result<Message, Error>>,
    ) -> Result<proto::Joined, Error> {
        let credentials = options.credentials.map_or_else(Credentials::from_environment, Ok)?;
        let token =
            credentials.token.as_ref().map(|token| AsciiMetadataValue::try_from(format!("Bearer {token}"))).transpose();
        let mut token = token.map_err(|_| Error::Credentials("a token must be printable ASCII".into()))?;
        token.iter_mut().for_each(|token| token.set_sensitive(true));
        let random = || [0, 1].map(|half| RandomState::new().hash_one(half).to_le_bytes()).concat();
        let join = proto::Join {
            name: name.into(),
            subscribe: Some(proto::Subscribe { events: options.subscriptions }),
            verdicts: options.verdicts,
            passive: options.passive,
            peers: options.peers,
            setup: options.setup,
            repeatable: options.repeatable.is_some(),
            session: options.repeatable.filter(|key| !key.is_empty()).unwrap_or_else(random),
            resume: None,
            ..Default::default()
        };
        let (address, endpoint) = (address.into(), endpoint(address, &credentials)?);
        let connection =
            Self { address, endpoint, token, join, outgoing, deliver, decoder: Decoder::default(), received: 0 };
        let (joined, replies) = connection.call_with_retry(options.patience).await?;
        tokio::spawn(connection.listen(replies, Duration::from_millis(joined.lost_after_ms)));
        Ok(joined)
    }

    /// Federates and their observer are often started together, in no fixed order.
    async fn call_with_retry(&self, patience: Duration) -> Result<Call, Error> {
        let (mut start, is_first) = (Instant::now(), self.join.resume.is_none());
        loop {
            match self.call().await {
                Ok(call) => return Ok(call),
                Err(CallError::Fatal(Error::NameTaken(_)))
                    if self.join.repeatable && start.elapsed() < GRACE_PERIOD => {}
                Err(CallError::Fatal(error)) => return Err(error),
                Err(CallError::Timeout(_)) if !is_first && !self.outgoing.is_closed() => {
                    start += RESPONSE_TIMEOUT * 9 / 10
                }
                Err(CallError::Transient(error) | CallError::Timeout(error))
                    if start.elapsed() >= patience || self.outgoing.is_closed() =>
                {
                    return Err(error);
                }
                Err(_) => {}
            }
            sleep(RETRY_INTERVAL).await;
        }
    }

    fn classify(&self, status: &Status) -> CallError {
        Error::from_status(status)
            .map_or_else(|| CallError::Transient(Error::unreachable(&self.address, status)), CallError::Fatal)
    }

    async fn call(&self) -> Result<Call, CallError> {
        let broken = |cause: tonic::transport::Error| CallError::Transient(Error::unreachable(&self.address, &cause));
        let mut request = Request::new(self.outgoing.call(self.join.clone()));
        self.token.iter().for_each(|token| drop(request.metadata_mut().insert("authorization", token.clone())));
        let channel = self.endpoint.connect().await.map_err(broken)?;
        let mut client = tonic::client::Grpc::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES);
        client.ready().await.map_err(broken)?;
        let handshake = async {
            let mut replies =
                client.streaming(request, PathAndQuery::from_static(METHOD), RawCodec).await?.into_inner();
            Ok((replies.message().await?, replies))
        };
        let handshake = timeout(RESPONSE_TIMEOUT, handshake)
            .await
            .map_err(|elapsed| CallError::Timeout(Error::unreachable(&self.address, &elapsed)))?;
        let (first, replies) = handshake.map_err(|status| self.classify(&status))?;
        let Some(Kind::Joined(joined)) = first.and_then(|first| proto::ObserverMessage::decode(first).ok()?.kind)
        else {
            return Err(CallError::Transient(Error::Disconnected("the join was not answered".into())));
        };
        match self.outgoing.resume_from(joined.accepted.unwrap_or_default().messages, self.join.resume.is_none()) {
            true => Ok((joined, replies)),
            false => {
                Err(CallError::Fatal(Error::Disconnected("the observer has lost what it had acknowledged".into())))
            }
        }
    }

    async fn listen(mut self, mut replies: Streaming<Bytes>, lost_after: Duration) {
        let failure = loop {
            match self.read(&mut replies).await {
                CallError::Fatal(error) => break error,
                _ if self.outgoing.is_closed() => break ended(),
                _ => {}
            }
            self.join.resume = Some(proto::Received { messages: self.received });
            match self.call_with_retry(lost_after).await {
                Ok((_, again)) => replies = again,
                Err(Error::Unreachable { cause, .. }) => {
                    break Error::Disconnected(format!("it did not come back within {lost_after:?}: {cause}"));
                }
                Err(error) => break error,
            }
        };
        self.outgoing.fail(failure.clone());
        drop(self.deliver.send(Err(failure)));
    }

    async fn read(&mut self, replies: &mut Streaming<Bytes>) -> CallError {
        let mut unacknowledged = 0;
        loop {
            let reply = match replies.message().await {
                Ok(Some(reply)) => reply,
                Ok(None) => return CallError::Transient(ended()),
                Err(status) => return self.classify(&status),
            };
            let kind = match proto::ObserverMessage::decode(&reply[..]).map(|reply| reply.kind) {
                Ok(Some(Kind::Accepted(accepted))) => {
                    self.outgoing.accepted(accepted.messages);
                    continue;
                }
                Ok(kind) => kind,
                Err(cause) => return CallError::Fatal(Error::Disconnected(format!("a reply cannot be read: {cause}"))),
            };
            let is_last = matches!(kind, Some(Kind::Resigned(_)));
            self.received += 1;
            unacknowledged += reply.len() + (4 << 10);
            if is_last || unacknowledged > ACKNOWLEDGE_BYTES {
                self.outgoing.acknowledge(self.received);
                unacknowledged = 0;
            }
            // Let the acknowledgement go out first: the program may exit as soon as it has the last message.
            if is_last {
                drop(timeout(GRACE_PERIOD, async { while let Ok(Some(_)) = replies.message().await {} }).await);
            }
            kind.into_iter()
                .flat_map(|kind| self.decoder.decode(kind))
                .for_each(|message| drop(self.deliver.send(Ok(message))));
            if is_last {
                return CallError::Fatal(ended());
            }
        }
    }
}

fn endpoint(address: &str, credentials: &Credentials) -> Result<Endpoint, Error> {
    let (tls, unreachable) =
        (credentials.tls()?, |cause: &str| Error::Unreachable { address: address.into(), cause: cause.into() });
    let scheme = if tls.is_some() { "https" } else { "http" };
    let uri = match (address.strip_prefix(':').unwrap_or(address).parse::<u16>(), address.split_once("://")) {
        (Ok(port), _) => format!("{scheme}://127.0.0.1:{port}"),
        (_, Some(("https", _))) if tls.is_none() => {
            return Err(unreachable("TLS needs the authority that signed the observer's certificate"));
        }
        (_, Some((_, authority))) => format!("{scheme}://{authority}"),
        (_, None) => format!("{scheme}://{address}"),
    };
    let endpoint = Endpoint::from_shared(uri).ok().filter(|endpoint| endpoint.uri().port().is_some());
    let endpoint = endpoint.ok_or_else(|| unreachable("an address is HOST:PORT"))?.connect_timeout(RESPONSE_TIMEOUT);
    let endpoint = endpoint.http2_keep_alive_interval(RESPONSE_TIMEOUT).keep_alive_timeout(RESPONSE_TIMEOUT);
    match tls {
        Some(tls) => endpoint.tls_config(tls).map_err(|cause| Error::unreachable(address, &cause)),
        None => Ok(endpoint),
    }
}
