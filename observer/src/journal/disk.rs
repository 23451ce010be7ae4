//! The few things that a journal asks of its file, so that tests can put a simulated disk in its place.

use std::fmt::Debug;
use std::fs::File;
use std::io::{self, Read, Seek, Write};
use std::panic::{RefUnwindSafe, UnwindSafe};
use std::path::{Path, PathBuf};

/// What has not been synced may be lost, reordered or torn by a power cut.
pub(crate) trait Disk: Debug + Send + Sync + UnwindSafe + RefUnwindSafe {
    /// Reads from the start. Nothing may be appended meanwhile.
    fn reader(&self) -> io::Result<Box<dyn Read + Send>>;
    fn append(&mut self, bytes: &[u8]) -> io::Result<()>;
    fn truncate(&mut self, length: u64) -> io::Result<()>;
    /// Makes the file's contents and length durable.
    fn sync(&mut self) -> io::Result<()>;
    /// Makes the file's name durable.
    fn sync_folder(&mut self) -> io::Result<()>;
}

#[derive(Debug)]
pub(super) struct LocalFile {
    path: PathBuf,
    file: File,
}

impl LocalFile {
    pub(super) fn open(path: &Path, create: bool) -> Result<Self, String> {
        let file = File::options().read(true).append(true).create(create).open(path);
        let file = file.map_err(|cause| cause.to_string())?;
        if !file.metadata().is_ok_and(|file| file.is_file()) {
            return Err("it is not a plain file".into());
        }
        Ok(Self { path: path.into(), file })
    }

    /// Keeps other observers out for as long as this is open.
    pub(super) fn lock(self) -> Result<Self, String> {
        match self.file.try_lock() {
            Err(std::fs::TryLockError::WouldBlock) => Err("another observer is writing it".into()),
            _ => Ok(self),
        }
    }
}

impl Disk for LocalFile {
    fn reader(&self) -> io::Result<Box<dyn Read + Send>> {
        let mut file = self.file.try_clone()?;
        file.rewind()?;
        Ok(Box::new(file))
    }

    fn append(&mut self, bytes: &[u8]) -> io::Result<()> {
        self.file.write_all(bytes)
    }

    fn truncate(&mut self, length: u64) -> io::Result<()> {
        self.file.set_len(length)
    }

    fn sync(&mut self) -> io::Result<()> {
        self.file.sync_data()
    }

    fn sync_folder(&mut self) -> io::Result<()> {
        let path = std::fs::canonicalize(&self.path)?;
        // Not every system can open a folder, or sync one.
        let Some(Ok(folder)) = path.parent().map(File::open) else { return Ok(()) };
        match folder.sync_all() {
            Err(cause) if matches!(cause.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput) => Ok(()),
            synced => synced,
        }
    }
}
