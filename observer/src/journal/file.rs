//! Opens a journal for writing: makes it, or checks that its run can be taken up.

use std::io;
use std::path::Path;

use prost::Message;

use super::disk::{Disk, LocalFile};
use super::entries::{Entries, Setting, encode_entry, kind};
use super::frames::{self, Content};
use super::writer::{Writer, append_frame};

/// Why a journal cannot be used.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct JournalError(String);

/// A journal that is locked, and whose contents are all on disk.
#[derive(Debug)]
pub(crate) struct JournalFile {
    pub(crate) name: String,
    disk: Box<dyn Disk>,
    length: u64,
    /// It holds no earlier run.
    pub(crate) is_new: bool,
    /// The warning about what had to be cut off its end.
    pub(crate) torn_tail: Option<String>,
}

/// What a pass over a journal finds.
struct Contents {
    /// Read to its end.
    entries: Entries,
    setting: Option<Setting>,
    /// It has more than its setting.
    has_run: bool,
    is_stopped: bool,
    is_reported: bool,
}

impl Contents {
    fn read(disk: &dyn Disk) -> Result<Self, String> {
        let mut entries = Entries::new(disk.reader().map_err(|cause| cause.to_string())?);
        let setting = entries.setting()?;
        let mut contents = Self { entries, setting, has_run: false, is_stopped: false, is_reported: false };
        while let Some(entry) = contents.entries.next()? {
            contents.has_run = true;
            contents.is_stopped |= entry.kind == kind::STOP;
            contents.is_reported |= entry.kind == kind::REPORTED;
        }
        Ok(contents)
    }

    fn check_against(&self, content: Content, wanted: &Setting) -> Result<(), String> {
        // What cannot be read after the end may be the note that it was reported.
        if self.is_reported || (self.is_stopped && self.entries.frames.torn > 0) {
            return Err("its run has ended; name a new file, or judge this one with `fedmon check`".into());
        }
        let Some(found) = self.setting.as_ref().filter(|_| self.has_run) else { return Ok(()) };
        let listed = |names: &[String], none: &str| if names.is_empty() { none.into() } else { names.join(", ") };
        if self.entries.frames.content != Some(content) || found.sources != wanted.sources {
            return Err(format!("its run has another source: {}", listed(&found.sources, "gRPC federates")));
        }
        if found.expect != wanted.expect {
            return Err(format!("its run expects other federates: {}", listed(&found.expect, "none")));
        }
        if found.assertions != wanted.assertions {
            return Err("its run has other assertions; to try new ones on it, use `fedmon check`".into());
        }
        Ok(())
    }
}

impl JournalFile {
    /// Makes the file, or takes up the run that is in it, which must have the same kind of content and the same setting.
    pub(crate) fn open(path: &Path, content: Content, setting: &Setting) -> Result<Self, JournalError> {
        let name = path.display().to_string();
        let disk = LocalFile::open(path, true).and_then(LocalFile::lock);
        let opened = disk.and_then(|disk| Self::on_disk(Box::new(disk), &name, content, setting));
        opened.map_err(|cause| JournalError(format!("cannot use the journal {name}: {cause}")))
    }

    pub(crate) fn on_disk(
        disk: Box<dyn Disk>,
        name: &str,
        content: Content,
        setting: &Setting,
    ) -> Result<Self, String> {
        let contents = Contents::read(&*disk)?;
        contents.check_against(content, setting)?;
        let frames = &contents.entries.frames;
        let torn_tail = frames.torn_tail().map(|tail| format!("{name}: {tail}"));
        let mut file = Self { name: name.into(), disk, length: frames.end, is_new: !contents.has_run, torn_tail };
        let prepared = if contents.has_run { file.cut_at(frames.end) } else { file.begin(content, setting) };
        // An observer that was killed may not have lived to sync the name.
        prepared.and_then(|()| file.disk.sync_folder()).map_err(|cause| cause.to_string())?;
        Ok(file)
    }

    fn cut_at(&mut self, length: u64) -> io::Result<()> {
        self.disk.truncate(length)?;
        self.disk.sync()
    }

    fn begin(&mut self, content: Content, setting: &Setting) -> io::Result<()> {
        // Each part is synced before the next is written, so that a power cut can tear only the last.
        self.cut_at(0)?;
        let heading = frames::heading(content);
        self.disk.append(&heading)?;
        self.disk.sync()?;
        self.length = heading.len() as u64;
        let mut body = Vec::new();
        encode_entry(kind::BEGIN, 0, &setting.encode_to_vec(), &mut body);
        append_frame(&mut *self.disk, &mut self.length, &body)
    }

    /// All entries after the setting.
    pub(crate) fn entries(&self) -> Result<Entries, String> {
        let mut entries = Entries::new(self.disk.reader().map_err(|cause| format!("cannot read: {cause}"))?);
        entries.setting()?;
        Ok(entries)
    }

    /// `on_sync` is told, on another thread, how many groups are on disk, or why no more will be.
    pub(crate) fn into_writer(self, on_sync: impl Fn(Result<u64, String>) + Send + 'static) -> Writer {
        Writer::new(self.disk, self.length, self.name, on_sync)
    }

    /// Notes that the run has been reported. From then on, [`open`](Self::open) refuses the file.
    pub(crate) fn close(path: &Path) -> Result<(), JournalError> {
        let closed = LocalFile::open(path, false).and_then(|mut disk| Self::note_reported(&mut disk));
        closed.map_err(|cause| JournalError(format!("cannot close the journal {}: {cause}", path.display())))
    }

    fn note_reported(disk: &mut dyn Disk) -> Result<(), String> {
        let Contents { mut entries, is_stopped, .. } = Contents::read(disk)?;
        // After a failure to write, the run can still be taken up.
        if !is_stopped || entries.frames.torn > 0 {
            return Ok(());
        }
        let mut body = Vec::new();
        encode_entry(kind::REPORTED, 0, &[], &mut body);
        append_frame(disk, &mut entries.frames.end, &body).map_err(|cause| cause.to_string())
    }

    /// The warning for an observer that finds the run in the journal `name` over already.
    pub(crate) fn old_run(name: &str) -> String {
        format!("{name}: its run had ended before this observer started, and these are that run's verdicts")
    }
}
