//! Finds windows that look elsewhere than their author probably thought.

use crate::formula::{Atom, Formula, Window};
use crate::run::Time;
use crate::spec::Assertion;
use crate::syntax::Diagnostic;
use crate::syntax::ast::{Binary, Unary};

pub(super) fn lower_bound_on_variables(assertion: &Assertion) -> Option<Diagnostic> {
    let compares_only = |operand: &Formula| {
        operand.own_atoms().next().is_some()
            && operand.own_atoms().all(|atom| matches!(atom, Atom::Compare(..) | Atom::Truth(_)))
    };
    let suspect = assertion.formula.subformulas().find(|formula| match formula {
        Formula::Unary(Unary::Next | Unary::WeakNext | Unary::Previously, ..) => false,
        Formula::Unary(_, window, _) | Formula::Binary(_, window, _) if window.variable.is_some() => false,
        Formula::Unary(_, window, operand) => !window.starts_now() && compares_only(operand),
        Formula::Binary(_, window, pair) => !window.starts_now() && compares_only(&pair[1]),
        _ => false,
    })?;
    let message = format!(
        "`{suspect}` looks only at steps inside its bounds, not at the value that a variable keeps between steps"
    );
    let help = "if no step falls in the window, nothing is seen; start it at 0, or have a federate send a step there";
    Some(assertion.written.name.span.warning(message).with_help(help))
}

/// `next eventually[0, 10] beat` allows any time until the next step, and 10 more.
pub(super) fn window_at_neighbour(assertion: &Assertion) -> Option<Diagnostic> {
    assertion.formula.subformulas().find_map(|formula| {
        let (outer, word, neighbour) = match formula {
            Formula::Unary(op @ (Unary::Next | Unary::WeakNext), Window::ALL, _) => (op, "next", "next"),
            Formula::Unary(op @ Unary::Previously, Window::ALL, _) => (op, "previously", "previous"),
            _ => return None,
        };
        let (mut inner, mut negation) = (&formula.operands()[0], "");
        if let Formula::Unary(Unary::Not, _, operand) = inner {
            (inner, negation) = (operand, "not ");
        }
        let (window, looks_ahead) = match inner {
            Formula::Unary(Unary::Next | Unary::WeakNext | Unary::Previously, ..)
            | Formula::Binary(Binary::LeadsTo, ..) => return None,
            Formula::Unary(op, window, _) => (window, op.is_future()),
            Formula::Binary(op, window, _) => (window, op.is_future()),
            _ => return None,
        };
        if !window.is_bounded() {
            return None;
        }
        let message =
            format!("in `{formula}`, the window starts at the {neighbour} step, however far that is from this one");
        let help = if looks_ahead == outer.is_future() && window.upper != Some(Time::ZERO) {
            format!("to measure from this step and leave out its time, write `{negation}{}`", without_now(inner))
        } else {
            format!("to measure from this step, leave out the `{word}`")
        };
        Some(assertion.written.name.span.warning(message).with_help(help))
    })
}

fn without_now(operator: &Formula) -> Formula {
    let mut operator = operator.clone();
    if let Formula::Unary(_, window, _) | Formula::Binary(_, window, _) = &mut operator {
        window.open[0] |= window.starts_now();
        window.lower = window.lower.max(Time::TICK);
    }
    operator
}
