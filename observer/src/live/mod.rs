//! The observer of a live federation, over gRPC.
//!
//! Each call has a task (`session`) that passes on what its federate sends. One loop
//! (`federation`) checks that (`intake`), merges the records into steps (`lanes`), gives time
//! to those that ask for it (`grants`), judges the steps, and replies (`outbox`, `replies`).
//!
//! The federation changes only by entries, which the `journal` keeps. So applying them again
//! gives the same state and the same replies, and no reply leaves before its entries are safe.

mod access;
mod call;
mod federation;
mod grants;
mod intake;
pub(crate) mod journal;
mod lanes;
mod message;
mod observer;
mod options;
mod outbox;
mod records;
mod replies;
mod server;
mod session;
mod standing;
mod wire;

pub use access::{Access, Tls};
pub use journal::{Journal, JournalError};
pub use observer::Observer;
pub use options::Options;
pub use standing::{FederateStanding, Presence, Standing};
