//! `fedmon._engine`: what the Python package calls. Options come as the command's flags, and results go back as JSON.

mod arrow;
mod errors;
mod monitor;
mod records;
mod results;
mod worker;

use std::ffi::OsString;
use std::path::PathBuf;

use fedmon::internal::embedding::{self, Document, Trace};
use pyo3::prelude::*;

use crate::arrow::Frame;
use crate::records::Feeder;
use crate::results::{Inspection, Report};

/// A path, or else text.
#[derive(FromPyObject)]
struct GivenDocument(Option<PathBuf>, String);

impl From<GivenDocument> for Document {
    fn from(GivenDocument(path, text): GivenDocument) -> Self {
        path.map_or(Self::Text(text), Self::Path)
    }
}

/// Each is a frame, a path, or an iterator over pieces of text.
fn traces<'py>(given: Vec<Bound<'py, PyAny>>) -> PyResult<(Vec<Trace<Frame>>, Vec<Feeder<'py>>)> {
    let (mut traces, mut feeders) = (Vec::new(), Vec::new());
    for trace in given {
        if let Ok(frame) = trace.cast::<Frame>() {
            traces.push(Trace::Table(frame.get().clone()));
        } else if let Ok(path) = trace.extract() {
            traces.push(Trace::Path(path));
        } else {
            let (feeder, text) = Feeder::new(trace.try_iter()?);
            feeders.push(feeder);
            traces.push(Trace::Records(Box::new(text)));
        }
    }
    Ok((traces, feeders))
}

#[pyfunction]
fn check(py: Python<'_>, spec: GivenDocument, given: Vec<Bound<'_, PyAny>>, flags: Vec<String>) -> PyResult<Report> {
    let (traces, feeders) = traces(given)?;
    worker::run(py, feeders, |interrupt| embedding::check(spec.into(), traces, &flags, interrupt)).map(Report::from)
}

#[pyfunction]
fn inspect(py: Python<'_>, given: Vec<Bound<'_, PyAny>>, flags: Vec<String>) -> PyResult<Inspection> {
    let (traces, feeders) = traces(given)?;
    worker::run(py, feeders, |interrupt| embedding::inspect(traces, &flags, interrupt)).map(Inspection::from)
}

#[pyfunction]
fn explore(py: Python<'_>, model: GivenDocument, spec: Option<GivenDocument>, flags: Vec<String>) -> PyResult<Report> {
    let search = |interrupt: &_| embedding::explore(model.into(), spec.map(Into::into), &flags, interrupt);
    worker::run(py, Vec::new(), search).map(Report::from)
}

/// Runs the command, and gives its exit status. `launcher` starts another copy of it.
#[pyfunction]
fn command(py: Python<'_>, launcher: Vec<OsString>, arguments: Vec<OsString>) -> u8 {
    py.detach(|| fedmon::internal::command(Some(launcher), arguments))
}

#[pymodule]
mod _engine {
    #[pymodule_export]
    use super::{Frame, Inspection, Report, check, command, explore, inspect, monitor::Monitor};
}
