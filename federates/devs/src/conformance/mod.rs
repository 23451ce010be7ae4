//! Passive conformance testing by current-state estimation: tracks the states that a model could be in,
//! given the observed inputs and outputs. An empty estimate is a violation.
//!
//! The estimate is a set of hypotheses, each a state, its scheduled rule and the interval in which that may fire.
//! Time is in integer ticks, so the intervals are exact.

mod hypothesis;
mod ports;
mod successors;

use std::sync::Arc;

use fedmon_acceptor::{Diagnostic, Moment, Names, Stamp, Step, Time, Verdict};

use self::hypothesis::{Hypothesis, Interval, Message, NEVER, Rules, State, Ticks, normalize};
use self::ports::{Observation, Ports};
use self::successors::{LimitExceeded, TimeSuccessors};
use crate::model::Model;

const MAX_STATES: usize = 1 << 18;
/// Each violation resets the estimate to all states, which is costly.
const MAX_VIOLATIONS: usize = 100;
/// The most states that one message lists.
const MAX_NAMED: usize = 6;

#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct FollowOptions {
    /// With `Pump`, the port `start` is the event `Pump.start`.
    pub prefix: Option<String>,
    /// Ports, each with the whole name of its event.
    pub events: Vec<(String, String)>,
    /// By how much each delay may be off.
    pub tolerance: Time,
    /// The model is in its initial state at time 0, and not in any state at the first step.
    pub from_start: bool,
}

/// An observation that no possible state of the model explains.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Departure {
    pub at: Moment,
    /// What was seen and why it does not fit. It completes "saw …".
    pub cause: String,
    /// If an output did not come: that output, and the last time at which it could have.
    pub missed: Option<(String, Time)>,
}

/// What a step has shown.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Insight {
    /// Only this state is left. It is reported once, and again after each departure.
    Known {
        at: Moment,
        state: String,
    },
    Departed(Departure),
}

/// Checks that a run conforms to an atomic model, whose state at the first step may be unknown.
#[derive(Clone)]
pub struct Follower {
    model: Arc<Model>,
    ports: Ports,
    tolerance: Ticks,
    from_start: bool,
    /// Every state, with intervals relative to the time of attaching. Empty if there are too many.
    any_state: Arc<[Hypothesis]>,
    hypotheses: Vec<Hypothesis>,
    /// When the estimate was last reset to all states. Outputs at that very time may have been missed.
    attached: Option<Ticks>,
    /// The time of the estimate. `None` before the first step.
    now: Option<Ticks>,
    /// Before this, the estimate changes only if something is observed.
    stable_until: Ticks,
    steps: u64,
    is_known: bool,
    first_known: Option<(Moment, String)>,
    departures: Vec<Departure>,
    /// Why it has stopped following, if it has.
    stopped: Option<String>,
}

impl Follower {
    /// The steps will take their names from `names`.
    pub fn new(model: Model, options: &FollowOptions, names: &Names) -> Result<Self, Diagnostic> {
        let class = model.atomic_top().ok_or_else(|| {
            let fault =
                model.span.error(format!("only an atomic model can be followed, and `{}` is coupled", model.name));
            fault.with_help("name one with --top, and its place in the run with --model-prefix")
        })?;
        if let Some(span) = &class.timed_only {
            return Err(span.error("a model cannot be followed if what it does depends on the time or on chance"));
        }
        let tolerance = options.tolerance.nanos().max(0);
        let rules = Rules { class, tolerance };
        let states = rules.states(MAX_STATES).or(options.from_start.then(Vec::new)).ok_or_else(|| {
            let fault = model.span.error(format!("`{}` has more than {MAX_STATES} states to start from", model.name));
            fault.with_help("give its variables narrower types, or see the run from its start with --model-from-start")
        })?;
        Ok(Self {
            ports: Ports::new(&model, options, names)?,
            any_state: rules.any_state(states).into(),
            model: model.into(),
            tolerance,
            from_start: options.from_start,
            hypotheses: Vec::new(),
            attached: None,
            now: None,
            stable_until: -NEVER,
            steps: 0,
            is_known: false,
            first_known: None,
            departures: Vec::new(),
            stopped: None,
        })
    }

    pub fn model(&self) -> &Model {
        &self.model
    }

    /// The names of the events that stand for the model's ports.
    pub fn events(&self) -> impl Iterator<Item = &str> {
        self.ports.event_names()
    }

