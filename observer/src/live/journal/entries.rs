//! What happens to a federation, in the order that it happens.

use std::io::Read;

use bytes::{Buf, Bytes};
use fedmon_proto::v1 as proto;
use prost::Message;
use prost::encoding::{decode_varint, encode_varint};

use super::frames::Frames;
use crate::live::lanes::LaneId;

#[derive(Clone, PartialEq, Message)]
pub(in crate::live) struct Setting {
    #[prost(string, repeated, tag = "1")]
    pub(super) expect: Vec<String>,
    /// Each as `name: formula`.
    #[prost(string, repeated, tag = "2")]
    pub(super) assertions: Vec<String>,
}

/// Federates are numbered from 0 in the order of their joins.
pub(in crate::live) enum Entry {
    Begin(Setting),
    Join(proto::Join),
    Refused(String),
    /// A `FederateMessage`, as it came.
    Sent(LaneId, Bytes),
    Unreadable(LaneId, String),
    /// The call of a federate that cannot resume has ended.
    Gone(LaneId),
    Lost(LaneId),
    /// Steps are judged. When that was decides where a late federate starts, and how replies are split.
    Judge,
    Stop,
    /// The reports have been written, so the run cannot be gone on with.
    Reported,
    /// A federate was turned away whose records the run lacks.
    Missed(String),
}

impl Entry {
    /// Three varints, for the kind, the federate and the length, and then the content.
    pub(super) fn encode(&self, out: &mut Vec<u8>) {
        let (kind, lane, content): (_, _, &[u8]) = match self {
            Self::Begin(setting) => (1, 0, &setting.encode_to_vec()),
            Self::Join(join) => (2, 0, &join.encode_to_vec()),
            Self::Refused(why) => (3, 0, why.as_bytes()),
            Self::Sent(lane, message) => (4, *lane, message),
            Self::Unreadable(lane, cause) => (5, *lane, cause.as_bytes()),
            Self::Gone(lane) => (6, *lane, &[]),
            Self::Lost(lane) => (7, *lane, &[]),
            Self::Judge => (8, 0, &[]),
            Self::Stop => (9, 0, &[]),
            Self::Reported => (10, 0, &[]),
            Self::Missed(why) => (11, 0, why.as_bytes()),
        };
        [kind, lane, content.len()].into_iter().for_each(|number| encode_varint(number as u64, out));
        out.extend_from_slice(content);
    }

    /// `joined` federates have come before it.
    fn decode(bytes: &mut Bytes, joined: usize) -> Option<Self> {
        let mut number = || decode_varint(bytes).ok().and_then(|number| usize::try_from(number).ok());
        let (kind, lane, length) = (number()?, number()?, number()?);
        let (lane, content) =
            ((lane < joined).then_some(lane), (length <= bytes.len()).then(|| bytes.split_to(length))?);
        let text = || String::from_utf8_lossy(&content).into();
        Some(match kind {
            1 => Self::Begin(Setting::decode(content).ok()?),
            2 => Self::Join(proto::Join::decode(content).ok()?),
            3 => Self::Refused(text()),
            4 => Self::Sent(lane?, content),
            5 => Self::Unreadable(lane?, text()),
            6 => Self::Gone(lane?),
            7 => Self::Lost(lane?),
            8 => Self::Judge,
            9 => Self::Stop,
            10 => Self::Reported,
            11 => Self::Missed(text()),
            _ => return None,
        })
    }
}

pub(super) struct Entries<R> {
    pub(super) frames: Frames<R>,
    body: Bytes,
    joined: usize,
}

impl<R: Read> Entries<R> {
    pub(super) fn new(input: R) -> Self {
        Self { frames: Frames::new(input), body: Bytes::new(), joined: 0 }
    }

    pub(super) fn next(&mut self) -> Result<Option<Entry>, String> {
        while !self.body.has_remaining() {
            let Some(body) = self.frames.next()? else { return Ok(None) };
            self.body = body.into();
        }
        let entry = Entry::decode(&mut self.body, self.joined);
        self.joined += usize::from(matches!(entry, Some(Entry::Join(_))));
        entry
            .map(Some)
            .ok_or_else(|| format!("the frame at offset {} has an entry that makes no sense", self.frames.start))
    }
}
