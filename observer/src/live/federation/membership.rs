//! How federates join, what they send, and how they leave.

use fedmon_proto::raw::{RawBatch, batch_in};
use fedmon_proto::v1 as proto;
use fedmon_proto::v1::federate_message::Kind;
use prost::Message;
use std::time::Instant;
use tokio::sync::OwnedSemaphorePermit;
use tonic::Status;
use tracing::Level;

use super::{Federation, Phase};
use crate::live::decoder::Decoder;
use crate::live::member::{Member, records};
use crate::live::outbox::Outbox;
use crate::live::replies::Replies;
use crate::ordering::ChannelId;
use crate::source::{FederateStanding, Presence};
use crate::wire;

const MOST_REFUSALS_LISTED: usize = 20;
/// Of each federate.
const MAX_WARNINGS: usize = 20;
const MAX_WARNING_CHARS: usize = 1_000;

pub(super) fn unreadable(cause: impl std::fmt::Display) -> String {
    format!("it sent a message that cannot be read: {cause}")
}

impl Federation {
    pub(super) fn turn_away(&mut self, why: String) {
        self.log(Level::WARN, &why);
        self.findings.warnings.push(why);
    }

    pub(super) fn miss(&mut self, why: String) {
        self.log(Level::WARN, &why);
        self.findings.gaps.push(why);
    }

    /// A caller that tries again and again must not fill the report, or the journal.
    pub(super) fn is_new_refusal(&self, refusal: &str, is_gap: bool) -> bool {
        let listed = if is_gap { &self.findings.gaps } else { &self.findings.warnings };
        let cause = |refusal: &'_ str| refusal.split_once("turned away").map(|(_, cause)| cause.to_owned());
        listed.len() < MOST_REFUSALS_LISTED
            && self.phase == Phase::Running
            && listed.iter().all(|other| cause(other) != cause(refusal))
    }

    /// Opens the next channel for a federate.
    pub(super) fn join(&mut self, join: proto::Join) {
        let (name, names) = (&join.name, self.names.clone());
        // A restarted federate that had resigned has no more records. Any other of its name starts after its last.
        let before = self.resigned.get(name);
        let done = before
            .filter(|(session, _)| join.repeatable && *session == join.session)
            .map(|(_, decoder)| decoder.repeated());
        let present = self
            .ordering
            .present()
            .stamp()
            .max(before.and_then(|(_, decoder)| decoder.end()))
            .filter(|_| done.is_none());
        let (channel, passive) = (self.ordering.open_by_name(name), join.passive || done.is_some());
        let mut decoder = done.unwrap_or_else(|| Decoder::new(names.clone(), passive, present));
        if join.passive {
            self.silent.retain(|silent| silent != name);
        }
        if join.own_names {
            decoder.limit_to_names_of(name);
        }
        if passive {
            self.ordering.close(channel);
        }
        let has_same_name = |other: &ChannelId| self.ordering.name(*other) == name;
        let active = self.members.iter().filter(|(_, member)| !member.awaits_verdicts).map(|(channel, _)| channel);
        if let Some(earlier) = self.away.keys().chain(active).copied().find(has_same_name) {
            self.give_up_on(earlier, "came back");
        }
        if !join.setup.is_empty() {
            self.setup.get_or_insert_with(|| (name.clone(), join.setup));
        }
        self.seen.insert(name.clone(), FederateStanding::new(name, Presence::Running));
        for peer in &join.peers {
            self.awaited.extend((!self.awaited.contains(peer)).then(|| peer.clone()));
        }
        self.awaited.retain(|absent| !self.seen.contains_key(absent));
        let late = present.map_or(String::new(), |present| format!(", with the run at time {present}"));
        self.log(Level::INFO, &format!("{name} joined{late}"));

        let mut outbox = Outbox::new(Replies::new(!join.session.is_empty()), join.verdicts, names);
        outbox.subscribe(join.subscribe.unwrap_or_default().events);
        let (peers, session) = (join.peers, join.session);
        let member = Member {
            outbox,
            decoder,
            peers,
            session,
            earliest: present,
            messages: 0,
            dropped: 0,
            passive,
            listener: join.passive,
            repeatable: join.repeatable,
            lost_a_peer: false,
            awaits_verdicts: false,
        };
        self.members.insert(channel, member);
    }

    pub(super) fn take(&mut self, channel: ChannelId, message: &[u8], credit: Option<OwnedSemaphorePermit>) {
        let taken = match batch_in(message) {
            Some(batch) => self.take_batch(channel, batch, credit),
            None => match proto::FederateMessage::decode(message).map(|message| message.kind) {
                Ok(Some(Kind::Batch(batch))) => self.take_batch(channel, &batch.encode_to_vec(), credit),
                Ok(kind) => self.take_other(channel, kind),
                Err(cause) => Err(unreadable(cause)),
            },
        };
        taken.unwrap_or_else(|cause| self.expel(channel, cause));
    }

    fn take_batch(
        &mut self,
        channel: ChannelId,
        batch: &[u8],
        credit: Option<OwnedSemaphorePermit>,
    ) -> Result<(), String> {
        let Some(member) = self.members.get_mut(&channel).filter(|member| !member.awaits_verdicts) else {
            return Ok(());
        };
        let batch = RawBatch::decode(batch).map_err(unreadable)?;
        let (records, taken) = member.decoder.take(&batch);
        (member.messages, member.dropped) = (member.messages + 1, member.dropped.saturating_add(batch.head.dropped));
        if !records.is_empty() && !self.silent.is_empty() {
            self.silent.retain(|name| name != self.ordering.name(channel));
        }
        if !member.passive {
            self.ordering.push(channel, records, credit);
            match member.decoder.promise() {
                Some(stamp) if member.lost_a_peer => self.ordering.promise_silence(channel, stamp),
                Some(stamp) => self.ordering.promise(channel, stamp),
                None => {}
            }
        }
        taken
    }

