//! The outside devices of a run. Each link has a thread, so that none can hold up the model.

use std::collections::HashMap;
use std::thread::JoinHandle;

use fedmon_acceptor::{Name, Names, Step};
use fedmon_devs::{Device, Model, News, Signal, Stimulus, Transport};
use tokio::sync::mpsc::{UnboundedReceiver, UnboundedSender, unbounded_channel};

use super::grpc;

pub(super) struct Link {
    pub(super) name: String,
    /// By address, the inputs that it feeds.
    sensors: HashMap<String, Vec<String>>,
    commands: UnboundedSender<Signal>,
    thread: JoinHandle<()>,
    pub(super) is_ready: bool,
    pub(super) is_closed: bool,
}

pub(super) struct Devices {
    pub(super) links: Vec<Link>,
    /// By output, the links and addresses that it feeds.
    actuators: HashMap<Name, Vec<(usize, String)>>,
    names: Names,
}

async fn serve(
    device: &Device,
    commands: UnboundedReceiver<Signal>,
    tell: impl Fn(News) + Clone + Send + 'static,
) -> Result<(), String> {
    match &device.transport {
        Transport::Listen { address, name, expect } => {
            grpc::listen(device, (address, name, expect), commands, tell).await
        }
        Transport::Connect { address, name } => grpc::connect(device, address, name, commands, tell).await,
        Transport::Mqtt(broker) => broker.serve(device, commands, tell).await,
    }
}

impl Devices {
    /// `tell` gets each link's position with its news. A link that fails tells of trouble, and then that it is closed.
    pub(super) fn start(
        devices: Vec<Device>,
        names: &Names,
        tell: impl Fn(usize, News) + Clone + Send + 'static,
    ) -> Result<Self, String> {
        let mut all = Self { links: Vec::new(), actuators: HashMap::new(), names: names.clone() };
        for (position, device) in devices.into_iter().enumerate() {
            let (name, mut sensors) = (device.name.clone(), HashMap::<_, Vec<_>>::new());
            device
                .sensors
                .iter()
                .for_each(|(port, address)| sensors.entry(address.clone()).or_default().push(port.clone()));
            for (port, address) in &device.actuators {
                all.actuators.entry(names.intern(port)).or_default().push((position, address.clone()));
            }
            let ((commands, queue), tell) = (unbounded_channel(), tell.clone());
            let tell = move |news| tell(position, news);
            let thread = tokio::runtime::Builder::new_current_thread().enable_all().build().and_then(|runtime| {
                std::thread::Builder::new().name("fedmon-link".into()).spawn(move || {
                    if let Err(cause) = runtime.block_on(serve(&device, queue, tell.clone())) {
                        tell(News::Trouble(cause));
                    }
                    tell(News::Closed);
                })
            });
            let thread = thread.map_err(|cause| format!("cannot start the link to `{name}`: {cause}"))?;
            all.links.push(Link { name, sensors, commands, thread, is_ready: false, is_closed: false });
        }
        Ok(all)
    }

    pub(super) fn have_sensors(&self) -> bool {
        self.links.iter().any(|link| !link.sensors.is_empty())
    }

    /// Whether a sensor may yet be heard from.
    pub(super) fn may_signal(&self) -> bool {
        self.links.iter().any(|link| !link.is_closed && !link.sensors.is_empty())
    }

    /// The inputs that a signal makes. There are none if the map does not bind it.
    pub(super) fn inputs(&self, model: &Model, link: usize, signal: &Signal) -> Result<Vec<Stimulus>, String> {
        let data: Vec<_> = signal.data.iter().map(|(name, value)| (name.as_str(), value.clone())).collect();
        let ports = self.links[link].sensors.get(&signal.address).into_iter().flatten();
        ports.map(|port| model.input(port, &data).map_err(|cause| cause.to_string())).collect()
    }

    /// Sends a step's outputs to their actuators. Gives the links that could not take one, since they have ended.
    pub(super) fn command(&self, step: &Step) -> Vec<usize> {
        let mut ended = Vec::new();
        for event in step.events() {
            for (link, address) in self.actuators.get(&event.name).into_iter().flatten() {
                let field = |name: Option<Name>| name.map(|name| self.names.text(name).into()).unwrap_or_default();
                let data = event.data.iter().map(|datum| (field(datum.name), datum.value.clone())).collect();
                let sent = self.links[*link].commands.send(Signal { address: address.clone(), data });
                ended.extend(sent.is_err().then_some(*link));
            }
        }
        ended
    }

    /// Lets each link send its last commands. Gives their names.
    pub(super) fn stop(self) -> Vec<String> {
        let (names, threads): (_, Vec<_>) = self.links.into_iter().map(|link| (link.name, link.thread)).unzip();
        threads.into_iter().for_each(|thread| drop(thread.join()));
        names
    }
}
