//! The send buffer, which keeps messages for retransmission until they are acknowledged.
//!
//! Batching is opportunistic: the connection takes everything unsent whenever it can, so a lone record goes at once.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};

use bytes::Bytes;
use fedmon_proto::v1::federate_message::Kind;
use fedmon_proto::{raw, v1 as proto};
use prost::Message;
use tokio::sync::Notify;

use crate::error::Error;
use crate::time::Stamp;

const BATCH_BYTES: usize = 64 << 10;

pub(crate) struct Outgoing {
    queue: Mutex<Queue>,
    space_freed: Notify,
    max_bytes: usize,
    drops_when_full: bool,
}

#[derive(Default)]
struct Queue {
    messages: VecDeque<Bytes>,
    /// The sequence numbers of the first of `messages`, and of the next to send.
    first: u64,
    next: u64,
    /// The open batch, and its records.
    head: Option<proto::Batch>,
    records: Vec<u8>,
    bytes: usize,
    /// The number of the current gRPC call. Numbered messages go only to it, and only after its join is answered.
    call: u64,
    joined: bool,
    /// A join or an acknowledgement.
    unnumbered: Option<Bytes>,
    resigned: bool,
    closed: bool,
    failure: Option<Error>,
    connection: Option<Waker>,
}

fn encoded(kind: Kind) -> Bytes {
    proto::FederateMessage { kind: Some(kind) }.encode_to_vec().into()
}

impl Queue {
    fn seal(&mut self) {
        if let Some(head) = self.head.take() {
            let message = raw::batch_message(&head, &self.records);
            self.bytes += message.len() - self.records.len();
            self.messages.push_back(message);
            self.records.clear();
        }
    }

    fn discard_before(&mut self, number: u64) {
        while self.first < number
            && let Some(message) = self.messages.pop_front()
        {
            (self.first, self.bytes) = (self.first + 1, self.bytes - message.len());
        }
        self.next = self.next.max(self.first);
    }
}

impl Outgoing {
    pub(crate) fn new(max_bytes: usize, drops_when_full: bool) -> Self {
        Self { queue: Mutex::default(), space_freed: Notify::new(), max_bytes, drops_when_full }
    }

    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    #[inline]
    fn change<T>(&self, change: impl FnOnce(&mut Queue) -> T) -> Result<T, Error> {
        let mut queue = self.lock();
        if let Some(failure) = &queue.failure {
            return Err(failure.clone());
        }
        let (result, connection) = (change(&mut queue), queue.connection.take());
        drop(queue);
        connection.into_iter().for_each(Waker::wake);
        Ok(result)
    }

    /// Messages after a resignation are dropped.
    pub(crate) fn push(&self, message: Kind) -> Result<(), Error> {
        self.change(|queue| {
            if !queue.resigned {
                queue.resigned = matches!(message, Kind::Resign(_));
                queue.seal();
                let message = encoded(message);
                queue.bytes += message.len();
                queue.messages.push_back(message);
            }
        })
    }

    /// Adds a record with the names that it needs, to a new batch if `new_batch` is set.
    /// Returns whether it was added, and whether the federate must now wait.
    #[inline]
    pub(crate) fn add(
        &self,
        number: u64,
        record: &[u8],
        names: &mut Vec<proto::Name>,
        new_batch: bool,
    ) -> Result<(bool, bool), Error> {
        self.change(|queue| {
            if self.drops_when_full && queue.bytes > self.max_bytes {
                queue.head.get_or_insert_default().dropped += 1;
                return (false, false);
            }
            if new_batch || queue.records.len() > BATCH_BYTES {
                queue.seal();
            }
            let head = queue.head.get_or_insert_default();
            head.names.append(names);
            head.first_record.get_or_insert(number);
            queue.records.extend_from_slice(record);
            queue.bytes += record.len();
            (true, !self.drops_when_full && queue.bytes > self.max_bytes)
        })
    }

    pub(crate) fn promise(&self, stamp: proto::Stamp) -> Result<(), Error> {
        self.change(|queue| {
            let promise = &mut queue.head.get_or_insert_default().promise;
            if promise.map(Stamp::decode) < Some(Stamp::decode(stamp)) {
                *promise = Some(stamp);
            }
        })
    }

    pub(crate) async fn wait_for_space(&self) -> Result<(), Error> {
        while self.change(|queue| queue.bytes > self.max_bytes)? {
            self.space_freed.notified().await;
        }
        Ok(())
    }

    /// Starts a gRPC call, and ends any before it.
    pub(crate) fn call(self: &Arc<Self>, join: proto::Join) -> RequestStream {
        let start = |queue: &mut Queue| {
            (queue.call, queue.joined, queue.unnumbered) = (queue.call + 1, false, Some(encoded(Kind::Join(join))));
            queue.call
        };
        RequestStream(self.clone(), self.change(start).unwrap_or(0))
    }

    /// Resumes after the first `messages` messages. False if the observer acknowledged more before, or fewer exist.
    pub(crate) fn resume_from(&self, messages: u64, is_first_call: bool) -> bool {
        let resume = |queue: &mut Queue| {
            queue.first = if is_first_call { messages } else { queue.first };
            queue.discard_before(messages);
            (queue.next, queue.joined) = (queue.first, queue.first == messages);
            self.space_freed.notify_one();
            queue.joined
        };
        self.change(resume).unwrap_or(false)
    }

    pub(crate) fn accepted(&self, messages: u64) {
        self.lock().discard_before(messages);
        self.space_freed.notify_one();
    }

    pub(crate) fn acknowledge(&self, messages: u64) {
        drop(self.change(|queue| queue.unnumbered = Some(encoded(Kind::Received(proto::Received { messages })))));
    }

    /// The federate is gone. What it had queued is still sent.
    pub(crate) fn close(&self) {
        drop(self.change(|queue| queue.closed = true));
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.lock().closed
    }

    /// Nothing more can be sent.
    pub(crate) fn fail(&self, failure: Error) {
        drop(self.change(|queue| {
            *queue = Queue { failure: Some(failure), connection: queue.connection.take(), ..Queue::default() }
        }));
        self.space_freed.notify_one();
    }
}

/// The request stream of the gRPC call with this number.
pub(crate) struct RequestStream(Arc<Outgoing>, u64);

impl tokio_stream::Stream for RequestStream {
    type Item = Bytes;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Bytes>> {
        let queue = &mut *self.0.lock();
        if queue.call != self.1 || queue.failure.is_some() {
            return Poll::Ready(None);
        }
        if let Some(message) = queue.unnumbered.take() {
            return Poll::Ready(Some(message));
        }
        let at = (queue.next - queue.first) as usize;
        if queue.joined && at == queue.messages.len() {
            queue.seal();
        }
        if let Some(message) = queue.messages.get(at).filter(|_| queue.joined) {
            queue.next += 1;
            return Poll::Ready(Some(message.clone()));
        }
        queue.connection = Some(context.waker().clone());
        if queue.closed { Poll::Ready(None) } else { Poll::Pending }
    }
}
