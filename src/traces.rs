//! Reads trace files and pipes, with a progress bar, until Ctrl-C.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::{Path, PathBuf};

use fedmon_acceptor::{Names, Outcome, Step, Time};
use fedmon_observer::trace::{Merge, ReadOptions, Reader, TraceError};
use indicatif::ProgressBar;

use crate::files::is_dash;
use crate::interrupt::{self, INTERRUPTED, Interruptible};
use crate::progress;

/// A file that has no end.
struct Growing(File);

impl Read for Growing {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        loop {
            let was_interrupted = interrupt::happened();
            match self.0.read(buffer)? {
                0 if self.0.metadata()?.len() < self.0.stream_position()? => {
                    return Err(io::Error::other("the file has been cut short"));
                }
                0 if was_interrupted => return Err(io::Error::other(INTERRUPTED)),
                0 => std::thread::sleep(interrupt::POLL),
                read => return Ok(read),
            }
        }
    }
}

pub(crate) struct Traces(pub(crate) ReadOptions);

impl Traces {
    /// Opens a file, or standard input for `-`. `bar` counts the bytes that are read.
    pub(crate) fn open(&self, path: &Path, names: &Names, bar: &ProgressBar) -> Result<Reader, TraceError> {
        if is_dash(path) {
            return Reader::with_options("standard input", Interruptible::new(std::io::stdin()), &self.0, names);
        }
        let name = path.display().to_string();
        match File::open(path) {
            Ok(file) if path.is_file() && self.0.growing => Reader::with_options(&name, Growing(file), &self.0, names),
            Ok(file) if path.is_file() => Reader::with_options(&name, bar.wrap_read(file), &self.0, names),
            Ok(pipe) if !path.is_dir() => Reader::with_options(&name, Interruptible::new(pipe), &self.0, names),
            _ => Reader::open(path, None, names),
        }
    }

    /// Shows `take` the steps that the files make up together. Gives their count and what was amiss,
    /// and any time that the run reached after them.
    pub(crate) fn read(
        &self,
        paths: &[PathBuf],
        names: &Names,
        mut take: impl FnMut(&Step),
    ) -> (Outcome, Option<Time>) {
        let size = |path: &PathBuf| path.metadata().ok().filter(|file| file.is_file()).map(|file| file.len());
        let (bar, mut outcome) = (
            progress::bar(paths.iter().map(size).sum::<Option<u64>>().filter(|_| !self.0.growing)),
            Outcome::default(),
        );
        let mut merge = match paths.iter().map(|path| self.open(path, names, &bar)).collect() {
            _ if paths.iter().filter(|path| is_dash(path)).count() > 1 => {
                outcome.errors.push("standard input can be read only once".into());
                return (outcome, None);
            }
            Ok(traces) => Merge::new(traces),
            Err(fault) => {
                outcome.errors.push(fault.to_string());
                return (outcome, None);
            }
        };
        let mut cut_short = false;
        let mut take = |step: &Step| {
            take(step);
            outcome.steps += 1;
            if outcome.steps.is_multiple_of(1 << 12) {
                progress::say(&bar, || format!("{} steps", outcome.steps));
                cut_short = interrupt::happened();
            }
            !cut_short
        };
        if self.0.growing {
            while merge.next_step().is_some_and(&mut take) {}
        } else {
            merge.read_ahead(take);
        }
        let promised = merge.promised();
        merge.finish(names, &mut outcome);
        let stopped = outcome.errors.extract_if(.., |error| error.ends_with(INTERRUPTED)).count() > 0;
        // That is how the following of one file ends. Of several, some records may not have been judged.
        if cut_short || (stopped && !(self.0.growing && paths.len() == 1 && self.0.reorder_window.is_none())) {
            outcome.gaps.push(INTERRUPTED.into());
        }
        (outcome, promised)
    }
}
