//! A journal's bytes: a heading with the version and the kind of content, and then one checksummed frame for each sync.

use std::io::{self, Read};

/// The bytes that every journal starts with.
pub const MAGIC: &[u8] = b"\x89FEDMON-JOURNAL\n";
const VERSION: u16 = 1;
const MARKER: &[u8] = b"\xf3FRM";
/// The marker, the body's length and checksum, and the checksum of those three.
const HEAD_BYTES: usize = 16;
const MAX_BODY_BYTES: usize = 1 << 30;

/// What a journal's entries are.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Content {
    Messages = 0,
    Steps = 1,
}

const CONTENTS: [Content; 2] = [Content::Messages, Content::Steps];

pub(super) fn heading(content: Content) -> Vec<u8> {
    [MAGIC, &VERSION.to_le_bytes(), &(content as u16).to_le_bytes()].concat()
}

pub(super) fn head(body: &[u8]) -> Vec<u8> {
    let head = [MARKER, &(body.len() as u32).to_le_bytes(), &crc32fast::hash(body).to_le_bytes()].concat();
    [&head[..], &crc32fast::hash(&head).to_le_bytes()].concat()
}

/// The length and the checksum in a head that is sound.
fn read_head(head: &[u8]) -> Option<(usize, u32)> {
    let word = |at: usize| Some(u32::from_le_bytes(head.get(at..at + 4)?.try_into().ok()?));
    let is_sound = word(12)? == crc32fast::hash(&head[..12]) && head.starts_with(MARKER);
    Some((word(4)? as usize, word(8)?)).filter(|_| is_sound)
}

pub(crate) struct Frames<R> {
    input: R,
    /// Known once the first frame has been read.
    pub(crate) content: Option<Content>,
    /// Where the last whole frame starts, and where it ends.
    pub(super) start: u64,
    pub(super) end: u64,
    /// How many bytes follow it that are no whole frame, once the end is reached.
    pub(super) torn: u64,
}

impl<R: Read> Frames<R> {
    pub(super) fn new(input: R) -> Self {
        Self { input, content: None, start: 0, end: 0, torn: 0 }
    }

    fn read(&mut self, count: usize) -> Result<Vec<u8>, String> {
        let mut bytes = Vec::with_capacity(count.min(1 << 20));
        let read = self.input.by_ref().take(count as u64).read_to_end(&mut bytes);
        read.map(|_| bytes).map_err(|cause: io::Error| format!("cannot read: {cause}"))
    }

    /// False if the file is only a part of a heading.
    fn read_heading(&mut self) -> Result<bool, String> {
        let found = self.read(MAGIC.len() + 4)?;
        self.content = CONTENTS.into_iter().find(|&content| heading(content) == found);
        if self.content.is_some() {
            self.end = found.len() as u64;
            return Ok(true);
        }
        // A power cut leaves zeros where the disk had not yet written.
        let is_part_of = |content| found.iter().zip(heading(content)).all(|(&byte, own)| byte == own || byte == 0);
        if CONTENTS.into_iter().any(is_part_of) && self.read(1)?.is_empty() {
            self.torn = found.len() as u64;
            return Ok(false);
        }
        Err(match found.strip_prefix(MAGIC) {
            Some(&[a, b, c, d]) => match [[a, b], [c, d]].map(u16::from_le_bytes) {
                [VERSION, content] => {
                    format!("this journal has content of kind {content}, which this fedmon cannot read")
                }
                [other, _] => format!("this journal has version {other}, and this fedmon reads only version {VERSION}"),
            },
            _ => "this is not a journal".into(),
        })
    }

    /// Only the last frame can have been cut off by a crash. A bad one with more after it is damage.
    pub(super) fn next(&mut self) -> Result<Option<Vec<u8>>, String> {
        if self.torn > 0 || (self.end == 0 && !self.read_heading()?) {
            return Ok(None);
        }
        let head = self.read(HEAD_BYTES)?;
        let (rest, is_last) = match read_head(&head) {
            Some((length, checksum)) => {
                let body = self.read(length.min(MAX_BODY_BYTES))?;
                if body.len() == length && crc32fast::hash(&body) == checksum {
                    (self.start, self.end) = (self.end, self.end + (HEAD_BYTES + length) as u64);
                    return Ok(Some(body));
                }
                (body.len(), self.read(1)?.is_empty())
            }
            None => self.search_for_head(head.clone())?,
        };
        self.torn = (head.len() + rest) as u64;
        if is_last { Ok(None) } else { Err(format!("the journal is damaged in the frame at offset {}", self.end)) }
    }

    /// How many more bytes there were, and whether none of them starts a frame.
    fn search_for_head(&mut self, mut window: Vec<u8>) -> Result<(usize, bool), String> {
        let mut count = 0;
        loop {
            let more = self.read(1 << 20)?;
            count += more.len();
            window.extend_from_slice(&more);
            let found = memchr::memmem::find_iter(&window, MARKER).any(|at| read_head(&window[at..]).is_some());
            if found || more.is_empty() {
                return Ok((count, !found));
            }
            window.drain(..window.len().saturating_sub(HEAD_BYTES));
        }
    }

    pub(crate) fn torn_tail(&self) -> Option<String> {
        (self.torn > 0).then(|| {
            format!(
                "its last {} bytes, from offset {}, were never wholly written, and are left out",
                self.torn, self.end
            )
        })
    }
}
