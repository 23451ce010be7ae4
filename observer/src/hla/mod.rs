//! The observer as a federate on an HLA RTI.
//!
//! It is neither regulating nor constrained, and never asks for time. So it cannot move
//! or hold up anyone's grants, and the RTI keeps no queue for it that a deleted object
//! could empty. One thread takes the callbacks as they come (`pump`). The other holds each back
//! until GALT has passed its time stamp (`timing`), and then decodes it into a record (`objects`).

mod objects;
mod options;
mod pump;
mod recording;
mod replay;
mod source;
mod timing;
mod values;

use std::io::{BufRead, Write};

use fedmon_acceptor::{Outcome, Spec};

pub use self::options::{Options, Order};
pub use self::replay::ReplaySource;
pub use self::source::HlaSource;
use crate::attached::{Audience, show};
use crate::fom::Fom;

/// Joins a federation and shows `audience` its steps. Gives the notes, warnings, gaps and errors.
/// The callbacks are also written to `recording`, for [`replay`].
pub fn observe(
    fom: &Fom,
    spec: &Spec,
    options: &Options,
    recording: Option<&mut dyn Write>,
    audience: &mut dyn Audience,
) -> Result<Outcome, String> {
    let mut source = HlaSource::new(fom, spec, options);
    if let Some(recording) = recording {
        source.record_to(recording);
    }
    show(source, spec.names(), audience)
}

/// Judges the callbacks that [`observe`] recorded. It needs no RTI.
pub fn replay(
    fom: &Fom,
    spec: &Spec,
    order: Order,
    file: &str,
    recording: impl BufRead,
    audience: &mut dyn Audience,
) -> Outcome {
    let mut options = Options::new("", "");
    options.order = order;
    // Only a source that connects to something can fail to start.
    show(ReplaySource::new(fom, spec, &options, file, recording), spec.names(), audience).unwrap_or_default()
}
