//! Why something could not be done.

use fedmon_acceptor::{Diagnostic, SpecError};
use fedmon_devs::ModelError;
use fedmon_observer::JournalError;
use fedmon_observer::fom::FomError;
use fedmon_observer::trace::TraceError;

/// What keeps a run from starting. What goes wrong in a run is in its report.
#[derive(Clone, Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    #[error("{0}")]
    Message(String),
    /// Faults in assertions or in a model. [`diagnostics`](fedmon_report::diagnostics) shows them with their lines.
    #[error("{}", .0.iter().map(ToString::to_string).collect::<Vec<_>>().join("\n"))]
    Diagnostics(Vec<Diagnostic>),
}

impl From<String> for Error {
    fn from(message: String) -> Self {
        Self::Message(message)
    }
}

impl From<&str> for Error {
    fn from(message: &str) -> Self {
        Self::Message(message.into())
    }
}

impl From<Diagnostic> for Error {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::Diagnostics(vec![diagnostic])
    }
}

impl From<SpecError> for Error {
    fn from(error: SpecError) -> Self {
        Self::Diagnostics(error.diagnostics)
    }
}

impl From<ModelError> for Error {
    fn from(error: ModelError) -> Self {
        Self::Diagnostics(error.diagnostics)
    }
}

macro_rules! from_messages {
    ($($error:ty),*) => {$(
        impl From<$error> for Error {
            fn from(error: $error) -> Self {
                Self::Message(error.to_string())
            }
        }
    )*};
}

from_messages!(JournalError, TraceError, FomError, fedmon_client::Error);
