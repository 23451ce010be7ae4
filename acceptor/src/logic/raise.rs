//! From a node back to a [`Formula`], in the words its author is likely to have used.

use hashbrown::HashMap;
use smol_str::SmolStr;

use super::lower::Lowering;
use super::nodes::{Node, NodeId, Nodes, Prop, Since, UntilRelease};
use crate::formula::{Atom, Formula, Term, Var, Window};
use crate::syntax::ast::{Binary, Comparison, Junction, Quantifier, Unary};

/// Nested `<->` shares nodes that a tree would repeat exponentially often.
const MAX_PARTS: usize = 2_000;

/// What each use of a definition expanded to, with the use as it was written. Inner ones come first.
#[derive(Debug, Default)]
pub(crate) struct DefinitionUses {
    pub(crate) formulas: Vec<(Formula, String)>,
    pub(crate) terms: Vec<(Term, String)>,
}

/// The nodes and terms that are shown by the name of a definition.
#[derive(Debug, Default)]
pub(super) struct Abbreviations {
    nodes: HashMap<NodeId, Formula>,
    /// Those of `nodes` that are junctions, with their operands. A wider junction absorbs these.
    junctions: Vec<(NodeId, Junction, Vec<NodeId>)>,
    terms: HashMap<Term, SmolStr>,
}

impl Abbreviations {
    pub(super) fn new(nodes: &Nodes, uses: &DefinitionUses) -> Self {
        let terms = uses.terms.iter().map(|(term, text)| (term.clone(), text.into())).collect();
        let mut found = Self { terms, ..Self::default() };
        if uses.formulas.is_empty() {
            return found;
        }
        // In a copy of the table, a definition gets the id that it has in the assertion.
        let mut lowering = Lowering { nodes: nodes.clone(), ..Lowering::default() };
        for (formula, text) in &uses.formulas {
            let (id, name) = (lowering.lower(formula), Formula::Remark(text.clone()));
            match &lowering.nodes[id] {
                Node::Const(_) => continue,
                Node::Junction(junction, operands) => {
                    found.junctions.push((id, *junction, operands.clone()));
                    found.junctions.push((!id, junction.dual(), operands.iter().map(|&id| !id).collect()));
                }
                _ => {}
            }
            // With `def idle = not busy`, `busy` is not to become `not idle`.
            if !matches!(formula, Formula::Unary(Unary::Not, ..)) || lowering.nodes.prop_of(id).is_none() {
                found.nodes.insert(!id, name.clone().negated());
            }
            found.nodes.insert(id, name);
        }
        found
    }

    fn abbreviate(&self, term: &mut Term) {
        match self.terms.get(&*term) {
            Some(text) => *term = Term::Remark(text.clone()),
            None => term.operands_mut().iter_mut().for_each(|operand| self.abbreviate(operand)),
        }
    }
}

impl Nodes {
    pub(crate) fn formula(&self, id: NodeId) -> Formula {
        self.abbreviated(id, &Abbreviations::default())
    }

    pub(super) fn abbreviated(&self, id: NodeId, abbreviations: &Abbreviations) -> Formula {
        Raiser { nodes: self, abbreviations, parts: 0 }.node(id)
    }
}

struct Raiser<'a> {
    nodes: &'a Nodes,
    abbreviations: &'a Abbreviations,
    parts: usize,
}

