//! One component of the top model as a federate on an HLA RTI, which carries its events and grants its time.

use std::path::Path;
use std::time::Duration;

use fedmon_acceptor::{Diagnostic, Name, Names, Stamp, Step, Time};
use fedmon_rti::superdense::{self, END, FAILURE, HEARTBEAT, INDEXES, RUN_OUT};
use fedmon_rti::{Bytes, Callback, LogicalTime, Message, Rti, Service};
use hashbrown::HashMap;

use super::kernel::{Kernel, Statistics};
use super::object_model::Members;
use super::options::RunOptions;
use super::partition::{FederateError, find_part, setup, sources};
use super::run::History;
use crate::model::types::Word;
use crate::model::{Model, TOP};

const ROOT: &str = "HLAinteractionRoot.";
const START: &str = "fedmon-start";
const POLL_INTERVAL: Duration = Duration::from_millis(20);

type FederateResult<T = ()> = Result<T, FederateError>;

/// Where a federate finds its federation.
#[derive(Clone, Copy, Debug)]
pub struct Execution<'a> {
    address: &'a str,
    federation: &'a str,
    fom_file: &'a str,
    rti_home: Option<&'a Path>,
}

impl<'a> Execution<'a> {
    /// `fom_file` has [`Model::object_model`] in it. The first federate to come makes the federation from it.
    pub fn new(address: &'a str, federation: &'a str, fom_file: &'a str) -> Self {
        Self { address, federation, fom_file, rti_home: None }
    }

    /// The folder in which the RTI is installed, if it is not RTI_HOME.
    #[must_use]
    pub fn rti_home(self, rti_home: Option<&'a Path>) -> Self {
        Self { rti_home, ..self }
    }
}

/// Runs the top model's component `name` as a federate on an RTI.
///
/// Classic DEVS is refused, since it needs one choice among all federates.
pub fn federate_on_rti(
    model: &Model,
    name: &str,
    options: &RunOptions,
    execution: Execution,
) -> FederateResult<Statistics> {
    if options.classic || options.timing {
        return Err(FederateError::Setup("--classic and --timing are not possible on an RTI".into()));
    }
    let part = find_part(model, name).map_err(FederateError::Setup)?;
    let (names, Execution { address, federation, fom_file, rti_home }) = (Names::default(), execution);
    let owned = (0..model.ports.len()).filter(|&port| [TOP, part].contains(&model.nodes[model.ports[port].node].part));
    let mut federate = HlaFederate {
        rti: fedmon_rti::connect_through(rti_home, address)
            .map_err(|cause| FederateError::Setup(format!("cannot reach an RTI at {address}: {cause}")))?,
        callbacks: Vec::new(),
        kernel: Kernel::new(model, options, Some(&names), Some(part)),
        name,
        sources: sources(model, part).map_err(FederateError::Setup)?,
        ports: owned.map(|port| (names.intern(&model.port_name(port)), port)).collect(),
        attributes: model.members(part),
        sent: Vec::new(),
        names,
        history: History::default(),
        step: Step::default(),
    };
    federate.call(Service::Create { federation, fom_file })?;
    federate.call(Service::Join { federation, name })?;
    let ran = federate
        .declare(part)
        .and_then(|()| federate.synchronize_start(&setup(model, options)))
        .and_then(|()| federate.run(options));
    if let Err(error) = &ran {
        let units: Vec<_> = error.to_string().encode_utf16().collect();
        let reason = (units.len() as u32).to_be_bytes().into_iter().chain(units.into_iter().flat_map(u16::to_be_bytes));
        drop(federate.call(Service::Send {
            class: FAILURE,
            values: &[("reason".into(), Bytes(reason.collect()))],
            tag: "",
            time: None,
        }));
    }
    ran.and(federate.call(Service::Resign { destroy: Some(federation) })).map(|()| federate.kernel.statistics)
}

struct HlaFederate<'m> {
    rti: Box<dyn Rti>,
    /// Callbacks that are not handled yet.
    callbacks: Vec<Callback>,
    kernel: Kernel<'m>,
    name: &'m str,
    sources: HashMap<String, usize>,
    ports: HashMap<Name, usize>,
    attributes: Members<'m>,
    /// The attributes as they were last sent.
    sent: Vec<Bytes>,
    names: Names,
    history: History,
    step: Step,
}

impl<'m> HlaFederate<'m> {
    fn call(&mut self, service: Service) -> FederateResult {
        self.rti
            .call(service, &mut self.callbacks)
            .map_err(|cause| FederateError::Setup(format!("the RTI refused: {cause}")))
    }

