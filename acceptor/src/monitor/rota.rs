//! Which assertions a step can affect.
//!
//! An assertion that a step left as it was would be left so by the same step again. So it
//! sleeps until one of its names changes or occurs, or until a time that it has named.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::judge::Judge;
use crate::formula::{Atom, Term, When};
use crate::logic::Prop;
use crate::present::Frame;
use crate::run::{Name, Time};

#[derive(Clone, Copy)]
struct Shift {
    awake: bool,
    /// Its atoms may differ at the next step, even if that changes nothing.
    restless: bool,
    reads_before: bool,
    /// Its entry in `calls`, if it has one.
    call: Time,
}

pub(super) struct Rota {
    /// By name, the judges that read it.
    readers: Vec<Vec<u32>>,
    /// By judge.
    shifts: Vec<Shift>,
    pub(super) awake: Vec<u32>,
    /// It also has calls that an earlier one has replaced.
    calls: BinaryHeap<Reverse<(Time, u32)>>,
    next_call: Time,
    sleeps: bool,
}

impl Rota {
    pub(super) fn new(judges: &[Judge], names: usize, sleeps: bool) -> Self {
        let (mut readers, mut shifts) = (vec![Vec::new(); names], Vec::new());
        for (judge, number) in judges.iter().zip(0..) {
            let mut reads_before = false;
            for (_, prop) in judge.assertion.plan.nodes.props() {
                let (name, terms): (_, Vec<&Term>) = match prop {
                    Prop::Atom(Atom::Name(named)) => (Some(named.id), Vec::new()),
                    Prop::Atom(Atom::Truth(term)) => (None, vec![term]),
                    Prop::Atom(Atom::Compare(_, left, right)) => (None, vec![left, right]),
                    Prop::Atom(Atom::Event(pattern)) => {
                        (Some(pattern.event.id), pattern.arguments.iter().flat_map(|argument| &argument.term).collect())
                    }
                    Prop::Since(_) | Prop::Exists(..) => continue,
                };
                let signals = terms.into_iter().flat_map(Term::leaves).filter_map(|leaf| match leaf {
                    Term::Signal(named, when) => {
                        reads_before |= *when == When::Before;
                        Some(named.id)
                    }
                    _ => None,
                });
                for name in signals.chain(name) {
                    let readers = &mut readers[name.index()];
                    readers.extend((readers.last() != Some(&number)).then_some(number));
                }
            }
            shifts.push(Shift { awake: true, restless: true, reads_before, call: Time::NEVER });
        }
        Self {
            readers,
            shifts,
            awake: (0..judges.len() as u32).collect(),
            calls: BinaryHeap::new(),
            next_call: Time::NEVER,
            sleeps,
        }
    }

    /// Wakes those that asked for `time` or for an earlier one.
    #[inline]
    pub(super) fn reach(&mut self, time: Time) {
        while self.next_call <= time
            && let Some(Reverse((call, judge))) = self.calls.pop()
        {
            self.next_call = self.calls.peek().map_or(Time::NEVER, |next| next.0.0);
            let shift = &mut self.shifts[judge as usize];
            if shift.call == call {
                shift.call = Time::NEVER;
                self.awake.extend((!std::mem::replace(&mut shift.awake, true)).then_some(judge));
            }
        }
    }

    /// Wakes those whose names the step has touched.
    #[inline]
    pub(super) fn enter(&mut self, frame: &Frame) {
        frame.changed().iter().for_each(|&name| self.wake_readers(name, false));
        frame.occurred().iter().for_each(|&name| self.wake_readers(name, true));
    }

    #[inline(always)]
    fn wake_readers(&mut self, name: Name, is_event: bool) {
        for &judge in &self.readers[name.index()] {
            let shift = &mut self.shifts[judge as usize];
            shift.restless |= is_event | shift.reads_before;
            if !std::mem::replace(&mut shift.awake, true) {
                self.awake.push(judge);
            }
        }
    }

    /// Shows the step to those that are awake.
    #[inline(never)]
    pub(super) fn judge(&mut self, judges: &mut [Judge], frame: &Frame) {
        let mut kept = 0;
        for at in 0..self.awake.len() {
            let number = self.awake[at];
            let (judge, shift) = (&mut judges[number as usize], &mut self.shifts[number as usize]);
            let is_still = judge.step(frame);
            if std::mem::take(&mut shift.restless) || !is_still || !self.sleeps {
                (self.awake[kept], kept) = (number, kept + 1);
                continue;
            }
            // An earlier call stands, and at worst wakes it for nothing.
            let call = judge.sleep(frame);
            if call < shift.call {
                self.calls.push(Reverse((call, number)));
                (shift.call, self.next_call) = (call, self.next_call.min(call));
            }
            shift.awake = false;
        }
        self.awake.truncate(kept);
        if self.calls.len() > 2 * self.shifts.len() + 64 {
            let booked = self.shifts.iter().zip(0..).filter(|(shift, _)| shift.call != Time::NEVER);
            self.calls = booked.map(|(shift, number)| Reverse((shift.call, number))).collect();
        }
    }
}
