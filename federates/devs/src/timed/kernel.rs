//! The phases of one step: imminent components fire, messages travel, receivers take them.

use std::ops::Range;

use fedmon_acceptor::{Diagnostic, Name, Names, Stamp, Step, Time, Value};

use super::agenda::Agenda;
use super::holds::Holds;
use super::options::RunOptions;
use super::stimulus::Kind;
use crate::model::chance::Chance;
use crate::model::evaluate::Context;
use crate::model::recorder::Recorder;
use crate::model::rules::{Attempt, Outputs};
use crate::model::types::Word;
use crate::model::{Model, TOP};

/// How much a run has done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Statistics {
    pub steps: u64,
    /// The time of the last step.
    pub time: Time,
    pub internal_transitions: u64,
    /// Messages that an `on` rule took.
    pub external_transitions: u64,
    /// Messages that no rule took.
    pub ignored_inputs: u64,
}

#[derive(Clone, Copy, Default)]
struct Timer {
    /// The scheduled rule, by its position among the internal ones, and when it is due.
    scheduled: Option<(u32, Time)>,
    /// Its delay was zero.
    instant: bool,
    /// It has run out or been restarted, and no rule has been scheduled since.
    spent: bool,
    /// The component has had a transition in this step.
    touched: bool,
    last: Time,
    /// How often the component has fired at the time `last`.
    burst: u64,
    chance: Chance,
}

struct Message {
    port: u32,
    /// The part of the top model that it comes from.
    origin: u32,
    data: Range<u32>,
}

pub(super) struct Kernel<'m> {
    pub(super) model: &'m Model,
    /// In a federate, the part of the top model that is run here.
    part: Option<usize>,
    most_instant_firings: u64,
    pub(super) state: Vec<Word>,
    timers: Vec<Timer>,
    agenda: Agenda,
    pub(super) statistics: Statistics,
    recorder: Option<Recorder<'m>>,
    /// By component, if they are recorded.
    timing: Vec<[Option<Name>; 3]>,
    /// What has been recorded of this step.
    pub(super) step: Step,
    outputs: Outputs,
    /// For `on` rules that read their data from `outputs`. It stays empty.
    no_outputs: Outputs,
    inbox: Vec<Message>,
    touched: Vec<u32>,
    scratch: Vec<u32>,
    route: Vec<u32>,
    /// Only in a run that is open to overrides.
    pub(super) holds: Option<Box<Holds>>,
}

impl<'m> Kernel<'m> {
    pub(super) fn new(model: &'m Model, options: &RunOptions, names: Option<&Names>, part: Option<usize>) -> Self {
        let count = model.components.len();
        let timer =
            |place: usize| Timer { chance: Chance::new(options.seed, model.places[place].hash), ..Timer::default() };
        let timing = names.filter(|_| options.timing).map(|names| {
            (0..count).map(|component| model.timing_names(component).map(|name| Some(names.intern(&name?)))).collect()
        });
        Self {
            model,
            part,
            most_instant_firings: options.max_instant_firings,
            state: model.initial_state(),
            timers: model.components.iter().map(|component| timer(component.place)).collect(),
            agenda: Agenda::new(count, options.classic),
            statistics: Statistics::default(),
            recorder: names.map(|names| Recorder::new(model, names)),
            timing: timing.unwrap_or_default(),
            step: Step::default(),
            outputs: Outputs::default(),
            no_outputs: Outputs::default(),
            inbox: Vec::new(),
            touched: Vec::new(),
            scratch: Vec::new(),
            route: Vec::new(),
            holds: None,
        }
    }

    pub(super) fn is_recording(&self) -> bool {
        self.recorder.is_some()
    }

    #[inline]
    fn now(&self) -> Time {
        self.step.stamp.time
    }

    #[inline]
    pub(super) fn next_time(&mut self) -> Option<Time> {
        self.agenda.next_time(self.now())
    }

    /// Step 0.
    pub(super) fn start(&mut self) -> Result<(), Diagnostic> {
        self.begin(Stamp::default());
        for (component, declared) in self.model.components.iter().enumerate() {
            if self.part.is_none_or(|part| part == self.model.places[declared.place].part) {
                self.touch(component).spent = true;
            }
        }
        self.finish()
    }

    #[inline]
    pub(super) fn begin(&mut self, stamp: Stamp) {
        self.step.clear();
        self.step.stamp = stamp;
        self.outputs.data.clear();
    }

