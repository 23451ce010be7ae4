//! A fast path for bounded response, `P -> eventually[a, b] Q`: its obligations wait in a queue, with no automaton.
//!
//! Most are met there. One that is about to be missed, or that a report is to show, becomes an ordinary instance.

use std::collections::VecDeque;
use std::hash::BuildHasher;

use hashbrown::{DefaultHashBuilder, HashTable};
use smallvec::SmallVec;

use crate::eval::{Env, View};
use crate::formula::{Atom, Test, Var, Window, set_of};
use crate::logic::{Node, NodeId, Plan, Prop};
use crate::run::{Moment, Time, Value};
use crate::syntax::ast::Junction;

/// Met obligations that may wait behind open ones, beyond one for each that is open.
const MAX_MET: usize = 1_024;

pub(super) struct Obligation {
    pub(super) trigger: Moment,
    pub(super) binding: SmallVec<[Option<Value>; 2]>,
    is_open: bool,
    /// The number of the next with the same binding.
    next: u64,
}

/// The open obligations of one binding, by their numbers.
struct Chain {
    hash: u64,
    first: u64,
    last: u64,
}

pub(super) struct Deadlines {
    /// The `eventually`.
    pub(super) operator: NodeId,
    premise: NodeId,
    response: NodeId,
    window: Window,
    vars: Vec<Var>,
    /// In the order of their triggers. The first is open.
    queue: VecDeque<Obligation>,
    /// The number of the first in the queue.
    first: u64,
    open: usize,
    /// How many obligations the last step raised, with those that it met at once.
    pub(super) raised: u64,
    /// Without variables there are none.
    chains: HashTable<Chain>,
    hasher: DefaultHashBuilder,
}

impl Deadlines {
    /// `None` unless `root` is the plan's body and has that form, where the variables get their values from an event or an update.
    pub(super) fn new(plan: &Plan, root: NodeId) -> Option<Box<Self>> {
        let (nodes, premise, outer) = (&*plan.nodes, plan.premise?, set_of(&plan.vars));
        let Node::UntilRelease(operator) = nodes[plan.conclusion] else { return None };
        let is_eventually = operator.until && operator.strong && !operator.strict && operator.left == NodeId::TRUE;
        let is_present = |id| !nodes.facts(id).future && !nodes.facts(id).branching && nodes.facts(id).vars == outer;
        let is_occurrence = |id| {
            let Node::Literal(prop, true) = nodes[id] else { return false };
            let is_brief = matches!(nodes[prop], Prop::Atom(Atom::Event(_) | Atom::Test(Test::Updated, _)));
            is_brief && nodes.facts(id).false_if_fresh == outer
        };
        let is_keyed = |id| {
            let facts = nodes.facts(id);
            facts.unrestricted == 0 && !facts.past && nodes.parts(Junction::And, id).into_iter().any(is_occurrence)
        };
        let suits = root == plan.body
            && plan.always.is_some()
            && !plan.negated
            && is_eventually
            && operator.window.upper.is_some()
            && [premise, operator.right].into_iter().all(is_present)
            && (outer == 0 || (is_keyed(premise) && is_keyed(operator.right) && is_occurrence(operator.right)));
        suits.then(|| {
            Box::new(Self {
                operator: plan.conclusion,
                premise,
                response: operator.right,
                window: operator.window,
                vars: plan.vars.clone(),
                queue: VecDeque::new(),
                first: 0,
                open: 0,
                raised: 0,
                chains: HashTable::new(),
                hasher: DefaultHashBuilder::default(),
            })
        })
    }

    #[inline]
    pub(super) fn len(&self) -> usize {
        self.open
    }

    /// Says whether that changed anything. With `trigger`, the step may raise obligations.
    #[inline]
    pub(super) fn step(&mut self, view: &View, trigger: bool, env: &mut Env) -> bool {
        if self.vars.is_empty() { self.step_all(view, trigger, env) } else { self.step_by_binding(view, trigger, env) }
    }

    #[inline]
    fn step_all(&mut self, view: &View, trigger: bool, env: &mut Env) -> bool {
        let (moment, before) = (view.frame().moment, self.open);
        let is_raised = trigger && view.holds(self.premise, env);
        if is_raised {
            let binding = if env.is_empty() { SmallVec::new() } else { env.iter().cloned().collect() };
            self.queue.push_back(Obligation { trigger: moment, binding, is_open: true, next: 0 });
        }
        let is_due = |own: &Obligation| own.trigger.stamp.time <= moment.stamp.time - self.window.lower;
        if self.queue.front().is_some_and(is_due) && view.holds(self.response, env) {
            while self.queue.front().is_some_and(is_due) {
                self.queue.pop_front();
            }
        }
        (self.open, self.raised) = (self.queue.len(), is_raised.into());
        self.open != before || (is_raised && !self.window.starts_now())
    }

