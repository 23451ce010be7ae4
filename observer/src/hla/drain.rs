//! The thread that talks to the RTI. It decodes nothing, and keeps nobody waiting.

use std::collections::BTreeSet;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use fedmon_rti::{Callback, Rti, Service};
use tracing::info;

use super::{Batch, Options};

const WAIT: Duration = Duration::from_millis(10);
/// How often the expected federates are looked for.
const ROLL_CALL: Duration = Duration::from_millis(20);

pub(super) struct Drain<'a> {
    rti: &'a mut dyn Rti,
    options: &'a Options,
    leaving: &'a AtomicBool,
    start: Instant,
}

impl<'a> Drain<'a> {
    pub(super) fn join(
        rti: &'a mut dyn Rti,
        options: &'a Options,
        subscriptions: &[(String, Vec<String>)],
        leaving: &'a AtomicBool,
    ) -> Result<Self, String> {
        let (Options { federation, name, .. }, start) = (options, Instant::now());
        while let Err(cause) = rti.call(Service::Join { federation, name }, &mut Vec::new()) {
            if start.elapsed() >= options.patience || leaving.load(Relaxed) {
                return Err(format!("cannot join {federation}: {cause}"));
            }
            std::thread::sleep(5 * WAIT);
        }
        for (class, attributes) in subscriptions {
            if let Err(cause) = rti.call(Service::Subscribe { class, attributes }, &mut Vec::new()) {
                drop(rti.call(Service::Resign { destroy: None }, &mut Vec::new()));
                return Err(format!(
                    "cannot subscribe to {class}, so the federation's object model is not the one given: {cause}"
                ));
            }
        }
        info!("joined {federation} as {name}");
        Ok(Self { rti, options, leaving, start: Instant::now() })
    }

    /// Says why the run was not seen to its end, if it was not.
    pub(super) fn run(mut self, mut pass_on: impl FnMut(Batch)) -> Result<Option<String>, String> {
        let ended = self.drain(&mut pass_on);
        drop(self.rti.call(Service::Resign { destroy: None }, &mut Vec::new()));
        Ok(match ended {
            Err(cause) => Some(format!("the link to the RTI failed: {cause}")),
            Ok(false) if !self.options.expect.is_empty() => {
                Some(format!("the observer was stopped before {} had come and gone", self.options.expect.join(", ")))
            }
            Ok(_) => None,
        })
    }

    /// True if the expected federates have come and gone.
    fn drain(&mut self, pass_on: &mut impl FnMut(Batch)) -> Result<bool, String> {
        let (mut seen, mut next_roll_call, mut horizon, mut deserted) = (BTreeSet::new(), self.start, None, false);
        loop {
            let (mut callbacks, leaving) = (Vec::new(), self.leaving.load(Relaxed));
            if Instant::now() >= next_roll_call && !self.options.expect.is_empty() {
                let mut present = Vec::new();
                self.options.expect.iter().try_for_each(|name| self.rti.call(Service::Find { name }, &mut present))?;
                deserted = present.is_empty() && self.options.expect.iter().all(|name| seen.contains(name));
                seen.extend(
                    present
                        .into_iter()
                        .filter_map(|found| if let Callback::Present(name) = found { Some(name) } else { None }),
                );
                next_roll_call = Instant::now() + ROLL_CALL;
            }
            let polled = self.rti.call(Service::Poll { wait: WAIT }, &mut callbacks);
            let answered = callbacks.iter().try_for_each(|callback| self.answer(callback));
            let is_all = matches!(callbacks.last(), Some(Callback::Horizon(_)));
            for callback in &callbacks {
                // A federate may come and go between two roll calls.
                if let Callback::Reflected(message) | Callback::Received(message) = callback
                    && !seen.contains(&message.sender)
                {
                    seen.insert(message.sender.clone());
                }
            }
            let is_news = callbacks.len() > 1 || callbacks.last() != horizon.as_ref();
            horizon = callbacks.last().filter(|_| is_all).cloned();
            if is_news && !callbacks.is_empty() {
                pass_on(Batch { at: self.start.elapsed().as_micros() as u64, callbacks });
            }
            polled.and(answered)?;
            if leaving || (deserted && is_all) {
                return Ok(deserted && is_all);
            }
        }
    }

    fn answer(&mut self, callback: &Callback) -> Result<(), String> {
        let service = match callback {
            Callback::Discovered { object, .. } => Service::RequestValues { object },
            Callback::Announced { label, .. } => Service::Achieve { label },
            Callback::Save => Service::Saved,
            Callback::Restore => Service::Restored,
            Callback::Lost(why) => return Err(why.clone()),
            _ => return Ok(()),
        };
        // During a save or a restore the RTI refuses other services, and the values will come with the next update.
        self.rti
            .call(service, &mut Vec::new())
            .or_else(|cause| if matches!(service, Service::RequestValues { .. }) { Ok(()) } else { Err(cause) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Gives its callbacks one a poll, and notes all else that is asked of it.
    struct Script(Vec<Callback>, Vec<String>);

    impl Rti for Script {
        fn call(&mut self, service: Service, callbacks: &mut Vec<Callback>) -> Result<(), String> {
            match service {
                Service::Poll { .. } => callbacks.push(self.0.remove(0)),
                other => self.1.push(format!("{other:?}").replace('"', "")),
            }
            Ok(())
        }
    }

    #[test]
    fn the_observer_keeps_nobody_waiting_and_never_asks_for_time() {
        let callbacks = vec![
            Callback::Announced { label: "go".into(), tag: String::new() },
            Callback::Horizon(Some(fedmon_rti::LogicalTime::Float(1e300))),
            Callback::Save,
            Callback::Restore,
            Callback::Discovered { object: "a".into(), class: "A".into() },
            Callback::Lost("cable".into()),
        ];
        let (mut rti, mut options, leaving) =
            (Script(callbacks, Vec::new()), Options::new("", "F"), AtomicBool::new(false));
        options.name = "me".into();
        let gap = Drain::join(&mut rti, &options, &[], &leaving).unwrap().run(drop).unwrap();
        assert_eq!(gap.as_deref(), Some("the link to the RTI failed: cable"));
        let asked = [
            "Join { federation: F, name: me }",
            "Achieve { label: go }",
            "Saved",
            "Restored",
            "RequestValues { object: a }",
            "Resign { destroy: None }",
        ];
        assert_eq!(rti.1, asked);
    }
}
