//! The instance set of one formula: its monitor instances, and how a step moves them.

mod handover;
mod merging;
mod timeouts;
mod triggering;

use std::sync::Arc;

use slab::Slab;

use super::classes::{ClassId, Configuration, Partition};
use super::deadlines::Deadlines;
use super::index::Index;
use super::instance::{InstanceId, MonitorInstance, Region, Triggers};
use super::letters::{UnmatchedLetter, VariesByInstance};
use super::thresholds::Threshold;
use super::timers::Timers;
use super::valuation::ValuedProps;
use super::windows::Windows;
use crate::automaton::{Clock, LazyDfa, StateId, Stop, TooLarge, TransitionId};
use crate::eval::{Env, MaterializedView, View};
use crate::formula::{Atom, Kind, Test, Var, Vars, levels, set_of};
use crate::logic::{Node, NodeId, Plan, Prop, PropId};
use crate::monitor::Options;
use crate::run::{Cancellation, Cancelled, Time, Value};
use crate::sliding::SlidingWindows;
use crate::syntax::ast::Junction;

/// How many instances with one binding are compared in the search for a duplicate.
const MAX_MERGE_CANDIDATES: usize = 8;

/// A suspect with several variables is indexed by each, so it counts as this many splits for each but the first.
const WORK_OF_PAIR: u64 = 8;

/// An instance that has reached a dead state.
pub(crate) struct Failure<'a> {
    pub(crate) triggers: &'a Triggers,
    pub(crate) binding: &'a Env,
    pub(crate) cause: Cause<'a>,
}

#[derive(Clone, Copy)]
pub(crate) enum Cause<'a> {
    Automaton {
        dfa: &'a LazyDfa,
        /// Its state before it failed.
        state: StateId,
        /// If a timeout made it fail: the clock that expired, and its value.
        timeout: Option<(Clock, Time)>,
    },
    Windows(&'a SlidingWindows),
}

/// The time and cause of a transition, and the callback for instances that fail.
struct Context<'a> {
    now: Time,
    timeout: Option<(Clock, Time)>,
    fail: &'a mut dyn FnMut(Failure),
}

pub(crate) struct InstanceSet {
    pub(crate) dfa: LazyDfa,
    instances: Slab<MonitorInstance>,
    classes: Partition,
    timers: Timers,
    index: Index,
    outer: Vars,
    sources: Vec<NodeId>,
    /// The formula's negation and its variables, if that has no future operator and is range-restricted.
    /// Its satisfying bindings at a step are the violations, so no instances are needed to find them.
    violation_query: Option<(NodeId, Vec<Var>)>,
    /// The bindings at which the formula may be false, if finding them afresh would go through all instances of a kind.
    suspects: Option<Box<MaterializedView<()>>>,
    /// The formula is false at just those.
    are_suspects_failures: bool,
    /// The formula is false of just the instances of this kind.
    failing_kind: Option<Arc<Kind>>,
    valued: Option<Box<ValuedProps>>,
    /// They are put to use once a step has had to visit more than `index_from` instances one by one.
    idle_thresholds: Vec<(PropId, Threshold)>,
    needs_thresholds: bool,
    index_from: usize,
    windows: Option<Box<Windows>>,
    /// They take the place of new instances.
    deadlines: Option<Box<Deadlines>>,
    /// How many instances have a partial binding, and so stand for many bindings.
    partial: usize,
    /// How many triggers a merged instance lists. `None` forbids merging.
    max_listed: Option<usize>,
    cache_limit: usize,
    /// How many bindings have been split off from a region, or evaluated to keep the suspects up to date.
    pub(crate) splits: u64,
    /// The last step moved or created an instance.
    pub(crate) dirty: bool,
    /// This and the following fields are scratch buffers, reused to avoid allocation.
    all_bindings: Region,
    empty_env: Vec<Option<Value>>,
    matched: Vec<InstanceId>,
    individual: Vec<(InstanceId, Configuration)>,
    moving: Vec<(ClassId, TransitionId)>,
    merge_candidates: Vec<InstanceId>,
}

