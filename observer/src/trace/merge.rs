//! Several open traces as one run, for programs that need no more of the pipeline than that.

use std::collections::VecDeque;

use fedmon_acceptor::{Monitor, Names, Outcome, Step, Time};

use super::reader::Reader;
use super::source::TraceSource;
use crate::driver::{Driver, Stage};

/// Judges the run that the traces make up together.
///
/// A bad record ends the run there. The steps before it are judged, and the
/// fault is in the outcome's `errors`.
pub fn check(monitor: Monitor, traces: Vec<Reader>) -> Outcome {
    let mut driver = Driver::judging(traces.into_iter().map(TraceSource::from).collect(), monitor);
    while driver.poll(&mut ()) == Ok(true) {}
    driver.outcome(&mut ())
}

/// The steps that several traces make up together.
pub struct Merge {
    driver: Driver<TraceSource>,
    /// The first is the one that was given last.
    steps: Collected,
    has_ended: bool,
}

#[derive(Default)]
struct Collected {
    steps: VecDeque<Step>,
    /// A time that was promised after the last step.
    promised: Option<Time>,
}

impl Stage for Collected {
    fn step(&mut self, step: &Step) {
        self.steps.push_back(step.clone());
        self.promised = None;
    }

    fn promise(&mut self, time: Time) {
        self.promised = Some(time);
    }
}

struct Taking<'a, F> {
    take: F,
    is_done: bool,
    promised: &'a mut Option<Time>,
}

impl<F: FnMut(&Step) -> bool> Stage for Taking<'_, F> {
    fn step(&mut self, step: &Step) {
        self.is_done = self.is_done || !(self.take)(step);
        *self.promised = None;
    }

    fn promise(&mut self, time: Time) {
        *self.promised = Some(time);
    }

    fn ends_run(&mut self) -> bool {
        self.is_done
    }
}

impl Merge {
    pub fn new(traces: Vec<Reader>) -> Self {
        let names = traces.first().map(Reader::names).unwrap_or_default();
        let driver = Driver::new(traces.into_iter().map(TraceSource::direct).collect(), &names);
        Self { driver, steps: Collected { steps: [Step::default()].into(), promised: None }, has_ended: false }
    }

    /// After the last step, a time that the run is known to have reached. Only journals tell of one.
    pub fn promised(&self) -> Option<Time> {
        self.steps.promised.filter(|_| self.has_ended)
    }

    /// Adds the traces' warnings, gaps and errors to `outcome`.
    pub fn finish(self, _names: &Names, outcome: &mut Outcome) {
        let mut findings = self.driver.findings();
        // To stop early was the caller's own choice.
        findings.gaps.retain(|gap| gap != crate::driver::INTERRUPTED);
        findings.add_to(outcome);
    }

    /// `None` at the end, or after a bad record.
    pub fn next_step(&mut self) -> Option<&Step> {
        self.steps.steps.pop_front();
        while self.steps.steps.is_empty() && !self.has_ended {
            self.has_ended = self.driver.poll(&mut self.steps) != Ok(true);
        }
        self.steps.steps.front()
    }

    /// Shows `take` each step until it says false, while other threads read ahead. Steps come in
    /// batches, so those of a file that grows would wait for more.
    pub fn read_ahead(&mut self, mut take: impl FnMut(&Step) -> bool) {
        let is_done = !self.steps.steps.drain(..).skip(1).all(|step| take(&step));
        self.driver.sources().iter_mut().for_each(TraceSource::read_ahead);
        let mut taking = Taking { take, is_done, promised: &mut self.steps.promised };
        while self.driver.poll(&mut taking) == Ok(true) {}
        self.has_ended = true;
        if taking.is_done {
            self.steps.promised = None;
        }
    }
}
