//! The replies to one federate. They wait here until the journal has what led to them,
//! and if the federate can resume, until it has acknowledged them.

use std::collections::VecDeque;

use bytes::Bytes;
use fedmon_proto::v1 as proto;
use fedmon_proto::v1::observer_message::Kind;
use prost::Message;
use tokio::sync::mpsc::Sender;
use tokio::sync::mpsc::error::TrySendError;
use tonic::Status;

use super::message::{CallId, Reply};

/// Beyond this the oldest are forgotten, and a federate that lacks them cannot resume.
const MAX_KEPT_BYTES: usize = 64 << 20;

/// How far the replies had come when a group of the journal was closed.
#[derive(Clone, Copy, Default)]
struct Checkpoint {
    group: u64,
    end: u64,
    accepted: proto::Accepted,
}

struct Link {
    id: CallId,
    sender: Sender<Reply>,
    /// With the group that it waits for, once that is known.
    greeting: Option<(proto::Joined, Option<u64>)>,
    next: u64,
    accepted: proto::Accepted,
}

#[derive(Default)]
pub(super) struct Replies {
    resumable: bool,
    kept: VecDeque<Reply>,
    /// The number of the first that is kept.
    first: u64,
    bytes: usize,
    checkpoints: VecDeque<Checkpoint>,
    safe: Checkpoint,
    link: Option<Link>,
}

fn encoded(kind: Kind) -> Reply {
    Ok(proto::ObserverMessage { kind: Some(kind) }.encode_to_vec().into())
}

impl Replies {
    pub(super) fn new(resumable: bool) -> Self {
        Self { resumable, ..Self::default() }
    }

    fn end(&self) -> u64 {
        self.first + self.kept.len() as u64
    }

    pub(super) fn push(&mut self, kind: Kind) {
        let reply = encoded(kind);
        self.bytes += reply.as_ref().map_or(0, Bytes::len);
        self.kept.push_back(reply);
    }

    /// Ends the call, and the session.
    pub(super) fn refuse(&mut self, status: Status) {
        self.kept.push_back(Err(status));
        self.resumable = false;
    }

    /// Drops the replies before `number`, which the federate has acknowledged.
    pub(super) fn forget(&mut self, number: u64) {
        let number = number.min(self.link.as_ref().map_or(u64::MAX, |link| link.next));
        while self.first < number
            && let Some(reply) = self.kept.pop_front()
        {
            (self.first, self.bytes) = (self.first + 1, self.bytes - reply.map_or(0, |bytes| bytes.len()));
        }
    }

    pub(super) fn can_go_on_from(&self, number: u64) -> bool {
        (self.first..=self.end()).contains(&number)
    }

    pub(super) fn attach(&mut self, id: CallId, sender: Sender<Reply>, greeting: proto::Joined, next: Option<u64>) {
        let (accepted, next) = (greeting.accepted.unwrap_or_default(), next.unwrap_or(self.first));
        self.link = Some(Link { id, sender, greeting: Some((greeting, None)), next, accepted });
    }

    pub(super) fn detach(&mut self) -> Option<CallId> {
        self.link.take().map(|link| link.id)
    }

    pub(super) fn is_connected(&self) -> bool {
        self.link.as_ref().is_some_and(|link| !link.sender.is_closed())
    }

    /// Nothing is left that could still reach the federate.
    pub(super) fn is_done(&self) -> bool {
        self.kept.is_empty() || (!self.resumable && !self.is_connected())
    }

    /// The channel to a federate that is not reading its replies. It has capacity again once that reads or goes.
    pub(super) fn blocked(&self) -> Option<&Sender<Reply>> {
        self.link
            .as_ref()
            .filter(|link| link.next < self.safe.end && link.sender.capacity() == 0)
            .map(|link| &link.sender)
    }

    /// Sends what it can. All so far depends on the journal's groups up to `written`, and those up to `synced` are safe.
    pub(super) fn flush(&mut self, accepted: proto::Accepted, written: u64, synced: u64) {
        let last = self.checkpoints.back().unwrap_or(&self.safe);
        if (last.end, last.accepted) != (self.end(), accepted) {
            self.checkpoints.push_back(Checkpoint { group: written, end: self.end(), accepted });
        }
        while let Some(&checkpoint) = self.checkpoints.front().filter(|checkpoint| checkpoint.group <= synced) {
            self.safe = checkpoint;
            self.checkpoints.pop_front();
        }
        self.send(written, synced);
        while (!self.resumable || self.bytes > MAX_KEPT_BYTES)
            && self.first < self.link.as_ref().map_or(self.end(), |link| link.next)
        {
            self.forget(self.first + 1);
        }
    }

    fn send(&mut self, written: u64, synced: u64) {
        let Some(link) = &mut self.link else { return };
        let offer = |reply| !matches!(link.sender.try_send(reply), Err(TrySendError::Full(_)));
        if let Some((greeting, _)) = link.greeting.take_if(|(_, group)| *group.get_or_insert(written) <= synced) {
            offer(encoded(Kind::Joined(greeting)));
        }
        if link.greeting.is_some() {
            return;
        }
        // Acknowledgements are cumulative. This goes before the replies, since the last of those ends the call.
        if self.safe.accepted.messages > link.accepted.messages && offer(encoded(Kind::Accepted(self.safe.accepted))) {
            link.accepted = self.safe.accepted;
        }
        while link.next < self.safe.end && offer(self.kept[(link.next - self.first) as usize].clone()) {
            link.next += 1;
        }
    }
}
