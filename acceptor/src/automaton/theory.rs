//! Which comparisons can be true together: `x == A` and `x == B` cannot.
//!
//! Only comparisons of one variable with constants are related. All other props
//! count as independent, which can delay a verdict but never make it wrong.

use std::cmp::Ordering;

use hashbrown::HashMap;

use crate::formula::{Atom, Term};
use crate::logic::{Nodes, Prop, PropId};
use crate::run::{Cancellation, Value};
use crate::syntax::ast::Comparison;

struct Test {
    prop: PropId,
    op: Comparison,
    constant: Value,
    constant_first: bool,
}

pub(crate) struct Theory {
    /// The tests of one term, by the first of their props.
    families: HashMap<PropId, Vec<Test>>,
    heads: HashMap<PropId, PropId>,
}

impl Theory {
    pub(crate) fn new(nodes: &Nodes) -> Self {
        let mut theory = Self { families: HashMap::new(), heads: HashMap::new() };
        let mut head_of_term = HashMap::new();
        for (prop, kind) in nodes.props() {
            let (op, term, constant, constant_first) = match kind {
                Prop::Atom(Atom::Compare(op, term, Term::Const(constant))) => (op, term, constant, false),
                Prop::Atom(Atom::Compare(op, Term::Const(constant), term)) => (op, term, constant, true),
                _ => continue,
            };
            let head = *head_of_term.entry(term).or_insert(prop);
            theory.heads.insert(prop, head);
            theory.families.entry(head).or_default().push(Test {
                prop,
                op: *op,
                constant: constant.clone(),
                constant_first,
            });
        }
        theory
    }

    /// The same for all props that depend on one another.
    pub(crate) fn head(&self, prop: PropId) -> PropId {
        self.heads.get(&prop).copied().unwrap_or(prop)
    }

    /// Every way in which the props of a family can be true or false together.
    /// Empty for a prop that stands alone.
    pub(super) fn cases(&self, head: PropId, cancellation: &Cancellation) -> Vec<Vec<(PropId, bool)>> {
        let Some(tests) = self.families.get(&head).filter(|tests| tests.len() > 1) else {
            return Vec::new();
        };
        // The term is at a constant, just beside one, or unset.
        let sides = [Ordering::Less, Ordering::Equal, Ordering::Greater];
        let places = tests.iter().flat_map(|test| sides.map(|side| Some((&test.constant, side))));
        let case = |place: Option<(&Value, Ordering)>| {
            let passes = |test: &Test| {
                let order = place.and_then(|(near, side)| Some(near.compare(&test.constant)?.then(side)));
                order.is_some_and(|order| test.op.admits(if test.constant_first { order.reverse() } else { order }))
            };
            tests.iter().map(|test| (test.prop, passes(test))).collect()
        };
        let mut cases: Vec<Vec<_>> = Vec::new();
        for place in places.chain([None]) {
            if cancellation.spend(tests.len()).is_err() {
                return Vec::new();
            }
            cases.push(case(place));
        }
        cases.sort();
        cases.dedup();
        cases
    }
}
