//! A request to end a run early, such as Ctrl-C.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

/// How long work may go on after the request, so that what has been received is still judged.
const GRACE: Duration = Duration::from_millis(400);

/// Asks a run to end. Clones share the request, and any thread may make it.
///
/// Sources stop at once. Work that is still going on a moment later is abandoned, and reported as such.
#[derive(Clone, Debug, Default)]
pub struct Interrupt {
    flag: Arc<AtomicBool>,
    first_noticed: Arc<OnceLock<Instant>>,
}

impl Interrupt {
    /// It counts as requested once `flag` is true. A signal handler can set that.
    pub fn from_flag(flag: Arc<AtomicBool>) -> Self {
        Self { flag, first_noticed: Arc::default() }
    }

    pub fn request(&self) {
        self.flag.store(true, Relaxed);
    }

    #[inline]
    pub fn is_requested(&self) -> bool {
        let is_requested = self.flag.load(Relaxed);
        if is_requested {
            self.first_noticed.get_or_init(Instant::now);
        }
        is_requested
    }

    /// Whether it was requested, and the time for finishing work has passed too.
    #[inline]
    pub fn is_overdue(&self) -> bool {
        self.is_requested() && self.first_noticed.get().is_some_and(|noticed| noticed.elapsed() >= GRACE)
    }
}
