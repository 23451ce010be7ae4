//! The decomposition rules: what a node asks of this step, and what of the next.
//!
//! | node | unfolds to |
//! |---|---|
//! | `next a` | a from the next step |
//! | `a until b` | b, or a and the same from the next step |
//! | `a release b` | b, and a or the same from the next step |
//!
//! `eventually b` is `true until b`, and `always b` is `false release b`.

use super::bdd::{Bdd, Bdds};
use crate::logic::{Lasting, Node, NodeId, Nodes, PropId, Quantified};
use crate::syntax::ast::Junction;

/// Gives the leaves of an unfolding their meaning.
pub(super) trait Reading: Sized {
    /// Why a reading cannot go on.
    type Stop;

    fn bdds(&mut self) -> &mut Bdds;

    /// [`unfold`], remembered.
    fn node(&mut self, id: NodeId) -> Result<Bdd, Self::Stop>;

    fn literal(&mut self, prop: PropId, truth: bool) -> Result<Bdd, Self::Stop>;

    /// The obligation that `id` hold from the next step.
    fn later(&mut self, id: NodeId, strong: bool) -> Bdd;

    /// The obligation to go on with `lasting`, which starts at this step.
    fn start(&mut self, id: NodeId, lasting: &Lasting) -> Bdd;

    fn quantified(&mut self, id: NodeId, inner: &Quantified) -> Result<Bdd, Self::Stop>;
}

pub(super) fn unfold<R: Reading>(reading: &mut R, nodes: &Nodes, id: NodeId) -> Result<Bdd, R::Stop> {
    match &nodes[id] {
        Node::Const(truth) => Ok(Bdd::constant(*truth)),
        Node::Literal(prop, truth) => reading.literal(*prop, *truth),
        Node::Junction(junction, operands) => join(reading, *junction, operands, |reading, &id| reading.node(id)),
        Node::Next { body, strong } => Ok(later(reading, nodes, *body, *strong)),
        Node::Quantified(inner) => reading.quantified(id, inner),
        Node::Lasting(lasting) => {
            let due = Bdd::constant(lasting.window.starts_now());
            go_on(reading, lasting, due, |reading| reading.start(id, lasting))
        }
    }
}

/// Reads operands only until one decides, so a step is asked no needless question.
pub(super) fn join<R: Reading, T>(
    reading: &mut R,
    junction: Junction,
    operands: &[T],
    mut read: impl FnMut(&mut R, &T) -> Result<Bdd, R::Stop>,
) -> Result<Bdd, R::Stop> {
    let mut open = Vec::new();
    for operand in operands {
        match read(reading, operand)? {
            decided if decided == Bdd::constant(junction.decisive()) => return Ok(decided),
            other => open.push(other),
        }
    }
    Ok(reading.bdds().join(junction.decisive(), &open))
}

/// One step of `until` or `release`. `due` is whether the step lies in its window.
pub(super) fn go_on<R: Reading>(
    reading: &mut R,
    lasting: &Lasting,
    due: Bdd,
    rest: impl FnOnce(&mut R) -> Bdd,
) -> Result<Bdd, R::Stop> {
    // `release` mirrors `until`: true swaps with false, and `or` with `and`.
    let (settled, unsettled) = (Bdd::constant(lasting.until), Bdd::constant(!lasting.until));
    let right = if due == Bdd::FALSE { unsettled } else { reading.node(lasting.right)? };
    let now = reading.bdds().choose(due, right, unsettled);
    if now == settled {
        return Ok(now);
    }
    let left = reading.node(lasting.left)?;
    if left == unsettled {
        return Ok(now);
    }
    let rest = rest(reading);
    let waiting = reading.bdds().join(!lasting.until, &[left, rest]);
    Ok(reading.bdds().join(lasting.until, &[now, waiting]))
}

/// Splits an obligation into its parts, so that equal sets of them are one state.
pub(super) fn later<R: Reading>(reading: &mut R, nodes: &Nodes, id: NodeId, strong: bool) -> Bdd {
    match &nodes[id] {
        Node::Junction(junction, operands) if nodes.facts(id).future => {
            if reading.bdds().cancellation.spend(operands.len()).is_err() {
                return Bdd::FALSE;
            }
            let parts: Vec<_> = operands.iter().map(|&part| later(reading, nodes, part, strong)).collect();
            reading.bdds().join(junction.decisive(), &parts)
        }
        _ => reading.later(id, strong),
    }
}
