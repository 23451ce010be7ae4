//! A sequence of inputs, with a deadline for each and a concrete time that meets it.

use std::fmt::Write;

use fedmon_acceptor::{Stamp, Time, Value};

use super::machine::{Machine, State};
use crate::timed::END_OF_RUN;

/// One input of a synchronizing trace.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct TimedInput<'a> {
    pub port: &'a str,
    pub data: &'a [(String, Value)],
    /// The port and its data, as a model would write them.
    pub text: &'a str,
    /// It must come sooner than this after the one before: the least lifetime of the states that are possible then.
    pub within: Option<Time>,
    /// A second limit, if a timer may have kept running through earlier inputs.
    pub timer: Option<RunningTimer>,
    /// Its stamp in a concrete trace that meets all limits.
    pub stamp: Stamp,
    /// How many states are possible after it.
    pub possible: usize,
}

/// A limit that counts from an earlier input than the last.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct RunningTimer {
    /// That input's number, from 1. It is 0 for the start.
    pub since: usize,
    pub within: Time,
}

/// Lifetimes are given by their ranks, which are quicker to compare. A steady state has the last.
type Rank = u32;
const STEADY: Rank = Rank::MAX;

/// A timer that may be running: the input that started it, and its lifetime.
type Timer = (u32, Rank);
const NO_TIMER: Timer = (u32::MAX, STEADY);

#[derive(Clone, Copy, Debug)]
struct Entry {
    letter: u32,
    within: Rank,
    timer: Timer,
    possible: u32,
}

/// A fast synchronizing input trace: it takes every possible state to one, and no lifetime ends on the way.
#[derive(Debug)]
pub struct SyncTrace<'m> {
    machine: &'m Machine,
    entries: Vec<Entry>,
    /// By rank.
    lifetimes: Vec<Time>,
    target: State,
    /// From one input to the next in the concrete trace.
    gap: Time,
}

impl<'m> SyncTrace<'m> {
    pub(super) fn new(machine: &'m Machine, from: &[State], word: &[usize]) -> Self {
        let mut lifetimes: Vec<_> = machine.lifetimes.iter().flatten().copied().collect();
        lifetimes.sort_unstable();
        lifetimes.dedup();
        let rank = |lifetime: &Option<Time>| {
            lifetime.map_or(STEADY, |lifetime| lifetimes.partition_point(|&less| less < lifetime) as Rank)
        };
        let ranks: Vec<_> = machine.lifetimes.iter().map(rank).collect();

        // Timers are tracked only if an input can keep one. Two in one state merge to the earlier start and lifetime.
        let stays_running = |(&keeps_timer, &rank): (&bool, &Rank)| keeps_timer && rank != STEADY;
        let follows_timers =
            machine.letters.iter().any(|input| input.keeps_timer.iter().zip(&ranks).any(stays_running));
        let earlier = |a: Timer, b: Timer| (a.0.min(b.0), a.1.min(b.1));
        let (mut states, mut visited) = (from.to_vec(), vec![0; ranks.len()]);
        let (mut timers, mut next_timers) = (vec![NO_TIMER; ranks.len()], vec![NO_TIMER; ranks.len()]);
        let mut entries = Vec::with_capacity(word.len());
        for (&letter, number) in word.iter().zip(1u32..) {
            let (input, mut within, mut timer) = (&machine.letters[letter], STEADY, NO_TIMER);
            if follows_timers {
                for state in states.iter().map(|&state| state as usize) {
                    let running = std::mem::replace(&mut timers[state], NO_TIMER);
                    timer = earlier(timer, running);
                    if input.keeps_timer[state] && ranks[state] != STEADY {
                        let next = &mut next_timers[input.successors[state] as usize];
                        *next = earlier(*next, earlier(running, (number - 1, ranks[state])));
                    }
                }
                std::mem::swap(&mut timers, &mut next_timers);
            }
            states.retain_mut(|state| {
                within = within.min(ranks[*state as usize]);
                *state = input.successors[*state as usize];
                std::mem::replace(&mut visited[*state as usize], number) != number
            });
            entries.push(Entry { letter: letter as u32, within, timer, possible: states.len() as u32 });
        }

        // A limit that spans n gaps is divided by n + 1, so that it is met strictly.
        let share = |rank: Rank, gaps: u32| {
            lifetimes.get(rank as usize).map(|lifetime| lifetime.nanos() / i128::from(gaps + 1))
        };
        let shares = entries.iter().zip(1u32..).flat_map(|(entry, number)| {
            [share(entry.within, 1), share(entry.timer.1, number.saturating_sub(entry.timer.0))]
        });
        let longest = i128::pow(10, 35) / (entries.len() as i128 + 1);
        let gap = shares.flatten().min().map_or(Some(Time::ONE), |nanos| Time::from_nanos(round(nanos.min(longest))));
        Self { machine, entries, lifetimes, target: states[0], gap: gap.unwrap_or_default() }
    }

