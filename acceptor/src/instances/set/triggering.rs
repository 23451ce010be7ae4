//! Starts instances: for the triggers of a step, and for the bindings that it splits off.

use super::{Context, InstanceSet};
use crate::automaton::{StateId, Stop, TooLarge, TransitionId};
use crate::eval::View;
use crate::instances::classes::Configuration;
use crate::instances::instance::{InstanceId, MonitorInstance, Region, Triggers};
use crate::instances::letters::{RegionLetter, Split};

impl InstanceSet {
    #[inline]
    pub(super) fn trigger(&mut self, view: &View, context: &mut Context) -> Result<(), TooLarge> {
        if let Some((violation_query, vars)) = &self.violation_query
            && !view.any_binding(vars, *violation_query, &mut self.empty_env, &mut |_| true)
        {
            return Ok(());
        }
        if self.violation_query.as_ref().is_some_and(|(_, vars)| vars.len() > 1) {
            return self.trigger_violations(view, context);
        }
        let mut letter =
            RegionLetter { view, region: &mut self.all_bindings, outer: self.outer, sources: &self.sources };
        if self.outer == 0
            && self
                .dfa
                .step(StateId::INITIAL, &mut letter)
                .is_ok_and(|transition| self.dfa[self.dfa[transition].to].satisfied)
        {
            return Ok(());
        }
        let (mut region, from) = (std::mem::take(&mut self.all_bindings), Configuration::initial());
        let transition = self.step_region(view, &mut region, &from, None, context);
        if let Ok(transition) = transition {
            self.spawn(view, &region, &from, transition, None, context);
        }
        region.forget_exclusions();
        self.all_bindings = region;
        transition.map(drop)
    }

    /// Like [`Self::trigger`]. The formula is true of every binding that is no suspect.
    #[inline(never)]
    pub(super) fn trigger_suspects(&mut self, view: &View, context: &mut Context) -> Result<(), TooLarge> {
        let Some(suspects) = self.suspects.as_ref().filter(|suspects| suspects.len() > 0) else { return Ok(()) };
        let mut regions = Vec::new();
        for row in suspects.rows() {
            let mut region = Region::everything(self.empty_env.len());
            suspects.bind(row, &mut region.binding);
            // A row may have a witness too.
            for (level, value) in region.binding.iter_mut().enumerate() {
                value.take_if(|_| self.outer >> level & 1 == 0);
            }
            regions.push(region);
        }
        self.trigger_regions(view, regions, context)
    }

    /// Like [`Self::trigger`]. The join finds the bindings at less cost than splitting by one prop after another would.
    #[inline(never)]
    fn trigger_violations(&mut self, view: &View, context: &mut Context) -> Result<(), TooLarge> {
        let Some((violation_query, vars)) = &self.violation_query else { return Ok(()) };
        let mut regions = Vec::new();
        view.any_binding(vars, *violation_query, &mut self.empty_env, &mut |env| {
            let mut region = Region::everything(env.len());
            region.binding.clone_from_slice(env);
            regions.push(region);
            false
        });
        self.trigger_regions(view, regions, context)
    }

    fn trigger_regions(
        &mut self,
        view: &View,
        mut regions: Vec<Region>,
        context: &mut Context,
    ) -> Result<(), TooLarge> {
        regions.sort_unstable_by(|a, b| a.binding.cmp(&b.binding));
        regions.dedup_by(|a, b| a.binding == b.binding);
        self.splits += regions.len() as u64;
        let from = Configuration::initial();
        for mut region in regions {
            view.cancellation().spend(4)?;
            let transition = self.step_region(view, &mut region, &from, None, context)?;
            self.spawn(view, &region, &from, transition, None, context);
        }
        Ok(())
    }

    /// Finds the transition for a region of the instance `origin`, or of a new trigger.
    /// Bindings that the step distinguishes are split off as instances of their own.
    pub(super) fn step_region(
        &mut self,
        view: &View,
        region: &mut Region,
        from: &Configuration,
        origin: Option<InstanceId>,
        context: &mut Context,
    ) -> Result<TransitionId, TooLarge> {
        loop {
            let mut letter = RegionLetter { view, region, outer: self.outer, sources: &self.sources };
            let Split { level, values } = match self.dfa.step(from.state, &mut letter) {
                Ok(transition) => return Ok(transition),
                Err(Stop::TooLarge) => return Err(TooLarge),
                Err(Stop::Ambiguity(split)) => split,
            };
            self.splits += values.len() as u64;
            for value in values {
                view.cancellation().spend(4 + region.excluded_elsewhere(level))?;
                let mut part = region.split_off(level, value);
                let transition = self.step_region(view, &mut part, from, origin, context)?;
                self.spawn(view, &part, from, transition, origin, context);
            }
        }
    }

    /// Creates an instance for a region, unless its transition already decides it.
    fn spawn(
        &mut self,
        view: &View,
        region: &Region,
        from: &Configuration,
        transition: TransitionId,
        origin: Option<InstanceId>,
        context: &mut Context,
    ) {
        let to = &self.dfa[self.dfa[transition].to];
        if to.satisfied {
            return;
        }
        let triggers =
            origin.map_or_else(|| Triggers::one(view.frame().moment), |origin| self.instances[origin].triggers.clone());
        if to.dead {
            return context.report(&triggers, region, &self.dfa, from);
        }
        self.dirty = true;
        self.partial += usize::from(self.is_partial(region));
        let id = self.instances.insert(MonitorInstance { region: region.clone(), triggers });
        self.index.insert(id, &region.binding);
        match origin {
            _ if !to.reads_trigger_clock => {}
            Some(origin) => self.timers.copy(origin, id),
            None => self.timers.start(id, context.now),
        }
        let Some(valued) = &mut self.valued else {
            return self.complete_instance_transition(id, from, transition, context);
        };
        valued.note(id, &region.binding, true);
        let valuation = valued.valuation(view, &mut self.instances[id].region.binding);
        self.complete_instance_transition(id, &Configuration { valuation, ..from.clone() }, transition, context);
    }
}
