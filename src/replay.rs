//! Sends a trace's records through the client library.

use fedmon_acceptor::{Names, Step};
use fedmon_client as client;
use fedmon_client::blocking::Federate;
use fedmon_observer::trace::{Reader, TraceError};

use crate::status::Failure;

enum Fault {
    Trace(TraceError),
    Connection(client::Error),
}

/// Sends all of `trace`, resigns, and says how many records that was. The observer
/// is told of a fault in the trace, so that it does not take a part for the whole.
pub(crate) fn replay(
    trace: Result<Reader, TraceError>,
    is_pipe: bool,
    names: &Names,
    mut federate: Federate,
) -> Result<u64, Failure> {
    match trace.map_err(Fault::Trace).and_then(|trace| stream(trace, is_pipe, names, &mut federate)) {
        Ok(()) => Ok(federate.resign().map_err(Failure::of)?.records),
        Err(Fault::Connection(error)) => {
            drop(federate.abort(&error.to_string()));
            Err(Failure::of(error))
        }
        Err(Fault::Trace(error)) => {
            drop(federate.abort(&error.to_string()));
            Err(Failure::of(error))
        }
    }
}

fn stream(mut trace: Reader, is_pipe: bool, names: &Names, federate: &mut Federate) -> Result<(), Fault> {
    let mut step = Step::default();
    while trace.read(&mut step).map_err(Fault::Trace)? {
        if let Some(earliest) = federate.earliest().filter(|&earliest| client::Stamp::from(step.stamp) < earliest) {
            let cause =
                format!("its time is {}, but the federate joined when the run was already at {earliest}", step.stamp);
            return Err(Fault::Trace(trace.error(cause)));
        }
        federate.send_step(&step, names).map_err(Fault::Connection)?;
        // Otherwise the step would be judged only when the next line is written.
        if is_pipe && !trace.has_indexes() {
            federate.promise(step.stamp.next()).map_err(Fault::Connection)?;
        }
    }
    trace.promised().into_iter().try_for_each(|time| federate.promise(time)).map_err(Fault::Connection)?;
    let incidents = trace.incidents();
    incidents.warnings.iter().for_each(|warning| tracing::warn!("{warning}"));
    // A journal of a run that was not whole must not pass for one that was.
    incidents.errors.iter().chain(&incidents.gaps).next().map_or(Ok(()), |cause| Err(Fault::Trace(trace.error(cause))))
}
