//! The sources of a run's steps: trace files, and live federations over gRPC, HLA and HELICS.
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

mod assembly;
mod attached;
pub mod fom;
pub mod helics;
pub mod hla;
pub mod live;
pub mod trace;

pub use attached::Audience;
