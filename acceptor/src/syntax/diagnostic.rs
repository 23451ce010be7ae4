//! Errors and warnings that point into a source file.

use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// The text of one `.tl` or `.devs` file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Source(Arc<(String, String)>);

impl Source {
    /// `name` is what messages call the file. It also tells imported files apart.
    pub fn new(name: impl Into<String>, text: impl Into<String>) -> Self {
        Self(Arc::new((name.into(), text.into())))
    }

    pub fn name(&self) -> &str {
        &self.0.0
    }

    pub fn text(&self) -> &str {
        &self.0.1
    }
}

/// A range of bytes in a source.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Span {
    pub source: Source,
    pub bytes: Range<usize>,
}

impl Span {
    pub fn to(&self, last: &Self) -> Self {
        Self { source: self.source.clone(), bytes: self.bytes.start..last.bytes.end }
    }

    pub fn text(&self) -> &str {
        &self.source.text()[self.bytes.clone()]
    }

    pub fn error(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Error, message: message.into(), help: None, span: self.clone() }
    }

    pub fn warning(&self, message: impl Into<String>) -> Diagnostic {
        Diagnostic { severity: Severity::Warning, ..self.error(message) }
    }

    pub fn line(&self) -> usize {
        self.source.text()[..self.bytes.start].matches('\n').count() + 1
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Severity {
    Error,
    Warning,
}

/// An error or a warning in a source file, with its place and often a suggested fix.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Diagnostic {
    pub severity: Severity,
    pub message: String,
    pub help: Option<String>,
    span: Span,
}

impl Diagnostic {
    pub fn with_help(self, help: impl Into<String>) -> Self {
        Self { help: Some(help.into()), ..self }
    }

    /// A key that sorts by place.
    #[doc(hidden)]
    pub fn order(&self) -> (&str, usize, &str) {
        (self.source().name(), self.span.bytes.start, &self.message)
    }

    pub fn source(&self) -> &Source {
        &self.span.source
    }

    /// The bytes of the source that are at fault.
    pub fn bytes(&self) -> Range<usize> {
        self.span.bytes.clone()
    }

    /// Counted from 1.
    pub fn line(&self) -> usize {
        self.span.line()
    }

    /// Counted from 1, in characters.
    pub fn column(&self) -> usize {
        let before = &self.source().text()[..self.span.bytes.start];
        before.chars().rev().take_while(|&c| c != '\n').count() + 1
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let file = self.source().name();
        write!(f, "{file}:{}:{}: {}", self.line(), self.column(), self.message)
    }
}

impl std::error::Error for Diagnostic {}
