//! What becomes of the guesses as time passes, and in a step. It mirrors the timed kernel.

use hashbrown::HashMap;

use super::guess::{Guess, Message, Rules, State, Ticks, Timer, Window, tidy};

/// Unseen firings that are followed between two steps.
const MOST_SILENT_FIRINGS: usize = 4_000_000;

/// There are too many ways in which the model can have moved unseen.
pub(super) struct TooMany;

/// The guesses at some time, before the outputs and inputs of a step there.
#[derive(Default)]
pub(super) struct Arrived {
    /// Their timers end now or later.
    pub(super) waiting: Vec<Guess>,
    /// They have fired just now, with no output. An input can come before their timers restart.
    fired: Vec<Guess>,
    /// Of the guesses that are out because an output did not come, the one that lasted longest.
    pub(super) overdue: Option<Guess>,
}

impl Arrived {
    pub(super) fn miss(&mut self, guess: Guess) {
        if self.overdue.as_ref().is_none_or(|last| last.due.to < guess.due.to) {
            self.overdue = Some(guess);
        }
    }
}

/// Adds `new` to windows that are apart and in order. False if they cover it already.
fn add(windows: &mut Vec<Window>, new: Window) -> bool {
    let first = windows.partition_point(|own| own.to + 1 < new.from);
    let end = windows.partition_point(|own| own.from <= new.to + 1);
    let join = |all: Window, own: &Window| Window { from: all.from.min(own.from), to: all.to.max(own.to) };
    let joined = windows[first..end].iter().fold(new, join);
    let is_news = windows[first..end] != [joined];
    windows.splice(first..end, [joined]);
    is_news
}

impl Rules<'_> {
    /// Lets time pass until `now`, with no output.
    pub(super) fn wait(&self, guesses: Vec<Guess>, now: Ticks) -> Result<Arrived, TooMany> {
        let (mut arrived, mut firings) = (Arrived::default(), 0);
        // Each with the firings before it is next worth looking for a cycle.
        let mut open: Vec<_> = guesses.into_iter().map(|guess| (guess, 0)).collect();
        let mut followed = HashMap::<(State, Timer), Vec<Window>>::new();
        while let Some((mut guess, mut unlooked)) = open.pop() {
            if guess.due.from > now || !guess.owed.is_empty() {
                arrived.waiting.push(guess);
                continue;
            }
            let known = followed.len();
            let windows = followed.entry((guess.state.clone(), guess.timer)).or_default();
            // Only one that has come round before can be on a cycle.
            if unlooked == 0 && guess.due.to < now && !windows.is_empty() {
                unlooked = self.skip_laps(&mut guess, now, known);
            }
            if !add(windows, guess.due) {
                continue;
            }
            firings += 1 + windows.len() / 256;
            if firings > MOST_SILENT_FIRINGS {
                return Err(TooMany);
            }
            match self.fire(&guess) {
                Some(next) if next.owed.is_empty() => {
                    arrived.fired.extend((guess.due.to >= now).then(|| next.clone()));
                    let successors = self.schedule(next, Window { to: guess.due.to.min(now), ..guess.due });
                    open.extend(successors.into_iter().map(|next| (next, unlooked.saturating_sub(1))));
                }
                Some(next) if guess.due.to < now => arrived.miss(Guess { owed: next.owed, ..guess.clone() }),
                _ => {}
            }
            if guess.due.to >= now {
                arrived.waiting.push(Guess { due: Window { from: now, ..guess.due }, ..guess });
            }
        }
        Ok(arrived)
    }

    /// A guess that goes round and round, with no output and no choice, makes all its whole laps at once.
    /// It looks `most` firings ahead at most, and says how far it did.
    fn skip_laps(&self, guess: &mut Guess, now: Ticks, most: usize) -> usize {
        let mut walker = guess.clone();
        for walked in 1..=most {
            let Some(next) = self.fire(&walker).filter(|next| next.owed.is_empty()) else { return walked };
            let Ok([next]) = <[_; 1]>::try_from(self.schedule(next, walker.due)) else { return walked };
            if next.due.to >= now {
                return walked;
            }
            if (&next.state, next.timer) == (&guess.state, guess.timer) {
                let lap = Window { from: next.due.from - guess.due.from, to: next.due.to - guess.due.to };
                let laps = (now - 1 - guess.due.to).checked_div(lap.to).unwrap_or(0);
                guess.due = guess.due.after(Window { from: laps * lap.from, to: laps * lap.to });
                return walked;
            }
            walker = next;
        }
        most
    }

    /// The guesses that explain a step: first its outputs, and then its inputs in order.
    pub(super) fn step(&self, arrived: &Arrived, outputs: &[Message], inputs: &[Message], now: Ticks) -> Vec<Guess> {
        let pay = |mut guess: Guess| {
            for output in outputs {
                guess.owed.remove(guess.owed.iter().position(|owed| owed == output)?);
            }
            Some(guess)
        };
        let explain = |guess: &Guess| match outputs {
            _ if !guess.owed.is_empty() => pay(guess.clone()),
            // A timer that ends now goes before the inputs, so this one ends later.
            [] => (guess.due.to > now)
                .then(|| Guess { due: Window { from: guess.due.from.max(now + 1), ..guess.due }, ..guess.clone() }),
            _ if guess.due.from <= now => self.fire(guess).and_then(pay),
            _ => None,
        };
        let mut guesses: Vec<_> = arrived.waiting.iter().filter_map(explain).collect();
        guesses.extend(arrived.fired.iter().filter(|_| outputs.is_empty()).cloned());
        for input in inputs {
            for guess in std::mem::take(&mut guesses) {
                self.take(guess, input, now, &mut guesses);
            }
            tidy(&mut guesses);
        }
        let mut guesses = guesses.into_iter().flat_map(|guess| self.schedule(guess, Window::at(now))).collect();
        tidy(&mut guesses);
        guesses
    }
}
