//! A dense assertion taken apart as `forall vars: always[window] body`.

pub(crate) mod cells;
mod dimensions;
mod graph;
mod leaves;

use self::cells::Cell;
pub(crate) use self::dimensions::Dimension;
pub(crate) use self::graph::{Direction, Fixpoint, Graph, Id, Operator};
use self::leaves::refuse;
pub(crate) use self::leaves::{Leaf, Refusal, Timing};
use super::lower::Lowering;
use super::nodes::Nodes;
use super::plan::{invariant, peel};
use crate::formula::{Atom, Formula, Term, Test, Var, Window};
use crate::run::Time;
use crate::syntax::ast::{Binary, Junction, Quantifier, Unary};

/// A step's cost grows fourfold with each operator that is followed in constant memory.
const MAX_OPEN_ENDED: usize = 4;

#[derive(Debug)]
pub(crate) struct DensePlan {
    pub(crate) vars: Vec<Var>,
    pub(crate) dimensions: Vec<Dimension>,
    /// An assertion with no `always` in front has the window `[0, 0]`.
    pub(crate) window: Window,
    /// As reports show it.
    pub(crate) written_body: Formula,
    pub(crate) graph: Graph,
    pub(crate) body: Id,
    pub(crate) premise: Option<Id>,
    pub(crate) leaves: Vec<Leaf>,
    pub(crate) nodes: Nodes,
    pub(crate) levels: usize,
    /// How many cells ahead the body looks. `None` is without limit.
    pub(crate) horizon: Option<Cell>,
    /// The unbounded future operators that have only others of their kind and connectives above them, with those
    /// connectives. Their margins are known only at the run's end.
    pub(crate) open_ended: Vec<Id>,
    /// The nodes below these, whose margins are worked out as the run goes.
    pub(crate) streamed: Vec<Id>,
}

struct Builder {
    graph: Graph,
    lowering: Lowering,
    leaves: Vec<Leaf>,
}

impl Builder {
    fn leaf(&mut self, formula: Formula) -> Result<Id, Refusal> {
        let known = self.leaves.iter().position(|leaf| leaf.formula == formula);
        if known.is_none() {
            let node = self.lowering.lower(&formula);
            self.leaves.push(Leaf::new(formula, node, &self.lowering.nodes)?);
        }
        Ok(self.graph.leaf(known.unwrap_or(self.leaves.len() - 1)))
    }

    fn lower(&mut self, formula: &Formula) -> Result<Id, Refusal> {
        Ok(match formula {
            Formula::Const(false) => Id::FALSE,
            Formula::Const(true) | Formula::Remark(_) => Id::TRUE,
            Formula::Atom(_) | Formula::Quantified(Quantifier::Exists, ..) => self.leaf(formula.clone())?,
            Formula::Quantified(_, vars, body) => {
                !self.leaf(Formula::Quantified(Quantifier::Exists, vars.clone(), (**body).clone().negated().into()))?
            }
            Formula::Junction(junction, operands) => {
                let signed = |id: Id| if *junction == Junction::Or { id } else { !id };
                let mut any = Id::FALSE;
                for operand in operands {
                    let operand = self.lower(operand)?;
                    any = self.graph.or(any, signed(operand));
                }
                signed(any)
            }
            Formula::Unary(op, window, operand) => {
                let operand = self.lower(operand)?;
                let help = match op {
                    Unary::AtEnd => "write `eventually always φ`",
                    Unary::Previously => "write `once(0, d] φ`, with d the time that it may take",
                    _ => "write `eventually(0, d] φ`, with d the time that it may take",
                };
                let refusal = || refuse(format!("`{formula}` speaks of a step, and dense time has no steps"), help);
                self.graph.unary(*op, *window, operand).map_or_else(refusal, Ok)?
            }
            Formula::Binary(op, window, pair) => {
                let operands = [self.lower(&pair[0])?, self.lower(&pair[1])?];
                self.graph.binary(*op, *window, operands)
            }
            Formula::VariableBounds(_) => {
                return refuse(
                    format!("in dense time, the bounds of `{formula}` must be constants"),
                    "leave `dense` out",
                );
            }
        })
    }

    fn all(&mut self, atoms: impl Iterator<Item = Atom>) -> Result<Id, Refusal> {
        self.lower(&Formula::Junction(Junction::And, atoms.map(Formula::Atom).collect()))
    }
}

