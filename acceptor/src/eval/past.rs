//! Incremental monitoring of past-time operators (Havelund and Roşu), with time bounds and data.
//!
//! Each `since` keeps a summary of the run so far, which every step updates.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use indexmap::map::raw_entry_v1::RawEntryMut;
use indexmap::map::{Entry, RawEntryApiV1};

use super::frame::Frame;
use super::held::HeldOperator;
use super::join_index::JoinIndexes;
use super::matching::{Env, EvalContext, Values};
use super::standing::MaterializedView;
use super::trie::{Branch, Intervals, Trie};
use super::view::{Summary, View};
use crate::formula::{Atom, Term, Test, Vars, When, levels, set_of};
use crate::logic::{Dependencies, Inequality, Node, NodeId, Nodes, Prop, PropId, Since};
use crate::run::{Cancellation, Cancelled, Time, Value, assign, prefetch_line};

/// About so many entries of a trie stay in a core's own cache.
const CACHED_KEYS: usize = 4_096;

#[derive(Clone)]
struct Parametric {
    prop: PropId,
    since: Since,
    /// How many more leaves may be written before expired ones are swept out.
    until_sweep: usize,
}

impl Parametric {
    /// Counts the leaves that were `written`, and says whether that made it sweep.
    #[inline]
    fn sweep_if_due(&mut self, written: usize, trie: &mut Trie, frame: &Frame, cancellation: &Cancellation) -> bool {
        self.until_sweep = self.until_sweep.saturating_sub(written);
        let is_due = self.until_sweep == 0 && self.since.window.upper.is_some();
        if is_due {
            self.until_sweep = trie.sweep(frame.now(), cancellation) + 16;
        }
        is_due
    }
}

#[derive(Clone)]
pub(crate) struct PastMonitor {
    summaries: Vec<Summary>,
    /// Inner ones first.
    propositional: Vec<(PropId, Since)>,
    /// Outer ones first.
    parametric: Vec<Parametric>,
    /// They have no past operator in them.
    held: Vec<HeldOperator>,
    /// The quantifiers over instances that have no free variables, inner ones first.
    quantifiers: Vec<(PropId, MaterializedView<()>)>,
    /// The operators that are evaluated by replaying `frames`: those that are not range-restricted, and those with a
    /// future operator in them.
    replayed: Vec<NodeId>,
    /// They read instances or aggregates, so each of `frames` has a copy of these.
    replays_store: bool,
    frames: VecDeque<Frame>,
    env: Vec<Option<Value>>,
    pub(crate) context: EvalContext,
}

impl PastMonitor {
    pub(crate) fn new(nodes: &Nodes, roots: &[NodeId], levels: usize, cancellation: Cancellation) -> Self {
        let mut past = Self {
            summaries: nodes.props().map(|_| Summary::Frames).collect(),
            propositional: Vec::new(),
            parametric: Vec::new(),
            held: Vec::new(),
            quantifiers: Vec::new(),
            replayed: Vec::new(),
            replays_store: false,
            frames: VecDeque::new(),
            env: vec![None; levels],
            context: EvalContext::new(cancellation),
        };
        for (prop, since) in nodes.past_operators(roots) {
            let literal = nodes.literal(prop);
            if nodes.is_replayed(literal) {
                past.replayed.push(literal);
            } else if nodes.facts(literal).vars == 0 {
                past.summaries[prop.index()] = Summary::Propositional(false, Intervals::None);
                past.propositional.push((prop, since));
            } else if let Some(held) = HeldOperator::new(nodes, prop, since, &past.context.cancellation) {
                past.summaries[prop.index()] = Summary::Trie(Trie::new(&variable_order(nodes, &since)), Box::default());
                past.held.push(held);
            } else {
                let (order, facts) = (variable_order(nodes, &since), nodes.facts(literal));
                let is_finite = facts.vars & !facts.false_if_fresh == 0;
                let indexes = JoinIndexes::new(if is_finite { order.clone() } else { Vec::new() });
                past.summaries[prop.index()] = Summary::Trie(Trie::new(&order), indexes.into());
                past.parametric.insert(0, Parametric { prop, since, until_sweep: 0 });
            }
        }
        let reached = nodes.below(roots.iter().copied(), |id| !nodes.is_replayed(id));
        past.replayed.extend(reached.iter().filter(|&&id| matches!(nodes[id], Node::PastOfFuture(..))));
        past.replays_store = nodes.below(past.replayed.clone(), |_| true).into_iter().any(|id| reads_store(nodes, id));

        let mut props: Vec<_> = reached.into_iter().filter_map(|id| nodes.prop_of(id)).collect();
        props.sort_unstable();
        props.dedup();
        for prop in props {
            if let Prop::Exists(vars, body) = &nodes[prop]
                && nodes.facts(*body).vars == set_of(vars)
                && !nodes.facts(*body).past
                && nodes.needs_scan(*body)
                && Dependencies::is_keyed_or_near(nodes, *body, set_of(vars))
            {
                let view = MaterializedView::new(nodes, set_of(vars), *body, &[], &past.context.cancellation);
                past.quantifiers.push((prop, view));
            }
        }
        past
    }

