//! A hypothesis is a symbolic state: a valuation, a scheduled rule, and an interval for when that fires.

use fedmon_acceptor::Time;
use smallvec::SmallVec;

use crate::model::class::{Class, Delay};
use crate::model::evaluate::Context;
use crate::model::rules::Outputs;
use crate::model::types::{Word, combinations};

/// Time in ticks. [`NEVER`] is later than any real time, and adding to it does not overflow.
pub(super) type Ticks = i128;
pub(super) const NEVER: Ticks = Ticks::MAX / 4;

pub(super) type State = SmallVec<[Word; 2]>;
/// A port of the class, and the data.
pub(super) type Message = (usize, Vec<Word>);

/// A closed interval of time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Interval {
    pub(super) from: Ticks,
    pub(super) to: Ticks,
}

impl Interval {
    pub(super) fn at(time: Ticks) -> Self {
        Self { from: time, to: time }
    }

    pub(super) fn after(self, delay: Self) -> Self {
        Self { from: (self.from + delay.from).min(NEVER), to: (self.to + delay.to).min(NEVER) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(super) enum Timer {
    Passive,
    /// It has expired or been reset in this step, and no rule is scheduled yet.
    Expired,
    /// By its position among the internal rules. It is `instant` if its delay was zero.
    Running {
        rule: usize,
        instant: bool,
    },
}

#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Hypothesis {
    pub(super) state: State,
    pub(super) timer: Timer,
    /// Outputs of the last firing that have not been seen yet. A log may give each a step of its own.
    pub(super) pending: Vec<Message>,
    /// When a running timer may end.
    pub(super) due: Interval,
}

impl Hypothesis {
    pub(super) fn expired(state: State, pending: Vec<Message>) -> Self {
        Self { state, timer: Timer::Expired, pending, due: Interval::at(NEVER) }
    }
}

/// The model's rules, applied to hypotheses. A hypothesis is dropped if a rule fails in its state.
pub(super) struct Rules<'a> {
    pub(super) class: &'a Class,
    pub(super) tolerance: Ticks,
}

impl Rules<'_> {
    /// Every valuation of the variables, unless there are more than `max`.
    pub(super) fn states(&self, max: usize) -> Option<Vec<State>> {
        let (mut each, mut count) = (Vec::new(), 1usize);
        for variable in &self.class.variables {
            let values = variable.of_type.values(max)?;
            let mut valuations: Vec<Vec<Word>> = Vec::new();
            match variable.capacity {
                None => valuations.extend(values.iter().map(|&value| vec![value])),
                Some(capacity) => {
                    for length in 0..=capacity {
                        let unused = vec![variable.of_type.default_value(); capacity - length];
                        let contents =
                            combinations(&vec![values.clone(); length], max.saturating_sub(valuations.len()))?;
                        valuations.extend(contents.iter().map(|used| [&[length as Word][..], used, &unused].concat()));
                    }
                }
            }
            count = count.checked_mul(valuations.len()).filter(|&count| count <= max)?;
            each.push(valuations);
        }
        let extended = |all: Vec<State>, valuations: &Vec<Vec<Word>>| {
            all.iter()
                .flat_map(|start| valuations.iter().map(move |rest| start.iter().chain(rest).copied().collect()))
                .collect()
        };
        Some(each.iter().fold(vec![State::new()], extended))
    }

    /// The enabled internal rules, each with the delays that it can have.
    fn enabled(&self, state: &[Word]) -> Option<Vec<(usize, Interval)>> {
        let (mut enabled, context) = (Vec::new(), &mut Context::default());
        for (internal, (rule, delay)) in self.class.internal.iter().enumerate() {
            let delay = match delay {
                Delay::Random(_) => {
                    self.class.is_enabled(*rule, state, context).ok()?.then_some(Interval { from: 1, to: NEVER })
                }
                _ => self.class.delay(internal, state, context).ok()?.map(|delay| Interval::at(delay.nanos())),
            };
            enabled.extend(delay.map(|delay| (internal, delay)));
        }
        Some(enabled)
    }

    /// Each timer that a restart can give, with its delays.
    fn timers(&self, state: &[Word]) -> Vec<(Timer, Interval)> {
        let Some(enabled) = self.enabled(state) else { return Vec::new() };
        let Some(least) = enabled.iter().map(|(_, delay)| delay.to).min() else {
            return vec![(Timer::Passive, Interval::at(NEVER))];
        };
        let timer = |(rule, delay): (usize, Interval)| {
            let interval =
                Interval { from: (delay.from - self.tolerance).max(0), to: (least + self.tolerance).min(NEVER) };
            (Timer::Running { rule, instant: least == 0 }, interval)
        };
        enabled.into_iter().filter(|(_, delay)| delay.from <= least).map(timer).collect()
    }

