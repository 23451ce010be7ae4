//! How a command ends.

use crate::command::console;
use crate::{Conclusion, Error};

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

/// Says why a command could not do its job.
pub(crate) fn report(error: Error) -> Status {
    match error {
        Error::Diagnostics(found) => console::remark(&fedmon_report::diagnostics(&found)),
        other => tracing::error!("{other}"),
    }
    Status::BadInput
}