impl InstanceSet {
    pub(crate) fn new(
        plan: &Plan,
        root: NodeId,
        max_listed: Option<usize>,
        options: &Options,
        cancellation: Cancellation,
    ) -> Self {
        let nodes = &plan.nodes;
        let operators =
            nodes.below([root], |id| nodes.facts(id).timed).into_iter().filter_map(|id| nodes.as_until_release(id));
        let delays = operators.flat_map(|l| [Some(l.window.lower), l.window.upper.map(|upper| upper + Time::TICK)]);
        let facts = nodes.facts(!root);
        let vars = plan.vars.iter().filter(|var| facts.vars >> var.level & 1 == 1).cloned().collect();
        let is_plain = !facts.future && facts.unrestricted == 0 && facts.vars & !facts.false_if_fresh == 0;
        let mut index = Index::new(plan, root, options.index_from);
        let is_counted = options.index_from < usize::MAX && Some(!root) == plan.premise && root != plan.body;
        let failing_kind = match (&nodes[!root], &plan.vars[..]) {
            (&Node::Literal(prop, true), [_]) if is_counted => match &nodes[prop] {
                Prop::Atom(Atom::Test(Test::In(range), terms)) if terms[0].is_var(0) => range.kind().cloned(),
                _ => None,
            },
            _ => None,
        };
        let standing = plan.standing_query(root);
        let threshold = |prop| match &nodes[prop] {
            Prop::Atom(atom) if !index.covers(prop) => Some((prop, Threshold::of(atom, set_of(&plan.vars))?)),
            _ => None,
        };
        let mut set = Self {
            deadlines: None,
            failing_kind,
            idle_thresholds: nodes.props_read(nodes.outermost_future(root)).into_iter().filter_map(threshold).collect(),
            needs_thresholds: false,
            index_from: options.index_from,
            windows: Windows::new(plan, root, &cancellation),
            suspects: standing
                .map(|query| MaterializedView::new(nodes, query.vars, query.guard, &[], &cancellation).into()),
            are_suspects_failures: standing
                .is_some_and(|query| query.guard == !root && query.vars == set_of(&plan.vars)),
            valued: ValuedProps::new(plan, root, &mut index, &cancellation).map(Box::new),
            violation_query: is_plain.then_some((!root, vars)),
            dfa: LazyDfa::new(nodes.clone(), root, cancellation).with_patience(options.index_from),
            instances: Slab::new(),
            classes: Partition::default(),
            timers: Timers::new(delays.flatten().filter(|&delay| delay > Time::ZERO).collect()),
            index,
            outer: set_of(&plan.vars),
            sources: nodes.props_read([plan.body, root]).into_iter().map(|prop| nodes.literal(prop)).collect(),
            partial: 0,
            max_listed,
            cache_limit: options.cache_size,
            splits: 0,
            dirty: false,
            all_bindings: Region::everything(plan.levels),
            empty_env: vec![None; plan.levels],
            matched: Vec::new(),
            individual: Vec::new(),
            moving: Vec::new(),
            merge_candidates: Vec::new(),
        };
        if options.index_from < usize::MAX && set.valued.is_none() && set.suspects.is_none() && set.windows.is_none() {
            // One that cannot be met fails at once, which only the automaton sees.
            let can_be_met = |dfa: &mut LazyDfa, id| dfa.start(id).is_ok_and(|start| !dfa[dfa[start].to].dead);
            set.deadlines = Deadlines::new(plan, root).filter(|own| can_be_met(&mut set.dfa, own.operator));
        }
        set
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.len() == 0
    }

    #[inline]
    pub(crate) fn len(&self) -> usize {
        let queued = self.deadlines.as_deref().map_or(0, Deadlines::len);
        self.sliding().map_or(self.instances.len() + queued, SlidingWindows::len)
    }

