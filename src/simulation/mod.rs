//! The DEVS kernel as a source: a timed run, as fast as it can go or in real time.

mod alerts;
mod clock;
mod devices;
mod grpc;
mod pacer;
mod script;

use std::path::Path;

use fedmon_acceptor::{Moment, Names, Spec, Time};
use fedmon_devs::{Fault, Model, Run, RunOptions};
use fedmon_observer::{Findings, Output, Source, Start, Status};
use fedmon_report::Report;
use fedmon_report::live::Panel;

use self::alerts::AlertLog;
pub(crate) use self::grpc::{READY_LOG, on_loopback};
pub use self::pacer::RealTime;
use self::pacer::{Next, PASSIVE, Pacer};
use self::script::Script;
use crate::error::Error;

/// Steps and transitions in one poll.
const WORK_PER_POLL: u64 = 4_096;

const TIME_IS_UP: &str = "its time was up";

type FaultCallback<'a> = Box<dyn FnMut(&Fault) + 'a>;

/// A timed run of a model. [`Pipeline::simulate`](crate::Pipeline::simulate) judges it.
///
/// Time passes after its last step too: up to [`RunOptions::until`], or without that for ever.
pub struct Simulation<'a> {
    model: &'a Model,
    options: RunOptions,
    names: Names,
    script: Option<Script>,
    /// Until the run starts. Then it has a pacer.
    real_time: Option<RealTime>,
    on_fault: Option<FaultCallback<'a>>,
    /// If nothing reads the steps, they need only their stamps, which is faster.
    pub(crate) is_watched: bool,
    run: Option<Run<'a>>,
    pacer: Option<Pacer<'a>>,
    log: AlertLog,
    /// How far the run has come without a step.
    reached: Time,
    /// Why it is to end at the next poll.
    stop: Option<Stop>,
    /// Completes "The run ended because …".
    ended_because: Option<&'static str>,
    findings: Findings,
}

#[derive(Clone, Copy)]
enum Stop {
    Interrupted,
    Because(&'static str),
}

impl<'a> Simulation<'a> {
    /// Fails if `spec` names something that the model does not have.
    pub fn new(model: &'a Model, options: &RunOptions, spec: &Spec) -> Result<Self, Error> {
        let mut options = options.clone();
        if !spec.assertions().is_empty() {
            spec.check_against(&model.vocabulary_with_overrides())?;
            options.timing |= model.timing_is_read_by(spec);
        }
        Ok(Self {
            model,
            options,
            names: spec.names().clone(),
            script: None,
            real_time: None,
            on_fault: None,
            is_watched: true,
            run: None,
            pacer: None,
            log: AlertLog::new(model, spec.names()),
            reached: Time::ZERO,
            stop: None,
            ended_because: None,
            findings: Findings::default(),
        })
    }

    /// Plays a trace's events into the top model's inputs. `time_unit` is what a time of 1 is, in seconds.
    pub fn inputs(mut self, trace: impl AsRef<Path>, time_unit: Time) -> Result<Self, Error> {
        self.script = Some(Script::read(trace.as_ref(), self.model, time_unit, self.options.until.is_none())?);
        Ok(self)
    }

    /// Keeps pace with the clock.
    #[must_use]
    pub fn real_time(mut self, real_time: RealTime) -> Self {
        self.real_time = Some(real_time);
        self.log.is_live = true;
        self
    }

    /// Has `callback` shown a step that fails, with those that led to it. The report has only its message.
    #[must_use]
    pub fn on_fault(mut self, callback: impl FnMut(&Fault) + 'a) -> Self {
        self.on_fault = Some(Box::new(callback));
        self
    }

    pub(crate) fn model(&self) -> &Model {
        self.model
    }

    /// Like [`Source::stop`], for a reason that is no interrupt.
    pub(crate) fn stop_because(&mut self, reason: &'static str) {
        self.stop.get_or_insert(Stop::Because(reason));
    }

    fn time(&self) -> Time {
        self.run.as_ref().map_or(Time::ZERO, |run| run.statistics().time).max(self.reached)
    }

    /// Adds the statistics to the report of a run that has ended.
    pub(crate) fn describe(&self, report: &mut Report) {
        if let (Some(run), Some(reason)) = (&self.run, self.ended_because) {
            let mut statistics = run.statistics();
            statistics.time = self.time();
            report.set_simulation(self.model, &self.options, &statistics, reason);
            self.log.describe(report);
        }
    }

    pub(crate) fn panel(&mut self) -> Panel {
        if let Some(pacer) = &self.pacer {
            pacer.fill(&mut self.log.panel);
        }
        self.log.panel.forced = self.run.as_ref().map(Run::forced).unwrap_or_default();
        self.log.panel.clone()
    }

