//! The thread that talks to the RTI. It decodes nothing, and keeps nobody waiting.

use std::collections::BTreeSet;
use std::time::{Duration, Instant};

use fedmon_acceptor::Interrupt;
use fedmon_rti::{Callback, Rti, Service};
use tracing::info;

use super::options::{Options, Order};
use super::recording::Batch;
use crate::fom::naming::PRIVILEGE_TO_DELETE;

const WAIT: Duration = Duration::from_millis(10);
/// How often the expected federates are looked for.
const LOOK_FOR_EXPECTED_EVERY: Duration = Duration::from_millis(20);
/// In the order of arrival, how often the time is passed on while nothing comes.
const HEARTBEAT: Duration = Duration::from_millis(100);

/// An interaction class has no attributes.
pub(super) struct Subscription {
    pub(super) class: String,
    pub(super) attributes: Vec<String>,
    /// If the assertions need the class, the attributes that they need.
    pub(super) needed: Option<Vec<String>>,
}

impl Subscription {
    /// The federation may lack a module that was given. That matters only if the assertions need it.
    fn make(&self, rti: &mut dyn Rti) -> Result<(), String> {
        let class = &self.class;
        let mut subscribe = |attributes: &[String]| {
            let service = match self.needed {
                Some(_) => Service::Subscribe { class, attributes },
                None => Service::SubscribePassively { class, attributes },
            };
            rti.call(service, &mut Vec::new())
        };
        // CERTI has that attribute only where the object model declares it.
        let mut subscribe_to_known = |attributes: &[String]| {
            subscribe(attributes).or_else(|cause| {
                let declared: Vec<_> = attributes.iter().filter(|own| *own != PRIVILEGE_TO_DELETE).cloned().collect();
                if (1..attributes.len()).contains(&declared.len()) { subscribe(&declared) } else { Err(cause) }
            })
        };
        let subscribed = subscribe_to_known(&self.attributes);
        let Some(needed) = &self.needed else { return Ok(()) };
        subscribed.or_else(|_| subscribe_to_known(needed)).map_err(|cause| {
            format!("cannot subscribe to {class}, so the federation's object model is not the one given: {cause}")
        })
    }
}

pub(super) struct Pump<'a> {
    rti: &'a mut dyn Rti,
    options: &'a Options,
    leave: &'a Interrupt,
    start: Instant,
    /// The federates that are known to have joined at some time.
    seen: BTreeSet<String>,
    has_seen_activity: bool,
}

impl<'a> Pump<'a> {
    pub(super) fn join(
        rti: &'a mut dyn Rti,
        options: &'a Options,
        subscriptions: &[Subscription],
        leave: &'a Interrupt,
    ) -> Result<Self, String> {
        let (Options { federation, name, .. }, start) = (options, Instant::now());
        while let Err(cause) = rti.call(Service::Join { federation, name }, &mut Vec::new()) {
            if start.elapsed() >= options.patience || leave.is_requested() {
                return Err(format!("cannot join {federation}: {cause}"));
            }
            std::thread::sleep(5 * WAIT);
        }
        if let Err(cause) = subscriptions.iter().try_for_each(|subscription| subscription.make(rti)) {
            drop(rti.call(Service::Resign { destroy: None }, &mut Vec::new()));
            return Err(cause);
        }
        info!("joined {federation} as {name}");
        Ok(Self { rti, options, leave, start: Instant::now(), seen: BTreeSet::new(), has_seen_activity: false })
    }

    /// After a restart, those that have left meanwhile would be waited for in vain.
    pub(super) fn assume_expected_have_come(&mut self) {
        self.seen.extend(self.options.expect.iter().cloned());
    }

    /// Says why the run was not seen to its end, if it was not.
    pub(super) fn run(mut self, mut pass_on: impl FnMut(Batch)) -> Option<String> {
        let ended = self.pump(&mut pass_on);
        // The last to leave destroys the federation, and the observer kept the others from being that. One in
        // which nobody was seen may be waiting for its federates.
        let has_had_others = !self.seen.is_empty() || self.has_seen_activity;
        let destroys = ended.is_ok() && has_had_others && !self.options.keep_federation;
        let destroy = destroys.then_some(self.options.federation.as_str());
        drop(self.rti.call(Service::Resign { destroy }, &mut Vec::new()));
        match ended {
            Err(cause) => Some(format!("the link to the RTI failed: {cause}")),
            Ok(false) if !self.options.expect.is_empty() => {
                Some(format!("the observer was stopped before {} had come and gone", self.options.expect.join(", ")))
            }
            Ok(_) => None,
        }
    }

    /// True if the expected federates have come and gone.
    fn pump(&mut self, pass_on: &mut impl FnMut(Batch)) -> Result<bool, String> {
        let (mut next_look, mut next_heartbeat) = (self.start, self.start);
        let mut last_horizon = None;
        let mut have_all_left = false;
        loop {
            let is_leaving = self.leave.is_requested();
            if Instant::now() >= next_look && !self.options.expect.is_empty() {
                have_all_left = self.have_expected_left()?;
                next_look = Instant::now() + LOOK_FOR_EXPECTED_EVERY;
            }
            let mut callbacks = Vec::new();
            let polled = self.rti.call(Service::Poll { wait: WAIT }, &mut callbacks);
            let answered = callbacks.iter().try_for_each(|callback| self.answer(callback));
            for callback in &callbacks {
                self.has_seen_activity |= matches!(
                    callback,
                    Callback::Discovered { .. } | Callback::Announced { .. } | Callback::Horizon(Some(_))
                );
                // A federate may come and go between two looks.
                if let Callback::Reflected(message) | Callback::Received(message) = callback
                    && !self.seen.contains(&message.sender)
                {
                    self.seen.insert(message.sender.clone());
                }
            }
            let has_all = matches!(callbacks.last(), Some(Callback::Horizon(_)));
            let is_over = have_all_left && has_all;
            let has_changed = callbacks.len() > 1 || callbacks.last() != last_horizon.as_ref();
            last_horizon = callbacks.last().filter(|_| has_all).cloned();
            // The last batch says when the run ended, in whichever order it is replayed.
            let is_due =
                is_leaving || is_over || (self.options.order == Order::Arrival && Instant::now() >= next_heartbeat);
            if (has_changed || is_due) && !callbacks.is_empty() {
                pass_on(Batch { at: self.start.elapsed().as_micros() as u64, callbacks });
                next_heartbeat = Instant::now() + HEARTBEAT;
            }
            polled.and(answered)?;
            if is_leaving || is_over {
                return Ok(is_over);
            }
        }
    }

    fn have_expected_left(&mut self) -> Result<bool, String> {
        let mut present = Vec::new();
        for name in &self.options.expect {
            self.rti.call(Service::Find { name }, &mut present)?;
        }
        let have_left = present.is_empty() && self.options.expect.iter().all(|name| self.seen.contains(name));
        for found in present {
            if let Callback::Present(name) = found {
                self.seen.insert(name);
            }
        }
        Ok(have_left)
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
        let (mut rti, mut options, leave) =
            (Script(callbacks, Vec::new()), Options::new("", "F"), Interrupt::default());
        options.name = "me".into();
        let gap = Pump::join(&mut rti, &options, &[], &leave).unwrap().run(drop);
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
