//! One interface to MQTT 5 and MQTT 3.1.1.
//!
//! Only version 5 can tell the deletion of a retained message from an empty one. For that each topic is subscribed to
//! twice: first for what the broker has stored, and then, in place of that, for live messages with their retain flag.

use std::collections::BTreeSet;
use std::time::Duration;

use rumqttc::v5::mqttbytes as bytes5;
use rumqttc::v5::mqttbytes::v5 as packets5;
use rumqttc::{NetworkOptions, Outgoing, v5};

use crate::network::broker::Broker;

const KEEP_ALIVE: Duration = Duration::from_secs(5);
/// The most that the protocol allows. With less, a larger retained message would break every connection.
const MAX_PACKET_BYTES: u32 = (1 << 28) - 1;
const REQUESTS_IN_FLIGHT: usize = 64;
/// The identifiers of the two subscriptions.
const STORED: usize = 1;
const LIVE: usize = 2;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Version {
    V5,
    V3,
}

pub(super) enum Client {
    V5(v5::AsyncClient),
    V3(rumqttc::AsyncClient),
}

pub(super) enum EventLoop {
    V5(Box<v5::EventLoop>),
    V3(Box<rumqttc::EventLoop>),
}

pub(super) struct Message {
    pub(super) topic: String,
    pub(super) payload: Vec<u8>,
    pub(super) origin: Origin,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Origin {
    /// The broker had retained it from before the subscription.
    Stored,
    /// It has just been published, with or without the retain flag, if the broker says which.
    Live { retain: Option<bool> },
}

pub(super) enum Event {
    Connected { has_identifiers: bool },
    Subscribed { is_granted: bool },
    Message(Message),
    Disconnecting,
    Other,
}

/// It connects when the event loop is first polled.
pub(super) fn new(broker: &Broker, version: Version) -> (Client, EventLoop) {
    let mut network = NetworkOptions::new();
    network.set_tcp_nodelay(true);
    if version == Version::V5 {
        let mut options = v5::MqttOptions::new(&broker.client_id, &broker.host, broker.port);
        options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(Some(MAX_PACKET_BYTES)).set_network_options(network);
        if let Some(username) = &broker.username {
            options.set_credentials(username, &broker.password);
        }
        let (client, events) = v5::AsyncClient::new(options, REQUESTS_IN_FLIGHT);
        return (Client::V5(client), EventLoop::V5(events.into()));
    }
    let mut options = rumqttc::MqttOptions::new(&broker.client_id, &broker.host, broker.port);
    options.set_keep_alive(KEEP_ALIVE).set_max_packet_size(MAX_PACKET_BYTES as usize, MAX_PACKET_BYTES as usize);
    if let Some(username) = &broker.username {
        options.set_credentials(username, &broker.password);
    }
    let (client, mut events) = rumqttc::AsyncClient::new(options, REQUESTS_IN_FLIGHT);
    events.set_network_options(network);
    (Client::V3(client), EventLoop::V3(events.into()))
}

/// How many acknowledgements [`Client::subscribe`] gets.
pub(super) fn subscriptions(has_identifiers: bool) -> usize {
    1 + usize::from(has_identifiers)
}

/// A request fails only if the event loop is gone, and that says why itself.
impl Client {
    pub(super) async fn subscribe(&self, topics: &BTreeSet<&str>, has_identifiers: bool) {
        let client = match self {
            Self::V5(client) => client,
            Self::V3(client) => {
                let filter = |&topic: &&str| rumqttc::SubscribeFilter::new(topic.into(), rumqttc::QoS::AtLeastOnce);
                return drop(client.subscribe_many(topics.iter().map(filter)).await);
            }
        };
        // mosquitto keeps a subscription's first `preserve_retain`, so both have it.
        let stored = || {
            topics.iter().map(|&topic| packets5::Filter {
                preserve_retain: has_identifiers,
                ..packets5::Filter::new(topic, bytes5::QoS::AtLeastOnce)
            })
        };
        if !has_identifiers {
            return drop(client.subscribe_many(stored()).await);
        }
        let live = stored()
            .map(|filter| packets5::Filter { retain_forward_rule: packets5::RetainForwardRule::Never, ..filter });
        let with_id = |id| packets5::SubscribeProperties { id: Some(id), user_properties: Vec::new() };
        drop(client.subscribe_many_with_properties(stored(), with_id(STORED)).await);
        drop(client.subscribe_many_with_properties(live, with_id(LIVE)).await);
    }

    pub(super) async fn publish(&self, topic: &str, payload: &str, retain: bool) {
        match self {
            Self::V5(client) => drop(client.publish(topic, bytes5::QoS::AtLeastOnce, retain, payload.to_owned()).await),
            Self::V3(client) => drop(client.publish(topic, rumqttc::QoS::AtLeastOnce, retain, payload).await),
        }
    }

    pub(super) fn disconnect(&self) {
        match self {
            Self::V5(client) => drop(client.try_disconnect()),
            Self::V3(client) => drop(client.try_disconnect()),
        }
    }
}

impl EventLoop {
    /// After an error, the next poll connects again.
    pub(super) async fn poll(&mut self) -> Result<Event, String> {
        match self {
            Self::V5(events) => events.poll().await.map(event_of_v5).map_err(|cause| cause.to_string()),
            Self::V3(events) => events.poll().await.map(event_of_v3).map_err(|cause| cause.to_string()),
        }
    }
}

fn event_of_v5(event: v5::Event) -> Event {
    match event {
        v5::Event::Incoming(packets5::Packet::ConnAck(answer)) => {
            let available = answer.properties.and_then(|properties| properties.subscription_identifiers_available);
            Event::Connected { has_identifiers: available != Some(0) }
        }
        v5::Event::Incoming(packets5::Packet::SubAck(answer)) => {
            let is_success = |code| matches!(code, &packets5::SubscribeReasonCode::Success(_));
            Event::Subscribed { is_granted: answer.return_codes.iter().all(is_success) }
        }
        v5::Event::Incoming(packets5::Packet::Publish(message)) => {
            let is_live =
                message.properties.is_some_and(|properties| properties.subscription_identifiers.contains(&LIVE));
            let origin =
                if is_live { Origin::Live { retain: Some(message.retain) } } else { plain_origin(message.retain) };
            let topic = String::from_utf8_lossy(&message.topic).into();
            Event::Message(Message { topic, payload: message.payload.into(), origin })
        }
        v5::Event::Outgoing(Outgoing::Disconnect) => Event::Disconnecting,
        _ => Event::Other,
    }
}

fn event_of_v3(event: rumqttc::Event) -> Event {
    match event {
        rumqttc::Event::Incoming(rumqttc::Packet::ConnAck(_)) => Event::Connected { has_identifiers: false },
        rumqttc::Event::Incoming(rumqttc::Packet::SubAck(answer)) => {
            Event::Subscribed { is_granted: !answer.return_codes.contains(&rumqttc::SubscribeReasonCode::Failure) }
        }
        rumqttc::Event::Incoming(rumqttc::Packet::Publish(message)) => {
            let origin = plain_origin(message.retain);
            Event::Message(Message { topic: message.topic, payload: message.payload.into(), origin })
        }
        rumqttc::Event::Outgoing(Outgoing::Disconnect) => Event::Disconnecting,
        _ => Event::Other,
    }
}

/// On a plain subscription, the broker sets the retain flag on stored messages and clears it on live ones.
fn plain_origin(retain: bool) -> Origin {
    if retain { Origin::Stored } else { Origin::Live { retain: None } }
}
