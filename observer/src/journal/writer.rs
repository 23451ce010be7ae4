//! Group commit: a thread of its own appends the entries, and syncs all that has piled up at once.

use std::io;
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

use super::disk::Disk;
use super::entries::encode_entry;
use super::frames;

/// Beyond these the run waits for the disk.
const MAX_WAITING_GROUPS: usize = 256;
const GROUP_BYTES: usize = 1 << 20;
const FRAME_BYTES: usize = 8 << 20;

pub(crate) struct Writer {
    /// The entries of the group that is not yet committed.
    group: Vec<u8>,
    groups: SyncSender<Vec<u8>>,
    thread: JoinHandle<Result<(), String>>,
    committed: u64,
}

/// Appends a frame to a file of this `length`, and syncs it.
pub(super) fn append_frame(disk: &mut dyn Disk, length: &mut u64, body: &[u8]) -> io::Result<()> {
    let head = frames::head(body);
    let written = disk.append(&head).and_then(|()| disk.append(body)).and_then(|()| disk.sync());
    match written {
        Ok(()) => *length += (head.len() + body.len()) as u64,
        // After a failed sync the frame may still be read from the cache, though it will never reach the disk.
        // A restarted observer would build on it.
        Err(_) => drop(disk.truncate(*length)),
    }
    written
}

impl Writer {
    pub(super) fn new(
        mut disk: Box<dyn Disk>,
        mut length: u64,
        name: String,
        on_sync: impl Fn(Result<u64, String>) + Send + 'static,
    ) -> Self {
        let (groups, waiting) = sync_channel::<Vec<u8>>(MAX_WAITING_GROUPS);
        let thread = std::thread::spawn(move || {
            let mut count = 0;
            while let Ok(mut body) = waiting.recv() {
                count += 1;
                while body.len() < FRAME_BYTES
                    && let Ok(more) = waiting.try_recv()
                {
                    count += 1;
                    body.extend_from_slice(&more);
                }
                let synced = append_frame(&mut *disk, &mut length, &body)
                    .map_err(|cause| format!("cannot write the journal {name}: {cause}"));
                on_sync(synced.clone().map(|()| count));
                synced?;
            }
            Ok(())
        });
        Self { group: Vec::new(), groups, thread, committed: 0 }
    }

    pub(crate) fn add(&mut self, kind: u64, number: usize, content: &[u8]) {
        encode_entry(kind, number, content, &mut self.group);
        if self.group.len() > GROUP_BYTES {
            self.commit();
        }
    }

    /// Hands the entries so far to the thread, as a group. Gives how many groups there have been.
    pub(crate) fn commit(&mut self) -> u64 {
        if !self.group.is_empty() {
            self.committed += 1;
            // If the thread has ended, `finish` says why.
            drop(self.groups.send(std::mem::take(&mut self.group)));
        }
        self.committed
    }

    pub(crate) fn has_failed(&self) -> bool {
        self.thread.is_finished()
    }

    /// Waits until all is on disk, or says why it is not.
    pub(crate) fn finish(mut self) -> Result<(), String> {
        self.commit();
        drop(self.groups);
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }
}
