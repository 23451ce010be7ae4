//! The unfolding with the step known: from what was owed before it to what is owed after.

use hashbrown::HashMap;

use super::bdd::{Bdd, Bdds, TooLarge};
use super::duty::{Clock, Duties, Duty, Phase, Scope};
use super::unfold::{Reading, go_on, join, unfold};
use crate::logic::{Lasting, NodeId, Nodes, PropId, Quantified};
use crate::syntax::ast::{Junction, Quantifier};

/// A step, as an automaton sees it.
pub(crate) trait Letter {
    /// Why a question has no single answer.
    type Doubt;

    fn holds(&mut self, prop: PropId, scope: &Scope) -> Result<bool, Self::Doubt>;

    /// `scope`, extended by each binding that the quantifier ranges over.
    fn bindings(&mut self, inner: &Quantified, scope: &Scope) -> Result<Vec<Scope>, Self::Doubt>;
}

pub(crate) enum Stop<D> {
    Doubt(D),
    TooLarge,
}

impl<D> From<TooLarge> for Stop<D> {
    fn from(_: TooLarge) -> Self {
        Self::TooLarge
    }
}

pub(super) struct Progress<'a, L> {
    nodes: &'a Nodes,
    duties: &'a mut Duties,
    letter: &'a mut L,
    /// The clock of what starts at this step.
    clock: Clock,
    scope: Scope,
    unfolded: HashMap<(NodeId, Scope), Bdd>,
    /// The answers that the result rests on, in order. `None` if it rests on data too.
    pub(super) asked: Option<Vec<(PropId, bool)>>,
}

impl<'a, L: Letter> Progress<'a, L> {
    pub(super) fn new(nodes: &'a Nodes, duties: &'a mut Duties, letter: &'a mut L, clock: Clock) -> Self {
        Self { nodes, duties, letter, clock, scope: None, unfolded: HashMap::new(), asked: Some(Vec::new()) }
    }

    pub(super) fn after(&mut self, owed: Bdd, done: &mut HashMap<Bdd, Bdd>) -> Result<Bdd, L::Doubt> {
        if owed.as_constant().is_some() || self.duties.bdds.cancellation.spend(1).is_err() {
            return Ok(owed);
        }
        if let Some(&known) = done.get(&owed) {
            return Ok(known);
        }
        let (var, low, high) = self.duties.bdds.top(owed);
        let met = self.duty(self.duties.get(var).clone())?;
        let low = if met == Bdd::TRUE { Bdd::FALSE } else { self.after(low, done)? };
        let high = if met == Bdd::FALSE { Bdd::FALSE } else { self.after(high, done)? };
        let after = self.duties.bdds.choose(met, high, low);
        done.insert(owed, after);
        Ok(after)
    }

    fn duty(&mut self, duty: Duty) -> Result<Bdd, L::Doubt> {
        self.scope.clone_from(&duty.scope);
        match self.nodes.as_lasting(duty.node) {
            Some(lasting) if duty.phase != Phase::Fresh => {
                let due = Bdd::constant(duty.phase == Phase::Due);
                go_on(self, lasting, due, |progress| progress.duties.require(duty))
            }
            _ => self.node(duty.node),
        }
    }
}

impl<L: Letter> Reading for Progress<'_, L> {
    type Stop = L::Doubt;

    fn bdds(&mut self) -> &mut Bdds {
        &mut self.duties.bdds
    }

    fn node(&mut self, id: NodeId) -> Result<Bdd, L::Doubt> {
        if self.duties.bdds.cancellation.spend(2).is_err() {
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

    fn literal(&mut self, prop: PropId, truth: bool) -> Result<Bdd, L::Doubt> {
        let holds = self.letter.holds(prop, &self.scope)?;
        match &mut self.asked {
            Some(asked) if self.scope.is_none() => asked.push((prop, holds)),
            _ => self.asked = None,
        }
        Ok(Bdd::constant(holds == truth))
    }

    fn later(&mut self, node: NodeId, strong: bool) -> Bdd {
        self.duties.require(Duty { node, scope: self.scope.clone(), clock: None, phase: Phase::Fresh, strong })
    }

    fn start(&mut self, node: NodeId, lasting: &Lasting) -> Bdd {
        if !lasting.window.is_bounded() {
            return self.later(node, lasting.strong);
        }
        let phase = if lasting.window.starts_now() { Phase::Due } else { Phase::Waiting };
        self.duties.require(Duty {
            node,
            scope: self.scope.clone(),
            clock: Some(self.clock),
            phase,
            strong: lasting.strong,
        })
    }

    fn quantified(&mut self, _: NodeId, inner: &Quantified) -> Result<Bdd, L::Doubt> {
        self.asked = None;
        let outer = self.scope.clone();
        let bindings = self.letter.bindings(inner, &outer)?;
        let junction = if inner.quantifier == Quantifier::Forall { Junction::And } else { Junction::Or };
        let joined = join(self, junction, &bindings, |progress, scope| {
            progress.scope.clone_from(scope);
            progress.node(inner.body)
        });
        self.scope = outer;
        joined
    }
}
