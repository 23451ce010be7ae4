//! Ground instances of an assertion, which are propositional LTL formulas.

use std::sync::Arc;

use super::atoms::Atoms;
use crate::logic::{Node, NodeId, Nodes, Prop};
use crate::monitor::Binding;
use crate::run::{Cancellation, Interrupt};
use crate::spec::Vocabulary;

/// An assertion is true of a path if all its instances are.
pub struct Claim {
    pub instances: Vec<Instance>,
    /// That the left side of its implication never holds, if it has one.
    pub vacuity: Option<Vec<Instance>>,
    /// The assertion is timed, and the instances only imply it. This says why it is unknown if they are refuted.
    pub needs_time: Option<String>,
}

/// A formula without quantifiers.
pub struct Instance {
    pub binding: Binding,
    pub(super) nodes: Arc<Nodes>,
    pub(super) root: NodeId,
    /// By prop, its bit in a letter if it is an atom that the formula reads.
    pub(super) bits: Vec<Option<usize>>,
    ignores_idle_steps: bool,
}

#[inline]
pub(super) fn bit(letter: &[u64], position: usize) -> bool {
    letter[position / 64] >> (position % 64) & 1 == 1
}

impl Instance {
    pub(super) fn new(
        binding: Binding,
        nodes: Nodes,
        root: NodeId,
        atoms: &mut Atoms,
        vocabulary: &Vocabulary,
    ) -> Self {
        let mut bits = vec![None; nodes.props().count()];
        for prop in nodes.below([root], |_| true).into_iter().filter_map(|id| nodes.prop_of(id)) {
            if let Prop::Atom(atom) = &nodes[prop] {
                bits[prop.index()] = Some(atoms.position(atom));
            }
        }
        let instance = Self { binding, nodes: nodes.into(), root, bits, ignores_idle_steps: false };
        Self { ignores_idle_steps: instance.check_idling(&|name| vocabulary.events.contains_key(name)), ..instance }
    }

    /// The bits of a letter that it reads.
    pub fn atoms(&self) -> impl Iterator<Item = usize> {
        self.bits.iter().flatten().copied()
    }

    /// Whether it is known that steps with no event and no change never change its truth.
    pub fn ignores_idle_steps(&self) -> bool {
        self.ignores_idle_steps
    }

    /// The φ of `always φ`, where φ speaks of one step alone.
    fn invariant(&self) -> Option<NodeId> {
        let body = match self.nodes[self.root] {
            Node::Const(_) => self.root,
            Node::UntilRelease(operator) if !operator.until && !operator.strong && operator.left == NodeId::FALSE => {
                operator.right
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
        crate::explain::has_bad_prefix(&self.nodes, self.root, Cancellation::new(interrupt)) == Some(false)
    }

    /// False if the formula is an invariant, and a step with this letter breaks it.
    pub fn admits(&self, letter: &[u64]) -> bool {
        let holds = |prop: usize| self.bits[prop].is_some_and(|position| bit(letter, position));
        self.invariant().is_none_or(|body| self.truth(body, &holds))
    }

    /// The truth of a node that does not look ahead.
    pub(super) fn truth(&self, id: NodeId, prop: &impl Fn(usize) -> bool) -> bool {
        match &self.nodes[id] {
            Node::Literal(own, truth) => prop(own.index()) == *truth,
            Node::Junction(junction, operands) => {
                operands.iter().any(|&operand| self.truth(operand, prop) == junction.decisive()) == junction.decisive()
            }
            _ => id == NodeId::TRUE,
        }
    }
}
