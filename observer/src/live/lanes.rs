//! Merges the federates' records conservatively: a step is released only when no
//! federate can add to it or come before it. So steps never depend on arrival order.

use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;
use std::collections::{BinaryHeap, VecDeque};

use fedmon_acceptor::{Stamp, Step};
use tokio::sync::OwnedSemaphorePermit;

use super::records::Records;
use crate::assembly::Assembly;

/// A line through the run. Everything before it is known.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Horizon {
    #[default]
    Start,
    Before(Stamp),
    End,
}

impl Horizon {
    pub(super) fn stamp(self) -> Option<Stamp> {
        match self {
            Self::Before(stamp) => Some(stamp),
            _ => None,
        }
    }
}

pub(super) type LaneId = usize;

struct Lane {
    name: String,
    /// `End` once the federate has left.
    promise: Horizon,
    /// It waits for a grant, and until then holds nothing up.
    suspended: bool,
    /// Each batch holds its share of the federate's queue.
    queue: VecDeque<(Records, Option<OwnedSemaphorePermit>)>,
}

impl Lane {
    fn first(&self) -> Option<Stamp> {
        self.queue.front()?.0.first()
    }

    /// A step that is larger than the queue could never be completed if it kept its room.
    fn free_room_of_open_step(&mut self) {
        if self.first() == self.queue.back().and_then(|(records, _)| records.last()) {
            self.queue.iter_mut().rev().map_while(|(_, room)| room.take()).for_each(drop);
        }
    }
}

/// Is told of what is released.
pub(super) trait Sink {
    fn record(&mut self, lane: LaneId, federate: &str, record: &Step);
    fn step(&mut self, step: &Step);
}

#[derive(Default)]
pub(super) struct Lanes {
    lanes: Vec<Lane>,
    /// Those that can still give records, by name. That is the order within a step.
    open: Vec<LaneId>,
    /// How far the run has been released. Never `End`, since a federate may yet join.
    pub(super) present: Horizon,
    furthest_promise: Horizon,
    pub(super) assembly: Assembly,
    /// The assembly holds a step that is not yet closed.
    gathering: bool,
    record: Step,
}

impl Lanes {
    /// A new lane starts at the present.
    pub(super) fn add(&mut self, name: &str) -> LaneId {
        let at = self.open.partition_point(|&id| self.lanes[id].name.as_str() <= name);
        self.open.insert(at, self.lanes.len());
        self.lanes.push(Lane { name: name.into(), promise: self.present, suspended: false, queue: VecDeque::new() });
        self.lanes.len() - 1
    }

    pub(super) fn name(&self, id: LaneId) -> &str {
        &self.lanes[id].name
    }

    pub(super) fn promise(&self, id: LaneId) -> Horizon {
        self.lanes[id].promise
    }

    pub(super) fn push(
        &mut self,
        id: LaneId,
        records: Records,
        room: Option<OwnedSemaphorePermit>,
        promise: Option<Stamp>,
    ) {
        let lane = &mut self.lanes[id];
        if records.len() > 0 {
            lane.queue.push_back((records, room));
            lane.free_room_of_open_step();
        }
        if let Some(promise) = promise.map(Horizon::Before) {
            lane.promise = lane.promise.max(promise);
            self.furthest_promise = self.furthest_promise.max(promise);
        }
    }

    /// The lane holds nothing up any more. What it has queued is still released.
    pub(super) fn close(&mut self, id: LaneId) {
        self.lanes[id].promise = Horizon::End;
    }

    pub(super) fn suspend(&mut self, id: LaneId) {
        self.lanes[id].suspended = true;
    }

    /// The lane goes on from the present, or from its promise if that is later.
    pub(super) fn resume(&mut self, id: LaneId) -> Stamp {
        (self.lanes[id].promise, self.lanes[id].suspended) = (self.earliest(id), false);
        self.lanes[id].promise.stamp().unwrap_or_default()
    }

    pub(super) fn earliest(&self, id: LaneId) -> Horizon {
        self.lanes[id].promise.max(self.present)
    }

    fn running(&self) -> impl Iterator<Item = LaneId> {
        self.open.iter().copied().filter(|&id| !self.lanes[id].suspended)
    }

