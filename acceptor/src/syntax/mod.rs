//! The `.tl` language as it is written: text to tokens to a tree.

pub(crate) mod ast;
mod diagnostic;
mod lexer;
mod parser;
pub(crate) mod words;

pub(crate) use diagnostic::Span;
pub use diagnostic::{Diagnostic, Severity, Source};
pub(crate) use parser::{MAX_DEPTH, parse};
