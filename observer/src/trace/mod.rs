//! Trace files, read as they stream by.

mod batches;
mod cadmium;
mod cells;
mod decoding;
mod documents;
mod error;
mod events;
mod flat;
mod format;
mod journal;
mod jsonl;
mod lines;
mod merge;
mod monpoly;
mod opening;
mod options;
mod reader;
mod record;
mod reorder;
mod scalar;
mod source;
mod speculative;
mod time_keys;
mod waiting;
mod xdevs;

pub use decoding::decoded;
pub use error::TraceError;
pub use format::Format;
pub use merge::{Merge, check};
pub use options::ReadOptions;
pub use reader::Reader;
pub use source::TraceSource;

pub use crate::journal::MAGIC as JOURNAL_START;
