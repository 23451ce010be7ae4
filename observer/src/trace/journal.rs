//! A journal of either kind as a trace, with a record for each step of its run.

use std::io::Read;

use fedmon_acceptor::{Names, Step, Time};

use super::record::{Input, Records, Timing};
use super::scalar::Rounded;
use crate::findings::Findings;
use crate::journal::{Content, Entries, Item, StepReader};
use crate::live::Playback;

pub(super) fn open(input: Box<dyn Read + Send>, names: &Names) -> Result<Box<dyn Records>, String> {
    let mut entries = Entries::new(input);
    let setting = entries.setting()?.ok_or("the journal ends before its run begins")?;
    Ok(match entries.frames.content {
        Some(Content::Steps) => {
            Box::new(Steps { reader: StepReader::new(entries, names), time: None, has_ended: false })
        }
        _ => Box::new(Playback::new(entries, setting, names)),
    })
}

fn timing_of(step: &Step) -> Timing {
    Timing { time: Some(Rounded { time: step.stamp.time, ..Rounded::default() }), index: Some(step.stamp.index) }
}

/// What is amiss with the journal `file` itself, and then with its run.
fn findings(file: &str, entries: &Entries, is_cut_off: bool, of_run: Findings) -> Findings {
    let mut findings = Findings::default();
    findings.warnings.extend(entries.frames.torn_tail().map(|tail| format!("{file}: {tail}")));
    findings.gaps.extend(is_cut_off.then(|| format!("{file}: the journal ends before its run did")));
    findings.merge(of_run);
    findings
}

impl Records for Playback {
    fn read(&mut self, _: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        let Some(step) = self.next()? else { return Ok(false) };
        *timing = timing_of(&step);
        *record = step;
        Ok(true)
    }

    fn promised(&self) -> Option<Time> {
        self.time()
    }

    fn findings(&self, file: &str) -> Findings {
        findings(file, self.entries(), self.is_cut_off, self.findings())
    }
}

struct Steps {
    reader: StepReader,
    time: Option<Time>,
    has_ended: bool,
}

impl Records for Steps {
    fn read(&mut self, _: &mut Input, record: &mut Step, timing: &mut Timing) -> Result<bool, String> {
        while let Some(item) = self.reader.next(record)? {
            match item {
                Item::Promise(time) => self.time = Some(time),
                Item::Step => {
                    *timing = timing_of(record);
                    return Ok(true);
                }
            }
        }
        self.has_ended = true;
        Ok(false)
    }

    fn promised(&self) -> Option<Time> {
        self.time.filter(|_| self.has_ended)
    }

    fn findings(&self, file: &str) -> Findings {
        let is_cut_off = self.has_ended && !self.reader.is_stopped;
        findings(file, &self.reader.entries, is_cut_off, self.reader.findings.clone())
    }
}
