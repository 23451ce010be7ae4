//! Gives each message its stamp. One with a time stamp waits in a reorder buffer until GALT has passed that.

use fedmon_acceptor::{Spec, Stamp, Step, Time, Unseen};
use fedmon_rti::{Callback, LogicalTime, Message, superdense};
use hashbrown::{HashMap, HashSet};

use super::objects::Objects;
use super::options::{Options, Order};
use super::pump::Subscription;
use super::recording::Batch;
use crate::attached::late_join;
use crate::findings::Findings;
use crate::fom::Fom;
use crate::ordering::ReorderBuffer;
use crate::source::Output;

/// Messages that may wait for GALT. Past that they are judged, and one that comes too late is a gap.
const MAX_WAITING: usize = 2_000_000;

pub(super) struct Timing<'a> {
    objects: Objects<'a>,
    spec: &'a Spec,
    order: Order,
    /// The federates are those of a DEVS model, whose time stamps hold a superdense time.
    superdense: bool,
    /// Once they have no step left: the time to which their run goes on in silence.
    end_of_run: Option<Time>,
    /// What is added to the times of arrival, so that they go on after a restart.
    clock_offset: Time,
    waiting: ReorderBuffer<Stamp, Callback>,
    /// For each object that was updated, the latest time stamp that an update had.
    latest: HashMap<String, Option<Stamp>>,
    /// How many objects may have lost their last updates, and the first of them.
    overtaken: Option<(u64, String)>,
    first: Option<Stamp>,
    /// The discoveries before the first message. They join its step, so that a run does not start with no values.
    early_discoveries: Vec<Callback>,
    has_had_galt: bool,
    /// What the RTI lacks, and what follows from that.
    lacks: Vec<String>,
    /// The run had begun when the observer joined. Only a DEVS federation shows that it had not.
    joined_late: Option<bool>,
    stamped_messages: u64,
    unstamped_messages: u64,
    /// How many messages were still waiting at the end, once that has come.
    unsettled_at_end: Option<usize>,
    restores: usize,
    /// Reused to avoid allocation.
    record: Step,
}

impl<'a> Timing<'a> {
    pub(super) fn new(fom: &'a Fom, spec: &'a Spec, options: &Options) -> Self {
        Self {
            objects: Objects::new(fom, spec, options),
            spec,
            order: options.order,
            superdense: fom.superdense,
            end_of_run: None,
            clock_offset: Time::ZERO,
            waiting: ReorderBuffer::new(),
            latest: HashMap::new(),
            overtaken: None,
            first: None,
            early_discoveries: Vec::new(),
            has_had_galt: false,
            lacks: Vec::new(),
            joined_late: (!fom.superdense).then_some(true),
            stamped_messages: 0,
            unstamped_messages: 0,
            unsettled_at_end: None,
            restores: 0,
            record: Step::default(),
        }
    }

    pub(super) fn subscriptions(&self) -> Vec<Subscription> {
        self.objects.subscriptions()
    }

    /// The run is taken up from a journal, so long after it was first joined. The pipeline tells of the gap.
    pub(super) fn resume(&mut self, elapsed: Time) {
        self.clock_offset = elapsed;
        self.joined_late = Some(false);
    }

    /// `None` for the end of time.
    fn stamp(&self, time: LogicalTime) -> Option<Stamp> {
        match time {
            LogicalTime::Integer(ticks) if self.superdense => {
                let (nanos, index) = superdense::stamp(ticks)?;
                Some(Stamp::new(Time::from_nanos(nanos.into())?, index))
            }
            LogicalTime::Integer(whole) => (whole < i64::MAX - 1).then(|| Stamp::new(whole.into(), 0)),
            LogicalTime::Float(float) => Some(Stamp::new(Time::from_f64(float)?, 0)),
        }
    }

