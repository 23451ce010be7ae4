//! The expansion laws of LTL: what a node requires of this step, and what of the next.
//!
//! | node | unfolds to |
//! |---|---|
//! | `next a` | a from the next step |
//! | `a until b` | b, or a and the same from the next step |
//! | `a release b` | b, and a or the same from the next step |
//!
//! `eventually b` is `true until b`, and `always b` is `false release b`.

use smallvec::SmallVec;

use super::bdd::{Bdd, Bdds};
use crate::logic::{Node, NodeId, Nodes, PropId, UntilRelease};
use crate::syntax::ast::Junction;

/// Gives the leaves of an unfolding their meaning.
pub(super) trait Interpretation: Sized {
    /// Why the unfolding cannot continue.
    type Stop;

    fn bdds(&mut self) -> &mut Bdds;

    /// [`unfold`], memoized.
    fn node(&mut self, id: NodeId) -> Result<Bdd, Self::Stop>;

    fn literal(&mut self, prop: PropId, truth: bool) -> Result<Bdd, Self::Stop>;

    /// The obligation that `id` hold from the next step.
    fn later(&mut self, id: NodeId, strong: bool) -> Bdd;

    /// The obligation that `operator`, which starts at this step, leaves for the next.
    fn start(&mut self, id: NodeId, operator: &UntilRelease) -> Bdd;

    /// A node whose unfolding depends on data or on earlier steps: an inner quantifier, `at end`, an operator with
    /// variable bounds, or a past operator with a future one in it.
    fn opaque(&mut self, id: NodeId) -> Result<Bdd, Self::Stop>;
}

pub(super) fn unfold<R: Interpretation>(interpretation: &mut R, nodes: &Nodes, id: NodeId) -> Result<Bdd, R::Stop> {
    match &nodes[id] {
        Node::Const(truth) => Ok(Bdd::constant(*truth)),
        Node::Literal(prop, truth) => interpretation.literal(*prop, *truth),
        Node::Junction(junction, operands) => {
            join(interpretation, *junction, operands, |interpretation, &id| interpretation.node(id))
        }
        Node::Next { body, strong } => Ok(later(interpretation, nodes, *body, *strong)),
        Node::Quantified(_) | Node::AtEnd(_) | Node::PastOfFuture(..) => interpretation.opaque(id),
        Node::UntilRelease(operator) if operator.window.variable.is_some() => interpretation.opaque(id),
        Node::UntilRelease(operator) if operator.strict => Ok(interpretation.start(id, operator)),
        Node::UntilRelease(operator) => {
            let due = Bdd::constant(operator.window.starts_now());
            unfold_until_release(interpretation, operator, due, |interpretation| interpretation.start(id, operator))
        }
    }
}

/// Short-circuits, so that a step is not tested for props that cannot matter.
pub(super) fn join<R: Interpretation, T>(
    interpretation: &mut R,
    junction: Junction,
    operands: &[T],
    mut read: impl FnMut(&mut R, &T) -> Result<Bdd, R::Stop>,
) -> Result<Bdd, R::Stop> {
    let mut open = SmallVec::<[_; 8]>::new();
    for operand in operands {
        match read(interpretation, operand)? {
            decided if decided == Bdd::constant(junction.decisive()) => return Ok(decided),
            neutral if neutral.as_constant().is_some() => {}
            other => open.push(other),
        }
    }
    Ok(interpretation.bdds().join(junction.decisive(), &open))
}

/// One step of `until` or `release`. `due` is whether the step lies in its window.
pub(super) fn unfold_until_release<R: Interpretation>(
    interpretation: &mut R,
    operator: &UntilRelease,
    due: Bdd,
    rest: impl FnOnce(&mut R) -> Bdd,
) -> Result<Bdd, R::Stop> {
    // `release` mirrors `until`: true swaps with false, and `or` with `and`.
    let (settled, unsettled) = (Bdd::constant(operator.until), Bdd::constant(!operator.until));
    let right = if due == Bdd::FALSE { unsettled } else { interpretation.node(operator.right)? };
    let now = interpretation.bdds().ite(due, right, unsettled);
    if now == settled {
        return Ok(now);
    }
    let left = interpretation.node(operator.left)?;
    if left == unsettled {
        return Ok(now);
    }
    let rest = rest(interpretation);
    let waiting = interpretation.bdds().join(!operator.until, &[left, rest]);
    Ok(interpretation.bdds().join(operator.until, &[now, waiting]))
}

/// Splits an obligation into its parts, so that equal sets of them are one state.
pub(super) fn later<R: Interpretation>(interpretation: &mut R, nodes: &Nodes, id: NodeId, strong: bool) -> Bdd {
    match &nodes[id] {
        Node::Junction(junction, operands) if nodes.facts(id).future => {
            if interpretation.bdds().cancellation.spend(operands.len()).is_err() {
                return Bdd::FALSE;
            }
            let parts: Vec<_> = operands.iter().map(|&part| later(interpretation, nodes, part, strong)).collect();
            interpretation.bdds().join(junction.decisive(), &parts)
        }
        _ => interpretation.later(id, strong),
    }
}
