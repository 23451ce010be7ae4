//! What the calls' tasks tell the federation's loop.

use std::sync::Arc;

use bytes::Bytes;
use dashmap::DashMap;
use fedmon_proto::v1 as proto;
use tokio::sync::{OwnedSemaphorePermit, mpsc};
use tonic::Status;

use crate::ordering::Ordering;

/// A federate's queued records hold its flow-control credit.
pub(super) type FederateOrdering = Ordering<OwnedSemaphorePermit>;

pub(super) type Reply = Result<Bytes, Status>;

/// Numbers the gRPC calls. A federate that resumes has one after another.
pub(super) type CallId = u64;

/// The federates that are connected, each with its address. The loop writes it, and the calls read it.
pub(super) type Roster = Arc<DashMap<String, String>>;

pub(super) enum Message {
    Join {
        link: CallId,
        join: proto::Join,
        peer: String,
        sender: mpsc::Sender<Reply>,
    },
    /// A call was turned away, for this reason.
    Refused(String),
    /// A `FederateMessage`, with the flow-control credit that it takes.
    Sent(CallId, Bytes, OwnedSemaphorePermit),
    Unreadable(CallId, String),
    HungUp(CallId),
    /// The journal has so many groups on disk, or has failed.
    Synced(Result<u64, String>),
}
