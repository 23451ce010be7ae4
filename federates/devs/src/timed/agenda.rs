//! The components' next events, in order of time and then of declaration.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use fedmon_acceptor::Time;

/// A component, and which of its bookings this is. Only its latest counts.
type Ticket = (u32, u32);

pub(super) struct Agenda {
    later: BinaryHeap<Reverse<(Time, Ticket)>>,
    /// What is due at once and all together needs no heap.
    at_once: Vec<Ticket>,
    latest: Vec<u32>,
    classic: bool,
}

impl Agenda {
    pub(super) fn new(components: usize, classic: bool) -> Self {
        Self { later: BinaryHeap::new(), at_once: Vec::new(), latest: vec![0; components], classic }
    }

    /// Replaces the component's booking.
    #[inline]
    pub(super) fn book(&mut self, component: usize, due: Option<Time>, now: Time) {
        let latest = &mut self.latest[component];
        *latest = latest.wrapping_add(1);
        let ticket = (component as u32, *latest);
        match due {
            Some(due) if due == now && !self.classic => self.at_once.push(ticket),
            Some(due) => self.later.push(Reverse((due, ticket))),
            None => {}
        }
        // A watchdog that is restarted again and again would fill the heap.
        if self.later.len() > 2 * self.latest.len() + 64 {
            self.later.retain(|&Reverse((_, (component, booking)))| self.latest[component as usize] == booking);
        }
    }

    #[inline]
    fn counts(&self, (component, booking): Ticket) -> bool {
        self.latest[component as usize] == booking
    }

    #[inline]
    pub(super) fn next_time(&mut self, now: Time) -> Option<Time> {
        if self.at_once.iter().any(|&ticket| self.counts(ticket)) {
            return Some(now);
        }
        self.at_once.clear();
        while let Some(&Reverse((due, ticket))) = self.later.peek() {
            if self.counts(ticket) {
                return Some(due);
            }
            self.later.pop();
        }
        None
    }

    /// Takes the components that fire in a step at `now`, in the order of their declarations.
    #[inline]
    pub(super) fn take_imminent(&mut self, now: Time, imminent: &mut Vec<u32>) {
        imminent.clear();
        imminent.extend(self.at_once.iter().filter(|&&ticket| self.counts(ticket)).map(|ticket| ticket.0));
        self.at_once.clear();
        while let Some(&Reverse((due, ticket))) = self.later.peek()
            && due <= now
            && (imminent.is_empty() || !self.classic)
        {
            self.later.pop();
            imminent.extend(self.counts(ticket).then_some(ticket.0));
        }
        imminent.sort_unstable();
    }
}
