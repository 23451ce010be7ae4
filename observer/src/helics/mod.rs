//! The observer as a federate in a HELICS co-simulation.
//!
//! A federate that vanishes aborts its co-simulation, so the observer's federate can live in a process of its own,
//! which leaves in good order when the observer is gone. `federate` is that side, and `source` the other.

mod arguments;
mod federate;
mod interfaces;
mod joining;
mod library;
mod link;
mod options;
#[cfg(unix)]
mod process;
mod protocol;
mod queries;
mod runner;
mod source;
mod steps;
mod subscriptions;
mod timing;
mod values;

use fedmon_acceptor::{Outcome, Spec};

pub use self::interfaces::PUBLISHED;
pub(crate) use self::interfaces::dotted;
pub use self::options::Options;
#[cfg(unix)]
pub use self::process::serve;
pub use self::source::HelicsSource;
pub(crate) use self::steps::as_fields;
pub(crate) use self::values::{Kind, from_text};
use crate::attached::{Audience, show};

/// Joins a co-simulation and shows `audience` a step for each time at which values are published or messages sent.
/// Gives the warnings and gaps.
pub fn observe(spec: &Spec, options: &Options, audience: &mut dyn Audience) -> Result<Outcome, String> {
    show(HelicsSource::new(spec, options), spec.names(), audience)
}
