//! A live federation over gRPC.
//!
//! Each call has a task (`session`) that passes on what its federate sends. The `federation` checks that (`decoder`),
//! puts the records in order, gives time to those that ask for it (`grants`), and replies (`outbox`, `replies`).
//! It is its federates' RTI, so it needs their records in order before the pipeline does, and has an instance of the
//! ordering of its own. As a `source` it passes them on.
//!
//! The federation is a deterministic state machine that changes only by `entries`, which the journal keeps. So applying
//! them again gives the same state and the same replies, and no reply leaves before its entries are on disk.

mod access;
mod decoder;
mod entries;
mod federation;
mod grants;
mod journal;
mod member;
mod message;
mod observer;
mod options;
mod outbox;
mod playback;
#[cfg(test)]
mod power_cuts;
mod replies;
mod server;
mod session;
mod source;
mod stall;
mod standing;

pub use access::{Access, Tls};
pub use journal::Journal;
pub use observer::Observer;
pub use options::Options;
pub(crate) use playback::Playback;
pub use source::GrpcSource;
pub use standing::Standing;

pub use crate::journal::JournalError;
pub use crate::source::{FederateStanding, Presence};
