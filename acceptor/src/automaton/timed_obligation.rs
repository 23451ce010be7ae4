//! Obligations with clocks and data, and positive Boolean formulas over them.

use std::sync::Arc;

use hashbrown::HashMap;

use super::bdd::{Bdd, Bdds};
use super::tableau::Obligation;
use super::variable_order::Numbered;
use crate::formula::Window;
use crate::logic::{Node, NodeId, Nodes, UntilRelease};
use crate::run::{Cancellation, Time, Value};

/// The values of inner quantifiers' variables, by level.
pub(crate) type Scope = Option<Arc<[(usize, Value)]>>;

/// When a time-bounded obligation started. Older clocks sort first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Clock {
    /// At the triggering step. That time is kept by the monitor instance, so instances with
    /// different triggers can share a state.
    Trigger,
    /// At a later step, whose time is kept beside the state.
    Shared(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Phase {
    /// The node has no time bounds, or starts at the next step.
    Fresh,
    /// Its clock has not reached the lower bound.
    Waiting,
    Due,
}

/// An [`Obligation`] with its clock and its data.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct TimedObligation {
    pub(crate) node: NodeId,
    pub(crate) scope: Scope,
    /// The window in place of its operator's, if that depends on variables or started before its clock.
    pub(crate) own_window: Option<Box<Window>>,
    /// `None` once no bound is left to pass.
    pub(crate) clock: Option<Clock>,
    pub(crate) phase: Phase,
    pub(crate) strong: bool,
}

impl TimedObligation {
    /// What a bounded operator leaves at the step that starts it.
    pub(super) fn started(node: NodeId, operator: &UntilRelease, scope: Scope, clock: Clock) -> Self {
        let phase = if operator.window.starts_now() { Phase::Due } else { Phase::Waiting };
        Self { clock: Some(clock), phase, ..Self::fresh(node, scope, operator.strong) }
    }

    /// That `node` hold from the next step.
    pub(super) fn fresh(node: NodeId, scope: Scope, strong: bool) -> Self {
        Self { node, scope, own_window: None, clock: None, phase: Phase::Fresh, strong }
    }

    pub(crate) fn window(&self, nodes: &Nodes) -> Option<Window> {
        self.own_window.as_deref().copied().or_else(|| Some(nodes.as_until_release(self.node)?.window))
    }

    /// Whether it is an `at end` that has been judged at the latest step. It is strong if it was false there.
    pub(crate) fn is_at_end(&self, nodes: &Nodes) -> bool {
        matches!(nodes[self.node], Node::AtEnd(_)) && self.phase == Phase::Due
    }

    /// The obligation without its clock, for the tableau. `None` inside an inner quantifier, where
    /// its props depend on the scope, and with a window of its own.
    pub(super) fn untimed(&self) -> Option<Obligation> {
        let started = self.phase != Phase::Fresh;
        (self.scope.is_none() && self.own_window.is_none()).then_some(Obligation {
            node: self.node,
            strong: self.strong,
            started,
        })
    }

    /// Its clock, and the clock value at which it becomes due or expires.
    pub(crate) fn timeout(&self, nodes: &Nodes) -> Option<(Clock, Time)> {
        let window = self.window(nodes)?;
        let delay = if self.phase == Phase::Waiting { window.lower } else { window.upper? + Time::TICK };
        Some((self.clock?, delay))
    }
}

/// BDDs whose variables are timed obligations. All are monotone: no obligation is negated.
pub(super) struct ObligationTable {
    pub(super) bdds: Bdds,
    pub(super) all: Numbered,
    vars: HashMap<TimedObligation, u32>,
}

impl ObligationTable {
    pub(super) fn new(nodes: &Nodes, root: NodeId, cancellation: Cancellation) -> Self {
        Self { bdds: Bdds::new(cancellation), all: Numbered::new(nodes, root), vars: HashMap::new() }
    }

    pub(super) fn var(&mut self, obligation: TimedObligation) -> u32 {
        *self.vars.entry(obligation).or_insert_with_key(|obligation| self.all.add(obligation.clone()))
    }

    pub(super) fn require(&mut self, obligation: TimedObligation) -> Bdd {
        let var = self.var(obligation);
        self.bdds.literal(var, true)
    }

    pub(super) fn get(&self, var: u32) -> &TimedObligation {
        self.all.get(var)
    }

    /// `f` with each obligation replaced as `by` says, or kept where `by` gives `None`.
    pub(super) fn replace(&mut self, f: Bdd, by: impl Fn(&mut Self, TimedObligation) -> Option<Bdd>) -> Bdd {
        let support = self.bdds.support(f);
        let changed = |var| Some((var, by(self, self.get(var).clone())?));
        let changes: HashMap<_, _> = support.into_iter().filter_map(changed).collect();
        self.bdds.substitute(f, |_, var| changes.get(&var).copied())
    }

    /// Of two obligations that differ only in their clocks, one implies the other. Dropping the
    /// redundant one keeps a state's size from growing with the time bound.
    pub(super) fn drop_subsumed(&mut self, mut f: Bdd, nodes: &Nodes) -> Bdd {
        let mut running = self.bdds.support(f);
        running.retain(|&var| match self.get(var) {
            waiting @ TimedObligation { phase: Phase::Waiting, .. } => {
                waiting.window(nodes).is_some_and(|window| window.upper.is_none())
            }
            obligation => obligation.phase == Phase::Due,
        });
        running.sort_by_key(|&var| self.get(var));

        let mut survivor: Option<u32> = None;
        for newer in running {
            let (a, b) = (self.get(survivor.unwrap_or(newer)), self.get(newer));
            let alike = a.node == b.node && a.scope == b.scope && a.own_window == b.own_window;
            let has_end = b.window(nodes).is_some_and(|window| window.upper.is_some());
            let (Some(older), Some(operator)) =
                (survivor.replace(newer).filter(|_| alike), nodes.as_until_release(b.node))
            else {
                continue;
            };
            let older_is_harder = operator.until == has_end;
            let (hard, easy) = if older_is_harder { (older, newer) } else { (newer, older) };
            let mut given =
                |h, e| self.bdds.restrict(f, |var| (var == hard).then_some(h).or((var == easy).then_some(e)));
            let (neither, easy_only, both) = (given(false, false), given(false, true), given(true, true));
            if easy_only == both || easy_only == neither {
                let kept = if easy_only == both { easy } else { hard };
                let condition = self.bdds.literal(kept, true);
                f = self.bdds.ite(condition, both, neither);
                survivor = Some(kept);
            }
        }
        f
    }

    /// Numbers the shared clocks of `f` from 0 again. Gives their old numbers.
    pub(super) fn renumber_clocks(&mut self, f: Bdd) -> (Bdd, Vec<usize>) {
        let shared = |var| match self.get(var).clock {
            Some(Clock::Shared(number)) => Some(number),
            _ => None,
        };
        let mut old: Vec<_> = self.bdds.support(f).into_iter().filter_map(shared).collect();
        old.sort_unstable();
        old.dedup();
        if old.last().is_none_or(|&last| last + 1 == old.len()) {
            return (f, old);
        }
        let renumbered = self.replace(f, |obligations, obligation| {
            let Some(Clock::Shared(number)) = obligation.clock else { return None };
            let clock = Some(Clock::Shared(old.binary_search(&number).ok()?));
            Some(obligations.require(TimedObligation { clock, ..obligation }))
        });
        (renumbered, old)
    }
}
