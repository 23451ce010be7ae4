//! Ctrl-C and its kin end a command in good order, with its reports. A second one ends it at once.

use std::io::{self, Read};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

/// How soon a wait notices a signal.
pub(crate) const POLL: Duration = Duration::from_millis(20);

pub(crate) const INTERRUPTED: &str = "it was interrupted";

/// A signal that comes this soon after the first is its echo: `timeout` sends one to the process and one to its group.
const ECHO: Duration = Duration::from_millis(200);

static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// From here on, signals only set a flag.
pub(crate) fn catch() -> Result<(), String> {
    let catch = || {
        let was_told = Arc::new(AtomicBool::new(false));
        flag::register_conditional_shutdown(SIGINT, 130, was_told.clone())?;
        std::thread::Builder::new().spawn(move || {
            while !happened() {
                std::thread::sleep(ECHO);
            }
            std::thread::sleep(ECHO);
            was_told.store(true, Ordering::Relaxed);
        })?;
        // Under `nohup` a hang-up must stay ignored.
        #[cfg(unix)]
        if !is_hangup_ignored() {
            flag::register(signal_hook::consts::SIGHUP, FLAG.clone())?;
        }
        [SIGINT, SIGTERM].into_iter().try_for_each(|signal| flag::register(signal, FLAG.clone()).map(drop))
    };
    catch().map_err(|cause: io::Error| format!("cannot catch signals: {cause}"))
}

/// Where the system does not say, it may be.
#[cfg(unix)]
fn is_hangup_ignored() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_none_or(|signals| signals & 1 == 1)
}

#[inline]
pub(crate) fn happened() -> bool {
    FLAG.load(Ordering::Relaxed)
}

pub(crate) async fn wait() {
    while !happened() {
        tokio::time::sleep(POLL).await;
    }
}

/// Reads a pipe on a thread of its own, so that a signal can end the wait for it.
pub(crate) struct Interruptible {
    chunks: Receiver<io::Result<Vec<u8>>>,
    chunk: io::Cursor<Vec<u8>>,
}

impl Interruptible {
    pub(crate) fn new(mut pipe: impl Read + Send + 'static) -> Self {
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
        Self { chunks, chunk: io::Cursor::default() }
    }
}

impl Read for Interruptible {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        while self.chunk.position() == self.chunk.get_ref().len() as u64 {
            match self.chunks.recv_timeout(POLL) {
                Ok(chunk) => self.chunk = io::Cursor::new(chunk?),
                Err(RecvTimeoutError::Disconnected) => return Ok(0),
                Err(RecvTimeoutError::Timeout) if happened() => return Err(io::Error::other(INTERRUPTED)),
                Err(RecvTimeoutError::Timeout) => {}
            }
        }
        self.chunk.read(buffer)
    }
}
