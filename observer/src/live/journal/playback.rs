//! The steps of the run in a journal, for judging them anew.

use std::io::{BufReader, Read};
use std::sync::mpsc::{Receiver, channel};

use fedmon_acceptor::{Monitor, Names, Outcome, Spec, Step, Time};

use super::entries::{Entries, Entry};
use crate::live::federation::Federation;
use crate::live::message::Roster;
use crate::live::options::Options;

pub(crate) struct Playback {
    entries: Entries<BufReader<Box<dyn Read + Send>>>,
    federation: Federation,
    steps: Receiver<Step>,
    /// The observer did not live to end the run.
    cut_off: bool,
}

impl Playback {
    pub(crate) fn new(input: Box<dyn Read + Send>, names: &Names) -> Result<Self, String> {
        let (mut entries, (sender, steps)) = (Entries::new(BufReader::new(input)), channel());
        let Some(Entry::Begin(setting)) = entries.next()? else {
            return Err("the journal ends before its run begins".into());
        };
        let options = Options { expect: setting.expect, ..Options::default() };
        let tap = Box::new(move |step: &Step| drop(sender.send(step.clone())));
        let federation =
            Federation::new(Monitor::new(&Spec::blank(names.clone())), &options, Roster::default(), vec![tap]);
        Ok(Self { entries, federation, steps, cut_off: false })
    }

    pub(crate) fn next(&mut self) -> Result<Option<Step>, String> {
        loop {
            if let Ok(step) = self.steps.try_recv() {
                return Ok(Some(step));
            }
            match (self.entries.next()?, self.federation.ended.is_some()) {
                (Some(entry), false) => self.federation.apply(entry),
                (Some(_), true) => {}
                (None, false) => {
                    self.cut_off = true;
                    self.federation.apply(Entry::Stop);
                }
                (None, true) => return Ok(None),
            }
        }
    }

    /// How far the federates' promises took the run.
    pub(crate) fn time(&self) -> Option<Time> {
        self.federation.time().filter(|_| self.federation.ended.is_some())
    }

    /// Adds what was amiss with the run, or with the journal `file`.
    pub(crate) fn report(&self, file: &str, outcome: &mut Outcome) {
        outcome.warnings.extend(self.entries.frames.torn_tail().map(|tail| format!("{file}: {tail}")));
        outcome.gaps.extend(self.cut_off.then(|| format!("{file}: the journal ends before its run did")));
        if let Some(ended) = &self.federation.ended {
            outcome.warnings.extend(ended.warnings.iter().filter(|_| ended.steps > 0).cloned());
            outcome.gaps.extend_from_slice(&ended.gaps);
            outcome.errors.extend_from_slice(&ended.errors);
        }
    }
}