    /// The successors of a hypothesis whose timer, if it has expired, restarts at some time in `when`.
    pub(super) fn schedule(&self, hypothesis: Hypothesis, when: Interval) -> Vec<Hypothesis> {
        if hypothesis.timer != Timer::Expired {
            return vec![hypothesis];
        }
        let timers = self.timers(&hypothesis.state).into_iter();
        timers.map(|(timer, delay)| Hypothesis { timer, due: when.after(delay), ..hypothesis.clone() }).collect()
    }

    /// The hypotheses for being in any of `states` at time 0, with any elapsed time.
    pub(super) fn any_state(&self, states: Vec<State>) -> Vec<Hypothesis> {
        // After `continue`, a timer from another state may be running. It is no longer than its rule's longest.
        let mut longest = vec![None; self.class.internal.len()];
        if self.class.rules.iter().any(|rule| rule.may_continue) {
            for (timer, delay) in states.iter().flat_map(|state| self.timers(state)) {
                if let Timer::Running { rule, instant: false } = timer {
                    longest[rule] = longest[rule].max(Some(delay.to));
                }
            }
        }
        let mut hypotheses = Vec::new();
        for state in states {
            let can_keep_timer = |rule: usize| self.class.can_keep_timer(rule, false, &state, Time::ZERO) == Ok(true);
            let inherited = longest.iter().enumerate().filter_map(|(rule, &to)| {
                Some((
                    Timer::Running { rule, instant: false },
                    Interval { from: 0, to: to.filter(|_| can_keep_timer(rule))? },
                ))
            });
            hypotheses.extend(self.timers(&state).into_iter().chain(inherited).map(|(timer, delay)| {
                let due = if timer == Timer::Passive { delay } else { Interval { from: 0, ..delay } };
                Hypothesis { state: state.clone(), timer, pending: Vec::new(), due }
            }));
        }
        hypotheses
    }

    /// Fires the scheduled rule. Its outputs become pending.
    pub(super) fn fire(&self, hypothesis: &Hypothesis) -> Option<Hypothesis> {
        let Timer::Running { rule, .. } = hypothesis.timer else { return None };
        let (mut state, mut out) = (hypothesis.state.clone(), Outputs::default());
        self.class.apply(self.class.internal[rule].0, &mut state, &mut Context::default(), &mut out).ok()?;
        let sent = out.messages.iter().map(|(port, data)| (*port, out.data[data.clone()].to_vec()));
        Some(Hypothesis::expired(state, sent.collect()))
    }

    /// Adds the successors of a hypothesis under an input at `now`.
    pub(super) fn take_input(
        &self,
        hypothesis: Hypothesis,
        (port, data): &Message,
        now: Ticks,
        into: &mut Vec<Hypothesis>,
    ) {
        let (class, context) = (self.class, &mut Context { data, ..Context::default() });
        let mut is_ignored = true;
        for &rule in &class.external[*port] {
            let enabled = class.is_enabled(rule, &hypothesis.state, context);
            is_ignored &= enabled == Ok(false);
            let mut state = hypothesis.state.clone();
            if enabled != Ok(true) {
                continue;
            }
            match class.apply(rule, &mut state, context, &mut Outputs::default()) {
                Ok(true) => {
                    into.extend(self.schedule(hypothesis.clone(), Interval::at(now)).into_iter().map(|before| {
                        let keeps_timer = matches!(before.timer, Timer::Running { rule, instant }
                        if class.can_keep_timer(rule, instant, &state, Time::ZERO) == Ok(true));
                        let state = state.clone();
                        if keeps_timer {
                            Hypothesis { state, ..before }
                        } else {
                            Hypothesis::expired(state, before.pending)
                        }
                    }))
                }
                Ok(false) => into.push(Hypothesis::expired(state, hypothesis.pending.clone())),
                Err(_) => {}
            }
        }
        into.extend(is_ignored.then_some(hypothesis));
    }
}

/// Sorts hypotheses, and merges those that differ only in overlapping or adjacent intervals.
pub(super) fn normalize(hypotheses: &mut Vec<Hypothesis>) {
    hypotheses.sort_unstable();
    hypotheses.dedup_by(|next, kept| {
        let joins = (&next.state, next.timer, &next.pending) == (&kept.state, kept.timer, &kept.pending)
            && next.due.from <= kept.due.to + 1;
        if joins {
            kept.due.to = kept.due.to.max(next.due.to);
        }
        joins
    });
}
