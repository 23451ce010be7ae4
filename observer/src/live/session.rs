//! One federate's call, from its first message to its last.

use std::sync::Arc;

use dashmap::Entry;
use fedmon_acceptor::Names;
use fedmon_proto::v1 as proto;
use fedmon_proto::v1::{federate_message, observer_message};
use tokio::sync::{Semaphore, mpsc, oneshot};
use tokio_stream::wrappers::ReceiverStream;
use tonic::{Code, Request, Response, Status, Streaming};

use super::intake::{Intake, Permit};
use super::lanes::LaneId;
use super::message::{Leave, Message, Reply, Roster};

const MAX_NAME_BYTES: usize = 256;
const REPLIES_IN_FLIGHT: usize = 64;

type Inbound = Streaming<proto::FederateMessage>;

#[derive(Clone)]
pub(super) struct Service {
    pub(super) names: Names,
    pub(super) roster: Roster,
    /// Unbounded, since each batch in it holds room in its federate's queue.
    pub(super) federation: mpsc::UnboundedSender<Message>,
    pub(super) queue_bytes: u32,
}

#[tonic::async_trait]
impl proto::observer_server::Observer for Service {
    type FederateStream = ReceiverStream<Reply>;

    async fn federate(&self, request: Request<Inbound>) -> Result<Response<Self::FederateStream>, Status> {
        let peer = request.remote_addr().map_or("an unknown address".into(), |address| address.to_string());
        let (replies, stream) = mpsc::channel(REPLIES_IN_FLIGHT);
        let service = self.clone();
        tokio::spawn(async move {
            tokio::select! {
                () = service.serve(request.into_inner(), replies, peer) => {}
                () = service.federation.closed() => {}
            }
        });
        Ok(Response::new(ReceiverStream::new(stream)))
    }
}

impl Service {
    async fn serve(&self, mut inbound: Inbound, replies: mpsc::Sender<Reply>, peer: String) {
        let Ok(Some(first)) = inbound.message().await else { return };
        let join = match self.admit(first, &peer) {
            Ok(join) => join,
            Err(status) => {
                self.tell(Message::Refused(format!("a federate at {peer} was turned away: {}", status.message())));
                return drop(replies.send(Err(status)).await);
            }
        };
        // The loop decides when the replies end.
        let (acks, passive) = (replies.downgrade(), join.passive);
        let (answer, answered) = oneshot::channel();
        let permit = Permit::default();
        self.tell(Message::Join(join, replies, permit.clone(), answer));
        let Ok((lane, present)) = answered.await else { return };

        let intake = Intake::new(self.names.clone(), passive, present, permit);
        let leave = self.listen(lane, &mut inbound, intake, &acks).await;
        if let (true, Leave::Disconnected, Some(replies)) = (passive, &leave, acks.upgrade()) {
            // A listener with nothing to say may close its side and go on reading.
            replies.closed().await;
        }
        self.tell(Message::Leave(lane, leave));
        // Dropping the call before the federate has stopped writing would reset it, replies and all.
        while let Ok(Some(_)) = inbound.message().await {}
    }

    fn admit(&self, first: proto::FederateMessage, peer: &str) -> Result<proto::Join, Status> {
        let Some(federate_message::Kind::Join(join)) = first.kind else {
            return Err(Status::invalid_argument("the first message must be a join"));
        };
        let name = &join.name;
        if name.is_empty() || name.len() > MAX_NAME_BYTES || name.contains(char::is_control) {
            let rule = format!("a federate's name must have 1 to {MAX_NAME_BYTES} bytes, and no control characters");
            return Err(Status::invalid_argument(rule));
        }
        match self.roster.entry(name.clone()) {
            Entry::Occupied(taken) => Err(Status::already_exists(format!(
                "the name {name} is already taken, by a federate at {}",
                taken.get()
            ))),
            Entry::Vacant(free) => {
                free.insert(peer.into());
                Ok(join)
            }
        }
    }

    async fn listen(
        &self,
        lane: LaneId,
        inbound: &mut Inbound,
        mut intake: Intake,
        acks: &mpsc::WeakSender<Reply>,
    ) -> Leave {
        let queue = Arc::new(Semaphore::new(self.queue_bytes as usize));
        loop {
            let batch = match inbound.message().await.map(|message| message.map(|message| message.kind)) {
                Ok(Some(Some(federate_message::Kind::Batch(batch)))) => batch,
                Ok(Some(Some(federate_message::Kind::Subscribe(subscribe)))) => {
                    self.tell(Message::Subscribe(lane, subscribe.events));
                    continue;
                }
                Ok(Some(Some(federate_message::Kind::Request(request)))) => {
                    match intake.request(request) {
                        Ok(request) => self.tell(Message::Request(lane, request)),
                        Err(cause) => return Leave::Expelled(cause),
                    }
                    continue;
                }
                Ok(Some(Some(federate_message::Kind::Resign(resign)))) => return Leave::Resigned(resign),
                Ok(Some(Some(federate_message::Kind::Join(_)))) => {
                    return Leave::Expelled("it joined a second time".into());
                }
                // It may have held records, so it cannot be passed over.
                Ok(Some(None)) => {
                    return Leave::Expelled("it sent a kind of message that this observer does not know".into());
                }
                Err(status) if status.code() == Code::OutOfRange || status.message().contains("decode") => {
                    return Leave::Expelled(format!("it sent a message that cannot be read: {}", status.message()));
                }
                Ok(None) | Err(_) => return Leave::Disconnected,
            };

            let (records, taken) = intake.take(batch);
            let (bytes, news) = (records.bytes().min(self.queue_bytes as usize) as u32, records.len() > 0);
            let Ok(room) = queue.clone().acquire_many_owned(bytes).await else { return Leave::Disconnected };
            self.tell(Message::Records { lane, records, room, promise: intake.promise() });
            if let Err(cause) = taken {
                return Leave::Expelled(cause);
            }
            // Each covers those before it, so one that would have to wait is not needed.
            if let Some(acks) = acks.upgrade().filter(|acks| news && acks.capacity() == acks.max_capacity()) {
                let accepted = observer_message::Kind::Accepted(proto::Accepted { records: intake.count });
                drop(acks.try_send(Ok(proto::ObserverMessage { kind: Some(accepted) })));
            }
        }
    }

    /// If the loop has ended, so does this task at its next wait.
    fn tell(&self, message: Message) {
        drop(self.federation.send(message));
    }
}
