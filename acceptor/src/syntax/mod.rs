//! The `.tl` language as it is written: text to tokens to a tree.

pub(crate) mod ast;
mod diagnostic;
mod lexer;
mod parser;
pub(crate) mod words;

pub use diagnostic::{Diagnostic, Severity, Source, Span};
pub(crate) use parser::{MAX_DEPTH, parse};
