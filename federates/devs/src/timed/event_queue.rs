//! The event queue (future event list): a binary heap with lazy deletion, ordered by time and then by declaration.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fedmon_acceptor::Time;

/// A component and a generation number. Entries of earlier generations are stale.
type Entry = (u32, u32);

pub(super) struct EventQueue {
    heap: BinaryHeap<Reverse<(Time, Entry)>>,
    /// Zero-delay events of Parallel DEVS all fire in the next step, so they bypass the heap.
    immediate: Vec<Entry>,
    generations: Vec<u32>,
    classic: bool,
}

impl EventQueue {
    pub(super) fn new(components: usize, classic: bool) -> Self {
        Self { heap: BinaryHeap::new(), immediate: Vec::new(), generations: vec![0; components], classic }
    }

    /// Replaces the component's next event.
    #[inline]
    pub(super) fn schedule(&mut self, component: usize, due: Option<Time>, now: Time) {
        let generation = &mut self.generations[component];
        *generation = generation.wrapping_add(1);
        let entry = (component as u32, *generation);
        match due {
            Some(due) if due == now && !self.classic => self.immediate.push(entry),
            Some(due) => self.heap.push(Reverse((due, entry))),
            None => {}
        }
        // Purge stale entries, or a timer that is often reset would fill the heap.
        if self.heap.len() > 2 * self.generations.len() + 64 {
            self.heap
                .retain(|&Reverse((_, (component, generation)))| self.generations[component as usize] == generation);
        }
    }

    #[inline]
    fn is_current(&self, (component, generation): Entry) -> bool {
        self.generations[component as usize] == generation
    }

    #[inline]
    pub(super) fn next_time(&mut self, now: Time) -> Option<Time> {
        if self.immediate.iter().any(|&entry| self.is_current(entry)) {
            return Some(now);
        }
        self.immediate.clear();
        while let Some(&Reverse((due, entry))) = self.heap.peek() {
            if self.is_current(entry) {
                return Some(due);
            }
            self.heap.pop();
        }
        None
    }

    /// Takes the components that fire in a step at `now`, in the order of their declarations.
    #[inline]
    pub(super) fn take_imminent(&mut self, now: Time, imminent: &mut Vec<u32>) {
        imminent.clear();
        imminent.extend(self.immediate.iter().filter(|&&entry| self.is_current(entry)).map(|entry| entry.0));
        self.immediate.clear();
        while let Some(&Reverse((due, entry))) = self.heap.peek()
            && due <= now
            && (imminent.is_empty() || !self.classic)
        {
            self.heap.pop();
            imminent.extend(self.is_current(entry).then_some(entry.0));
        }
        imminent.sort_unstable();
    }
}
