//! How a command ends.

use fedmon_acceptor::{Diagnostic, SpecError};
use fedmon_devs::ModelError;
use fedmon_report::Conclusion;

use crate::console;

pub(crate) const HELP: &str = "Exit status:
  0  all assertions hold
  1  an assertion is violated
  2  bad usage or input
  3  nothing is violated, but an assertion is pending or unknown, or the run is incomplete";

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Status {
    Success,
    Violated,
    BadInput,
    Inconclusive,
}

impl Status {
    pub(crate) fn of(conclusion: Conclusion, allow_pending: bool) -> Self {
        match conclusion {
            Conclusion::Holds => Self::Success,
            Conclusion::Pending if allow_pending => Self::Success,
            Conclusion::Violated => Self::Violated,
            Conclusion::BadInput => Self::BadInput,
            _ => Self::Inconclusive,
        }
    }

    pub(crate) fn code(self) -> u8 {
        self as u8
    }
}

/// Why a command could not do its job.
pub(crate) enum Failure {
    Message(String),
    Diagnostics(Vec<Diagnostic>),
}

impl Failure {
    pub(crate) fn report(self) -> Status {
        match self {
            Self::Message(message) => tracing::error!("{message}"),
            Self::Diagnostics(found) => console::remark(&fedmon_report::diagnostics(&found)),
        }
        Status::BadInput
    }

    pub(crate) fn of(cause: impl std::error::Error) -> Self {
        Self::Message(cause.to_string())
    }
}

impl From<String> for Failure {
    fn from(message: String) -> Self {
        Self::Message(message)
    }
}

impl From<SpecError> for Failure {
    fn from(error: SpecError) -> Self {
        Self::Diagnostics(error.diagnostics)
    }
}

impl From<ModelError> for Failure {
    fn from(error: ModelError) -> Self {
        Self::Diagnostics(error.diagnostics)
    }
}
