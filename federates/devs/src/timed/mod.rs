//! Timed runs, on superdense time.

mod agenda;
#[cfg(feature = "grpc")]
mod federate;
#[cfg(feature = "hla")]
mod hla;
mod holds;
mod kernel;
#[cfg(feature = "hla")]
mod object_model;
mod options;
#[cfg(any(feature = "grpc", feature = "hla"))]
mod partition;
mod run;
mod stimulus;

#[cfg(feature = "grpc")]
pub use federate::federate;
#[cfg(feature = "hla")]
pub use hla::{Execution, federate_on_rti};
pub use kernel::Statistics;
pub use options::RunOptions;
#[cfg(any(feature = "grpc", feature = "hla"))]
pub use partition::FederateError;
pub use run::{Fault, Run};
pub use stimulus::{END_OF_RUN, Stimulus, StimulusError, Target};
