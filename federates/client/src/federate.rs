//! A federate in async code.

use std::collections::VecDeque;
use std::sync::Arc;

use fedmon_proto::v1::federate_message;
use fedmon_proto::{MAX_MESSAGE_BYTES, raw, v1 as proto};
use hashbrown::HashMap;
use tokio::sync::mpsc;

use crate::advance::{Grant, Request};
use crate::connection::Connection;
use crate::error::{Error, ended};
use crate::message::{Message, Report};
use crate::options::Options;
use crate::outgoing::Outgoing;
use crate::record::Record;
use crate::time::{Stamp, Time};
use crate::value::Value;

/// A member of a federation. It must end with [`resign`](Self::resign): one that is
/// just dropped counts as lost, and leaves the run incomplete.
///
/// ```no_run
/// # async fn radar() -> Result<(), fedmon_client::Error> {
/// let mut radar = fedmon_client::Federate::join("127.0.0.1:7411", "Radar").await?;
/// radar.emit(12.5, "track", &[("id", 7.into())]).await?;
/// radar.resign().await?;
/// # Ok(()) }
/// ```
pub struct Federate {
    outgoing: Arc<Outgoing>,
    /// Unbounded, so that a federate that is busy sending never holds up the run by not reading.
    incoming: mpsc::UnboundedReceiver<Result<Message, Error>>,
    /// Messages that arrived during the wait for a grant.
    deferred: VecDeque<Message>,
    earliest: Option<Stamp>,
    time_unit: Time,
    /// They go with its resignation.
    warnings: Vec<String>,
    prefix: String,
    /// The ids of events and variables, and those of fields.
    ids: [HashMap<String, u32>; 2],
    /// The same ids, indexed by the acceptor's name numbers.
    #[cfg(feature = "steps")]
    pub(crate) step_ids: Vec<u32>,
    undeclared: Vec<proto::Name>,
    records: u64,
    /// The greatest promise since the last record. A batch's promise applies after its records,
    /// so a record at or before the promised time starts a new batch.
    promised: Option<Stamp>,
    /// Scratch buffers, reused to avoid allocation.
    #[cfg(feature = "steps")]
    pub(crate) step_record: proto::Record,
    encoded: Vec<u8>,
    repeatable: bool,
    /// For a repeatable federate: the count and checksum of the records that the observer had at the join.
    already_sent: (u64, u32),
    /// The checksum of the records that were skipped because the observer has them.
    checksum: u32,
}

impl Federate {
    /// Joins the observer at `HOST:PORT`. Names get `name` and a dot in front.
    pub async fn join(address: &str, name: &str) -> Result<Self, Error> {
        Self::join_with(address, name, Options::default()).await
    }

    pub async fn join_with(address: &str, name: &str, options: Options) -> Result<Self, Error> {
        let outgoing = Arc::new(Outgoing::new(options.buffer_bytes, options.drops_when_full));
        let (deliver, incoming) = mpsc::unbounded_channel();
        let prefix = if options.prefix { format!("{name}.") } else { String::new() };
        let repeatable = options.repeatable.is_some();
        let joined = Connection::open(address, name, options, outgoing.clone(), deliver).await?;
        Ok(Self {
            outgoing,
            incoming,
            deferred: VecDeque::new(),
            earliest: joined.earliest.map(Stamp::decode),
            time_unit: joined.time_unit.map_or(Time::from(1), Time::decode),
            warnings: Vec::new(),
            prefix,
            ids: Default::default(),
            #[cfg(feature = "steps")]
            step_ids: Vec::new(),
            undeclared: Vec::new(),
            records: 0,
            promised: None,
            #[cfg(feature = "steps")]
            step_record: proto::Record::default(),
            encoded: Vec::new(),
            repeatable,
            already_sent: (joined.accepted.unwrap_or_default().records, joined.checksum),
            checksum: 0,
        })
    }

    /// For a [repeatable](Options::repeatable) federate, how many records the observer had when it joined.
    pub fn records_left_out(&self) -> u64 {
        self.already_sent.0
    }

    /// If the federate joined late, the earliest stamp that its records may have.
    pub fn earliest(&self) -> Option<Stamp> {
        self.earliest
    }

    /// What a time of 1 is to the observer, in seconds: its `--time-unit`.
    pub fn time_unit(&self) -> Time {
        self.time_unit
    }

