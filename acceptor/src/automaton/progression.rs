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

pub(super) struct Progression<'a, L> {
    pub(super) nodes: &'a Nodes,
    pub(super) obligations: &'a mut ObligationTable,
    pub(super) letter: &'a mut L,
    /// The clock of the obligations that start at this step.
    clock: Clock,
    /// The same for those with a window of their own. Only shared clocks can time any delay.
    pub(super) shared_clock: Clock,
    pub(super) scope: Scope,
    unfolded: HashMap<(NodeId, Scope), Bdd>,
    /// The same for earlier steps, by how far back they are.
    pub(super) replayed: HashMap<(NodeId, Scope, usize), Bdd>,
    /// The props that were tested and their values, in order. `None` if the result also depends on
    /// quantified data, and so cannot be cached.
    pub(super) queries: Option<Vec<(PropId, bool)>>,
}

impl<'a, L: Letter> Progression<'a, L> {
    pub(super) fn new(
        nodes: &'a Nodes,
        obligations: &'a mut ObligationTable,
        letter: &'a mut L,
        clock: Clock,
        shared_clocks: usize,
    ) -> Self {
        Self {
            nodes,
            obligations,
            letter,
            clock,
            shared_clock: Clock::Shared(shared_clocks),
            scope: None,
            unfolded: HashMap::new(),
            replayed: HashMap::new(),
            queries: Some(Vec::new()),
        }
    }

    pub(super) fn after(&mut self, residual: Bdd, memo: &mut HashMap<Bdd, Bdd>) -> Result<Bdd, L::Ambiguity> {
        if residual.as_constant().is_some() || self.obligations.bdds.cancellation.spend(1).is_err() {
            return Ok(residual);
        }
        if let Some(&known) = memo.get(&residual) {
            return Ok(known);
        }
        let (var, low, high) = self.obligations.bdds.top(residual);
        let met = self.obligation(self.obligations.get(var).clone())?;
        let low = if met == Bdd::TRUE { Bdd::FALSE } else { self.after(low, memo)? };
        let high = if met == Bdd::FALSE { Bdd::FALSE } else { self.after(high, memo)? };
        let after = self.obligations.bdds.ite(met, high, low);
        memo.insert(residual, after);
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

    fn node(&mut self, id: NodeId) -> Result<Bdd, L::Ambiguity> {
        if self.obligations.bdds.cancellation.spend(2).is_err() {
            return Ok(Bdd::FALSE);
        }
        let key = (id, self.scope.clone());
        if let Some(&known) = self.unfolded.get(&key) {
            return Ok(known);
        }
        let unfolded = unfold(self, self.nodes, id)?;
        if let Some(truth) = unfolded.as_constant() {
            self.unfolded.insert((!id, key.1.clone()), Bdd::constant(!truth));
        }
        self.unfolded.insert(key, unfolded);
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
        let phase = if operator.window.starts_now() { Phase::Due } else { Phase::Waiting };
        let fresh = TimedObligation::fresh(node, self.scope.clone(), operator.strong);
        self.obligations.require(TimedObligation { clock: Some(self.clock), phase, ..fresh })
    }

    fn opaque(&mut self, id: NodeId) -> Result<Bdd, L::Ambiguity> {
        if let Node::AtEnd(body) = self.nodes[id] {
            return self.at_end(id, body);
        }
        self.queries = None;
        self.replay(id, 0)
    }
}
