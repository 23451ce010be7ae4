//! Cooperative cancellation of long computations, by counting their work.
//!
//! Loops and recursions that can run long report their work to a [`Cancellation`]. The
//! [`Interrupt`] is polled only when an allowance of work is used up, so a cheap computation
//! neither pays for polling nor is ever cancelled.

use std::sync::Arc;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use super::interrupt::Interrupt;

/// Units of work between two polls. A unit is about one hash table operation.
const ALLOWANCE: isize = 50_000;

/// A limit on work lets this many steps' worth be done at once.
const STEPS_SAVED_UP: isize = 10_000;
const UNLIMITED: isize = isize::MAX / (2 * STEPS_SAVED_UP);

/// The computation was cancelled, and its results must be discarded.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Cancelled;

/// A cancellation token. Clones share it, and once cancelled it stays so.
///
/// A function that cannot return an error returns an arbitrary value when it is cancelled.
/// Call [`Self::check`] before acting on a result.
#[derive(Clone)]
pub(crate) struct Cancellation(Arc<Shared>);

struct Shared {
    /// Work left before the next poll; negative once cancelled. Only one thread uses it at a
    /// time: it is atomic to keep its owners `Send`.
    remaining: AtomicIsize,
    allowance: isize,
    /// `None` makes the allowance a hard limit.
    interrupt: Option<Interrupt>,
    /// A token bucket: the work that each step adds, and what is left. It is cancelled when that runs out.
    wage: isize,
    credit: AtomicIsize,
}

/// A token that is never cancelled.
impl Default for Cancellation {
    fn default() -> Self {
        Self::new(&Interrupt::default())
    }
}

impl Cancellation {
    pub(crate) fn new(interrupt: &Interrupt) -> Self {
        Self::limited(interrupt, None)
    }

    /// Also cancelled once the work is well over `work` for each call of [`Self::finish_step`].
    pub(crate) fn limited(interrupt: &Interrupt, work: Option<u64>) -> Self {
        let wage = work.map_or(UNLIMITED, |work| work.min(UNLIMITED as u64) as isize);
        Self::with(ALLOWANCE, Some(interrupt.clone()), wage)
    }

    /// Polls less often. For work that is done once for all assertions, such as writing the report.
    pub(crate) fn lenient(interrupt: &Interrupt) -> Self {
        Self::with(10 * ALLOWANCE, Some(interrupt.clone()), UNLIMITED)
    }

    /// A token that is cancelled after this much work.
    pub(crate) fn after(work: isize) -> Self {
        Self::with(work, None, UNLIMITED)
    }

    fn with(allowance: isize, interrupt: Option<Interrupt>, wage: isize) -> Self {
        let (remaining, credit) = (AtomicIsize::new(allowance), AtomicIsize::new(wage * STEPS_SAVED_UP));
        Self(Arc::new(Shared { remaining, allowance, interrupt, wage, credit }))
    }

    /// Like [`Self::finish`], and settles the step's work with the limit.
    #[inline(always)]
    pub(crate) fn finish_step(&self) -> Result<(), Cancelled> {
        let Shared { remaining, allowance, wage, credit, .. } = &*self.0;
        self.check()?;
        let left = credit.load(Relaxed) + wage - (allowance - remaining.load(Relaxed));
        credit.store(left.min(wage * STEPS_SAVED_UP), Relaxed);
        remaining.store(if left < 0 { -1 } else { *allowance }, Relaxed);
        self.check()
    }

    /// The limit on work, if that is why it is cancelled.
    pub(crate) fn exceeded_limit(&self) -> Option<isize> {
        (self.0.credit.load(Relaxed) < 0).then_some(self.0.wage)
    }

    /// Ends one computation. It fails if that was cancelled, and otherwise renews the allowance, so
    /// that the work of many cheap computations does not add up.
    #[inline(always)]
    pub(crate) fn finish(&self) -> Result<(), Cancelled> {
        self.check()?;
        self.0.remaining.store(self.0.allowance, Relaxed);
        Ok(())
    }

    /// Counts `work`, and fails if the computation must stop.
    #[inline(always)]
    pub(crate) fn spend(&self, work: usize) -> Result<(), Cancelled> {
        let remaining = self.0.remaining.load(Relaxed) - work as isize;
        self.0.remaining.store(remaining, Relaxed);
        if remaining < 0 { self.poll(remaining + (work as isize) < 0) } else { Ok(()) }
    }

    #[cold]
    fn poll(&self, was_cancelled: bool) -> Result<(), Cancelled> {
        if !was_cancelled && self.0.wage != UNLIMITED {
            self.0.credit.fetch_sub(self.0.allowance - self.0.remaining.load(Relaxed), Relaxed);
        }
        let is_cancelled = was_cancelled
            || self.exceeded_limit().is_some()
            || self.0.interrupt.as_ref().is_none_or(Interrupt::is_overdue);
        self.0.remaining.store(if is_cancelled { -1 } else { self.0.allowance }, Relaxed);
        self.check()
    }

    #[inline(always)]
    pub(crate) fn is_cancelled(&self) -> bool {
        self.0.remaining.load(Relaxed) < 0
    }

    #[inline(always)]
    pub(crate) fn check(&self) -> Result<(), Cancelled> {
        if self.is_cancelled() { Err(Cancelled) } else { Ok(()) }
    }

    /// `sort_unstable`, in pieces so that it can be cancelled.
    pub(crate) fn sort<T: Ord>(&self, items: &mut [T]) -> Result<(), Cancelled> {
        self.spend(items.len())?;
        if items.len() <= ALLOWANCE as usize || items.is_sorted() {
            items.sort_unstable();
            return Ok(());
        }
        let (lower, _, upper) = items.select_nth_unstable(items.len() / 2);
        self.sort(lower)?;
        self.sort(upper)
    }
}

/// Drops `garbage` on another thread, since freeing millions of entries takes seconds.
pub(crate) fn drop_in_background(garbage: impl Send + 'static) {
    // If no thread can be started, it is dropped here.
    let _ = std::thread::Builder::new().spawn(move || drop(garbage));
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn sorting_in_pieces_sorts() {
        let count = 5 * ALLOWANCE;
        let mut items: Vec<_> = (0..count).collect();
        fastrand::Rng::with_seed(1).shuffle(&mut items);
        Cancellation::default().sort(&mut items).unwrap();
        assert!(items.into_iter().eq(0..count));
    }
}
