//! Results, in the forms in which the command writes them.

use fedmon::internal::embedding::Judged;
use pyo3::prelude::*;

/// Without a terminal's colours.
pub(crate) fn plain(text: &str) -> String {
    anstream::adapter::strip_str(text).to_string()
}

#[pyclass(frozen, module = "fedmon._engine")]
pub(crate) struct Report(Judged);

impl From<Judged> for Report {
    fn from(judged: Judged) -> Self {
        Self(judged)
    }
}

#[pymethods]
impl Report {
    /// The command's exit status.
    fn status(&self) -> u8 {
        self.0.status
    }

    fn json(&self) -> String {
        self.0.report.json()
    }

    fn text(&self) -> String {
        plain(&self.0.report.text())
    }

    fn html(&self) -> String {
        self.0.report.html()
    }

    fn junit(&self) -> String {
        self.0.report.junit(self.0.allows_pending)
    }
}

#[pyclass(frozen, module = "fedmon._engine")]
pub(crate) struct Inspection(fedmon::Inspection);

impl From<fedmon::Inspection> for Inspection {
    fn from(inspection: fedmon::Inspection) -> Self {
        Self(inspection)
    }
}

#[pymethods]
impl Inspection {
    fn json(&self) -> String {
        self.0.json()
    }

    fn text(&self) -> String {
        plain(&self.0.text())
    }

    fn errors(&self) -> Vec<String> {
        self.0.errors().to_vec()
    }

    fn warnings(&self) -> Vec<String> {
        self.0.warnings().to_vec()
    }

    fn starter_spec(&self) -> Option<String> {
        self.0.starter_spec()
    }
}
