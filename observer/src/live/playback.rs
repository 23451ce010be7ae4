//! The steps of the run in a journal of messages, for judging them anew.

use std::collections::VecDeque;

use fedmon_acceptor::{Names, Notice, Outcome, Step, Time};

use super::entries::{Entry, EntryReader};
use super::federation::{Federation, Phase};
use super::message::Roster;
use super::options::Options;
use crate::findings::Findings;
use crate::journal::{Entries, Setting};
use crate::source::Verdicts;

pub(crate) struct Playback {
    reader: EntryReader,
    federation: Federation,
    steps: VecDeque<Step>,
    /// The observer did not live to end the run.
    pub(crate) is_cut_off: bool,
}

/// No federate reads the replies.
struct NoVerdicts;

impl Verdicts for NoVerdicts {
    fn notices(&self) -> &[Notice] {
        &[]
    }

    fn outcome(&mut self, _: Findings) -> Outcome {
        Outcome::default()
    }
}

impl Playback {
    pub(crate) fn new(entries: Entries, setting: Setting, names: &Names) -> Self {
        let options = Options { expect: setting.expect, ..Options::default() };
        let federation = Federation::new(names, &options, Roster::default());
        Self { reader: EntryReader::new(entries), federation, steps: VecDeque::new(), is_cut_off: false }
    }

    pub(crate) fn next(&mut self) -> Result<Option<Step>, String> {
        while self.steps.is_empty() {
            let keep = &mut |step: &Step| self.steps.push_back(step.clone());
            match self.federation.phase {
                Phase::Running => {
                    let entry = self.reader.next()?;
                    self.is_cut_off = entry.is_none();
                    self.federation.replay(entry.unwrap_or(Entry::Stop), keep);
                }
                Phase::Stopping => self.federation.wind_down(keep),
                // The rest is read so that damage in it is found.
                Phase::Stopped if self.reader.next()?.is_some() => {}
                Phase::Stopped => return Ok(None),
            }
            self.federation.reply(&mut NoVerdicts);
        }
        Ok(self.steps.pop_front())
    }

    pub(crate) fn entries(&self) -> &Entries {
        &self.reader.entries
    }

    /// How far the federates' promises took the run.
    pub(crate) fn time(&self) -> Option<Time> {
        self.federation.time().filter(|_| self.federation.phase == Phase::Stopped)
    }

    pub(crate) fn findings(&self) -> Findings {
        self.federation.findings()
    }
}
