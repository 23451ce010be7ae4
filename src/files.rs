//! Reading source files whole, and writing reports safely.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};

use fedmon_observer::trace::{JOURNAL_START, decoded};
use same_file::Handle;
use sha2::{Digest, Sha256};
use tempfile::{NamedTempFile, TempPath};

const MAX_SOURCE_BYTES: u64 = 16 << 20;

/// Extensions of files that were more likely meant as inputs, as in `--json *.jsonl` or `--dot rules.tl`.
const SOURCES: [&str; 2] = ["tl", "devs"];
const TRACES: [&str; 5] = ["jsonl", "ndjson", "csv", "tsv", "gz"];

/// UTF-8 or UTF-16, perhaps gzipped. All line endings become `\n`.
pub(crate) fn read_text(path: &Path) -> io::Result<String> {
    read_text_up_to(path, MAX_SOURCE_BYTES)
}

pub(crate) fn read_text_up_to(path: &Path, limit: u64) -> io::Result<String> {
    let mut bytes = Vec::new();
    let decoder = decoded(File::open(path)?, None)?;
    if decoder.take(limit).read_to_end(&mut bytes)? as u64 == limit {
        return Err(io::Error::other(format!("it is larger than {} MiB", limit >> 20)));
    }
    if let Some(label) = declared_encoding(&bytes).filter(|_| str::from_utf8(&bytes).is_err()) {
        decoded(io::Cursor::new(std::mem::take(&mut bytes)), Some(&label))?.read_to_end(&mut bytes)?;
    }
    let text = String::from_utf8_lossy(&bytes).replace("\r\n", "\n").replace('\r', "\n");
    // What a legacy code page has made of a comment does not matter.
    let is_bad = |line: &str| {
        let code = line.split_once('#').filter(|(code, _)| !code.contains(['"', '`'])).map_or(line, |(code, _)| code);
        line.contains('\0') || (code.contains(char::REPLACEMENT_CHARACTER) && str::from_utf8(&bytes).is_err())
    };
    match text.lines().position(is_bad) {
        Some(line) => Err(io::Error::other(format!("line {} is not UTF-8 text; save the file as UTF-8", line + 1))),
        None => Ok(text),
    }
}

/// What an XML declaration says, if it is not UTF-8.
fn declared_encoding(bytes: &[u8]) -> Option<String> {
    let declaration = bytes.strip_prefix(b"<?xml")?.split(|&byte| byte == b'>').next()?;
    let label = str::from_utf8(declaration).ok()?.split_once("encoding")?.1.split(['"', '\'']).nth(1)?;
    (!label.to_ascii_lowercase().starts_with("utf")).then(|| label.into())
}

/// In hexadecimal. `None` for what cannot be read again, such as a pipe.
pub(crate) fn sha256(path: &Path) -> Option<String> {
    let mut hasher = Sha256::new();
    io::copy(&mut path.is_file().then(|| File::open(path))?.ok()?, &mut hasher).ok()?;
    Some(format!("{:x}", hasher.finalize()))
}

pub(crate) fn is_dash(path: &Path) -> bool {
    path == Path::new("-")
}

/// Fails if `path` has one of these extensions, and something in it that would be lost.
pub(crate) fn spare(path: &Path, extensions: &[&str]) -> Result<(), String> {
    let has = |wanted: &&str| path.extension().is_some_and(|own| own.eq_ignore_ascii_case(wanted));
    if extensions.iter().any(has) && path.metadata().is_ok_and(|file| file.len() > 0) {
        return Err(format!(
            "{} looks like an input, and is not written over; the option before it takes the name of a file to write",
            path.display()
        ));
    }
    Ok(())
}

/// Where a report goes. It is checked before the run, so that a long one is not lost to a typo.
pub(crate) struct ReportFile(PathBuf);

/// The files that a command writes. None may be an input, or be written twice.
pub(crate) struct Outputs<'a> {
    inputs: &'a [PathBuf],
    taken: Vec<PathBuf>,
}

impl<'a> Outputs<'a> {
    pub(crate) fn new(inputs: &'a [PathBuf]) -> Self {
        Self { inputs, taken: Vec::new() }
    }

    pub(crate) fn inputs(&self) -> &[PathBuf] {
        self.inputs
    }

    /// Whether one of them is standard output.
    pub(crate) fn has_stdout(&self) -> bool {
        self.taken.iter().any(|path| is_dash(path))
    }

