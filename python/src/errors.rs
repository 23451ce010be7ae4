//! The library's errors as the package's exceptions.

use fedmon::Error;
use pyo3::prelude::*;

use crate::results::plain;

pyo3::import_exception!(fedmon._errors, InvalidError);
pyo3::import_exception!(fedmon._errors, SpecError);

pub(crate) fn raised(error: Error) -> PyErr {
    let Error::Diagnostics(found) = &error else { return invalid(error) };
    let shown = plain(&fedmon::report::diagnostics(found));
    let first = found.iter().find(|own| own.severity == fedmon::acceptor::Severity::Error).or(found.first());
    let place = first.map(|first| (first.source().name().to_owned(), first.line(), first.column()));
    let (file, line, column) = place.unwrap_or_default();
    SpecError::new_err((shown.trim_end().to_owned(), file, line, column))
}

pub(crate) fn invalid(cause: impl ToString) -> PyErr {
    InvalidError::new_err(cause.to_string())
}
