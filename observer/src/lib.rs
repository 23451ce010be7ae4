//! The sources of a run, which are trace files and live federations over gRPC, HLA, HELICS and DIS, and the ordering
//! that makes steps of their records. Most programs want the `fedmon` crate, which joins these to reports.
//!
//! ```
//! use fedmon_acceptor::{Monitor, Spec, Verdict};
//! use fedmon_observer::trace::{Reader, check};
//!
//! let spec = Spec::parse("assert bounded: always speed < 10")?;
//! let log = "time,speed\n0,3\n1,12\n";
//! let reader = Reader::new("log.csv", log.as_bytes(), None, spec.names())?;
//! let outcome = check(Monitor::new(&spec), vec![reader]);
//! assert_eq!(outcome.assertions[0].verdict, Verdict::Violated);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod attached;
pub mod dis;
mod driver;
mod findings;
pub mod fom;
pub mod helics;
pub mod hla;
mod journal;
pub mod live;
mod ordering;
mod quiet_panic;
mod source;
mod spatial;
mod throttle;
pub mod trace;
mod wire;

pub use attached::Audience;
pub use driver::{Driver, Stage};
pub use fedmon_acceptor::Unseen;
pub use findings::Findings;
pub use journal::JournalError;
pub use source::{FederateStanding, Output, Presence, Source, Start, Status, Verdicts};
#[doc(hidden)]
pub use throttle::Throttle;