    pub(super) fn take(&mut self, batch: Batch, output: &mut Output<'_>) {
        let arrival = batch.arrival() + self.clock_offset;
        for callback in batch.callbacks {
            match &callback {
                Callback::Horizon(galt) => self.advance(*galt, arrival, output),
                Callback::Overtaking { object, queued } if *queued || self.latest.get(object) != Some(&None) => {
                    self.overtaken.get_or_insert_with(|| (0, object.clone())).0 += 1;
                }
                Callback::Restore => self.restores += 1,
                Callback::Announced { label, tag } if self.superdense && label == superdense::RUN_OUT => {
                    self.end_of_run = tag.parse().ok();
                }
                Callback::Lacks(service) => self.lacks.push(lack(service)),
                Callback::Discovered { .. } if self.first.is_none() && !self.superdense => {
                    self.early_discoveries.push(callback);
                }
                Callback::Reflected(_) | Callback::Received(_) | Callback::Removed(_) | Callback::Discovered { .. } => {
                    match (self.order, self.time_stamp(&callback)) {
                        (Order::Logical, Some(stamp)) => self.waiting.push(stamp, callback),
                        (Order::Logical, None) => self.emit(output.earliest().unwrap_or_default(), [callback], output),
                        (Order::Arrival, _) => self.emit(Stamp::new(arrival, 0), [callback], output),
                    }
                }
                _ => {}
            }
        }
        while self.waiting.len() > MAX_WAITING {
            self.emit_first(|_| true, output);
        }
    }

    fn time_stamp(&mut self, callback: &Callback) -> Option<Stamp> {
        let (Callback::Reflected(message) | Callback::Received(message) | Callback::Removed(message)) = callback else {
            return None;
        };
        let stamp = message.time.and_then(|time| self.stamp(time));
        if let Callback::Removed(_) = callback {
            // A removal without a time stamp must not overtake the object's updates.
            let last_update = self.latest.remove(&message.name).flatten();
            return stamp.max(last_update.filter(|&stamp| self.waiting.contains(stamp)));
        }
        if let Callback::Reflected(_) = callback {
            let latest = self.latest.entry_ref(message.name.as_str()).or_insert(stamp);
            *latest = stamp.max(*latest);
        }
        match message.time {
            Some(_) => self.stamped_messages += 1,
            None => self.unstamped_messages += 1,
        }
        let is_first = (self.stamped_messages, self.unstamped_messages) == (0, 1);
        if is_first && self.order == Order::Logical && !self.has_had_galt && !self.superdense {
            tracing::info!(
                "the first message has no time stamp and no federate regulates time, so time may stand still; \
                 --order arrival times the messages by the clock"
            );
        }
        stamp
    }

    /// With no GALT, nothing more with a time stamp is to come.
    fn advance(&mut self, galt: Option<LogicalTime>, arrival: Time, output: &mut Output<'_>) {
        let bound = galt.and_then(|galt| self.stamp(galt));
        self.has_had_galt |= bound.is_some();
        self.joined_late.get_or_insert(bound.is_some_and(|bound| bound > Stamp::default()));
        while self.emit_first(|stamp| bound.is_none_or(|bound| stamp < bound), output) {}
        let reached = match (self.order, bound) {
            (Order::Arrival, _) => Some(arrival),
            (Order::Logical, Some(bound)) => Some(bound.time),
            // When a DEVS federate fails, the others may find that they have nothing more to do.
            (Order::Logical, None) => self.end_of_run.filter(|_| !self.objects.has_failures()),
        };
        if let Some(time) = reached {
            output.promise(time);
        }
    }

    /// Emits the waiting messages that have the first stamp, if that is settled.
    fn emit_first(&mut self, is_settled: impl FnOnce(Stamp) -> bool, output: &mut Output<'_>) -> bool {
        let Some((stamp, first)) = self.waiting.pop_if(is_settled) else { return false };
        let mut callbacks = vec![first];
        while let Some((_, next)) = self.waiting.pop_if(|other| other == stamp) {
            callbacks.push(next);
        }
        // So that the step does not depend on the order in which its messages came.
        callbacks.sort_by(|a, b| rank(a).cmp(&rank(b)));
        let removals = if self.superdense { Vec::new() } else { take_removals_of_updated(&mut callbacks) };
        self.emit(stamp, callbacks, output);
        if !removals.is_empty() {
            self.emit(stamp, removals, output);
        }
        true
    }

    /// Gives a record for each of the callbacks that means something. They are all that there is at `stamp`.
    fn emit(&mut self, stamp: Stamp, callbacks: impl IntoIterator<Item = Callback>, output: &mut Output<'_>) {
        self.record.clear();
        self.record.stamp = output.earliest().map_or(stamp, |earliest| earliest.max(stamp));
        let mut has_record = false;
        for discovery in std::mem::take(&mut self.early_discoveries) {
            has_record |= self.objects.apply(discovery, &mut self.record);
        }
        for callback in callbacks {
            if self.objects.apply(callback, &mut self.record) {
                self.give_record(stamp, output);
                has_record = false;
            }
        }
        if has_record {
            self.give_record(stamp, output);
        }
        output.end_step();
    }