    /// Roughly.
    pub(crate) fn bytes(&self) -> usize {
        let steps = self.windows.as_ref().map_or(0, |windows| windows.sliding.len());
        let rows = self.suspects.as_ref().map_or(0, |suspects| suspects.len());
        let instances = self.instances.len() + self.deadlines.as_deref().map_or(0, Deadlines::len);
        (2 * size_of::<MonitorInstance>()) * instances + 24 * self.dfa.cache_size() + 48 * steps + 96 * rows
    }

    /// If they have taken over. There are then no instances.
    #[inline]
    pub(crate) fn sliding(&self) -> Option<&SlidingWindows> {
        self.windows.as_ref().filter(|windows| windows.has_taken_over).map(|windows| &windows.sliding)
    }

    /// How many triggers are false if the run ends here.
    pub(crate) fn count_open(&self) -> u64 {
        let listed = self.open_obligations().map(|(triggers, ..)| triggers.count).sum();
        self.sliding().map_or(listed, |sliding| sliding.at_end().failed.len() as u64)
    }

    /// Whether every continuation meets every obligation.
    #[inline]
    pub(crate) fn is_valid(&mut self) -> Result<bool, TooLarge> {
        if let Some(deadlines) = self.deadlines.as_ref().filter(|deadlines| deadlines.len() > 0) {
            let start = self.dfa.start(deadlines.operator)?;
            if !self.dfa.is_valid(self.dfa[start].to)? {
                return Ok(false);
            }
        }
        for group in &self.classes.groups {
            if !self.dfa.is_valid(group.state)? {
                return Ok(false);
            }
        }
        Ok(self.sliding().is_none() || self.is_empty() || self.dfa.is_valid(StateId::INITIAL)?)
    }

    /// The instances that are false if the run ends here.
    pub(crate) fn open_obligations(&self) -> impl Iterator<Item = (&Triggers, &Env, &Configuration)> {
        let open = self.classes.all().filter(|class| !self.dfa[class.configuration.state].accepting);
        open.flat_map(move |class| {
            let instances = class.instances.iter().map(|&id| &self.instances[id]);
            instances.map(|instance| (&instance.triggers, &instance.region.binding[..], &class.configuration))
        })
    }

    /// The truth of all instances together at the end of the run, if `at end` alone decides it.
    pub(crate) fn truth_at_end(&self) -> Option<bool> {
        let truths = self.classes.groups.iter().map(|group| self.dfa.truth_at_end(group.state));
        Junction::And.of_known(truths).filter(|_| !self.instances.is_empty())
    }

    /// Call it at every step, before the step is counted or processed.
    #[inline(always)]
    pub(crate) fn enter(&mut self, view: &View) {
        if self.suspects.is_some() && self.count_of_kind(view).is_none() {
            self.refresh_suspects(view);
        }
    }

    #[inline]
    fn count_of_kind(&self, view: &View) -> Option<usize> {
        let kind = self.failing_kind.as_ref().filter(|_| view.matcher.context.share.is_none())?;
        Some(view.frame().store()?.count_alive(kind))
    }

    #[inline(never)]
    fn refresh_suspects(&mut self, view: &View) {
        if let Some(suspects) = &mut self.suspects {
            let evaluated = suspects.refresh(view, &mut self.empty_env, |_| Some(()), |_, _, _| {});
            self.splits += WORK_OF_PAIR * u64::from(self.outer.count_ones() - 1) * evaluated as u64;
        }
    }

    /// The bindings at which the formula is false at this step, if they are kept up to date.
    pub(crate) fn known_failures(&self) -> Option<&MaterializedView<()>> {
        self.suspects.as_deref().filter(|_| self.are_suspects_failures)
    }

    /// A fast path in place of [`Self::advance`], when failures need only be counted. `None` if it does not apply.
    #[inline]
    pub(crate) fn count_failures(&mut self, view: &View) -> Option<u64> {
        if self.suspects.is_some() {
            return self
                .count_of_kind(view)
                .or(self.known_failures().map(MaterializedView::len))
                .map(|count| count as u64);
        }
        let (violation_query, vars) = self
            .violation_query
            .as_ref()
            .filter(|(violation_query, vars)| vars.is_empty() || !view.nodes.facts(*violation_query).past)?;
        if vars.is_empty() {
            return Some(view.holds(*violation_query, &mut self.empty_env).into());
        }
        let mut count = 0;
        view.any_binding(vars, *violation_query, &mut self.empty_env, &mut |_| {
            count += 1;
            false
        });
        Some(count)
    }