    /// The state in which it ends.
    pub fn target(&self) -> &'m str {
        &self.machine.states[self.target as usize]
    }

    pub fn inputs(&self) -> impl ExactSizeIterator<Item = TimedInput<'m>> {
        let lifetime = |rank: Rank| self.lifetimes.get(rank as usize).copied();
        self.entries.iter().enumerate().map(move |(at, entry)| {
            let (letter, number) = (&self.machine.letters[entry.letter as usize], at as u64 + 1);
            let time = Time::from_nanos(self.gap.nanos() * i128::from(number)).unwrap_or_default();
            TimedInput {
                port: &letter.port,
                data: &letter.data,
                text: &letter.text,
                within: lifetime(entry.within),
                timer: lifetime(entry.timer.1).map(|within| RunningTimer { since: entry.timer.0 as usize, within }),
                stamp: Stamp::new(time, if time == Time::ZERO { number } else { 0 }),
                possible: entry.possible as usize,
            }
        })
    }

    pub(super) fn word(&self) -> Vec<usize> {
        self.entries.iter().map(|entry| entry.letter as usize).collect()
    }

    /// The concrete trace. Its last record ends a run that plays it.
    pub fn json_lines(&self) -> String {
        let mut out = String::new();
        for (input, number) in self.inputs().zip(1..) {
            let (Stamp { time, index }, port, data) = (input.stamp, quoted(input.port), input.json_data());
            let end = if number == self.entries.len() { format!(", \"{END_OF_RUN}\": true") } else { String::new() };
            let _ = writeln!(out, "{{\"time\": {time}, \"index\": {index}, \"event\": {port}{data}{end}}}");
        }
        if self.entries.is_empty() { format!("{{\"time\": 0, \"{END_OF_RUN}\": true}}\n") } else { out }
    }
}

impl TimedInput<'_> {
    fn json_data(&self) -> String {
        let datum = |(name, value): &(String, Value)| match value {
            Value::Text(text) => format!("{}: {}", quoted(name), quoted(text)),
            other => format!("{}: {other}", quoted(name)),
        };
        let data: Vec<_> = self.data.iter().map(datum).collect();
        if data.is_empty() { String::new() } else { format!(", \"data\": {{{}}}", data.join(", ")) }
    }

    pub(super) fn json(&self) -> String {
        let within = self.within.map_or("null".into(), |within| within.to_string());
        let timer = self.timer.map_or(String::new(), |RunningTimer { since, within }| {
            format!(", \"timer\": {{\"since\": {since}, \"within\": {within}}}")
        });
        format!("{{\"port\": {}{}, \"within\": {within}{timer}}}", quoted(self.port), self.json_data())
    }
}

pub(super) fn quoted(text: &str) -> String {
    serde_json::Value::from(text).to_string()
}

/// Rounds down to one significant digit.
fn round(nanos: i128) -> i128 {
    nanos.checked_ilog10().map_or(0, |digits| nanos - nanos % i128::pow(10, digits))
}
