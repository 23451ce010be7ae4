//! The ordering: records from any number of input channels in, steps out.
//!
//! It is conservative, after Chandy, Misra and Bryant. Each channel gives its records in order of their stamps, and
//! promises a stamp before which it will give no more. The least promise is the watermark. Steps before it are
//! released by a k-way merge, so they never depend on the order in which the channels were heard.

mod assembly;
mod queue;
mod reorder;
#[cfg(test)]
mod tests;
mod watermark;

use std::cmp::Reverse;
use std::collections::binary_heap::PeekMut;
use std::collections::{BinaryHeap, VecDeque};

use fedmon_acceptor::{Names, Stamp, Step};

use self::assembly::Assembly;
pub(crate) use self::assembly::rounded_together;
pub(crate) use self::queue::{RecordQueue, Rounding};
pub(crate) use self::reorder::ReorderBuffer;
pub(crate) use self::watermark::Watermark;

/// Channels are numbered from 0 in the order in which they were opened.
pub(crate) type ChannelId = usize;

/// Takes what is released.
pub(crate) trait Sink {
    /// Is shown each record before the step that it is part of.
    #[inline]
    fn record(&mut self, _channel: ChannelId, _name: &str, _record: &Step) {}

    fn step(&mut self, step: &Step);

    /// May take whole steps from the front of the only channel's `records`, which spares their copies.
    #[inline]
    fn take_steps(&mut self, _records: &mut RecordQueue) {}
}

struct Channel<Credit> {
    name: String,
    promise: Watermark,
    /// It waits for a time grant, and until then holds nothing up.
    suspended: bool,
    /// No batch is empty. Each may hold flow-control credit, which is given back by dropping it.
    batches: VecDeque<(RecordQueue, Option<Credit>)>,
    /// An emptied batch, kept to be filled again.
    spare: Option<RecordQueue>,
}

impl<Credit> Channel<Credit> {
    #[inline]
    fn first(&self) -> Option<Stamp> {
        self.batches.front()?.0.first()
    }

    fn last(&self) -> Option<Stamp> {
        self.batches.back()?.0.last()
    }

    /// A step that is larger than the sender's credit could never be completed if its records kept theirs.
    fn return_credit_of_open_step(&mut self) {
        if self.first() == self.last() {
            self.batches.iter_mut().rev().map_while(|(_, credit)| credit.take()).for_each(drop);
        }
    }
}

pub(crate) struct Ordering<Credit = ()> {
    channels: Vec<Channel<Credit>>,
    /// Those that can still give records. That is also their order within a step.
    open: Vec<ChannelId>,
    /// How far the run has been released. Never `End`, since a channel may yet be opened.
    present: Watermark,
    furthest_promise: Watermark,
    assembly: Assembly,
    /// The assembly holds a step that is not yet released.
    is_gathering: bool,
    /// Reused to avoid allocation.
    scratch: Step,
}

impl<Credit> Ordering<Credit> {
    pub(crate) fn new() -> Self {
        Self {
            channels: Vec::new(),
            open: Vec::new(),
            present: Watermark::Start,
            furthest_promise: Watermark::Start,
            assembly: Assembly::default(),
            is_gathering: false,
            scratch: Step::default(),
        }
    }

    /// The new channel starts at the present. Within a step, its records follow those of all others.
    pub(crate) fn open(&mut self, name: &str) -> ChannelId {
        self.open_at(self.open.len(), name)
    }

    /// Like [`Self::open`], for channels that open in no fixed order. Within a step they go by name.
    pub(crate) fn open_by_name(&mut self, name: &str) -> ChannelId {
        self.open_at(self.open.partition_point(|&id| self.name(id) <= name), name)
    }

    fn open_at(&mut self, rank: usize, name: &str) -> ChannelId {
        let id = self.channels.len();
        self.open.insert(rank, id);
        self.channels.push(Channel {
            name: name.into(),
            promise: self.present,
            suspended: false,
            batches: VecDeque::new(),
            spare: None,
        });
        id
    }

    pub(crate) fn name(&self, id: ChannelId) -> &str {
        &self.channels[id].name
    }

    /// Queues records that are in order, and not before the channel's promise. They promise their last stamp.
    pub(crate) fn push(&mut self, id: ChannelId, batch: RecordQueue, credit: Option<Credit>) {
        let Some(last) = batch.last() else { return };
        let channel = &mut self.channels[id];
        channel.batches.push_back((batch, credit));
        channel.return_credit_of_open_step();
        self.promise(id, last);
    }

    /// Like [`Self::push`], for a copy of one record at `stamp`.
    pub(crate) fn push_one(&mut self, id: ChannelId, stamp: Stamp, record: &Step) {
        let channel = &mut self.channels[id];
        // One that is being emptied must end, to be freed.
        if let Some((batch, _)) = channel.batches.back_mut().filter(|(batch, _)| batch.taken == 0) {
            batch.push(stamp, record);
            self.promise(id, stamp);
        } else {
            let mut batch = channel.spare.take().unwrap_or_default();
            batch.clear();
            batch.push(stamp, record);
            self.push(id, batch, None);
        }
    }