impl Raiser<'_> {
    fn node(&mut self, id: NodeId) -> Formula {
        if let Some(name) = self.abbreviations.nodes.get(&id) {
            return name.clone();
        }
        self.parts += 1;
        if self.parts > MAX_PARTS {
            return Formula::Remark("…".into());
        }
        match &self.nodes[id] {
            Node::Const(truth) => Formula::Const(*truth),
            Node::Junction(junction, operands) => self.junction(*junction, operands),
            Node::Next { body, strong: true } => Formula::unary(Unary::Next, self.node(*body)),
            Node::Next { body, .. } if !self.is_negative(*body) => Formula::unary(Unary::WeakNext, self.node(*body)),
            Node::Next { .. } | Node::PastOfFuture(_, false) => self.node(!id).negated(),
            Node::UntilRelease(UntilRelease { strict: true, until: false, .. }) => self.node(!id).negated(),
            Node::PastOfFuture(since, true) => self.since(*since),
            Node::AtEnd(body) => Formula::unary(Unary::AtEnd, self.node(*body)),
            Node::UntilRelease(operator) => self.operator(*operator),
            Node::Quantified(inner) => {
                Formula::Quantified(inner.quantifier, inner.vars.clone(), Box::new(self.node(inner.body)))
            }
            Node::Literal(prop, truth) => match (&self.nodes[*prop], truth) {
                (Prop::Atom(atom), true) => {
                    let mut atom = atom.clone();
                    atom.terms_mut().into_iter().for_each(|term| self.abbreviations.abbreviate(term));
                    Formula::Atom(atom)
                }
                (Prop::Since(since), true) => self.since(*since),
                (Prop::Since(Since { hold: NodeId::TRUE, goal, window, previously: false }), false)
                    if self.is_negative(*goal) =>
                {
                    self.unary(Unary::Historically, *window, !*goal)
                }
                (Prop::Exists(vars, body), true) => Formula::Quantified(
                    Quantifier::Exists,
                    vars.clone(),
                    Box::new(self.body(vars, Junction::And, *body)),
                ),
                (Prop::Exists(vars, body), false) => Formula::Quantified(
                    Quantifier::Forall,
                    vars.clone(),
                    Box::new(self.body(vars, Junction::Or, !*body)),
                ),
                (_, false) => self.node(!id).negated(),
            },
        }
    }

    /// The body of a quantifier, without the tests that its variables' ranges imply.
    fn body(&mut self, vars: &[Var], junction: Junction, id: NodeId) -> Formula {
        let ranges: Vec<_> = vars.iter().flat_map(Var::in_range).map(Prop::Atom).collect();
        if ranges.is_empty() {
            return self.node(id);
        }
        let mut parts = self.nodes.parts(junction, id);
        parts.retain(|&part| self.nodes.prop_of(part).is_none_or(|prop| !ranges.contains(&self.nodes[prop])));
        self.junction(junction, &parts)
    }

    /// An operator, with its bounds if they depend on variables.
    fn bounded(&self, window: Window, operator: Formula) -> Formula {
        let Some((_, lower, upper)) = self.nodes.bounds(window) else { return operator };
        let order = Formula::Atom(Atom::Compare(Comparison::Le, lower.clone(), upper.clone()));
        Formula::VariableBounds(Box::new([order, operator]))
    }

    fn binary(&mut self, op: Binary, window: Window, left: NodeId, right: NodeId) -> Formula {
        let operator = Formula::Binary(op, window, Box::new([self.node(left), self.node(right)]));
        self.bounded(window, operator)
    }

    fn is_negative(&self, id: NodeId) -> bool {
        match self.abbreviations.nodes.get(&id) {
            Some(name) => matches!(name, Formula::Unary(Unary::Not, ..)),
            None => matches!(self.nodes[id], Node::Literal(_, false)),
        }
    }

    fn junction(&mut self, junction: Junction, operands: &[NodeId]) -> Formula {
        let mut operands = operands.to_vec();
        for (whole, kind, parts) in self.abbreviations.junctions.iter().rev() {
            if *kind == junction && parts.iter().all(|part| operands.contains(part)) {
                let first = operands.iter().position(|id| parts.contains(id)).unwrap_or(0);
                operands.retain(|id| !parts.contains(id));
                operands.insert(first, *whole);
            }
        }
        let (premises, rest): (Vec<NodeId>, Vec<NodeId>) = operands.iter().partition(|&&id| self.is_negative(id));
        if junction == Junction::And || premises.is_empty() || rest.is_empty() {
            return Formula::joined(junction, operands.iter().map(|&id| self.node(id)).collect());
        }
        let premise = Formula::joined(Junction::And, premises.iter().map(|&id| self.node(!id)).collect());
        let conclusion = Formula::joined(Junction::Or, rest.iter().map(|&id| self.node(id)).collect());
        Formula::Binary(Binary::Implies, Window::ALL, Box::new([premise, conclusion]))
    }

    fn operator(&mut self, UntilRelease { until, strong, strict, window, left, right }: UntilRelease) -> Formula {
        let op = match (until, strong) {
            _ if strict => return self.unary(if strong { Unary::Next } else { Unary::WeakNext }, window, right),
            (true, true) if left == NodeId::TRUE => return self.unary(Unary::Eventually, window, right),
            (false, false) if left == NodeId::FALSE => return self.unary(Unary::Always, window, right),
            (true, true) => Binary::Until,
            (true, false) => Binary::Unless,
            (false, false) => Binary::Release,
            (false, true) => Binary::StrongRelease,
        };
        self.binary(op, window, left, right)
    }

    fn since(&mut self, Since { hold, goal, window, previously }: Since) -> Formula {
        let now = match hold {
            NodeId::FALSE if window.starts_now() => self.node(goal),
            NodeId::TRUE => self.unary(Unary::Once, window, goal),
            _ => self.binary(Binary::Since, window, hold, goal),
        };
        if previously { Formula::unary(Unary::Previously, now) } else { now }
    }

    fn unary(&mut self, op: Unary, window: Window, operand: NodeId) -> Formula {
        let operator = Formula::Unary(op, window, Box::new(self.node(operand)));
        self.bounded(window, operator)
    }
}
