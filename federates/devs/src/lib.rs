//! DEVS models for fedmon: the `.devs` language, timed runs and untimed exploration.
//!
//! ```
//! use fedmon_acceptor::{Monitor, Spec, Verdict};
//! use fedmon_devs::{Model, Run, RunOptions, explore};
//!
//! let model = Model::parse("atomic Clock { out tick; var n: 0..3 = 0
//!     internal when n < 3 after 2.5 { emit tick; n = n + 1 } }")?;
//! let spec = Spec::parse("assert ends: eventually n == 3")?;
//! spec.check_against(&model.vocabulary())?;
//!
//! // One timed run,
//! let mut monitor = Monitor::new(&spec);
//! let mut run = Run::new(&model, &RunOptions::default(), Some(spec.names()));
//! while let Some(step) = run.step()? {
//!     monitor.step(step)?;
//! }
//! assert_eq!(monitor.outcome().assertions[0].verdict, Verdict::Satisfied);
//!
//! // and every untimed one.
//! let found = explore(&model, Some(&spec), &Default::default(), &|_| true)?;
//! assert_eq!((found.states, found.assertions[0].verdict), (4, Verdict::Satisfied));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! | module | job |
//! |---|---|
//! | `syntax` | `.devs` text to a tree |
//! | `model` | compiled rules, components and ports |
//! | `build` | from the tree to a model |
//! | `timed` | the kernel, alone or as a federate |
//! | `untimed` | explicit-state model checking of the untimed transition system |
//! | `sync` | synchronizing sequences: inputs that bring a machine to a known state |
//! | `conformance` | state estimation: the states that a model could be in, given what was seen |
//! | `network` | maps from a model's ports to simulated and outside devices |
//!
//! Each transport is a default feature. [`Model::bind`] refuses a network map that needs one that is off.
//!
//! | feature | gives |
//! |---|---|
//! | `grpc` | `federate`, and `[grpc]` devices in network maps |
//! | `hla` | `federate_on_rti` and `Model::object_model` |
//! | `mqtt` | `Broker::serve`, and `[mqtt]` devices in network maps |

mod build;
mod conformance;
mod model;
mod network;
mod sync;
mod syntax;
mod timed;
mod untimed;

pub use build::{ModelError, ModelOptions};
pub use conformance::{Departure, FollowOptions, Follower, Insight};
pub use model::Model;
pub use network::{Broker, Device, News, Signal, Transport};
pub use sync::{
    Machine, NoSuchState, Obstacle, RunningTimer, SyncMethod, SyncOptions, SyncTrace, Synchronization, TimedInput,
};
#[cfg(any(feature = "grpc", feature = "hla"))]
pub use timed::FederateError;
#[cfg(feature = "grpc")]
pub use timed::federate;
pub use timed::{END_OF_RUN, Fault, Run, RunOptions, Statistics, Stimulus, StimulusError, Target};
#[cfg(feature = "hla")]
pub use timed::{Execution, federate_on_rti};
pub use untimed::{
    Exploration, ExploreOptions, Finding, FindingKind, Path, Picture, Progress, Proof, Reductions, explore, promela,
};
