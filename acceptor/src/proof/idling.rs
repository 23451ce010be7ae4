//! Stutter invariance, for words with events: whether a formula can tell if an *idle* step is put in after another.
//!
//! An idle step changes no variable and has no event. So it is no repetition of a step that has an event.

use hashbrown::HashMap;

use super::instance::Instance;
use crate::formula::{Atom, Term, When};
use crate::logic::{Node, NodeId, Prop};
use crate::syntax::ast::Junction;

/// How a node's truth at an idle step compares with that at the step before. At all other steps it is unchanged.
#[derive(Clone, Copy, Default)]
struct AtIdleStep {
    no_more: bool,
    no_less: bool,
    is: Option<bool>,
}

const SAME: AtIdleStep = AtIdleStep { no_more: true, no_less: true, is: None };
const FALSE: AtIdleStep = AtIdleStep { no_more: true, no_less: false, is: Some(false) };

impl AtIdleStep {
    fn negated(self) -> Self {
        Self { no_more: self.no_less, no_less: self.no_more, is: self.is.map(|truth| !truth) }
    }

    fn is_same(self) -> bool {
        self.no_more && self.no_less
    }

    fn and(self, other: Self) -> Self {
        match Junction::And.of_known([self.is, other.is]) {
            Some(false) => FALSE,
            is => Self { no_more: self.no_more && other.no_more, no_less: self.no_less && other.no_less, is },
        }
    }
}

impl Instance {
    /// Whether it is known that no number of idle steps changes its truth. `is_event` tells which names are events.
    pub(super) fn check_idling(&self, is_event: &dyn Fn(&str) -> bool) -> bool {
        self.at_idle_step(self.root, is_event, &mut HashMap::new()).is_some()
    }

    /// `None` if an idle step may change its truth at other steps.
    fn at_idle_step(
        &self,
        id: NodeId,
        is_event: &dyn Fn(&str) -> bool,
        memo: &mut HashMap<NodeId, Option<AtIdleStep>>,
    ) -> Option<AtIdleStep> {
        if let Some(&known) = memo.get(&id) {
            return known;
        }
        let mut of = |id| self.at_idle_step(id, is_event, memo);
        let found = match &self.nodes[id] {
            Node::Const(truth) => Some(AtIdleStep { is: Some(*truth), ..SAME }),
            Node::Junction(Junction::And, operands) => {
                operands.iter().map(|&own| of(own)).reduce(|a, b| Some(a?.and(b?)))?
            }
            Node::UntilRelease(own) if own.until => {
                let (left, right) =
                    of(own.left).zip(of(own.right)).filter(|(left, right)| left.no_less && right.no_more)?;
                Some(AtIdleStep { no_more: left.is_same(), no_less: right.is_same(), is: None })
            }
            Node::Junction(..) | Node::UntilRelease(_) | Node::Literal(_, false) => of(!id).map(AtIdleStep::negated),
            Node::Literal(prop, true) => match &self.nodes[*prop] {
                Prop::Atom(atom) => Some(of_atom(atom, is_event)),
                Prop::Since(since) if !since.previously => {
                    let (hold, goal) = of(since.hold).zip(of(since.goal))?;
                    (goal.no_more && (hold.is == Some(true) || (hold.no_less && goal.is_same()))).then_some(SAME)
                }
                _ => None,
            },
            _ => None,
        };
        *memo.entry(id).or_insert(found)
    }
}

fn of_atom(atom: &Atom, is_event: &dyn Fn(&str) -> bool) -> AtIdleStep {
    match atom.name() {
        Some(named) if is_event(&named.text) => FALSE,
        _ if atom.leaves().any(|leaf| matches!(leaf, Term::Signal(_, When::Before))) => AtIdleStep::default(),
        _ => SAME,
    }
}