    /// Releases `record` as a step, without a copy, if the channel is the only one and has nothing queued.
    /// The record must be the channel's last at its stamp. False if it has to be pushed instead.
    #[inline]
    pub(crate) fn pass_through(&mut self, id: ChannelId, record: &Step, sink: &mut dyn Sink) -> bool {
        let channel = &mut self.channels[id];
        if self.open.len() > 1 || !channel.batches.is_empty() || Watermark::At(record.stamp) < channel.promise {
            return false;
        }
        self.present = Watermark::At(record.stamp.next());
        channel.promise = self.present;
        sink.step(record);
        true
    }

    /// A batch of the channel's whose records have all been taken, to be cleared and filled again.
    pub(crate) fn take_spare(&mut self, id: ChannelId) -> Option<RecordQueue> {
        self.channels[id].spare.take()
    }

    /// The channel will give no record before `stamp`, and its time has come so far.
    pub(crate) fn promise(&mut self, id: ChannelId, stamp: Stamp) {
        self.promise_silence(id, stamp);
        self.furthest_promise = self.furthest_promise.max(Watermark::At(stamp));
    }

    /// Like [`Self::promise`], but it is no evidence that time has passed.
    pub(crate) fn promise_silence(&mut self, id: ChannelId, stamp: Stamp) {
        let channel = &mut self.channels[id];
        channel.promise = channel.promise.max(Watermark::At(stamp));
    }

    pub(crate) fn promise_of(&self, id: ChannelId) -> Watermark {
        self.channels[id].promise
    }

    /// The stamp of the channel's last record, if that is still queued.
    pub(crate) fn last_queued(&self, id: ChannelId) -> Option<Stamp> {
        self.channels[id].last()
    }

    /// The channel holds nothing up any more. What it has queued is still released.
    pub(crate) fn close(&mut self, id: ChannelId) {
        self.channels[id].promise = Watermark::End;
    }

    pub(crate) fn suspend(&mut self, id: ChannelId) {
        self.channels[id].suspended = true;
    }

    /// The channel goes on from the present, or from its promise if that is later. Gives that stamp.
    pub(crate) fn resume(&mut self, id: ChannelId) -> Stamp {
        let earliest = self.earliest(id);
        self.channels[id].promise = earliest;
        self.channels[id].suspended = false;
        earliest.stamp().unwrap_or_default()
    }

    pub(crate) fn earliest(&self, id: ChannelId) -> Watermark {
        self.channels[id].promise.max(self.present)
    }

    /// How far the run has been released.
    pub(crate) fn present(&self) -> Watermark {
        self.present
    }

    fn running(&self) -> impl Iterator<Item = ChannelId> {
        self.open.iter().copied().filter(|&id| !self.channels[id].suspended)
    }

    /// The least of the promises.
    pub(crate) fn watermark(&self) -> Watermark {
        self.running().map(|id| self.channels[id].promise).min().unwrap_or(Watermark::End)
    }

    /// The channels whose promise is the watermark.
    pub(crate) fn slowest(&self) -> impl Iterator<Item = ChannelId> {
        let watermark = self.watermark();
        self.running().filter(move |&id| self.channels[id].promise == watermark && watermark != Watermark::End)
    }

    pub(crate) fn first_queued(&self) -> Option<Stamp> {
        self.open.iter().filter_map(|&id| self.channels[id].first()).min()
    }

    pub(crate) fn queued_records(&self) -> usize {
        let batches = self.open.iter().flat_map(|&id| &self.channels[id].batches);
        batches.map(|(batch, _)| batch.len()).sum::<usize>() + usize::from(self.is_gathering)
    }

    /// Whether more could be released, if only the slowest channels promised more.
    pub(crate) fn is_held_up(&self) -> bool {
        self.furthest_promise > self.watermark()
            || self.queued_records() > 0
            || self.running().count() < self.open.len()
    }

    /// Where channels disagreed within a step.
    pub(crate) fn warnings(&self, names: &Names) -> Vec<String> {
        self.assembly.warnings(names, |id| self.name(id))
    }

    /// Releases up to `most` steps, and says whether that was all that can be.
    pub(crate) fn release(&mut self, most: usize, sink: &mut impl Sink) -> bool {
        let watermark = self.watermark();
        match self.open[..] {
            [only] => self.release_from_one(only, watermark, most, sink),
            _ => self.merge(watermark, most, sink),
        }
        let is_all = self.first_queued().is_none_or(|first| Watermark::At(first) >= watermark);
        if is_all {
            self.advance_to(watermark);
        }
        self.drop_finished_channels();
        is_all
    }

