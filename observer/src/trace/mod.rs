//! Trace files, read as they stream by.

mod about;
mod batches;
mod cadmium;
mod cadmium_text;
mod cells;
mod decoding;
mod documents;
mod error;
mod events;
mod foreign;
mod format;
mod helics;
mod journal;
mod jsonl;
mod keys;
mod lines;
mod mcap;
mod merge;
mod modelica;
mod monpoly;
mod opening;
mod options;
mod parts;
mod pattern;
mod plain;
mod reader;
pub(crate) mod record;
mod reorder;
pub(crate) mod scalar;
mod source;
mod speculative;
mod table;
mod times;
mod waiting;
mod xdevs;

pub use about::About;
pub use decoding::decoded;
pub use error::TraceError;
pub use format::Format;
pub use merge::{Merge, check};
pub use options::{ReadOptions, Uses};
pub use reader::Reader;
pub use source::TraceSource;
pub use table::typed::{Table, TableRow};

pub use crate::journal::MAGIC as JOURNAL_START;
