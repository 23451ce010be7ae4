//! An observer's journal, with a record for each step of its run.

use fedmon_acceptor::{Outcome, Step, Time};

use super::record::{Input, Records, Timing};
use super::scalar::Rounded;
use crate::live::journal::Playback;

impl Records for Playback {
    fn read(&mut self, _: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        let Some(step) = self.next()? else { return Ok(false) };
        *record = step;
        timing.time = Some(Rounded { time: record.stamp.time, ..Rounded::default() });
        timing.index = Some(record.stamp.index);
        Ok(true)
    }

    fn promised(&self) -> Option<Time> {
        self.time()
    }

    fn incidents(&self, file: &str, outcome: &mut Outcome) {
        self.report(file, outcome);
    }
}
