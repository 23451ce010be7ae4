//! Satisfiability, validity, vacuity, and minimal unsatisfiable cores among several assertions.

use std::sync::Arc;

use crate::automaton::Tableau;
use crate::formula::Window;
use crate::logic::{NodeId, Nodes, lower_together};
use crate::run::Cancellation;
use crate::spec::{Assertion, Spec};
use crate::syntax::Diagnostic;

/// Of the assertions in one contradiction.
const MAX_NAMED: usize = 10;

/// In the units of [`Cancellation`]. What is not settled within it is not reported.
#[derive(Clone, Copy)]
pub(super) struct Budget {
    each_assertion: isize,
    /// It is shared out equally.
    all_assertions: isize,
    contradictions: isize,
    /// Whether to ask if its left side can hold without a violation. A run shows that by itself.
    tries_left_side: bool,
}

pub(super) const THOROUGH: Budget = Budget {
    each_assertion: isize::MAX,
    all_assertions: isize::MAX,
    contradictions: isize::MAX,
    tries_left_side: true,
};
pub(super) const QUICK: Budget =
    Budget { each_assertion: 50_000, all_assertions: 2_000_000, contradictions: 200_000, tries_left_side: false };

pub(super) fn check(spec: &Spec, budget: Budget) -> Vec<Diagnostic> {
    let share = budget.each_assertion.min(budget.all_assertions / spec.assertions().len().max(1) as isize);
    let (mut found, mut satisfiable) = (Vec::new(), Vec::new());
    // The tableau knows only steps.
    for assertion in spec.assertions().iter().filter(|assertion| !assertion.is_dense()) {
        if !triviality(assertion, share, budget.tries_left_side, &mut found) {
            satisfiable.push(assertion);
        }
    }
    contradictions(satisfiable, budget.contradictions, &mut found);
    found
}

/// The positions of some of `roots`, if it is certain that no endless run makes all of those true.
fn conflict(tableau: &mut Tableau, roots: &[NodeId]) -> Option<Vec<usize>> {
    tableau.bdds.cancellation.spend(roots.len()).ok()?;
    let (mut state, mut owners) = (Vec::new(), Vec::new());
    for (at, &root) in roots.iter().enumerate() {
        state.extend(tableau.initial(root));
        owners.resize(state.len(), at);
    }
    let obligations = tableau.conflict(&state).ok()??;
    // A search that is cut short may seem to have tried everything.
    tableau.bdds.check().ok()?;
    let mut positions: Vec<_> = obligations.into_iter().map(|at| owners[at]).collect();
    positions.sort_unstable();
    positions.dedup();
    Some(positions)
}

/// True if the assertion cannot be satisfied.
fn triviality(assertion: &Assertion, work: isize, tries_left_side: bool, found: &mut Vec<Diagnostic>) -> bool {
    let (name, span) = (assertion.name(), &assertion.written.name.span);
    let plan = &assertion.plan;
    let mut nodes = Nodes::clone(&plan.nodes);
    let triggered = plan.premise.map(|premise| if plan.always.is_some() { nodes.eventually(premise) } else { premise });
    let tableau = &mut Tableau::new(Arc::new(nodes), Cancellation::after(work));
    let mut unsatisfiable = |roots: &[NodeId]| conflict(tableau, roots).is_some();
    if unsatisfiable(&[plan.asserted()]) {
        found.push(span.error(format!("no run can satisfy `{name}`")));
        return true;
    }
    if unsatisfiable(&[!plan.asserted()]) {
        found.push(span.warning(format!("`{name}` is true of every run, so it checks nothing")));
    } else if tries_left_side
        && !plan.always.is_some_and(Window::is_bounded)
        && triggered.is_some_and(|triggered| unsatisfiable(&[plan.root, triggered]))
    {
        found.push(span.warning(format!("`{name}` is violated by every run in which its left side holds")));
    }
    false
}

fn contradictions(mut open: Vec<&Assertion>, work: isize, found: &mut Vec<Diagnostic>) {
    // Variables of different assertions have nothing to do with each other.
    open.retain(|assertion| assertion.plan.vars.is_empty());
    if open.len() < 2 {
        return;
    }
    let (nodes, mut roots) = lower_together(open.iter().map(|assertion| &*assertion.formula));
    let tableau = &mut Tableau::new(Arc::new(nodes), Cancellation::after(work));
    while let Some(mut core) = conflict(tableau, &roots) {
        // Deletion-based minimization: drop each assertion without which the rest still conflict.
        for candidate in (0..core.len()).rev() {
            if tableau.bdds.cancellation.is_cancelled() {
                break;
            }
            let mut rest: Vec<_> = core.iter().map(|&at| roots[at]).collect();
            rest.remove(candidate);
            if conflict(tableau, &rest).is_some() {
                core.remove(candidate);
            }
        }
        let Some(last) = core.pop() else { return };
        let mut others: Vec<_> = core.iter().take(MAX_NAMED).map(|&at| format!("`{}`", open[at].name())).collect();
        if core.len() > MAX_NAMED {
            others.push(format!("{} more", core.len() - MAX_NAMED));
        }
        let message = format!("no run can satisfy `{}` together with {}", open[last].name(), others.join(" and "));
        found.extend((!others.is_empty()).then(|| open[last].written.name.span.error(message)));
        open.remove(last);
        roots.remove(last);
    }
}
