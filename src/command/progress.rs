//! Progress on standard error, if that is a terminal and the work takes long.

use std::sync::LazyLock;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::Duration;

use indicatif::{MultiProgress, ProgressBar, ProgressFinish, ProgressState, ProgressStyle};

use crate::Progress;

/// Work that ends sooner shows nothing.
const QUIET: Duration = Duration::from_millis(400);

static BARS: LazyLock<MultiProgress> = LazyLock::new(MultiProgress::new);

/// A bar up to `length`, or without one just its message. It is cleared when it is dropped.
pub(crate) fn bar(length: Option<u64>) -> ProgressBar {
    let gauge = |state: &ProgressState, out: &mut dyn std::fmt::Write| {
        let (done, seconds) = ((state.fraction() * 30.0) as usize, state.elapsed().as_secs());
        let _ = match state.len() {
            _ if state.elapsed() < QUIET => Ok(()),
            Some(_) => write!(out, "{seconds:>4}s [{:<30}] {:>3.0}% ", "=".repeat(done), state.fraction() * 100.0),
            None => write!(out, "{seconds:>4}s "),
        };
    };
    let style = ProgressStyle::with_template("{gauge}{wide_msg}").unwrap_or_else(|_| ProgressStyle::default_bar());
    let bar = length.map_or_else(ProgressBar::no_length, ProgressBar::new);
    BARS.add(bar.with_style(style.with_key("gauge", gauge)).with_finish(ProgressFinish::AndClear))
}

pub(crate) fn say(bar: &ProgressBar, message: impl FnOnce() -> String) {
    if !bar.is_hidden() && bar.elapsed() >= QUIET {
        bar.set_message(message());
    }
}

/// Shows a pipeline's progress with this message, until it is dropped.
pub(crate) fn of_run(message: impl Fn(Progress) -> String) -> impl FnMut(Progress) {
    const LENGTH: u64 = 1_000;
    let bar = bar(None);
    move |progress| {
        if let Some(fraction) = progress.fraction {
            bar.set_length(LENGTH);
            bar.set_position((fraction * LENGTH as f64) as u64);
        }
        say(&bar, || message(progress));
    }
}

pub(crate) fn of_steps() -> impl FnMut(Progress) {
    of_run(|progress| format!("{} steps", progress.steps))
}

/// Shows how far `counter` has come towards `length` while `work` runs.
pub(crate) fn of_counter<T>(length: Option<u64>, counter: &AtomicU64, work: impl FnOnce() -> T) -> T {
    let (done, is_done) = channel::<()>();
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let bar = bar(length);
            while length.is_some() && is_done.recv_timeout(QUIET / 4) == Err(RecvTimeoutError::Timeout) {
                bar.set_position(counter.load(Ordering::Relaxed));
            }
        });
        let result = work();
        drop(done);
        result
    })
}

/// Takes the bars off the screen while `write` runs.
pub(crate) fn suspended<T>(write: impl FnOnce() -> T) -> T {
    BARS.suspend(write)
}
