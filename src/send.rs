//! Sends a trace's records to an observer.

use fedmon_acceptor::{Names, Step};
use fedmon_client as client;
use fedmon_client::blocking::Federate;
use fedmon_observer::trace::Reader;

use crate::error::Error;

/// Sends all of `trace` as `federate`, resigns, and says how many records that was.
///
/// The observer is told of a fault in the trace, even of one that kept it from being opened, so that it does not
/// take a part for the whole. With `is_pipe`, each step is passed on without waiting for the next line.
pub fn send(trace: Result<Reader, Error>, is_pipe: bool, names: &Names, mut federate: Federate) -> Result<u64, Error> {
    match trace.and_then(|trace| stream(trace, is_pipe, names, &mut federate)) {
        Ok(()) => Ok(federate.resign()?.records),
        Err(error) => {
            drop(federate.abort(&error.to_string()));
            Err(error)
        }
    }
}

fn stream(mut trace: Reader, is_pipe: bool, names: &Names, federate: &mut Federate) -> Result<(), Error> {
    let mut step = Step::default();
    while trace.read(&mut step)? {
        if let Some(earliest) = federate.earliest().filter(|&earliest| client::Stamp::from(step.stamp) < earliest) {
            let cause =
                format!("its time is {}, but the federate joined when the run was already at {earliest}", step.stamp);
            return Err(trace.error(cause).into());
        }
        federate.send_step(&step, names)?;
        if is_pipe && !trace.has_indexes() {
            federate.promise(step.stamp.next())?;
        }
    }
    if let Some(time) = trace.promised() {
        federate.promise(time)?;
    }
    let findings = trace.incidents();
    for warning in &findings.warnings {
        tracing::warn!("{warning}");
        federate.warn(warning);
    }
    // A journal of a run that was not whole must not pass for one that was.
    match findings.errors.iter().chain(&findings.gaps).next() {
        Some(cause) => Err(trace.error(cause).into()),
        None => Ok(()),
    }
}
