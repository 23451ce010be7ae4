//! What follows a run beside the monitor: the model follower, the recorder, and the program's own callback.

use std::io;

use fedmon_acceptor::{Outcome, Stamp, Step, Time};
use fedmon_observer::Stage;
use fedmon_report::TraceWriter;

use crate::conformance::Conformance;
use crate::output::AtomicFile;

/// Why a run ends whose trace or callback fails.
pub(crate) const UNWRITTEN: &str = "its steps could not be written";

pub(super) type StepCallback<'a> = Box<dyn FnMut(&Step) -> io::Result<()> + 'a>;

#[derive(Default)]
pub(super) struct Stages<'a> {
    pub(super) conformance: Option<Conformance>,
    pub(super) recorder: Option<TraceWriter<AtomicFile>>,
    pub(super) on_step: Option<StepCallback<'a>>,
    /// A live run is worth judging even if it cannot be recorded. Any other can be had again.
    pub(super) stops_when_unwritten: bool,
    /// The first step that could not be written.
    unwritten: Option<Stamp>,
    /// Why the recorder has stopped.
    write_error: Option<io::Error>,
    errors: Vec<String>,
}

impl Stages<'_> {
    pub(super) fn is_empty(&self) -> bool {
        self.conformance.is_none() && self.recorder.is_none() && self.on_step.is_none()
    }

    /// The trace replaces the old file only if `keep` is true.
    pub(super) fn finish(&mut self, keep: bool) {
        if let Some(mut recorder) = self.recorder.take().filter(|_| keep) {
            let written = self.write_error.take().map_or(Ok(()), Err);
            self.errors.extend(recorder.get_mut().finish(written).err().map(|error| error.to_string()));
        }
    }

    #[inline(never)]
    fn show(&mut self, step: &Step) {
        if let Some(conformance) = &mut self.conformance {
            conformance.step(step);
        }
        if let (Some(recorder), None) = (&mut self.recorder, &self.write_error)
            && let Err(cause) = recorder.write(step)
        {
            self.write_error = Some(cause);
            self.unwritten.get_or_insert(step.stamp);
        }
        if let Some(Err(cause)) = self.on_step.as_mut().map(|callback| callback(step)) {
            if cause.kind() != io::ErrorKind::BrokenPipe {
                self.errors.push(format!("cannot write the steps: {cause}"));
            }
            self.on_step = None;
            self.unwritten.get_or_insert(step.stamp);
        }
    }
}

impl Stage for Stages<'_> {
    #[inline]
    fn step(&mut self, step: &Step) {
        if !self.is_empty() {
            self.show(step);
        }
    }

    fn needs_steps(&self) -> bool {
        !self.is_empty()
    }

    fn amend(&mut self, outcome: &mut Outcome, time: Option<Time>) {
        if let Some(conformance) = &mut self.conformance {
            conformance.add_to(outcome, time);
        }
        if let Some(stamp) = self.unwritten.filter(|_| self.stops_when_unwritten) {
            outcome.gaps.push(format!("it was stopped at time {stamp}, since {UNWRITTEN}"));
        }
        outcome.errors.extend_from_slice(&self.errors);
    }

    fn ends_run(&mut self) -> bool {
        self.stops_when_unwritten && self.unwritten.is_some()
    }
}
