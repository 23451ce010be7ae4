//! Trace files, read as they stream by.

mod cadmium;
mod cells;
mod error;
mod events;
mod flat;
mod format;
mod jsonl;
mod lines;
mod merge;
mod monpoly;
mod reader;
mod record;
mod scalar;
mod xdevs;

pub use error::TraceError;
pub use format::Format;
pub use merge::{Merge, check};
pub use reader::Reader;
