//! Theory reasoning for comparisons with constants: `x == A` and `x == B` cannot both be true.
//!
//! Only comparisons of the same term with constants are related; they form a family. All other
//! props count as independent, which can delay a verdict but never make it wrong.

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
    /// The comparisons of each term, by the family's representative.
    families: HashMap<PropId, Vec<Test>>,
    representatives: HashMap<PropId, PropId>,
}

impl Theory {
    pub(crate) fn new(nodes: &Nodes) -> Self {
        let mut theory = Self { families: HashMap::new(), representatives: HashMap::new() };
        let mut representative_of_term = HashMap::new();
        for (prop, kind) in nodes.props() {
            let (op, term, constant, constant_first) = match kind {
                Prop::Atom(Atom::Compare(op, term, Term::Const(constant))) => (op, term, constant, false),
                Prop::Atom(Atom::Compare(op, Term::Const(constant), term)) => (op, term, constant, true),
                _ => continue,
            };
            let representative = *representative_of_term.entry(term).or_insert(prop);
            theory.representatives.insert(prop, representative);
            theory.families.entry(representative).or_default().push(Test {
                prop,
                op: *op,
                constant: constant.clone(),
                constant_first,
            });
        }
        theory
    }

    /// The first prop of the family that `prop` is in, or `prop` itself if it is in none.
    pub(crate) fn representative(&self, prop: PropId) -> PropId {
        self.representatives.get(&prop).copied().unwrap_or(prop)
    }

    /// The consistent valuations of a family's props. Empty for a prop that is independent of all others.
    pub(super) fn cases(&self, representative: PropId, cancellation: &Cancellation) -> Vec<Vec<(PropId, bool)>> {
        let Some(tests) = self.families.get(&representative).filter(|tests| tests.len() > 1) else {
            return Vec::new();
        };
        // The term equals a constant, lies just below or above one, or is unset.
        let sides = [Ordering::Less, Ordering::Equal, Ordering::Greater];
        let regions = tests.iter().flat_map(|test| sides.map(|side| Some((&test.constant, side))));
        let case = |region: Option<(&Value, Ordering)>| {
            let passes = |test: &Test| {
                let order = region.and_then(|(near, side)| Some(near.compare(&test.constant)?.then(side)));
                order.is_some_and(|order| test.op.admits(if test.constant_first { order.reverse() } else { order }))
            };
            tests.iter().map(|test| (test.prop, passes(test))).collect()
        };
        let mut cases: Vec<Vec<_>> = Vec::new();
        for region in regions.chain([None]) {
            if cancellation.spend(tests.len()).is_err() {
                return Vec::new();
            }
            cases.push(case(region));
        }
        cases.sort();
        cases.dedup();
        cases
    }
}
