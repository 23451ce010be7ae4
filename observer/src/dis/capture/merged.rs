//! The frames of several captures in the order of their times, as `mergecap` would give them.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::io::Read;

use fedmon_acceptor::Time;
use pcap_parser::Linktype;

use super::frames::{Frame, Frames};

/// A file's name, and its bytes.
pub(crate) type NamedInput = (String, Box<dyn Read + Send>);

struct File {
    name: String,
    frames: Frames,
    /// A copy of its next frame, but for the time.
    head: (Linktype, Vec<u8>, bool),
}

pub(super) struct MergedFrames {
    files: Vec<File>,
    /// The time of each file's next frame. `None` until they have been read.
    heads: Option<BinaryHeap<Reverse<(Time, usize)>>>,
    /// The file whose frame was given last.
    given: Option<usize>,
}

impl MergedFrames {
    pub(super) fn new(inputs: Vec<NamedInput>) -> Self {
        let file = |(name, bytes)| File { name, frames: Frames::new(bytes), head: (Linktype::NULL, Vec::new(), false) };
        Self { files: inputs.into_iter().map(file).collect(), heads: None, given: None }
    }

    /// What `take` makes of the next frame, or `None` at the end.
    pub(super) fn next<T>(&mut self, take: impl FnOnce(Frame) -> T) -> Result<Option<T>, String> {
        if let [only] = &mut self.files[..] {
            return only.frames.next(take);
        }
        let unread = match self.heads {
            Some(_) => self.given.take().map_or(0..0, |file| file..file + 1),
            None => 0..self.files.len(),
        };
        let heads = self.heads.get_or_insert_default();
        for number in unread {
            let File { name, frames, head } = &mut self.files[number];
            let keep = |frame: Frame| {
                (head.0, head.2) = (frame.link, frame.is_cut);
                frame.bytes.clone_into(&mut head.1);
                heads.push(Reverse((frame.time, number)));
            };
            frames.next(keep).map_err(|cause| format!("in {name}, {cause}"))?;
        }
        let Some(Reverse((time, number))) = heads.pop() else { return Ok(None) };
        let (link, bytes, is_cut) = &self.files[*self.given.insert(number)].head;
        Ok(Some(take(Frame { time, link: *link, bytes, is_cut: *is_cut })))
    }

    pub(super) fn dropped(&self) -> u64 {
        self.files.iter().map(|file| file.frames.dropped()).fold(0, u64::saturating_add)
    }
}
