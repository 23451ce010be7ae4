//! Keeps the past operators of one assertion up to date.

use std::collections::VecDeque;

use hashbrown::hash_map::{Entry, EntryRef};

use super::frame::Frame;
use super::matching::{Env, Slips, Values};
use super::table::{Spans, Table, Tier};
use super::view::{Memory, View};
use crate::formula::{Vars, When, levels};
use crate::logic::{NodeId, Nodes, Plan, PropId, Since};
use crate::run::{Cancellation, Cancelled, Time, Value, assign};

struct Keyed {
    prop: PropId,
    since: Since,
    /// Leaves to write before expired ones are looked for.
    until_sweep: usize,
}

pub(crate) struct Past {
    memories: Vec<Memory>,
    /// Inner ones first.
    singles: Vec<(PropId, Since)>,
    /// Outer ones first.
    keyed: Vec<Keyed>,
    /// The operators that no table can hold.
    replayed: Vec<NodeId>,
    frames: VecDeque<Frame>,
    env: Vec<Option<Value>>,
    pub(crate) slips: Slips,
}

impl Past {
    pub(crate) fn new(plan: &Plan, cancellation: Cancellation) -> Self {
        let nodes = &*plan.nodes;
        let mut past = Self {
            memories: nodes.props().map(|_| Memory::Frames).collect(),
            singles: Vec::new(),
            keyed: Vec::new(),
            replayed: Vec::new(),
            frames: VecDeque::new(),
            env: vec![None; plan.levels],
            slips: Slips::new(cancellation),
        };
        for (prop, since) in plan.past_operators() {
            let literal = nodes.literal(prop);
            if nodes.is_replayed(literal) {
                past.replayed.push(literal);
            } else if nodes.facts(literal).vars == 0 {
                past.memories[prop.index()] = Memory::Single(false, Spans::None);
                past.singles.push((prop, since));
            } else {
                past.memories[prop.index()] = Memory::Table(Table::new(&tiers(nodes, &since)));
                past.keyed.insert(0, Keyed { prop, since, until_sweep: 0 });
            }
        }
        past
    }

    #[inline]
    pub(crate) fn view<'a>(&'a self, nodes: &'a Nodes, frame: &'a Frame) -> View<'a> {
        View::new(nodes, frame, &self.slips, &self.memories, &self.frames)
    }

    /// Call before the step is viewed. Says whether the same step again would change nothing, until [`Self::next_change`].
    #[inline]
    pub(crate) fn enter(&mut self, nodes: &Nodes, frame: &Frame) -> bool {
        let mut is_still = true;
        for (prop, since) in &self.singles {
            let view = View::new(nodes, frame, &self.slips, &self.memories, &self.frames);
            let (hold, goal) = (view.holds(since.hold, &mut self.env), view.holds(since.goal, &mut self.env));
            if let Memory::Single(truth, spans) = &mut self.memories[prop.index()] {
                let before =
                    since.previously.then(|| frame.time(When::Before).is_some_and(|time| spans.contains(time)));
                record(spans, since, frame, hold, goal);
                let now = spans.contains(frame.now());
                *truth = before.unwrap_or(now);
                is_still &= *truth == now && !(goal && since.window.is_bounded());
            }
        }
        is_still
    }

    /// When an operator without variables changes with no help from a step.
    #[inline]
    pub(crate) fn next_change(&self, now: Time) -> Time {
        let change = |(prop, _): &(PropId, Since)| match &self.memories[prop.index()] {
            Memory::Single(_, spans) => spans.next_change(now),
            _ => Time::NEVER,
        };
        self.singles.iter().map(change).fold(Time::NEVER, Time::min)
    }

    /// Stops following the operators. Returns their memory, for the caller to free.
    pub(crate) fn take_memory(&mut self) -> (Vec<Memory>, VecDeque<Frame>) {
        self.singles.clear();
        self.keyed.clear();
        self.replayed.clear();
        (std::mem::take(&mut self.memories), std::mem::take(&mut self.frames))
    }

    /// How many bindings and steps it remembers.
    pub(crate) fn size(&self) -> usize {
        let mut size = self.frames.len();
        for memory in &self.memories {
            if let Memory::Table(table) = memory {
                size += table.leaves(&self.slips.cancellation).unwrap_or(0);
            }
        }
        size
    }

    /// Call when the step has been viewed. Says how many bindings and steps it has written down.
    #[inline]
    pub(crate) fn leave(&mut self, nodes: &Nodes, frame: &Frame) -> usize {
        let mut written = usize::from(!self.replayed.is_empty());
        for keyed in &mut self.keyed {
            let mut memory = std::mem::take(&mut self.memories[keyed.prop.index()]);
            if let Memory::Table(table) = &mut memory {
                let view = View::new(nodes, frame, &self.slips, &self.memories, &self.frames);
                let mut update = Update { view, since: &keyed.since, env: &mut self.env, written: 0 };
                // The caller notices a cancellation, and then discards the table.
                let _ = update.table(table, nodes.facts(nodes.literal(keyed.prop)).vars);
                written += update.written;
                keyed.until_sweep = keyed.until_sweep.saturating_sub(update.written);
                if keyed.until_sweep == 0 && keyed.since.window.upper.is_some() {
                    keyed.until_sweep = table.sweep(frame.now(), &self.slips.cancellation) + 16;
                }
            }
            self.memories[keyed.prop.index()] = memory;
        }
        if !self.replayed.is_empty() {
            self.frames.push_back(frame.clone());
            let latest = self.frames.len() - 1;
            let needed = self.replayed.iter().map(|&id| self.earliest_needed(nodes, id, latest)).min();
            self.frames.drain(..needed.unwrap_or(latest));
        }
        written
    }

    /// The first frame that `id` can look at, from the frame `at` or from any later one.
    fn earliest_needed(&self, nodes: &Nodes, id: NodeId, mut at: usize) -> usize {
        if !nodes.facts(id).past || self.slips.cancellation.spend(1).is_err() {
            return at;
        }
        if let Some(since) = nodes.as_since(id) {
            at = at.saturating_sub(since.previously.into());
            if since.hold != NodeId::FALSE {
                let now = self.frames[at].now();
                at = self.frames.partition_point(|frame| since.window.end(frame.now()) < now);
            }
        }
        nodes.operands(id).into_iter().map(|operand| self.earliest_needed(nodes, operand, at)).min().unwrap_or(at)
    }
}

