//! What the source and its federate tell each other.

use std::path::PathBuf;
use std::sync::mpsc::{Receiver, TryRecvError};
use std::time::Duration;

use fedmon_acceptor::Time;
use serde::{Deserialize, Serialize};

/// A time in nanoseconds, as HELICS counts it. Values from initialization have a negative one.
pub(super) type Nanos = i64;

pub(super) fn nanos(seconds: f64) -> Nanos {
    Time::from_f64(seconds).and_then(|time| time.nanos().try_into().ok()).unwrap_or(Nanos::MAX)
}

pub(super) fn time(nanos: Nanos) -> Time {
    Time::from_nanos(nanos.max(0).into()).unwrap_or(Time::MAX)
}

/// How the federate is to join.
#[derive(Serialize, Deserialize)]
pub(super) struct Request {
    pub(super) library: Option<PathBuf>,
    pub(super) name: String,
    pub(super) core_type: String,
    pub(super) core_arguments: String,
    /// How long it tries to connect, and then waits before it says what the run's start waits for.
    pub(super) patience: Duration,
    pub(super) is_counted: bool,
    pub(super) skipped: Vec<String>,
    /// The names that assertions use.
    pub(super) wanted: Vec<String>,
}

/// What the source asks of a federate that has joined.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub(super) enum Command {
    Leave,
    /// End the whole co-simulation, which the observer started.
    Terminate,
}

/// The commands that a federate has been given.
pub(super) struct Commands {
    queue: Receiver<Command>,
    last: Option<Command>,
}

impl Commands {
    pub(super) fn new(queue: Receiver<Command>) -> Self {
        Self { queue, last: None }
    }

    /// A source that is gone has said to leave.
    pub(super) fn latest(&mut self) -> Option<Command> {
        match self.queue.try_recv() {
            Ok(command) => self.last = Some(command),
            Err(TryRecvError::Disconnected) => self.last = self.last.or(Some(Command::Leave)),
            Err(TryRecvError::Empty) => {}
        }
        self.last
    }
}

#[derive(Serialize, Deserialize)]
pub(super) enum Report {
    /// It has reached the broker.
    Connected {
        has_begun: bool,
    },
    /// The run has not started, since the broker has only so many of the federates that it waits for.
    Waiting {
        present: u64,
        needed: u64,
    },
    /// These have appeared. Publications are numbered in the order in which they are reported.
    Found(Found),
    /// It has subscribed to all that was there when it came.
    Entered,
    Value {
        publication: usize,
        time: Nanos,
        data: Vec<u8>,
    },
    Message {
        time: Nanos,
        from: String,
        to: String,
        data: Vec<u8>,
    },
    /// All from before `complete` has been reported, and the federates have come as far as `reached`.
    Progress {
        complete: Nanos,
        reached: Nanos,
    },
    /// Something of the run was lost.
    Gap(String),
    /// The last report that the source hears.
    Ended(End),
}

#[derive(Default, Serialize, Deserialize)]
pub(super) struct Found {
    pub(super) publications: Vec<Publication>,
    /// Those whose messages are seen.
    pub(super) endpoints: Vec<String>,
    /// Those that appeared after the run's start, whose messages are not.
    pub(super) unseen_endpoints: Vec<String>,
    /// The keys of the publications that may have had values before they were subscribed to.
    pub(super) missed: Vec<String>,
    /// The time when it last looked. `None` at the first look of a late join.
    pub(super) since: Option<Nanos>,
    /// After this time no value of `missed` is lost. `None` if their publishers have all left.
    pub(super) missed_until: Option<Nanos>,
}

#[derive(Serialize, Deserialize)]
pub(super) struct Publication {
    pub(super) key: String,
    /// The type that it declares.
    pub(super) kind: String,
    pub(super) units: String,
}

#[derive(Serialize, Deserialize)]
pub(super) enum End {
    /// All other federates have left.
    Finished,
    /// It was told to leave.
    Left,
    /// It could not join, or would have done harm.
    Refused(String),
    Failed(String),
}

/// The source, as its federate sees it.
pub(super) trait Peer {
    fn report(&mut self, report: Report);

    /// The command that it has been given, if any.
    fn command(&mut self) -> Option<Command>;

    /// Whether the federate can stay after the source is gone.
    fn is_outlived(&self) -> bool;
}
