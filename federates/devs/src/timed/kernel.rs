//! The simulation kernel for Parallel and Classic DEVS, with one event queue for all atomic components.
//!
//! A step has three phases: the outputs and internal transitions of the imminent components, the routing of
//! their messages, and the external transitions of the receivers.

use std::ops::Range;

use fedmon_acceptor::{Diagnostic, Name, Names, Stamp, Step, Time, Value};

use super::event_queue::EventQueue;
use super::forced_outputs::ForcedOutputs;
use super::options::RunOptions;
use super::stimulus::Kind;
use crate::model::evaluate::Context;
use crate::model::recorder::Recorder;
use crate::model::rng::Rng;
use crate::model::rules::{Outputs, RuleResult};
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
    /// It has expired or been reset, and no rule has been scheduled since.
    expired: bool,
    /// The component has had a transition in this step.
    dirty: bool,
    last: Time,
    /// How often the component has fired at the time `last`.
    instant_firings: u64,
    rng: Rng,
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
    max_instant_firings: u64,
    pub(super) state: Vec<Word>,
    timers: Vec<Timer>,
    event_queue: EventQueue,
    pub(super) statistics: Statistics,
    recorder: Option<Recorder<'m>>,
    /// By component, if they are recorded.
    timing: Vec<[Option<Name>; 3]>,
    /// What has been recorded of this step.
    pub(super) step: Step,
    outputs: Outputs,
    /// An empty output buffer for `on` rules, whose data borrow `outputs`.
    no_outputs: Outputs,
    inbox: Vec<Message>,
    dirty: Vec<u32>,
    scratch: Vec<u32>,
    route: Vec<u32>,
    /// Only in a run that is open to overrides.
    pub(super) forced_outputs: Option<Box<ForcedOutputs>>,
}

