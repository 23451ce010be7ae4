//! Sets of obligations that one run can meet all together.
//!
//! A residual is monotone. So if it has only such obligations, it is satisfiable unless it is `false`, with no search.

use std::sync::Arc;

use hashbrown::HashSet;

use super::tableau::{Obligation, Tableau};
use super::theory::Theory;
use crate::logic::{Node, NodeId, Nodes, Prop};
use crate::run::Cancellation;

/// Searches for a larger set that may fail before no more are made.
const MAX_FAILURES: usize = 8;
/// For the search that is made before a run.
const MAX_WORK: isize = 2_000_000;

/// One such set, which grows as states bring new obligations.
pub(super) struct Compatible {
    known: HashSet<Obligation>,
    /// A small automaton is soon complete, so the first checks are left to the plain search.
    patience: usize,
    failures: usize,
}

impl Default for Compatible {
    fn default() -> Self {
        Self::after(usize::MAX)
    }
}

impl Compatible {
    pub(super) fn after(patience: usize) -> Self {
        Self { known: HashSet::new(), patience, failures: 0 }
    }

    /// Whether the set has all of `obligations`, or can take them in.
    pub(super) fn admit(&mut self, obligations: impl Iterator<Item = Obligation>, tableau: &mut Tableau) -> bool {
        if self.patience > 0 {
            self.patience -= 1;
            return false;
        }
        let mut all: Vec<_> = obligations.filter(|own| !self.known.contains(own)).collect();
        if all.is_empty() || self.failures == MAX_FAILURES {
            return all.is_empty();
        }
        all.extend(&self.known);
        all.sort_unstable();
        let is_compatible = tableau.conflict(&all) == Ok(None);
        if is_compatible {
            self.known.extend(all);
        }
        self.failures += usize::from(!is_compatible);
        is_compatible
    }
}

/// Whether all the obligations that `root` can ever leave are such a set. False if that is hard to tell.
pub(crate) fn can_meet_all(nodes: &Arc<Nodes>, root: NodeId) -> bool {
    let (mut all, is_future) = (Vec::new(), |id| nodes.facts(id).future);
    for id in nodes.below([root], is_future) {
        match nodes[id] {
            Node::UntilRelease(own) => {
                all.push(Obligation { node: id, strong: own.strong, started: own.window.is_bounded() })
            }
            Node::Next { body, strong } => {
                let is_split = |part| is_future(part) && matches!(nodes[part], Node::Junction(..));
                let parts = nodes.below([body], is_split).into_iter().filter(|&part| !is_split(part));
                all.extend(parts.map(|node| Obligation { node, strong, started: false }));
            }
            _ => {}
        }
    }
    is_unate(nodes, root) || Tableau::new(nodes.clone(), Cancellation::after(MAX_WORK)).conflict(&all) == Ok(None)
}

/// Whether each family of atoms is in just one literal. A step that makes all of those true, again and again, then
/// meets every obligation.
fn is_unate(nodes: &Nodes, root: NodeId) -> bool {
    let (theory, mut literals) = (Theory::new(nodes), HashSet::new());
    nodes.below([root], |id| nodes.prop_of(id).is_none()).into_iter().all(|id| match &nodes[id] {
        Node::Literal(prop, _) => {
            matches!(nodes[*prop], Prop::Atom(_)) && literals.insert(theory.representative(*prop))
        }
        Node::Const(_) => true,
        Node::Junction(_, operands) => !operands.contains(&NodeId::FALSE),
        Node::Next { body, .. } => *body != NodeId::FALSE,
        Node::UntilRelease(own) => own.right != NodeId::FALSE,
        _ => false,
    })
}