    /// Gives the run what is due from outside, and says what it is to do.
    #[inline]
    fn next(&mut self, run: &mut Run<'a>) -> Next {
        if let Some(script) = &mut self.script {
            script.feed(run, self.pacer.as_ref().map(Pacer::now));
            if script.has_ended(run) {
                return Next::End("its inputs end there");
            }
        }
        let Some(pacer) = &mut self.pacer else { return Next::Step };
        let scripted = self.script.as_ref().and_then(Script::next_time);
        pacer.next(run, self.options.until, scripted, &mut self.log)
    }

    /// Takes some steps, or in real time one. Gives the reason if the run is over.
    fn advance(&mut self, run: &mut Run<'a>, output: &mut Output<'_>) -> Option<&'static str> {
        let work = |run: &Run| run.statistics().steps + run.statistics().internal_transitions;
        let limit = work(run) + WORK_PER_POLL;
        while work(run) < limit && !output.is_interrupted() {
            match self.next(run) {
                Next::Step => {}
                Next::Wait(time) => {
                    self.reach(time, output);
                    break;
                }
                Next::End(reason) => return Some(reason),
                Next::TimeIsUp => return Some(self.run_out(TIME_IS_UP, output)),
                Next::Passive => return Some(self.run_out(PASSIVE, output)),
            }
            let number = run.statistics().steps;
            let step = match run.step() {
                Ok(Some(step)) => step,
                Ok(None) => {
                    let reason = if run.next_time().is_some() { TIME_IS_UP } else { PASSIVE };
                    return Some(self.run_out(reason, output));
                }
                Err(fault) => {
                    self.on_fault.iter_mut().for_each(|callback| callback(&fault));
                    self.findings.errors.push(fault.to_string());
                    return Some("a step failed");
                }
            };
            // Commands leave before anything else is done with the step.
            if let Some(pacer) = &mut self.pacer {
                pacer.act(step, &mut self.log);
            }
            self.log.read(step);
            output.last_record(step);
            if let Some(pacer) = &mut self.pacer {
                let at = Moment { step: number, stamp: step.stamp };
                pacer.acknowledge(run, at, &mut self.log);
                break;
            }
        }
        None
    }

    fn reach(&mut self, time: Time, output: &mut Output<'_>) {
        self.reached = self.reached.max(time);
        output.promise(time);
    }

    /// No step is left, so the rest of the run's time passes in silence.
    fn run_out(&mut self, reason: &'static str, output: &mut Output<'_>) -> &'static str {
        match self.options.until {
            Some(until) => self.reach(until, output),
            None => output.promise(Time::MAX),
        }
        reason
    }

    fn end(&mut self, reason: &'static str) {
        self.ended_because = Some(reason);
        self.findings.notes.extend(self.log.notes());
        if let Some(pacer) = self.pacer.take() {
            pacer.fill(&mut self.log.panel);
            pacer.finish(&mut self.findings);
        }
    }
}

impl Source for Simulation<'_> {
    fn name(&self) -> String {
        format!("the model {}", self.model.name())
    }

    fn start(&mut self, start: &mut Start<'_>) -> Result<(), String> {
        let is_watched = self.is_watched || self.log.has_sources();
        self.run = Some(match self.real_time.is_some() || self.script.is_some() {
            true => Run::open(self.model, &self.options, &self.names),
            false => Run::new(self.model, &self.options, is_watched.then_some(&self.names)),
        });
        if let Some(real_time) = self.real_time.take() {
            self.pacer = Some(Pacer::start(self.model, &self.names, real_time, start)?);
        }
        Ok(())
    }

    fn poll(&mut self, output: &mut Output<'_>) -> Status {
        let ended_because = match self.stop {
            Some(Stop::Because(reason)) => Some(reason),
            Some(Stop::Interrupted) => {
                if let Some(until) = self.options.until {
                    self.findings.gaps.push(format!("it was interrupted at time {}, before {until}", self.time()));
                }
                Some("it was interrupted")
            }
            None => {
                let Some(mut run) = self.run.take() else { return Status::Ended };
                let reason = self.advance(&mut run, output);
                self.run = Some(run);
                reason
            }
        };
        let Some(reason) = ended_because else { return Status::Running };
        self.end(reason);
        if self.findings.errors.is_empty() { Status::Ended } else { Status::Failed }
    }

    fn stop(&mut self) {
        self.stop.get_or_insert(Stop::Interrupted);
    }

    fn findings(&self) -> Findings {
        let mut findings = self.findings.clone();
        if let Some(pacer) = &self.pacer {
            findings.gaps.extend_from_slice(pacer.gaps());
        }
        findings
    }

    fn progress(&self) -> Option<f64> {
        Some((self.time().to_f64() / self.options.until?.to_f64()).min(1.0))
    }
}
