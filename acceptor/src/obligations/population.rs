//! Moves all obligations of one formula through steps and deadlines.

use slab::Slab;

use super::cohorts::{CohortId, Cohorts, Place};
use super::index::Index;
use super::letters::{Bound, Split, Unnamed, Varies};
use super::member::{Member, MemberId, Region, Triggers};
use super::timers::Timers;
use crate::automaton::{Clock, Machine, MoveId, StateId, Stop, TooLarge};
use crate::formula::{Var, Vars, levels, set_of};
use crate::logic::{NodeId, Plan};
use crate::present::{Env, View};
use crate::run::{Cancellation, Cancelled, Time, Value};

/// How many members with one binding are tried for a merger.
const MOST_TRIED: usize = 8;

/// An obligation that can no longer be met.
pub(crate) struct Failure<'a> {
    pub(crate) triggers: &'a Triggers,
    pub(crate) binding: &'a Env,
    pub(crate) machine: &'a Machine,
    /// Where it was before it failed.
    pub(crate) state: StateId,
    /// If no step made it fail: the clock that ran out, and how long it had run.
    pub(crate) alarm: Option<(Clock, Time)>,
}

/// What makes members move, and who is told of those that fail.
struct Occasion<'a> {
    now: Time,
    alarm: Option<(Clock, Time)>,
    fail: &'a mut dyn FnMut(Failure),
}

pub(crate) struct Population {
    pub(crate) machine: Machine,
    members: Slab<Member>,
    cohorts: Cohorts,
    timers: Timers,
    index: Index,
    outer: Vars,
    sources: Vec<NodeId>,
    /// For a formula that each step settles and that only named values can break: its negation, with its variables.
    breach: Option<(NodeId, Vec<Var>)>,
    /// Members that stand for more than one binding.
    wide: usize,
    /// How many triggers a merged member lists. `None` forbids mergers.
    most_listed: Option<usize>,
    cache_limit: usize,
    /// How often a binding has been told from the rest.
    pub(crate) splits: u64,
    /// The last step has moved or made a member.
    pub(crate) stirred: bool,
    /// The rest is kept only for its memory.
    everything: Region,
    no_values: Vec<Option<Value>>,
    named: Vec<MemberId>,
    aside: Vec<(MemberId, Place)>,
    moving: Vec<(CohortId, MoveId)>,
    arrived: Vec<MemberId>,
}

impl Population {
    pub(crate) fn new(
        plan: &Plan,
        root: NodeId,
        most_listed: Option<usize>,
        cache_limit: usize,
        cancellation: Cancellation,
    ) -> Self {
        let nodes = &plan.nodes;
        let lastings =
            nodes.below([root], |id| nodes.facts(id).timed).into_iter().filter_map(|id| nodes.as_lasting(id));
        let delays = lastings.flat_map(|l| [Some(l.window.lower), l.window.upper.map(|upper| upper + Time::TICK)]);
        let facts = nodes.facts(!root);
        let vars = plan.vars.iter().filter(|var| facts.vars >> var.level & 1 == 1).cloned().collect();
        let is_plain = !facts.future && facts.loose == 0 && facts.vars & !facts.false_if_fresh == 0;
        Self {
            breach: is_plain.then_some((!root, vars)),
            machine: Machine::new(nodes.clone(), root, cancellation),
            members: Slab::new(),
            cohorts: Cohorts::default(),
            timers: Timers::new(delays.flatten().filter(|&delay| delay > Time::ZERO).collect()),
            index: Index::new(plan, root),
            outer: set_of(&plan.vars),
            sources: nodes.props_read([plan.body, root]).into_iter().map(|prop| nodes.literal(prop)).collect(),
            wide: 0,
            most_listed,
            cache_limit,
            splits: 0,
            stirred: false,
            everything: Region::everything(plan.levels),
            no_values: vec![None; plan.levels],
            named: Vec::new(),
            aside: Vec::new(),
            moving: Vec::new(),
            arrived: Vec::new(),
        }
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.members.len()
    }

