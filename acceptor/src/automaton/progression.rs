//! Formula progression (Bacchus and Kabanza): from the residual before a step to the one after it.

use hashbrown::HashMap;

use super::bdd::{Bdd, Bdds, TooLarge};
use super::timed_obligation::{Clock, ObligationTable, Phase, Scope, TimedObligation};
use super::unfold::{Interpretation, join, unfold, unfold_until_release};
use crate::formula::Window;
use crate::logic::{Node, NodeId, Nodes, PropId, Quantified, UntilRelease};
use crate::run::Time;
use crate::syntax::ast::{Junction, Quantifier};

/// A step, as an automaton sees it.
pub(crate) trait Letter {
    /// Why a prop has no single truth value, when the letter stands for several bindings.
    type Ambiguity;

    fn holds(&mut self, prop: PropId, scope: &Scope) -> Result<bool, Self::Ambiguity>;

    /// The time of the step that is `back` before this one, if that step is at hand. The methods below
    /// are asked only about such steps.
    fn time(&mut self, back: usize) -> Result<Option<Time>, Self::Ambiguity>;

    /// Like [`Self::holds`], at an earlier step.
    fn held(&mut self, prop: PropId, scope: &Scope, back: usize) -> Result<bool, Self::Ambiguity>;

    /// `scope`, extended by each binding that the quantifier ranges over.
    fn bindings(&mut self, inner: &Quantified, scope: &Scope, back: usize) -> Result<Vec<Scope>, Self::Ambiguity>;

    /// What a window with variable bounds comes to. `None` if no time is in it.
    fn window(&mut self, window: Window, scope: &Scope, back: usize) -> Result<Option<Window>, Self::Ambiguity>;
}

pub(crate) enum Stop<D> {
    Ambiguity(D),
    TooLarge,
}

impl<D> From<TooLarge> for Stop<D> {
    fn from(_: TooLarge) -> Self {
        Self::TooLarge
    }
}

/// What one progression has worked out. Its memory serves the next, since some automata seldom meet a state twice.
#[derive(Default)]
pub(super) struct Memos {
    /// By node, outside all inner quantifiers.
    unfolded: Vec<Option<Bdd>>,
    written: Vec<NodeId>,
    unfolded_in_scopes: HashMap<(NodeId, Scope), Bdd>,
    after: HashMap<Bdd, Bdd>,
}

impl Memos {
    fn clear(&mut self) {
        self.written.drain(..).for_each(|id| self.unfolded[id.index()] = None);
        self.unfolded_in_scopes = HashMap::new();
        // Clearing takes as long as the table is large.
        let used = self.after.len();
        self.after.clear();
        self.after.shrink_to(4 * used);
    }

    #[inline(always)]
    fn unfolded(&self, id: NodeId, scope: &Scope) -> Option<Bdd> {
        match scope {
            None => *self.unfolded.get(id.index())?,
            _ => self.unfolded_in_scopes.get(&(id, scope.clone())).copied(),
        }
    }

    #[inline(always)]
    fn note_unfolded(&mut self, id: NodeId, scope: &Scope, unfolded: Bdd) {
        match self.unfolded.get_mut(id.index()).filter(|_| scope.is_none()) {
            Some(place) => {
                *place = Some(unfolded);
                self.written.push(id);
            }
            None => self.note_elsewhere(id, scope, unfolded),
        }
    }

    #[inline(never)]
    fn note_elsewhere(&mut self, id: NodeId, scope: &Scope, unfolded: Bdd) {
        if scope.is_some() {
            self.unfolded_in_scopes.insert((id, scope.clone()), unfolded);
        } else {
            self.unfolded.resize(id.index() + 1, None);
            self.note_unfolded(id, scope, unfolded);
        }
    }
}

pub(super) struct Progression<'a, L> {
    pub(super) nodes: &'a Nodes,
    pub(super) obligations: &'a mut ObligationTable,
    pub(super) letter: &'a mut L,
    /// The clock of the obligations that start at this step.
    clock: Clock,
    /// The same for those with a window of their own. Only shared clocks can time any delay.
    pub(super) shared_clock: Clock,
    pub(super) scope: Scope,
    memos: &'a mut Memos,
    /// The nodes that have been unfolded at earlier steps, by how far back they are.
    pub(super) replayed: HashMap<(NodeId, Scope, usize), Bdd>,
    /// The props that were tested and their values, in order. `None` if the result also depends on
    /// quantified data, and so cannot be cached.
    pub(super) queries: Option<Vec<(PropId, bool)>>,
}

