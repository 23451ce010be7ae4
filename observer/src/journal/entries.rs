//! The entries in a journal's frames: three varints, for the kind, a number and the length, and then the content.

use std::io::{BufReader, Read};

use bytes::{Buf, Bytes};
use fedmon_acceptor::Spec;
use prost::Message;
use prost::encoding::{decode_varint, encode_varint};

use super::frames::Frames;

/// The kinds that every journal has. The others are listed where they are read.
pub(crate) mod kind {
    /// The first entry. Its content is a [`Setting`](super::Setting).
    pub(crate) const BEGIN: u64 = 1;
    /// The run has ended.
    pub(crate) const STOP: u64 = 9;
    /// The reports have been written, so the run cannot be taken up again.
    pub(crate) const REPORTED: u64 = 10;
}

/// What must be the same for an observer to go on with a journal's run.
#[derive(Clone, PartialEq, Message)]
pub(crate) struct Setting {
    /// Sorted. Only in a journal of messages.
    #[prost(string, repeated, tag = "1")]
    pub(crate) expect: Vec<String>,
    /// Each as `name: formula`.
    #[prost(string, repeated, tag = "2")]
    pub(crate) assertions: Vec<String>,
    /// Only in a journal of steps.
    #[prost(string, repeated, tag = "3")]
    pub(crate) sources: Vec<String>,
}

impl Setting {
    pub(crate) fn of(spec: &Spec) -> Self {
        let assertions = spec.assertions().iter().map(|one| format!("{}: {}", one.name(), one.formula())).collect();
        Self { assertions, ..Self::default() }
    }
}

pub(crate) struct RawEntry {
    pub(crate) kind: u64,
    /// That of a federate or of a name, or else 0.
    pub(crate) number: usize,
    pub(crate) content: Bytes,
}

pub(crate) fn encode_entry(kind: u64, number: usize, content: &[u8], out: &mut Vec<u8>) {
    for varint in [kind, number as u64, content.len() as u64] {
        encode_varint(varint, out);
    }
    out.extend_from_slice(content);
}

pub(crate) struct Entries {
    pub(crate) frames: Frames<BufReader<Box<dyn Read + Send>>>,
    body: Bytes,
}

impl Entries {
    pub(crate) fn new(input: Box<dyn Read + Send>) -> Self {
        Self { frames: Frames::new(BufReader::new(input)), body: Bytes::new() }
    }

    pub(crate) fn next(&mut self) -> Result<Option<RawEntry>, String> {
        while !self.body.has_remaining() {
            let Some(body) = self.frames.next()? else { return Ok(None) };
            self.body = body.into();
        }
        self.decode().map(Some).ok_or_else(|| self.malformed())
    }

    fn decode(&mut self) -> Option<RawEntry> {
        let kind = decode_varint(&mut self.body).ok()?;
        let number = usize::try_from(decode_varint(&mut self.body).ok()?).ok()?;
        let length = usize::try_from(decode_varint(&mut self.body).ok()?).ok()?;
        (length <= self.body.len()).then(|| RawEntry { kind, number, content: self.body.split_to(length) })
    }

    /// Reads the first entry. `None` if the journal ends before it.
    pub(crate) fn setting(&mut self) -> Result<Option<Setting>, String> {
        match self.next()? {
            Some(RawEntry { kind: kind::BEGIN, content, .. }) => {
                Setting::decode(content).map(Some).map_err(|_| self.malformed())
            }
            Some(_) => Err(self.malformed()),
            None => Ok(None),
        }
    }

    /// The error for the entry that was read last.
    pub(crate) fn malformed(&self) -> String {
        format!("the frame at offset {} has an entry that makes no sense", self.frames.start)
    }
}