    /// The least of the promises.
    pub(super) fn horizon(&self) -> Horizon {
        self.running().map(|id| self.lanes[id].promise).min().unwrap_or(Horizon::End)
    }

    /// The federates whose promise is the horizon.
    pub(super) fn laggards(&self) -> impl Iterator<Item = LaneId> {
        let horizon = self.horizon();
        self.running().filter(move |&id| self.lanes[id].promise == horizon && horizon != Horizon::End)
    }

    pub(super) fn first_record(&self) -> Option<Stamp> {
        self.open.iter().filter_map(|&id| self.lanes[id].first()).min()
    }

    pub(super) fn waiting_records(&self) -> usize {
        let queued = self.open.iter().flat_map(|&id| &self.lanes[id].queue).map(|(records, _)| records.len());
        queued.sum::<usize>() + usize::from(self.gathering)
    }

    /// Whether more could be judged, if only the laggards promised more.
    pub(super) fn is_held_up(&self) -> bool {
        self.furthest_promise > self.horizon() || self.waiting_records() > 0 || self.running().count() < self.open.len()
    }

    /// Releases up to `most` steps, and says whether that was all that can be.
    pub(super) fn release(&mut self, most: usize, sink: &mut impl Sink) -> bool {
        let horizon = self.horizon();
        let head = |(rank, &id): (usize, &LaneId)| Some(Reverse((self.lanes[id].first()?, rank)));
        let mut heads: BinaryHeap<_> = self.open.iter().enumerate().filter_map(head).collect();
        let ready = |heads: &BinaryHeap<Reverse<(Stamp, usize)>>| {
            heads.peek().map(|head| head.0.0).filter(|&stamp| Horizon::Before(stamp) < horizon)
        };
        for _ in 0..most {
            let Some(stamp) = ready(&heads) else { break };
            self.release_step(stamp, &mut heads, sink);
        }

        let all = ready(&heads).is_none();
        if all {
            self.reach(horizon);
        }
        self.tidy();
        all
    }

    /// No step before `horizon` is left. When all have left, time is known to have come as
    /// far as any of them promised. That is the same in whatever order they left.
    pub(super) fn reach(&mut self, horizon: Horizon) {
        self.present = self.present.max(horizon.min(self.furthest_promise));
    }

    fn tidy(&mut self) {
        self.open.retain(|&id| {
            let lane = &mut self.lanes[id];
            lane.free_room_of_open_step();
            lane.promise != Horizon::End || !lane.queue.is_empty()
        });
    }

    fn release_step(&mut self, stamp: Stamp, heads: &mut BinaryHeap<Reverse<(Stamp, usize)>>, sink: &mut impl Sink) {
        while let Some(mut head) = heads.peek_mut().filter(|head| head.0.0 == stamp) {
            let id = self.open[head.0.1];
            self.take_record(id, sink);
            match self.lanes[id].first() {
                Some(next) => head.0.0 = next,
                None => drop(PeekMut::pop(head)),
            }
        }
        self.close_step(stamp, sink);
    }

    /// Adds the records at `stamp` that have come to the step, which stays open.
    pub(super) fn gather(&mut self, stamp: Stamp, sink: &mut impl Sink) {
        for rank in 0..self.open.len() {
            while self.lanes[self.open[rank]].first() == Some(stamp) {
                self.take_record(self.open[rank], sink);
            }
        }
        self.tidy();
    }

    #[inline]
    fn take_record(&mut self, id: LaneId, sink: &mut impl Sink) {
        let lane = &mut self.lanes[id];
        if let Some((records, _)) = lane.queue.front_mut() {
            records.pop_into(&mut self.record);
            if records.len() == 0 {
                lane.queue.pop_front();
            }
        }
        sink.record(id, &lane.name, &self.record);
        if std::mem::replace(&mut self.gathering, true) {
            self.assembly.add(id, &mut self.record);
        } else {
            self.assembly.start(id, &mut self.record);
        }
    }

    /// A stamp for which no record came is no step.
    #[inline]
    pub(super) fn close_step(&mut self, stamp: Stamp, sink: &mut impl Sink) {
        self.present = Horizon::Before(stamp.next());
        if std::mem::take(&mut self.gathering) {
            sink.step(&self.assembly.step);
        }
    }
}
