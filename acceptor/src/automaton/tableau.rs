//! The tableau construction for LTL, with symbolic transitions. It gives a right-linear grammar,
//! which is also a transition-based generalized Büchi automaton.
//!
//! A state is a set of obligations. A run is accepted if no strong obligation is postponed
//! for ever. Clock constraints are unconstrained propositions here, so with time bounds the
//! automaton over-approximates the formula's language.

use std::convert::Infallible;
use std::sync::Arc;

use hashbrown::HashMap;

use super::bdd::{Bdd, Bdds, TooLarge};
use super::theory::Theory;
use super::unfold::{Interpretation, unfold, unfold_until_release};
use crate::logic::{Node, NodeId, Nodes, PropId, UntilRelease};
use crate::run::Cancellation;
use crate::syntax::ast::Junction;

/// Something that must hold from the next step on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Obligation {
    pub(crate) node: NodeId,
    /// There must be a next step.
    pub(crate) strong: bool,
    /// The node has time bounds, and its clock is running.
    pub(crate) started: bool,
}

impl Obligation {
    pub(super) fn negated(self) -> Self {
        Self { node: !self.node, strong: !self.strong, ..self }
    }
}

/// A variable of the tableau's diagrams.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Symbol {
    Prop(PropId),
    /// The node's clock has reached its lower bound.
    Due(NodeId),
    /// The node's clock has not passed its upper bound.
    InTime(NodeId),
    /// A node that cannot be unfolded without the run, treated as an uninterpreted proposition.
    Opaque(NodeId),
    Later(Obligation),
    Postponed(NodeId),
}

impl Symbol {
    fn is_terminal(self) -> bool {
        !matches!(self, Self::Later(_) | Self::Postponed(_))
    }
}

/// Where a production leads.
#[derive(Clone, Debug)]
pub(crate) struct Successor {
    /// Sorted.
    pub(crate) state: Vec<Obligation>,
    pub(crate) postponed: Vec<NodeId>,
}

pub(crate) struct Tableau {
    pub(super) nodes: Arc<Nodes>,
    pub(super) theory: Theory,
    pub(crate) bdds: Bdds,
    symbols: Vec<Symbol>,
    vars: HashMap<Symbol, u32>,
    unfolded: HashMap<NodeId, Bdd>,
    on_constant_word: HashMap<NodeId, Bdd>,
    feasible: HashMap<PropId, Bdd>,
    /// Whether a state accepts some infinite run.
    pub(super) live: HashMap<Vec<Obligation>, bool>,
    /// By node, the representatives of the props that it reads.
    pub(super) representatives: HashMap<NodeId, Vec<PropId>>,
}

impl Tableau {
    pub(crate) fn new(nodes: Arc<Nodes>, cancellation: Cancellation) -> Self {
        Self {
            theory: Theory::new(&nodes),
            nodes,
            bdds: Bdds::new(cancellation),
            symbols: Vec::new(),
            vars: HashMap::new(),
            unfolded: HashMap::new(),
            on_constant_word: HashMap::new(),
            feasible: HashMap::new(),
            live: HashMap::new(),
            representatives: HashMap::new(),
        }
    }

    /// The state in which a run of `root` starts.
    pub(crate) fn initial(&self, root: NodeId) -> Vec<Obligation> {
        let split = self.nodes.facts(root).future;
        let parts = if split { self.nodes.parts(Junction::And, root) } else { vec![root] };
        let start = |node| Obligation {
            node,
            strong: self.nodes.as_until_release(node).is_none_or(|l| l.strong),
            started: false,
        };
        let mut state: Vec<_> = parts.into_iter().map(start).collect();
        state.sort_unstable();
        state
    }

    pub(crate) fn symbol(&self, var: u32) -> Symbol {
        self.symbols[var as usize]
    }

    fn var(&mut self, symbol: Symbol, truth: bool) -> Bdd {
        let var = *self.vars.entry(symbol).or_insert_with(|| {
            self.symbols.push(symbol);
            self.symbols.len() as u32 - 1
        });
        self.bdds.literal(var, truth)
    }

    fn unfold_obligation(&mut self, obligation: Obligation) -> Bdd {
        let id = obligation.node;
        let Some(&operator) = self.nodes.as_until_release(id).filter(|_| obligation.started) else {
            let Ok(unfolded) = self.node(id);
            return unfolded;
        };
        let due = if operator.window.starts_now() { Bdd::TRUE } else { self.var(Symbol::Due(id), true) };
        let in_time = if operator.window.upper.is_none() { Bdd::TRUE } else { self.var(Symbol::InTime(id), true) };
        let Ok(continued) = unfold_until_release(self, &operator, due, |tableau| tableau.postpone(obligation));
        self.bdds.ite(in_time, continued, Bdd::constant(!operator.until))
    }

    fn postpone(&mut self, obligation: Obligation) -> Bdd {
        let later = self.var(Symbol::Later(obligation), true);
        let mark = if obligation.strong { self.var(Symbol::Postponed(obligation.node), true) } else { Bdd::TRUE };
        self.bdds.and(later, mark)
    }

    /// The valuations of the props in `functions` that the theory allows.
    pub(crate) fn feasible(&mut self, functions: &[Bdd]) -> Bdd {
        let mut all = Bdd::TRUE;
        for var in functions.iter().flat_map(|&f| self.bdds.support(f)).collect::<Vec<_>>() {
            if let Symbol::Prop(prop) = self.symbol(var) {
                let family = self.feasible_in_family(self.theory.representative(prop));
                all = self.bdds.and(family, all);
            }
        }
        all
    }