    fn step_by_binding(&mut self, view: &View, trigger: bool, env: &mut Env) -> bool {
        let (moment, vars, mut has_changed) = (view.frame().moment, std::mem::take(&mut self.vars), false);
        self.raised = 0;
        if trigger {
            view.any_binding(&vars, self.premise, env, &mut |binding| {
                self.raise(moment, binding);
                self.raised += 1;
                has_changed = true;
                false
            });
        }
        if self.open > 0 {
            view.any_binding(&vars, self.response, env, &mut |binding| {
                has_changed |= self.meet(binding, moment.stamp.time);
                false
            });
        }
        self.vars = vars;
        self.drop_met();
        has_changed
    }

    #[inline]
    fn raise(&mut self, trigger: Moment, binding: &Env) {
        let (hash, number) = (self.hasher.hash_one(binding), self.first + self.queue.len() as u64);
        let Self { queue, first, chains, .. } = self;
        match chains
            .find_mut(hash, |chain| chain.hash == hash && *queue[(chain.first - *first) as usize].binding == *binding)
        {
            Some(chain) => queue[(std::mem::replace(&mut chain.last, number) - *first) as usize].next = number,
            None => drop(chains.insert_unique(hash, Chain { hash, first: number, last: number }, |chain| chain.hash)),
        }
        queue.push_back(Obligation { trigger, binding: binding.iter().cloned().collect(), is_open: true, next: 0 });
        self.open += 1;
    }

    /// Says whether any of the binding's obligations was due.
    #[inline]
    fn meet(&mut self, binding: &Env, now: Time) -> bool {
        let (hash, before) = (self.hasher.hash_one(binding), self.open);
        let Self { queue, first, chains, .. } = self;
        let is_own = |chain: &Chain| chain.hash == hash && *queue[(chain.first - *first) as usize].binding == *binding;
        let Ok(mut chain) = chains.find_entry(hash, is_own) else { return false };
        loop {
            let oldest = &mut queue[(chain.get().first - *first) as usize];
            if oldest.trigger.stamp.time + self.window.lower > now {
                break;
            }
            (oldest.is_open, self.open) = (false, self.open - 1);
            if chain.get().first == chain.get().last {
                chain.remove();
                break;
            }
            chain.get_mut().first = oldest.next;
        }
        self.open < before
    }

    #[inline]
    fn drop_met(&mut self) {
        while self.queue.front().is_some_and(|oldest| !oldest.is_open) {
            self.queue.pop_front();
            self.first += 1;
        }
    }

    /// When the oldest obligation is missed.
    #[inline]
    pub(super) fn next_timeout(&self) -> Option<Time> {
        Some(self.window.end(self.queue.front()?.trigger.stamp.time) + Time::TICK)
    }

    /// When a response that stays true will meet the oldest obligation, unless that is due at `now` already. One with
    /// variables is an event, and so does not stay.
    #[inline]
    pub(super) fn next_due(&self, now: Time) -> Option<Time> {
        let oldest = self.queue.front().filter(|_| self.vars.is_empty())?;
        Some(oldest.trigger.stamp.time + self.window.lower).filter(|&due| due > now)
    }

    #[inline]
    pub(super) fn has_missed(&self, now: Time) -> bool {
        self.next_timeout().is_some_and(|timeout| timeout <= now)
    }

    /// Whether an old obligation keeps the memory of too many that have been met.
    #[inline]
    pub(super) fn is_held_up(&self) -> bool {
        self.queue.len() > 2 * self.open + MAX_MET
    }

    pub(super) fn take_oldest(&mut self) -> Option<Obligation> {
        let (oldest, number) = (self.queue.pop_front()?, self.first);
        if let Ok(mut chain) =
            self.chains.find_entry(self.hasher.hash_one(&*oldest.binding), |chain| chain.first == number)
        {
            if chain.get().last == number {
                chain.remove();
            } else {
                chain.get_mut().first = oldest.next;
            }
        }
        (self.first, self.open) = (number + 1, self.open - 1);
        self.drop_met();
        Some(oldest)
    }
}
