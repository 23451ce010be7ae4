//! The observer as a federate on an HLA RTI.
//!
//! It is neither regulating nor constrained, and never asks for time. So it cannot move
//! or hold up anyone's grants, and the RTI keeps no queue for it that a deleted object
//! could empty. One thread takes the callbacks as they come (`drain`). The other puts them
//! in order by their time stamps and by GALT (`ordering`), and decodes them (`world`).

mod drain;
mod ordering;
mod world;

use std::io::{BufRead, Write};
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{RecvTimeoutError, sync_channel};
use std::time::Duration;

use fedmon_acceptor::{Outcome, Spec, Time};
use fedmon_rti::Callback;
use serde::{Deserialize, Serialize};

use self::drain::Drain;
use self::ordering::Orderer;
use crate::attached::Audience;
use crate::fom::Fom;

/// Batches of callbacks that may wait to be judged. Beyond that, the RTI's own buffers fill.
const MAX_BATCHES: usize = 4_096;

/// How steps get their times.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Order {
    /// By their time stamps. A message without one is a step of its own at the time that the run has reached.
    #[default]
    Logical,
    /// Each message is a step, at the seconds since the observer joined.
    Arrival,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Options {
    /// The RTI's local settings designator. For OpenRTI, `HOST:PORT` will do.
    pub address: String,
    pub federation: String,
    /// The observer's name as a federate.
    pub name: String,
    pub order: Order,
    /// The run ends when these federates have come and gone.
    pub expect: Vec<String>,
    /// How long to keep trying while there is no such federation.
    pub patience: Duration,
}

impl Options {
    pub fn new(address: &str, federation: &str) -> Self {
        let name = format!("fedmon-{}", std::process::id());
        Self {
            address: address.into(),
            federation: federation.into(),
            name,
            order: Order::default(),
            expect: Vec::new(),
            patience: Duration::from_secs(5),
        }
    }
}

/// A line of a recording: callbacks, and when they came, in microseconds since the join.
#[derive(Serialize, Deserialize)]
struct Batch {
    at: u64,
    callbacks: Vec<Callback>,
}

impl Batch {
    fn arrival(&self) -> Time {
        Time::from_nanos(i128::from(self.at) * 1_000).unwrap_or_default()
    }
}

/// Joins a federation and shows `audience` its steps. Gives the notes, warnings, gaps and errors.
/// The callbacks are also written to `recording`, for [`replay`].
pub fn observe(
    fom: &Fom,
    spec: &Spec,
    options: &Options,
    mut recording: Option<&mut dyn Write>,
    audience: &mut dyn Audience,
) -> Result<Outcome, String> {
    let mut orderer = Orderer::new(fom, spec, options.order);
    let (subscriptions, leaving) = (orderer.subscriptions(), AtomicBool::new(false));
    let (sender, batches) = sync_channel(MAX_BATCHES);
    let mut written = Ok(());
    let drained = std::thread::scope(|scope| {
        let drain = scope.spawn(|| {
            let mut rti = fedmon_rti::connect(&options.address)
                .map_err(|cause| format!("cannot reach an RTI at {}: {cause}", options.address))?;
            Drain::join(&mut *rti, options, &subscriptions, &leaving)?.run(move |batch| drop(sender.send(batch)))
        });
        loop {
            match batches.recv_timeout(Duration::from_millis(20)) {
                Ok(batch) => {
                    if let (Some(out), Ok(())) = (&mut recording, &written) {
                        written =
                            serde_json::to_writer(&mut **out, &batch).map_err(Into::into).and_then(|()| writeln!(out));
                    }
                    orderer.take(batch, audience);
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => {
                    break drain.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic));
                }
            }
            leaving.fetch_or(!audience.stays(), Relaxed);
        }
    });
    let gap = drained?;
    let mut outcome = orderer.finish(audience);
    outcome.gaps.extend(gap);
    outcome.errors.extend(written.err().map(|cause: std::io::Error| format!("cannot write the recording: {cause}")));
    Ok(outcome)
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
    let (mut orderer, mut fault, mut whole) = (Orderer::new(fom, spec, order), None, true);
    for (line, number) in recording.lines().zip(1..) {
        match line.and_then(|line| Ok(serde_json::from_str(&line)?)) {
            Ok(batch) => orderer.take(batch, audience),
            Err(cause) => fault = Some(format!("{file}:{number}: this is no line of a recording: {cause}")),
        }
        whole = audience.stays();
        if fault.is_some() || !whole {
            break;
        }
    }
    let mut outcome = orderer.finish(audience);
    outcome.errors.extend(fault);
    outcome.gaps.extend((!whole).then(|| "it was interrupted".into()));
    outcome
}