    /// Processes `timeout`, or else the step in `view`. With `trigger`, an instance also starts at that step.
    #[inline(always)]
    pub(crate) fn advance(
        &mut self,
        view: &View,
        timeout: Option<Time>,
        trigger: bool,
        fail: &mut dyn FnMut(Failure),
    ) -> Result<(), TooLarge> {
        if self.windows.is_some() && self.advance_windows(view, timeout, trigger, fail) {
            return Ok(());
        }
        match timeout {
            Some(timeout) => self.expire_timeouts(timeout, fail),
            None => self.step(view, trigger, fail),
        }
    }

    #[inline]
    fn step(&mut self, view: &View, trigger: bool, fail: &mut dyn FnMut(Failure)) -> Result<(), TooLarge> {
        let context = &mut Context { now: view.frame().now(), timeout: None, fail };
        // The windows must see every step.
        self.dirty = self.windows.is_some();
        if self.needs_thresholds {
            self.use_thresholds(view);
        }
        if self.valued.is_some() {
            self.match_revalued(view);
        }
        if !self.instances.is_empty() {
            self.step_instances(view, context)?;
        }
        if let Some(deadlines) = &mut self.deadlines {
            self.dirty |= deadlines.step(view, trigger, &mut self.empty_env);
            if deadlines.is_held_up() {
                self.take_over_deadlines(|deadlines| deadlines.is_held_up())?;
            }
        } else if trigger && self.suspects.is_some() {
            self.trigger_suspects(view, context)?;
        } else if trigger {
            self.trigger(view, context)?;
        }
        Ok(self.merge_and_compact()?)
    }

    #[cold]
    fn use_thresholds(&mut self, view: &View) {
        self.needs_thresholds = false;
        let valued = self.valued.get_or_insert_with(|| ValuedProps::empty(view.cancellation()).into());
        self.idle_thresholds.drain(..).for_each(|(prop, threshold)| valued.add_threshold(prop, threshold));
        for (id, instance) in &self.instances {
            valued.note(id, &instance.region.binding, true);
            self.matched.push(id);
        }
    }

    /// Finds the instances whose valuation the step may change.
    #[inline(never)]
    fn match_revalued(&mut self, view: &View) {
        let Some(valued) = &mut self.valued else { return };
        valued.thresholds.iter_mut().for_each(|threshold| threshold.enter(view, &mut self.matched));
        if valued.watch.enter(view, &mut self.empty_env) {
            self.matched.extend(self.classes.all().flat_map(|class| &class.instances));
        } else {
            for (level, value) in &valued.watch.changed {
                self.index.find_with_value(*level, value, &mut self.matched);
            }
        }
    }

