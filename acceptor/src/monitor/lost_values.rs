//! Finds variables that turned NaN or unset for good, where that may bear on a verdict.

use hashbrown::HashSet;

use super::coverage::NameCoverage;
use super::outcome::{Judgement, Verdict};
use crate::eval::Frame;
use crate::formula::{Atom, Formula, Spelled, When};
use crate::logic::{Node, Plan, Prop};
use crate::run::Kinds;
use crate::spec::Assertion;
use crate::syntax::ast::{Comparison, Unary};

pub(super) fn warnings(
    assertion: &Assertion,
    judgement: &Judgement,
    coverage: &NameCoverage,
    frame: &Frame,
) -> Vec<String> {
    let mut warnings = Vec::new();
    if !assertion.formula.subformulas().any(spans_steps) {
        return warnings;
    }
    let passes = matches!(judgement.verdict, Verdict::Holds | Verdict::Satisfied);
    let last_step = judgement.decided_at.map_or(u64::MAX, |moment| moment.step);
    for (atom, is_negated) in atoms_with_polarity(&assertion.plan) {
        // Only where it is negated can a false atom have made the assertion pass.
        if passes && !is_negated {
            continue;
        }
        // `eventually not x == 1` is how to wait for x to be unset.
        let awaits_it = passes && matches!(atom, Atom::Compare(Comparison::Eq, ..));
        for named in atom.variables() {
            if !coverage.kinds_of_variable(named.id).is_empty()
                && Kinds::of(frame.value(named.id, When::Now)).is_empty()
                && let Some(step) = frame.changed_at(named.id)
                && (step < last_step || (step == last_step && !awaits_it))
            {
                let name = Spelled::quoted(&named.text);
                warnings.push(format!(
                    "{name} turns NaN or unset at step {step} and stays so, which makes each test of it false"
                ));
            }
        }
    }
    warnings
}

/// Without such an operator, an assertion speaks of particular steps, and not of how a variable goes on.
fn spans_steps(formula: &Formula) -> bool {
    formula.is_temporal() && !matches!(formula, Formula::Unary(Unary::Next | Unary::WeakNext, ..))
}

/// Each with whether it is negated. One that occurs both ways comes twice.
fn atoms_with_polarity(plan: &Plan) -> Vec<(&Atom, bool)> {
    let nodes = &*plan.nodes;
    let (mut stack, mut seen, mut atoms) = (vec![plan.asserted()], HashSet::new(), Vec::new());
    while let Some(id) = stack.pop() {
        if !seen.insert(id) {
            continue;
        }
        let is_negated = matches!(nodes[id], Node::Literal(_, false));
        if let Some(Prop::Atom(atom)) = nodes.prop_of(id).map(|prop| &nodes[prop]) {
            atoms.push((atom, is_negated));
        }
        for operand in nodes.operands(id).into_iter().rev() {
            stack.push(if is_negated { !operand } else { operand });
        }
    }
    atoms
}
