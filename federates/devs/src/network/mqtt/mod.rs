//! The link to an MQTT broker, which subscribes to a device's sensors and publishes to its actuators.

mod client;
mod retained;

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use tokio::sync::mpsc::UnboundedReceiver;
use tokio::sync::watch;
use tokio::time::{Instant, sleep, sleep_until, timeout};

use self::client::{Client, Event, EventLoop, Message, Version};
use self::retained::RetainedFilter;
use super::broker::Broker;
use super::{Device, News, Signal, payload};

const RETRY_INTERVAL: Duration = Duration::from_millis(200);
/// How long the first connection is tried for, and how long the last commands may take to leave.
const TIMEOUT: Duration = Duration::from_secs(5);
/// How long a new connection must last before the settings are sent again. By then the subscribers that lost the
/// same broker are back, and a connection that breaks again and again repeats no command.
const REPEAT_AFTER: Duration = Duration::from_secs(1);
const MAX_PAYLOAD_BYTES: usize = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
enum Connection {
    Down,
    Up { has_identifiers: bool },
}

impl Broker {
    /// Carries `device`'s signals until `commands` is closed. It fails if the first connection does, or a subscription.
    pub async fn serve(
        &self,
        device: &Device,
        commands: UnboundedReceiver<Signal>,
        notify: impl Fn(News),
    ) -> Result<(), String> {
        let (client, events, first) = self.connect().await?;
        let topics: BTreeSet<_> = device.sensors.iter().map(|(_, topic)| topic.as_str()).collect();
        let (connection, changes) = watch::channel(Connection::Down);
        let send = async {
            self.send(&client, &topics, commands, changes).await;
            sleep(TIMEOUT).await;
        };
        tokio::select! {
            received = self.receive(events, first, device, &connection, &notify) => received,
            () = send => {
                notify(News::Trouble("the broker did not take the last commands".into()));
                Ok(())
            }
        }
    }

    /// Tries both versions of the protocol, the later first. Gives the broker's answer too.
    async fn connect(&self) -> Result<(Client, EventLoop, Event), String> {
        let start = Instant::now();
        loop {
            // A broker that has only just come up must not be taken for one that lacks version 5.
            let is_listening = timeout(TIMEOUT, tokio::net::TcpStream::connect(self.address())).await;
            let mut cause = match is_listening {
                Ok(listening) => listening.err().map(|cause| cause.to_string()),
                Err(_) => Some("it does not answer".into()),
            };
            if cause.is_none() {
                for version in [Version::V5, Version::V3] {
                    let (client, mut events) = client::new(self, version);
                    match events.poll().await {
                        Ok(answer) => return Ok((client, events, answer)),
                        Err(refusal) => cause = Some(refusal),
                    }
                }
            }
            if start.elapsed() >= TIMEOUT {
                return Err(format!(
                    "cannot reach an MQTT broker at {}: {}",
                    self.address(),
                    cause.unwrap_or_default()
                ));
            }
            sleep(RETRY_INTERVAL).await;
        }
    }

    /// On each connection it subscribes, and repeats each topic's last setting, which may have been lost.
    async fn send(
        &self,
        client: &Client,
        topics: &BTreeSet<&str>,
        mut commands: UnboundedReceiver<Signal>,
        mut connection: watch::Receiver<Connection>,
    ) {
        let mut settings = BTreeMap::<String, String>::new();
        let mut to_repeat = BTreeMap::new();
        let mut repeat_at = Instant::now();
        let publish = async |topic: &str, payload: &str| {
            drop(timeout(TIMEOUT, client.publish(topic, payload, self.retain)).await);
        };
        loop {
            tokio::select! {
                biased;
                Ok(()) = connection.changed() => {
                    to_repeat.clear();
                    let Connection::Up { has_identifiers } = *connection.borrow_and_update() else { continue };
                    if !topics.is_empty() {
                        client.subscribe(topics, has_identifiers).await;
                    }
                    to_repeat.clone_from(&settings);
                    repeat_at = Instant::now() + REPEAT_AFTER;
                }
                () = sleep_until(repeat_at), if !to_repeat.is_empty() => {
                    for (topic, payload) in std::mem::take(&mut to_repeat) {
                        publish(&topic, &payload).await;
                    }
                }
                command = commands.recv() => {
                    let Some(Signal { address, data }) = command else { break };
                    let payload = payload::encode(&data);
                    // A command that is kept for later would be stale by then.
                    if *connection.borrow() != Connection::Down {
                        publish(&address, &payload).await;
                    }
                    if !data.is_empty() {
                        to_repeat.remove(&address);
                        settings.insert(address, payload);
                    }
                }
            }
        }
        for (topic, payload) in to_repeat {
            publish(&topic, &payload).await;
        }
        client.disconnect();
    }

    async fn receive(
        &self,
        mut events: EventLoop,
        first: Event,
        device: &Device,
        connection: &watch::Sender<Connection>,
        notify: &impl Fn(News),
    ) -> Result<(), String> {
        let mut filter = RetainedFilter::new(if self.ignore_retained { &[] } else { &device.state_sensors });
        let mut event = Ok(first);
        let mut unacknowledged = 0;
        let mut is_disconnecting = false;
        // What comes between the two subscriptions waits, since trouble before `Ready` would end the run.
        let mut early = Vec::new();
        let announce = || {
            tracing::info!("{}: connected to the broker at {}", device.name, self.address());
            notify(News::Ready);
        };
        loop {
            match event {
                Ok(Event::Connected { has_identifiers }) => {
                    connection.send_replace(Connection::Up { has_identifiers });
                    unacknowledged = client::subscriptions(has_identifiers);
                    if device.sensors.is_empty() {
                        announce();
                    }
                }
                Ok(Event::Subscribed { is_granted: false }) => {
                    return Err(format!("the broker at {} refused a subscription", self.address()));
                }
                Ok(Event::Subscribed { is_granted: true }) => {
                    unacknowledged = unacknowledged.saturating_sub(1);
                    if unacknowledged == 0 {
                        announce();
                        early.drain(..).for_each(notify);
                    }
                }
                Ok(Event::Message(message)) if filter.is_signal(&message) => match unacknowledged {
                    0 => notify(news_of(message)),
                    _ => early.push(news_of(message)),
                },
                Ok(Event::Disconnecting) => is_disconnecting = true,
                Ok(Event::Message(_) | Event::Other) => {}
                // The broker hangs up once it has read everything.
                Err(_) if is_disconnecting => return Ok(()),
                Err(cause) => {
                    if connection.send_replace(Connection::Down) != Connection::Down {
                        notify(News::Trouble(format!("the connection to the broker broke ({cause})")));
                    }
                    sleep(RETRY_INTERVAL).await;
                }
            }
            event = events.poll().await;
        }
    }
}

fn news_of(Message { topic, payload, .. }: Message) -> News {
    if payload.len() > MAX_PAYLOAD_BYTES {
        return News::Trouble(format!("a signal on `{topic}` was dropped: it is larger than 1 MiB"));
    }
    News::Signal(Signal { data: payload::decode(&payload), address: topic })
}
