//! Chooses the queries whose answers are kept from step to step, where finding them afresh would go through a whole table.

use hashbrown::HashMap;

use super::dependencies::Dependencies;
use super::nearness::Nearness;
use super::nodes::{Node, NodeId, Nodes, Prop};
use crate::formula::{Vars, set_of};
use crate::syntax::ast::Junction;

/// A keyed node whose satisfying bindings are worth keeping from step to step.
#[derive(Clone, Copy, Debug)]
pub(crate) struct StandingQuery {
    /// The variables of `guard`. It is false where any of them is fresh.
    pub(crate) vars: Vars,
    pub(crate) guard: NodeId,
}

impl StandingQuery {
    /// One that `id` implies, over some of `vars` or with a witness too, if otherwise each step would go through all instances.
    pub(super) fn new(nodes: &mut Nodes, id: NodeId, mut vars: Vars) -> Option<Self> {
        if !nodes.facts(id).scans {
            return None;
        }
        if let Some(query) = Self::of_neighbours(nodes, id, vars) {
            return Some(query);
        }
        let (bound, id) = (nodes.cheaply_bound(id), with_present(nodes, id));
        let has_scanned_neighbour = vars & !bound != 0 && Nearness::of(nodes, id, vars).is_some();
        if bound != 0 && !has_scanned_neighbour {
            return None;
        }
        while vars != 0 {
            // A spatial index follows such a part, though it is not keyed.
            let moving = Nearness::of(nodes, id, vars).and_then(|nearness| nearness.moving);
            let guard = relaxed(nodes, id, vars, &mut moving.map(|part| (part, part)).into_iter().collect());
            if vars & !nodes.facts(guard).false_if_fresh == 0 {
                return Some(Self { vars, guard });
            }
            vars &= nodes.facts(guard).false_if_fresh;
        }
        None
    }

    /// `id` itself, if it joins tables of the past with no event to start from.
    pub(super) fn of_tables(nodes: &Nodes, id: NodeId, vars: Vars) -> Option<Self> {
        let facts = nodes.facts(id);
        let is_join = facts.past && !facts.scans && facts.false_without == 0;
        let is_finite = vars != 0 && facts.vars == vars && facts.false_if_fresh == vars;
        (is_join && is_finite && Dependencies::is_keyed(nodes, id)).then_some(Self { vars, guard: id })
    }

    /// If `id` says that the one instance in `vars` has another near it: the query for such pairs.
    fn of_neighbours(nodes: &mut Nodes, id: NodeId, vars: Vars) -> Option<Self> {
        let (mut atoms, mut witnesses) = (Vec::new(), Vec::new());
        for part in nodes.parts(Junction::And, id).into_iter().filter(|_| vars.count_ones() == 1) {
            let Node::Literal(prop, truth) = nodes[part] else { continue };
            match &nodes[prop] {
                Prop::Atom(_) => atoms.push(part),
                Prop::Exists(inner, body) if truth && inner.len() == 1 => witnesses.push((set_of(inner), *body)),
                _ => {}
            }
        }
        witnesses.into_iter().find_map(|(inner, body)| {
            let pair = nodes.join(Junction::And, atoms.iter().copied().chain([body]));
            Nearness::of(nodes, pair, vars | inner)?;
            Self::new(nodes, pair, vars | inner).filter(|query| query.vars == vars | inner)
        })
    }
}

impl Nodes {
    /// Whether a search for the bindings that make `id` true has no event to start from.
    pub(crate) fn needs_scan(&self, id: NodeId) -> bool {
        self.facts(id).scans && self.cheaply_bound(id) == 0
    }

    /// The variables to which a part of `id` gives values without going through all instances.
    pub(crate) fn cheaply_bound(&self, id: NodeId) -> Vars {
        let parts = self.parts(Junction::And, id).into_iter().map(|part| self.facts(part));
        parts.filter(|facts| !facts.scans).fold(0, |vars, facts| vars | facts.false_if_fresh)
    }
}

/// `id` with what each `always` among its parts demands of this very step.
fn with_present(nodes: &mut Nodes, id: NodeId) -> NodeId {
    let mut parts = nodes.parts(Junction::And, id);
    for part in parts.clone() {
        if let Some(operator) = nodes.as_until_release(part)
            && !operator.until
            && !operator.strict
            && operator.window.starts_now()
        {
            parts.push(operator.right);
        }
    }
    nodes.join(Junction::And, parts)
}

/// `id` with `true` for each part that is not keyed, or that has other variables than `vars`.
fn relaxed(nodes: &mut Nodes, id: NodeId, vars: Vars, memo: &mut HashMap<NodeId, NodeId>) -> NodeId {
    if let Some(&known) = memo.get(&id) {
        return known;
    }
    let weaker = match nodes[id].clone() {
        _ if nodes.facts(id).vars & !vars == 0 && Dependencies::is_keyed(nodes, id) => id,
        Node::Junction(junction, operands) => {
            let operands: Vec<_> = operands.into_iter().map(|operand| relaxed(nodes, operand, vars, memo)).collect();
            nodes.join(junction, operands)
        }
        Node::UntilRelease(operator) if !operator.until && !operator.strict && operator.window.starts_now() => {
            relaxed(nodes, operator.right, vars, memo)
        }
        _ => NodeId::TRUE,
    };
    memo.insert(id, weaker);
    weaker
}
