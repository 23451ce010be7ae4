//! From a node back to a [`Formula`], in the words its author is likely to have used.

use super::nodes::{Node, NodeId, Nodes, Prop, Since, UntilRelease};
use crate::formula::{Formula, Window};
use crate::syntax::ast::{Binary, Junction, Quantifier, Unary};

/// Nested `<->` shares nodes that a tree would repeat exponentially often.
const MAX_PARTS: usize = 2_000;

impl Nodes {
    pub(crate) fn formula(&self, id: NodeId) -> Formula {
        Raiser { nodes: self, parts: 0 }.node(id)
    }
}

struct Raiser<'a> {
    nodes: &'a Nodes,
    parts: usize,
}

impl Raiser<'_> {
    fn node(&mut self, id: NodeId) -> Formula {
        self.parts += 1;
        if self.parts > MAX_PARTS {
            return Formula::Remark("…".into());
        }
        match &self.nodes[id] {
            Node::Const(truth) => Formula::Const(*truth),
            Node::Junction(junction, operands) => self.junction(*junction, operands),
            Node::Next { body, strong: true } => Formula::unary(Unary::Next, self.node(*body)),
            Node::Next { .. } => self.node(!id).negated(),
            Node::UntilRelease(operator) => self.operator(*operator),
            Node::Quantified(inner) => {
                Formula::Quantified(inner.quantifier, inner.vars.clone(), Box::new(self.node(inner.body)))
            }
            Node::Literal(prop, truth) => match (&self.nodes[*prop], truth) {
                (Prop::Atom(atom), true) => Formula::Atom(atom.clone()),
                (Prop::Since(since), true) => self.since(*since),
                (Prop::Since(Since { hold: NodeId::TRUE, goal, window, previously: false }), false)
                    if self.is_negative(*goal) =>
                {
                    self.unary(Unary::Historically, *window, !*goal)
                }
                (Prop::Exists(vars, body), true) => {
                    Formula::Quantified(Quantifier::Exists, vars.clone(), Box::new(self.node(*body)))
                }
                (Prop::Exists(vars, body), false) => {
                    Formula::Quantified(Quantifier::Forall, vars.clone(), Box::new(self.node(!*body)))
                }
                (_, false) => self.node(!id).negated(),
            },
        }
    }

    fn is_negative(&self, id: NodeId) -> bool {
        matches!(self.nodes[id], Node::Literal(_, false))
    }

    fn junction(&mut self, junction: Junction, operands: &[NodeId]) -> Formula {
        let (premises, rest): (Vec<NodeId>, Vec<NodeId>) = operands.iter().partition(|&&id| self.is_negative(id));
        if junction == Junction::And || premises.is_empty() || rest.is_empty() {
            return Formula::Junction(junction, operands.iter().map(|&id| self.node(id)).collect());
        }
        let premise = Formula::joined(Junction::And, premises.iter().map(|&id| self.node(!id)).collect());
        let conclusion = Formula::joined(Junction::Or, rest.iter().map(|&id| self.node(id)).collect());
        Formula::Binary(Binary::Implies, Window::ALL, Box::new([premise, conclusion]))
    }

    fn operator(&mut self, UntilRelease { until, strong, window, left, right }: UntilRelease) -> Formula {
        let op = match (until, strong) {
            (true, true) if left == NodeId::TRUE => return self.unary(Unary::Eventually, window, right),
            (false, false) if left == NodeId::FALSE => return self.unary(Unary::Always, window, right),
            (true, true) => Binary::Until,
            (true, false) => Binary::Unless,
            (false, false) => Binary::Release,
            (false, true) => Binary::StrongRelease,
        };
        Formula::Binary(op, window, Box::new([self.node(left), self.node(right)]))
    }

    fn since(&mut self, Since { hold, goal, window, previously }: Since) -> Formula {
        let now = match hold {
            NodeId::FALSE if window.starts_now() => self.node(goal),
            NodeId::TRUE => self.unary(Unary::Once, window, goal),
            _ => Formula::Binary(Binary::Since, window, Box::new([self.node(hold), self.node(goal)])),
        };
        if previously { Formula::unary(Unary::Previously, now) } else { now }
    }

    fn unary(&mut self, op: Unary, window: Window, operand: NodeId) -> Formula {
        Formula::Unary(op, window, Box::new(self.node(operand)))
    }
}
