//! Timers for the deadlines that count from an instance's trigger: one FIFO queue for each delay.
//!
//! A formula has a few fixed delays, and triggers come in order of time. So each queue, a doubly
//! linked list, is sorted by construction, and every operation takes constant time.

use super::instance::InstanceId;
use crate::run::Time;

struct Queue {
    delay: Time,
    head: Option<InstanceId>,
    tail: Option<InstanceId>,
}

#[derive(Clone, Copy)]
struct Link {
    start: Time,
    queue: usize,
    earlier: Option<InstanceId>,
    later: Option<InstanceId>,
}

pub(super) struct Timers {
    /// By rising delay.
    queues: Vec<Queue>,
    /// By instance.
    links: Vec<Option<Link>>,
}

impl Timers {
    pub(super) fn new(mut delays: Vec<Time>) -> Self {
        delays.sort_unstable();
        delays.dedup();
        Self {
            queues: delays.into_iter().map(|delay| Queue { delay, head: None, tail: None }).collect(),
            links: Vec::new(),
        }
    }

    /// Starts the clock of an instance that the latest step triggered.
    pub(super) fn start(&mut self, instance: InstanceId, start: Time) {
        self.enqueue(instance, start, 0);
    }

    /// Gives `instance` the clock of `original`.
    pub(super) fn copy(&mut self, original: InstanceId, instance: InstanceId) {
        if let Some(&Some(link)) = self.links.get(original) {
            self.insert(instance, Link { earlier: Some(original), ..link });
        }
    }

    pub(super) fn stop(&mut self, instance: InstanceId) {
        if let Some(link) = self.links.get_mut(instance).and_then(Option::take) {
            *self.later_of(link.earlier, link.queue) = link.later;
            *self.earlier_of(link.later, link.queue) = link.earlier;
        }
    }

    /// The earliest timeout and its instance.
    #[inline]
    pub(super) fn next(&self) -> Option<(Time, InstanceId)> {
        let mut earliest = None;
        // At equal times the longer delay has the earlier trigger.
        for queue in &self.queues {
            if let Some((head, Some(link))) = queue.head.map(|head| (head, &self.links[head]))
                && earliest.is_none_or(|(time, _)| link.start + queue.delay <= time)
            {
                earliest = Some((link.start + queue.delay, head));
            }
        }
        earliest
    }

    /// Moves the instance on to its next timeout, and returns the delay of the one that expired.
    pub(super) fn expire(&mut self, instance: InstanceId) -> Option<Time> {
        let link = self.links[instance]?;
        self.stop(instance);
        self.enqueue(instance, link.start, link.queue + 1);
        Some(self.queues[link.queue].delay)
    }

    fn enqueue(&mut self, instance: InstanceId, start: Time, queue: usize) {
        if let Some(&Queue { tail, .. }) = self.queues.get(queue) {
            self.insert(instance, Link { start, queue, earlier: tail, later: None });
        }
    }

    fn insert(&mut self, instance: InstanceId, link: Link) {
        if self.links.len() <= instance {
            self.links.resize(instance + 1, None);
        }
        self.links[instance] = Some(link);
        *self.later_of(link.earlier, link.queue) = Some(instance);
        *self.earlier_of(link.later, link.queue) = Some(instance);
    }

    fn later_of(&mut self, instance: Option<InstanceId>, queue: usize) -> &mut Option<InstanceId> {
        match instance.and_then(|instance| self.links[instance].as_mut()) {
            Some(link) => &mut link.later,
            None => &mut self.queues[queue].head,
        }
    }

    fn earlier_of(&mut self, instance: Option<InstanceId>, queue: usize) -> &mut Option<InstanceId> {
        match instance.and_then(|instance| self.links[instance].as_mut()) {
            Some(link) => &mut link.earlier,
            None => &mut self.queues[queue].tail,
        }
    }
}
