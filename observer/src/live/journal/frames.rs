//! A journal's bytes: a heading with the version, and then one checksummed frame for each sync.

use std::io::{self, Read};

/// The bytes that every journal starts with.
pub const MAGIC: &[u8] = b"\x89FEDMON-JOURNAL\n";
const VERSION: u32 = 1;
const MARKER: &[u8] = b"\xf3FRM";
/// The marker, the body's length and checksum, and the checksum of those three.
const HEAD_BYTES: usize = 16;
const MAX_BODY_BYTES: usize = 1 << 30;

pub(super) fn heading() -> Vec<u8> {
    [MAGIC, &VERSION.to_le_bytes()].concat()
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

pub(super) struct Frames<R> {
    input: R,
    /// Where the last whole frame starts, and where it ends.
    pub(super) start: u64,
    pub(super) end: u64,
    /// How many bytes follow it that are no whole frame, once the end is reached.
    pub(super) torn: u64,
}

impl<R: Read> Frames<R> {
    pub(super) fn new(input: R) -> Self {
        Self { input, start: 0, end: 0, torn: 0 }
    }

    fn read(&mut self, count: usize) -> Result<Vec<u8>, String> {
        let mut bytes = Vec::with_capacity(count.min(1 << 20));
        let read = self.input.by_ref().take(count as u64).read_to_end(&mut bytes);
        read.map(|_| bytes).map_err(|cause: io::Error| format!("cannot read: {cause}"))
    }

    /// False if there is only a part of it.
    fn read_heading(&mut self) -> Result<bool, String> {
        let (found, own) = (self.read(heading().len())?, heading());
        match found.strip_prefix(MAGIC) {
            _ if found == own => self.end = own.len() as u64,
            _ if own.starts_with(&found) => self.torn = found.len() as u64,
            Some(&[a, b, c, d]) => {
                let version = u32::from_le_bytes([a, b, c, d]);
                return Err(format!(
                    "this journal has version {version}, and this fedmon reads only version {VERSION}"
                ));
            }
            _ => return Err("this is not a journal".into()),
        }
        Ok(self.end > 0)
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

    pub(super) fn torn_tail(&self) -> Option<String> {
        (self.torn > 0).then(|| {
            format!(
                "its last {} bytes, from offset {}, were never wholly written, and are left out",
                self.torn, self.end
            )
        })
    }
}
