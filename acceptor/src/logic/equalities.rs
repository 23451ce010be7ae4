//! Range restriction through an inner quantifier, as in `exists n: size(n) and d == 2 * n`.
//!
//! On its own, that equality cannot give `d` its values, since `n` is bound further in. But the
//! guard gives `n` a few values whatever `d` is, and each of those gives `d` one.

use hashbrown::HashMap;

use super::facts::Facts;
use super::nodes::{Node, NodeId, Nodes, Prop, PropId};
use crate::formula::{Var, Vars, set_of};
use crate::syntax::ast::Junction;

impl Nodes {
    /// The facts of `exists vars: body`.
    pub(super) fn facts_of_exists(&self, vars: &[Var], body: NodeId) -> Facts {
        let plain = self.facts(body).projected(set_of(vars));
        if plain.unrestricted == 0 {
            return plain;
        }
        let outermost = plain.unrestricted.trailing_zeros() as usize;
        Analysis { nodes: self, outermost, memo: HashMap::new() }.exists(vars, body, 0)
    }

    /// Whether `prop` is a quantifier that restricts the variable at `level` although its body does not.
    pub(crate) fn binds_through(&self, prop: PropId, level: usize) -> bool {
        let Prop::Exists(_, body) = self[prop] else { return false };
        let whole = self.facts(self.literal(prop));
        (self.facts(body).unrestricted & whole.vars & !whole.unrestricted) >> level & 1 == 1
    }

    /// A conjunct of `body` that gives `var` its values before the variable at `level` has one.
    /// `known` are the inner variables that have values by then.
    pub(crate) fn independent_guard(&self, body: NodeId, var: &Var, level: usize, known: Vars) -> Option<NodeId> {
        let (own, outer) = (1 << var.level, (1 << level) - 1);
        self.parts(Junction::And, body).into_iter().find(|&part| {
            let facts = self.facts(part);
            let only_matches = !facts.compares && facts.unrestricted == 0;
            facts.false_if_fresh & own != 0 && (only_matches || facts.vars & !(own | known | outer) == 0)
        })
    }
}

struct Analysis<'a> {
    nodes: &'a Nodes,
    /// The level of the outermost variable that is not yet range-restricted.
    outermost: usize,
    memo: HashMap<(NodeId, Vars), Facts>,
}

impl Analysis<'_> {
    fn exists(&mut self, vars: &[Var], body: NodeId, mut known: Vars) -> Facts {
        for var in vars {
            if self.nodes.independent_guard(body, var, self.outermost, known).is_some() {
                known |= 1 << var.level;
            }
        }
        self.node(body, known).projected(set_of(vars))
    }

    /// The facts of `id` where the `known` variables count as values of the run.
    fn node(&mut self, id: NodeId, known: Vars) -> Facts {
        if let Some(&facts) = self.memo.get(&(id, known)) {
            return facts;
        }
        let nodes = self.nodes;
        let mut facts = *nodes.facts(id);
        match &nodes[id] {
            _ if facts.unrestricted == 0 => {}
            Node::Junction(junction, operands) => {
                facts = self.node(operands[0], known);
                for &operand in &operands[1..] {
                    facts = facts.joined(*junction, self.node(operand, known));
                }
            }
            Node::Literal(_, false) => facts = self.node(!id, known).negated(),
            Node::Literal(prop, true) => match &nodes[*prop] {
                Prop::Atom(atom) => {
                    if let Some((level, _)) = atom.equation_given(known) {
                        facts.false_if_fresh |= 1 << level;
                        facts.bound_positively |= 1 << level;
                        facts.unrestricted &= !(1 << level);
                    }
                }
                Prop::Exists(vars, body) => facts = self.exists(vars, *body, known),
                Prop::Since(_) => {}
            },
            _ => {}
        }
        self.memo.insert((id, known), facts);
        facts
    }
}
