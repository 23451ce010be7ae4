//! Time advance requests and grants.

use fedmon_proto::v1 as proto;

use crate::error::Error;
use crate::event::Event;
use crate::time::{Stamp, Time};

/// What a federate waits for in [`advance`](crate::Federate::advance). Subscribed events always end the wait.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[must_use]
pub struct Request {
    time: Option<Time>,
    same_step: bool,
    turn: Option<u64>,
}

impl Request {
    /// Asks to advance to `time`, or to the next step if that time has been reached.
    pub fn at(time: impl Into<Time>) -> Self {
        Self { time: Some(time.into()), ..Self::default() }
    }

    /// Waits only for events.
    pub fn events() -> Self {
        Self::default()
    }

    /// After [`Cause::Due`]: the events of the same step, even if there are none.
    /// Records sent in between must have that step's index.
    pub fn same_step() -> Self {
        Self { same_step: true, ..Self::default() }
    }

    /// Of the federates that give a turn, only the one with the lowest is due in a step, as in Classic DEVS.
    pub fn turn(self, turn: u64) -> Self {
        Self { turn: Some(turn), ..self }
    }

    pub(crate) fn encode(self) -> Result<proto::TimeRequest, Error> {
        let time = self.time.map(Time::encode).transpose()?;
        Ok(proto::TimeRequest { time, same_step: self.same_step, turn: self.turn })
    }
}

/// Permission to send records from `stamp` on.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Grant {
    pub cause: Cause,
    pub stamp: Stamp,
    /// The subscribed events that had not been received, in the order of the run.
    pub events: Vec<Event>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Cause {
    /// The time that was asked for has come.
    Due,
    /// Events have come.
    Input,
    /// Nothing can happen any more, or a peer is gone. The federate should resign.
    End,
}

impl Grant {
    pub(crate) fn decode(grant: proto::TimeGrant) -> Self {
        let cause = match grant.kind() {
            proto::time_grant::Kind::Due => Cause::Due,
            proto::time_grant::Kind::Input => Cause::Input,
            _ => Cause::End,
        };
        Self { cause, stamp: Stamp::decode(grant.stamp.unwrap_or_default()), events: Vec::new() }
    }
}
