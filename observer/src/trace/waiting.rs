//! Inputs that may keep a reader waiting: pipes, and files that are still being written.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::time::Duration;

use fedmon_acceptor::Interrupt;

/// How soon a wait notices that it is to stop.
pub(super) const POLL: Duration = Duration::from_millis(20);

/// The cause of the read error with which such a wait ends.
pub(super) const STOPPED: &str = "it was interrupted";

/// A file that has no end.
pub(super) struct GrowingFile {
    pub(super) file: File,
    pub(super) stop: Interrupt,
}

impl Read for GrowingFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            // Whatever was written before the stop is still read.
            let was_stopped = self.stop.is_requested();
            match self.file.read(buffer)? {
                0 if self.file.metadata()?.len() < self.file.stream_position()? => {
                    return Err(io::Error::other("the file has been cut short"));
                }
                0 if was_stopped => return Err(io::Error::other(STOPPED)),
                0 => std::thread::sleep(POLL),
                read => return Ok(read),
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