    /// Waits for a callback for which `pick` returns a value. Messages stay queued.
    fn wait<T>(&mut self, pick: impl Fn(&Callback) -> Option<T>) -> FederateResult<T> {
        let mut next = 0;
        loop {
            while let Some(callback) = self.callbacks.get(next).cloned() {
                if let Some(found) = pick(&callback) {
                    self.callbacks.remove(next);
                    return Ok(found);
                }
                match callback {
                    Callback::Received(message) if message.name == FAILURE => {
                        return Err(FederateError::Setup("another federate has failed".into()));
                    }
                    Callback::Lost(why) => {
                        return Err(FederateError::Setup(format!("the link to the RTI failed: {why}")));
                    }
                    Callback::Received(_) | Callback::Announced { .. } | Callback::Synchronized => next += 1,
                    _ => {
                        // Forgetting what was sent makes the next step update all attributes.
                        self.sent.retain(|_| callback != Callback::ValuesWanted);
                        self.callbacks.remove(next);
                    }
                }
            }
            self.call(Service::Poll { wait: POLL_INTERVAL })?;
        }
    }

    fn declare(&mut self, part: usize) -> FederateResult {
        let (model, is_ready) = (self.kernel.model, |callback: &Callback| (*callback == Callback::Ready).then_some(()));
        let published: Vec<_> = self
            .ports
            .values()
            .map(|&port| ROOT.to_owned() + &model.port_name(port))
            .chain([HEARTBEAT, FAILURE].map(Into::into))
            .collect();
        published.iter().try_for_each(|class| self.call(Service::Publish { class, attributes: &[] }))?;
        let subscribed: Vec<_> =
            self.sources.keys().map(|port| ROOT.to_owned() + port).chain([FAILURE.into()]).collect();
        subscribed.iter().try_for_each(|class| self.call(Service::Subscribe { class, attributes: &[] }))?;
        if !self.attributes.is_empty() {
            let (class, attributes): (_, Vec<_>) =
                (&model.object_class(part), self.attributes.iter().map(|(name, _)| (*name).into()).collect());
            self.call(Service::Publish { class, attributes: &attributes })?;
            self.call(Service::Reserve { object: self.name }).and_then(|()| self.wait(is_ready))?;
            self.call(Service::Register { class, object: self.name })?;
        }
        [Service::Regulate, Service::Constrain]
            .into_iter()
            .try_for_each(|service| self.call(service).and_then(|()| self.wait(is_ready)))
    }

    /// Waits at a synchronization point, which the model's first federate registers when all have joined.
    fn synchronize_start(&mut self, setup: &str) -> FederateResult {
        let model = self.kernel.model;
        if model.federates().next() == Some(self.name) {
            for name in model.federates().skip(1) {
                while self.callbacks.pop_if(|last| matches!(last, Callback::Present(_))).is_none() {
                    self.call(Service::Poll { wait: POLL_INTERVAL })
                        .and_then(|()| self.call(Service::Find { name }))?;
                    self.callbacks.retain(|callback| !matches!(callback, Callback::Horizon(_)));
                }
            }
            self.call(Service::RegisterPoint { label: START, tag: setup })?;
        }
        let theirs = self.wait(|callback| {
            if let Callback::Announced { label, tag } = callback { (label == START).then(|| tag.clone()) } else { None }
        })?;
        if theirs != setup {
            return Err(FederateError::Setup(format!("it runs with {setup}, but the federation with {theirs}")));
        }
        self.call(Service::Achieve { label: START })?;
        self.wait(|callback| (*callback == Callback::Synchronized).then_some(()))
    }

    fn advance(&mut self, time: i64) -> FederateResult<i64> {
        self.call(Service::NextMessage { time })?;
        self.wait(
            |callback| {
                if let Callback::Granted(Some(LogicalTime::Integer(tick))) = callback { Some(*tick) } else { None }
            },
        )
    }

    fn run(&mut self, options: &RunOptions) -> FederateResult {
        self.phase(Kernel::start, 2)?;
        loop {
            self.history.keep(&mut self.step);
            self.step.clear();
            let last = self.kernel.step.stamp;
            let next = self.kernel.next_time().filter(|&time| options.until.is_none_or(|until| time <= until));
            let due =
                next.map(|time| superdense::tick(time.nanos(), if time == last.time { last.index + 1 } else { 0 }));
            let too_far = || {
                FederateError::Setup(format!(
                    "on an RTI, time ends at about 2,250,000, and one time may have {INDEXES} steps"
                ))
            };
            let due = due.unwrap_or(Some(END)).ok_or_else(too_far)?;
            let mut granted = self.advance(due)?;
            let Some((nanos, index)) = superdense::stamp(granted) else {
                return self.run_out(options);
            };
            self.kernel.begin(Stamp::new(Time::from_nanos(nanos.into()).unwrap_or_default(), index));
            if granted == due {
                self.phase(Kernel::fire, due + 1)?;
                granted = self.advance(due + 1)?;
            }
            let arrived = self.callbacks.extract_if(.., |callback| matches!(callback, Callback::Received(_)));
            let mut messages: Vec<_> = arrived
                .filter_map(|callback| if let Callback::Received(message) = callback { Some(message) } else { None })
                .collect();
            // An RTI may give the messages of one time in any order.
            messages.sort_by_key(|message| message.tag.parse::<u64>().ok());
            let inputs: Result<Vec<_>, _> = messages.iter().filter_map(|message| self.input(message)).collect();
            let take = |kernel: &mut Kernel| {
                inputs?.iter().try_for_each(|(port, data)| kernel.accept(*port, data)).and_then(|()| kernel.finish())
            };
            self.phase(take, granted + 1)?;
        }
    }

