//! Report to a fedmon observer from a Rust federate.
//!
//! ```no_run
//! use fedmon_client::blocking::Federate;
//!
//! let mut radar = Federate::join("127.0.0.1:7411", "Radar")?;
//! radar.set(0, "status", "SCANNING")?; // assertions call it Radar.status
//! radar.emit(12.5, "track", &[("id", 7.into())])?;
//! radar.promise(60)?; // nothing more before 60, so others need not wait
//! radar.resign()?;
//! # Ok::<(), fedmon_client::Error>(())
//! ```
//!
//! [`Federate`] is the same for async code, on tokio. Both send in the background,
//! batch what piles up, and wait only when the observer is behind. If the connection
//! breaks, they call again and go on where the observer left off.

mod advance;
pub mod blocking;
mod connection;
mod credentials;
mod error;
mod event;
mod federate;
mod message;
mod options;
mod outgoing;
mod record;
#[cfg(feature = "steps")]
mod steps;
mod time;
mod value;

pub use advance::{Cause, Grant, Request};
pub use credentials::Credentials;
pub use error::Error;
pub use event::Event;
pub use federate::Federate;
pub use message::{Judgement, Message, Report, Verdict, Violation};
pub use options::Options;
pub use record::Record;
pub use time::{Stamp, Time};
pub use value::Value;
