//! Discrete-event simulation on superdense time, in one process or as federates.

mod event_queue;
#[cfg(feature = "grpc")]
mod federate;
mod forced_outputs;
#[cfg(feature = "hla")]
mod hla;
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