    fn take_other(&mut self, channel: ChannelId, kind: Option<Kind>) -> Result<(), String> {
        if let Some(Kind::Received(received)) = kind {
            self.member(channel).into_iter().for_each(|member| member.outbox.replies.forget(received.messages));
            return Ok(());
        }
        let Some(member) = self.members.get_mut(&channel).filter(|member| !member.awaits_verdicts) else {
            return Ok(());
        };
        member.messages += 1;
        match kind {
            Some(Kind::Subscribe(subscribe)) => member.outbox.subscribe(subscribe.events),
            Some(Kind::Request(request)) => {
                self.grants.ask(&mut self.ordering, channel, member.decoder.request(request)?)
            }
            Some(Kind::Resign(resign)) => self.resign(channel, &resign),
            Some(Kind::Join(_)) => return Err("it joined a second time".into()),
            // It may have held records, so it cannot be passed over.
            _ => return Err("it sent a kind of message that this observer does not know".into()),
        }
        Ok(())
    }

    pub(super) fn member(&mut self, channel: ChannelId) -> Option<&mut Member> {
        self.members.get_mut(&channel).or(self.departed.get_mut(&channel))
    }

    /// Takes a federate out of the run. Its channel stays open.
    fn remove(&mut self, channel: ChannelId, presence: Presence) -> Option<(String, Member)> {
        self.refresh(channel, presence);
        let (name, mut member) = (self.ordering.name(channel).to_owned(), self.members.remove(&channel)?);
        self.findings.gaps.extend(member.take_drops(&name));
        if !member.awaits_verdicts {
            self.roster.remove(&name);
        }
        self.grants.withdraw(&mut self.ordering, channel);
        Some((name, member))
    }

    fn resign(&mut self, channel: ChannelId, resign: &proto::Resign) {
        let Some((name, mut member)) = self.remove(channel, Presence::Left) else { return };
        for warning in resign.warnings.iter().take(MAX_WARNINGS) {
            let warning = format!("{name}: {}", warning.chars().take(MAX_WARNING_CHARS).collect::<String>());
            self.warnings_of_federates.insert(warning);
        }
        match resign.failure.as_str() {
            "" => {
                self.log(Level::INFO, &format!("{name} resigned after {}", records(member.decoder.count)));
                if !member.passive {
                    self.resigned.insert(name, (member.session.clone(), member.decoder.clone()));
                }
            }
            failure => self.fault(&name, format!("federate {name} failed: {failure}"), member.listener),
        }
        self.ordering.close(channel);
        member.awaits_verdicts = resign.await_verdicts;
        if !member.awaits_verdicts {
            member.outbox.send(wire::resigned(member.decoder.count, None));
        }
        let kept_in = if member.awaits_verdicts { &mut self.members } else { &mut self.departed };
        kept_in.insert(channel, member);
    }

    /// Removes a federate that sent something wrong.
    pub(super) fn expel(&mut self, channel: ChannelId, cause: String) {
        let Some((name, mut member)) = self.remove(channel, Presence::Left) else { return };
        self.fault(&name, format!("federate {name}: {cause}"), member.listener);
        member.outbox.replies.refuse(Status::invalid_argument(cause));
        self.ordering.close(channel);
        self.departed.insert(channel, member);
    }

    /// A listener sends no records, so its fault is only a warning.
    fn fault(&mut self, name: &str, fault: String, listener: bool) {
        self.failed.insert(name.into());
        self.log(Level::ERROR, &fault);
        if listener { self.findings.warnings.push(fault) } else { self.findings.errors.push(fault) }
    }

    /// The call of a federate that cannot resume has ended.
    pub(super) fn disconnect(&mut self, channel: ChannelId) {
        match self.remove(channel, Presence::Away) {
            Some((name, member)) if member.passive => {
                self.away.remove(&channel);
                self.log(Level::INFO, &format!("{name} left"));
            }
            Some(_) if !self.away.contains_key(&channel) => self.wait_for(channel),
            _ => {}
        }
    }

    pub(super) fn wait_for(&mut self, channel: ChannelId) {
        let name = self.ordering.name(channel);
        self.log(
            Level::WARN,
            &format!("{name} disconnected without resigning; the run waits {:?} for it", self.lost_after),
        );
        self.away.insert(channel, Instant::now());
    }

    /// Goes on without a federate that is away. `how` ends "disconnected … and".
    pub(super) fn give_up_on(&mut self, channel: ChannelId, how: &str) {
        let (was_away, member) = (self.away.remove(&channel).is_some(), self.remove(channel, Presence::Away));
        if !member.map_or(was_away, |(_, member)| !member.passive && !member.awaits_verdicts) {
            return;
        }
        let from =
            self.ordering.promise_of(channel).stamp().map_or("the start".into(), |stamp| format!("time {stamp}"));
        let name = self.ordering.name(channel);
        let gap = format!("{name} disconnected without resigning and {how}; records from {from} on may be missing");
        self.log(Level::WARN, &gap);
        self.findings.gaps.push(gap);
        self.failed.insert(name.into());
        self.ordering.close(channel);
        self.can_release = true;
    }
}
