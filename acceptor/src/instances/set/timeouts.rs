//! What time alone does to instances.

use super::{Context, Failure, InstanceSet};
use crate::automaton::{Clock, TooLarge};
use crate::run::Time;

impl InstanceSet {
    /// The earliest time at which some instance changes without a step.
    #[inline]
    pub(crate) fn next_timeout(&self) -> Option<Time> {
        let of_windows = self.windows.as_ref().and_then(|windows| windows.sliding.next_timeout());
        let of_others = of_windows.or_else(|| self.deadlines.as_ref()?.next_timeout());
        if self.instances.is_empty() {
            return of_others;
        }
        let (own, shared) = (self.timers.next(), self.classes.next_timeout());
        own.into_iter().chain(shared).map(|(time, _)| time).chain(of_others).min()
    }

    /// The earliest time after `now` at which a step that repeats the last one may meet an obligation.
    #[inline]
    pub(crate) fn next_due(&self, now: Time) -> Option<Time> {
        self.deadlines.as_ref()?.next_due(now)
    }

    /// Lets time reach `now`, which is [`Self::next_timeout`].
    pub(super) fn expire_timeouts(&mut self, now: Time, fail: &mut dyn FnMut(Failure)) -> Result<(), TooLarge> {
        if self.deadlines.as_ref().is_some_and(|deadlines| deadlines.has_missed(now)) {
            self.take_over_deadlines(|deadlines| deadlines.has_missed(now))?;
        }
        let due = |timeout: Option<(Time, usize)>| timeout.filter(|&(time, _)| time <= now).map(|(_, id)| id);
        while let Some(id) = due(self.timers.next()) {
            self.dfa.cancellation().spend(2)?;
            let Some(delay) = self.timers.expire(id) else { break };
            let state = self.classes[self.classes.of(id)].configuration.state;
            let transition = self.dfa.elapse(state, Clock::Trigger, delay)?;
            if !self.dfa[transition].is_self_loop {
                let from = self.classes.remove(id);
                self.complete_instance_transition(
                    id,
                    &from,
                    transition,
                    &mut Context { now, timeout: Some((Clock::Trigger, delay)), fail },
                );
            }
        }
        while let Some(id) = due(self.classes.next_timeout()) {
            let configuration = &self.classes[id].configuration;
            let Some((_, clock, delay)) = configuration.timeout(&self.dfa) else { break };
            let transition = self.dfa.elapse(configuration.state, Clock::Shared(clock), delay)?;
            self.classes.detach(id);
            self.complete_class_transition(
                id,
                transition,
                &mut Context { now, timeout: Some((Clock::Shared(clock), delay)), fail },
            )?;
        }
        Ok(self.merge_and_compact()?)
    }
}
