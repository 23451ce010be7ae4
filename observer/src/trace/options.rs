//! How a trace is read.

use fedmon_acceptor::Time;

use super::format::Format;

/// What a trace's content does not tell.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct ReadOptions {
    pub format: Option<Format>,
    /// A label such as `windows-1252`, for a file that is neither UTF-8 nor UTF-16.
    pub encoding: Option<String>,
    /// The column or key that has the time.
    pub time_column: Option<String>,
    /// How far time may go back. Records are then put in order.
    pub reorder_window: Option<Time>,
    /// What a time of 1 is, in seconds. Dates are seconds, so they are refused with any other unit.
    pub time_unit: Time,
    /// Warn if the times are only the records' numbers, since an assertion measures time.
    pub needs_times: bool,
    /// The file is still being written, so a step is given as soon as it can be complete.
    pub growing: bool,
}

impl Default for ReadOptions {
    fn default() -> Self {
        Self {
            format: None,
            encoding: None,
            time_column: None,
            reorder_window: None,
            time_unit: Time::ONE,
            needs_times: false,
            growing: false,
        }
    }
}
