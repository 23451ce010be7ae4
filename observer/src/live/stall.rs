//! Says in the log who holds up a run that stands still.

use std::time::{Duration, Instant};

use super::federation::Federation;
use crate::ordering::Watermark;

/// How soon the log may name the same federates again.
const REMIND_AFTER: Duration = Duration::from_secs(30);

pub(super) struct StallDetector {
    patience: Duration,
    progress: (Watermark, usize),
    since: Instant,
    /// Who was last named in the log, and when.
    named: Option<(String, Instant)>,
}

impl StallDetector {
    pub(super) fn new(patience: Duration) -> Self {
        Self { patience, progress: (Watermark::End, 0), since: Instant::now(), named: None }
    }

    pub(super) fn check(&mut self, federation: &Federation) {
        let cause = federation.stall_cause().filter(|_| federation.progress() == self.progress);
        let Some((who, sentence)) = cause else {
            self.progress = federation.progress();
            self.since = Instant::now();
            return;
        };
        let named = self.named.as_ref().is_some_and(|(named, when)| *named == who && when.elapsed() < REMIND_AFTER);
        if self.since.elapsed() >= self.patience && !named {
            tracing::warn!("{sentence}");
            self.named = Some((who, Instant::now()));
        }
    }
}