    fn step_instances(&mut self, view: &View, context: &mut Context) -> Result<(), TooLarge> {
        self.index.find_matched(view, &mut self.matched)?;
        for instance in self.matched.drain(..) {
            view.cancellation().spend(1)?;
            self.individual.push((instance, self.classes.remove(instance)));
        }
        let mut letter = UnmatchedLetter {
            view,
            index: &self.index,
            valued: self.valued.as_deref(),
            valuation: 0,
            env: &mut self.empty_env,
        };
        for group in &self.classes.groups {
            letter.valuation = group.valuation;
            match self.dfa.step(group.state, &mut letter) {
                Ok(transition) if self.dfa[transition].is_self_loop => {}
                Ok(transition) => self.moving.extend(group.classes.iter().map(|&class| (class, transition))),
                Err(Stop::Ambiguity(VariesByInstance)) => {
                    self.matched.extend(group.classes.iter().flat_map(|&class| &self.classes[class].instances))
                }
                Err(Stop::TooLarge) => return Err(TooLarge),
            }
        }
        self.needs_thresholds = self.matched.len() > self.index_from && !self.idle_thresholds.is_empty();
        for instance in self.matched.drain(..) {
            view.cancellation().spend(1)?;
            self.individual.push((instance, self.classes.remove(instance)));
        }

        self.dirty |= !self.moving.is_empty() || !self.individual.is_empty();
        // All classes are detached before any is attached, so that none moves twice.
        for &(class, _) in &self.moving {
            view.cancellation().spend(1)?;
            self.classes.detach(class);
        }
        while let Some((class, transition)) = self.moving.pop() {
            self.complete_class_transition(class, transition, context)?;
        }
        while let Some((id, mut from)) = self.individual.pop() {
            view.cancellation().spend(2)?;
            let mut region = std::mem::take(&mut self.instances[id].region);
            let transition = self.step_region(view, &mut region, &from, Some(id), context);
            if let Some(valued) = &self.valued {
                from.valuation = valued.valuation(view, &mut region.binding);
            }
            self.instances[id].region = region;
            self.complete_instance_transition(id, &from, transition?, context);
        }
        Ok(())
    }

    /// Completes the transition of an instance that is in no class.
    fn complete_instance_transition(
        &mut self,
        id: InstanceId,
        from: &Configuration,
        transition: TransitionId,
        context: &mut Context,
    ) {
        let transition = &self.dfa[transition];
        let to = &self.dfa[transition.to];
        if to.satisfied || to.dead {
            return self.retire(id, from, to.dead, context);
        }
        if !to.reads_trigger_clock {
            self.timers.stop(id);
        }
        if !to.reads_trigger_clock || self.partial > 0 {
            self.merge_candidates.push(id);
        }
        self.classes.insert(id, from.after(transition, context.now), &self.dfa);
    }

    /// Completes the transition of a detached class.
    fn complete_class_transition(
        &mut self,
        id: ClassId,
        transition: TransitionId,
        context: &mut Context,
    ) -> Result<(), Cancelled> {
        self.dfa.cancellation().spend(2)?;
        let transition = &self.dfa[transition];
        let to = &self.dfa[transition.to];
        if to.satisfied || to.dead {
            let (class, dead) = (self.classes.remove_class(id), to.dead);
            for instance in class.instances {
                self.dfa.cancellation().spend(2)?;
                self.retire(instance, &class.configuration, dead, context);
            }
            return Ok(());
        }
        let class = &self.classes[id];
        if self.partial > 0 && (context.timeout.is_some() || class.instances.len() <= MAX_MERGE_CANDIDATES) {
            self.merge_candidates.extend(&class.instances);
        }
        let landed = self.classes.attach(id, class.configuration.after(transition, context.now), &self.dfa);
        if self.outer == 0 && !to.reads_trigger_clock {
            self.merge_candidates.extend(&self.classes[landed].instances[1..]);
        }
        Ok(())
    }

    fn retire(&mut self, id: InstanceId, from: &Configuration, failed: bool, context: &mut Context) {
        let instance = self.remove(id);
        if failed {
            context.report(&instance.triggers, &instance.region, &self.dfa, from);
        }
    }

    fn remove(&mut self, id: InstanceId) -> MonitorInstance {
        self.timers.stop(id);
        let instance = self.instances.remove(id);
        self.index.remove(id, &instance.region.binding);
        if let Some(valued) = &mut self.valued {
            valued.note(id, &instance.region.binding, false);
        }
        self.partial -= usize::from(self.is_partial(&instance.region));
        instance
    }

    fn is_partial(&self, region: &Region) -> bool {
        levels(self.outer).any(|level| region.binding[level].is_none())
    }
}

impl Context<'_> {
    fn report(&mut self, triggers: &Triggers, region: &Region, dfa: &LazyDfa, from: &Configuration) {
        let cause = Cause::Automaton { dfa, state: from.state, timeout: self.timeout };
        (self.fail)(Failure { triggers, binding: &region.binding, cause });
    }
}
