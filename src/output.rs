//! Writes files so that readers see the old one or the new one, never half of one.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};

use tempfile::{NamedTempFile, TempPath};

use crate::error::Error;

/// Where a report or a trace goes: a file, or standard output for `-`.
#[derive(Debug)]
pub struct OutputPath(PathBuf);

impl OutputPath {
    /// Fails now if it could not be written later, so that a long run is not lost to a typo.
    pub fn new(path: impl Into<PathBuf>) -> Result<Self, Error> {
        let output = Self(path.into());
        if output.0.is_dir() {
            return Err(output.cannot_write(&io::ErrorKind::IsADirectory.into()));
        }
        if !output.is_stream() {
            output.temporary_file().map_err(|cause| output.cannot_write(&cause.kind().into()))?;
        }
        Ok(output)
    }

    pub fn path(&self) -> &Path {
        &self.0
    }

    /// The file that will be replaced, through any links.
    pub fn target(&self) -> PathBuf {
        fs::canonicalize(&self.0).unwrap_or_else(|_| self.0.clone())
    }

    /// Whether it is a pipe or a device, which is written to and not replaced.
    pub fn is_stream(&self) -> bool {
        self.is_stdout()
            || self.0.starts_with("/dev") && !self.0.starts_with("/dev/shm")
            || fs::metadata(&self.0).is_ok_and(|file| !file.is_file())
    }

    fn is_stdout(&self) -> bool {
        self.0 == Path::new("-")
    }

    pub fn write(self, text: &str) -> Result<(), Error> {
        let mut file = self.open()?;
        let written = file.write_all(text.as_bytes());
        file.finish(written)
    }

    pub fn open(self) -> Result<AtomicFile, Error> {
        let opened: io::Result<(Box<dyn Write + Send>, _)> = if self.is_stdout() {
            Ok((Box::new(io::stdout()), None))
        } else if self.is_stream() {
            File::create(&self.0).map(|file| (Box::new(file) as _, None))
        } else {
            self.temporary_file().map(NamedTempFile::into_parts).map(|(file, path)| (Box::new(file) as _, Some(path)))
        };
        let (out, temporary) = opened.map_err(|cause| self.cannot_write(&cause))?;
        Ok(AtomicFile { path: self, out: BufWriter::with_capacity(1 << 16, out), temporary })
    }

    fn temporary_file(&self) -> io::Result<NamedTempFile> {
        let target = self.target();
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Made like any other file, so that it gets the usual permissions.
        tempfile::Builder::new().prefix(".fedmon-").make_in(folder, |path| File::create_new(path))
    }

    fn cannot_write(&self, cause: &io::Error) -> Error {
        match cause.kind() {
            io::ErrorKind::NotFound => format!("cannot write {}: its folder does not exist", self.0.display()).into(),
            _ => format!("cannot write {}: {cause}", self.0.display()).into(),
        }
    }
}

/// A file that is being written. Until it is finished, the old file stays.
pub struct AtomicFile {
    path: OutputPath,
    out: BufWriter<Box<dyn Write + Send>>,
    temporary: Option<TempPath>,
}

impl Write for AtomicFile {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl AtomicFile {
    /// Puts it in the place of the old file, unless `written`, which is how the writing went, is an error.
    pub fn finish(&mut self, written: io::Result<()>) -> Result<(), Error> {
        let done = written.and_then(|()| self.out.flush()).and_then(|()| match self.temporary.take() {
            Some(temporary) => temporary.persist(self.path.target()).map_err(|failed| failed.error),
            None => Ok(()),
        });
        match done {
            // A reader that has seen enough, such as `head`, is no fault.
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(self.path.cannot_write(&cause)),
            _ => Ok(()),
        }
    }
}
