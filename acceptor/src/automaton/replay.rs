//! Progression from an earlier step, for a future operator inside a past one.
//!
//! The stored steps are read up to the present. What is then still open becomes an obligation with what is left of its
//! window. An operator with variable bounds is the special case that starts at the present step.

use super::bdd::Bdd;
use super::progression::{Letter, Progression};
use super::timed_obligation::{Phase, TimedObligation};
use super::unfold::{Interpretation, join};
use crate::formula::Window;
use crate::logic::{Node, NodeId, Since, UntilRelease};

/// A search for a witness along consecutive steps, or if `exists` is false its dual.
struct Search {
    exists: bool,
    /// That a witness has been found.
    found: Bdd,
    /// That the steps so far let the search go on.
    path: Bdd,
}

impl Search {
    fn new(exists: bool) -> Self {
        Self { exists, found: Bdd::constant(!exists), path: Bdd::constant(exists) }
    }

    fn is_over(&self) -> bool {
        self.found == Bdd::constant(self.exists) || self.path == Bdd::constant(!self.exists)
    }
}

impl<L: Letter> Progression<'_, L> {
    /// What the truth of `id` at the step `back` before this one requires of the next.
    pub(super) fn node_at(&mut self, id: NodeId, back: usize) -> Result<Bdd, L::Ambiguity> {
        if back == 0 || self.bdds().cancellation.spend(2).is_err() {
            return self.node(id);
        }
        let key = (id, self.scope.clone(), back);
        if let Some(&known) = self.replayed.get(&key) {
            return Ok(known);
        }
        let rest = self.replay(id, back)?;
        self.replayed.insert(key, rest);
        Ok(rest)
    }

    pub(super) fn replay(&mut self, id: NodeId, back: usize) -> Result<Bdd, L::Ambiguity> {
        let nodes = self.nodes;
        match &nodes[id] {
            Node::Const(_) | Node::AtEnd(_) => self.node(id),
            Node::Literal(prop, truth) => Ok(Bdd::constant(self.letter.held(*prop, &self.scope, back)? == *truth)),
            Node::Junction(junction, operands) => join(self, *junction, operands, |this, &id| this.node_at(id, back)),
            Node::Next { body, .. } => self.node_at(*body, back - 1),
            Node::UntilRelease(operator) => self.until(id, operator, back),
            Node::Quantified(inner) => self.quantified(inner, back),
            Node::PastOfFuture(since, truth) => self.since(since, *truth, back + usize::from(since.previously)),
        }
    }

    fn until(&mut self, id: NodeId, operator: &UntilRelease, back: usize) -> Result<Bdd, L::Ambiguity> {
        let mut search = Search::new(operator.until);
        let Some(start) = self.letter.time(back)? else { return Ok(search.found) };
        let Some(mut window) = self.window(operator.window, back)? else { return Ok(search.found) };
        let mut now = start;
        for at in (0..back + usize::from(!operator.strict)).rev() {
            now = self.letter.time(at)?.unwrap_or(now);
            if now > window.end(start) || self.bdds().cancellation.spend(1).is_err() {
                return Ok(search.found);
            }
            self.visit(&mut search, (now >= start + window.lower).then_some(operator.right), operator.left, at)?;
            if search.is_over() {
                return Ok(search.found);
            }
        }
        window = window.after(now - start);
        let rest = self.obligations.require(TimedObligation {
            own_window: Some(Box::new(window)),
            clock: window.is_bounded().then_some(self.shared_clock),
            phase: if window.starts_now() { Phase::Due } else { Phase::Waiting },
            ..TimedObligation::fresh(id, self.scope.clone(), operator.strong)
        });
        self.add_witness(&mut search, rest);
        Ok(search.found)
    }

    fn since(&mut self, since: &Since, truth: bool, back: usize) -> Result<Bdd, L::Ambiguity> {
        let (hold, goal) = if truth { (since.hold, since.goal) } else { (!since.hold, !since.goal) };
        let mut search = Search::new(truth);
        let Some(now) = self.letter.time(back)? else { return Ok(search.found) };
        let Some(window) = self.window(since.window, back)? else { return Ok(search.found) };
        for at in back.. {
            let Some(then) = self.letter.time(at)?.filter(|&then| now <= window.end(then)) else { break };
            self.visit(&mut search, (then + window.lower <= now).then_some(goal), hold, at)?;
            if search.is_over() || self.bdds().cancellation.spend(1).is_err() {
                break;
            }
        }
        Ok(search.found)
    }

    fn window(&mut self, window: Window, back: usize) -> Result<Option<Window>, L::Ambiguity> {
        if window.variable.is_some() { self.letter.window(window, &self.scope, back) } else { Ok(Some(window)) }
    }

    /// Takes one step into the search. It has a `witness` to test only if it is in the window.
    fn visit(
        &mut self,
        search: &mut Search,
        witness: Option<NodeId>,
        hold: NodeId,
        at: usize,
    ) -> Result<(), L::Ambiguity> {
        if let Some(witness) = witness {
            let witness = self.node_at(witness, at)?;
            self.add_witness(search, witness);
        }
        if !search.is_over() {
            let hold = self.node_at(hold, at)?;
            search.path = self.bdds().join(!search.exists, &[search.path, hold]);
        }
        Ok(())
    }

    fn add_witness(&mut self, search: &mut Search, witness: Bdd) {
        let reached = self.bdds().join(!search.exists, &[search.path, witness]);
        search.found = self.bdds().join(search.exists, &[search.found, reached]);
    }
}
