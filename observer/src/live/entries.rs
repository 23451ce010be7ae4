//! The journal of messages: what happens to a federation, in the order that it happens.

use bytes::Bytes;
use fedmon_proto::v1 as proto;
use prost::Message;

use crate::journal::{Entries, RawEntry, Writer, kind};
use crate::ordering::ChannelId;

const JOIN: u64 = 2;
const REFUSED: u64 = 3;
const SENT: u64 = 4;
const UNREADABLE: u64 = 5;
const GONE: u64 = 6;
const LOST: u64 = 7;
const RELEASE: u64 = 8;
const MISSED: u64 = 11;

/// Federates are numbered from 0 in the order of their joins.
pub(super) enum Entry {
    Join(proto::Join),
    /// A call was turned away, for this reason.
    Refused(String),
    /// The same of a federate whose records the run lacks.
    Missed(String),
    /// A `FederateMessage`, as it came.
    Sent(ChannelId, Bytes),
    Unreadable(ChannelId, String),
    /// The call of a federate that cannot resume has ended.
    Gone(ChannelId),
    Lost(ChannelId),
    /// Steps are released. When that was decides where a late federate starts, and how replies are split.
    Release,
    Stop,
    Reported,
}

impl Entry {
    pub(super) fn write(&self, journal: &mut Writer) {
        match self {
            Self::Join(join) => journal.add(JOIN, 0, &join.encode_to_vec()),
            Self::Refused(why) => journal.add(REFUSED, 0, why.as_bytes()),
            Self::Missed(why) => journal.add(MISSED, 0, why.as_bytes()),
            Self::Sent(channel, message) => journal.add(SENT, *channel, message),
            Self::Unreadable(channel, cause) => journal.add(UNREADABLE, *channel, cause.as_bytes()),
            Self::Gone(channel) => journal.add(GONE, *channel, &[]),
            Self::Lost(channel) => journal.add(LOST, *channel, &[]),
            Self::Release => journal.add(RELEASE, 0, &[]),
            Self::Stop => journal.add(kind::STOP, 0, &[]),
            Self::Reported => journal.add(kind::REPORTED, 0, &[]),
        }
    }

    /// `joined` federates have come before it.
    fn decode(RawEntry { kind, number, content }: RawEntry, joined: usize) -> Option<Self> {
        let channel = (number < joined).then_some(number);
        let text = || String::from_utf8_lossy(&content).into();
        Some(match kind {
            JOIN => Self::Join(proto::Join::decode(content).ok()?),
            REFUSED => Self::Refused(text()),
            MISSED => Self::Missed(text()),
            SENT => Self::Sent(channel?, content),
            UNREADABLE => Self::Unreadable(channel?, text()),
            GONE => Self::Gone(channel?),
            LOST => Self::Lost(channel?),
            RELEASE => Self::Release,
            kind::STOP => Self::Stop,
            kind::REPORTED => Self::Reported,
            _ => return None,
        })
    }
}

pub(super) struct EntryReader {
    pub(super) entries: Entries,
    joined: usize,
}

impl EntryReader {
    /// The setting must have been read from `entries`.
    pub(super) fn new(entries: Entries) -> Self {
        Self { entries, joined: 0 }
    }

    pub(super) fn next(&mut self) -> Result<Option<Entry>, String> {
        let Some(raw) = self.entries.next()? else { return Ok(None) };
        let entry = Entry::decode(raw, self.joined).ok_or_else(|| self.entries.malformed())?;
        self.joined += usize::from(matches!(entry, Entry::Join(_)));
        Ok(Some(entry))
    }
}
