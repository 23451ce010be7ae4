//! The options of every command that reads traces.

use std::fs::File;
use std::path::{Path, PathBuf};

use clap::builder::{PossibleValuesParser, TypedValueParser};
use fedmon_acceptor::{Names, Outcome, Step};
use fedmon_observer::trace::{Format, Merge, Reader, TraceError};
use indicatif::ProgressBar;

use crate::files::is_dash;
use crate::interrupt::{self, Interruptible};
use crate::progress;

#[derive(clap::Args)]
pub(super) struct TraceArgs {
    /// The format, where the content does not tell it
    #[arg(long, value_parser = format_parser())]
    format: Option<Format>,
}

fn format_parser() -> impl TypedValueParser<Value = Format> {
    PossibleValuesParser::new(Format::ALL.iter().map(|format| format.name())).try_map(|name| name.parse::<Format>())
}

impl TraceArgs {
    /// Opens a file, or standard input for `-`. `bar` counts the bytes that are read.
    pub(super) fn open(&self, path: &Path, names: &Names, bar: &ProgressBar) -> Result<Reader, TraceError> {
        if is_dash(path) {
            return Reader::new("standard input", Interruptible::new(std::io::stdin()), self.format, names);
        }
        let name = path.display().to_string();
        match File::open(path) {
            Ok(file) if path.is_file() => Reader::new(&name, bar.wrap_read(file), self.format, names),
            Ok(pipe) if !path.is_dir() => Reader::new(&name, Interruptible::new(pipe), self.format, names),
            _ => Reader::open(path, self.format, names),
        }
    }

    /// Shows `take` the steps that the files make up together. Gives their count, and what was amiss.
    pub(super) fn read(&self, paths: &[PathBuf], names: &Names, mut take: impl FnMut(&Step)) -> Outcome {
        let size = |path: &PathBuf| path.metadata().ok().filter(|file| file.is_file()).map(|file| file.len());
        let (bar, mut outcome) = (progress::bar(paths.iter().map(size).sum()), Outcome::default());
        let mut merge = match paths.iter().map(|path| self.open(path, names, &bar)).collect() {
            _ if paths.iter().filter(|path| is_dash(path)).count() > 1 => {
                outcome.errors.push("standard input can be read only once".into());
                return outcome;
            }
            Ok(traces) => Merge::new(traces),
            Err(fault) => {
                outcome.errors.push(fault.to_string());
                return outcome;
            }
        };
        let mut cut_short = false;
        while let Some(step) = merge.next_step() {
            take(step);
            outcome.steps += 1;
            if outcome.steps.is_multiple_of(1 << 12) {
                progress::say(&bar, || format!("{} steps", outcome.steps));
                cut_short = interrupt::happened();
                if cut_short {
                    break;
                }
            }
        }
        merge.finish(names, &mut outcome);
        if interrupt::happened() && (cut_short || !outcome.errors.is_empty()) {
            outcome.errors.clear();
            outcome.gaps.push("it was interrupted".into());
        }
        outcome
    }
}
