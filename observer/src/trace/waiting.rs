//! Inputs that may keep a reader waiting: pipes, and files that are still being written.

use std::fs::{File, Metadata};
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use fedmon_acceptor::Interrupt;

/// How soon a wait notices that it is to stop.
pub(super) const POLL: Duration = Duration::from_millis(20);

/// The cause of the read error with which such a wait ends.
pub(super) const STOPPED: &str = "it was interrupted";

/// So many of the last bytes that were read must stay as they are.
const TAIL_BYTES: usize = 256;

/// A file that has no end.
pub(super) struct GrowingFile {
    file: File,
    path: PathBuf,
    tail: Vec<u8>,
    stop: Interrupt,
}

impl GrowingFile {
    pub(super) fn new(file: File, path: &Path, stop: &Interrupt) -> Self {
        Self { file, path: path.into(), tail: Vec::new(), stop: stop.clone() }
    }

    /// Fails if the file no longer has what was read from it.
    fn check_tail(&mut self) -> io::Result<()> {
        if self.file.metadata()?.len() < self.file.stream_position()? {
            return Err(io::Error::other("the file has been cut short"));
        }
        let mut present = vec![0; self.tail.len()];
        self.file.seek_relative(-(present.len() as i64))?;
        self.file.read_exact(&mut present)?;
        if present == self.tail { Ok(()) } else { Err(io::Error::other("the file has been written over")) }
    }

    /// As by the rotation of a log. A new file that is still empty does not count, since the old may yet grow.
    fn is_replaced(&self) -> bool {
        let (Ok(own), Ok(named)) = (self.file.metadata(), self.path.metadata()) else { return false };
        named.len() > 0 && identity(&own) != identity(&named)
    }
}

#[cfg(unix)]
fn identity(file: &Metadata) -> impl PartialEq {
    use std::os::unix::fs::MetadataExt;
    (file.dev(), file.ino())
}

#[cfg(not(unix))]
fn identity(file: &Metadata) -> impl PartialEq {
    file.created().ok()
}

impl Read for GrowingFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            // Whatever was written before the stop, or the replacement, is still read.
            let (was_stopped, was_replaced) = (self.stop.is_requested(), self.is_replaced());
            self.check_tail()?;
            match self.file.read(buffer)? {
                0 if was_replaced => return Err(io::Error::other("another file has taken its name")),
                0 if was_stopped => return Err(io::Error::other(STOPPED)),
                0 => std::thread::sleep(POLL),
                read => {
                    self.tail.extend(&buffer[read.saturating_sub(TAIL_BYTES)..read]);
                    self.tail.drain(..self.tail.len().saturating_sub(TAIL_BYTES));
                    return Ok(read);
                }
            }
        }
    }
}

/// Reads a pipe on a thread of its own, so that the wait for it can be ended.
pub(super) struct Pipe {
    chunks: Receiver<io::Result<Vec<u8>>>,
    chunk: io::Cursor<Vec<u8>>,
    stop: Interrupt,
}

impl Pipe {
    pub(super) fn new(mut pipe: impl Read + Send + 'static, stop: &Interrupt) -> Self {
        let (sender, chunks) = sync_channel(4);
        std::thread::spawn(move || {
            let mut buffer = vec![0; 1 << 16];
            loop {
                let read = match pipe.read(&mut buffer) {
                    Ok(0) => return,
                    Err(cause) if cause.kind() == io::ErrorKind::Interrupted => continue,
                    read => read.map(|length| buffer[..length].to_vec()),
                };
                if sender.send(read).is_err() {
                    return;
                }
            }
        });
        Self { chunks, chunk: io::Cursor::default(), stop: stop.clone() }
    }
}

impl Read for Pipe {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.chunk.position() == self.chunk.get_ref().len() as u64 {
            match self.chunks.recv_timeout(POLL) {
                Ok(chunk) => self.chunk = io::Cursor::new(chunk?),
                Err(RecvTimeoutError::Disconnected) => return Ok(0),
                Err(RecvTimeoutError::Timeout) if self.stop.is_requested() => return Err(io::Error::other(STOPPED)),
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
        self.chunk.read(buffer)
    }
}
