//! What waits to be sent. The connection takes all of it whenever it can, so a
//! lone record goes at once, and many go in large batches.

use std::collections::VecDeque;
use std::pin::Pin;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::task::{Context, Poll, Waker};

use fedmon_proto::v1 as proto;
use fedmon_proto::v1::federate_message::Kind;
use tokio::sync::Notify;

use crate::error::Error;

/// Once about this much is waiting, the federate waits too.
const FULL_BYTES: usize = 64 << 10;

#[derive(Default)]
pub(crate) struct Outgoing {
    queue: Mutex<Queue>,
    room: Notify,
}

#[derive(Default)]
struct Queue {
    messages: VecDeque<Kind>,
    bytes: usize,
    closed: bool,
    failure: Option<Error>,
    connection: Option<Waker>,
}

impl Outgoing {
    fn lock(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn change(&self, change: impl FnOnce(&mut Queue)) -> Result<bool, Error> {
        let mut queue = self.lock();
        if let Some(failure) = &queue.failure {
            return Err(failure.clone());
        }
        change(&mut queue);
        let (full, connection) = (queue.bytes > FULL_BYTES, queue.connection.take());
        drop(queue);
        connection.into_iter().for_each(Waker::wake);
        Ok(full)
    }

    pub(crate) fn push(&self, message: Kind) -> Result<(), Error> {
        self.change(|queue| queue.messages.push_back(message)).map(drop)
    }

    /// Adds about `bytes` to the open batch, and says whether the queue is now full.
    #[inline]
    pub(crate) fn add(&self, bytes: usize, add: impl FnOnce(&mut proto::Batch)) -> Result<bool, Error> {
        self.change(|queue| {
            queue.bytes += bytes;
            if !matches!(queue.messages.back(), Some(Kind::Batch(_))) {
                queue.messages.push_back(Kind::Batch(proto::Batch::default()));
            }
            if let Some(Kind::Batch(batch)) = queue.messages.back_mut() {
                add(batch);
            }
        })
    }

    pub(crate) async fn room(&self) -> Result<(), Error> {
        while self.change(|_| {})? {
            self.room.notified().await;
        }
        Ok(())
    }

    /// Nothing more will be added.
    pub(crate) fn close(&self) {
        drop(self.change(|queue| queue.closed = true));
    }

    /// Nothing more can be sent.
    pub(crate) fn fail(&self, failure: Error) {
        drop(self.change(|queue| {
            *queue =
                Queue { closed: true, failure: Some(failure), connection: queue.connection.take(), ..Queue::default() }
        }));
        self.room.notify_one();
    }
}

/// The connection's end.
pub(crate) struct Sending(pub(crate) Arc<Outgoing>);

impl tokio_stream::Stream for Sending {
    type Item = proto::FederateMessage;

    fn poll_next(self: Pin<&mut Self>, context: &mut Context<'_>) -> Poll<Option<Self::Item>> {
        let mut queue = self.0.lock();
        let Some(kind) = queue.messages.pop_front() else {
            queue.connection = Some(context.waker().clone());
            return if queue.closed { Poll::Ready(None) } else { Poll::Pending };
        };
        if queue.messages.is_empty() {
            queue.bytes = 0;
            self.0.room.notify_one();
        }
        Poll::Ready(Some(proto::FederateMessage { kind: Some(kind) }))
    }
}
