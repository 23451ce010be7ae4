//! Keeps a run in step with the clock, and gives it what comes from devices and from the operator.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use fedmon_acceptor::{Moment, Names, Stamp, Step, Time};
use fedmon_devs::{Device, Model, News, Run, Stimulus};
use fedmon_observer::{Findings, Start};
use fedmon_report::live::{LivePage, Override, Panel, Reply, Targets, Token};

use super::alerts::AlertLog;
use super::clock::Clock;
use super::devices::Devices;

/// The longest that it waits at a time.
const POLL: Duration = Duration::from_millis(20);
/// A broken device could give any number of different faults.
const MAX_FAULTS_REPORTED: usize = 100;
/// How long the start may wait for a device before the log names it.
const REMIND_AFTER: Duration = Duration::from_secs(2);

pub(super) const PASSIVE: &str = "nothing more can happen";

enum Arrival {
    Device(usize, News),
    Operator(Override, Reply),
}

/// What the run is to do now.
pub(super) enum Next {
    Step,
    /// Ask again. No step will come before this time.
    Wait(Time),
    /// The model has no step left, and nothing can come from outside.
    Passive,
    TimeIsUp,
    /// The run ends where it is, for this reason.
    End(&'static str),
}

/// How a [`Simulation`](super::Simulation) keeps pace with the clock, and what can reach it from outside.
pub struct RealTime {
    speed: f64,
    time_unit: Time,
    devices: Vec<Device>,
    sender: Sender<(Instant, Arrival)>,
    inbox: Receiver<(Instant, Arrival)>,
    takes_overrides: bool,
}

impl RealTime {
    /// It goes `speed` times as fast as the clock, and `time_unit` is what a time of 1 is, in seconds.
    /// The run starts when all `devices` are there. [`Loader::map`](crate::Loader::map) gives those.
    pub fn new(speed: f64, time_unit: Time, devices: Vec<Device>) -> Self {
        let (sender, inbox) = channel();
        Self { speed, time_unit, devices, sender, inbox, takes_overrides: false }
    }

    /// Lets whoever has `token` step in from `page`. The run then goes on even when the model is passive.
    pub fn take_overrides(&mut self, page: &LivePage, token: Token) {
        let sender = self.sender.clone();
        page.take_overrides(token, move |order, reply| {
            drop(sender.send((Instant::now(), Arrival::Operator(order, reply))))
        });
        self.takes_overrides = true;
    }
}

pub(super) struct Pacer<'m> {
    model: &'m Model,
    clock: Clock,
    devices: Devices,
    inbox: Receiver<(Instant, Arrival)>,
    /// Keeps the inbox open, so that a wait on it lasts even if nobody can send.
    _sender: Sender<(Instant, Arrival)>,
    /// What has left the inbox but has not been admitted, such as before the clock started.
    pending: VecDeque<(Instant, Arrival)>,
    /// Nothing from outside may be stamped before this.
    earliest: Time,
    /// `None` while overrides are off.
    targets: Option<Arc<Targets>>,
    /// The override that has been offered to the run.
    awaited: Option<(Override, Reply)>,
    reported: HashSet<String>,
    gaps: Vec<String>,
}

impl<'m> Pacer<'m> {
    /// Waits until all devices are there, and then starts the clock.
    pub(super) fn start(
        model: &'m Model,
        names: &Names,
        RealTime { speed, time_unit, devices, sender, inbox, takes_overrides }: RealTime,
        start: &mut Start<'_>,
    ) -> Result<Self, String> {
        let targets = takes_overrides.then(|| Targets::of(model).into());
        let _sender = sender.clone();
        let tell = move |link, news| drop(sender.send((Instant::now(), Arrival::Device(link, news))));
        let (mut devices, mut pending) = (Devices::start(devices, names, tell)?, VecDeque::new());
        let mut reminder = Some(Instant::now() + REMIND_AFTER);
        while let Some(absent) = devices.links.iter().find(|link| !link.is_ready) {
            if start.is_stopped() {
                return Err(format!("it was interrupted while it waited for `{}`", absent.name));
            }
            if reminder.take_if(|when| *when <= Instant::now()).is_some() {
                tracing::info!("waiting for `{}`; the run starts when all devices are there", absent.name);
            }
            match inbox.recv_timeout(POLL) {
                Ok((_, Arrival::Device(link, News::Ready))) => devices.links[link].is_ready = true,
                Ok((_, Arrival::Device(link, News::Trouble(cause)))) if !devices.links[link].is_ready => {
                    return Err(format!("{}: {cause}", devices.links[link].name));
                }
                other => pending.extend(other.ok()),
            }
        }
        Ok(Self {
            model,
            clock: Clock::start(speed, time_unit),
            devices,
            inbox,
            _sender,
            pending,
            earliest: Time::ZERO,
            targets,
            awaited: None,
            reported: HashSet::new(),
            gaps: Vec::new(),
        })
    }

    pub(super) fn now(&self) -> Time {
        self.clock.time_at(Instant::now())
    }

