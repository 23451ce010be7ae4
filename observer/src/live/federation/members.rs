//! How federates join, what they send, and how they leave.

use fedmon_proto::raw::{RawBatch, batch_in};
use fedmon_proto::v1 as proto;
use fedmon_proto::v1::federate_message::Kind;
use prost::Message;
use tokio::sync::OwnedSemaphorePermit;
use tokio::time::Instant;
use tonic::Status;
use tracing::Level;

use super::Federation;
use crate::live::call::Call;
use crate::live::intake::Intake;
use crate::live::lanes::LaneId;
use crate::live::outbox::Outbox;
use crate::live::replies::Replies;
use crate::live::standing::{FederateStanding, Presence};
use crate::live::wire;

const MOST_REFUSALS_LISTED: usize = 20;

pub(super) fn unreadable(cause: impl std::fmt::Display) -> String {
    format!("it sent a message that cannot be read: {cause}")
}

fn records(count: u64) -> String {
    format!("{count} record{}", if count == 1 { "" } else { "s" })
}

impl Federation {
    pub(super) fn turn_away(&mut self, why: String) {
        self.log(Level::WARN, &why);
        self.incidents.warnings.push(why);
    }

    pub(super) fn miss(&mut self, why: String) {
        self.log(Level::WARN, &why);
        self.incidents.gaps.push(why);
    }

    /// A caller that tries again and again must not fill the report, or the journal.
    pub(super) fn is_news(&self, refusal: &str, is_gap: bool) -> bool {
        let listed = if is_gap { &self.incidents.gaps } else { &self.incidents.warnings };
        let cause = |refusal: &'_ str| refusal.split_once("turned away").map(|(_, cause)| cause.to_owned());
        listed.len() < MOST_REFUSALS_LISTED
            && self.ended.is_none()
            && listed.iter().all(|other| cause(other) != cause(refusal))
    }

    /// It gets the next lane.
    pub(super) fn join(&mut self, join: proto::Join) {
        let (name, names) = (&join.name, self.monitor.spec().names().clone());
        // A new process of one that has resigned has nothing to add. Another under its name starts where it ended.
        let before = self.resigned.get(name);
        let done = before
            .filter(|(session, _)| join.repeatable && *session == join.session)
            .map(|(_, intake)| intake.repeated());
        let present =
            self.lanes.present.stamp().max(before.and_then(|(_, intake)| intake.end())).filter(|_| done.is_none());
        let (lane, passive) = (self.lanes.add(name), join.passive || done.is_some());
        let intake = done.unwrap_or_else(|| Intake::new(names.clone(), passive, present));
        if passive {
            self.lanes.close(lane);
        }
        let is_namesake = |other: &LaneId| self.lanes.name(*other) == name;
        let active = self.calls.iter().filter(|(_, call)| !call.awaiting).map(|(lane, _)| lane);
        if let Some(earlier) = self.away.keys().chain(active).copied().find(is_namesake) {
            self.give_up_on(earlier, "came back");
        }
        if !join.setup.is_empty() {
            self.setup.get_or_insert_with(|| (name.clone(), join.setup));
        }
        self.seen.insert(name.clone(), FederateStanding::new(name, Presence::Running));
        for peer in &join.peers {
            self.absent.extend((!self.absent.contains(peer)).then(|| peer.clone()));
        }
        self.absent.retain(|absent| !self.seen.contains_key(absent));
        let late = present.map_or(String::new(), |present| format!(", with the run at time {present}"));
        self.log(Level::INFO, &format!("{name} joined{late}"));

        let mut outbox = Outbox::new(Replies::new(!join.session.is_empty()), join.verdicts, names);
        outbox.subscribe(join.subscribe.unwrap_or_default().events);
        let (peers, session) = (join.peers, join.session);
        let call = Call {
            outbox,
            intake,
            peers,
            session,
            earliest: present,
            messages: 0,
            dropped: 0,
            passive,
            listener: join.passive,
            repeatable: join.repeatable,
            awaiting: false,
        };
        self.calls.insert(lane, call);
    }

    pub(super) fn take(&mut self, lane: LaneId, message: &[u8], room: Option<OwnedSemaphorePermit>) {
        let taken = match batch_in(message) {
            Some(batch) => self.take_batch(lane, batch, room),
            None => match proto::FederateMessage::decode(message).map(|message| message.kind) {
                Ok(Some(Kind::Batch(batch))) => self.take_batch(lane, &batch.encode_to_vec(), room),
                Ok(kind) => self.take_other(lane, kind),
                Err(cause) => Err(unreadable(cause)),
            },
        };
        taken.unwrap_or_else(|cause| self.expel(lane, cause));
    }

    fn take_batch(&mut self, lane: LaneId, batch: &[u8], room: Option<OwnedSemaphorePermit>) -> Result<(), String> {
        let Some(call) = self.calls.get_mut(&lane).filter(|call| !call.awaiting) else { return Ok(()) };
        let batch = RawBatch::decode(batch).map_err(unreadable)?;
        let (records, taken) = call.intake.take(&batch);
        (call.messages, call.dropped) = (call.messages + 1, call.dropped.saturating_add(batch.head.dropped));
        if !call.passive {
            self.lanes.push(lane, records, room, call.intake.promise());
        }
        taken
    }

