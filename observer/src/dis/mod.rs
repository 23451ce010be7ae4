//! DIS exercises (IEEE 1278.1): PDUs over UDP, live or from a capture.

mod appearance;
pub(crate) mod capture;
mod entities;
mod events;
mod exercise;
mod header;
mod sockets;
mod source;
mod spelling;
mod state;

use fedmon_acceptor::{SpecOptions, Time};

pub use self::source::DisSource;
#[doc(hidden)]
pub use crate::spatial::geodetic::geocentric;

/// The kind of an exercise's entities.
pub const KIND: &str = "Entity";
/// The event that feeds the kind, and the one that ends an instance.
pub const STATE: &str = "EntityState";
pub const GONE: &str = "EntityGone";

/// How an exercise is read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// PDUs of other exercises are left out.
    pub exercise: Option<u8>,
    /// The seconds of silence after which an entity ends.
    pub timeout: Time,
    /// While so many are alive, no other is admitted.
    pub max_entities: usize,
}

impl Default for Options {
    /// The standard's time-out is 2.4 heartbeats of 5 s.
    fn default() -> Self {
        Self { exercise: None, timeout: 12.into(), max_entities: 100_000 }
    }
}

/// Gives assertions the kind `Entity`.
pub fn add_kind(options: &mut SpecOptions) {
    options.add_kind(KIND, STATE, &["id"], Some(GONE));
}
