//! Appends entries on a thread of its own, and syncs all that has piled up at once.

use std::fs::File;
use std::io::{self, Write};
use std::sync::mpsc::{SyncSender, sync_channel};
use std::thread::JoinHandle;

use tokio::sync::mpsc::UnboundedSender;

use super::entries::Entry;
use super::frames;
use crate::live::message::Message;

/// Beyond these the run waits for the disk.
const MAX_WAITING_GROUPS: usize = 256;
const GROUP_BYTES: usize = 1 << 20;
const FRAME_BYTES: usize = 8 << 20;

pub(in crate::live) struct Writer {
    open: Vec<u8>,
    groups: SyncSender<Vec<u8>>,
    thread: JoinHandle<Result<(), String>>,
    /// Counts of groups.
    written: u64,
    synced: u64,
    failed: bool,
}

pub(super) fn append(file: &mut File, body: &[u8]) -> io::Result<()> {
    file.write_all(&frames::head(body))?;
    file.write_all(body)?;
    file.sync_data()
}

impl Writer {
    pub(super) fn new(mut file: File, name: String, tell: UnboundedSender<Message>) -> Self {
        let (groups, waiting) = sync_channel::<Vec<u8>>(MAX_WAITING_GROUPS);
        let thread = std::thread::spawn(move || {
            let mut count = 0;
            while let Ok(mut body) = waiting.recv() {
                count += 1;
                while let Some(more) = (body.len() < FRAME_BYTES).then(|| waiting.try_recv().ok()).flatten() {
                    count += 1;
                    body.extend_from_slice(&more);
                }
                let synced =
                    append(&mut file, &body).map_err(|cause| format!("cannot write the journal {name}: {cause}"));
                drop(tell.send(Message::Synced(synced.clone().map(|()| count))));
                synced?;
            }
            Ok(())
        });
        Self { open: Vec::new(), groups, thread, written: 0, synced: 0, failed: false }
    }

    pub(in crate::live) fn add(&mut self, entry: &Entry) {
        entry.encode(&mut self.open);
        if self.open.len() > GROUP_BYTES {
            self.commit();
        }
    }

    /// Closes the group. Gives how many have been closed, and how many are on disk.
    pub(in crate::live) fn commit(&mut self) -> (u64, u64) {
        if !self.open.is_empty() {
            self.written += 1;
            self.failed |= self.groups.send(std::mem::take(&mut self.open)).is_err();
        }
        (self.written, self.synced)
    }

    pub(in crate::live) fn note(&mut self, synced: &Result<u64, String>) {
        match synced {
            Ok(count) => self.synced = *count,
            Err(_) => self.failed = true,
        }
    }

    pub(in crate::live) fn has_failed(&self) -> bool {
        self.failed
    }

    /// Waits until all is on disk, or says why it is not.
    pub(in crate::live) fn finish(mut self) -> Option<String> {
        self.commit();
        drop(self.groups);
        self.thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).err()
    }
}
