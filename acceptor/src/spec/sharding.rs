//! Splits the work of a spec among several observers.

use super::assertions::{Assertion, Spec};
use crate::formula::{Atom, Kind, Term, Test};
use crate::logic::Node;
use crate::run::Share;

impl Spec {
    /// Like [`Self::shard`], but an assertion about every key is in each shard, and is judged there for a share of the keys.
    pub fn shard_by_key(&self, first: usize, count: usize) -> Self {
        let (count, mut whole_ones) = (count.max(1), 0..);
        let mut own = Vec::new();
        for assertion in self.assertions() {
            let share = assertion.key_level().map(|level| Share { level, index: first, count });
            if share.is_some() || whole_ones.next().is_some_and(|number| number % count == first) {
                own.push(assertion.clone().with_share(share));
            }
        }
        self.with_assertions(own)
    }

    /// The share of a kind's instances that is all that these assertions read, if there is one.
    pub(crate) fn share_of(&self, kind: &Kind) -> Option<Share> {
        let readers =
            self.assertions().iter().filter(|own| own.formula.kinds().iter().any(|other| other.id == kind.id));
        let shares: Option<Vec<_>> = readers.map(|own| own.share.filter(|_| own.reads_only_own_instance())).collect();
        shares?.first().copied()
    }
}

impl Assertion {
    fn with_share(mut self, share: Option<Share>) -> Self {
        self.share = share;
        self
    }

    /// The first variable in front that every trigger and every violation has a value for.
    fn key_level(&self) -> Option<usize> {
        let (plan, nodes) = (&self.plan, &self.plan.nodes);
        // A shard that has none of the keys could not tell whether `at end` decides the assertion.
        let has_end = nodes.below([plan.body], |_| true).into_iter().any(|id| matches!(nodes[id], Node::AtEnd(_)));
        let keys = nodes.facts(plan.body).true_if_fresh & plan.premise.map_or(!0, |id| nodes.facts(id).false_if_fresh);
        let mut levels = plan.vars[..plan.written_vars].iter().map(|var| var.level);
        levels.find(|level| keys >> level & 1 == 1).filter(|_| !plan.negated && !has_end && !self.is_dense())
    }

    fn reads_only_own_instance(&self) -> bool {
        let asks_about_other = |atom: &Atom| matches!(atom, Atom::Test(Test::In(_), terms) if !terms[0].is_var(0));
        self.plan.levels == 1
            && !self.formula.leaves().any(|leaf| matches!(leaf, Term::Aggregate(_)))
            && !self.formula.atoms().any(asks_about_other)
    }
}
