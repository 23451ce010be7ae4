//! Runs the engine on a thread of its own, while the caller's lets go of the GIL and answers Ctrl-C.

use std::time::Duration;

use fedmon::{Error, Interrupt};
use pyo3::prelude::*;

use crate::errors::raised;
use crate::records::Feeder;

/// How soon a signal is noticed.
const POLL: Duration = Duration::from_millis(20);
/// How long to wait when the engine has all the records that it can take.
const POLL_WHILE_FEEDING: Duration = Duration::from_millis(1);

pub(crate) fn run<T: Send>(
    py: Python<'_>,
    mut feeders: Vec<Feeder<'_>>,
    work: impl FnOnce(&Interrupt) -> Result<T, Error> + Send,
) -> PyResult<T> {
    let (interrupt, caller) = (&Interrupt::default(), std::thread::current());
    let (finished, done) = std::sync::mpsc::channel();
    std::thread::scope(|scope| {
        let builder = std::thread::Builder::new().stack_size(fedmon::internal::stack_bytes(1));
        let worker = builder.spawn_scoped(scope, move || {
            drop(finished.send(work(interrupt)));
            caller.unpark();
        })?;
        let mut wait = || loop {
            py.check_signals()?;
            if let Ok(result) = done.try_recv() {
                return Ok(Some(result));
            }
            if worker.is_finished() {
                return Ok(done.try_recv().ok());
            }
            let mut has_fed = false;
            for feeder in &mut feeders {
                has_fed |= feeder.feed()?;
            }
            if !has_fed {
                let pause = if feeders.iter().all(Feeder::is_done) { POLL } else { POLL_WHILE_FEEDING };
                py.detach(|| std::thread::park_timeout(pause));
            }
        };
        let result: PyResult<_> = wait();
        interrupt.request();
        feeders.clear();
        py.detach(|| worker.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic));
        result?.unwrap_or_else(|| Err("the engine stopped with no result".into())).map_err(raised)
    })
}
