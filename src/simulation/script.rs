//! A trace of inputs, played into a run.

use std::collections::VecDeque;
use std::path::Path;
use std::sync::Arc;

use fedmon_acceptor::{Interrupt, Names, Stamp, Step, Time, Value};
use fedmon_devs::{END_OF_RUN, Model, Run, Stimulus};
use fedmon_observer::trace::{ReadOptions, Reader, TraceError};

pub(super) struct Script {
    steps: VecDeque<(Stamp, Vec<Stimulus>)>,
    /// The run ends with the last of them.
    ends_run: bool,
}

impl Script {
    /// Reads all of it, so that a bad line is found before anything moves. With `may_end`, it can end the run.
    pub(super) fn read(path: &Path, model: &Model, time_unit: Time, may_end: bool) -> Result<Self, TraceError> {
        let (names, mut options, mut record) = (Names::default(), ReadOptions::default(), Step::default());
        options.time_unit = time_unit;
        let mut reader = Reader::open_with(path, &options, &names, &Interrupt::default(), Arc::default())?;
        let end = (names.intern(END_OF_RUN), Some(Value::Bool(true)));
        let mut script = Self { steps: VecDeque::new(), ends_run: false };
        while !script.ends_run && reader.read(&mut record)? {
            if record.stamp.time < Time::ZERO {
                return Err(reader.error("a run starts at time 0, and this is earlier"));
            }
            let stimuli = record.events().filter_map(|event| model.stimulus(event, &names).transpose());
            let stimuli = stimuli.collect::<Result<Vec<_>, _>>().map_err(|cause| reader.error(cause.to_string()))?;
            script.ends_run = may_end && record.assignments().contains(&end);
            match script.steps.back_mut() {
                Some((stamp, earlier)) if *stamp == record.stamp => earlier.extend(stimuli),
                _ if stimuli.is_empty() && !script.ends_run => {}
                _ => script.steps.push_back((record.stamp, stimuli)),
            }
        }
        reader.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
        if script.steps.is_empty() {
            tracing::warn!(
                "{} has no inputs of `{}`; an input is an event with its port's name",
                path.display(),
                model.name()
            );
        }
        Ok(script)
    }

    /// The time of the next input that has not been offered.
    pub(super) fn next_time(&self) -> Option<Time> {
        self.steps.front().map(|(stamp, _)| stamp.time)
    }

    /// Offers the next input once the last is taken. In real time it waits for `now` to reach it.
    pub(super) fn feed(&mut self, run: &mut Run, now: Option<Time>) {
        if !run.has_offers()
            && self.next_time().is_some_and(|time| now.is_none_or(|now| time <= now))
            && let Some((stamp, stimuli)) = self.steps.pop_front()
        {
            run.offer(stamp, stimuli);
        }
    }

    pub(super) fn has_ended(&self, run: &Run) -> bool {
        self.ends_run && self.steps.is_empty() && !run.has_offers()
    }
}