    pub(crate) fn add(&mut self, path: Option<&PathBuf>) -> Result<Option<ReportFile>, String> {
        let file = self.add_trace(path)?;
        path.map_or(Ok(()), |path| spare(path, &TRACES)).map(|()| file)
    }

    /// A trace may replace another.
    pub(crate) fn add_trace(&mut self, path: Option<&PathBuf>) -> Result<Option<ReportFile>, String> {
        let Some(file) = self.add_journal(path)? else { return Ok(None) };
        let mut start = [0; JOURNAL_START.len()];
        let read = !file.is_stream() && File::open(&file.0).and_then(|mut old| old.read_exact(&mut start)).is_ok();
        if read && start == JOURNAL_START {
            return Err(format!("{} is a journal, and is not written over", file.0.display()));
        }
        spare(&file.0, &SOURCES).map(|()| Some(file))
    }

    /// A journal replaces nothing: it goes on from what is there, or refuses it.
    pub(crate) fn add_journal(&mut self, path: Option<&PathBuf>) -> Result<Option<ReportFile>, String> {
        let Some(file) = path.map(|path| ReportFile::prepare(path, self.inputs)).transpose()? else { return Ok(None) };
        let target =
            if is_dash(&file.0) { file.0.clone() } else { std::path::absolute(file.target()).unwrap_or_default() };
        if self.taken.contains(&target) && (is_dash(&target) || !file.is_stream()) {
            return Err(format!("two outputs cannot both go to {}", file.0.display()));
        }
        self.taken.push(target);
        Ok(Some(file))
    }
}

/// A report that is being written. Until it is finished, the old file stays.
pub(crate) struct Draft {
    file: ReportFile,
    out: BufWriter<Box<dyn Write + Send>>,
    temporary: Option<TempPath>,
}

impl Write for Draft {
    #[inline]
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.out.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.out.flush()
    }
}

impl Draft {
    /// `written` is how the writing went.
    pub(crate) fn finish(&mut self, written: io::Result<()>) -> Result<(), String> {
        let done = written.and_then(|()| self.out.flush()).and_then(|()| match self.temporary.take() {
            Some(temporary) => temporary.persist(self.file.target()).map_err(|failed| failed.error),
            None => Ok(()),
        });
        match done {
            // A reader that has seen enough, such as `head`, is no fault.
            Err(cause) if cause.kind() != io::ErrorKind::BrokenPipe => Err(self.file.cannot_write(&cause)),
            _ => Ok(()),
        }
    }
}

impl ReportFile {
    fn prepare(path: &Path, inputs: &[PathBuf]) -> Result<Self, String> {
        let file = Self(path.to_owned());
        let handle = |path: &Path| {
            if is_dash(path) { Handle::stdin().ok() } else { path.is_file().then(|| Handle::from_path(path).ok())? }
        };
        let own = (!file.is_stream()).then(|| handle(path)).flatten();
        if own.is_some() && inputs.iter().any(|input| handle(input) == own) {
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
    pub(crate) fn write(self, text: &str) -> Result<(), String> {
        let mut draft = self.open()?;
        let written = draft.write_all(text.as_bytes());
        draft.finish(written)
    }

    pub(crate) fn open(self) -> Result<Draft, String> {
        let opened: io::Result<(Box<dyn Write + Send>, _)> = if is_dash(&self.0) {
            Ok((Box::new(io::stdout()), None))
        } else if self.is_stream() {
            File::create(&self.0).map(|file| (Box::new(file) as _, None))
        } else {
            self.draft().map(NamedTempFile::into_parts).map(|(file, path)| (Box::new(file) as _, Some(path)))
        };
        let (out, temporary) = opened.map_err(|cause| self.cannot_write(&cause))?;
        Ok(Draft { file: self, out: BufWriter::with_capacity(1 << 16, out), temporary })
    }

    /// A pipe or a device, which cannot be replaced.
    fn is_stream(&self) -> bool {
        is_dash(&self.0)
            || self.0.starts_with("/dev") && !self.0.starts_with("/dev/shm")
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

/// A file's name for any text. Different texts get different ones, and none leaves its folder.
pub(crate) fn file_stem(text: &str) -> String {
    let spelled = |c: char| match c.is_alphanumeric() || c == '_' || c == '-' {
        true => c.to_string(),
        false => c.to_string().bytes().map(|byte| format!("%{byte:02X}")).collect(),
    };
    text.chars().map(spelled).collect()
}
