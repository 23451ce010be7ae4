//! Hands work over between the automaton and the fast paths.

use super::{Failure, InstanceSet};
use crate::automaton::TooLarge;
use crate::eval::View;
use crate::instances::classes::{Configuration, Partition};
use crate::instances::deadlines::Deadlines;
use crate::instances::instance::{MonitorInstance, Region, Triggers};
use crate::instances::timers::Timers;
use crate::run::Time;
use slab::Slab;

/// A state with one more clock costs about as much as so many more classes.
const WORK_OF_CLOCK: usize = 5;

impl InstanceSet {
    /// Says whether they have taken over.
    #[inline(never)]
    pub(super) fn advance_windows(
        &mut self,
        view: &View,
        timeout: Option<Time>,
        trigger: bool,
        fail: &mut dyn FnMut(Failure),
    ) -> bool {
        let Some(windows) = &mut self.windows else { return false };
        if !windows.has_taken_over && WORK_OF_CLOCK * self.dfa.most_clocks + self.classes.len() >= self.index_from {
            windows.has_taken_over = true;
            (self.instances, self.classes, self.timers) = (Slab::new(), Partition::default(), Timers::new(Vec::new()));
            self.dfa.compact(&mut []);
        }
        windows.advance(view, timeout, trigger, &mut self.empty_env, fail);
        self.dirty = true;
        self.windows.take_if(|windows| !windows.is_worth_keeping());
        self.sliding().is_some()
    }

    /// Whether one search at each step finds its failures, with nothing to be kept up to date.
    pub(crate) fn is_query(&self) -> bool {
        self.violation_query.is_some() && self.suspects.is_none() && self.valued.is_none()
    }

    pub(crate) fn has_deadlines(&self) -> bool {
        self.deadlines.is_some()
    }

    /// How many obligations the last step raised in the queue of deadlines.
    pub(crate) fn raised(&self) -> u64 {
        self.deadlines.as_ref().map_or(0, |deadlines| deadlines.raised)
    }

    /// Like [`Self::advance`] by a step that triggers, if the queue has all obligations. Gives how many the step raised,
    /// and whether it changed anything.
    #[inline(always)]
    pub(crate) fn step_deadlines(&mut self, view: &View) -> Option<(u64, bool)> {
        let deadlines = self.deadlines.as_mut().filter(|own| self.instances.is_empty() && !own.is_held_up())?;
        self.dirty = deadlines.step(view, true, &mut self.empty_env);
        Some((deadlines.raised, self.dirty))
    }

    /// Makes instances of all queued obligations, so that they can be listed. Time must then be passed once more.
    pub(crate) fn take_over_all_deadlines(&mut self) -> Result<(), TooLarge> {
        self.take_over_deadlines(|_| true)
    }

    /// Makes instances of the oldest queued obligations, while `goes_on`. Each is as it was when it was triggered.
    #[inline(never)]
    pub(super) fn take_over_deadlines(
        &mut self,
        mut goes_on: impl FnMut(&mut Deadlines) -> bool,
    ) -> Result<(), TooLarge> {
        let Some(deadlines) = self.deadlines.as_mut().filter(|deadlines| deadlines.len() > 0) else { return Ok(()) };
        let start = self.dfa.start(deadlines.operator)?;
        while goes_on(deadlines)
            && let Some(oldest) = deadlines.take_oldest()
        {
            let (mut region, time) = (Region::everything(0), oldest.trigger.stamp.time);
            region.binding = oldest.binding;
            let id = self.instances.insert(MonitorInstance { region, triggers: Triggers::one(oldest.trigger) });
            self.index.insert(id, &self.instances[id].region.binding);
            self.timers.start(id, time);
            self.classes.insert(id, Configuration::initial().after(&self.dfa[start], time), &self.dfa);
        }
        Ok(())
    }
}
