//! Puts callbacks in order, and makes steps of them.

use std::collections::BTreeMap;

use fedmon_acceptor::{Outcome, Spec, Stamp, Step, Time};
use fedmon_rti::{Callback, LogicalTime, Message};
use hashbrown::HashMap;

use super::world::World;
use super::{Batch, Order};
use crate::attached::{Audience, late_join};
use crate::fom::Fom;

/// Messages that may wait for GALT. Past that they are judged, and one that comes too late is a gap.
const MAX_WAITING: usize = 2_000_000;

pub(super) struct Orderer<'a> {
    world: World<'a>,
    spec: &'a Spec,
    order: Order,
    superdense: bool,
    waiting: BTreeMap<Stamp, Vec<Callback>>,
    count: usize,
    /// For each object that was updated, the latest time stamp that an update had.
    latest: HashMap<String, Option<Stamp>>,
    /// How many objects may have lost their last updates, and the first of them.
    overtaken: Option<(u64, String)>,
    /// No step may come before this.
    earliest: Option<Stamp>,
    first: Option<Stamp>,
    /// The run had begun when the observer joined. Only a DEVS federation shows that it had not.
    joined_late: Option<bool>,
    /// Messages with a time stamp, without one, and too late for theirs.
    tally: [u64; 3],
    step: Step,
    incidents: Outcome,
}

impl<'a> Orderer<'a> {
    pub(super) fn new(fom: &'a Fom, spec: &'a Spec, order: Order) -> Self {
        Self {
            world: World::new(fom, spec),
            spec,
            order,
            superdense: fom.superdense,
            waiting: BTreeMap::new(),
            count: 0,
            latest: HashMap::new(),
            overtaken: None,
            earliest: None,
            first: None,
            joined_late: (!fom.superdense).then_some(true),
            tally: [0; 3],
            step: Step::default(),
            incidents: Outcome::default(),
        }
    }

    pub(super) fn subscriptions(&self) -> Vec<(String, Vec<String>)> {
        self.world.subscriptions()
    }

    /// `None` for the end of time.
    fn stamp(&self, time: LogicalTime) -> Option<Stamp> {
        match time {
            LogicalTime::Integer(ticks) if self.superdense => fedmon_rti::superdense::stamp(ticks)
                .and_then(|(nanos, index)| Some(Stamp::new(Time::from_nanos(nanos.into())?, index))),
            LogicalTime::Integer(whole) => (whole < i64::MAX - 1).then(|| Stamp::new(whole.into(), 0)),
            LogicalTime::Float(float) => Some(Stamp::new(Time::from_f64(float)?, 0)),
        }
    }

    pub(super) fn take(&mut self, batch: Batch, audience: &mut dyn Audience) {
        let arrival = Stamp::new(batch.arrival(), 0);
        for callback in batch.callbacks {
            let stamp = match &callback {
                Callback::Horizon(galt) => {
                    self.reach(galt.and_then(|galt| self.stamp(galt)), arrival.time, audience);
                    continue;
                }
                Callback::Overtaking { object, queued } => {
                    if *queued || self.latest.get(object) != Some(&None) {
                        self.overtaken.get_or_insert_with(|| (0, object.clone())).0 += 1;
                    }
                    continue;
                }
                Callback::Restore => {
                    self.incidents.gaps.push(
                        "the federation was restored to an earlier state, which the assertions cannot follow".into(),
                    );
                    continue;
                }
                Callback::Reflected(Message { time, .. })
                | Callback::Received(Message { time, .. })
                | Callback::Removed(Message { time, .. }) => {
                    self.tally[usize::from(time.is_none())] += u64::from(!matches!(callback, Callback::Removed(_)));
                    time.and_then(|time| self.stamp(time))
                }
                Callback::Discovered { .. } => None,
                _ => continue,
            };
            // A removal without a time stamp must not overtake the object's updates.
            let stamp = match &callback {
                Callback::Removed(message) => stamp
                    .max(self.latest.remove(&message.name).flatten().filter(|stamp| self.waiting.contains_key(stamp))),
                Callback::Reflected(message) => {
                    let latest = self.latest.entry_ref(message.name.as_str()).or_insert(stamp);
                    *latest = stamp.max(*latest);
                    stamp
                }
                _ => stamp,
            };
            match stamp.filter(|_| self.order == Order::Logical) {
                Some(stamp) => {
                    self.waiting.entry(stamp).or_default().push(callback);
                    self.count += 1;
                }
                None => self.release((self.order == Order::Arrival).then_some(arrival), vec![callback], audience),
            }
        }
        while self.count > MAX_WAITING {
            self.release_first(audience);
        }
    }

