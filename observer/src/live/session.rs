//! One gRPC call, from its first message to its last.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use bytes::Bytes;
use fedmon_proto::v1 as proto;
use fedmon_proto::v1::federate_message;
use prost::Message as _;
use tokio::sync::{Semaphore, mpsc};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Request, Status, Streaming};

use super::access::Access;
use super::message::{CallId, Message, Reply, Roster};

const MAX_NAME_BYTES: usize = 256;
const MAX_SESSION_BYTES: usize = 64;
const MAX_FEDERATES: usize = 10_000;
const REPLIES_IN_FLIGHT: usize = 64;
/// About how many times more memory records take when they are decoded.
const DECODED_SIZE_FACTOR: usize = 8;

#[derive(Clone)]
pub(super) struct Service {
    pub(super) access: Arc<Access>,
    pub(super) roster: Roster,
    pub(super) calls: Arc<AtomicU64>,
    /// Unbounded, since each message in it holds its federate's flow-control credit.
    pub(super) federation: mpsc::UnboundedSender<Message>,
    pub(super) queue_bytes: u32,
}

impl Service {
    pub(super) fn answer(self, request: Request<Streaming<Bytes>>) -> ReceiverStream<Reply> {
        let (replies, stream) = mpsc::channel(REPLIES_IN_FLIGHT);
        tokio::spawn(async move {
            tokio::select! {
                () = self.serve(request, replies) => {}
                () = self.federation.closed() => {}
            }
        });
        ReceiverStream::new(stream)
    }

    async fn serve(&self, mut request: Request<Streaming<Bytes>>, sender: mpsc::Sender<Reply>) {
        let peer = request.remote_addr().map_or("an unknown address".into(), |address| address.to_string());
        let join = match self.admit(&mut request).await {
            Ok(Some(join)) => join,
            Ok(None) => return,
            Err(status) => {
                self.tell(Message::Refused(format!("a federate at {peer} was turned away: {}", status.message())));
                return drop(sender.send(Err(status)).await);
            }
        };
        // The loop decides when the replies end.
        let (link, replies) = (self.calls.fetch_add(1, Relaxed), sender.downgrade());
        let only_reads = join.passive && join.session.is_empty();
        self.tell(Message::Join { link, join, peer, sender });
        self.listen(link, request.get_mut()).await;
        // A listener with nothing to say may close its side and go on reading.
        while only_reads && replies.upgrade().is_some_and(|replies| !replies.is_closed()) {
            tokio::time::sleep(std::time::Duration::from_millis(50)).await;
        }
        self.tell(Message::HungUp(link));
    }

    /// `None` if the caller has hung up.
    async fn admit(&self, request: &mut Request<Streaming<Bytes>>) -> Result<Option<proto::Join>, Status> {
        self.access.check(request.metadata(), None)?;
        let Ok(Some(first)) = request.get_mut().message().await else { return Ok(None) };
        let Ok(Some(federate_message::Kind::Join(mut join))) =
            proto::FederateMessage::decode(first).map(|first| first.kind)
        else {
            return Err(Status::invalid_argument("the first message must be a join"));
        };
        let name = &join.name;
        if name.is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
            let rule = format!("a federate's name must have 1 to {MAX_NAME_BYTES} bytes, and no control characters");
            return Err(Status::invalid_argument(rule));
        }
        self.access.check(request.metadata(), Some(name))?;
        if join.session.len() > MAX_SESSION_BYTES {
            return Err(Status::invalid_argument(format!("a session may have {MAX_SESSION_BYTES} bytes")));
        }
        if join.repeatable
            && (join.verdicts || join.subscribe.as_ref().is_some_and(|subscribe| !subscribe.events.is_empty()))
        {
            return Err(Status::invalid_argument("a repeatable federate cannot subscribe or ask for verdicts"));
        }
        if self.roster.len() >= MAX_FEDERATES && !self.roster.contains_key(name) {
            return Err(Status::resource_exhausted(format!("a run may have {MAX_FEDERATES} federates at once")));
        }
        join.own_names |= self.access.limits_names(request.metadata());
        Ok(Some(join))
    }

    /// It reads to the end even after a resignation. Dropping the call sooner would reset it, replies and all.
    async fn listen(&self, link: CallId, inbound: &mut Streaming<Bytes>) {
        let queue = Arc::new(Semaphore::new(self.queue_bytes as usize));
        loop {
            let bytes = match inbound.message().await {
                Ok(Some(bytes)) => bytes,
                Err(status) if status.code() == Code::OutOfRange => {
                    return self.tell(Message::Unreadable(link, status.message().into()));
                }
                Ok(None) | Err(_) => return,
            };
            let weight = (DECODED_SIZE_FACTOR * bytes.len() + 256).saturating_mul(self.roster.len().div_ceil(8).max(1));
            let credit = queue.clone().acquire_many_owned(weight.min(self.queue_bytes as usize) as u32).await;
            credit.into_iter().zip([bytes]).for_each(|(credit, bytes)| self.tell(Message::Sent(link, bytes, credit)));
        }
    }

    /// If the loop has ended, so does this task at its next wait.
    fn tell(&self, message: Message) {
        drop(self.federation.send(message));
    }
}
