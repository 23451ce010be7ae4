//! Recorded callbacks: a line of JSON for each batch.

use std::io::{self, Write};

use fedmon_acceptor::Time;
use fedmon_rti::Callback;
use serde::{Deserialize, Serialize};

/// Callbacks, and when they came, in microseconds since the join.
#[derive(Serialize, Deserialize)]
pub(super) struct Batch {
    pub(super) at: u64,
    pub(super) callbacks: Vec<Callback>,
}

impl Batch {
    pub(super) fn arrival(&self) -> Time {
        Time::from_nanos(i128::from(self.at) * 1_000).unwrap_or_default()
    }

    pub(super) fn write(&self, out: &mut dyn Write) -> io::Result<()> {
        serde_json::to_writer(&mut *out, self)?;
        writeln!(out)
    }
}
