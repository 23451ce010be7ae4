//! The `.devs` language as it is written: text to tokens to a tree.

pub(crate) mod ast;
mod cursor;
mod expressions;
mod parser;
mod tokens;

pub(crate) use parser::{parse, parse_expression};