    /// No federate has a step left. The first tells observers that the rest of the run's time passes in silence.
    fn run_out(&mut self, options: &RunOptions) -> FederateResult {
        if self.kernel.model.federates().next() == Some(self.name) {
            let end = options.until.unwrap_or(Time::MAX).to_string();
            self.call(Service::RegisterPoint { label: RUN_OUT, tag: &end })?;
            let is_own =
                |callback: &Callback| matches!(callback, Callback::Announced { label, .. } if label == RUN_OUT);
            self.wait(|callback| is_own(callback).then_some(()))?;
        }
        if self.attributes.is_empty() {
            return Ok(());
        }
        // Resigning would delete the object with no time stamp, which may overtake its last updates.
        self.call(Service::Delete { object: self.name, time: END + 1 })
    }

    fn input(&self, message: &Message) -> Option<Result<(usize, Vec<Word>), Diagnostic>> {
        let (model, port) = (self.kernel.model, *self.sources.get(message.name.strip_prefix(ROOT)?)?);
        let signature = &model.ports[port].signature;
        let datum = |(field, of_type): &(smol_str::SmolStr, crate::model::types::Type)| {
            let bytes = message
                .values
                .iter()
                .find(|(name, _)| name == field)
                .and_then(|(_, bytes)| bytes.0[..].try_into().ok());
            let word = bytes.map(Word::from_be_bytes).filter(|&word| of_type.contains(word));
            word.ok_or_else(|| {
                signature.span.error(format!("`{}` came with no fitting `{field}`", model.port_name(port)))
            })
        };
        Some(signature.fields.iter().map(datum).collect::<Result<_, _>>().map(|data| (port, data)))
    }

    /// Runs one phase of a step, and sends its events at `tick`. The step's last phase also sends the state.
    fn phase(&mut self, work: impl FnOnce(&mut Kernel<'m>) -> Result<(), Diagnostic>, tick: i64) -> FederateResult {
        let (model, steps, time) = (self.kernel.model, self.kernel.statistics.steps, Some(tick));
        work(&mut self.kernel).map_err(|fault| self.history.fault(&mut self.kernel, fault, &self.names))?;
        let mut recorded = self.kernel.step.clone();
        self.kernel.step.clear();
        for (number, event) in recorded.events().enumerate() {
            let port = self.ports[&event.name];
            let words = model.ports[port].signature.fields.iter().zip(event.data).map(|((name, of_type), datum)| {
                let word = datum.value.as_ref().and_then(|value| model.symbols.word(of_type, value));
                (name.to_string(), Bytes(word.unwrap_or_default().to_be_bytes().into()))
            });
            let (class, values): (_, Vec<_>) = (ROOT.to_owned() + &model.port_name(port), words.collect());
            let values = if values.is_empty() { token() } else { values };
            self.call(Service::Send { class: &class, values: &values, tag: &number.to_string(), time })?;
        }
        self.step.stamp = recorded.stamp;
        self.step.append(&mut recorded);
        if self.kernel.statistics.steps == steps {
            return Ok(());
        }

        self.sent.resize(self.attributes.len(), Bytes::default());
        let mut values = Vec::new();
        for ((name, attribute), sent) in self.attributes.iter().zip(&mut self.sent) {
            let mut bytes = Bytes::default();
            attribute.encode(&self.kernel.state, &mut bytes.0);
            values.extend((std::mem::replace(sent, bytes) != *sent).then(|| ((*name).into(), sent.clone())));
        }
        if !values.is_empty() {
            self.call(Service::Update { object: self.name, values: &values, time })?;
        }
        self.call(Service::Send { class: HEARTBEAT, values: &token(), tag: "", time })
    }
}

/// What an interaction with no data carries.
fn token() -> Vec<(String, Bytes)> {
    vec![("token".into(), Bytes::default())]
}
