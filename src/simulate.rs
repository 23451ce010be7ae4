//! Takes a timed run's steps to the devices, the monitor, the trace, the screen and the live page.

use std::time::{Duration, Instant};

use fedmon_acceptor::{Moment, Monitor, Names, Outcome, Spec, Time};
use fedmon_devs::{Device, Fault, Model, Run, RunOptions, Transport};
use fedmon_report::live::{LivePage, Snapshot, Token};
use fedmon_report::{Links, Report, TraceWriter};

use crate::arguments::TimeUnit;
use crate::control::{Cue, Logbook, Pacer, Script};
use crate::files::Draft;
use crate::status::{Failure, Status};
use crate::verdicts::{Reports, VerdictArgs, announce};
use crate::web::{self, WebArgs};
use crate::{console, interrupt, progress};

/// Steps and transitions between two looks at the clock.
const WORK_PER_CHECK: u64 = 4_096;
const SHOW_EVERY: Duration = Duration::from_millis(200);

/// A run that has yet to start.
pub(crate) struct Plan<'a> {
    pub(crate) model: &'a Model,
    pub(crate) options: &'a RunOptions,
    pub(crate) spec: Option<&'a Spec>,
    pub(crate) script: Option<Script>,
    pub(crate) real_time: Option<RealTime>,
    pub(crate) trace: Option<Draft>,
    pub(crate) print_steps: bool,
}

pub(crate) struct RealTime {
    pub(crate) speed: f64,
    pub(crate) unit: TimeUnit,
    pub(crate) devices: Vec<Device>,
    /// With one, it takes overrides.
    pub(crate) token: Option<Token>,
}

struct Simulation<'a> {
    plan: Plan<'a>,
    run: Run<'a>,
    names: Names,
    links: Links,
    monitor: Option<Monitor>,
    page: Option<&'a LivePage>,
    pacer: Option<Pacer<'a>>,
    log: Logbook,
    /// In real time, how far the run has come with no step.
    reached: Time,
    /// The notes, gaps and errors so far.
    incidents: Outcome,
}

/// Shows where in the model it happened, and the steps that led to it.
pub(crate) fn show_fault(fault: &Fault) {
    let mut text = fedmon_report::diagnostics(std::slice::from_ref(&fault.diagnostic));
    if !fault.history.is_empty() {
        let which = if fault.earlier > 0 { "last steps" } else { "steps" };
        text += &format!("The {which} before the one that failed, at time {}:\n", fault.stamp);
        text += &(fedmon_report::steps(&fault.history, fault.earlier, &fault.names) + "\n");
    }
    console::remark(&text);
}

impl Plan<'_> {
    /// Runs the model, and writes the reports.
    pub(crate) fn carry_out(
        mut self,
        web: &WebArgs,
        verdicts: &VerdictArgs,
        reports: Reports,
    ) -> Result<Status, Failure> {
        for device in self.real_time.iter().flat_map(|real_time| &real_time.devices) {
            if let Transport::Listen { address, .. } = &device.transport {
                web.security.load()?.allow_plain(&crate::arguments::address(address)?)?;
            }
        }
        interrupt::catch()?;
        let (model, spec, page, real_time) = (self.model, self.spec, web.bind()?, self.real_time.take());
        if real_time.as_ref().is_none_or(|real_time| real_time.token.is_none()) {
            page.iter().for_each(web::announce);
        }
        let mut judging = verdicts.monitor_options();
        (judging.names_checked, judging.scenes) = (true, judging.scenes || page.is_some());
        judging.notices = real_time.is_some();
        // The page needs a monitor for its chart, even with nothing to judge.
        let watched = spec.cloned().or_else(|| page.as_ref().map(|_| Spec::blank(model.names())));
        let names = watched.as_ref().map_or_else(Names::default, |spec| spec.names().clone());
        let monitor = watched.map(|spec| Monitor::with_options(&spec, &judging));
        let (log, links) = (Logbook::new(model, &names, real_time.is_some()), Links::of_model(model));

        let is_watched = monitor.is_some() || self.trace.is_some() || self.print_steps || log.has_sources();
        let run = match real_time.is_some() || self.script.is_some() {
            true => Run::open(model, self.options, &names),
            false => Run::new(model, self.options, is_watched.then_some(&names)),
        };
        let mut pacer = None;
        if let Some(RealTime { speed, unit, devices, token }) = real_time {
            let operator = page.as_ref().zip(token);
            pacer = Some(Pacer::start(model, &names, devices, operator, speed, unit.time_unit)?);
        }
        let (reached, incidents) = (Time::ZERO, Outcome::default());
        let simulation =
            Simulation { plan: self, run, names, links, monitor, page: page.as_ref(), pacer, log, reached, incidents };
        let status = reports.write(simulation.run(), spec);
        web::linger(page.as_ref());
        status
    }
}