/// The order of a table's variables. Those of the left side come first, so that
/// `close(f)` finds every `open(f, u)` at once.
fn tiers(nodes: &Nodes, since: &Since) -> Vec<usize> {
    let (hold, goal) = (nodes.facts(since.hold), nodes.facts(since.goal));
    let mut tiers: Vec<_> = levels(hold.vars | goal.vars).collect();
    // An equality needs the variables outside its own first.
    if !hold.compares && !goal.compares {
        tiers.sort_by_key(|level| hold.vars >> level & 1 == 0);
    }
    tiers
}

#[inline]
fn record(spans: &mut Spans, since: &Since, frame: &Frame, hold: bool, goal: bool) {
    let now = frame.now();
    if hold {
        spans.forget_before(now);
    } else {
        *spans = Spans::None;
    }
    if goal {
        spans.add(now + since.window.lower, since.window.end(now));
    }
}

struct Update<'a> {
    view: View<'a>,
    since: &'a Since,
    env: &'a mut Env,
    written: usize,
}

impl Update<'_> {
    /// `open` are the variables of this tier and of those below.
    fn table(&mut self, table: &mut Table, open: Vars) -> Result<(), Cancelled> {
        match table {
            Table::Leaf(spans) => {
                let hold = spans.is_empty() || self.view.holds(self.since.hold, self.env);
                record(spans, self.since, self.view.frame(), hold, self.view.holds(self.since.goal, self.env));
                self.written += 1;
                self.view.cancellation().spend(1)
            }
            Table::Tier(tier) => self.tier(tier, open & !(1 << tier.level)),
        }
    }

    fn tier(&mut self, tier: &mut Tier, below: Vars) -> Result<(), Cancelled> {
        let cancellation = self.view.cancellation();
        let Since { hold, goal, .. } = *self.since;
        let mut named = Values::new();
        self.view.find_candidates(&[hold, goal], tier.level, self.env, &mut named);
        let others_stay = self.view.nodes.facts(hold).loose >> tier.level & 1 == 0
            && self.view.settled(hold, self.env, below) == Some(true)
            && self.view.settled(goal, self.env, below) == Some(false);

        if others_stay {
            for value in &named {
                assign(&mut self.env[tier.level], Some(value));
                match tier.known.entry_ref(value) {
                    EntryRef::Occupied(mut entry) => {
                        self.table(entry.get_mut(), below)?;
                        if *entry.get() == tier.fresh {
                            entry.remove();
                        }
                    }
                    EntryRef::Vacant(entry) => {
                        let mut table = tier.fresh.copy(cancellation)?;
                        self.table(&mut table, below)?;
                        if table != tier.fresh {
                            entry.insert_with_key(value.clone(), table);
                        }
                    }
                }
            }
        } else {
            for value in named {
                cancellation.spend(1)?;
                if let Entry::Vacant(entry) = tier.known.entry(value) {
                    entry.insert(tier.fresh.copy(cancellation)?);
                }
            }
            self.table(&mut tier.fresh, below)?;
            tier.known.retain(|value, table| {
                if cancellation.is_cancelled() {
                    return true;
                }
                assign(&mut self.env[tier.level], Some(value));
                self.table(table, below).is_err() || *table != tier.fresh
            });
            tier.shrink();
        }
        assign(&mut self.env[tier.level], None);
        cancellation.spend(1)
    }
}
