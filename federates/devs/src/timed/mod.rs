//! Timed runs, on superdense time.

mod agenda;
mod federate;
mod hla;
mod holds;
mod kernel;
mod object_model;
mod options;
mod run;
mod stimulus;

pub use federate::{FederateError, federate};
pub use hla::{Execution, federate_on_rti};
pub use kernel::Statistics;
pub use options::RunOptions;
pub use run::{Fault, Run};
pub use stimulus::{END_OF_RUN, Stimulus, StimulusError, Target};