    /// The imminent components fire, and their messages go to the receivers' inboxes.
    pub(super) fn fire(&mut self) -> Result<(), Diagnostic> {
        let (model, mut imminent) = (self.model, std::mem::take(&mut self.scratch));
        self.agenda.take_imminent(self.now(), &mut imminent);
        for component in imminent.iter().map(|&component| component as usize) {
            let timer = self.touch(component);
            let Some((internal, _)) = timer.scheduled.take() else { continue };
            (timer.spent, timer.burst) = (true, timer.burst + 1);
            let rule = model.class_of(component).internal[internal as usize].0;
            if timer.burst > self.most_instant_firings {
                return Err(self.endless_loop(component, rule));
            }
            self.apply(component, rule, 0..0).map_err(|mishap| model.explain(component, &mishap))?;
            self.statistics.internal_transitions += 1;

            let declared = &model.components[component];
            for sent in 0..self.outputs.messages.len() {
                let (port, data) = self.outputs.messages[sent].clone();
                self.send(declared.first_port + port, data)?;
            }
            self.outputs.messages.clear();
        }
        self.scratch = imminent;
        Ok(())
    }

    /// Takes a message on an input of the top model, or on an output of another federate.
    pub(super) fn accept(&mut self, port: usize, data: &[Word]) -> Result<(), Diagnostic> {
        let start = self.outputs.data.len();
        self.outputs.data.extend_from_slice(data);
        self.send(port, start..self.outputs.data.len())
    }

    /// Takes an input or an override, after the imminent components have fired.
    pub(super) fn stimulate(&mut self, stimulus: &Kind) -> Result<(), Diagnostic> {
        let model = self.model;
        match *stimulus {
            Kind::Input(port, ref data) => self.accept(port, data),
            Kind::Force(port, ref data) => {
                self.holds.iter_mut().for_each(|holds| holds.hold(port));
                let sent = self.accept(port, data);
                self.holds.iter_mut().for_each(|holds| holds.operator = None);
                sent
            }
            Kind::Resume(port) => {
                let again = self.holds.as_mut().map(|holds| holds.release(model, port)).unwrap_or_default();
                again.iter().try_for_each(|(port, data)| self.accept(*port, data))
            }
            Kind::Set(component, variable, value) => {
                let offset = model.class_of(component).variables[variable].offset;
                self.state[model.components[component].words.start + offset] = value;
                let runs_on = self.may_run_on(component).map_err(|mishap| model.explain(component, &mishap))?;
                self.touch(component).spent |= !runs_on;
                Ok(())
            }
        }
    }

    #[inline]
    fn send(&mut self, from: usize, data: Range<usize>) -> Result<(), Diagnostic> {
        let (model, values) = (self.model, &self.outputs.data[data.clone()]);
        let part_of = |port: usize| model.places[model.ports[port].place].part;
        let origin = part_of(from);
        model.follow(from, &mut self.route, |port| {
            // The top's own ports are recorded by the federate that sends to them.
            if self.part.is_some_and(|own| own != if part_of(port) == TOP { origin } else { part_of(port) }) {
                return Ok(port == from);
            }
            if !values.is_empty() {
                model.admit(port, values)?;
            }
            if self.holds.as_mut().is_some_and(|holds| !holds.passes(port, values)) {
                return Ok(false);
            }
            if let Some(recorder) = &self.recorder {
                recorder.event(port, values, &mut self.step);
            }
            if model.ports[port].receiver.is_some() {
                self.inbox.push(Message {
                    port: port as u32,
                    origin: origin as u32,
                    data: data.start as u32..data.end as u32,
                });
            }
            Ok(true)
        })
    }

    /// Each receiver takes its inputs, and the step ends.
    pub(super) fn finish(&mut self) -> Result<(), Diagnostic> {
        let (model, mut inbox) = (self.model, std::mem::take(&mut self.inbox));
        inbox.sort_by_key(|message| (message.port, message.origin));
        for Message { port, data, .. } in inbox.drain(..) {
            let Some(component) = model.ports[port as usize].receiver.map(|component| component as usize) else {
                continue;
            };
            let port = port as usize - model.components[component].first_port;
            let taken = self.take(component, port, data.start as usize..data.end as usize);
            taken.map_err(|mishap| model.explain(component, &mishap))?;
        }
        self.inbox = inbox;

        let mut touched = std::mem::take(&mut self.touched);
        for component in touched.drain(..).map(|component| component as usize) {
            self.schedule(component).map_err(|mishap| model.explain(component, &mishap))?;
            self.timers[component].touched = false;
            self.record(component);
        }
        self.touched = touched;
        (self.statistics.steps, self.statistics.time) = (self.statistics.steps + 1, self.now());
        Ok(())
    }