    fn take_other(&mut self, lane: LaneId, kind: Option<Kind>) -> Result<(), String> {
        if let Some(Kind::Received(received)) = kind {
            self.call(lane).into_iter().for_each(|call| call.outbox.replies.forget(received.messages));
            return Ok(());
        }
        let Some(call) = self.calls.get_mut(&lane).filter(|call| !call.awaiting) else { return Ok(()) };
        call.messages += 1;
        match kind {
            Some(Kind::Subscribe(subscribe)) => call.outbox.subscribe(subscribe.events),
            Some(Kind::Request(request)) => self.grants.ask(&mut self.lanes, lane, call.intake.request(request)?),
            Some(Kind::Resign(resign)) => self.resign(lane, &resign),
            Some(Kind::Join(_)) => return Err("it joined a second time".into()),
            // It may have held records, so it cannot be passed over.
            _ => return Err("it sent a kind of message that this observer does not know".into()),
        }
        Ok(())
    }

    pub(super) fn call(&mut self, lane: LaneId) -> Option<&mut Call> {
        self.calls.get_mut(&lane).or(self.parting.get_mut(&lane))
    }

    pub(super) fn drops(&self, lane: LaneId, call: &Call) -> Option<String> {
        (call.dropped > 0)
            .then(|| format!("{} dropped {} when its buffer was full", self.lanes.name(lane), records(call.dropped)))
    }

    /// Takes a federate out of the run. Its lane stays open.
    fn remove(&mut self, lane: LaneId, presence: Presence) -> Option<(String, Call)> {
        self.refresh(lane, presence);
        let (name, mut call) = (self.lanes.name(lane).to_owned(), self.calls.remove(&lane)?);
        self.incidents.gaps.extend(self.drops(lane, &call));
        call.dropped = 0;
        if !call.awaiting {
            self.roster.remove(&name);
        }
        self.grants.withdraw(&mut self.lanes, lane);
        Some((name, call))
    }

    fn resign(&mut self, lane: LaneId, resign: &proto::Resign) {
        let Some((name, mut call)) = self.remove(lane, Presence::Left) else { return };
        match resign.failure.as_str() {
            "" => {
                self.log(Level::INFO, &format!("{name} resigned after {}", records(call.intake.count)));
                if !call.passive {
                    self.resigned.insert(name, (call.session.clone(), call.intake.clone()));
                }
            }
            failure => self.fault(&name, format!("federate {name} failed: {failure}"), call.listener),
        }
        self.lanes.close(lane);
        call.awaiting = resign.await_verdicts;
        if !call.awaiting {
            call.outbox.send(wire::resigned(call.intake.count, None));
        }
        if call.awaiting { &mut self.calls } else { &mut self.parting }.insert(lane, call);
    }

    /// It sent something wrong.
    pub(super) fn expel(&mut self, lane: LaneId, cause: String) {
        let Some((name, mut call)) = self.remove(lane, Presence::Left) else { return };
        self.fault(&name, format!("federate {name}: {cause}"), call.listener);
        call.outbox.replies.refuse(Status::invalid_argument(cause));
        self.lanes.close(lane);
        self.parting.insert(lane, call);
    }

    /// A listener's fault takes nothing from the run.
    fn fault(&mut self, name: &str, fault: String, listener: bool) {
        self.fallen.insert(name.into());
        self.log(Level::ERROR, &fault);
        if listener { self.incidents.warnings.push(fault) } else { self.incidents.errors.push(fault) }
    }

    /// The call of a federate that cannot resume has ended.
    pub(super) fn let_go(&mut self, lane: LaneId) {
        match self.remove(lane, Presence::Away) {
            Some((name, call)) if call.passive => {
                self.away.remove(&lane);
                self.log(Level::INFO, &format!("{name} left"));
            }
            Some(_) if !self.away.contains_key(&lane) => self.wait_for(lane),
            _ => {}
        }
    }

    pub(super) fn wait_for(&mut self, lane: LaneId) {
        let name = self.lanes.name(lane);
        self.log(
            Level::WARN,
            &format!("{name} disconnected without resigning; the run waits {:?} for it", self.lost_after),
        );
        self.away.insert(lane, Instant::now());
    }

    /// Goes on without a federate that is away. `how` ends "disconnected … and".
    pub(super) fn give_up_on(&mut self, lane: LaneId, how: &str) {
        let (was_away, call) = (self.away.remove(&lane).is_some(), self.remove(lane, Presence::Away));
        if !call.map_or(was_away, |(_, call)| !call.passive && !call.awaiting) {
            return;
        }
        let from = self.lanes.promise(lane).stamp().map_or("the start".into(), |stamp| format!("time {stamp}"));
        let name = self.lanes.name(lane);
        let gap = format!("{name} disconnected without resigning and {how}; records from {from} on may be missing");
        self.log(Level::WARN, &gap);
        self.incidents.gaps.push(gap);
        self.fallen.insert(name.into());
        self.lanes.close(lane);
        self.behind = true;
    }
}
