//! Keeps a run in step with the clock, and gives it what comes from devices and from the operator.

use std::collections::{HashSet, VecDeque};
use std::sync::Arc;
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::{Duration, Instant};

use fedmon_acceptor::{Moment, Names, Outcome, Stamp, Step, Time};
use fedmon_devs::{Device, Model, News, Run, Stimulus};
use fedmon_report::live::{LivePage, Override, Panel, Reply, Targets, Token};

use super::clock::Clock;
use super::devices::Devices;
use super::logbook::Logbook;
use crate::interrupt;

/// The distinct troubles with devices that are told. A broken one could bring no end of them.
const MOST_TROUBLES: usize = 100;
/// How long the start may wait for a device before the log names it.
const REMIND_AFTER: Duration = Duration::from_secs(2);

enum Arrival {
    Device(usize, News),
    Operator(Override, Reply),
}

/// What the run is to do now.
pub(crate) enum Cue {
    Step,
    /// Ask again. No step will come before this time.
    Wait(Time),
    /// The run ends, for this reason. Time has come this far.
    End(&'static str, Time),
}

pub(crate) struct Pacer<'m> {
    model: &'m Model,
    clock: Clock,
    devices: Devices,
    inbox: Receiver<(Instant, Arrival)>,
    /// Keeps the inbox open, so that a wait on it lasts even if nobody can send.
    _post: Sender<(Instant, Arrival)>,
    /// What has left the inbox but has not been admitted, such as before the clock started.
    early: VecDeque<(Instant, Arrival)>,
    /// Nothing from outside may be stamped before this.
    floor: Time,
    /// `None` while overrides are off.
    targets: Option<Arc<Targets>>,
    /// The override that has been offered to the run.
    awaited: Option<(Override, Reply)>,
    told: HashSet<String>,
    gaps: Vec<String>,
}

impl<'m> Pacer<'m> {
    /// Waits until all devices are there, and then starts the clock. `unit` is what a time of 1 is, in seconds.
    /// With an `operator`, the run takes overrides, and so does not end merely because the model is passive.
    /// The page is announced once it takes them.
    pub(crate) fn start(
        model: &'m Model,
        names: &Names,
        devices: Vec<Device>,
        operator: Option<(&LivePage, Token)>,
        speed: f64,
        unit: Time,
    ) -> Result<Self, String> {
        let (post, inbox) = channel();
        let (sender, _post) = (post.clone(), post.clone());
        let targets = operator.map(|(page, token)| {
            page.take_overrides(token, move |order, reply| {
                drop(post.send((Instant::now(), Arrival::Operator(order, reply))))
            });
            crate::web::announce(page);
            Targets::of(model).into()
        });
        let tell = move |link, news| drop(sender.send((Instant::now(), Arrival::Device(link, news))));
        let (mut devices, mut early) = (Devices::start(devices, names, tell)?, VecDeque::new());
        let mut reminder = Some(Instant::now() + REMIND_AFTER);
        while let Some(absent) = devices.links.iter().find(|link| !link.is_ready) {
            if interrupt::happened() {
                return Err(format!("it was interrupted while it waited for `{}`", absent.name));
            }
            if reminder.take_if(|when| *when <= Instant::now()).is_some() {
                tracing::info!("waiting for `{}`; the run starts when all devices are there", absent.name);
            }
            match inbox.recv_timeout(interrupt::POLL) {
                Ok((_, Arrival::Device(link, News::Ready))) => devices.links[link].is_ready = true,
                Ok((_, Arrival::Device(link, News::Trouble(cause)))) if !devices.links[link].is_ready => {
                    return Err(format!("{}: {cause}", devices.links[link].name));
                }
                other => early.extend(other.ok()),
            }
        }
        let (clock, floor, told, gaps) = (Clock::start(speed, unit), Time::ZERO, HashSet::new(), Vec::new());
        Ok(Self { model, clock, devices, inbox, _post, early, floor, targets, awaited: None, told, gaps })
    }

    pub(crate) fn now(&self) -> Time {
        self.clock.time_at(Instant::now())
    }

