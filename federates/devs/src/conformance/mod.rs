//! Follows the states that a model could be in, given the inputs and outputs that are seen.
//!
//! A guess is a state, its scheduled rule, and the window of time in which that may fire.
//! Time is whole ticks, so the windows are exact.

mod advance;
mod guess;
mod ports;

use std::sync::Arc;

use fedmon_acceptor::{Diagnostic, Moment, Names, Stamp, Step, Time, Verdict};

use self::advance::{Arrived, TooMany};
use self::guess::{Guess, Message, NEVER, Rules, State, Ticks, Window, tidy};
use self::ports::{Ports, Seen};
use crate::model::Model;

const MAX_STATES: usize = 1 << 18;
/// Each violation starts the search anew, which takes time.
const MAX_VIOLATIONS: usize = 100;
/// The states that a sentence names.
const MOST_NAMED: usize = 6;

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

/// Something that no state of the model explains.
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
    /// Only this state is left. It is told once, and again after each departure.
    Known {
        at: Moment,
        state: String,
    },
    Departed(Departure),
}

/// Checks that a run is one of an atomic model, from whatever state that was in when the run was first seen.
#[derive(Clone)]
pub struct Follower {
    model: Arc<Model>,
    ports: Ports,
    tolerance: Ticks,
    from_start: bool,
    /// Every state, with a window that counts from the time of attaching. Empty if they are too many.
    anywhere: Arc<[Guess]>,
    guesses: Vec<Guess>,
    /// When the guesses were last all states. Outputs at that very time may have been missed.
    attached: Option<Ticks>,
    /// The time of the guesses. `None` before the first step.
    now: Option<Ticks>,
    /// Before this, no guess can change unless something is seen.
    calm_until: Ticks,
    steps: u64,
    is_known: bool,
    first_known: Option<(Moment, String)>,
    departures: Vec<Departure>,
    /// Why it follows no further.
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
            anywhere: rules.anywhere(states).into(),
            model: model.into(),
            tolerance,
            from_start: options.from_start,
            guesses: Vec::new(),
            attached: None,
            now: None,
            calm_until: -NEVER,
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
        let shifted = |guess: &Guess| Guess { due: Window::at(now).after(guess.due), ..guess.clone() };
        (self.guesses, self.now) = (self.anywhere.iter().map(shifted).collect(), Some(now));
        (self.attached, self.is_known) = (Some(now), false);
    }

    /// Takes the next step of the run. Only its events count.
    pub fn step(&mut self, step: &Step) -> Vec<Insight> {
        let (at, now) = (Moment { step: self.steps, stamp: step.stamp }, step.stamp.time.nanos());
        self.steps += 1;
        if self.now.is_none() && self.from_start {
            let initial = Guess::spent(self.model.initial_state().into(), Vec::new());
            (self.guesses, self.now) = (self.rules().schedule(initial, Window::at(0)), Some(0));
        } else if self.now.is_none() {
            self.attach(now);
        }
        let seen = self.ports.read(&self.model, step);
        self.follow(at, &seen)
    }

    /// Takes the promise that no step will come before `time`. An output that was due before it is missed now.
    /// After a miss it starts again from `time`, so give a clone those promises whose timing must not matter.
    pub fn promise(&mut self, time: Time) -> Vec<Insight> {
        match self.now.is_some_and(|now| now < time.nanos()) {
            true => self.follow(Moment { step: self.steps, stamp: Stamp::new(time, 0) }, &Seen::default()),
            false => Vec::new(),
        }
    }

    fn follow(&mut self, at: Moment, seen: &Seen) -> Vec<Insight> {
        let mut insights = Vec::new();
        if self.stopped.is_some() || (seen.is_empty() && at.stamp.time.nanos() < self.calm_until) {
            return insights;
        }
        if let Some(departure) = self.explain(at, seen) {
            let only_late = departure.missed.is_some();
            insights.push(self.depart(departure));
            // What came after the silence may still be explained. If it is not, it is a departure of its own.
            if only_late
                && self.stopped.is_none()
                && let Some(second) = self.explain(at, seen)
            {
                insights.push(self.depart(second));
            }
        }
        let stirs = |guess: &Guess| if guess.owed.is_empty() { guess.due.from } else { -NEVER };
        self.calm_until = self.guesses.iter().map(stirs).min().unwrap_or(-NEVER);
        if let [first, .., last] | [first @ last] = &self.guesses[..]
            && !self.is_known
            && first.state == last.state
        {
            let state = self.spell(&first.state);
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
        if self.departures.len() >= MAX_VIOLATIONS || self.anywhere.is_empty() {
            self.stop(format!("it was followed no further than its violation at step {}", departure.at.step));
        }
        Insight::Departed(departure)
    }

    fn stop(&mut self, why: String) {
        self.stopped = Some(why);
        self.guesses.clear();
    }

    /// Keeps the guesses that explain what was seen. They stay sorted by state.
    fn explain(&mut self, at: Moment, seen: &Seen) -> Option<Departure> {
        let now = at.stamp.time.nanos();
        let (last, mut guesses) = (self.now.replace(now).unwrap_or(now), std::mem::take(&mut self.guesses));
        if self.attached == Some(last) && last < now {
            guesses.iter_mut().for_each(|guess| guess.owed.clear());
        }
        let unpaid = guesses.extract_if(.., |guess| last < now && !guess.owed.is_empty()).last();
        let mut arrived = match self.rules().wait(guesses, now) {
            Ok(arrived) => arrived,
            Err(TooMany) => {
                self.stop(format!("before step {} it can have moved unseen in too many ways", at.step));
                return None;
            }
        };
        unpaid.into_iter().for_each(|guess| arrived.miss(Guess { due: Window::at(last), ..guess }));
        tidy(&mut arrived.waiting);
        if seen.is_empty() && !arrived.waiting.is_empty() {
            self.guesses = arrived.waiting;
            return None;
        }
        if seen.misfit.is_none() {
            self.guesses = self.rules().step(&arrived, &seen.outputs, &seen.inputs, now);
        }
        self.guesses.is_empty().then(|| self.departure(at, seen, &arrived))
    }

    #[cold]
    fn departure(&self, at: Moment, seen: &Seen, arrived: &Arrived) -> Departure {
        let (now, time) = (at.stamp.time.nanos(), |ticks: Ticks| Time::from_nanos(ticks).unwrap_or_default());
        let list = |messages: &[Message]| {
            let each = messages.iter().map(|(port, data)| self.model.spell_message(*port, data));
            each.collect::<Vec<_>>().join(" and ")
        };
        if let Some(guess) = arrived.overdue.as_ref().filter(|_| arrived.waiting.is_empty()) {
            let cause =
                format!("no output, though the last possible state, {}, ends with one", self.spell(&guess.state));
            return Departure { at, cause, missed: Some((list(&guess.owed), time(guess.due.to))) };
        }
        let expects = |guess: &Guess| {
            let sends = if guess.owed.is_empty() { self.rules().fire(guess) } else { Some(guess.clone()) };
            let when = match guess.due {
                _ if !guess.owed.is_empty() => "now".into(),
                Window { from, to } if from == to => format!("at {}", time(to)),
                Window { to, .. } if Time::from_nanos(to).is_some() => format!("by {}", time(to)),
                _ => "some time".into(),
            };
            match sends.filter(|sends| !sends.owed.is_empty()) {
                Some(sends) => format!("{} (sends {} {when})", self.spell(&guess.state), list(&sends.owed)),
                None => format!("{} (sends nothing)", self.spell(&guess.state)),
            }
        };
        let mut possible: Vec<_> = arrived.waiting.iter().take(MOST_NAMED).map(expects).collect();
        possible.dedup();
        possible.extend((arrived.waiting.len() > MOST_NAMED).then(|| "others".into()));
        let possible = possible.join(" or ");
        let cause = match &seen.misfit {
            Some(misfit) => misfit.clone(),
            None if arrived.waiting.is_empty() => "time pass, which no state of the model lets it do".into(),
            None if !seen.outputs.is_empty() => format!("the output {} in the state {possible}", list(&seen.outputs)),
            None if arrived.waiting.iter().all(|guess| guess.due.to <= now) => {
                format!("the input {} and no output in the state {possible}", list(&seen.inputs))
            }
            None => format!("the input {}, on which a rule fails in the state {possible}", list(&seen.inputs)),
        };
        Departure { at, cause, missed: None }
    }

    /// The value of a model's one variable, or else each variable with its value.
    fn spell(&self, state: &State) -> String {
        let cells = self.model.cells(0);
        let used = cells
            .iter()
            .zip(state)
            .filter(|(cell, _)| cell.element.is_none_or(|(length, position)| (position as i64) < state[length]));
        let parts = used.map(|(cell, &word)| match self.model.symbols.show(&cell.of_type, word) {
            value if cells.len() == 1 => value,
            value => format!("{} = {value}", cell.name),
        });
        let text = parts.collect::<Vec<_>>().join(", ");
        if cells.len() == 1 { text } else { format!("[{text}]") }
    }

    /// The states that it may be in now.
    pub fn possible(&self) -> impl ExactSizeIterator<Item = String> {
        let mut states: Vec<_> = self.guesses.iter().map(|guess| &guess.state).collect();
        states.dedup();
        states.into_iter().map(|state| self.spell(state))
    }

    /// Where only one state was first left, and that state.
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

    /// Why the verdict may say less than it seems to.
    pub fn warnings(&self) -> Vec<String> {
        let name = &self.model.name;
        let unseen = (!self.ports.any_seen()).then(|| format!("{name}: the run has none of its inputs and outputs"));
        let lookalikes = self.ports.lookalikes(&self.model).into_iter().map(|(port, event)| {
            format!("{name}: its port `{port}` was never seen, but `{event}` was; see --model-prefix and --model-port")
        });
        unseen.into_iter().chain(lookalikes).chain(self.stopped.iter().map(|why| format!("{name}: {why}"))).collect()
    }
}
