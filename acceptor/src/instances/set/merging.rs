//! Merges instances that have become equal.

use super::{InstanceSet, MAX_MERGE_CANDIDATES};
use crate::formula::levels;
use crate::instances::instance::InstanceId;
use crate::run::Cancelled;

impl InstanceSet {
    /// Merges instances that have become equal, and keeps the DFA's cache within its limit.
    #[inline(always)]
    pub(super) fn merge_and_compact(&mut self) -> Result<(), Cancelled> {
        if !self.merge_candidates.is_empty() {
            self.merge()?;
        }
        if self.dfa.cache_size() > self.cache_limit {
            self.classes.compact(&mut self.dfa)?;
        }
        Ok(())
    }

    fn merge(&mut self) -> Result<(), Cancelled> {
        self.merge_candidates.reverse();
        while let Some(id) = self.merge_candidates.pop() {
            self.dfa.cancellation().spend(2)?;
            if self.instances.contains(id) && !self.rejoin(id) {
                self.merge_with_duplicate(id);
            }
        }
        Ok(())
    }

    /// Merges an instance back into the region that it was split from, if they no longer differ.
    fn rejoin(&mut self, id: InstanceId) -> bool {
        for level in levels(if self.partial > 0 { self.outer } else { 0 }) {
            let mut wider = self.instances[id].region.binding.clone();
            if wider[level].take().is_none() {
                continue;
            }
            let rejoins = |&other: &InstanceId| {
                if self.dfa.cancellation().spend(1).is_err() {
                    return false;
                }
                let [theirs, own] = [other, id].map(|id| &self.classes[self.classes.of(id)].configuration);
                let beside = other != id && theirs.state == own.state && theirs.clocks == own.clocks;
                let pair = beside.then(|| self.instances.get2_mut(other, id)).flatten();
                pair.is_some_and(|(whole, part)| {
                    whole.triggers == part.triggers && whole.region.rejoin(level, &part.region)
                })
            };
            let whole = self.index.with_binding(&wider).find(rejoins);
            if let Some(whole) = whole {
                self.classes.remove(id);
                self.remove(id);
                self.merge_candidates.push(whole);
                return true;
            }
        }
        false
    }

    fn merge_with_duplicate(&mut self, id: InstanceId) {
        let (class, region) = (self.classes.of(id), &self.instances[id].region);
        let Some(max_listed) = self.max_listed else { return };
        // An instance that gained other triggers could no longer rejoin its region.
        let may_rejoin = self.partial > 0 && !self.is_partial(region);
        if may_rejoin
            || self.dfa[self.classes[class].configuration.state].reads_trigger_clock
            || !region.excludes_nothing()
        {
            return;
        }
        let is_duplicate = |&other: &InstanceId| {
            let theirs = &self.instances[other].region;
            other != id
                && self.classes.of(other) == class
                && theirs.binding == region.binding
                && theirs.excludes_nothing()
        };
        let duplicate = match self.outer {
            0 => self.classes[class].instances.iter().copied().find(is_duplicate),
            _ => self.index.with_binding(&region.binding).take(MAX_MERGE_CANDIDATES).find(is_duplicate),
        };
        if let Some(duplicate) = duplicate {
            self.classes.remove(id);
            let triggers = self.remove(id).triggers;
            self.instances[duplicate].triggers.merge(triggers, max_listed);
        }
    }
}