impl DensePlan {
    pub(crate) fn new(formula: &Formula) -> Result<Self, Refusal> {
        let (mut vars, quantified) = peel(Quantifier::Forall, formula);
        let instances = || vars.iter().filter(|var| var.kind().is_some());
        let from_creation = instances().next().is_some() && !quantified.is_invariant();
        let mut builder = Builder { graph: Graph::new(), lowering: Lowering::default(), leaves: Vec::new() };
        let created = instances().map(|var| Formula::Atom(Atom::Test(Test::Created, vec![Term::Var(var.clone())])));
        let created =
            if from_creation { builder.lower(&Formula::Junction(Junction::Or, created.collect()))? } else { Id::TRUE };
        let (window, written_body) = match invariant(quantified) {
            _ if from_creation => (Window::ALL, quantified.clone()),
            Some(parts) => parts,
            None => (Window { upper: Some(Time::ZERO), ..Window::ALL }, quantified.clone()),
        };

        let (mut rest, mut left) = (&written_body, None);
        loop {
            match rest {
                Formula::Binary(Binary::Implies, _, pair) if left.is_none() => {
                    (rest, left) = (&pair[1], Some(&pair[0]))
                }
                // Another quantifier in the premise would use the same levels.
                Formula::Quantified(Quantifier::Forall, inner, body) if left.is_none_or(|left| left.levels() == 0) => {
                    vars.extend_from_slice(inner);
                    rest = body;
                }
                _ => break,
            }
        }
        let alive = builder.all(vars.iter().filter(|var| var.kind().is_some()).flat_map(Var::in_range))?;
        let (guard, written_premise) =
            (builder.graph.and(alive, created), left.map(|left| builder.lower(left)).transpose()?);
        let premise = builder.graph.and(guard, written_premise.unwrap_or(Id::TRUE));
        let conclusion = builder.lower(rest)?;
        let Builder { mut graph, lowering: Lowering { nodes, .. }, leaves } = builder;
        let body = graph.or(!premise, conclusion);

        let horizons = horizons(&graph);
        let (open_ended, streamed) = partition(&graph, body, &horizons);
        Ok(Self {
            dimensions: dimensions::of(&vars, &graph, body, &leaves, &nodes)?,
            premise: (left.is_some() || guard != Id::TRUE).then_some(premise),
            levels: formula.levels(),
            horizon: horizons[body.index()],
            vars,
            window,
            written_body,
            graph,
            body,
            leaves,
            nodes,
            open_ended,
            streamed,
        })
    }

    /// Whether the margin of some unbounded future operator needs the whole run to be kept.
    pub(crate) fn keeps_run(&self) -> bool {
        self.streamed.iter().any(|&id| is_open_ended(self.graph[id]))
    }
}

fn is_open_ended(operator: Operator) -> bool {
    matches!(operator, Operator::Fixpoint(Fixpoint { direction: Direction::Future, reach: None, .. }))
}

fn horizons(graph: &Graph) -> Vec<Option<Cell>> {
    let mut all: Vec<Option<Cell>> = Vec::new();
    for id in graph.ids() {
        let below = graph[id].operands().try_fold(0, |most: Cell, operand| Some(most.max(all[operand.index()]?)));
        let own = match graph[id] {
            Operator::Window { last, .. } => Some(last.cells.max(-1) + 1),
            Operator::Fixpoint(fixpoint) if fixpoint.direction == Direction::Future => fixpoint.reach,
            _ => Some(0),
        };
        all.push(below.zip(own).map(|(below, own)| below + own));
    }
    all
}

/// The plan's `open_ended` and `streamed`, each with operands first.
fn partition(graph: &Graph, body: Id, horizons: &[Option<Cell>]) -> (Vec<Id>, Vec<Id>) {
    let (mut open_ended, mut streamed, mut count) = (Vec::new(), Vec::new(), 0);
    let (mut is_on_top, mut is_below) = (vec![false; horizons.len()], vec![false; horizons.len()]);
    is_on_top[body.index()] = true;
    for id in graph.ids().rev() {
        let is_junction = matches!(graph[id], Operator::Junction { .. }) && horizons[id.index()].is_none();
        if is_on_top[id.index()] && (is_junction || (is_open_ended(graph[id]) && count < MAX_OPEN_ENDED)) {
            count += usize::from(!is_junction);
            open_ended.insert(0, id);
            graph[id].operands().for_each(|operand| is_on_top[operand.index()] = true);
        } else if is_on_top[id.index()] {
            is_below[id.index()] = true;
        }
        if is_below[id.index()] {
            streamed.insert(0, id);
            graph[id].operands().for_each(|operand| is_below[operand.index()] = true);
        }
    }
    (open_ended, streamed)
}
