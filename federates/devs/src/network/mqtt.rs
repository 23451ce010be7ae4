//! The link to devices behind an MQTT broker.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt;
use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use rumqttc::{AsyncClient, Event, EventLoop, MqttOptions, NetworkOptions, Outgoing, Packet, QoS};
use rumqttc::{SubscribeFilter, SubscribeReasonCode};
use tokio::sync::mpsc::UnboundedReceiver;
use tokio::sync::watch;
use tokio::time::{Instant, sleep, timeout};

use super::file::{Mqtt, Text};
use super::{Device, News, Signal, payload};

const DEFAULT_PORT: u16 = 1883;
const RETRY_AFTER: Duration = Duration::from_millis(200);
/// How long the first connection is tried for, and how long the last commands may take to leave.
const PATIENCE: Duration = Duration::from_secs(5);
const MAX_PACKET_BYTES: usize = 1 << 20;

/// An MQTT broker, and how to log in to it.
pub struct Broker {
    options: Box<MqttOptions>,
    retain: bool,
}

/// Without the password.
impl fmt::Debug for Broker {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.address())
    }
}

impl Broker {
    pub(super) fn new(written: &Mqtt) -> Result<Self, (&Text, String)> {
        let address = written.broker.get_ref();
        let address = address.strip_prefix("mqtt://").unwrap_or(address);
        let (host, port) = match address.rsplit_once(':').filter(|_| !address.ends_with(']')) {
            Some((host, port)) => (host, port.parse().ok()),
            None => (address, Some(DEFAULT_PORT)),
        };
        let port = port.filter(|_| !host.is_empty() && !host.contains('/'));
        let port = port.ok_or((&written.broker, "a broker is HOST or HOST:PORT".into()))?;
        // A broker drops the older of two clients with one id.
        let unique = || format!("fedmon-{:016x}", RandomState::new().hash_one(std::process::id()));
        let id = written.client_id.clone().filter(|id| !id.is_empty()).unwrap_or_else(unique);
        let mut options = MqttOptions::new(id, host, port);
        options.set_keep_alive(Duration::from_secs(5)).set_max_packet_size(MAX_PACKET_BYTES, MAX_PACKET_BYTES);
        let password = written.password_env.as_ref().map(|variable| match &written.username {
            None => Err((variable, "a password needs a `username`".into())),
            Some(_) => std::env::var(variable.get_ref())
                .map_err(|_| (variable, format!("the environment variable {variable} is not set"))),
        });
        let password = password.transpose()?.unwrap_or_default();
        written.username.iter().for_each(|username| _ = options.set_credentials(username, &password));
        Ok(Self { options: options.into(), retain: written.retain })
    }

    fn address(&self) -> String {
        let (host, port) = self.options.broker_address();
        format!("{host}:{port}")
    }

    /// Carries `device`'s signals until `commands` is closed. It fails only if the broker cannot be had at first.
    pub async fn serve(
        &self,
        device: &Device,
        commands: UnboundedReceiver<Signal>,
        tell: impl Fn(News),
    ) -> Result<(), String> {
        let (client, mut events) = AsyncClient::new((*self.options).clone(), 64);
        let mut network = NetworkOptions::new();
        network.set_tcp_nodelay(true);
        events.set_network_options(network);
        let topics: BTreeSet<_> = device.sensors.iter().map(|(_, topic)| topic.as_str()).collect();
        let (connected, connections) = watch::channel(false);
        let send = async {
            self.send(&client, &topics, commands, connections).await;
            sleep(PATIENCE).await;
        };
        tokio::select! {
            received = self.receive(&mut events, &device.name, topics.is_empty(), &connected, &tell) => received,
            () = send => {
                tell(News::Trouble("the broker did not take the last commands".into()));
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
            drop(timeout(PATIENCE, client.publish(topic, QoS::AtLeastOnce, self.retain, payload)).await);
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
        tell: &impl Fn(News),
    ) -> Result<(), String> {
        let (start, mut was_ready, mut is_parting) = (Instant::now(), false, false);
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
                    tell(News::Signal(Signal { data: payload::decode(&message.payload), address: message.topic }));
                    false
                }
                Ok(event) => {
                    is_parting |= event == Event::Outgoing(Outgoing::Disconnect);
                    false
                }
                // The broker hangs up once it has read everything.
                Err(_) if is_parting => return Ok(()),
                Err(cause) if !was_ready && start.elapsed() >= PATIENCE => {
                    return Err(format!("cannot reach an MQTT broker at {}: {cause}", self.address()));
                }
                Err(cause) => {
                    if connected.send_replace(false) && was_ready {
                        tell(News::Trouble(format!("the connection to the broker broke ({cause})")));
                    }
                    sleep(RETRY_AFTER).await;
                    false
                }
            };
            if is_ready {
                tracing::info!("{name}: connected to the broker at {}", self.address());
                was_ready = true;
                tell(News::Ready);
            }
        }
    }
}
