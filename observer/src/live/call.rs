//! A federate that has joined, as the federation's loop sees it.

use std::collections::BTreeMap;

use fedmon_acceptor::{Monitor, Outcome, Stamp, Step, Time};
use fedmon_proto::v1 as proto;
use fedmon_proto::v1::observer_message::Kind;
use fedmon_proto::v1::time_grant;
use tonic::{Code, Status};

use super::grants::Grantees;
use super::intake::Intake;
use super::lanes::{LaneId, Sink};
use super::outbox::Outbox;
use super::wire;

/// Is shown each step before it is judged.
pub(super) type Tap = Box<dyn FnMut(&Step) + Send>;

/// Is shown each outcome before anyone else, with how far the run has come.
pub(super) type Amender = Box<dyn FnMut(&mut Outcome, Option<Time>) + Send>;

pub(super) struct Call {
    pub(super) outbox: Outbox,
    pub(super) intake: Intake,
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
    /// It has resigned, and waits for the verdicts.
    pub(super) awaiting: bool,
}

impl Call {
    pub(super) fn grant(&mut self, kind: time_grant::Kind, stamp: Stamp) {
        self.intake.grant(stamp);
        self.outbox.has_news = false;
        self.outbox.deliver(None);
        self.outbox.send(Kind::Grant(proto::TimeGrant { kind: kind.into(), stamp: Some(wire::stamp(stamp)) }));
    }

    pub(super) fn accepted(&self) -> proto::Accepted {
        proto::Accepted { records: self.intake.count, messages: self.messages }
    }

    pub(super) fn end(&mut self, outcome: &Outcome) {
        if self.passive || self.awaiting {
            self.outbox.send(wire::resigned(self.intake.count, Some(outcome)));
        } else {
            // One with a session would take `Unavailable` for a broken connection.
            let code = if self.session.is_empty() { Code::Unavailable } else { Code::Aborted };
            self.outbox.replies.refuse(Status::new(code, "the observer has stopped"));
        }
    }
}

/// Takes what the lanes release to the monitor and to the calls.
pub(super) struct Judging<'a> {
    pub(super) monitor: &'a mut Monitor,
    pub(super) taps: &'a mut [Tap],
    pub(super) calls: &'a mut BTreeMap<LaneId, Call>,
    pub(super) has_subscribers: bool,
    pub(super) errors: &'a mut Vec<String>,
}

impl Sink for Judging<'_> {
    #[inline]
    fn record(&mut self, lane: LaneId, federate: &str, record: &Step) {
        if self.has_subscribers {
            let others =
                self.calls.iter_mut().filter(|(other, call)| **other != lane && call.outbox.has_subscriptions());
            others.for_each(|(_, call)| call.outbox.forward(federate, record));
        }
    }

    #[inline]
    fn step(&mut self, step: &Step) {
        self.taps.iter_mut().for_each(|tap| tap(step));
        if let Err(disorder) = self.monitor.step(step) {
            self.errors.push(disorder.to_string());
        }
    }
}

impl Grantees for Judging<'_> {
    fn has_news(&self, lane: LaneId) -> bool {
        self.calls.get(&lane).is_some_and(|call| call.outbox.has_news)
    }

    fn grant(&mut self, lane: LaneId, kind: time_grant::Kind, stamp: Stamp) {
        self.calls.get_mut(&lane).into_iter().for_each(|call| call.grant(kind, stamp));
    }
}