impl Simulation<'_> {
    fn run(mut self) -> Report {
        let until = self.plan.options.until;
        let (mut trace, mut written) =
            (self.plan.trace.take().map(|draft| TraceWriter::new(draft, &self.names)), Ok(()));
        let (bar, mut next_check, mut next_show) = (progress::bar(until.map(|_| 1_000)), 0, Instant::now());

        let ended = loop {
            let done = self.run.statistics();
            if done.steps + done.internal_transitions >= next_check || self.pacer.is_some() {
                next_check = done.steps + done.internal_transitions + WORK_PER_CHECK;
                let time = done.time.max(self.reached);
                if interrupt::happened() {
                    self.incidents
                        .gaps
                        .extend(until.map(|until| format!("it was interrupted at time {time}, before {until}")));
                    break "it was interrupted";
                }
                if let Some(start) = Some(Instant::now()).filter(|&now| now >= next_show) {
                    until.iter().for_each(|until| bar.set_position((1e3 * time.to_f64() / until.to_f64()) as u64));
                    let end = if until.is_some() { "" } else { "; Ctrl-C ends the run" };
                    progress::say(&bar, || format!("time {time}, {} steps{end}", done.steps));
                    self.show(None);
                    next_show = start + SHOW_EVERY.max(20 * start.elapsed());
                }
            }
            match self.cue() {
                Cue::Step => {}
                Cue::Wait(time) => {
                    self.reach(time);
                    continue;
                }
                Cue::End(reason, time) => {
                    self.reach(time);
                    break reason;
                }
            }
            let step = match self.run.step() {
                Ok(Some(step)) => step,
                Ok(None) => {
                    break if self.run.next_time().is_some() { "its time was up" } else { "nothing more can happen" };
                }
                Err(fault) => {
                    show_fault(&fault);
                    self.incidents.errors.push(fault.to_string());
                    break "a step failed";
                }
            };
            self.pacer.iter_mut().for_each(|pacer| pacer.act(step, &mut self.log));
            self.log.read(step);
            self.incidents.errors.extend(
                self.monitor.as_mut().and_then(|monitor| monitor.step(step).err()).map(|disorder| disorder.to_string()),
            );
            if self.plan.print_steps {
                written = console::write(&fedmon_report::steps(std::slice::from_ref(step), done.steps, &self.names));
            }
            written = written.and_then(|()| trace.as_mut().map_or(Ok(()), |trace| trace.write(step)));
            let at = Moment { step: done.steps, stamp: step.stamp };
            self.pacer.iter_mut().for_each(|pacer| pacer.acknowledge(&self.run, at, &mut self.log));
            if written.is_err() {
                let gap = format!("it was stopped at time {}, since its steps could not be written", at.stamp);
                self.incidents.gaps.push(gap);
                break "its steps could not be written";
            }
        };
        self.incidents.errors.extend(trace.and_then(|mut trace| trace.get_mut().finish(written).err()));
        self.finish(ended)
    }

    /// Gives the run what is due from outside, and says whether it is to take a step.
    #[inline]
    fn cue(&mut self) -> Cue {
        if let Some(script) = &mut self.plan.script {
            script.feed(&mut self.run, self.pacer.as_ref().map(Pacer::now));
            if script.has_ended(&self.run) {
                return Cue::End("its inputs end there", self.reached);
            }
        }
        let Some(pacer) = &mut self.pacer else { return Cue::Step };
        let scripted = self.plan.script.as_ref().and_then(Script::next_time);
        pacer.cue(&mut self.run, self.plan.options.until, scripted, &mut self.log)
    }

    /// The clock passes deadlines, with or without a step.
    fn reach(&mut self, time: Time) {
        self.reached = time;
        self.monitor.iter_mut().for_each(|monitor| monitor.promise(time));
    }

    fn finish(mut self, ended: &str) -> Report {
        self.incidents.notes.extend(self.log.notes());
        if let Some(pacer) = self.pacer.take() {
            pacer.fill(&mut self.log.panel);
            pacer.finish(&mut self.incidents);
        }
        let mut outcome = self.monitor.as_mut().map(Monitor::outcome).unwrap_or_default();
        let incidents = std::mem::take(&mut self.incidents);
        (outcome.errors, outcome.gaps, outcome.notes) = (incidents.errors, incidents.gaps, incidents.notes);
        let mut report = Report::of_run(&outcome, &self.names, &self.links);
        report.set_simulation(self.plan.model, self.plan.options, &self.run.statistics(), ended);
        self.show(Some(&report));
        report
    }

    /// `last` is the final report, once there is one.
    fn show(&mut self, last: Option<&Report>) {
        let Some(monitor) = &mut self.monitor else { return };
        if last.is_none() {
            announce(&monitor.take_notices());
        }
        if let Some(page) = self.page {
            let report = last.cloned().unwrap_or_else(|| Report::of_run(&monitor.outcome(), &self.names, &self.links));
            self.pacer.iter().for_each(|pacer| pacer.fill(&mut self.log.panel));
            self.log.panel.forced = self.run.forced();
            let time = Some(self.run.statistics().time.max(self.reached));
            page.publish(
                Snapshot::new(report, monitor, time, Vec::new(), last.is_none()).with_panel(self.log.panel.clone()),
            );
        }
    }
}
