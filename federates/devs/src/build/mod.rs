//! From text to a [`Model`]: imports, constants, types, classes and wiring.

mod atomic;
mod coupled;
mod declarations;
mod embed;
mod library;
mod scope;
mod size;
mod typing;
mod wiring;

use fedmon_acceptor::internal::Span;
use fedmon_acceptor::{Diagnostic, Importer, Severity, Source, Time};

use self::coupled::Builder;
use self::library::Library;
use crate::model::Model;
use crate::model::types::Symbols;

/// How to read a model.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ModelOptions {
    /// The top model, if it is not the last one in the file.
    pub top: Option<String>,
    /// Other values for constants and for the top model's parameters, each a name and an expression.
    pub settings: Vec<(String, String)>,
    /// What a time of 1 is, in seconds. Durations with units are converted by it.
    pub time_unit: Time,
}

impl Default for ModelOptions {
    fn default() -> Self {
        Self { top: None, settings: Vec::new(), time_unit: Time::ONE }
    }
}

/// Every fault of a model, in the order of the text.
#[derive(Clone, Debug, thiserror::Error)]
#[error("{}", diagnostics.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
#[non_exhaustive]
pub struct ModelError {
    pub diagnostics: Vec<Diagnostic>,
}

impl From<Diagnostic> for ModelError {
    fn from(fault: Diagnostic) -> Self {
        Self { diagnostics: vec![fault] }
    }
}

type BuildResult<T> = Result<T, Diagnostic>;

impl Model {
    /// Reads a model that imports nothing.
    pub fn parse(text: &str) -> Result<Self, ModelError> {
        Self::load(Source::new("model.devs", text), &ModelOptions::default(), &mut |_, _| Ok(None))
    }

    /// Reads a file, and through `importer` the files that it imports.
    pub fn load(source: Source, options: &ModelOptions, importer: &mut Importer<'_>) -> Result<Self, ModelError> {
        Self::load_with_symbols(source, options, Symbols::default(), importer)
    }

    /// Extends another model's symbol table, so that the two can exchange data.
    pub(crate) fn load_with_symbols(
        source: Source,
        options: &ModelOptions,
        symbols: Symbols,
        importer: &mut Importer<'_>,
    ) -> Result<Self, ModelError> {
        let mut diagnostics = Vec::new();
        let library = Library::load(source, options, symbols, importer, &mut diagnostics);
        // Building after a syntax error would give follow-on errors.
        let model = library.filter(|_| diagnostics.is_empty()).map(|library| Builder::build(library, &mut diagnostics));
        diagnostics.sort_by(|a, b| a.order().cmp(&b.order()));
        // A fault in a loop or in a shared model would be reported for each component.
        diagnostics.dedup_by(|a, b| a.source() == b.source() && a.bytes() == b.bytes());
        match model {
            Some(model) if diagnostics.iter().all(|found| found.severity != Severity::Error) => {
                Ok(Self { warnings: diagnostics, ..model })
            }
            _ => Err(ModelError { diagnostics }),
        }
    }
}

fn declared_twice(name: &str, first: &Span, second: &Span) -> Diagnostic {
    let fault = second.error(format!("`{name}` is declared a second time"));
    fault.with_help(format!("the first is at {}:{}", first.source.name(), first.line()))
}

/// Adds the most similar of the `known` names to `fault` as a suggestion.
pub(crate) fn suggest<'a>(fault: Diagnostic, word: &str, known: impl IntoIterator<Item = &'a str>) -> Diagnostic {
    let mut known: Vec<_> = known.into_iter().collect();
    known.sort_unstable();
    match fedmon_acceptor::internal::nearest(word, known.iter().copied()) {
        Some((name, edits)) if edits <= 2 || known.len() > 8 => fault.with_help(format!("did you mean `{name}`?")),
        Some(_) => {
            fault.with_help(format!("there {} `{}`", if known.len() == 1 { "is" } else { "are" }, known.join("`, `")))
        }
        None => fault,
    }
}