    /// With no horizon, nothing more with a time stamp is to come.
    fn reach(&mut self, horizon: Option<Stamp>, arrival: Time, audience: &mut dyn Audience) {
        self.joined_late.get_or_insert(horizon.is_some_and(|horizon| horizon > Stamp::default()));
        while self.waiting.first_key_value().is_some_and(|(&stamp, _)| horizon.is_none_or(|horizon| stamp < horizon)) {
            self.release_first(audience);
        }
        // DEVS federates that have ended their run ask for more time than it took.
        let reached = if self.order == Order::Arrival {
            Some(arrival)
        } else {
            horizon.filter(|_| !self.superdense).map(|horizon| horizon.time)
        };
        if let Some(time) = reached.filter(|&time| self.earliest.is_none_or(|earliest| earliest.time < time)) {
            self.earliest = Some(Stamp::new(time, 0));
            audience.promise(time);
        }
    }

    fn release_first(&mut self, audience: &mut dyn Audience) {
        if let Some((stamp, mut callbacks)) = self.waiting.pop_first() {
            self.count -= callbacks.len();
            self.tally[2] += if self.earliest.is_some_and(|earliest| stamp.time < earliest.time) {
                callbacks.len() as u64
            } else {
                0
            };
            // So that the step does not depend on the order in which its messages came.
            callbacks.sort_by(|a, b| rank(a).cmp(&rank(b)));
            self.release(Some(stamp), callbacks, audience);
        }
    }

    fn release(&mut self, stamp: Option<Stamp>, callbacks: Vec<Callback>, audience: &mut dyn Audience) {
        self.step.clear();
        let counts =
            callbacks.into_iter().fold(false, |counts, callback| self.world.apply(callback, &mut self.step) | counts);
        if counts {
            self.step.stamp = stamp.max(self.earliest).unwrap_or_default();
            self.first.get_or_insert(self.step.stamp);
            self.earliest = Some(self.step.stamp.next());
            audience.step(&self.step);
        }
    }

    pub(super) fn finish(mut self, audience: &mut dyn Audience) -> Outcome {
        // The last step may lack messages, but what is known of it would otherwise be passed over.
        let unsure = self.count;
        while !self.waiting.is_empty() {
            self.release_first(audience);
        }
        let ([stamped, unstamped, late], mut outcome) = (self.tally, self.incidents);
        outcome.notes.push(match self.order {
            Order::Arrival => format!("Steps are in the order of arrival, and times are seconds since the observer joined: {} messages.", stamped + unstamped),
            Order::Logical => format!("Steps are in the order of logical time: {stamped} messages had a time stamp, and {unstamped} were placed as they arrived."),
        });
        if self.order == Order::Logical && unstamped > stamped {
            outcome.warnings.push(
                "most messages had no time stamp, so time bounds say little; --order arrival times them by the clock"
                    .into(),
            );
        }
        outcome.warnings.extend((unsure > 0).then(|| format!("the observer left before the time of the last {unsure} messages was settled, so others may belong among them")));
        outcome.warnings.extend(late_join(self.spec, self.first.filter(|_| self.joined_late == Some(true))));
        outcome.gaps.extend(
            (late > 0).then(|| format!("{late} messages came after their time had been judged, and were judged later")),
        );
        outcome.gaps.extend(self.overtaken.map(|(count, first)| {
            let objects = if count > 1 { format!("`{first}` and {} other objects were", count - 1) } else { format!("`{first}` was") };
            format!("{objects} deleted with no time stamp, at which this RTI drops the updates that it has not yet delivered; \
                     an owner avoids that by deleting with a time stamp, or by resigning without deleting")
        }));
        self.world.finish(&mut outcome);
        outcome
    }
}

fn rank(callback: &Callback) -> (bool, &str) {
    match callback {
        Callback::Reflected(message) | Callback::Received(message) => (false, &message.sender),
        _ => (true, ""),
    }
}
