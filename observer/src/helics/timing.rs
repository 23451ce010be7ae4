//! How far the other federates have come.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use serde::Deserialize;

/// From here on, HELICS takes a time for the end.
pub(super) const BIG_TIME: f64 = 9_223_372_000.0;

/// The times that they were granted. HELICS forgets a grant at the next request, which may be before anyone could
/// ask. Only the trace log of the observer's federate shows them all.
#[derive(Default)]
pub(super) struct Grants(Mutex<Logged>);

#[derive(Default)]
struct Logged {
    by_federate: HashMap<i64, f64>,
    latest: Option<f64>,
}

impl Grants {
    fn logged(&self) -> MutexGuard<'_, Logged> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Takes a line of the log.
    pub(super) fn read(&self, line: &str) {
        let mut logged = self.logged();
        let latest = logged.latest.get_or_insert(0.0);
        if let Some((federate, time)) = grant(line).filter(|&(_, time)| time < BIG_TIME) {
            *latest = time.max(*latest);
            logged.by_federate.insert(federate, time);
        }
    }

    /// `None` if the library was built without its trace log.
    pub(super) fn latest(&self) -> Option<f64> {
        self.logged().latest
    }
}

fn grant(line: &str) -> Option<(i64, f64)> {
    let (federate, rest) = line.strip_prefix("processing command time_grant:From (")?.split_once(") Granted Time(")?;
    Some((federate.parse().ok()?, rest.split_once(')')?.0.parse().ok()?))
}

/// The answer of the observer's federate to the query `global_time_debugging`.
#[derive(Deserialize)]
pub(super) struct Timing {
    /// The latest time that it could be granted.
    allow: Option<f64>,
    #[serde(default)]
    dependencies: Vec<Dependency>,
}

#[derive(Deserialize)]
struct Dependency {
    id: i64,
    state: String,
    /// The earliest time at which it expects to act.
    next: f64,
}

impl Timing {
    /// `None` if all that it depends on have left.
    pub(super) fn allowed(&self) -> Option<f64> {
        self.allow.filter(|&allowed| allowed < BIG_TIME)
    }

    /// Nothing will come from before this time. A federate that may iterate can take back what it expects, so for
    /// that one only a grant counts.
    pub(super) fn certain(&self, grants: &Grants) -> f64 {
        let logged = grants.logged();
        let mut certain = BIG_TIME;
        for Dependency { id, state, next } in &self.dependencies {
            let granted = logged.by_federate.get(id).copied().unwrap_or(0.0);
            certain = certain.min(if state.contains("iter") { granted } else { *next });
        }
        certain
    }
}
