//! The journal: all that a run's federates sent, kept so that the run survives the observer.

mod entries;
mod frames;
mod playback;
mod writer;

use std::fs::File;
use std::io::{self, BufReader, Seek, Write};
use std::path::{Path, PathBuf};

use fedmon_acceptor::Spec;
use tokio::sync::mpsc::UnboundedSender;
use tracing::info;

pub(super) use self::entries::Entry;
use self::entries::{Entries, Setting};
pub use self::frames::MAGIC;
pub(crate) use self::playback::Playback;
pub(super) use self::writer::Writer;
use super::federation::Federation;
use super::message::Message;
use super::options::Options;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct JournalError(String);

/// A journal that is open for an [`Observer`](super::Observer), and for no other.
/// [`Reader`](crate::trace::Reader) reads one as a trace.
#[derive(Debug)]
pub struct Journal {
    path: PathBuf,
    file: File,
    torn_tail: Option<String>,
}

impl Journal {
    /// Makes the file, or takes up the run that is in it, which must have the same assertions and expectations.
    pub fn open(path: &Path, spec: &Spec, options: &Options) -> Result<Self, JournalError> {
        let mut setting = Setting {
            expect: options.expect.clone(),
            assertions: spec.assertions().iter().map(|one| format!("{}: {}", one.name(), one.formula())).collect(),
        };
        setting.expect.sort();
        let opened = File::options().read(true).append(true).create(true).open(path).map_err(|cause| cause.to_string());
        let journal = opened.and_then(|file| Self { path: path.into(), file, torn_tail: None }.prepare(setting));
        journal.map_err(|cause| JournalError(format!("cannot use the journal {}: {cause}", path.display())))
    }

    fn prepare(mut self, setting: Setting) -> Result<Self, String> {
        if !self.file.metadata().is_ok_and(|file| file.is_file()) {
            return Err("it is not a plain file".into());
        }
        if let Err(std::fs::TryLockError::WouldBlock) = self.file.try_lock() {
            return Err("another observer is writing it".into());
        }
        let (mut entries, mut begun, mut stopped, mut reported) =
            (Entries::new(BufReader::new(&self.file)), None, false, false);
        while let Some(entry) = entries.next()? {
            match entry {
                Entry::Begin(setting) => begun = Some(setting),
                Entry::Stop => stopped = true,
                Entry::Reported => reported = true,
                _ => {}
            }
        }
        // What cannot be read after the end may be the note that it was reported.
        if reported || (stopped && entries.frames.torn > 0) {
            return Err("its run has ended; name a new file, or judge this one with `fedmon check`".into());
        }
        let (end, torn_tail) = (entries.frames.end, entries.frames.torn_tail());
        let written = match begun {
            Some(begun) if begun == setting => self.file.set_len(end).and_then(|()| self.file.sync_all()),
            Some(begun) if begun.expect != setting.expect => {
                return Err(format!(
                    "its run expects other federates: {}",
                    if begun.expect.is_empty() { "none".into() } else { begun.expect.join(", ") }
                ));
            }
            Some(_) => return Err("its run has other assertions; to try new ones on it, use `fedmon check`".into()),
            None => self.begin(setting),
        };
        self.torn_tail = torn_tail.map(|tail| format!("{}: {tail}", self.path.display()));
        written.map(|()| self).map_err(|cause| cause.to_string())
    }

    fn begin(&mut self, setting: Setting) -> io::Result<()> {
        self.file.set_len(0)?;
        self.file.write_all(&frames::heading())?;
        append(&mut self.file, &Entry::Begin(setting))?;
        // The file's name must be on disk too. Not every system can sync a folder.
        let folder = std::path::absolute(&self.path)?;
        drop(folder.parent().map(|folder| File::open(folder)?.sync_all()));
        Ok(())
    }

    /// Notes that the run has been reported. From then on, [`open`](Self::open) refuses the file,
    /// so that an old run's verdicts are never taken for a new one's.
    pub fn close(path: &Path) -> Result<(), JournalError> {
        let close = || -> Result<(), Box<dyn std::error::Error>> {
            let mut file = File::options().read(true).append(true).open(path)?;
            let (mut entries, mut stopped) = (Entries::new(BufReader::new(&file)), false);
            while let Some(entry) = entries.next()? {
                stopped |= matches!(entry, Entry::Stop);
            }
            // After a failure to write, the run can still be taken up.
            let is_whole = stopped && entries.frames.torn == 0;
            Ok(if is_whole { append(&mut file, &Entry::Reported) } else { Ok(()) }?)
        };
        close().map_err(|cause| JournalError(format!("cannot close the journal {}: {cause}", path.display())))
    }

    /// Brings `federation` to where the journal ends, and has it write on. Gives any warnings.
    pub(super) fn recover(
        mut self,
        federation: &mut Federation,
        tell: UnboundedSender<Message>,
    ) -> Result<Vec<String>, String> {
        let name = self.path.display().to_string();
        self.file.rewind().map_err(|cause| format!("{name}: {cause}"))?;
        let (mut entries, mut count) = (Entries::new(BufReader::new(&self.file)), 0);
        while let Some(entry) = entries.next().map_err(|cause| format!("{name}: {cause}"))? {
            federation.apply(entry);
            count += 1;
        }
        if count > 1 {
            info!(
                "the run in {name} goes on from {}",
                federation.time().map_or("its start".into(), |time| format!("time {time}"))
            );
        }
        let old = federation.is_over().then(|| {
            format!("{name}: its run had ended before this observer started, and these are that run's verdicts")
        });
        federation.journal = Some(Writer::new(self.file, name, tell));
        Ok(self.torn_tail.into_iter().chain(old).collect())
    }
}

fn append(file: &mut File, entry: &Entry) -> io::Result<()> {
    let mut body = Vec::new();
    entry.encode(&mut body);
    writer::append(file, &body)
}