impl<'m> Kernel<'m> {
    pub(super) fn new(model: &'m Model, options: &RunOptions, names: Option<&Names>, part: Option<usize>) -> Self {
        let count = model.components.len();
        let timer = |node: usize| Timer { rng: Rng::new(options.seed, model.nodes[node].hash), ..Timer::default() };
        let timing = names.filter(|_| options.timing).map(|names| {
            (0..count).map(|component| model.timing_names(component).map(|name| Some(names.intern(&name?)))).collect()
        });
        Self {
            model,
            part,
            max_instant_firings: options.max_instant_firings,
            state: model.initial_state(),
            timers: model.components.iter().map(|component| timer(component.node)).collect(),
            event_queue: EventQueue::new(count, options.classic),
            statistics: Statistics::default(),
            recorder: names.map(|names| Recorder::new(model, names)),
            timing: timing.unwrap_or_default(),
            step: Step::default(),
            outputs: Outputs::default(),
            no_outputs: Outputs::default(),
            inbox: Vec::new(),
            dirty: Vec::new(),
            scratch: Vec::new(),
            route: Vec::new(),
            forced_outputs: None,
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
        self.event_queue.next_time(self.now())
    }

    /// Step 0: schedules every component from its initial state.
    pub(super) fn start(&mut self) -> Result<(), Diagnostic> {
        self.begin(Stamp::default());
        for (component, declared) in self.model.components.iter().enumerate() {
            if self.part.is_none_or(|part| part == self.model.nodes[declared.node].part) {
                self.mark_dirty(component).expired = true;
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
        self.event_queue.take_imminent(self.now(), &mut imminent);
        for component in imminent.iter().map(|&component| component as usize) {
            let timer = self.mark_dirty(component);
            let Some((internal, _)) = timer.scheduled.take() else { continue };
            (timer.expired, timer.instant_firings) = (true, timer.instant_firings + 1);
            let rule = model.class_of(component).internal[internal as usize].0;
            if timer.instant_firings > self.max_instant_firings {
                return Err(self.zero_time_loop(component, rule));
            }
            self.apply(component, rule, 0..0).map_err(|error| model.explain(component, &error))?;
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
                self.forced_outputs.iter_mut().for_each(|forced_outputs| forced_outputs.force(port));
                let sent = self.accept(port, data);
                self.forced_outputs.iter_mut().for_each(|forced_outputs| forced_outputs.operator_port = None);
                sent
            }
            Kind::Resume(port) => {
                let again = self
                    .forced_outputs
                    .as_mut()
                    .map(|forced_outputs| forced_outputs.release(model, port))
                    .unwrap_or_default();
                again.iter().try_for_each(|(port, data)| self.accept(*port, data))
            }
            Kind::Set(component, variable, value) => {
                let offset = model.class_of(component).variables[variable].offset;
                self.state[model.components[component].words.start + offset] = value;
                let keeps_timer = self.can_keep_timer(component).map_err(|error| model.explain(component, &error))?;
                self.mark_dirty(component).expired |= !keeps_timer;
                Ok(())
            }
        }
    }

    #[inline]
    fn send(&mut self, from: usize, data: Range<usize>) -> Result<(), Diagnostic> {
        let (model, values) = (self.model, &self.outputs.data[data.clone()]);
        let part_of = |port: usize| model.nodes[model.ports[port].node].part;
        let origin = part_of(from);
        model.visit_route(from, &mut self.route, |port| {
            // The top's own ports are recorded by the federate that sends to them.
            if self.part.is_some_and(|local| local != if part_of(port) == TOP { origin } else { part_of(port) }) {
                return Ok(port == from);
            }
            if !values.is_empty() {
                model.check_range(port, values)?;
            }
            if self.forced_outputs.as_mut().is_some_and(|forced_outputs| !forced_outputs.passes(port, values)) {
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
            let taken = self.external_transition(component, port, data.start as usize..data.end as usize);
            taken.map_err(|error| model.explain(component, &error))?;
        }
        self.inbox = inbox;

        let mut dirty = std::mem::take(&mut self.dirty);
        for component in dirty.drain(..).map(|component| component as usize) {
            self.schedule(component).map_err(|error| model.explain(component, &error))?;
            self.timers[component].dirty = false;
            self.record(component);
        }
        self.dirty = dirty;
        (self.statistics.steps, self.statistics.time) = (self.statistics.steps + 1, self.now());
        Ok(())
    }

    /// What a step that failed had done by then.
    pub(super) fn unfinished_step(&mut self) -> Step {
        let mut step = self.step.clone();
        if let Some(recorder) = &mut self.recorder {
            // While `finish` schedules, the components that it has not recorded yet are off the list.
            for component in (0..self.timers.len()).filter(|&component| self.timers[component].dirty) {
                recorder.variables(component, &self.state, &mut step);
            }
        }
        step
    }

    #[inline]
    fn external_transition(&mut self, component: usize, port: usize, data: Range<usize>) -> RuleResult<()> {
        let class = self.model.class_of(component);
        let state = &self.state[self.model.components[component].words.clone()];
        let context = &mut Context { data: &self.outputs.data[data.clone()], time: self.now(), ..Context::default() };
        self.scratch.clear();
        for &rule in &class.external[port] {
            if class.is_enabled(rule, state, context)? {
                self.scratch.push(rule as u32);
            }
        }
        let Some(&rule) = self.scratch.get(self.timers[component].rng.pick(self.scratch.len())) else {
            self.statistics.ignored_inputs += 1;
            return Ok(());
        };
        self.statistics.external_transitions += 1;
        self.mark_dirty(component);
        if class.rules[rule as usize].may_continue {
            self.schedule(component)?;
        }
        let keeps_timer = self.apply(component, rule as usize, data)? && self.can_keep_timer(component)?;
        self.timers[component].expired |= !keeps_timer;
        Ok(())
    }

    fn can_keep_timer(&self, component: usize) -> RuleResult<bool> {
        let (class, timer) = (self.model.class_of(component), &self.timers[component]);
        let Some((scheduled, _)) = timer.scheduled else { return Ok(false) };
        let state = &self.state[self.model.components[component].words.clone()];
        class.can_keep_timer(scheduled as usize, timer.instant, state, self.now())
    }

    #[inline(always)]
    fn apply(&mut self, component: usize, rule: usize, data: Range<usize>) -> RuleResult<bool> {
        let state = &mut self.state[self.model.components[component].words.clone()];
        let (timer, time) = (&mut self.timers[component], self.step.stamp.time);
        // Only `on` rules have data, and they emit nothing.
        let (data, outputs) = match data.is_empty() {
            true => (&[][..], &mut self.outputs),
            false => (&self.outputs.data[data], &mut self.no_outputs),
        };
        let mut context = Context { data, time, rng: timer.rng };
        let continues = self.model.class_of(component).apply(rule, state, &mut context, outputs);
        timer.rng = context.rng;
        continues
    }

    #[inline]
    fn mark_dirty(&mut self, component: usize) -> &mut Timer {
        let (now, timer) = (self.now(), &mut self.timers[component]);
        if !std::mem::replace(&mut timer.dirty, true) {
            self.dirty.push(component as u32);
        }
        if timer.last != now {
            (timer.last, timer.instant_firings) = (now, 0);
        }
        timer
    }

    /// Schedules the enabled rule with the least delay, if the timer has expired. Ties are broken at random.
    #[inline(always)]
    fn schedule(&mut self, component: usize) -> RuleResult<()> {
        let (now, timer) = (self.step.stamp.time, &mut self.timers[component]);
        if !std::mem::take(&mut timer.expired) {
            return Ok(());
        }
        let class = self.model.class_of(component);
        let state = &self.state[self.model.components[component].words.clone()];
        let mut context = Context { data: &[], time: now, rng: timer.rng };
        let (mut least, mut ties): (Option<(u32, Time)>, _) = (None, 0);
        for internal in 0..class.internal.len() {
            let Some(delay) = class.delay(internal, state, &mut context)? else { continue };
            ties = match least {
                Some((_, least)) if delay > least => continue,
                Some((_, least)) if delay == least => ties + 1,
                _ => 1,
            };
            if context.rng.pick(ties) == 0 {
                least = Some((internal as u32, delay));
            }
        }
        (timer.rng, timer.instant) = (context.rng, least.is_some_and(|(_, delay)| delay == Time::ZERO));
        // An event beyond the greatest time is never scheduled.
        timer.scheduled =
            least.and_then(|(internal, delay)| Some((internal, Time::from_nanos((now + delay).nanos())?)));
        self.event_queue.schedule(component, timer.scheduled.map(|(_, due)| due), now);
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
    fn zero_time_loop(&self, component: usize, rule: usize) -> Diagnostic {
        let in_loop =
            |timer: &Timer| timer.last == self.now() && timer.instant_firings > (self.max_instant_firings / 100).max(1);
        let looping = (0..self.timers.len()).filter(|&other| other == component || in_loop(&self.timers[other]));
        let names: Vec<_> = looping.take(12).map(|other| format!("`{}`", self.model.component_name(other))).collect();
        let fault = format!("an endless zero-time loop at time {}, in {}", self.now(), names.join(", "));
        self.model.class_of(component).rules[rule].span.error(fault).with_help(format!(
            "`{}` fired {} times with no time passing; if that is meant, raise --max-instant-firings",
            self.model.component_name(component),
            self.max_instant_firings
        ))
    }
}
