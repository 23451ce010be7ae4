//! The MQTT client, which subscribes to a device's sensors and publishes to its actuators.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use rumqttc::{AsyncClient, Event, EventLoop, MqttOptions, NetworkOptions, Outgoing, Packet, QoS};
use rumqttc::{SubscribeFilter, SubscribeReasonCode};
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::sync::watch;
use tokio::time::{Instant, sleep, timeout};

use super::broker::Broker;
use super::{Device, News, Signal, payload};

const RETRY_INTERVAL: Duration = Duration::from_millis(200);
/// How long the first connection is tried for, and how long the last commands may take to leave.
const TIMEOUT: Duration = Duration::from_secs(5);
const MAX_PACKET_BYTES: usize = 1 << 20;

impl Broker {
    fn options(&self) -> MqttOptions {
        let mut options = MqttOptions::new(&self.client_id, &self.host, self.port);
        options.set_keep_alive(Duration::from_secs(5)).set_max_packet_size(MAX_PACKET_BYTES, MAX_PACKET_BYTES);
        if let Some(username) = &self.username {
            options.set_credentials(username, &self.password);
        }
        options
    }

    /// Carries `device`'s signals until `commands` is closed. It fails if the first connection does, or a subscription.
    pub async fn serve(
        &self,
        device: &Device,
        commands: UnboundedReceiver<Signal>,
        notify: impl Fn(News),
    ) -> Result<(), String> {
        let (client, mut events) = AsyncClient::new(self.options(), 64);
        let mut network = NetworkOptions::new();
        network.set_tcp_nodelay(true);
        events.set_network_options(network);
        let topics: BTreeSet<_> = device.sensors.iter().map(|(_, topic)| topic.as_str()).collect();
        let (connected, connections) = watch::channel(false);
        let send = async {
            self.send(&client, &topics, commands, connections).await;
            sleep(TIMEOUT).await;
        };
        tokio::select! {
            received = self.receive(&mut events, &device.name, topics.is_empty(), &connected, &notify) => received,
            () = send => {
                notify(News::Trouble("the broker did not take the last commands".into()));
                Ok(())
            }
        }
    }

    /// On each connection it subscribes, and repeats each topic's last setting, which may have been lost.
    async fn send(
        &self,
        client: &AsyncClient,
        topics: &BTreeSet<&str>,
        mut commands: UnboundedReceiver<Signal>,
        mut connections: watch::Receiver<bool>,
    ) {
        let mut settings = BTreeMap::<String, String>::new();
        let publish = async |topic: &str, payload: &str| {
            drop(timeout(TIMEOUT, client.publish(topic, QoS::AtLeastOnce, self.retain, payload)).await);
        };
        loop {
            tokio::select! {
                biased;
                Ok(()) = connections.changed() => {
                    if !*connections.borrow_and_update() {
                        continue;
                    }
                    if !topics.is_empty() {
                        let filters = topics.iter().map(|&topic| SubscribeFilter::new(topic.into(), QoS::AtLeastOnce));
                        drop(client.subscribe_many(filters).await);
                    }
                    for (topic, payload) in &settings {
                        publish(topic, payload).await;
                    }
                }
                command = commands.recv() => {
                    let Some(Signal { address, data }) = command else { return drop(client.try_disconnect()) };
                    let payload = payload::encode(&data);
                    // A command that is kept for later would be stale by then.
                    if *connections.borrow() {
                        publish(&address, &payload).await;
                    }
                    if !data.is_empty() {
                        settings.insert(address, payload);
                    }
                }
            }
        }
    }

    async fn receive(
        &self,
        events: &mut EventLoop,
        name: &str,
        only_sends: bool,
        connected: &watch::Sender<bool>,
        notify: &impl Fn(News),
    ) -> Result<(), String> {
        let (start, mut was_ready, mut is_disconnecting) = (Instant::now(), false, false);
        loop {
            let is_ready = match events.poll().await {
                Ok(Event::Incoming(Packet::ConnAck(_))) => {
                    connected.send_replace(true);
                    only_sends
                }
                Ok(Event::Incoming(Packet::SubAck(answer)))
                    if answer.return_codes.contains(&SubscribeReasonCode::Failure) =>
                {
                    return Err(format!("the broker at {} refused a subscription", self.address()));
                }
                Ok(Event::Incoming(Packet::SubAck(_))) => true,
                Ok(Event::Incoming(Packet::Publish(message))) => {
                    notify(News::Signal(Signal { data: payload::decode(&message.payload), address: message.topic }));
                    false
                }
                Ok(event) => {
                    is_disconnecting |= event == Event::Outgoing(Outgoing::Disconnect);
                    false
                }
                // The broker hangs up once it has read everything.
                Err(_) if is_disconnecting => return Ok(()),
                Err(cause) if !was_ready && start.elapsed() >= TIMEOUT => {
                    return Err(format!("cannot reach an MQTT broker at {}: {cause}", self.address()));
                }
                Err(cause) => {
                    if connected.send_replace(false) && was_ready {
                        notify(News::Trouble(format!("the connection to the broker broke ({cause})")));
                    }
                    sleep(RETRY_INTERVAL).await;
                    false
                }
            };
            if is_ready {
                tracing::info!("{name}: connected to the broker at {}", self.address());
                was_ready = true;
                notify(News::Ready);
            }
        }
    }
}