    fn give_record(&mut self, stamp: Stamp, output: &mut Output<'_>) {
        self.record.stamp = stamp;
        self.first.get_or_insert(output.earliest().map_or(stamp, |earliest| earliest.max(stamp)));
        output.record(&self.record);
        self.record.clear();
    }

    /// The last step may lack messages, but what is known of it would otherwise be passed over.
    pub(super) fn finish(&mut self, output: &mut Output<'_>) {
        self.unsettled_at_end = Some(self.waiting.len());
        while self.emit_first(|_| true, output) {}
        if !self.early_discoveries.is_empty() {
            self.emit(output.earliest().unwrap_or_default(), [], output);
        }
    }

    pub(super) fn findings(&self) -> Findings {
        let mut findings = Findings::default();
        let (stamped, unstamped) = (self.stamped_messages, self.unstamped_messages);
        findings.notes.push(match self.order {
            Order::Arrival => format!(
                "Steps are in the order of arrival, and times are seconds since the observer joined: {} messages.",
                stamped + unstamped
            ),
            Order::Logical => format!(
                "Steps are in the order of logical time: {stamped} messages had a time stamp, \
                 and {unstamped} were placed as they arrived."
            ),
        });
        findings.warnings.extend_from_slice(&self.lacks);
        if self.order == Order::Logical && unstamped > stamped {
            let advice =
                "most messages had no time stamp, so time bounds say little; --order arrival times them by the clock";
            findings.warnings.push(advice.into());
        }
        if let Some(count @ 1..) = self.unsettled_at_end {
            findings.warnings.push(format!(
                "the observer left before the time of the last {count} messages was settled, so others may belong among them"
            ));
        }
        if let (Some(first), Some(true)) = (self.first, self.joined_late) {
            findings.warnings.push(late_join(self.spec, first));
            findings.unseen.push(Unseen::new(None, Some(first.time)));
        }
        for _ in 0..self.restores {
            findings
                .gaps
                .push("the federation was restored to an earlier state, which the assertions cannot follow".into());
        }
        if let Some((count, first)) = &self.overtaken {
            let objects = match count - 1 {
                0 => format!("`{first}` was"),
                others => format!("`{first}` and {others} other objects were"),
            };
            findings.gaps.push(format!(
                "{objects} deleted with no time stamp, at which this RTI drops the updates that it has not yet delivered; \
                 an owner avoids that by deleting with a time stamp, and pausing before it resigns"
            ));
        }
        findings.merge(self.objects.findings(self.unsettled_at_end.is_some()));
        findings
    }
}

fn lack(service: &str) -> String {
    match service {
        "queryGALT" => {
            "the RTI does not give GALT, so messages were judged as they came, and silence passed no time".into()
        }
        "getFederateHandle" => "the RTI does not say who has joined, so --expect could not end the run".into(),
        "HLAfloat64Time" => {
            "the federation's times are of a kind that cannot be read, so its messages have no time stamps".into()
        }
        other => format!("the RTI lacks {other}"),
    }
}

/// An object's last values would be gone before they were judged, if its removal were in their step.
fn take_removals_of_updated(callbacks: &mut Vec<Callback>) -> Vec<Callback> {
    if !callbacks.iter().any(|callback| matches!(callback, Callback::Removed(_))) {
        return Vec::new();
    }
    let mut updated = HashSet::new();
    for callback in callbacks.iter() {
        if let Callback::Reflected(message) = callback {
            updated.insert(message.name.clone());
        }
    }
    let is_taken = |callback: &mut Callback| matches!(callback, Callback::Removed(own) if updated.contains(&own.name));
    callbacks.extract_if(.., is_taken).collect()
}

/// Messages go by their senders, and removals come last.
fn rank(callback: &Callback) -> (bool, &str) {
    match callback {
        Callback::Reflected(Message { sender, .. }) | Callback::Received(Message { sender, .. }) => (false, sender),
        _ => (true, ""),
    }
}