    #[inline]
    pub(crate) fn view<'a>(&'a self, nodes: &'a Nodes, frame: &'a Frame) -> View<'a> {
        View::new(nodes, frame, &self.context, &self.summaries, &self.frames)
    }

    /// Updates the operators without variables; call it before the step is evaluated. Says whether
    /// repeating the step would change nothing until [`Self::next_change`].
    #[inline(always)]
    pub(crate) fn enter(&mut self, nodes: &Nodes, frame: &Frame) -> bool {
        let mut is_stable = self.quantifiers.is_empty() && self.held.is_empty();
        if !is_stable {
            self.refresh_quantifiers(nodes, frame);
            self.enter_held(nodes, frame);
        }
        for (prop, since) in &self.propositional {
            let view = View::new(nodes, frame, &self.context, &self.summaries, &self.frames);
            let hold = since.hold == NodeId::TRUE || view.holds(since.hold, &mut self.env);
            let goal = view.holds(since.goal, &mut self.env);
            if let Summary::Propositional(truth, intervals) = &mut self.summaries[prop.index()] {
                let before =
                    since.previously.then(|| frame.time(When::Before).is_some_and(|time| intervals.contains(time)));
                record(intervals, since, frame, hold, goal);
                let now = intervals.contains(frame.now());
                *truth = before.unwrap_or(now);
                is_stable &= *truth == now && !(goal && since.window.is_bounded());
            }
        }
        is_stable
    }

    #[inline(never)]
    fn refresh_quantifiers(&mut self, nodes: &Nodes, frame: &Frame) {
        for (prop, bindings) in &mut self.quantifiers {
            let view = View::new(nodes, frame, &self.context, &self.summaries, &self.frames);
            bindings.refresh(&view, &mut self.env, |_| Some(()), |_, _, _| {});
            self.summaries[prop.index()] = Summary::Quantifier(bindings.len() > 0);
        }
    }

    #[inline(never)]
    fn enter_held(&mut self, nodes: &Nodes, frame: &Frame) {
        for held in &mut self.held {
            let mut summary = std::mem::take(&mut self.summaries[held.prop.index()]);
            if let Summary::Trie(Trie::Branch(branch), _) = &mut summary {
                let view = View::new(nodes, frame, &self.context, &self.summaries, &self.frames);
                held.enter(&view, branch, &mut self.env);
            }
            self.summaries[held.prop.index()] = summary;
        }
    }

    #[inline(never)]
    fn leave_held(&mut self, nodes: &Nodes, frame: &Frame) -> usize {
        let mut written = 0;
        for held in &mut self.held {
            let mut summary = std::mem::take(&mut self.summaries[held.prop.index()]);
            if let Summary::Trie(trie, _) = &mut summary {
                let view = View::new(nodes, frame, &self.context, &self.summaries, &self.frames);
                written += held.leave(&view, trie, &mut self.env);
            }
            self.summaries[held.prop.index()] = summary;
        }
        written
    }

    /// The earliest time at which an operator without variables changes through time alone.
    #[inline]
    pub(crate) fn next_change(&self, now: Time) -> Time {
        let change = |(prop, _): &(PropId, Since)| match &self.summaries[prop.index()] {
            Summary::Propositional(_, intervals) => intervals.next_change(now),
            _ => Time::NEVER,
        };
        self.propositional.iter().map(change).fold(Time::NEVER, Time::min)
    }

    /// The truth of an operator without variables at `time`, if no step has come since the last.
    pub(crate) fn holds_at(&self, prop: PropId, time: Time) -> Option<bool> {
        match self.summaries.get(prop.index())? {
            Summary::Propositional(_, intervals) => Some(intervals.contains(time)),
            _ => None,
        }
    }

    /// Those of an operator with one variable, as of the step before.
    #[inline(always)]
    pub(super) fn intervals_of_key(&self, prop: PropId, key: &Value) -> &Intervals {
        if let Summary::Trie(Trie::Branch(branch), _) = &self.summaries[prop.index()]
            && let Trie::Leaf(intervals) = branch.child(Some(key))
        {
            return intervals;
        }
        &Intervals::None
    }

    /// Has the entry of `key` fetched into the cache, if the operator has too many for them to be there.
    #[inline(always)]
    pub(super) fn prefetch_key(&self, prop: PropId, key: &Value) {
        if let Summary::Trie(Trie::Branch(branch), _) = &self.summaries[prop.index()]
            && branch.children.len() > CACHED_KEYS
            && let Some((key, trie)) =
                branch.children.raw_entry_v1().from_hash(branch.children.hasher().hash_one(key), |_| true)
        {
            prefetch_line(key);
            prefetch_line(trie);
        }
    }

    /// Like [`Self::leave`], for an operator with one variable that is false of fresh values, where only `key` changes.
    #[inline]
    pub(super) fn record_key(&mut self, prop: PropId, key: &Value, frame: &Frame, hold: bool, goal: bool) {
        let Some(parametric) = self.parametric.iter_mut().find(|own| own.prop == prop) else { return };
        let Summary::Trie(trie, _) = &mut self.summaries[prop.index()] else { return };
        let Trie::Branch(branch) = trie else { return };
        if goal {
            let entry = branch.children.raw_entry_mut_v1().from_key(key);
            let (_, leaf) = entry.or_insert_with(|| (key.clone(), Trie::default()));
            if let Trie::Leaf(intervals) = leaf {
                record(intervals, &parametric.since, frame, hold, goal);
            }
        } else if !hold {
            branch.children.swap_remove(key);
        }
        parametric.sweep_if_due(1, trie, frame, &self.context.cancellation);
    }

    /// Stops following the operators. Returns their memory, for the caller to free.
    pub(crate) fn take_summaries(&mut self) -> (Vec<Summary>, VecDeque<Frame>) {
        self.propositional.clear();
        self.parametric.clear();
        self.held.clear();
        self.quantifiers.clear();
        self.replayed.clear();
        (std::mem::take(&mut self.summaries), std::mem::take(&mut self.frames))
    }

    /// How many bindings and steps it remembers.
    pub(crate) fn size(&self) -> usize {
        let mut size: usize = self.frames.iter().map(weight).sum();
        for summary in &self.summaries {
            if let Summary::Trie(trie, _) = summary {
                size += trie.leaves(&self.context.cancellation).unwrap_or(0);
            }
        }
        size
    }

    /// Updates the operators with variables; call it after the step is evaluated. Returns how many
    /// bindings and steps it stored.
    #[inline(always)]
    pub(crate) fn leave(&mut self, nodes: &Nodes, frame: &Frame) -> usize {
        let mut written = 0;
        for parametric in &mut self.parametric {
            let mut summary = std::mem::take(&mut self.summaries[parametric.prop.index()]);
            if let Summary::Trie(trie, indexes) = &mut summary {
                let view = View::new(nodes, frame, &self.context, &self.summaries, &self.frames);
                let mut update = Update { view, since: &parametric.since, env: &mut self.env, indexes, written: 0 };
                // The caller notices a cancellation, and then discards the trie.
                let _ = update.trie(trie, nodes.facts(nodes.literal(parametric.prop)).vars);
                written += update.written;
                let is_swept = parametric.sweep_if_due(update.written, trie, frame, &self.context.cancellation);
                indexes.maintain(trie, &mut self.env, self.context.index_from, is_swept);
            }
            self.summaries[parametric.prop.index()] = summary;
        }
        if !self.held.is_empty() {
            written += self.leave_held(nodes, frame);
        }
        if !self.replayed.is_empty() {
            written += self.keep(nodes, frame);
        }
        written
    }

    /// Stores a step, and drops those that no replay can reach. Returns how many bindings it counts as.
    #[inline(never)]
    fn keep(&mut self, nodes: &Nodes, frame: &Frame) -> usize {
        let copy = if self.replays_store { frame.clone() } else { frame.without_store() };
        let written = weight(&copy);
        self.frames.push_back(copy);
        let latest = self.frames.len() - 1;
        let needed = self.replayed.iter().map(|&id| self.earliest_needed(nodes, id, latest)).min();
        self.frames.drain(..needed.unwrap_or(latest));
        written
    }

    /// The first frame that `id` can look at, from the frame `at` or from any later one.
    fn earliest_needed(&self, nodes: &Nodes, id: NodeId, mut at: usize) -> usize {
        if !nodes.facts(id).past || self.context.cancellation.spend(1).is_err() {
            return at;
        }
        if let Some(since) = nodes.as_any_since(id) {
            at = at.saturating_sub(since.previously.into());
            if since.hold != NodeId::FALSE {
                let now = self.frames[at].now();
                at = self.frames.partition_point(|frame| since.window.end(frame.now()) < now);
            }
        }
        nodes.operands(id).into_iter().map(|operand| self.earliest_needed(nodes, operand, at)).min().unwrap_or(at)
    }
}