impl<'a, L: Letter> Progression<'a, L> {
    pub(super) fn new(
        nodes: &'a Nodes,
        obligations: &'a mut ObligationTable,
        memos: &'a mut Memos,
        letter: &'a mut L,
        clock: Clock,
        shared_clocks: usize,
    ) -> Self {
        memos.clear();
        Self {
            nodes,
            obligations,
            letter,
            clock,
            shared_clock: Clock::Shared(shared_clocks),
            scope: None,
            memos,
            replayed: HashMap::new(),
            queries: Some(Vec::with_capacity(100)),
        }
    }

    pub(super) fn after(&mut self, residual: Bdd) -> Result<Bdd, L::Ambiguity> {
        if residual.as_constant().is_some() || self.obligations.bdds.cancellation.spend(1).is_err() {
            return Ok(residual);
        }
        if let Some(&known) = self.memos.after.get(&residual) {
            return Ok(known);
        }
        let (var, low, high) = self.obligations.bdds.top(residual);
        let met = self.obligation(self.obligations.get(var).clone())?;
        let low = if met == Bdd::TRUE { Bdd::FALSE } else { self.after(low)? };
        let high = if met == Bdd::FALSE { Bdd::FALSE } else { self.after(high)? };
        let after = self.obligations.bdds.ite(met, high, low);
        self.memos.after.insert(residual, after);
        Ok(after)
    }

    fn obligation(&mut self, obligation: TimedObligation) -> Result<Bdd, L::Ambiguity> {
        self.scope.clone_from(&obligation.scope);
        match self.nodes.as_until_release(obligation.node) {
            Some(operator) if obligation.phase != Phase::Fresh => {
                let due = Bdd::constant(obligation.phase == Phase::Due);
                unfold_until_release(self, operator, due, |progression| progression.obligations.require(obligation))
            }
            _ => self.node(obligation.node),
        }
    }

    pub(super) fn quantified(&mut self, inner: &Quantified, back: usize) -> Result<Bdd, L::Ambiguity> {
        let outer = self.scope.clone();
        let bindings = self.letter.bindings(inner, &outer, back)?;
        let junction = if inner.quantifier == Quantifier::Forall { Junction::And } else { Junction::Or };
        let joined = join(self, junction, &bindings, |progression, scope| {
            progression.scope.clone_from(scope);
            progression.node_at(inner.body, back)
        });
        self.scope = outer;
        joined
    }

    /// The obligation stays open. It is strong, and so false of a finite run, if `body` is false of one that ends here.
    fn at_end(&mut self, id: NodeId, body: NodeId) -> Result<Bdd, L::Ambiguity> {
        let rest = self.node(body)?;
        let is_met = self.obligations.bdds.evaluate(rest, |var| !self.obligations.get(var).strong);
        let judged = TimedObligation { phase: Phase::Due, ..TimedObligation::fresh(id, self.scope.clone(), !is_met) };
        Ok(self.obligations.require(judged))
    }
}

impl<L: Letter> Interpretation for Progression<'_, L> {
    type Stop = L::Ambiguity;

    fn bdds(&mut self) -> &mut Bdds {
        &mut self.obligations.bdds
    }

    #[inline]
    fn node(&mut self, id: NodeId) -> Result<Bdd, L::Ambiguity> {
        if id == NodeId::TRUE || id == NodeId::FALSE {
            return Ok(Bdd::constant(id == NodeId::TRUE));
        }
        if self.obligations.bdds.cancellation.spend(2).is_err() {
            return Ok(Bdd::FALSE);
        }
        if let Some(known) = self.memos.unfolded(id, &self.scope) {
            return Ok(known);
        }
        let scope = self.scope.clone();
        let unfolded = unfold(self, self.nodes, id)?;
        if let Some(truth) = unfolded.as_constant() {
            self.memos.note_unfolded(!id, &scope, Bdd::constant(!truth));
        }
        self.memos.note_unfolded(id, &scope, unfolded);
        Ok(unfolded)
    }

    fn literal(&mut self, prop: PropId, truth: bool) -> Result<Bdd, L::Ambiguity> {
        let holds = self.letter.holds(prop, &self.scope)?;
        match &mut self.queries {
            Some(queries) if self.scope.is_none() => queries.push((prop, holds)),
            _ => self.queries = None,
        }
        Ok(Bdd::constant(holds == truth))
    }

    fn later(&mut self, node: NodeId, strong: bool) -> Bdd {
        self.obligations.require(TimedObligation::fresh(node, self.scope.clone(), strong))
    }

    fn start(&mut self, node: NodeId, operator: &UntilRelease) -> Bdd {
        if !operator.window.is_bounded() {
            return self.later(node, operator.strong);
        }
        self.obligations.require(TimedObligation::started(node, operator, self.scope.clone(), self.clock))
    }

    fn opaque(&mut self, id: NodeId) -> Result<Bdd, L::Ambiguity> {
        if let Node::AtEnd(body) = self.nodes[id] {
            return self.at_end(id, body);
        }
        self.queries = None;
        self.replay(id, 0)
    }
}
