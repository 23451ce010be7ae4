//! The journal: a write-ahead log with group commit, so that a run survives its observer.
//!
//! A file is checksummed `frames` of `entries`. These are either the messages of gRPC federates, to which
//! `live` gives their meaning, or the `steps` of any other source.

mod disk;
mod entries;
mod file;
mod frames;
#[cfg(test)]
pub(crate) mod simulated_disk;
mod steps;
mod writer;

pub(crate) use self::entries::{Entries, RawEntry, Setting, kind};
pub use self::file::JournalError;
pub(crate) use self::file::JournalFile;
pub(crate) use self::frames::Content;
pub use self::frames::MAGIC;
pub(crate) use self::steps::{Item, StepReader, StepWriter};
pub(crate) use self::writer::Writer;
