//! Change-driven scheduling: steps only the assertion monitors that a step can affect.
//!
//! A monitor that a step left unchanged is at a fixed point for that step. So it sleeps until
//! one of its names changes or occurs, or until its wake-up time.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::assertion::AssertionMonitor;
use super::profile::Profile;
use crate::eval::Frame;
use crate::formula::{Term, When};
use crate::logic::Prop;
use crate::run::{Name, Time};

#[derive(Clone, Copy)]
struct Task {
    awake: bool,
    /// It read an event or a `prev`, so its atoms may differ at the next step even if no name changes.
    must_rerun: bool,
    reads_before: bool,
    /// The time of its entry in `wakeups`, or `Time::NEVER`.
    wakeup: Time,
}

pub(super) struct Scheduler {
    /// By name, the monitors that read it.
    readers: Vec<Vec<u32>>,
    /// By monitor.
    tasks: Vec<Task>,
    pub(super) awake: Vec<u32>,
    /// A min-heap with lazy deletion: an entry is stale unless it equals its task's `wakeup`.
    wakeups: BinaryHeap<Reverse<(Time, u32)>>,
    next_wakeup: Time,
    skips_unaffected: bool,
}

impl Scheduler {
    pub(super) fn new(monitors: &[AssertionMonitor], names: usize, skips_unaffected: bool) -> Self {
        let (mut readers, mut tasks) = (vec![Vec::new(); names], Vec::new());
        for (monitor, number) in monitors.iter().zip(0..) {
            let mut reads_before = false;
            for (_, prop) in monitor.assertion.plan.nodes.props().filter(|_| !monitor.assertion.is_dense()) {
                let Prop::Atom(atom) = prop else { continue };
                let name = atom.name().map(|named| named.id);
                let signals = atom.leaves().filter_map(|leaf| match leaf {
                    Term::Signal(named, when) => {
                        reads_before |= *when == When::Before;
                        Some(named.id)
                    }
                    _ => None,
                });
                for name in signals.chain(name) {
                    let readers = &mut readers[name.index()];
                    if readers.last() != Some(&number) {
                        readers.push(number);
                    }
                }
            }
            tasks.push(Task { awake: true, must_rerun: true, reads_before, wakeup: Time::NEVER });
        }
        Self {
            readers,
            tasks,
            awake: (0..monitors.len() as u32).collect(),
            wakeups: BinaryHeap::new(),
            next_wakeup: Time::NEVER,
            skips_unaffected,
        }
    }

    /// Wakes the monitors whose wake-up time is `time` or earlier.
    #[inline(always)]
    pub(super) fn reach(&mut self, time: Time) {
        if self.next_wakeup <= time {
            self.wake_due(time);
        }
    }

    #[inline(never)]
    fn wake_due(&mut self, time: Time) {
        while self.next_wakeup <= time
            && let Some(Reverse((wakeup, monitor))) = self.wakeups.pop()
        {
            self.next_wakeup = self.wakeups.peek().map_or(Time::NEVER, |next| next.0.0);
            let task = &mut self.tasks[monitor as usize];
            if task.wakeup == wakeup {
                task.wakeup = Time::NEVER;
                if !std::mem::replace(&mut task.awake, true) {
                    self.awake.push(monitor);
                }
            }
        }
    }

    pub(super) fn wake_all(&mut self) {
        for (task, monitor) in self.tasks.iter_mut().zip(0..) {
            if !std::mem::replace(&mut task.awake, true) {
                self.awake.push(monitor);
            }
        }
    }

    /// Wakes the monitors that read a name which the step changed or emitted.
    #[inline(always)]
    pub(super) fn enter(&mut self, frame: &Frame) {
        frame.changed().iter().for_each(|&name| self.wake_readers(name, false));
        frame.occurred().iter().for_each(|&name| self.wake_readers(name, true));
    }

    #[inline(always)]
    fn wake_readers(&mut self, name: Name, is_event: bool) {
        for &monitor in &self.readers[name.index()] {
            let task = &mut self.tasks[monitor as usize];
            task.must_rerun |= is_event | task.reads_before;
            if !std::mem::replace(&mut task.awake, true) {
                self.awake.push(monitor);
            }
        }
    }

    /// Steps the monitors that are awake, and puts those at a fixed point to sleep.
    #[inline(never)]
    pub(super) fn run(&mut self, monitors: &mut [AssertionMonitor], frame: &Frame, profile: &mut Profile) {
        let mut kept = 0;
        for at in 0..self.awake.len() {
            let number = self.awake[at];
            let (monitor, task) = (&mut monitors[number as usize], &mut self.tasks[number as usize]);
            let start = profile.start();
            let is_stable = monitor.step(frame);
            profile.stop(number as usize, start);
            if std::mem::take(&mut task.must_rerun) || !is_stable || !self.skips_unaffected {
                self.awake[kept] = number;
                kept += 1;
                continue;
            }
            // An earlier wake-up is kept. At worst it is spurious.
            let wakeup = monitor.sleep(frame);
            if wakeup < task.wakeup {
                self.wakeups.push(Reverse((wakeup, number)));
                task.wakeup = wakeup;
                self.next_wakeup = self.next_wakeup.min(wakeup);
            }
            task.awake = false;
        }
        self.awake.truncate(kept);
        if self.wakeups.len() > 2 * self.tasks.len() + 64 {
            let scheduled = self.tasks.iter().zip(0..).filter(|(task, _)| task.wakeup != Time::NEVER);
            self.wakeups = scheduled.map(|(task, number)| Reverse((task.wakeup, number))).collect();
        }
    }
}
