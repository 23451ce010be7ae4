//! Opens a trace by its path, whatever kind of file that is.

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use fedmon_acceptor::{Interrupt, Names};

use super::about::About;
use super::error::TraceError;
use super::options::ReadOptions;
use super::reader::Reader;
use super::waiting::{GrowingFile, Pipe};

/// A trace that is yet to be opened.
pub(super) struct Unopened {
    pub(super) path: PathBuf,
    pub(super) options: ReadOptions,
    pub(super) names: Names,
}

struct Counted {
    file: File,
    bytes_read: Arc<AtomicU64>,
}

impl Read for Counted {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read(buffer)?;
        self.bytes_read.fetch_add(count as u64, Relaxed);
        Ok(count)
    }
}

impl Unopened {
    /// What messages call it.
    pub(super) fn name(&self) -> String {
        if self.path == Path::new("-") { "standard input".into() } else { self.path.display().to_string() }
    }

    /// The length of a plain file that is read to its end.
    pub(super) fn length(&self) -> Option<u64> {
        let file = self.path.metadata().ok().filter(|file| file.is_file())?;
        (!self.options.growing && self.path != Path::new("-")).then_some(file.len())
    }

    /// `stop` ends any wait for more. `bytes_read` counts up to the [`length`](Self::length).
    pub(super) fn open(&self, stop: &Interrupt, bytes_read: Arc<AtomicU64>) -> Result<Reader, TraceError> {
        let mut reader = self.open_once(stop, bytes_read)?;
        if reader.may_be_unsorted() && self.length().is_some() {
            let is_unsorted = self.open_once(stop, Arc::default())?.finds_disorder(|| stop.is_requested());
            if is_unsorted {
                reader.sort();
            }
        }
        Ok(reader)
    }

    fn open_once(&self, stop: &Interrupt, bytes_read: Arc<AtomicU64>) -> Result<Reader, TraceError> {
        let (path, options, mut on_disk) = (&self.path, &self.options, None);
        let input: Box<dyn Read + Send> = if path == Path::new("-") {
            Box::new(Pipe::new(io::stdin(), stop))
        } else {
            match File::open(path) {
                Ok(file) if path.is_file() && options.growing => Box::new(GrowingFile::new(file, path, stop)),
                Ok(file) if path.is_file() => {
                    on_disk = file.try_clone().ok();
                    Box::new(Counted { file, bytes_read })
                }
                Ok(pipe) if !path.is_dir() => Box::new(Pipe::new(pipe, stop)),
                // This says what is wrong.
                _ => return Reader::open(path, None, &self.names),
            }
        };
        Reader::of_bytes(&self.name(), input, on_disk, options, &self.names)
    }
}

impl About {
    /// What a plain file says of itself before its first record. A pipe is left alone, since it can be read only once.
    pub fn of_file(path: &Path, options: &ReadOptions) -> Option<Self> {
        let options = ReadOptions { growing: false, ..options.clone() };
        let unopened = Unopened { path: path.into(), options, names: Names::default() };
        unopened.length()?;
        Some(unopened.open_once(&Interrupt::default(), Arc::default()).ok()?.about())
    }
}
