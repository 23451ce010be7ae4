//! Obligations as the monitor holds them, and formulas over them.

use std::sync::Arc;

use hashbrown::HashMap;

use super::bdd::{Bdd, Bdds};
use super::tableau::Obligation;
use crate::logic::{NodeId, Nodes};
use crate::run::{Cancellation, Time, Value};

/// The values of inner quantifiers' variables, by level.
pub(crate) type Scope = Option<Arc<[(usize, Value)]>>;

/// When a time-bounded obligation started. Older clocks sort first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Clock {
    /// At the step that triggered it. Obligations from different triggers can so be one state.
    Trigger,
    /// At a later step, whose time is kept beside the state.
    Shared(usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum Phase {
    /// The node has no time bounds, or starts at the next step.
    Fresh,
    /// Before its lower bound.
    Waiting,
    Due,
}

/// An [`Obligation`] with its clock and its data.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Duty {
    pub(crate) node: NodeId,
    pub(crate) scope: Scope,
    /// `None` once no bound is left to pass.
    pub(crate) clock: Option<Clock>,
    pub(crate) phase: Phase,
    pub(crate) strong: bool,
}

impl Duty {
    /// `None` if its props mean something else than they do outside its scope.
    pub(super) fn obligation(&self) -> Option<Obligation> {
        let started = self.phase != Phase::Fresh;
        self.scope.is_none().then_some(Obligation { node: self.node, strong: self.strong, started })
    }

    /// How long after its start the duty becomes due or runs out.
    pub(crate) fn alarm(&self, nodes: &Nodes) -> Option<(Clock, Time)> {
        let window = nodes.as_lasting(self.node)?.window;
        let delay = if self.phase == Phase::Waiting { window.lower } else { window.upper? + Time::TICK };
        Some((self.clock?, delay))
    }
}

/// Diagrams whose variables are duties. No duty is ever negated in them.
pub(super) struct Duties {
    pub(super) bdds: Bdds,
    pub(super) all: Vec<Duty>,
    vars: HashMap<Duty, u32>,
}

impl Duties {
    pub(super) fn new(cancellation: Cancellation) -> Self {
        Self { bdds: Bdds::new(cancellation), all: Vec::new(), vars: HashMap::new() }
    }

    pub(super) fn var(&mut self, duty: Duty) -> u32 {
        *self.vars.entry(duty).or_insert_with_key(|duty| {
            self.all.push(duty.clone());
            self.all.len() as u32 - 1
        })
    }

    pub(super) fn require(&mut self, duty: Duty) -> Bdd {
        let var = self.var(duty);
        self.bdds.literal(var, true)
    }

    pub(super) fn get(&self, var: u32) -> &Duty {
        &self.all[var as usize]
    }

    /// `f` with each duty replaced as `by` says, or kept.
    pub(super) fn replace(&mut self, f: Bdd, by: impl Fn(&mut Self, Duty) -> Option<Bdd>) -> Bdd {
        let support = self.bdds.support(f);
        let changed = |var| Some((var, by(self, self.get(var).clone())?));
        let changes: HashMap<_, _> = support.into_iter().filter_map(changed).collect();
        self.bdds.substitute(f, |_, var| changes.get(&var).copied())
    }

    /// Of two deadlines for the same thing, one makes the other needless. Dropping
    /// it keeps a state's size from growing with the bound.
    pub(super) fn drop_subsumed(&mut self, mut f: Bdd, nodes: &Nodes) -> Bdd {
        let mut running = self.bdds.support(f);
        running.retain(|&var| match self.get(var) {
            Duty { phase: Phase::Waiting, node, .. } => {
                nodes.as_lasting(*node).is_some_and(|l| l.window.upper.is_none())
            }
            duty => duty.phase == Phase::Due,
        });
        running.sort_by_key(|&var| self.get(var));

        let mut survivor: Option<u32> = None;
        for newer in running {
            let (a, b) = (self.get(survivor.unwrap_or(newer)), self.get(newer));
            let alike = a.node == b.node && a.scope == b.scope;
            let (Some(older), Some(lasting)) = (survivor.replace(newer).filter(|_| alike), nodes.as_lasting(b.node))
            else {
                continue;
            };
            let older_is_harder = lasting.until == lasting.window.upper.is_some();
            let (hard, easy) = if older_is_harder { (older, newer) } else { (newer, older) };
            let mut given =
                |h, e| self.bdds.restrict(f, |var| (var == hard).then_some(h).or((var == easy).then_some(e)));
            let (neither, easy_only, both) = (given(false, false), given(false, true), given(true, true));
            if easy_only == both || easy_only == neither {
                let kept = if easy_only == both { easy } else { hard };
                let condition = self.bdds.literal(kept, true);
                f = self.bdds.choose(condition, both, neither);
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
        let renumbered = self.replace(f, |duties, duty| {
            let Some(Clock::Shared(number)) = duty.clock else { return None };
            let clock = Some(Clock::Shared(old.binary_search(&number).ok()?));
            Some(duties.require(Duty { clock, ..duty }))
        });
        (renumbered, old)
    }
}
