//! Network maps, which bind each sensor and actuator of a control model to a simulated or external device.

mod broker;
mod file;
#[cfg(feature = "mqtt")]
mod mqtt;
#[cfg(feature = "mqtt")]
mod payload;

use std::collections::BTreeMap;

use fedmon_acceptor::internal::Span;
use fedmon_acceptor::{Diagnostic, Importer, Source, Time, Value};

pub use self::broker::Broker;
use self::file::{Endpoints, MapFile, Text};
use crate::build::{ModelError, ModelOptions, suggest};
use crate::model::{Model, TOP};

/// Something outside the process, and the model's ports that are bound to it.
#[derive(Debug)]
#[non_exhaustive]
pub struct Device {
    pub name: String,
    pub transport: Transport,
    /// Each an input of the model, and the event or topic that feeds it.
    pub sensors: Vec<(String, String)>,
    /// Each an output of the model, and the event or topic that it feeds.
    pub actuators: Vec<(String, String)>,
    /// The events or topics of sensors that give a state, since all the inputs that they feed have data.
    state_sensors: Vec<String>,
}

#[derive(Debug)]
pub enum Transport {
    /// Serves the observer's protocol, and waits for these federates.
    Listen {
        address: String,
        name: String,
        expect: Vec<String>,
    },
    /// Joins one that is served elsewhere.
    Connect {
        address: String,
        name: String,
    },
    Mqtt(Broker),
}

/// What goes to a device or comes from it.
#[derive(Clone, Debug, PartialEq)]
pub struct Signal {
    /// An event's name, or a topic.
    pub address: String,
    /// Data that go by position have empty names.
    pub data: Vec<(String, Option<Value>)>,
}

/// What the link to a device tells the run.
#[derive(Clone, Debug, PartialEq)]
pub enum News {
    /// The run can start.
    Ready,
    Signal(Signal),
    /// Signals may have been lost, for this reason.
    Trouble(String),
    /// Nothing more will come.
    Closed,
}

enum DeviceRef {
    /// By its node in the model.
    Simulated(usize),
    /// By its position among the devices.
    External(usize),
}

struct Binder<'a> {
    source: &'a Source,
    model: Model,
    device_refs: BTreeMap<String, DeviceRef>,
    devices: Vec<Device>,
    connections: Vec<(usize, usize, Span)>,
}

impl Model {
    /// Binds the top model's inputs and outputs as the TOML text of `map` says. Simulated devices are read
    /// through `importer`, and become components of the top. The others are returned.
    pub fn bind(
        self,
        map: &Source,
        time_unit: Time,
        importer: &mut Importer<'_>,
    ) -> Result<(Self, Vec<Device>), ModelError> {
        let file: MapFile = toml::from_str(map.text()).map_err(|fault: toml::de::Error| {
            Span { source: map.clone(), bytes: fault.span().unwrap_or_default() }.error(fault.message())
        })?;
        let model = Self { warnings: Vec::new(), ..self };
        let mut binder =
            Binder { source: map, model, device_refs: BTreeMap::new(), devices: Vec::new(), connections: Vec::new() };
        for (name, simulated) in &file.simulated {
            binder.simulate(name, simulated, time_unit, importer)?;
        }
        binder.add_external_devices(&file)?;
        let sensors = file.sensors.iter().map(|(port, endpoints)| (port, endpoints, true));
        let all = sensors.chain(file.actuators.iter().map(|(port, endpoints)| (port, endpoints, false)));
        let diagnostics: Vec<_> =
            all.filter_map(|(port, endpoints, input)| binder.port(port, endpoints, input).err()).collect();
        if !diagnostics.is_empty() {
            return Err(ModelError { diagnostics });
        }

        let Binder { mut model, devices, connections, .. } = binder;
        model.connect(&connections)?;
        for port in model.nodes[TOP].ports.clone().map(|port| &model.ports[port].signature) {
            let (bound, table) = if port.input { (&file.sensors, "sensors") } else { (&file.actuators, "actuators") };
            if !port.is_alert && !bound.contains_key(port.name.as_str()) {
                let warning = port.span.warning(format!("{} binds `{}` to nothing", map.name(), port.name));
                model
                    .warnings
                    .push(warning.with_help(format!("if that is meant, write `{} = []` in [{table}]", port.name)));
            }
        }
        Ok((model, devices))
    }
}

