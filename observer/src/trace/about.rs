//! What a trace says of itself, beside its records.

use fedmon_acceptor::Time;

/// It grows as the trace is read.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct About {
    /// Such as `CSV` or `Parquet`.
    pub format: &'static str,
    pub time_column: Option<String>,
    /// What a time of 1 is, in seconds, if the trace tells.
    pub time_unit: Option<Time>,
    /// The times are the records' numbers.
    pub is_untimed: bool,
    /// The titles, if it is a table.
    pub columns: Vec<String>,
    /// Names with their units.
    pub units: Vec<(String, String)>,
    /// The columns that seem to say which entity a row is about, the likeliest first.
    pub likely_keys: Vec<String>,
}

impl About {
    /// As `--time-unit` spells it.
    pub fn spelled_time_unit(&self) -> Option<String> {
        self.time_unit.map(super::times::titles::spelled_unit)
    }
}
