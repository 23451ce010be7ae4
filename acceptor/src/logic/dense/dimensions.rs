//! How the quantified variables of a dense assertion get their values, and when a value can be forgotten.
//!
//! A value that the run has not singled out is *fresh*. One monitor stands for all fresh values, and a value gets a copy of
//! it when it first matters. That is exact if nothing which the formula remembers could have told the two apart.

use super::cells::Cell;
use super::graph::{Direction, Graph, Id, Operator};
use super::leaves::{Leaf, Refusal, refuse};
use crate::formula::{Atom, Formula, Term, Test, Var, Vars, set_of};
use crate::logic::dependencies::Dependencies;
use crate::logic::nodes::Nodes;

/// A variable with a kind, or all the variables without a range.
#[derive(Debug)]
pub(crate) struct Dimension {
    pub(crate) vars: Vec<Var>,
    /// The leaves that give it values: patterns that bind all its variables, and equalities.
    pub(crate) sources: Vec<usize>,
    /// If so many cells pass without a value's being alive, equal or in an event, it is fresh again.
    pub(crate) memory: Option<Cell>,
}

struct Analysis<'a> {
    graph: &'a Graph,
    leaves: &'a [Leaf],
    nodes: &'a Nodes,
    vars: Vars,
    sources: &'a [usize],
}

/// What is known of a node.
#[derive(Clone, Copy, Default)]
struct Traits {
    /// It is true while none of the sources has been.
    is_true_if_fresh: bool,
    /// A leaf in it that can tell a value from a fresh one with no source's being true.
    telling: Option<usize>,
    /// Such a leaf under a past operator.
    remembered: Option<usize>,
    has_vars: bool,
    /// An aggregate or an element in it may keep a value apart for any time.
    has_groups: bool,
    /// How far back it looks at the variables. `None` is without limit.
    memory: Option<Cell>,
}

impl Analysis<'_> {
    fn leaf(&self, number: usize, sign: bool) -> Traits {
        let Leaf { formula, node, .. } = &self.leaves[number];
        let (facts, is_source) = (self.nodes.facts(*node), self.sources.contains(&number));
        let has_vars = facts.vars & self.vars != 0;
        let is_of_kind = matches!(formula, Formula::Atom(Atom::Test(Test::In(_) | Test::Created, _)));
        let is_alone = self.vars.count_ones() == 1;
        let is_watched = is_alone && facts.unrestricted & self.vars == 0 && Dependencies::is_keyed(self.nodes, *node);
        let is_group = |leaf: &Term| matches!(leaf, Term::Aggregate(_) | Term::Element(..));
        Traits {
            is_true_if_fresh: !sign
                && (is_source || (is_of_kind && is_watched && facts.false_if_fresh & self.vars != 0)),
            telling: (has_vars && !is_source && !is_watched).then_some(number),
            remembered: None,
            has_vars,
            has_groups: has_vars && formula.leaves().any(is_group),
            memory: Some(0),
        }
    }

    fn of(&self, root: Id) -> Traits {
        let mut all: Vec<Traits> = Vec::new();
        for id in self.graph.ids() {
            let operator = self.graph[id];
            let mut own = Traits { memory: Some(0), ..Traits::default() };
            for operand in operator.operands().map(|operand| all[operand.index()]) {
                (own.telling, own.remembered) =
                    (own.telling.or(operand.telling), own.remembered.or(operand.remembered));
                (own.has_vars, own.has_groups) = (own.has_vars | operand.has_vars, own.has_groups | operand.has_groups);
                own.memory = own.memory.zip(operand.memory).map(|(a, b)| a.max(b));
            }
            let is_true = |id: Id| all[id.index()].is_true_if_fresh;
            let looks_back = match operator {
                Operator::Window { first, .. } if first.cells < 0 => Some(Some(-first.cells)),
                Operator::Fixpoint(fixpoint) if fixpoint.direction == Direction::Past => Some(fixpoint.reach),
                _ => None,
            };
            if let Some(cells) = looks_back.filter(|_| own.has_vars) {
                own.remembered = own.remembered.or(own.telling);
                own.memory = own.memory.zip(cells).map(|(a, b)| a + b).filter(|_| !own.has_groups);
            }
            own.is_true_if_fresh = match operator {
                Operator::Const(truth) => truth,
                Operator::Leaf(number, sign) => {
                    all.push(self.leaf(number, sign));
                    continue;
                }
                Operator::Junction { is_any: true, operands } => operands.into_iter().any(is_true),
                Operator::Junction { operands, .. } => operands.into_iter().all(is_true),
                Operator::Window { is_any, operand, .. } => looks_back.is_some() && !is_any && is_true(operand),
                Operator::Fixpoint(own) => {
                    is_true(own.goal) || (looks_back.is_some() && own.is_weak && is_true(own.hold))
                }
            };
            all.push(own);
        }
        all[root.index()]
    }
}

/// Those of `vars` that range over constants have none.
pub(super) fn of(
    vars: &[Var],
    graph: &Graph,
    body: Id,
    leaves: &[Leaf],
    nodes: &Nodes,
) -> Result<Vec<Dimension>, Refusal> {
    let mut groups: Vec<_> = vars.iter().filter(|var| var.kind().is_some()).map(|var| vec![var.clone()]).collect();
    groups.push(vars.iter().filter(|var| var.range.is_none()).cloned().collect());
    let mut dimensions = Vec::new();
    for vars in groups.into_iter().filter(|vars| !vars.is_empty()) {
        let set = set_of(&vars);
        let is_source = |leaf: &Leaf| match &leaf.formula {
            Formula::Atom(atom @ Atom::Event(_)) => atom.binds() & set == set,
            Formula::Atom(atom) => atom.equation().is_some_and(|(level, term)| 1 << level == set && term.vars() == 0),
            _ => false,
        };
        let sources: Vec<_> = (0..leaves.len()).filter(|&number| is_source(&leaves[number])).collect();
        let traits = Analysis { graph, leaves, nodes, vars: set, sources: &sources }.of(body);
        if let Some(number) = traits.remembered.or(traits.telling.filter(|_| !traits.is_true_if_fresh)) {
            let names: Vec<_> = vars.iter().map(|var| format!("`{}`", var.name)).collect();
            return refuse(
                format!(
                    "in dense time, `{}` is needed before the run has given {} a value",
                    leaves[number].formula,
                    names.join(" and ")
                ),
                "give all variables without a range their values in one pattern left of `->`, and keep other tests of them out of past operators",
            );
        }
        dimensions.push(Dimension { vars, sources, memory: traits.memory.filter(|_| traits.is_true_if_fresh) });
    }
    Ok(dimensions)
}