impl Binder<'_> {
    fn span(&self, text: &Text) -> Span {
        Span { source: self.source.clone(), bytes: text.span() }
    }

    fn declare(&mut self, name: &Text, device_refs: DeviceRef) -> Result<(), Diagnostic> {
        if name.get_ref().is_empty() || name.get_ref().contains([':', '.']) {
            return Err(self.span(name).error("a device's name cannot be empty, or have `:` or `.` in it"));
        }
        match self.device_refs.insert(name.get_ref().clone(), device_refs) {
            Some(_) => Err(self.span(name).error(format!("two devices are called `{name}`"))),
            None => Ok(()),
        }
    }

    fn simulate(
        &mut self,
        name: &Text,
        simulated: &file::Simulated,
        time_unit: Time,
        importer: &mut Importer<'_>,
    ) -> Result<(), ModelError> {
        let model = &self.model;
        let ports = model.nodes[TOP].ports.clone().map(|port| &model.ports[port].signature.name);
        let variables = model.components.iter().filter(|component| component.node == TOP);
        let variables = variables.flat_map(|top| &model.classes[top.class].variables).map(|variable| &variable.name);
        if model
            .parts()
            .map(|part| &model.nodes[part].name)
            .chain(ports)
            .chain(variables)
            .any(|taken| taken == name.get_ref())
        {
            return Err(self
                .span(name)
                .error(format!("`{}` has something called `{name}` already", model.name))
                .into());
        }
        let source = importer(self.source, simulated.model.get_ref())
            .and_then(|found| found.ok_or("there is no such file".into()));
        let source = source
            .map_err(|cause| self.span(&simulated.model).error(format!("cannot read {}: {cause}", simulated.model)))?;
        let settings = simulated.set.iter().map(|(name, value)| (name.clone(), value.to_string())).collect();
        let options = ModelOptions { top: simulated.top.clone(), settings, time_unit };
        let plant = Model::load_with_symbols(source, &options, self.model.symbols.clone(), importer)?;
        let node = self.model.embed(name.get_ref(), plant);
        Ok(self.declare(name, DeviceRef::Simulated(node))?)
    }

    fn add_external_devices(&mut self, file: &MapFile) -> Result<(), Diagnostic> {
        let mut transports = Vec::new();
        for (device, grpc) in &file.grpc {
            if !cfg!(feature = "grpc") {
                return Err(self.not_built(device, "gRPC", "grpc"));
            }
            let name = grpc.name.clone().unwrap_or_else(|| self.model.name.to_string());
            transports.push(match (grpc.listen.clone(), grpc.connect.clone()) {
                (Some(address), None) => (device, Transport::Listen { address, name, expect: grpc.expect.clone() }),
                (None, Some(address)) if grpc.expect.is_empty() => (device, Transport::Connect { address, name }),
                _ => return Err(self.span(device).error("give either `listen`, perhaps with `expect`, or `connect`")),
            });
        }
        for (device, mqtt) in &file.mqtt {
            if !cfg!(feature = "mqtt") {
                return Err(self.not_built(device, "MQTT", "mqtt"));
            }
            let broker = Broker::new(mqtt).map_err(|(text, why)| self.span(text).error(why))?;
            transports.push((device, Transport::Mqtt(broker)));
        }
        for (name, transport) in transports {
            self.declare(name, DeviceRef::External(self.devices.len()))?;
            self.devices.push(Device {
                name: name.get_ref().clone(),
                transport,
                sensors: Vec::new(),
                actuators: Vec::new(),
                state_sensors: Vec::new(),
            });
        }
        Ok(())
    }

    fn not_built(&self, device: &Text, transport: &str, feature: &str) -> Diagnostic {
        let fault = self.span(device).error(format!("`{device}` needs {transport}, which this build does not have"));
        fault.with_help(format!("turn on the feature `{feature}` of fedmon-devs"))
    }

    fn find_port(&self, node: usize, owner: &str, name: &str, input: bool, span: &Span) -> Result<usize, Diagnostic> {
        let ports = self.model.nodes[node].ports.clone().map(|port| (port, &self.model.ports[port].signature));
        let ports = ports.filter(|(_, port)| port.input == input);
        ports.clone().find(|(_, port)| port.name == name).map(|(port, _)| port).ok_or_else(|| {
            let fault = span.error(format!("`{owner}` has no {} `{name}`", if input { "input" } else { "output" }));
            suggest(fault, name, ports.map(|(_, port)| port.name.as_str()))
        })
    }

    /// Binds a sensor, which is an `input` of the model, or an actuator.
    fn port(&mut self, name: &Text, Endpoints(endpoints): &Endpoints, input: bool) -> Result<(), Diagnostic> {
        let span = self.span(name);
        let port = self.find_port(TOP, &self.model.name, name.get_ref(), input, &span)?;
        for (position, endpoint) in endpoints.iter().enumerate() {
            let Some((device, address)) = endpoint.split_once(':').filter(|(_, address)| !address.is_empty()) else {
                return Err(span
                    .error(format!("`{endpoint}` is not DEVICE:ADDRESS"))
                    .with_help("an address is a port, an event or a topic"));
            };
            if endpoints[..position].contains(endpoint) {
                return Err(span.error(format!("`{name}` is bound to `{endpoint}` twice")));
            }
            match self.device_refs.get(device) {
                None => {
                    let fault = span.error(format!("the map has no device `{device}`"));
                    return Err(suggest(fault, device, self.device_refs.keys().map(String::as_str)));
                }
                Some(&DeviceRef::Simulated(node)) => {
                    let other = self.find_port(node, device, address, !input, &span)?;
                    self.connections.push(if input {
                        (other, port, span.clone())
                    } else {
                        (port, other, span.clone())
                    });
                }
                Some(&DeviceRef::External(device)) => {
                    let Device { transport, sensors, actuators, state_sensors, .. } = &mut self.devices[device];
                    if address.contains(if matches!(transport, Transport::Mqtt(_)) {
                        &['+', '#', '\0'][..]
                    } else {
                        &['*']
                    }) {
                        return Err(span.error(format!("`{endpoint}` has a wildcard, and must be a whole name")));
                    }
                    if matches!(transport, Transport::Mqtt(_))
                        && ["$share/", "$queue/"].iter().any(|start| address.starts_with(start))
                    {
                        return Err(span
                            .error(format!("`{endpoint}` is a shared subscription, so the model would miss the signals that go to others"))
                            .with_help("name the topic alone"));
                    }
                    if input && self.model.ports[port].signature.fields.is_empty() {
                        state_sensors.retain(|other| other != address);
                    } else if input && sensors.iter().all(|(_, other)| other != address) {
                        state_sensors.push(address.into());
                    }
                    if !input && sensors.iter().any(|(_, sensor)| sensor == address) {
                        return Err(span
                            .error(format!("`{endpoint}` is a sensor too, so the model would hear its own commands")));
                    }
                    if input { sensors } else { actuators }.push((name.get_ref().clone(), address.into()));
                }
            }
        }
        Ok(())
    }
}
