//! What the observer tells a federate.

use fedmon_proto::v1 as proto;
use fedmon_proto::v1::observer_message::Kind;
use hashbrown::HashMap;

use crate::advance::Grant;
use crate::event::Event;
use crate::time::{Stamp, Time};
use crate::value::Value;

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Message {
    /// An event that this federate subscribed to. They come in the order of the run.
    Event(Event),
    /// Every such event before this stamp has come.
    CompleteBefore(Stamp),
    Violation(Violation),
    /// A verdict has become certain.
    Verdict(Judgement),
    /// The answer to an [`advance`](crate::Federate::advance) that was cancelled.
    Granted(Grant),
    /// The run has ended, or this federate has resigned. Nothing comes after it.
    Ended(Report),
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Violation {
    pub assertion: String,
    /// Where the obligation arose, and where it failed.
    pub trigger: Stamp,
    pub detected: Stamp,
    pub binding: Vec<(String, Value)>,
    /// The part of the formula that failed.
    pub failed: String,
    pub deadline: Option<Time>,
    /// More than 1 if later triggers of the same obligation are merged into this one.
    pub count: u64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Verdict {
    Violated,
    Satisfied,
    Holds,
    Pending,
    Unknown,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Judgement {
    pub assertion: String,
    pub verdict: Verdict,
    pub decided_at: Option<Stamp>,
}

#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Report {
    /// How many records the observer took from this federate.
    pub records: u64,
    /// Empty unless they were awaited, or the run has ended.
    pub verdicts: Vec<Judgement>,
    /// Some part of the run was lost or was bad, so the verdicts are not to be trusted.
    pub incomplete: bool,
}

/// Keeps the names that the observer has declared.
#[derive(Default)]
pub(crate) struct Decoder(HashMap<u32, String>);

impl Decoder {
    pub(crate) fn decode(&mut self, kind: Kind) -> Vec<Message> {
        match kind {
            Kind::Joined(_) | Kind::Accepted(_) => Vec::new(),
            Kind::Delivery(delivery) => {
                self.0.extend(delivery.names.into_iter().map(|name| (name.id, name.text)));
                let events = delivery.events.into_iter().map(|event| Message::Event(self.event(event)));
                events.chain(delivery.complete_before.map(Stamp::decode).map(Message::CompleteBefore)).collect()
            }
            Kind::Violation(violation) => vec![Message::Violation(Violation {
                assertion: violation.assertion,
                trigger: stamp_of(violation.trigger.unwrap_or_default()),
                detected: stamp_of(violation.detected.unwrap_or_default()),
                binding: violation
                    .binding
                    .into_iter()
                    .map(|(name, datum)| (name, Value::decode(datum.value)))
                    .collect(),
                failed: violation.failed,
                deadline: violation.deadline.map(Time::decode),
                count: violation.count,
            })],
            Kind::Grant(grant) => vec![Message::Granted(Grant::decode(grant))],
            Kind::Verdict(verdict) => vec![Message::Verdict(judgement(verdict))],
            Kind::Resigned(resigned) => vec![Message::Ended(Report {
                records: resigned.records,
                verdicts: resigned.verdicts.into_iter().map(judgement).collect(),
                incomplete: resigned.incomplete,
            })],
        }
    }

    fn event(&self, delivered: proto::DeliveredEvent) -> Event {
        let name = |id: u32| self.0.get(&id).cloned().unwrap_or_default();
        let event = delivered.event.unwrap_or_default();
        Event {
            stamp: Stamp::decode(delivered.stamp.unwrap_or_default()),
            federate: name(delivered.federate),
            name: name(event.name),
            data: event.data.into_iter().map(|datum| (name(datum.name), Value::decode(datum.value))).collect(),
        }
    }
}

fn stamp_of(moment: proto::Moment) -> Stamp {
    Stamp::decode(moment.stamp.unwrap_or_default())
}

fn judgement(verdict: proto::Verdict) -> Judgement {
    use proto::verdict::Kind;
    let kind = match verdict.kind() {
        Kind::Violated => Verdict::Violated,
        Kind::Satisfied => Verdict::Satisfied,
        Kind::Holds => Verdict::Holds,
        Kind::Pending => Verdict::Pending,
        Kind::Unknown | Kind::Unspecified => Verdict::Unknown,
    };
    Judgement { assertion: verdict.assertion, verdict: kind, decided_at: verdict.decided_at.map(stamp_of) }
}
