//! Sends a trace's records through the client library.

use fedmon_acceptor::{Name, Names, Stamp, Step, Time, Value};
use fedmon_client as client;
use fedmon_client::blocking::Federate;
use fedmon_observer::trace::{Reader, TraceError};

use crate::status::Failure;

enum Fault {
    Trace(TraceError),
    Connection(client::Error),
}

/// Sends all of `trace`, resigns, and says how many records that was. The observer
/// is told of a fault in the trace, so that it does not take a part for the whole.
pub(crate) fn replay(
    trace: Result<Reader, TraceError>,
    is_pipe: bool,
    names: &Names,
    mut federate: Federate,
) -> Result<u64, Failure> {
    match trace.map_err(Fault::Trace).and_then(|trace| stream(trace, is_pipe, names, &mut federate)) {
        Ok(()) => Ok(federate.resign().map_err(Failure::of)?.records),
        Err(Fault::Connection(error)) => Err(Failure::of(error)),
        Err(Fault::Trace(error)) => {
            drop(federate.abort(&error.to_string()));
            Err(Failure::of(error))
        }
    }
}

fn stream(mut trace: Reader, is_pipe: bool, names: &Names, federate: &mut Federate) -> Result<(), Fault> {
    let (mut step, mut texts) = (Step::default(), Texts { names: names.clone(), texts: Vec::new() });
    while trace.read(&mut step).map_err(Fault::Trace)? {
        if let Some(earliest) = federate.earliest().filter(|&earliest| stamp(step.stamp) < earliest) {
            let cause =
                format!("its time is {}, but the federate joined when the run was already at {earliest}", step.stamp);
            return Err(Fault::Trace(trace.error(cause)));
        }
        federate.send(texts.record(&step)).map_err(Fault::Connection)?;
        // Otherwise the step would be judged only when the next line is written.
        if is_pipe && !trace.has_indexes() {
            federate.promise(stamp(step.stamp.next())).map_err(Fault::Connection)?;
        }
    }
    trace.warnings().iter().for_each(|warning| tracing::warn!("{warning}"));
    Ok(())
}

/// The text of each name, looked up once.
struct Texts {
    names: Names,
    texts: Vec<Option<String>>,
}

impl Texts {
    fn record<'a>(&'a mut self, step: &Step) -> client::Record<'a> {
        step.assignments().iter().for_each(|(name, _)| self.learn(*name));
        for event in step.events() {
            self.learn(event.name);
            event.data.iter().filter_map(|field| field.name).for_each(|name| self.learn(name));
        }
        let text = |name: Name| self.texts[name.index()].as_deref().unwrap_or_default();
        let mut record = client::Record::at(time(step.stamp.time)).index(step.stamp.index);
        for (name, given) in step.assignments() {
            record = record.set(text(*name), value(given));
        }
        for event in step.events() {
            record = record.emit(
                text(event.name),
                event.data.iter().map(|field| (field.name.map_or("", text), value(&field.value))),
            );
        }
        record
    }

    fn learn(&mut self, name: Name) {
        if self.texts.len() <= name.index() {
            self.texts.resize(name.index() + 1, None);
        }
        self.texts[name.index()].get_or_insert_with(|| self.names.text(name).into());
    }
}

fn time(time: Time) -> client::Time {
    client::Time::from_nanos(time.nanos())
}

fn stamp(stamp: Stamp) -> client::Stamp {
    client::Stamp::new(time(stamp.time), stamp.index)
}

fn value(value: &Option<Value>) -> client::Value {
    match value {
        None => client::Value::Null,
        Some(Value::Bool(truth)) => (*truth).into(),
        Some(Value::Int(integer)) => (*integer).into(),
        Some(Value::Float(real)) => (*real).into(),
        Some(Value::Decimal(decimal)) => time(*decimal).into(),
        Some(Value::Text(text)) => text.as_str().into(),
        Some(other) => other.to_string().into(),
    }
}
