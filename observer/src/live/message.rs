//! What the calls' tasks tell the federation's loop.

use std::sync::Arc;

use dashmap::DashMap;
use fedmon_acceptor::Stamp;
use fedmon_proto::v1 as proto;
use tokio::sync::{OwnedSemaphorePermit, mpsc, oneshot};
use tonic::Status;

use super::grants::Request;
use super::intake::Permit;
use super::lanes::LaneId;
use super::records::Records;

pub(super) type Reply = Result<proto::ObserverMessage, Status>;

/// The names in use, each with the address that it is used from. A call claims
/// its name here, and the loop frees it.
pub(super) type Roster = Arc<DashMap<String, String>>;

pub(super) enum Message {
    /// The answer is the federate's lane, and the run's present if it is late. It is dropped to refuse.
    Join(proto::Join, mpsc::Sender<Reply>, Permit, oneshot::Sender<(LaneId, Option<Stamp>)>),
    /// A call was turned away, for this reason.
    Refused(String),
    Records {
        lane: LaneId,
        records: Records,
        room: OwnedSemaphorePermit,
        promise: Option<Stamp>,
    },
    Subscribe(LaneId, Vec<String>),
    Request(LaneId, Request),
    Leave(LaneId, Leave),
}

pub(super) enum Leave {
    Resigned(proto::Resign),
    /// It sent something wrong.
    Expelled(String),
    Disconnected,
}
