//! A federate in code that is not async.

use tokio::runtime::{Builder, Runtime};

use crate::advance::{Grant, Request};
use crate::error::Error;
use crate::federate;
use crate::message::{Message, Report};
use crate::options::Options;
use crate::record::Record;
use crate::time::{Stamp, Time};
use crate::value::Value;

/// [`crate::Federate`], with a thread of its own for the connection. Its methods
/// are described there. Do not use it inside an async runtime.
pub struct Federate {
    inner: federate::Federate,
    runtime: Runtime,
}

impl Federate {
    pub fn join(address: &str, name: &str) -> Result<Self, Error> {
        Self::join_with(address, name, Options::default())
    }

    pub fn join_with(address: &str, name: &str, options: Options) -> Result<Self, Error> {
        let runtime = Builder::new_multi_thread().worker_threads(1).thread_name("fedmon-client").enable_all().build();
        let runtime = runtime.map_err(|cause| Error::unreachable(address, &cause))?;
        Ok(Self { inner: runtime.block_on(federate::Federate::join_with(address, name, options))?, runtime })
    }

    pub fn earliest(&self) -> Option<Stamp> {
        self.inner.earliest()
    }

    pub fn time_unit(&self) -> Time {
        self.inner.time_unit()
    }

    pub fn warn(&mut self, warning: &str) {
        self.inner.warn(warning);
    }

    pub fn records_left_out(&self) -> u64 {
        self.inner.records_left_out()
    }

    pub fn emit(&mut self, time: impl Into<Time>, event: &str, data: &[(&str, Value)]) -> Result<(), Error> {
        self.send(Record::at(time).emit(event, data.iter().cloned()))
    }

    pub fn set(&mut self, time: impl Into<Time>, variable: &str, value: impl Into<Value>) -> Result<(), Error> {
        self.send(Record::at(time).set(variable, value))
    }

    pub fn send(&mut self, record: Record<'_>) -> Result<(), Error> {
        if self.inner.queue(record)? { self.runtime.block_on(self.inner.wait_for_space()) } else { Ok(()) }
    }

    #[cfg(feature = "steps")]
    pub fn send_step(&mut self, step: &fedmon_acceptor::Step, names: &fedmon_acceptor::Names) -> Result<(), Error> {
        if self.inner.queue_step(step, names)? { self.runtime.block_on(self.inner.wait_for_space()) } else { Ok(()) }
    }

    pub fn promise(&mut self, before: impl Into<Stamp>) -> Result<(), Error> {
        self.inner.promise(before)
    }

    pub fn advance(&mut self, request: Request) -> Result<Grant, Error> {
        self.runtime.block_on(self.inner.advance(request))
    }

    pub fn subscribe(&mut self, events: impl Into<String>) -> Result<(), Error> {
        self.inner.subscribe(events)
    }

    pub fn receive(&mut self) -> Result<Message, Error> {
        self.runtime.block_on(self.inner.receive())
    }

    pub fn try_receive(&mut self) -> Result<Option<Message>, Error> {
        self.inner.try_receive()
    }

    pub fn resign(self) -> Result<Report, Error> {
        self.runtime.block_on(self.inner.resign())
    }

    pub fn resign_and_await_verdicts(self) -> Result<Report, Error> {
        self.runtime.block_on(self.inner.resign_and_await_verdicts())
    }

    pub fn abort(self, reason: &str) -> Result<Report, Error> {
        self.runtime.block_on(self.inner.abort(reason))
    }
}