    /// Has the run's report say that something in this federate's records was doubtful. It is sent when it leaves.
    pub fn warn(&mut self, warning: &str) {
        self.warnings.push(warning.into());
    }

    /// Reports an event, as a step of its own.
    pub async fn emit(&mut self, time: impl Into<Time>, event: &str, data: &[(&str, Value)]) -> Result<(), Error> {
        self.send(Record::at(time).emit(event, data.iter().cloned())).await
    }

    /// Reports a variable's new value, as a step of its own.
    pub async fn set(&mut self, time: impl Into<Time>, variable: &str, value: impl Into<Value>) -> Result<(), Error> {
        self.send(Record::at(time).set(variable, value)).await
    }

    /// Reports several things in one step. It waits only if the observer is behind.
    pub async fn send(&mut self, record: Record<'_>) -> Result<(), Error> {
        if self.queue(record)? { self.wait_for_space().await } else { Ok(()) }
    }

    pub(crate) async fn wait_for_space(&self) -> Result<(), Error> {
        self.outgoing.wait_for_space().await
    }

    /// Queues a record. Returns whether the queue is now full.
    pub(crate) fn queue(&mut self, record: Record<'_>) -> Result<bool, Error> {
        let Record { time, index, events, variables } = record;
        let mut encoded = proto::Record { time: Some(time.encode()?), index, ..Default::default() };
        let datum = |this: &mut Self, (name, value): (&str, Value), is_field| {
            let name = if is_field && name.is_empty() { 0 } else { this.id(name, is_field) };
            Ok(proto::Datum { name, value: value.encode()? })
        };
        encoded.variables =
            variables.into_iter().map(|variable| datum(self, variable, false)).collect::<Result<_, Error>>()?;
        for (event, data) in events {
            let data = data.into_iter().map(|field| datum(self, field, true)).collect::<Result<_, Error>>()?;
            encoded.events.push(proto::Event { name: self.id(event, false), data });
        }
        self.queue_encoded(time, &encoded)
    }

    pub(crate) fn queue_encoded(&mut self, time: Time, record: &proto::Record) -> Result<bool, Error> {
        self.encoded.clear();
        raw::add_record(record, &mut self.encoded);
        if self.encoded.len() > MAX_MESSAGE_BYTES / 2 {
            return Err(Error::Invalid(format!("a record may have at most {} MiB", MAX_MESSAGE_BYTES >> 21)));
        }
        if self.records < self.already_sent.0 {
            (self.records, self.checksum) = (self.records + 1, raw::checksum(self.checksum, &self.encoded));
            return if self.records == self.already_sent.0 { self.verify_replay().map(|()| false) } else { Ok(false) };
        }
        let needs_new_batch = self.promised.take().is_some_and(|promised| time <= promised.time);
        let (added, full) = self.outgoing.add(self.records, &self.encoded, &mut self.undeclared, needs_new_batch)?;
        self.records += u64::from(added);
        Ok(full)
    }

    /// Resigns with a failure if the skipped records differ from those sent before, or two runs would be mixed.
    /// The checksum covers only name ids, so the names are sent for the observer to compare.
    fn verify_replay(&mut self) -> Result<(), Error> {
        if (self.records, self.checksum) == self.already_sent {
            let names = std::mem::take(&mut self.undeclared);
            return self.outgoing.push(federate_message::Kind::Batch(proto::Batch { names, ..Default::default() }));
        }
        let failure = format!("it started over, but not with the {} records that it had sent", self.already_sent.0);
        self.outgoing
            .push(federate_message::Kind::Resign(proto::Resign { failure: failure.clone(), ..Default::default() }))?;
        Err(Error::Refused(failure))
    }

    pub(crate) fn id(&mut self, name: &str, is_field: bool) -> u32 {
        let next = (self.ids[0].len() + self.ids[1].len() + 1) as u32;
        *self.ids[usize::from(is_field)].entry_ref(name).or_insert_with(|| {
            let prefix = if is_field { "" } else { &self.prefix };
            self.undeclared.push(proto::Name { id: next, text: format!("{prefix}{name}") });
            next
        })
    }

    /// Promises to send nothing before a time or a [`Stamp`]. A federate with nothing
    /// to report must do this, or the run waits for it.
    pub fn promise(&mut self, before: impl Into<Stamp>) -> Result<(), Error> {
        let before = before.into();
        let time = Some(before.time.encode()?);
        self.promised = self.promised.max(Some(before));
        self.outgoing.promise(proto::Stamp { time, index: before.index })
    }