    #[inline]
    fn take(&mut self, component: usize, port: usize, data: Range<usize>) -> Attempt<()> {
        let class = self.model.class_of(component);
        let state = &self.state[self.model.components[component].words.clone()];
        let context = &mut Context { data: &self.outputs.data[data.clone()], time: self.now(), ..Context::default() };
        self.scratch.clear();
        for &rule in &class.external[port] {
            if class.is_enabled(rule, state, context)? {
                self.scratch.push(rule as u32);
            }
        }
        let Some(&rule) = self.scratch.get(self.timers[component].chance.pick(self.scratch.len())) else {
            self.statistics.ignored_inputs += 1;
            return Ok(());
        };
        self.statistics.external_transitions += 1;
        self.touch(component);
        if class.rules[rule as usize].may_continue {
            self.schedule(component)?;
        }
        let runs_on = self.apply(component, rule as usize, data)? && self.may_run_on(component)?;
        self.timers[component].spent |= !runs_on;
        Ok(())
    }

    fn may_run_on(&self, component: usize) -> Attempt<bool> {
        let (class, timer) = (self.model.class_of(component), &self.timers[component]);
        let Some((scheduled, _)) = timer.scheduled else { return Ok(false) };
        let state = &self.state[self.model.components[component].words.clone()];
        class.may_run_on(scheduled as usize, timer.instant, state, self.now())
    }

    #[inline(always)]
    fn apply(&mut self, component: usize, rule: usize, data: Range<usize>) -> Attempt<bool> {
        let state = &mut self.state[self.model.components[component].words.clone()];
        let (timer, time) = (&mut self.timers[component], self.step.stamp.time);
        // Only `on` rules have data, and they emit nothing.
        let (data, outputs) = match data.is_empty() {
            true => (&[][..], &mut self.outputs),
            false => (&self.outputs.data[data], &mut self.no_outputs),
        };
        let mut context = Context { data, time, chance: timer.chance };
        let continues = self.model.class_of(component).apply(rule, state, &mut context, outputs);
        timer.chance = context.chance;
        continues
    }

    #[inline]
    fn touch(&mut self, component: usize) -> &mut Timer {
        let (now, timer) = (self.now(), &mut self.timers[component]);
        if !std::mem::replace(&mut timer.touched, true) {
            self.touched.push(component as u32);
        }
        if timer.last != now {
            (timer.last, timer.burst) = (now, 0);
        }
        timer
    }

    /// Schedules the enabled rule with the least delay, if the timer is spent.
    #[inline(always)]
    fn schedule(&mut self, component: usize) -> Attempt<()> {
        let (now, timer) = (self.step.stamp.time, &mut self.timers[component]);
        if !std::mem::take(&mut timer.spent) {
            return Ok(());
        }
        let class = self.model.class_of(component);
        let state = &self.state[self.model.components[component].words.clone()];
        let mut context = Context { data: &[], time: now, chance: timer.chance };
        let (mut least, mut ties): (Option<(u32, Time)>, _) = (None, 0);
        for internal in 0..class.internal.len() {
            let Some(delay) = class.delay(internal, state, &mut context)? else { continue };
            ties = match least {
                Some((_, least)) if delay > least => continue,
                Some((_, least)) if delay == least => ties + 1,
                _ => 1,
            };
            if context.chance.pick(ties) == 0 {
                least = Some((internal as u32, delay));
            }
        }
        (timer.chance, timer.instant) = (context.chance, least.is_some_and(|(_, delay)| delay == Time::ZERO));
        // What lies beyond the range of time never comes.
        timer.scheduled =
            least.and_then(|(internal, delay)| Some((internal, Time::from_nanos((now + delay).nanos())?)));
        self.agenda.book(component, timer.scheduled.map(|(_, due)| due), now);
        Ok(())
    }

    #[inline]
    fn record(&mut self, component: usize) {
        let Some(recorder) = &mut self.recorder else { return };
        recorder.variables(component, &self.state, &mut self.step);
        if let Some(names) = self.timing.get(component) {
            let Timer { scheduled, last, .. } = self.timers[component];
            let or_never = |time: Option<Time>| time.map_or(Value::Float(f64::INFINITY), Value::from);
            let due = scheduled.map(|(_, due)| due);
            for (name, time) in names.iter().zip([due.map(|due| due - last), Some(last), due]) {
                name.iter().for_each(|&name| self.step.set(name, Some(or_never(time))));
            }
        }
    }

    #[cold]
    fn endless_loop(&self, component: usize, rule: usize) -> Diagnostic {
        let in_loop =
            |timer: &Timer| timer.last == self.now() && timer.burst > (self.most_instant_firings / 100).max(1);
        let looping = (0..self.timers.len()).filter(|&other| other == component || in_loop(&self.timers[other]));
        let names: Vec<_> = looping.take(12).map(|other| format!("`{}`", self.model.component_name(other))).collect();
        let fault = format!("an endless zero-time loop at time {}, in {}", self.now(), names.join(", "));
        self.model.class_of(component).rules[rule].span.error(fault).with_help(format!(
            "`{}` fired {} times with no time passing; if that is meant, raise --max-instant-firings",
            self.model.component_name(component),
            self.most_instant_firings
        ))
    }
}