    /// Whether every continuation meets every obligation.
    #[inline]
    pub(crate) fn is_valid(&mut self) -> Result<bool, TooLarge> {
        for group in &self.cohorts.groups {
            if !self.machine.is_valid(group.state)? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The obligations that are false if the run ends here.
    pub(crate) fn unmet(&self) -> impl Iterator<Item = (&Triggers, &Env, &Place)> {
        let open = self.cohorts.all().filter(|cohort| !self.machine[cohort.place.state].may_end);
        open.flat_map(move |cohort| {
            let members = cohort.members.iter().map(|&id| &self.members[id]);
            members.map(|member| (&member.triggers, &member.region.binding[..], &cohort.place))
        })
    }

    /// In place of [`Self::advance`], if failures need only be counted and that is easy.
    #[inline]
    pub(crate) fn count_failures(&mut self, view: &View) -> Option<u64> {
        let (breach, vars) =
            self.breach.as_ref().filter(|(breach, vars)| vars.is_empty() || !view.nodes.facts(*breach).past)?;
        if vars.is_empty() {
            return Some(view.holds(*breach, &mut self.no_values).into());
        }
        let mut count = 0;
        view.any_binding(vars, *breach, &mut self.no_values, &mut |_| {
            count += 1;
            false
        });
        Some(count)
    }

    /// Lets `alarm` ring, or else reads the step in `view`. With `trigger`, the formula must also hold from that step on.
    #[inline(always)]
    pub(crate) fn advance(
        &mut self,
        view: &View,
        alarm: Option<Time>,
        trigger: bool,
        fail: &mut dyn FnMut(Failure),
    ) -> Result<(), TooLarge> {
        match alarm {
            Some(alarm) => self.ring(alarm, fail),
            None => self.step(view, trigger, fail),
        }
    }

    #[inline]
    fn step(&mut self, view: &View, trigger: bool, fail: &mut dyn FnMut(Failure)) -> Result<(), TooLarge> {
        let occasion = &mut Occasion { now: view.frame().now(), alarm: None, fail };
        self.stirred = false;
        if !self.members.is_empty() {
            self.move_members(view, occasion)?;
        }
        if trigger {
            self.trigger(view, occasion)?;
        }
        Ok(self.tidy()?)
    }

    fn move_members(&mut self, view: &View, occasion: &mut Occasion) -> Result<(), TooLarge> {
        self.index.named(view, &mut self.named)?;
        for member in self.named.drain(..) {
            view.cancellation().spend(1)?;
            self.aside.push((member, self.cohorts.unseat(member)));
        }
        let mut letter = Unnamed { view, index: &self.index, env: &mut self.no_values };
        for group in &self.cohorts.groups {
            view.cancellation().spend(1)?;
            match self.machine.step(group.state, &mut letter) {
                Ok(taken) if self.machine[taken].stays => {}
                Ok(taken) => self.moving.extend(group.cohorts.iter().map(|&cohort| (cohort, taken))),
                Err(Stop::Doubt(Varies)) => {
                    self.named.extend(group.cohorts.iter().flat_map(|&cohort| &self.cohorts[cohort].members))
                }
                Err(Stop::TooLarge) => return Err(TooLarge),
            }
        }
        for member in self.named.drain(..) {
            view.cancellation().spend(1)?;
            self.aside.push((member, self.cohorts.unseat(member)));
        }

        self.stirred = !self.moving.is_empty() || !self.aside.is_empty();
        // All leave before any arrives, so that none moves twice.
        for &(cohort, _) in &self.moving {
            view.cancellation().spend(1)?;
            self.cohorts.lift(cohort);
        }
        while let Some((cohort, taken)) = self.moving.pop() {
            self.land_cohort(cohort, taken, occasion)?;
        }
        while let Some((id, from)) = self.aside.pop() {
            view.cancellation().spend(2)?;
            let mut region = std::mem::take(&mut self.members[id].region);
            let taken = self.read(view, &mut region, &from, Some(id), occasion);
            self.members[id].region = region;
            self.land_member(id, &from, taken?, occasion);
        }
        Ok(())
    }

    #[inline]
    fn trigger(&mut self, view: &View, occasion: &mut Occasion) -> Result<(), TooLarge> {
        if let Some((breach, vars)) = &self.breach
            && !view.any_binding(vars, *breach, &mut self.no_values, &mut |_| true)
        {
            return Ok(());
        }
        let mut letter = Bound { view, region: &mut self.everything, outer: self.outer, sources: &self.sources };
        if self.outer == 0
            && self
                .machine
                .step(StateId::INITIAL, &mut letter)
                .is_ok_and(|taken| self.machine[self.machine[taken].to].done)
        {
            return Ok(());
        }
        let (mut region, from) = (std::mem::take(&mut self.everything), Place::initial());
        let taken = self.read(view, &mut region, &from, None, occasion);
        if let Ok(taken) = taken {
            self.admit(view, &region, &from, taken, None, occasion);
        }
        region.forget_exclusions();
        self.everything = region;
        taken.map(drop)
    }

    /// Reads the step for a region of the member `origin`, or of a new trigger.
    /// Bindings that the step tells from the rest become members of their own.
    fn read(
        &mut self,
        view: &View,
        region: &mut Region,
        from: &Place,
        origin: Option<MemberId>,
        occasion: &mut Occasion,
    ) -> Result<MoveId, TooLarge> {
        loop {
            let mut letter = Bound { view, region, outer: self.outer, sources: &self.sources };
            let Split { level, values } = match self.machine.step(from.state, &mut letter) {
                Ok(taken) => return Ok(taken),
                Err(Stop::TooLarge) => return Err(TooLarge),
                Err(Stop::Doubt(split)) => split,
            };
            self.splits += values.len() as u64;
            for value in values {
                view.cancellation().spend(4 + region.excluded_elsewhere(level))?;
                let mut part = region.split_off(level, value);
                let taken = self.read(view, &mut part, from, origin, occasion)?;
                self.admit(view, &part, from, taken, origin, occasion);
            }
        }
    }

    /// Makes a member of a region, unless its move settles it.
    fn admit(
        &mut self,
        view: &View,
        region: &Region,
        from: &Place,
        taken: MoveId,
        origin: Option<MemberId>,
        occasion: &mut Occasion,
    ) {
        let to = &self.machine[self.machine[taken].to];
        if to.done {
            return;
        }
        let triggers =
            origin.map_or_else(|| Triggers::one(view.frame().moment), |origin| self.members[origin].triggers.clone());
        if to.dead {
            return occasion.report(&triggers, region, &self.machine, from);
        }
        self.stirred = true;
        self.wide += usize::from(self.is_wide(region));
        let id = self.members.insert(Member { region: region.clone(), triggers });
        self.index.insert(id, &region.binding);
        match origin {
            _ if !to.reads_trigger_clock => {}
            Some(origin) => self.timers.copy(origin, id),
            None => self.timers.start(id, occasion.now),
        }
        self.land_member(id, from, taken, occasion);
    }

    /// Completes the move of a member that has no seat.
    fn land_member(&mut self, id: MemberId, from: &Place, taken: MoveId, occasion: &mut Occasion) {
        let taken = &self.machine[taken];
        let to = &self.machine[taken.to];
        if to.done || to.dead {
            return self.retire(id, from, to.dead, occasion);
        }
        if !to.reads_trigger_clock {
            self.timers.stop(id);
        }
        if !to.reads_trigger_clock || self.wide > 0 {
            self.arrived.push(id);
        }
        self.cohorts.seat(id, from.after(taken, occasion.now), &self.machine);
    }

    /// Completes the move of a lifted cohort.
    fn land_cohort(&mut self, id: CohortId, taken: MoveId, occasion: &mut Occasion) -> Result<(), Cancelled> {
        self.machine.cancellation().spend(2)?;
        let taken = &self.machine[taken];
        let to = &self.machine[taken.to];
        if to.done || to.dead {
            let (cohort, dead) = (self.cohorts.dissolve(id), to.dead);
            for member in cohort.members {
                self.machine.cancellation().spend(2)?;
                self.retire(member, &cohort.place, dead, occasion);
            }
            return Ok(());
        }
        let cohort = &self.cohorts[id];
        if self.wide > 0 && (occasion.alarm.is_some() || cohort.members.len() <= MOST_TRIED) {
            self.arrived.extend(&cohort.members);
        }
        let landed = self.cohorts.put_down(id, cohort.place.after(taken, occasion.now), &self.machine);
        if self.outer == 0 && !to.reads_trigger_clock {
            self.arrived.extend(&self.cohorts[landed].members[1..]);
        }
        Ok(())
    }

    fn retire(&mut self, id: MemberId, from: &Place, failed: bool, occasion: &mut Occasion) {
        let member = self.remove(id);
        if failed {
            occasion.report(&member.triggers, &member.region, &self.machine, from);
        }
    }

    fn remove(&mut self, id: MemberId) -> Member {
        self.timers.stop(id);
        self.index.remove(id);
        let member = self.members.remove(id);
        self.wide -= usize::from(self.is_wide(&member.region));
        member
    }

    fn is_wide(&self, region: &Region) -> bool {
        levels(self.outer).any(|level| region.binding[level].is_none())
    }

    /// The earliest time at which some obligation changes without a step.
    #[inline]
    pub(crate) fn next_alarm(&self) -> Option<Time> {
        if self.members.is_empty() {
            return None;
        }
        let (own, shared) = (self.timers.next(), self.cohorts.next_alarm());
        own.into_iter().chain(shared).map(|(time, _)| time).min()
    }

    /// Lets time reach `now`, which is [`Self::next_alarm`].
    fn ring(&mut self, now: Time, fail: &mut dyn FnMut(Failure)) -> Result<(), TooLarge> {
        let due = |alarm: Option<(Time, usize)>| alarm.filter(|&(time, _)| time <= now).map(|(_, whose)| whose);
        while let Some(id) = due(self.timers.next()) {
            self.machine.cancellation().spend(2)?;
            let Some(delay) = self.timers.pass(id) else { break };
            let state = self.cohorts[self.cohorts.of(id)].place.state;
            let taken = self.machine.tick(state, Clock::Trigger, delay)?;
            if !self.machine[taken].stays {
                let from = self.cohorts.unseat(id);
                self.land_member(id, &from, taken, &mut Occasion { now, alarm: Some((Clock::Trigger, delay)), fail });
            }
        }
        while let Some(id) = due(self.cohorts.next_alarm()) {
            let place = &self.cohorts[id].place;
            let Some((_, clock, delay)) = place.alarm(&self.machine) else { break };
            let taken = self.machine.tick(place.state, Clock::Shared(clock), delay)?;
            self.cohorts.lift(id);
            self.land_cohort(id, taken, &mut Occasion { now, alarm: Some((Clock::Shared(clock), delay)), fail })?;
        }
        Ok(self.tidy()?)
    }

    /// Merges members that have become alike, and keeps the cache in bounds.
    #[inline(always)]
    fn tidy(&mut self) -> Result<(), Cancelled> {
        if !self.arrived.is_empty() {
            self.merge_arrived()?;
        }
        if self.machine.cache_size() > self.cache_limit {
            self.cohorts.compact(&mut self.machine)?;
        }
        Ok(())
    }

    fn merge_arrived(&mut self) -> Result<(), Cancelled> {
        self.arrived.reverse();
        while let Some(id) = self.arrived.pop() {
            self.machine.cancellation().spend(2)?;
            if self.members.contains(id) && !self.rejoin(id) {
                self.merge_with_twin(id);
            }
        }
        Ok(())
    }

    /// Gives a binding back to the region it was split from, if nothing tells them apart any more.
    fn rejoin(&mut self, id: MemberId) -> bool {
        for level in levels(if self.wide > 0 { self.outer } else { 0 }) {
            let mut wider = self.members[id].region.binding.clone();
            if wider[level].take().is_none() {
                continue;
            }
            let takes_back = |&other: &MemberId| {
                if self.machine.cancellation().spend(1).is_err() {
                    return false;
                }
                let beside = other != id && self.cohorts.of(other) == self.cohorts.of(id);
                let pair = beside.then(|| self.members.get2_mut(other, id)).flatten();
                pair.is_some_and(|(whole, part)| {
                    whole.triggers == part.triggers && whole.region.take_back(level, &part.region)
                })
            };
            let whole = self.index.with_binding(&wider).find(takes_back);
            if let Some(whole) = whole {
                self.cohorts.unseat(id);
                self.remove(id);
                self.arrived.push(whole);
                return true;
            }
        }
        false
    }

    fn merge_with_twin(&mut self, id: MemberId) {
        let (cohort, region) = (self.cohorts.of(id), &self.members[id].region);
        let Some(most_listed) = self.most_listed else { return };
        // A part that took on other triggers could not rejoin its region.
        let may_rejoin = self.wide > 0 && !self.is_wide(region);
        if may_rejoin
            || self.machine[self.cohorts[cohort].place.state].reads_trigger_clock
            || !region.excludes_nothing()
        {
            return;
        }
        let is_twin = |&other: &MemberId| {
            let theirs = &self.members[other].region;
            other != id
                && self.cohorts.of(other) == cohort
                && theirs.binding == region.binding
                && theirs.excludes_nothing()
        };
        let twin = match self.outer {
            0 => self.cohorts[cohort].members.iter().copied().find(is_twin),
            _ => self.index.with_binding(&region.binding).take(MOST_TRIED).find(is_twin),
        };
        if let Some(twin) = twin {
            self.cohorts.unseat(id);
            let triggers = self.remove(id).triggers;
            self.members[twin].triggers.absorb(triggers, most_listed);
        }
    }
}

impl Occasion<'_> {
    fn report(&mut self, triggers: &Triggers, region: &Region, machine: &Machine, from: &Place) {
        (self.fail)(Failure { triggers, binding: &region.binding, machine, state: from.state, alarm: self.alarm });
    }
}