    fn merge(&mut self, watermark: Watermark, most: usize, sink: &mut impl Sink) {
        let head = |(rank, &id): (usize, &ChannelId)| Some(Reverse((self.channels[id].first()?, rank)));
        let mut heads: BinaryHeap<_> = self.open.iter().enumerate().filter_map(head).collect();
        for _ in 0..most {
            let Some(&Reverse((stamp, _))) = heads.peek() else { break };
            if Watermark::At(stamp) >= watermark {
                break;
            }
            while let Some(mut head) = heads.peek_mut().filter(|head| head.0.0 == stamp) {
                let id = self.open[head.0.1];
                self.take_record(id, sink);
                match self.channels[id].first() {
                    Some(next) => head.0.0 = next,
                    None => drop(PeekMut::pop(head)),
                }
            }
            self.release_step(stamp, sink);
        }
    }

    /// One channel needs no heap, and within a batch no look at the watermark.
    fn release_from_one(&mut self, id: ChannelId, watermark: Watermark, mut most: usize, sink: &mut impl Sink) {
        while most > 0
            && let Some(stamp) = self.channels[id].first().filter(|&first| Watermark::At(first) < watermark)
        {
            while self.channels[id].first() == Some(stamp) {
                self.take_record(id, sink);
            }
            self.release_step(stamp, sink);
            most -= 1;

            let Channel { name, batches, .. } = &mut self.channels[id];
            let Some((records, _)) = batches.front_mut().filter(|(records, _)| records.taken > 0) else { continue };
            if most > records.len() {
                let before = records.len();
                sink.take_steps(records);
                most -= before - records.len();
            }
            // The batch's last step may go on in the next batch, so it is left to the loop above.
            let (step, last) = (&mut self.assembly.step, records.last());
            while most > 0 && records.first() != last {
                records.pop_into(step);
                sink.record(id, name, step);
                while records.first() == Some(step.stamp) {
                    records.pop_into(&mut self.scratch);
                    sink.record(id, name, &self.scratch);
                    step.append(&mut self.scratch);
                }
                sink.step(step);
                most -= 1;
            }
            let released = records.batch.stamp(records.taken - 1).unwrap_or(stamp);
            self.present = Watermark::At(released.next());
        }
    }

    /// No step before `watermark` is left. When all channels have closed, time is known to have come
    /// as far as any of them promised. That is the same in whatever order they closed.
    pub(crate) fn advance_to(&mut self, watermark: Watermark) {
        self.present = self.present.max(watermark.min(self.furthest_promise));
    }

    /// Makes `stamp` the present: for a step that is gathered in rounds, or for a run that is taken up there.
    pub(crate) fn set_present(&mut self, stamp: Stamp) {
        self.present = Watermark::At(stamp);
    }

    /// Adds the queued records at `stamp` to the step, which stays open.
    pub(crate) fn gather(&mut self, stamp: Stamp, sink: &mut impl Sink) {
        for rank in 0..self.open.len() {
            while self.channels[self.open[rank]].first() == Some(stamp) {
                self.take_record(self.open[rank], sink);
            }
        }
        self.drop_finished_channels();
    }

    /// A stamp for which no record came is no step.
    #[inline]
    pub(crate) fn release_step(&mut self, stamp: Stamp, sink: &mut impl Sink) {
        self.present = Watermark::At(stamp.next());
        if std::mem::take(&mut self.is_gathering) {
            sink.step(&self.assembly.step);
        }
    }

    #[inline]
    fn take_record(&mut self, id: ChannelId, sink: &mut impl Sink) {
        let channel = &mut self.channels[id];
        let Some((batch, _)) = channel.batches.front_mut() else { return };
        let rounding;
        if std::mem::replace(&mut self.is_gathering, true) {
            rounding = batch.pop_into(&mut self.scratch);
            sink.record(id, &channel.name, &self.scratch);
            self.assembly.add(id, &mut self.scratch);
        } else {
            let step = self.assembly.start(id);
            rounding = batch.pop_into(step);
            sink.record(id, &channel.name, step);
        }
        if let Some(rounding) = rounding {
            self.assembly.note_rounding(id, rounding);
        }
        if batch.is_empty() {
            let emptied = channel.batches.pop_front();
            // Memory that is under flow control is not kept beyond its credit.
            channel.spare = emptied.filter(|(_, credit)| credit.is_none()).map(|(batch, _)| batch);
        }
    }

    fn drop_finished_channels(&mut self) {
        self.open.retain(|&id| {
            let channel = &mut self.channels[id];
            channel.return_credit_of_open_step();
            let is_finished = channel.promise == Watermark::End && channel.batches.is_empty();
            if is_finished {
                channel.spare = None;
            }
            !is_finished
        });
    }
}
