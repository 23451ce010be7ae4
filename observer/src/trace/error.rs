//! What is wrong with a trace, and where.

use std::fmt;

/// A trace that cannot be read any further.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct TraceError {
    pub file: String,
    /// Counted from 1.
    pub line: Option<u64>,
    pub cause: String,
}

impl fmt::Display for TraceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.line {
            Some(line) => write!(f, "{}:{line}: {}", self.file, self.cause),
            None => write!(f, "{}: {}", self.file, self.cause),
        }
    }
}

impl std::error::Error for TraceError {}

/// The start of a text from a trace, to quote in a message.
pub(crate) fn excerpt(text: &str) -> String {
    let end = text.char_indices().nth(60).map_or(text.len(), |(at, _)| at);
    format!("`{}{}`", &text[..end], if end < text.len() { "…" } else { "" })
}