    fn rules(&self) -> Rules<'_> {
        Rules { class: self.model.class_of(0), tolerance: self.tolerance }
    }

    fn attach(&mut self, now: Ticks) {
        let shifted =
            |hypothesis: &Hypothesis| Hypothesis { due: Interval::at(now).after(hypothesis.due), ..hypothesis.clone() };
        (self.hypotheses, self.now) = (self.any_state.iter().map(shifted).collect(), Some(now));
        (self.attached, self.is_known) = (Some(now), false);
    }

    /// Takes the next step of the run. Only its events count.
    pub fn step(&mut self, step: &Step) -> Vec<Insight> {
        let (at, now) = (Moment { step: self.steps, stamp: step.stamp }, step.stamp.time.nanos());
        self.steps += 1;
        if self.now.is_none() && self.from_start {
            let initial = Hypothesis::expired(self.model.initial_state().into(), Vec::new());
            (self.hypotheses, self.now) = (self.rules().schedule(initial, Interval::at(0)), Some(0));
        } else if self.now.is_none() {
            self.attach(now);
        }
        let seen = self.ports.read(&self.model, step);
        self.observe(at, &seen)
    }

    /// Takes the promise that no step will come before `time`. An output that was due before it is missed now.
    /// A miss resets the estimate at `time`, so later results depend on when promises are given.
    /// To avoid that, give the promise to a clone.
    pub fn promise(&mut self, time: Time) -> Vec<Insight> {
        match self.now.is_some_and(|now| now < time.nanos()) {
            true => self.observe(Moment { step: self.steps, stamp: Stamp::new(time, 0) }, &Observation::default()),
            false => Vec::new(),
        }
    }

    fn observe(&mut self, at: Moment, seen: &Observation) -> Vec<Insight> {
        let mut insights = Vec::new();
        if self.stopped.is_some() || (seen.is_empty() && at.stamp.time.nanos() < self.stable_until) {
            return insights;
        }
        if let Some(departure) = self.update_estimate(at, seen) {
            let only_late = departure.missed.is_some();
            insights.push(self.depart(departure));
            // After a missed output, check the step itself against the reset estimate.
            if only_late
                && self.stopped.is_none()
                && let Some(second) = self.update_estimate(at, seen)
            {
                insights.push(self.depart(second));
            }
        }
        let next_change =
            |hypothesis: &Hypothesis| if hypothesis.pending.is_empty() { hypothesis.due.from } else { -NEVER };
        self.stable_until = self.hypotheses.iter().map(next_change).min().unwrap_or(-NEVER);
        if let [first, .., last] | [first @ last] = &self.hypotheses[..]
            && !self.is_known
            && first.state == last.state
        {
            let state = self.state_text(&first.state);
            self.is_known = true;
            self.first_known.get_or_insert_with(|| (at, state.clone()));
            insights.push(Insight::Known { at, state });
        }
        insights
    }

    /// After a departure the model may be in any state.
    fn depart(&mut self, departure: Departure) -> Insight {
        self.departures.push(departure.clone());
        self.attach(departure.at.stamp.time.nanos());
        if self.departures.len() >= MAX_VIOLATIONS || self.any_state.is_empty() {
            self.stop(format!("it was followed no further than its violation at step {}", departure.at.step));
        }
        Insight::Departed(departure)
    }

    fn stop(&mut self, why: String) {
        self.stopped = Some(why);
        self.hypotheses.clear();
    }

    /// Keeps the hypotheses that are consistent with the observation. They stay sorted by state.
    fn update_estimate(&mut self, at: Moment, seen: &Observation) -> Option<Departure> {
        let now = at.stamp.time.nanos();
        let (last, mut hypotheses) = (self.now.replace(now).unwrap_or(now), std::mem::take(&mut self.hypotheses));
        if self.attached == Some(last) && last < now {
            hypotheses.iter_mut().for_each(|hypothesis| hypothesis.pending.clear());
        }
        let unsent = hypotheses.extract_if(.., |hypothesis| last < now && !hypothesis.pending.is_empty()).last();
        let mut reached = match self.rules().elapse(hypotheses, now) {
            Ok(reached) => reached,
            Err(LimitExceeded) => {
                self.stop(format!("before step {} it can have moved unseen in too many ways", at.step));
                return None;
            }
        };
        unsent.into_iter().for_each(|hypothesis| reached.miss(Hypothesis { due: Interval::at(last), ..hypothesis }));
        normalize(&mut reached.waiting);
        if seen.is_empty() && !reached.waiting.is_empty() {
            self.hypotheses = reached.waiting;
            return None;
        }
        if seen.type_error.is_none() {
            self.hypotheses = self.rules().step(&reached, &seen.outputs, &seen.inputs, now);
        }
        self.hypotheses.is_empty().then(|| self.departure(at, seen, &reached))
    }

    #[cold]
    fn departure(&self, at: Moment, seen: &Observation, reached: &TimeSuccessors) -> Departure {
        let (now, time) = (at.stamp.time.nanos(), |ticks: Ticks| Time::from_nanos(ticks).unwrap_or_default());
        let list = |messages: &[Message]| {
            let each = messages.iter().map(|(port, data)| self.model.message_text(*port, data));
            each.collect::<Vec<_>>().join(" and ")
        };
        if let Some(hypothesis) = reached.overdue.as_ref().filter(|_| reached.waiting.is_empty()) {
            let cause = format!(
                "no output, though the last possible state, {}, ends with one",
                self.state_text(&hypothesis.state)
            );
            return Departure { at, cause, missed: Some((list(&hypothesis.pending), time(hypothesis.due.to))) };
        }
        let expects = |hypothesis: &Hypothesis| {
            let sends =
                if hypothesis.pending.is_empty() { self.rules().fire(hypothesis) } else { Some(hypothesis.clone()) };
            let when = match hypothesis.due {
                _ if !hypothesis.pending.is_empty() => "now".into(),
                Interval { from, to } if from == to => format!("at {}", time(to)),
                Interval { to, .. } if Time::from_nanos(to).is_some() => format!("by {}", time(to)),
                _ => "some time".into(),
            };
            match sends.filter(|sends| !sends.pending.is_empty()) {
                Some(sends) => {
                    format!("{} (sends {} {when})", self.state_text(&hypothesis.state), list(&sends.pending))
                }
                None => format!("{} (sends nothing)", self.state_text(&hypothesis.state)),
            }
        };
        let mut possible: Vec<_> = reached.waiting.iter().take(MAX_NAMED).map(expects).collect();
        possible.dedup();
        possible.extend((reached.waiting.len() > MAX_NAMED).then(|| "others".into()));
        let possible = possible.join(" or ");
        let cause = match &seen.type_error {
            Some(type_error) => type_error.clone(),
            None if reached.waiting.is_empty() => "time pass, which no state of the model lets it do".into(),
            None if !seen.outputs.is_empty() => format!("the output {} in the state {possible}", list(&seen.outputs)),
            None if reached.waiting.iter().all(|hypothesis| hypothesis.due.to <= now) => {
                format!("the input {} and no output in the state {possible}", list(&seen.inputs))
            }
            None => format!("the input {}, on which a rule fails in the state {possible}", list(&seen.inputs)),
        };
        Departure { at, cause, missed: None }
    }

    /// The value of a model's one variable, or else each variable with its value.
    fn state_text(&self, state: &State) -> String {
        let cells = self.model.cells(0);
        let used = cells
            .iter()
            .zip(state)
            .filter(|(cell, _)| cell.element.is_none_or(|(length, position)| (position as i64) < state[length]));
        let parts = used.map(|(cell, &word)| match self.model.symbols.value_text(&cell.of_type, word) {
            value if cells.len() == 1 => value,
            value => format!("{} = {value}", cell.name),
        });
        let text = parts.collect::<Vec<_>>().join(", ");
        if cells.len() == 1 { text } else { format!("[{text}]") }
    }

    /// The states that it may be in now.
    pub fn possible(&self) -> impl ExactSizeIterator<Item = String> {
        let mut states: Vec<_> = self.hypotheses.iter().map(|hypothesis| &hypothesis.state).collect();
        states.dedup();
        states.into_iter().map(|state| self.state_text(state))
    }

    /// The first moment at which only one state was possible, and that state.
    pub fn first_known(&self) -> Option<(Moment, &str)> {
        self.first_known.as_ref().map(|(at, state)| (*at, state.as_str()))
    }

    pub fn departures(&self) -> &[Departure] {
        &self.departures
    }

    /// `Unknown` if none of the model's events was seen, or if it was not followed to the end.
    pub fn verdict(&self) -> Verdict {
        match self.departures[..] {
            [_, ..] => Verdict::Violated,
            [] if self.stopped.is_some() || !self.ports.any_seen() => Verdict::Unknown,
            [] => Verdict::Holds,
        }
    }

    /// Reasons why the verdict may not cover the whole run or all ports.
    pub fn warnings(&self) -> Vec<String> {
        let name = &self.model.name;
        let unseen = (!self.ports.any_seen()).then(|| format!("{name}: the run has none of its inputs and outputs"));
        let similar_events = self.ports.similar_events(&self.model).into_iter().map(|(port, event)| {
            format!("{name}: its port `{port}` was never seen, but `{event}` was; see --model-prefix and --model-port")
        });
        unseen
            .into_iter()
            .chain(similar_events)
            .chain(self.stopped.iter().map(|why| format!("{name}: {why}")))
            .collect()
    }
}
