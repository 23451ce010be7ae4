//! Reading source files whole, and writing reports safely.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use encoding_rs_io::DecodeReaderBytesBuilder;
use tempfile::NamedTempFile;

const MAX_SOURCE_BYTES: u64 = 16 << 20;

/// UTF-8, or UTF-16 with a byte-order mark. All line endings become `\n`.
pub(crate) fn read_text(path: &Path) -> io::Result<String> {
    let mut bytes = Vec::new();
    let decoder = DecodeReaderBytesBuilder::new().utf8_passthru(true).strip_bom(true).build(File::open(path)?);
    if decoder.take(MAX_SOURCE_BYTES).read_to_end(&mut bytes)? as u64 == MAX_SOURCE_BYTES {
        return Err(io::Error::other(format!("it is larger than {} MiB", MAX_SOURCE_BYTES >> 20)));
    }
    let good = bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let good = good.split('\0').next().unwrap_or_default();
    if good.len() < bytes.len() {
        let line = good.matches('\n').count() + 1;
        return Err(io::Error::other(format!("line {line} is not UTF-8 text; save the file as UTF-8")));
    }
    Ok(good.replace("\r\n", "\n").replace('\r', "\n"))
}

/// Where a report goes. It is checked before the run, so that a long one is not lost to a typo.
pub(crate) struct ReportFile(PathBuf);

impl ReportFile {
    pub(crate) fn prepare(path: &Path, inputs: &[PathBuf]) -> Result<Self, String> {
        let file = Self(path.to_owned());
        let same = |input: &PathBuf| fs::canonicalize(input).is_ok_and(|input| input == file.target());
        if !file.is_stream() && inputs.iter().any(same) {
            return Err(format!("{} is an input, and is not written over", path.display()));
        }
        if path.is_dir() {
            return Err(file.cannot_write(&io::ErrorKind::IsADirectory.into()));
        }
        if !file.is_stream() {
            file.draft().map_err(|cause| file.cannot_write(&cause.kind().into()))?;
        }
        Ok(file)
    }

    /// Readers see the old file or the new one, never half of one.
    pub(crate) fn write(&self, text: &str) -> Result<(), String> {
        let replace = || {
            let mut draft = self.draft()?;
            draft.write_all(text.as_bytes())?;
            draft.persist(self.target()).map(drop).map_err(|failed| failed.error)
        };
        if self.is_stream() { fs::write(&self.0, text) } else { replace() }.map_err(|cause| self.cannot_write(&cause))
    }

    /// A pipe or a device, which cannot be replaced.
    fn is_stream(&self) -> bool {
        self.0.starts_with("/dev") && !self.0.starts_with("/dev/shm")
            || fs::metadata(&self.0).is_ok_and(|file| !file.is_file())
    }

    /// Through any links.
    fn target(&self) -> PathBuf {
        fs::canonicalize(&self.0).unwrap_or_else(|_| self.0.clone())
    }

    fn draft(&self) -> io::Result<NamedTempFile> {
        let target = self.target();
        let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
        // Made like any other file, so that it gets the usual permissions.
        tempfile::Builder::new().prefix(".fedmon-").make_in(folder, |path| File::create_new(path))
    }

    fn cannot_write(&self, cause: &io::Error) -> String {
        match cause.kind() {
            io::ErrorKind::NotFound => format!("cannot write {}: its folder does not exist", self.0.display()),
            _ => format!("cannot write {}: {cause}", self.0.display()),
        }
    }
}
