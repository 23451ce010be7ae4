//! SIGINT, SIGTERM and SIGHUP end a command with its reports. A second SIGINT ends it at once.

use std::io;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;

use crate::Interrupt;

/// How soon a wait notices a signal.
pub(crate) const POLL: Duration = Duration::from_millis(20);

/// A signal that comes this soon after the first is the same request: `timeout` sends one to the process and one to its group.
const DEBOUNCE: Duration = Duration::from_millis(200);

static FLAG: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);
static IS_CAUGHT: AtomicBool = AtomicBool::new(false);

/// From here on, signals only request the interrupt that this gives.
pub(crate) fn catch() -> Result<Interrupt, String> {
    if IS_CAUGHT.swap(true, Ordering::Relaxed) {
        return Ok(Interrupt::from_flag(FLAG.clone()));
    }
    let catch = || {
        let exits_at_next = Arc::new(AtomicBool::new(false));
        flag::register_conditional_shutdown(SIGINT, 130, exits_at_next.clone())?;
        std::thread::Builder::new().spawn(move || {
            while !happened() {
                std::thread::sleep(DEBOUNCE);
            }
            std::thread::sleep(DEBOUNCE);
            exits_at_next.store(true, Ordering::Relaxed);
        })?;
        // Under `nohup` a hang-up must stay ignored.
        #[cfg(unix)]
        if !is_hangup_ignored() {
            flag::register(signal_hook::consts::SIGHUP, FLAG.clone())?;
        }
        [SIGINT, SIGTERM].into_iter().try_for_each(|signal| flag::register(signal, FLAG.clone()).map(drop))
    };
    catch().map_err(|cause: io::Error| format!("cannot catch signals: {cause}"))?;
    Ok(Interrupt::from_flag(FLAG.clone()))
}

/// True too if the system does not say.
#[cfg(unix)]
fn is_hangup_ignored() -> bool {
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let ignored = status.lines().find_map(|line| u64::from_str_radix(line.strip_prefix("SigIgn:")?.trim(), 16).ok());
    ignored.is_none_or(|signals| signals & 1 == 1)
}

#[inline]
pub(crate) fn happened() -> bool {
    FLAG.load(Ordering::Relaxed)
}

/// Does what a signal would, once `delay` has passed.
pub(crate) fn request_after(delay: Duration) {
    std::thread::spawn(move || {
        std::thread::sleep(delay);
        FLAG.store(true, Ordering::Relaxed);
    });
}
