//! A federate that has joined, as the federation's loop sees it.

use std::collections::BTreeMap;

use fedmon_acceptor::{Outcome, Stamp, Step};
use fedmon_proto::v1 as proto;
use fedmon_proto::v1::observer_message::Kind;
use fedmon_proto::v1::time_grant;
use tonic::{Code, Status};

use super::decoder::Decoder;
use super::grants::Grantees;
use super::outbox::Outbox;
use crate::ordering::{ChannelId, Sink};
use crate::wire;

pub(super) struct Member {
    pub(super) outbox: Outbox,
    pub(super) decoder: Decoder,
    pub(super) peers: Vec<String>,
    /// Empty if it cannot resume.
    pub(super) session: Vec<u8>,
    /// The run's present when it joined.
    pub(super) earliest: Option<Stamp>,
    /// How many numbered messages have been taken from it, and how many records it has dropped.
    pub(super) messages: u64,
    pub(super) dropped: u64,
    /// The run does not wait for it. That is so of a `listener`, and of a new process of one that has resigned.
    pub(super) passive: bool,
    pub(super) listener: bool,
    /// Its records have an end, which it has not reached while it is here.
    pub(super) repeatable: bool,
    /// It was told that the run is over since a peer failed, so what it promises says nothing of time.
    pub(super) lost_a_peer: bool,
    /// It has resigned, and waits for the verdicts.
    pub(super) awaits_verdicts: bool,
}

/// `1 record`, `2 records`.
pub(super) fn records(count: u64) -> String {
    format!("{count} record{}", if count == 1 { "" } else { "s" })
}

impl Member {
    /// The gap for the records that it has dropped, if it has.
    pub(super) fn drops(&self, name: &str) -> Option<String> {
        (self.dropped > 0).then(|| format!("{name} dropped {} when its buffer was full", records(self.dropped)))
    }

    pub(super) fn take_drops(&mut self, name: &str) -> Option<String> {
        let gap = self.drops(name);
        self.dropped = 0;
        gap
    }

    pub(super) fn grant(&mut self, kind: time_grant::Kind, stamp: Stamp) {
        self.decoder.grant(stamp);
        self.outbox.has_new_events = false;
        self.outbox.deliver(None);
        self.outbox.send(Kind::Grant(proto::TimeGrant { kind: kind.into(), stamp: Some(wire::stamp(stamp)) }));
    }

    pub(super) fn accepted(&self) -> proto::Accepted {
        proto::Accepted { records: self.decoder.count, messages: self.messages }
    }

    pub(super) fn end(&mut self, outcome: &Outcome) {
        if self.passive || self.awaits_verdicts {
            self.outbox.send(wire::resigned(self.decoder.count, Some(outcome)));
        } else {
            // One with a session would take `Unavailable` for a broken connection.
            let code = if self.session.is_empty() { Code::Unavailable } else { Code::Aborted };
            self.outbox.replies.refuse(Status::new(code, "the observer has stopped"));
        }
    }
}

/// Takes what the ordering releases: each record to its subscribers, and each step to the pipeline.
pub(super) struct Delivery<'a> {
    pub(super) members: &'a mut BTreeMap<ChannelId, Member>,
    pub(super) has_subscribers: bool,
    pub(super) steps: &'a mut dyn FnMut(&Step),
}

impl Sink for Delivery<'_> {
    #[inline]
    fn record(&mut self, channel: ChannelId, federate: &str, record: &Step) {
        if self.has_subscribers {
            let others = self
                .members
                .iter_mut()
                .filter(|(other, member)| **other != channel && member.outbox.has_subscriptions());
            others.for_each(|(_, member)| member.outbox.forward(federate, record));
        }
    }

    #[inline]
    fn step(&mut self, step: &Step) {
        (self.steps)(step);
    }
}

impl Grantees for Delivery<'_> {
    fn has_new_events(&self, channel: ChannelId) -> bool {
        self.members.get(&channel).is_some_and(|member| member.outbox.has_new_events)
    }

    fn grant(&mut self, channel: ChannelId, kind: time_grant::Kind, stamp: Stamp) {
        self.members.get_mut(&channel).into_iter().for_each(|member| member.grant(kind, stamp));
    }
}
