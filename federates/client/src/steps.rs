//! Sends the acceptor's steps, whose names are numbers already.

use fedmon_acceptor as acceptor;
use fedmon_acceptor::{Name, Names, Step};
use fedmon_proto::v1 as proto;

use crate::error::Error;
use crate::federate::Federate;
use crate::time::{Stamp, Time};
use crate::value::Value;

impl Federate {
    /// Like [`send`](Self::send), with the step's index. Every step must take its names from the same table.
    pub async fn send_step(&mut self, step: &Step, names: &Names) -> Result<(), Error> {
        if self.queue_step(step, names)? { self.wait_for_space().await } else { Ok(()) }
    }

    pub(crate) fn queue_step(&mut self, step: &Step, names: &Names) -> Result<bool, Error> {
        let time = Time::from(step.stamp.time);
        let mut record = std::mem::take(&mut self.step_record);
        (record.time, record.index) = (Some(time.encode()?), Some(step.stamp.index));
        record.variables.clear();
        record.events.clear();
        for (name, value) in step.assignments() {
            let name = self.step_id(*name, names, false);
            record.variables.push(proto::Datum { name, value: Value::from(value.as_ref()).encode()? });
        }
        for event in step.events() {
            let mut data = Vec::with_capacity(event.data.len());
            for field in event.data {
                let name = field.name.map_or(0, |name| self.step_id(name, names, true));
                data.push(proto::Datum { name, value: Value::from(field.value.as_ref()).encode()? });
            }
            record.events.push(proto::Event { name: self.step_id(event.name, names, false), data });
        }
        let queued = self.queue_encoded(time, &record);
        self.step_record = record;
        queued
    }

    #[inline]
    fn step_id(&mut self, name: Name, names: &Names, is_field: bool) -> u32 {
        let slot = 2 * name.index() + usize::from(is_field);
        if self.step_ids.len() <= slot {
            self.step_ids.resize(slot + 1, 0);
        }
        if self.step_ids[slot] == 0 {
            self.step_ids[slot] = self.id(&names.text(name), is_field);
        }
        self.step_ids[slot]
    }
}

impl From<acceptor::Time> for Time {
    fn from(time: acceptor::Time) -> Self {
        Self::from_nanos(time.nanos())
    }
}

impl From<acceptor::Stamp> for Stamp {
    fn from(stamp: acceptor::Stamp) -> Self {
        Self::new(stamp.time, stamp.index)
    }
}

impl From<&acceptor::Value> for Value {
    #[inline]
    fn from(value: &acceptor::Value) -> Self {
        match value {
            acceptor::Value::Bool(truth) => Self::Bool(*truth),
            acceptor::Value::Int(integer) => Self::Int(*integer),
            acceptor::Value::Float(real) => Self::Float(*real),
            acceptor::Value::Decimal(decimal) => Self::Decimal((*decimal).into()),
            acceptor::Value::Text(text) => Self::Text(text.to_string()),
            other => Self::Text(other.to_string()),
        }
    }
}

impl From<&Value> for Option<acceptor::Value> {
    fn from(value: &Value) -> Self {
        Some(match value {
            Value::Null => return None,
            Value::Bool(truth) => (*truth).into(),
            Value::Int(integer) => (*integer).into(),
            Value::Float(real) => (*real).into(),
            Value::Decimal(decimal) => acceptor::Decimal::from_nanos(decimal.nanos())?.into(),
            Value::Text(text) => text.as_str().into(),
        })
    }
}
