//! One thing that the model may be doing, and what can follow from it.

use fedmon_acceptor::Time;
use smallvec::SmallVec;

use crate::model::class::{Class, Delay};
use crate::model::evaluate::Context;
use crate::model::rules::Outputs;
use crate::model::types::{Word, combinations};

/// Time in ticks. [`NEVER`] lies beyond any real time, and can still be added to.
pub(super) type Ticks = i128;
pub(super) const NEVER: Ticks = Ticks::MAX / 4;

pub(super) type State = SmallVec<[Word; 2]>;
/// A port of the class, and the data.
pub(super) type Message = (usize, Vec<Word>);

/// A closed interval of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Window {
    pub(super) from: Ticks,
    pub(super) to: Ticks,
}

impl Window {
    pub(super) fn at(time: Ticks) -> Self {
        Self { from: time, to: time }
    }

    pub(super) fn after(self, delay: Self) -> Self {
        Self { from: (self.from + delay.from).min(NEVER), to: (self.to + delay.to).min(NEVER) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Timer {
    Steady,
    /// It has run out or been restarted in this step.
    Spent,
    /// By its position among the internal rules. It is `instant` if its delay was zero.
    Running {
        rule: usize,
        instant: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Guess {
    pub(super) state: State,
    pub(super) timer: Timer,
    /// Outputs of the last firing that have not been seen yet. A log may give each a step of its own.
    pub(super) owed: Vec<Message>,
    /// When a running timer may end.
    pub(super) due: Window,
}

impl Guess {
    pub(super) fn spent(state: State, owed: Vec<Message>) -> Self {
        Self { state, timer: Timer::Spent, owed, due: Window::at(NEVER) }
    }
}

/// The model's rules, applied to guesses. A rule that fails in some state shows that the model is not in it.
pub(super) struct Rules<'a> {
    pub(super) class: &'a Class,
    pub(super) tolerance: Ticks,
}

impl Rules<'_> {
    /// Every valuation of the variables, unless there are more than `most`.
    pub(super) fn states(&self, most: usize) -> Option<Vec<State>> {
        let (mut each, mut count) = (Vec::new(), 1usize);
        for variable in &self.class.variables {
            let values = variable.of_type.values(most)?;
            let mut own: Vec<Vec<Word>> = Vec::new();
            match variable.capacity {
                None => own.extend(values.iter().map(|&value| vec![value])),
                Some(capacity) => {
                    for length in 0..=capacity {
                        let unused = vec![variable.of_type.default_value(); capacity - length];
                        let contents = combinations(&vec![values.clone(); length], most.saturating_sub(own.len()))?;
                        own.extend(contents.iter().map(|used| [&[length as Word][..], used, &unused].concat()));
                    }
                }
            }
            count = count.checked_mul(own.len()).filter(|&count| count <= most)?;
            each.push(own);
        }
        let extended = |all: Vec<State>, own: &Vec<Vec<Word>>| {
            all.iter()
                .flat_map(|start| own.iter().map(move |rest| start.iter().chain(rest).copied().collect()))
                .collect()
        };
        Some(each.iter().fold(vec![State::new()], extended))
    }

    /// The enabled internal rules, each with the delays that it can have.
    fn enabled(&self, state: &[Word]) -> Option<Vec<(usize, Window)>> {
        let (mut enabled, context) = (Vec::new(), &mut Context::default());
        for (internal, (rule, delay)) in self.class.internal.iter().enumerate() {
            let delay = match delay {
                Delay::Random(_) => {
                    self.class.is_enabled(*rule, state, context).ok()?.then_some(Window { from: 1, to: NEVER })
                }
                _ => self.class.delay(internal, state, context).ok()?.map(|delay| Window::at(delay.nanos())),
            };
            enabled.extend(delay.map(|delay| (internal, delay)));
        }
        Some(enabled)
    }

    /// Each timer that a restart can give, with its delays.
    fn timers(&self, state: &[Word]) -> Vec<(Timer, Window)> {
        let Some(enabled) = self.enabled(state) else { return Vec::new() };
        let Some(least) = enabled.iter().map(|(_, delay)| delay.to).min() else {
            return vec![(Timer::Steady, Window::at(NEVER))];
        };
        let timer = |(rule, delay): (usize, Window)| {
            let window = Window { from: (delay.from - self.tolerance).max(0), to: (least + self.tolerance).min(NEVER) };
            (Timer::Running { rule, instant: least == 0 }, window)
        };
        enabled.into_iter().filter(|(_, delay)| delay.from <= least).map(timer).collect()
    }

    /// What a guess becomes if its timer is spent, and restarts at some time in `when`.
    pub(super) fn schedule(&self, guess: Guess, when: Window) -> Vec<Guess> {
        if guess.timer != Timer::Spent {
            return vec![guess];
        }
        let timers = self.timers(&guess.state).into_iter();
        timers.map(|(timer, delay)| Guess { timer, due: when.after(delay), ..guess.clone() }).collect()
    }

    /// Any of `states` at time 0, with any part of its lifetime gone.
    pub(super) fn anywhere(&self, states: Vec<State>) -> Vec<Guess> {
        // After `continue`, a timer from another state may be running. It is no longer than its rule's longest.
        let mut longest = vec![None; self.class.internal.len()];
        if self.class.rules.iter().any(|rule| rule.may_continue) {
            for (timer, delay) in states.iter().flat_map(|state| self.timers(state)) {
                if let Timer::Running { rule, instant: false } = timer {
                    longest[rule] = longest[rule].max(Some(delay.to));
                }
            }
        }
        let mut guesses = Vec::new();
        for state in states {
            let may_run_on = |rule: usize| self.class.may_run_on(rule, false, &state, Time::ZERO) == Ok(true);
            let inherited = longest.iter().enumerate().filter_map(|(rule, &to)| {
                Some((
                    Timer::Running { rule, instant: false },
                    Window { from: 0, to: to.filter(|_| may_run_on(rule))? },
                ))
            });
            guesses.extend(self.timers(&state).into_iter().chain(inherited).map(|(timer, delay)| {
                let due = if timer == Timer::Steady { delay } else { Window { from: 0, ..delay } };
                Guess { state: state.clone(), timer, owed: Vec::new(), due }
            }));
        }
        guesses
    }

    /// The scheduled rule fires. Its outputs are owed.
    pub(super) fn fire(&self, guess: &Guess) -> Option<Guess> {
        let Timer::Running { rule, .. } = guess.timer else { return None };
        let (mut state, mut out) = (guess.state.clone(), Outputs::default());
        self.class.apply(self.class.internal[rule].0, &mut state, &mut Context::default(), &mut out).ok()?;
        let sent = out.messages.iter().map(|(port, data)| (*port, out.data[data.clone()].to_vec()));
        Some(Guess::spent(state, sent.collect()))
    }

    /// What a guess can become when it takes an input at `now`.
    pub(super) fn take(&self, guess: Guess, (port, data): &Message, now: Ticks, into: &mut Vec<Guess>) {
        let (class, context) = (self.class, &mut Context { data, ..Context::default() });
        let mut is_ignored = true;
        for &rule in &class.external[*port] {
            let enabled = class.is_enabled(rule, &guess.state, context);
            is_ignored &= enabled == Ok(false);
            let mut state = guess.state.clone();
            if enabled != Ok(true) {
                continue;
            }
            match class.apply(rule, &mut state, context, &mut Outputs::default()) {
                Ok(true) => into.extend(self.schedule(guess.clone(), Window::at(now)).into_iter().map(|before| {
                    let runs_on = matches!(before.timer, Timer::Running { rule, instant }
                        if class.may_run_on(rule, instant, &state, Time::ZERO) == Ok(true));
                    let state = state.clone();
                    if runs_on { Guess { state, ..before } } else { Guess::spent(state, before.owed) }
                })),
                Ok(false) => into.push(Guess::spent(state, guess.owed.clone())),
                Err(_) => {}
            }
        }
        into.extend(is_ignored.then_some(guess));
    }
}

/// Sorts guesses, and joins those that differ only in windows that touch.
pub(super) fn tidy(guesses: &mut Vec<Guess>) {
    guesses.sort_unstable();
    guesses.dedup_by(|next, kept| {
        let joins = (&next.state, next.timer, &next.owed) == (&kept.state, kept.timer, &kept.owed)
            && next.due.from <= kept.due.to + 1;
        if joins {
            kept.due.to = kept.due.to.max(next.due.to);
        }
        joins
    });
}
