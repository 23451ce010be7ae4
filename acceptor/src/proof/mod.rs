//! Assertions made ready to be proved over every path of a finite model.
//!
//! Quantifiers are written out over the model's ranges (`ground`). What is left reads
//! a *letter*: a bit for each atom, which says whether it is true of a step.

mod acceptor;
mod atoms;
mod ground;
mod promela;

use std::sync::Arc;

pub use self::acceptor::Acceptor;
use self::atoms::Atoms;
pub use self::atoms::{Evaluator, Reads};
use self::ground::Grounder;
pub use self::promela::Spelling;
use crate::logic::{Node, NodeId, Nodes, Prop};
use crate::monitor::Binding;
use crate::run::{Cancellation, Interrupt, Names};
use crate::spec::{Spec, Vocabulary};

/// The assertions of a spec, over one table of atoms.
pub struct Claims {
    names: Names,
    atoms: Atoms,
    /// For each assertion its claim, or why it cannot be proved without time.
    pub claims: Vec<Result<Claim, String>>,
}

/// An assertion is true of a path if all its instances are.
pub struct Claim {
    pub instances: Vec<Instance>,
    /// That the left side of its implication never holds, if it has one.
    pub vacuity: Option<Vec<Instance>>,
}

/// A formula without quantifiers.
pub struct Instance {
    pub binding: Binding,
    nodes: Arc<Nodes>,
    root: NodeId,
    /// By prop, its bit in a letter if it is an atom that the formula reads.
    bits: Vec<Option<usize>>,
}

impl Claims {
    /// `untimed` says whether a variable or an event exists without time.
    pub fn new(spec: &Spec, vocabulary: &Vocabulary, untimed: impl Fn(&str) -> bool) -> Self {
        let mut atoms = Atoms::default();
        let claim = |assertion: &crate::spec::Assertion| {
            ground::check_untimed(&assertion.formula, &untimed)?;
            Grounder::claim(&assertion.plan, vocabulary, &mut atoms)
        };
        Self { claims: spec.assertions().iter().map(claim).collect(), atoms, names: spec.names().clone() }
    }
}

#[inline]
fn bit(letter: &[u64], position: usize) -> bool {
    letter[position / 64] >> (position % 64) & 1 == 1
}

impl Instance {
    fn new(binding: Binding, nodes: Nodes, root: NodeId, atoms: &mut Atoms) -> Self {
        let mut bits = vec![None; nodes.props().count()];
        for prop in nodes.below([root], |_| true).into_iter().filter_map(|id| nodes.prop_of(id)) {
            if let Prop::Atom(atom) = &nodes[prop] {
                bits[prop.index()] = Some(atoms.position(atom));
            }
        }
        Self { binding, nodes: nodes.into(), root, bits }
    }

    /// The φ of `always φ`, where φ speaks of one step alone.
    fn invariant(&self) -> Option<NodeId> {
        let body = match self.nodes[self.root] {
            Node::Const(_) => self.root,
            Node::Lasting(lasting) if !lasting.until && !lasting.strong && lasting.left == NodeId::FALSE => {
                lasting.right
            }
            _ => return None,
        };
        let facts = self.nodes.facts(body);
        (!facts.future && !facts.past).then_some(body)
    }

    /// Whether each step can be judged alone, with [`Self::admits`].
    pub fn is_invariant(&self) -> bool {
        self.invariant().is_some()
    }

    /// Whether it is known that no finite path violates it.
    pub fn has_no_bad_prefix(&self, interrupt: &Interrupt) -> bool {
        crate::explain::can_run_dry(&self.nodes, self.root, Cancellation::new(interrupt)) == Some(false)
    }

    /// False if the formula is an invariant, and a step with this letter breaks it.
    pub fn admits(&self, letter: &[u64]) -> bool {
        let holds = |prop: usize| self.bits[prop].is_some_and(|position| bit(letter, position));
        self.invariant().is_none_or(|body| self.truth(body, &holds))
    }

    /// The truth of a node that does not look ahead.
    fn truth(&self, id: NodeId, prop: &impl Fn(usize) -> bool) -> bool {
        match &self.nodes[id] {
            Node::Literal(own, truth) => prop(own.index()) == *truth,
            Node::Junction(junction, operands) => {
                operands.iter().any(|&operand| self.truth(operand, prop) == junction.decisive()) == junction.decisive()
            }
            _ => id == NodeId::TRUE,
        }
    }
}