    /// Waits until the time of `request` has come, or until a subscribed event comes sooner.
    /// The federate can then answer in that very step, which a promise would not allow.
    ///
    /// ```no_run
    /// # use fedmon_client::{Cause, Federate, Options, Request};
    /// # async fn echo() -> Result<(), fedmon_client::Error> {
    /// let options = Options::default().subscribe("Radar.track").peer("Radar");
    /// let mut echo = Federate::join_with("127.0.0.1:7411", "Echo", options).await?;
    /// loop {
    ///     let grant = echo.advance(Request::events()).await?;
    ///     if grant.cause == Cause::End {
    ///         break;
    ///     }
    ///     echo.set(grant.stamp.time, "tracks", grant.events.len()).await?;
    /// }
    /// echo.resign().await?;
    /// # Ok(()) }
    /// ```
    pub async fn advance(&mut self, request: Request) -> Result<Grant, Error> {
        self.refuse_if_repeatable()?;
        self.outgoing.push(federate_message::Kind::Request(request.encode()?))?;
        let mut events = Vec::new();
        loop {
            match self.incoming.recv().await.unwrap_or_else(|| Err(ended()))? {
                Message::Granted(grant) => return Ok(Grant { events, ..grant }),
                Message::Event(event) => events.push(event),
                Message::CompleteBefore(_) => {}
                other => self.deferred.push_back(other),
            }
        }
    }

    /// Like [`Options::subscribe`], from the run's present on.
    pub fn subscribe(&mut self, events: impl Into<String>) -> Result<(), Error> {
        self.refuse_if_repeatable()?;
        self.outgoing.push(federate_message::Kind::Subscribe(proto::Subscribe { events: vec![events.into()] }))
    }

    fn refuse_if_repeatable(&self) -> Result<(), Error> {
        if self.repeatable {
            Err(Error::Invalid("a repeatable federate cannot subscribe or ask for time".into()))
        } else {
            Ok(())
        }
    }

    /// Waits for the observer's next message.
    pub async fn receive(&mut self) -> Result<Message, Error> {
        match self.deferred.pop_front() {
            Some(message) => Ok(message),
            None => self.incoming.recv().await.unwrap_or_else(|| Err(ended())),
        }
    }

    /// The observer's next message, if one has come.
    pub fn try_receive(&mut self) -> Result<Option<Message>, Error> {
        if !self.deferred.is_empty() {
            return Ok(self.deferred.pop_front());
        }
        match self.incoming.try_recv() {
            Ok(message) => message.map(Some),
            Err(mpsc::error::TryRecvError::Empty) => Ok(None),
            Err(mpsc::error::TryRecvError::Disconnected) => Err(ended()),
        }
    }

    /// Leaves. When this returns `Ok`, the observer has every record.
    pub async fn resign(self) -> Result<Report, Error> {
        self.leave(proto::Resign::default()).await
    }

    /// Leaves, and waits for the verdicts, which come when all others have left too.
    pub async fn resign_and_await_verdicts(self) -> Result<Report, Error> {
        self.leave(proto::Resign { await_verdicts: true, ..Default::default() }).await
    }

    /// Leaves before the federate's work is done. The run's report gives `reason` as an error.
    pub async fn abort(self, reason: &str) -> Result<Report, Error> {
        let failure = if reason.is_empty() { "it gave no reason" } else { reason }.into();
        self.leave(proto::Resign { failure, ..Default::default() }).await
    }

    async fn leave(mut self, mut resign: proto::Resign) -> Result<Report, Error> {
        resign.warnings = std::mem::take(&mut self.warnings);
        let repeated =
            if self.records < self.already_sent.0 && resign.failure.is_empty() { self.verify_replay() } else { Ok(()) };
        let sent = self.outgoing.push(federate_message::Kind::Resign(resign));
        loop {
            match self.receive().await {
                Ok(Message::Ended(report)) => return repeated.map(|()| report),
                Ok(_) => {}
                Err(error) => return Err(sent.err().unwrap_or(error)),
            }
        }
    }
}

impl Drop for Federate {
    fn drop(&mut self) {
        self.outgoing.close();
    }
}