/// How many bindings a stored step counts as.
fn weight(frame: &Frame) -> usize {
    1 + frame.store().map_or(0, |store| 4 * store.size())
}

fn reads_store(nodes: &Nodes, id: NodeId) -> bool {
    let Some(Prop::Atom(atom)) = nodes.prop_of(id).map(|prop| &nodes[prop]) else { return false };
    atom.leaves().any(Term::is_stored) || matches!(atom, Atom::Test(Test::In(_) | Test::Updated, _))
}

/// The order of a trie's variables. Those of the left side come first, so that `close(f)`
/// finds every `open(f, u)` at once.
fn variable_order(nodes: &Nodes, since: &Since) -> Vec<usize> {
    let (hold, goal) = (nodes.facts(since.hold), nodes.facts(since.goal));
    let mut variable_order: Vec<_> = levels(hold.vars | goal.vars).collect();
    // An equality needs the variables outside its own first.
    if !hold.compares && !goal.compares {
        variable_order.sort_by_key(|level| hold.vars >> level & 1 == 0);
    }
    variable_order
}

#[inline(always)]
fn record(intervals: &mut Intervals, since: &Since, frame: &Frame, hold: bool, goal: bool) {
    let now = frame.now();
    if hold {
        intervals.forget_before(now);
    } else {
        *intervals = Intervals::None;
    }
    if goal {
        intervals.add(now + since.window.lower, since.window.end(now));
    }
}