    fn feasible_in_family(&mut self, representative: PropId) -> Bdd {
        if let Some(&known) = self.feasible.get(&representative) {
            return known;
        }
        let mut cases = Vec::new();
        for case in self.theory.cases(representative, &self.bdds.cancellation) {
            if self.bdds.cancellation.spend(case.len()).is_err() {
                break;
            }
            let literals: Vec<_> = case.iter().map(|&(prop, truth)| self.var(Symbol::Prop(prop), truth)).collect();
            cases.push(self.bdds.join(false, &literals));
        }
        let feasible = if cases.is_empty() { Bdd::TRUE } else { self.bdds.join(true, &cases) };
        self.feasible.insert(representative, feasible);
        feasible
    }

    fn feasible_conjunction(&mut self, mut parts: Vec<Bdd>) -> Bdd {
        parts.push(self.feasible(&parts));
        self.bdds.join(false, &parts)
    }

    /// All productions of a state in one diagram.
    pub(crate) fn productions(&mut self, state: &[Obligation]) -> Bdd {
        let parts = state.iter().map(|&obligation| self.unfold_obligation(obligation)).collect();
        self.feasible_conjunction(parts)
    }

    /// The productions without their terminals.
    pub(super) fn successors(&mut self, productions: Bdd) -> Bdd {
        self.bdds.exists(productions, |var| self.symbols[var as usize].is_terminal())
    }

    /// Removes from `productions` one with a minimal set of obligations, and those that it subsumes.
    /// Returns its guard and successor.
    pub(crate) fn take_production(&mut self, productions: &mut Bdd) -> Result<Option<(Bdd, Successor)>, TooLarge> {
        let successors = self.successors(*productions);
        self.bdds.check()?;
        let Some(chosen) = self.bdds.minimal_model(successors) else {
            return Ok(None);
        };
        let value = |var: u32| (!self.symbols[var as usize].is_terminal()).then(|| chosen.contains(&var));
        let guard = self.bdds.restrict(*productions, value);
        let subsumed = self.bdds.cube(&chosen);
        let transition = self.bdds.and(guard, subsumed);
        *productions = self.bdds.and_not(*productions, transition);
        self.bdds.check()?;
        Ok(Some((guard, self.successor(&chosen))))
    }

    pub(super) fn successor(&self, chosen: &[u32]) -> Successor {
        let mut successor = Successor { state: Vec::new(), postponed: Vec::new() };
        for &var in chosen {
            match self.symbol(var) {
                Symbol::Later(obligation) => successor.state.push(obligation),
                Symbol::Postponed(node) => successor.postponed.push(node),
                _ => {}
            }
        }
        successor.state.sort_unstable();
        successor
    }

    /// Whether one step, repeated for ever, satisfies all of `state`. Most live states have such a
    /// model, and finding it takes no search.
    pub(super) fn has_constant_model(&mut self, state: &[Obligation]) -> bool {
        let parts = state.iter().map(|obligation| self.on_constant_word(obligation.node)).collect();
        self.feasible_conjunction(parts) != Bdd::FALSE
    }

    fn on_constant_word(&mut self, id: NodeId) -> Bdd {
        if let Some(&known) = self.on_constant_word.get(&id) {
            return known;
        }
        let nodes = self.nodes.clone();
        let mut join = |any, parts: &[NodeId]| {
            let parts: Vec<_> = parts.iter().map(|&part| self.on_constant_word(part)).collect();
            self.bdds.join(any, &parts)
        };
        let on_constant_word = match &nodes[id] {
            Node::Junction(junction, operands) => join(junction.decisive(), operands),
            Node::Next { body, .. } => self.on_constant_word(*body),
            Node::UntilRelease(l) if l.until == l.strong => self.on_constant_word(l.right),
            Node::UntilRelease(l) => join(l.until, &[l.left, l.right]),
            Node::Const(_) | Node::Literal(..) | Node::Quantified(_) | Node::AtEnd(_) | Node::PastOfFuture(..) => {
                let Ok(unfolded) = self.node(id);
                unfolded
            }
        };
        self.on_constant_word.insert(id, on_constant_word);
        on_constant_word
    }
}

impl Interpretation for Tableau {
    type Stop = Infallible;

    fn bdds(&mut self) -> &mut Bdds {
        &mut self.bdds
    }

    fn node(&mut self, id: NodeId) -> Result<Bdd, Infallible> {
        if let Some(&known) = self.unfolded.get(&id) {
            return Ok(known);
        }
        let nodes = self.nodes.clone();
        let unfolded = unfold(self, &nodes, id)?;
        self.unfolded.insert(id, unfolded);
        Ok(unfolded)
    }

    fn literal(&mut self, prop: PropId, truth: bool) -> Result<Bdd, Infallible> {
        Ok(self.var(Symbol::Prop(prop), truth))
    }

    fn later(&mut self, node: NodeId, strong: bool) -> Bdd {
        self.var(Symbol::Later(Obligation { node, strong, started: false }), true)
    }

    fn start(&mut self, node: NodeId, operator: &UntilRelease) -> Bdd {
        let obligation = Obligation { node, strong: operator.strong, started: operator.window.is_bounded() };
        // Starting a clock postpones nothing, or `always eventually[1, 2] p` would never be met.
        if obligation.started { self.var(Symbol::Later(obligation), true) } else { self.postpone(obligation) }
    }

    fn opaque(&mut self, id: NodeId) -> Result<Bdd, Infallible> {
        Ok(self.var(Symbol::Opaque(id), true))
    }
}