    /// Waits a little at most. `scripted` is the time of an input that is yet to be offered.
    pub(super) fn next(
        &mut self,
        run: &mut Run,
        until: Option<Time>,
        scripted: Option<Time>,
        log: &mut AlertLog,
    ) -> Next {
        // One at a time, so that each override meets the state that the last one left.
        if !run.has_offers()
            && let Some(arrival) = self.pending.pop_front().or_else(|| self.inbox.try_recv().ok())
        {
            self.admit(arrival, run, log);
        }
        let (own, now) = (run.next_time(), Instant::now());
        let next = own.into_iter().chain(scripted).min();
        if next.is_none() && self.pending.is_empty() && self.targets.is_none() && !self.devices.may_signal() {
            // Sensors that have left say nothing of the time after that.
            return if self.devices.have_sensors() { Next::End(PASSIVE) } else { Next::Passive };
        }
        let in_time = next.filter(|&next| until.is_none_or(|until| next <= until));
        let wake = in_time.or(until).map(|time| self.clock.instant_of(time));
        match (in_time, until) {
            _ if wake.is_none_or(|wake| now < wake) => {}
            (None, Some(_)) => return Next::TimeIsUp,
            _ if in_time == own => return Next::Step,
            _ => return Next::Wait(self.earliest),
        }

        let pause = wake.map_or(POLL, |wake| (wake - now).min(POLL));
        if run.has_offers() {
            std::thread::sleep(pause);
        } else if self.pending.is_empty() {
            match self.inbox.recv_timeout(pause) {
                Ok(arrival) => self.pending.push_back(arrival),
                Err(_) => {
                    self.earliest =
                        self.earliest.max(in_time.or(until).into_iter().fold(self.clock.time_at(now), Time::min))
                }
            }
        }
        Next::Wait(self.earliest)
    }

    fn admit(&mut self, (instant, arrival): (Instant, Arrival), run: &mut Run, log: &mut AlertLog) {
        // It has a time of its own, so that the model can react in full to whatever came before.
        let next = Time::from_nanos((self.earliest.nanos() / self.clock.resolution + 1) * self.clock.resolution);
        let time = self.clock.time_at(instant).max(next.unwrap_or(self.earliest));
        let stimuli = match arrival {
            Arrival::Operator(order, reply) => match self.check(&order, run) {
                Ok(stimulus) => {
                    self.awaited = Some((order, reply));
                    vec![stimulus]
                }
                Err(why) => return reply.send(Err(why)),
            },
            Arrival::Device(link, News::Signal(signal)) => match self.devices.inputs(self.model, link, &signal) {
                Ok(inputs) if inputs.is_empty() => {
                    let warning =
                        format!("{}: the map binds no sensor to `{}`", self.devices.links[link].name, signal.address);
                    if self.is_new(&warning) {
                        tracing::warn!("{warning}");
                    }
                    return;
                }
                Ok(inputs) => inputs,
                Err(why) => {
                    return self.report_fault(
                        link,
                        time,
                        &format!("a signal on `{}` was dropped: {why}", signal.address),
                        log,
                    );
                }
            },
            Arrival::Device(link, News::Trouble(cause)) => return self.report_fault(link, time, &cause, log),
            Arrival::Device(link, News::Closed) => return self.devices.links[link].is_closed = true,
            Arrival::Device(_, News::Ready) => return,
        };
        run.offer(Stamp::new(time, u64::MAX), stimuli);
    }

    fn check(&self, order: &Override, run: &Run) -> Result<Stimulus, String> {
        let stimulus = match order {
            Override::Force { target, value } => self.model.force(target, value),
            Override::Set { target, value } => self.model.set(target, value),
            Override::Resume { target } => self.model.resume(target.as_deref()),
        };
        match (stimulus.map_err(|cause| cause.to_string())?, order) {
            (_, Override::Resume { target: Some(target) }) if !run.forced().contains(target) => {
                Err(format!("`{target}` is not forced"))
            }
            (stimulus, _) => Ok(stimulus),
        }
    }

    fn is_new(&mut self, text: &str) -> bool {
        self.reported.len() < MAX_FAULTS_REPORTED && self.reported.insert(text.into())
    }

    /// It is an alert, and leaves the run incomplete.
    fn report_fault(&mut self, link: usize, time: Time, cause: &str, log: &mut AlertLog) {
        let name = self.devices.links[link].name.clone();
        if self.is_new(&format!("{name}: {cause}")) || self.gaps.is_empty() {
            log.alert(Stamp::new(time, 0), &name, cause);
            self.gaps.push(format!("{name}, at time {time}: {cause}"));
        }
    }

    /// The run has just taken `step`. Its commands leave at once.
    pub(super) fn act(&mut self, step: &Step, log: &mut AlertLog) {
        let ended = self.devices.command(step);
        self.clock.note_step(step.stamp.time);
        self.earliest = self.earliest.max(step.stamp.time);
        for link in ended {
            self.report_fault(link, step.stamp.time, "a command came after the link had ended", log);
        }
    }

    /// Answers the operator, if the step `at` carried an override out.
    pub(super) fn acknowledge(&mut self, run: &Run, at: Moment, log: &mut AlertLog) {
        if let Some((order, reply)) = self.awaited.take_if(|_| !run.has_offers()) {
            log.overridden(at.stamp, &order.to_string());
            reply.send(Ok(at));
        }
    }

    pub(super) fn fill(&self, panel: &mut Panel) {
        (panel.targets, panel.pace) = (self.targets.clone(), Some(self.clock.pace()));
    }

    pub(super) fn gaps(&self) -> &[String] {
        &self.gaps
    }

    /// Closes the links, and adds the lateness and what was lost to `findings`.
    pub(super) fn finish(mut self, findings: &mut Findings) {
        drop(self.awaited.take());
        let names = self.devices.stop();
        for (_, arrival) in self.pending.into_iter().chain(self.inbox.try_iter()) {
            if let Arrival::Device(link, News::Trouble(cause)) = arrival {
                self.gaps.push(format!("{}, at the end: {cause}", names[link]));
            }
        }
        findings.gaps.append(&mut self.gaps);
        findings.notes.push(self.clock.summary());
    }
}
