//! The observer of a live federation, over gRPC.
//!
//! Each call has a task (`session`) that checks what its federate sends. One loop
//! (`federation`) takes their records, merges them into steps (`lanes`), gives time to
//! those that ask for it (`grants`), judges the steps, and replies (`outbox`).

mod call;
mod federation;
mod grants;
mod intake;
mod lanes;
mod message;
mod observer;
mod options;
mod outbox;
mod records;
mod session;
mod standing;
mod wire;

pub use observer::Observer;
pub use options::Options;
pub use standing::{FederateStanding, Presence, Standing};
