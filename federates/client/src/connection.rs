//! A federate's session, over one gRPC call after another.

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

const RETRY_AFTER: Duration = Duration::from_millis(50);
/// How long a server that has taken the connection may take to answer.
const ANSWER_WITHIN: Duration = Duration::from_secs(15);
/// How long the observer may take to notice that an earlier process has died, or to end a call that is over.
const MOMENT: Duration = Duration::from_secs(1);
/// Replies are acknowledged when they weigh this much. Each weighs 4 KiB more than its length.
const ACKNOWLEDGE_AFTER: usize = 256 << 10;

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

enum Setback {
    /// Another call may do.
    Broken(Error),
    /// The observer is there but busy, as when it reads its journal.
    Silent(Error),
    Final(Error),
}

type Call = (proto::Joined, Streaming<Bytes>);

impl Connection {
    /// Joins, and leaves a task to look after the session.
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
        };
        let (address, endpoint) = (address.into(), endpoint(address, &credentials)?);
        let connection =
            Self { address, endpoint, token, join, outgoing, deliver, decoder: Decoder::default(), received: 0 };
        let (joined, replies) = connection.keep_calling(options.patience).await?;
        tokio::spawn(connection.listen(replies, Duration::from_millis(joined.lost_after_ms)));
        Ok(joined)
    }

    /// Federates and their observer are often started together, in no fixed order.
    async fn keep_calling(&self, patience: Duration) -> Result<Call, Error> {
        let (mut start, is_first) = (Instant::now(), self.join.resume.is_none());
        loop {
            match self.call().await {
                Ok(call) => return Ok(call),
                Err(Setback::Final(Error::NameTaken(_))) if self.join.repeatable && start.elapsed() < MOMENT => {}
                Err(Setback::Final(error)) => return Err(error),
                Err(Setback::Silent(_)) if !is_first && !self.outgoing.is_closed() => start += ANSWER_WITHIN * 9 / 10,
                Err(Setback::Broken(error) | Setback::Silent(error))
                    if start.elapsed() >= patience || self.outgoing.is_closed() =>
                {
                    return Err(error);
                }
                Err(_) => {}
            }
            sleep(RETRY_AFTER).await;
        }
    }

    fn setback(&self, status: &Status) -> Setback {
        Error::from_status(status)
            .map_or_else(|| Setback::Broken(Error::unreachable(&self.address, status)), Setback::Final)
    }

    async fn call(&self) -> Result<Call, Setback> {
        let broken = |cause: tonic::transport::Error| Setback::Broken(Error::unreachable(&self.address, &cause));
        let mut request = Request::new(self.outgoing.call(self.join.clone()));
        self.token.iter().for_each(|token| drop(request.metadata_mut().insert("authorization", token.clone())));
        let channel = self.endpoint.connect().await.map_err(broken)?;
        let mut client = tonic::client::Grpc::new(channel).max_decoding_message_size(MAX_MESSAGE_BYTES);
        client.ready().await.map_err(broken)?;
        let greeting = async {
            let mut replies =
                client.streaming(request, PathAndQuery::from_static(METHOD), RawCodec).await?.into_inner();
            Ok((replies.message().await?, replies))
        };
        let greeting = timeout(ANSWER_WITHIN, greeting)
            .await
            .map_err(|late| Setback::Silent(Error::unreachable(&self.address, &late)))?;
        let (first, replies) = greeting.map_err(|status| self.setback(&status))?;
        let Some(Kind::Joined(joined)) = first.and_then(|first| proto::ObserverMessage::decode(first).ok()?.kind)
        else {
            return Err(Setback::Broken(Error::Disconnected("the join was not answered".into())));
        };
        match self.outgoing.go_on_from(joined.accepted.unwrap_or_default().messages, self.join.resume.is_none()) {
            true => Ok((joined, replies)),
            false => Err(Setback::Final(Error::Disconnected("the observer has lost what it had acknowledged".into()))),
        }
    }

    async fn listen(mut self, mut replies: Streaming<Bytes>, lost_after: Duration) {
        let failure = loop {
            match self.read(&mut replies).await {
                Setback::Final(error) => break error,
                _ if self.outgoing.is_closed() => break ended(),
                _ => {}
            }
            self.join.resume = Some(proto::Received { messages: self.received });
            match self.keep_calling(lost_after).await {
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

    async fn read(&mut self, replies: &mut Streaming<Bytes>) -> Setback {
        let mut weight = 0;
        loop {
            let reply = match replies.message().await {
                Ok(Some(reply)) => reply,
                Ok(None) => return Setback::Broken(ended()),
                Err(status) => return self.setback(&status),
            };
            let kind = match proto::ObserverMessage::decode(&reply[..]).map(|reply| reply.kind) {
                Ok(Some(Kind::Accepted(accepted))) => {
                    self.outgoing.accepted(accepted.messages);
                    continue;
                }
                Ok(kind) => kind,
                Err(cause) => return Setback::Final(Error::Disconnected(format!("a reply cannot be read: {cause}"))),
            };
            let is_last = matches!(kind, Some(Kind::Resigned(_)));
            (self.received, weight) = (self.received + 1, weight + reply.len() + (4 << 10));
            if is_last || weight > ACKNOWLEDGE_AFTER {
                self.outgoing.acknowledge(self.received);
                weight = 0;
            }
            // The program may end as soon as it has this, and the observer would then wait for the acknowledgement.
            if is_last {
                drop(timeout(MOMENT, async { while let Ok(Some(_)) = replies.message().await {} }).await);
            }
            kind.into_iter()
                .flat_map(|kind| self.decoder.decode(kind))
                .for_each(|message| drop(self.deliver.send(Ok(message))));
            if is_last {
                return Setback::Final(ended());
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
        (_, Some((_, place))) => format!("{scheme}://{place}"),
        (_, None) => format!("{scheme}://{address}"),
    };
    let endpoint = Endpoint::from_shared(uri).ok().filter(|endpoint| endpoint.uri().port().is_some());
    let endpoint = endpoint.ok_or_else(|| unreachable("an address is HOST:PORT"))?.connect_timeout(ANSWER_WITHIN);
    let endpoint = endpoint.http2_keep_alive_interval(ANSWER_WITHIN).keep_alive_timeout(ANSWER_WITHIN);
    match tls {
        Some(tls) => endpoint.tls_config(tls).map_err(|cause| Error::unreachable(address, &cause)),
        None => Ok(endpoint),
    }
}