struct Update<'a> {
    view: View<'a>,
    since: &'a Since,
    env: &'a mut Env,
    indexes: &'a mut JoinIndexes,
    written: usize,
}

impl Update<'_> {
    /// `open` are the variables of this level of the trie and of those below.
    fn trie(&mut self, trie: &mut Trie, open: Vars) -> Result<(), Cancelled> {
        match trie {
            Trie::Leaf(intervals) => {
                let was_empty = intervals.is_empty();
                let hold = was_empty || self.view.holds(self.since.hold, self.env);
                record(intervals, self.since, self.view.frame(), hold, self.view.holds(self.since.goal, self.env));
                if intervals.is_empty() != was_empty {
                    self.indexes.note(self.env, was_empty);
                }
                self.written += 1;
                Ok(())
            }
            Trie::Branch(branch) => self.branch(branch, open & !(1 << branch.level)),
        }
    }

    /// Adds the values for which the left side may be false, if that is a comparison and an index has them in order.
    fn add_failing(&self, level: usize, named: &mut Values) -> bool {
        let fit = |key: &Term, limit: &Term| key.is_var(level) && limit.vars() == 0;
        let is_found = Inequality::of(self.view.nodes, !self.since.hold, fit).is_some_and(|(inequality, _, limit)| {
            let limit = self.view.matcher.term(limit, &[]);
            limit.is_some_and(|limit| self.indexes.look_up_range(level, inequality, &limit, named))
        });
        named.sort_unstable();
        named.dedup();
        is_found
    }

    fn branch(&mut self, branch: &mut Branch, below: Vars) -> Result<(), Cancelled> {
        let cancellation = self.view.cancellation();
        let Since { hold, goal, .. } = *self.since;
        let mut named = Values::new();
        self.view.find_candidates(&[hold, goal], branch.level, self.env, &mut named);
        let others_hold = match self.view.nodes.facts(hold).unrestricted >> branch.level & 1 == 0 {
            true => self.view.uniform_truth(hold, self.env, below) == Some(true),
            false => self.add_failing(branch.level, &mut named),
        };
        let others_unchanged = others_hold && self.view.uniform_truth(goal, self.env, below) == Some(false);

        if others_unchanged {
            for value in &named {
                if named.len() > 1 {
                    cancellation.spend(2)?;
                }
                assign(&mut self.env[branch.level], Some(value));
                match branch.children.raw_entry_mut_v1().from_key(value) {
                    RawEntryMut::Occupied(mut entry) => {
                        self.trie(entry.get_mut(), below)?;
                        if *entry.get() == branch.default {
                            entry.swap_remove();
                        }
                    }
                    RawEntryMut::Vacant(entry) => {
                        let mut trie = branch.default.copy(cancellation)?;
                        self.trie(&mut trie, below)?;
                        if trie != branch.default {
                            entry.insert(value.clone(), trie);
                        }
                    }
                }
            }
        } else {
            for value in named {
                cancellation.spend(1)?;
                if let Entry::Vacant(entry) = branch.children.entry(value) {
                    entry.insert(branch.default.copy(cancellation)?);
                }
            }
            self.trie(&mut branch.default, below)?;
            branch.children.retain(|value, trie| {
                if cancellation.spend(2).is_err() {
                    return true;
                }
                assign(&mut self.env[branch.level], Some(value));
                self.trie(trie, below).is_err() || *trie != branch.default
            });
            cancellation.check()?;
            branch.shrink();
        }
        assign(&mut self.env[branch.level], None);
        Ok(())
    }
}
