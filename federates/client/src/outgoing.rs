//! What waits to be sent or acknowledged. The connection takes all that is unsent whenever
//! it can, so a lone record goes at once, and many go in large batches.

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
    room: Notify,
    most_bytes: usize,
    drops: bool,
}

#[derive(Default)]
struct Queue {
    messages: VecDeque<Bytes>,
    /// The numbers of the first of `messages`, and of the next to send.
    first: u64,
    next: u64,
    /// The open batch, and its records.
    head: Option<proto::Batch>,
    records: Vec<u8>,
    bytes: usize,
    /// Counts the gRPC calls. Only the last gets anything, and only once it has been greeted.
    call: u64,
    greeted: bool,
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

    fn forget(&mut self, number: u64) {
        while self.first < number
            && let Some(message) = self.messages.pop_front()
        {
            (self.first, self.bytes) = (self.first + 1, self.bytes - message.len());
        }
        self.next = self.next.max(self.first);
    }
}

impl Outgoing {
    pub(crate) fn new(most_bytes: usize, drops: bool) -> Self {
        Self { queue: Mutex::default(), room: Notify::new(), most_bytes, drops }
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

    /// Nothing follows a resignation.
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

    /// Adds a record with the names that it needs, to a new batch if it must stand `apart`.
    /// Says whether it was added, and whether the federate must now wait.
    #[inline]
    pub(crate) fn add(
        &self,
        number: u64,
        record: &[u8],
        names: &mut Vec<proto::Name>,
        apart: bool,
    ) -> Result<(bool, bool), Error> {
        self.change(|queue| {
            if self.drops && queue.bytes > self.most_bytes {
                queue.head.get_or_insert_default().dropped += 1;
                return (false, false);
            }
            if apart || queue.records.len() > BATCH_BYTES {
                queue.seal();
            }
            let head = queue.head.get_or_insert_default();
            head.names.append(names);
            head.first_record.get_or_insert(number);
            queue.records.extend_from_slice(record);
            queue.bytes += record.len();
            (true, !self.drops && queue.bytes > self.most_bytes)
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

    pub(crate) async fn room(&self) -> Result<(), Error> {
        while self.change(|queue| queue.bytes > self.most_bytes)? {
            self.room.notified().await;
        }
        Ok(())
    }

    /// Starts a gRPC call, and ends any before it.
    pub(crate) fn call(self: &Arc<Self>, join: proto::Join) -> Sending {
        let start = |queue: &mut Queue| {
            (queue.call, queue.greeted, queue.unnumbered) = (queue.call + 1, false, Some(encoded(Kind::Join(join))));
            queue.call
        };
        Sending(self.clone(), self.change(start).unwrap_or(0))
    }

    /// The observer has `messages`. False if that is fewer than it once acknowledged, or more than there are.
    pub(crate) fn go_on_from(&self, messages: u64, is_first_call: bool) -> bool {
        let go_on = |queue: &mut Queue| {
            queue.first = if is_first_call { messages } else { queue.first };
            queue.forget(messages);
            (queue.next, queue.greeted) = (queue.first, queue.first == messages);
            self.room.notify_one();
            queue.greeted
        };
        self.change(go_on).unwrap_or(false)
    }

    pub(crate) fn accepted(&self, messages: u64) {
        self.lock().forget(messages);
        self.room.notify_one();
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
        self.room.notify_one();
    }
}

/// One gRPC call's end of the queue.
pub(crate) struct Sending(Arc<Outgoing>, u64);

impl tokio_stream::Stream for Sending {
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
        if queue.greeted && at == queue.messages.len() {
            queue.seal();
        }
        if let Some(message) = queue.messages.get(at).filter(|_| queue.greeted) {
            queue.next += 1;
            return Poll::Ready(Some(message.clone()));
        }
        queue.connection = Some(context.waker().clone());
        if queue.closed { Poll::Ready(None) } else { Poll::Pending }
    }
}
