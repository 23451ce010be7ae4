//! fedmon's results, written out.
//!
//! Text from traces and assertions stays text in every output: each format escapes
//! what it would otherwise act on. Terminal text has colour codes; write it through
//! `anstream`, which drops them where they are not wanted.

mod diagnostics;
pub mod explain;
mod json;
mod summary;
mod terminal;

pub use diagnostics::{diagnostics, lint_summary};
pub use json::json;
pub use summary::{notice, summary};
pub use terminal::printable;
