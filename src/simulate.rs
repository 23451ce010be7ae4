//! Takes a timed run's steps to the monitor, the trace, the screen and the live page.

use std::time::{Duration, Instant};

use fedmon_acceptor::{Monitor, Names, Outcome};
use fedmon_devs::{Fault, Model, Run, RunOptions};
use fedmon_report::live::{LivePage, Snapshot};
use fedmon_report::{Links, Report, TraceWriter};

use crate::files::Draft;
use crate::verdicts::announce;
use crate::{console, interrupt, progress};

/// Transitions between two looks at the clock.
const WORK_PER_CHECK: u64 = 4_096;
const SHOW_EVERY: Duration = Duration::from_millis(200);

pub(crate) struct Simulation<'a> {
    pub(crate) model: &'a Model,
    pub(crate) options: &'a RunOptions,
    pub(crate) monitor: Option<Monitor>,
    pub(crate) trace: Option<Draft>,
    pub(crate) page: Option<&'a LivePage>,
    pub(crate) print_steps: bool,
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

impl Simulation<'_> {
    pub(crate) fn run(mut self) -> Report {
        let names = self.monitor.as_ref().map_or_else(Names::default, |monitor| monitor.spec().names().clone());
        let is_watched = self.monitor.is_some() || self.trace.is_some() || self.print_steps;
        let mut run = Run::new(self.model, self.options, is_watched.then_some(&names));
        let (mut trace, mut written) = (self.trace.take().map(|draft| TraceWriter::new(draft, &names)), Ok(()));
        let (links, bar) = (Links::of_model(self.model), progress::bar(self.options.until.map(|_| 1_000)));
        let (mut incidents, mut next_check, mut next_show) = (Outcome::default(), 0, Instant::now());

        let ended = loop {
            let done = run.statistics();
            if done.internal_transitions >= next_check {
                next_check = done.internal_transitions + WORK_PER_CHECK;
                if interrupt::happened() {
                    incidents.gaps.extend(
                        self.options
                            .until
                            .map(|until| format!("it was interrupted at time {}, before {until}", done.time)),
                    );
                    break "it was interrupted";
                }
                if let Some(start) = Some(Instant::now()).filter(|&now| now >= next_show) {
                    self.options
                        .until
                        .iter()
                        .for_each(|until| bar.set_position((1e3 * done.time.to_f64() / until.to_f64()) as u64));
                    let end = if self.options.until.is_some() { "" } else { "; Ctrl-C ends the run" };
                    progress::say(&bar, || format!("time {}, {} steps{end}", done.time, done.steps));
                    self.show(&run, &links, None);
                    next_show = start + SHOW_EVERY.max(20 * start.elapsed());
                }
            }
            let step = match run.step() {
                Ok(Some(step)) => step,
                Ok(None) => {
                    break if run.next_time().is_some() { "its time was up" } else { "nothing more can happen" };
                }
                Err(fault) => {
                    show_fault(&fault);
                    incidents.errors.push(fault.to_string());
                    break "a step failed";
                }
            };
            incidents.errors.extend(
                self.monitor.as_mut().and_then(|monitor| monitor.step(step).err()).map(|disorder| disorder.to_string()),
            );
            if self.print_steps {
                written = console::write(&fedmon_report::steps(std::slice::from_ref(step), done.steps, &names));
            }
            written = written.and_then(|()| trace.as_mut().map_or(Ok(()), |trace| trace.write(step)));
            if written.is_err() {
                incidents
                    .gaps
                    .push(format!("it was stopped at time {}, since its steps could not be written", step.stamp));
                break "its steps could not be written";
            }
        };
        incidents.errors.extend(trace.and_then(|mut trace| trace.get_mut().finish(written).err()));

        let mut outcome = self.monitor.as_mut().map(Monitor::outcome).unwrap_or_default();
        (outcome.errors, outcome.gaps) = (incidents.errors, incidents.gaps);
        let mut report = Report::of_run(&outcome, &names, &links);
        report.set_simulation(self.model, self.options, &run.statistics(), ended);
        self.show(&run, &links, Some(&report));
        report
    }

    /// `last` is the final report, once there is one.
    fn show(&mut self, run: &Run, links: &Links, last: Option<&Report>) {
        let Some(monitor) = &mut self.monitor else { return };
        if last.is_none() {
            announce(&monitor.take_notices());
        }
        if let Some(page) = self.page {
            let report =
                last.cloned().unwrap_or_else(|| Report::of_run(&monitor.outcome(), monitor.spec().names(), links));
            page.publish(Snapshot::new(report, monitor, Some(run.statistics().time), Vec::new(), last.is_none()));
        }
    }
}
