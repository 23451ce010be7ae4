//! The deadlines that count from an obligation's trigger.
//!
//! A formula has a few fixed delays, and triggers come in order of time. So there is
//! one queue for each delay, and every operation takes constant time.

use super::member::MemberId;
use crate::run::Time;

struct Queue {
    delay: Time,
    head: Option<MemberId>,
    tail: Option<MemberId>,
}

#[derive(Clone, Copy)]
struct Link {
    start: Time,
    queue: usize,
    earlier: Option<MemberId>,
    later: Option<MemberId>,
}

pub(super) struct Timers {
    /// By rising delay.
    queues: Vec<Queue>,
    /// By member.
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

    /// Starts the clock of a member that the latest step triggered.
    pub(super) fn start(&mut self, member: MemberId, start: Time) {
        self.enqueue(member, start, 0);
    }

    /// Gives `member` the clock of `original`.
    pub(super) fn copy(&mut self, original: MemberId, member: MemberId) {
        if let Some(&Some(link)) = self.links.get(original) {
            self.insert(member, Link { earlier: Some(original), ..link });
        }
    }

    pub(super) fn stop(&mut self, member: MemberId) {
        if let Some(link) = self.links.get_mut(member).and_then(Option::take) {
            *self.later_of(link.earlier, link.queue) = link.later;
            *self.earlier_of(link.later, link.queue) = link.earlier;
        }
    }

    /// The earliest alarm: its time, and whose it is.
    #[inline]
    pub(super) fn next(&self) -> Option<(Time, MemberId)> {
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

    /// Sets the member's next alarm, and gives the delay of the one that rang.
    pub(super) fn pass(&mut self, member: MemberId) -> Option<Time> {
        let link = self.links[member]?;
        self.stop(member);
        self.enqueue(member, link.start, link.queue + 1);
        Some(self.queues[link.queue].delay)
    }

    fn enqueue(&mut self, member: MemberId, start: Time, queue: usize) {
        if let Some(&Queue { tail, .. }) = self.queues.get(queue) {
            self.insert(member, Link { start, queue, earlier: tail, later: None });
        }
    }

    fn insert(&mut self, member: MemberId, link: Link) {
        if self.links.len() <= member {
            self.links.resize(member + 1, None);
        }
        self.links[member] = Some(link);
        *self.later_of(link.earlier, link.queue) = Some(member);
        *self.earlier_of(link.later, link.queue) = Some(member);
    }

    fn later_of(&mut self, member: Option<MemberId>, queue: usize) -> &mut Option<MemberId> {
        match member.and_then(|member| self.links[member].as_mut()) {
            Some(link) => &mut link.later,
            None => &mut self.queues[queue].head,
        }
    }

    fn earlier_of(&mut self, member: Option<MemberId>, queue: usize) -> &mut Option<MemberId> {
        match member.and_then(|member| self.links[member].as_mut()) {
            Some(link) => &mut link.earlier,
            None => &mut self.queues[queue].tail,
        }
    }
}
