//! Checks the files that a command is told to write, so that a slip on the command line destroys nothing.

use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use fedmon_observer::trace::JOURNAL_START;
use same_file::Handle;

use crate::OutputPath;

/// Extensions of files that were more likely meant as inputs, as in `--json *.jsonl` or `--dot rules.tl`.
const SOURCES: [&str; 2] = ["tl", "devs"];
const TRACES: [&str; 5] = ["jsonl", "ndjson", "csv", "tsv", "gz"];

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

    pub(crate) fn add(&mut self, path: Option<&PathBuf>) -> Result<Option<OutputPath>, String> {
        let file = self.add_trace(path)?;
        path.map_or(Ok(()), |path| spare(path, &TRACES)).map(|()| file)
    }

    /// A trace may replace another.
    pub(crate) fn add_trace(&mut self, path: Option<&PathBuf>) -> Result<Option<OutputPath>, String> {
        let Some(file) = self.add_journal(path)? else { return Ok(None) };
        let mut start = [0; JOURNAL_START.len()];
        let read = !file.is_stream() && File::open(file.path()).and_then(|mut old| old.read_exact(&mut start)).is_ok();
        if read && start == JOURNAL_START {
            return Err(format!("{} is a journal, and is not written over", file.path().display()));
        }
        spare(file.path(), &SOURCES).map(|()| Some(file))
    }

    /// A journal replaces nothing: it goes on from what is there, or refuses it.
    pub(crate) fn add_journal(&mut self, path: Option<&PathBuf>) -> Result<Option<OutputPath>, String> {
        let Some(file) = path.map(|path| self.check(path)).transpose()? else { return Ok(None) };
        let target = if is_dash(file.path()) {
            file.path().to_owned()
        } else {
            std::path::absolute(file.target()).unwrap_or_default()
        };
        if self.taken.contains(&target) && (is_dash(&target) || !file.is_stream()) {
            return Err(format!("two outputs cannot both go to {}", file.path().display()));
        }
        self.taken.push(target);
        Ok(Some(file))
    }

    fn check(&self, path: &Path) -> Result<OutputPath, String> {
        let file = OutputPath::new(path).map_err(|cause| cause.to_string())?;
        let handle = |path: &Path| {
            if is_dash(path) { Handle::stdin().ok() } else { path.is_file().then(|| Handle::from_path(path).ok())? }
        };
        let own = (!file.is_stream()).then(|| handle(path)).flatten();
        if own.is_some() && self.inputs.iter().any(|input| handle(input) == own) {
            return Err(format!("{} is an input, and is not written over", path.display()));
        }
        Ok(file)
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
