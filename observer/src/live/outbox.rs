//! What goes back to one federate: the events it subscribed to, and verdicts.

use fedmon_acceptor::{Name, Names, Stamp, Step};
use fedmon_proto::v1 as proto;
use fedmon_proto::v1::observer_message::Kind;
use hashbrown::{HashMap, HashSet};
use prost::Message;

use super::replies::Replies;
use crate::wire;

/// Well below the 4 MiB that gRPC clients accept by default.
const DELIVERY_BYTES: usize = 256 << 10;

pub(super) struct Outbox {
    pub(super) replies: Replies,
    pub(super) wants_verdicts: bool,
    /// Events have been forwarded since the federate last had a grant.
    pub(super) has_new_events: bool,
    names: Names,
    pub(super) subscriptions: Vec<String>,
    subscribed: HashMap<Name, bool>,
    declared: HashSet<Name>,
    delivery: proto::Delivery,
    delivery_bytes: usize,
    complete_before: Option<Stamp>,
}

impl Outbox {
    pub(super) fn new(replies: Replies, wants_verdicts: bool, names: Names) -> Self {
        Self {
            replies,
            wants_verdicts,
            has_new_events: false,
            names,
            subscriptions: Vec::new(),
            subscribed: HashMap::new(),
            declared: HashSet::new(),
            delivery: proto::Delivery::default(),
            delivery_bytes: 0,
            complete_before: None,
        }
    }

    pub(super) fn subscribe(&mut self, events: Vec<String>) {
        self.subscriptions.extend(events);
        self.subscribed.clear();
    }

    pub(super) fn has_subscriptions(&self) -> bool {
        !self.subscriptions.is_empty()
    }

    /// Adds the events of another federate's record to the next delivery.
    pub(super) fn forward(&mut self, federate: &str, record: &Step) {
        for event in record.events() {
            let wanted = || {
                let text = self.names.text(event.name);
                let matches = |pattern: &String| {
                    pattern.strip_suffix('*').map_or(*pattern == text, |start| text.starts_with(start))
                };
                self.subscriptions.iter().any(matches)
            };
            if !*self.subscribed.entry(event.name).or_insert_with(wanted) {
                continue;
            }
            let data = event
                .data
                .iter()
                .map(|field| wire::datum(field.name.map_or(0, |name| self.id(name)), field.value.as_ref()))
                .collect();
            let delivered = proto::DeliveredEvent {
                stamp: Some(wire::stamp(record.stamp)),
                federate: self.id(self.names.intern(federate)),
                event: Some(proto::Event { name: self.id(event.name), data }),
            };
            self.has_new_events = true;
            self.delivery_bytes += delivered.encoded_len();
            self.delivery.events.push(delivered);
            if self.delivery_bytes > DELIVERY_BYTES {
                self.deliver(None);
            }
        }
    }

    fn id(&mut self, name: Name) -> u32 {
        let id = name.index() as u32 + 1;
        if self.declared.insert(name) {
            self.delivery.names.push(proto::Name { id, text: self.names.text(name).into() });
        }
        id
    }

    /// Sends what has been forwarded, and the watermark if it has moved.
    pub(super) fn deliver(&mut self, complete_before: Option<Stamp>) {
        if complete_before > self.complete_before && self.has_subscriptions() {
            self.complete_before = complete_before;
            self.delivery.complete_before = complete_before.map(wire::stamp);
        }
        if !self.delivery.events.is_empty() || self.delivery.complete_before.is_some() {
            self.delivery_bytes = 0;
            let delivery = std::mem::take(&mut self.delivery);
            self.send(Kind::Delivery(delivery));
        }
    }

    pub(super) fn send(&mut self, kind: Kind) {
        self.replies.push(kind);
    }
}
