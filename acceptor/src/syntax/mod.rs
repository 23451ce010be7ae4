//! The `.tl` language as it is written: text to tokens to a tree.

pub(crate) mod ast;
mod diagnostic;
pub(crate) mod lexer;
mod parser;
mod tokens;
pub(crate) mod words;

pub use diagnostic::{Diagnostic, Severity, Source, Span};
pub(crate) use parser::{MAX_DEPTH, parse};
pub(crate) use tokens::pieces;
