//! Timed runs, on superdense time.

mod agenda;
mod federate;
mod kernel;
mod run;

pub use federate::{FederateError, federate};
pub use kernel::Statistics;
pub use run::{Fault, Run, RunOptions};
