//! The observer as a federate in a HELICS co-simulation.
//!
//! It joins with HELICS's own observer flag, so no federate's time depends on it.

mod library;
mod options;
mod source;
mod subscriptions;
mod values;

use fedmon_acceptor::{Outcome, Spec};

pub use self::options::Options;
pub use self::source::HelicsSource;
pub use self::subscriptions::PUBLISHED;
use crate::attached::{Audience, show};

/// Joins a co-simulation and shows `audience` a step for each time at which values change. Gives the warnings and gaps.
pub fn observe(spec: &Spec, options: &Options, audience: &mut dyn Audience) -> Result<Outcome, String> {
    show(HelicsSource::new(spec, options), spec.names(), audience)
}
