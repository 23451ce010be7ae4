//! The margin at the run's start: the least that the body has in the assertion's window.
//!
//! An unbounded future operator has no margin until the run ends. But the result is a polynomial in `min` and `max` of the
//! margins that those operators will have from now on, and such a polynomial is fixed by its values where each of them is
//! infinite. So only those values are kept, and memory does not grow.

use smallvec::SmallVec;

use super::intervals::Interval;
use super::margin::Margin;
use crate::logic::dense::{DensePlan, Id, Operator};

#[derive(Clone)]
pub(super) struct Fold {
    window: Interval,
    /// The result, by the set of operators that turn out true.
    coefficients: SmallVec<[Margin; 2]>,
}

/// `None` for a connective.
fn value_at_end(plan: &DensePlan, id: Id) -> Option<bool> {
    if let Operator::Fixpoint(fixpoint) = plan.graph[id] { Some(fixpoint.is_weak) } else { None }
}

impl Fold {
    pub(super) fn new(plan: &DensePlan, window: Interval) -> Self {
        let unknowns = plan.open_ended.iter().filter_map(|&id| value_at_end(plan, id)).count();
        Self { window, coefficients: smallvec::smallvec![Margin::infinite(true); 1 << unknowns] }
    }

    #[inline]
    fn overlaps(&self, (from, to): Interval) -> bool {
        from <= self.window.1 && self.window.0 <= to
    }

    /// For a body that has no such operator.
    #[inline]
    pub(super) fn add_margin(&mut self, cells: Interval, body: Margin) {
        if self.overlaps(cells) {
            self.coefficients[0] = self.coefficients[0].best(body, false);
        }
    }

    /// `margins` is by node, and has those of the streamed ones throughout `cells`.
    pub(super) fn add(&mut self, plan: &DensePlan, cells: Interval, margins: &mut [Margin]) {
        let earlier = self.coefficients.clone();
        let is_inside = self.overlaps(cells);
        for (outcome, coefficient) in self.coefficients.iter_mut().enumerate() {
            let mut unknowns = SmallVec::<[Margin; 4]>::new();
            for &id in &plan.open_ended {
                margins[id.index()] = match plan.graph[id] {
                    Operator::Junction { is_any, operands: [a, b] } => {
                        margins[a.index()].best(margins[b.index()], is_any)
                    }
                    Operator::Fixpoint(own) => {
                        let later = Margin::infinite(outcome >> unknowns.len() & 1 == 1);
                        unknowns.push(Margin::fixpoint(margins[own.goal.index()], margins[own.hold.index()], later));
                        unknowns[unknowns.len() - 1]
                    }
                    _ => continue,
                };
            }
            *coefficient = Margin::infinite(false);
            for (set, &term) in earlier.iter().enumerate() {
                let members = unknowns.iter().enumerate().filter(|(at, _)| set >> at & 1 == 1);
                *coefficient = coefficient.best(members.fold(term, |least, (_, own)| least.best(*own, false)), true);
            }
            if is_inside {
                *coefficient = coefficient.best(margins[plan.body.index()], false);
            }
        }
    }

    /// If the run ends here.
    pub(super) fn result(&self, plan: &DensePlan) -> Margin {
        let are_weak = plan.open_ended.iter().filter_map(|&id| value_at_end(plan, id));
        self.coefficients[are_weak.enumerate().fold(0, |set, (at, is_weak)| set | usize::from(is_weak) << at)]
    }
}