    /// Waits a little at most. `scripted` is the time of an input that is yet to be offered.
    pub(crate) fn cue(&mut self, run: &mut Run, until: Option<Time>, scripted: Option<Time>, log: &mut Logbook) -> Cue {
        // One at a time, so that each override meets the state that the last one left.
        if !run.has_offers()
            && let Some(arrival) = self.early.pop_front().or_else(|| self.inbox.try_recv().ok())
        {
            self.admit(arrival, run, log);
        }
        let (own, now) = (run.next_time(), Instant::now());
        let next = own.into_iter().chain(scripted).min();
        if next.is_none() && self.early.is_empty() && self.targets.is_none() && !self.devices.may_signal() {
            return Cue::End("nothing more can happen", self.floor);
        }
        let in_time = next.filter(|&next| until.is_none_or(|until| next <= until));
        let wake = in_time.or(until).map(|time| self.clock.instant_of(time));
        match (in_time, until) {
            _ if wake.is_none_or(|wake| now < wake) => {}
            (None, Some(until)) => return Cue::End("its time was up", until),
            _ if in_time == own => return Cue::Step,
            _ => return Cue::Wait(self.floor),
        }

        let pause = wake.map_or(interrupt::POLL, |wake| (wake - now).min(interrupt::POLL));
        if run.has_offers() {
            std::thread::sleep(pause);
        } else if self.early.is_empty() {
            match self.inbox.recv_timeout(pause) {
                Ok(arrival) => self.early.push_back(arrival),
                Err(_) => {
                    self.floor = self.floor.max(in_time.or(until).into_iter().fold(self.clock.time_at(now), Time::min))
                }
            }
        }
        Cue::Wait(self.floor)
    }

    fn admit(&mut self, (instant, arrival): (Instant, Arrival), run: &mut Run, log: &mut Logbook) {
        // It has a time of its own, so that the model can react in full to whatever came before.
        let next = Time::from_nanos((self.floor.nanos() / self.clock.grain + 1) * self.clock.grain);
        let time = self.clock.time_at(instant).max(next.unwrap_or(self.floor));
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
                    if self.is_news(&warning) {
                        tracing::warn!("{warning}");
                    }
                    return;
                }
                Ok(inputs) => inputs,
                Err(why) => {
                    return self.trouble(
                        link,
                        time,
                        &format!("a signal on `{}` was dropped: {why}", signal.address),
                        log,
                    );
                }
            },
            Arrival::Device(link, News::Trouble(cause)) => return self.trouble(link, time, &cause, log),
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

    fn is_news(&mut self, text: &str) -> bool {
        self.told.len() < MOST_TROUBLES && self.told.insert(text.into())
    }

    /// It is an alert, and leaves the run incomplete.
    fn trouble(&mut self, link: usize, time: Time, cause: &str, log: &mut Logbook) {
        let name = self.devices.links[link].name.clone();
        if self.is_news(&format!("{name}: {cause}")) || self.gaps.is_empty() {
            log.alert(Stamp::new(time, 0), &name, cause);
            self.gaps.push(format!("{name}, at time {time}: {cause}"));
        }
    }

    /// The run has just taken `step`. Its commands leave at once.
    pub(crate) fn act(&mut self, step: &Step, log: &mut Logbook) {
        let ended = self.devices.command(step);
        self.clock.note_step(step.stamp.time);
        self.floor = self.floor.max(step.stamp.time);
        for link in ended {
            self.trouble(link, step.stamp.time, "a command came after the link had ended", log);
        }
    }

    /// Answers the operator, if the step `at` carried an override out.
    pub(crate) fn acknowledge(&mut self, run: &Run, at: Moment, log: &mut Logbook) {
        if let Some((order, reply)) = self.awaited.take_if(|_| !run.has_offers()) {
            log.overridden(at.stamp, &order.to_string());
            reply.send(Ok(at));
        }
    }

    pub(crate) fn fill(&self, panel: &mut Panel) {
        (panel.targets, panel.pace) = (self.targets.clone(), Some(self.clock.pace()));
    }

    /// Closes the links, and adds the lateness and what was lost to `outcome`.
    pub(crate) fn finish(mut self, outcome: &mut Outcome) {
        drop(self.awaited.take());
        let names = self.devices.stop();
        for (_, arrival) in self.early.into_iter().chain(self.inbox.try_iter()) {
            if let Arrival::Device(link, News::Trouble(cause)) = arrival {
                self.gaps.push(format!("{}, at the end: {cause}", names[link]));
            }
        }
        outcome.gaps.append(&mut self.gaps);
        outcome.notes.push(self.clock.summary());
    }
}
