//! A comparison by `<`, `<=`, `>` or `>=` that an ordered index can serve.

use super::nodes::{Node, NodeId, Nodes, Prop};
use crate::formula::{Atom, Term};
use crate::run::Value;
use crate::syntax::ast::Comparison;

/// A literal that compares a key with a limit.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Inequality {
    op: Comparison,
    truth: bool,
    key_is_left: bool,
}

impl Inequality {
    /// With its key and its limit, if the two sides `fit` as those in either order.
    pub(crate) fn of(nodes: &Nodes, id: NodeId, fit: impl Fn(&Term, &Term) -> bool) -> Option<(Self, &Term, &Term)> {
        let Node::Literal(prop, truth) = nodes[id] else { return None };
        let Prop::Atom(Atom::Compare(op, left, right)) = &nodes[prop] else { return None };
        let mut orders = [(true, left, right), (false, right, left)].into_iter();
        let (key_is_left, key, limit) = orders.find(|(_, key, limit)| fit(key, limit))?;
        (![Comparison::Eq, Comparison::Ne].contains(op)).then_some((Self { op: *op, truth, key_is_left }, key, limit))
    }

    /// Visits all but the items whose keys make it false. Those that cannot be compared are visited, to earn their warning.
    ///
    /// The others lie together among the `sorted` items, so this takes as long as its answer is.
    pub(crate) fn search<'a, T>(
        self,
        mut sorted: impl DoubleEndedIterator<Item = (&'a Value, T)>,
        limit: &Value,
        mut visit: impl FnMut(&'a Value, T),
    ) {
        let may_hold = |(key, _): &(&Value, T)| {
            let order = if self.key_is_left { key.compare(limit) } else { limit.compare(key) };
            order.is_none_or(|order| self.op.admits(order) == self.truth)
        };
        sorted.by_ref().take_while(may_hold).for_each(|(key, item)| visit(key, item));
        sorted.rev().take_while(may_hold).for_each(|(key, item)| visit(key, item));
    }
}
