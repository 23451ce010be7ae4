//! The limits of a search on states, memory and time.

use std::time::{Duration, Instant};

use super::ExploreOptions;
use super::results::Progress;

pub(super) struct Limits<'a> {
    pub(super) states: usize,
    pub(super) memory: usize,
    timeout: Option<Duration>,
    start: Instant,
    progress: &'a (dyn Fn(&Progress) -> bool + Sync),
}

impl<'a> Limits<'a> {
    pub(super) fn new(options: &ExploreOptions, progress: &'a (dyn Fn(&Progress) -> bool + Sync)) -> Self {
        // States are numbered in 31 bits.
        let states = options.max_states.unwrap_or(u64::MAX).clamp(1, (1 << 31) - 2) as usize;
        let memory = options.max_memory.and_then(|bytes| bytes.try_into().ok()).unwrap_or(usize::MAX);
        Self { states, memory, timeout: options.timeout, start: Instant::now(), progress }
    }

    /// Reports `progress`. The error is the reason why the search must stop.
    pub(super) fn check(&self, progress: Progress) -> Result<(), String> {
        match self.timeout {
            _ if progress.memory > self.memory as u64 => Err(self.out_of_memory()),
            Some(timeout) if self.start.elapsed() >= timeout => {
                Err(format!("the time limit of {timeout:?} was reached"))
            }
            _ if !(self.progress)(&progress) => Err("the search was interrupted".into()),
            _ => Ok(()),
        }
    }

    pub(super) fn out_of_memory(&self) -> String {
        format!("the memory limit of {:.1} MiB was reached", self.memory as f64 / f64::from(1 << 20))
    }

    pub(super) fn too_many_states(&self) -> String {
        format!("the limit of {} states was reached", self.states)
    }
}
