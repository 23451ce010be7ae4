//! Finds assertions that are judged at step 0 only, for want of an `always`.

use crate::formula::{Atom, Formula, Term};
use crate::spec::Assertion;
use crate::syntax::Diagnostic;
use crate::syntax::ast::{Binary, Comparison, Junction, Quantifier, Unary};

/// In a name or a description, these say that step 0 is meant.
const ABOUT_FIRST_STEP: [&str; 7] = ["init", "initial", "initially", "at start", "at first", "first step", "step 0"];
/// So do these, unless the assertion looks ahead: `starts` may as well be about a motor.
const ABOUT_START: [&str; 8] = ["start", "starts", "startup", "begin", "begins", "beginning", "first", "boot"];

pub(super) fn missing_always(assertion: &Assertion) -> Option<Diagnostic> {
    let (mut vars, mut body) = (Vec::new(), &*assertion.formula);
    while let Formula::Quantified(Quantifier::Forall, own, inner) = body {
        vars.extend_from_slice(own);
        body = inner;
    }
    if let Formula::Quantified(Quantifier::Exists, own, _) = body
        && own.iter().any(|var| var.kind().is_some())
        && vars.iter().all(|var| var.kind().is_none())
        && !says(assertion, &ABOUT_FIRST_STEP)
    {
        let message = format!("`{}` speaks only of the instances that are alive at step 0", assertion.name());
        let help = "for any instance of the run, write `eventually exists …`";
        return Some(assertion.written.name.span.warning(message).with_help(help));
    }
    let conjuncts = match body {
        Formula::Junction(Junction::And, operands) => operands,
        _ => std::slice::from_ref(body),
    };
    let meant = if !looks_ahead(body) {
        if is_initial_state(body) || says(assertion, &ABOUT_START) {
            return None;
        }
        always(body)
    } else if conjuncts.iter().all(is_rule) {
        always(body)
    } else if conjuncts.iter().any(is_rule) {
        let mend = |part: &Formula| if is_rule(part) { always(part) } else { part.clone() };
        Formula::joined(Junction::And, conjuncts.iter().map(mend).collect())
    } else {
        return None;
    };
    if says(assertion, &ABOUT_FIRST_STEP) {
        return None;
    }
    let meant = if vars.is_empty() { meant } else { Formula::Quantified(Quantifier::Forall, vars, Box::new(meant)) };
    let name = assertion.name();
    let step = if assertion.plan.from_creation { "the step that creates an instance" } else { "step 0" };
    let message = format!("`{name}` is judged at {step} only, for want of an `always`");
    let help = format!("write `{meant}`; or if {step} is meant, say so in its name, as in `{name}_initially`");
    Some(assertion.written.name.span.warning(message).with_help(help))
}

fn always(formula: &Formula) -> Formula {
    Formula::unary(Unary::Always, formula.clone())
}

fn looks_ahead(formula: &Formula) -> bool {
    formula.subformulas().any(is_future_operator)
}

fn is_future_operator(formula: &Formula) -> bool {
    match formula {
        Formula::Unary(op, ..) => op.is_future(),
        Formula::Binary(op, ..) => op.is_future(),
        _ => false,
    }
}

/// Whether it has the form "if this happens, then that".
fn is_rule(formula: &Formula) -> bool {
    let is_trigger = |condition: &Formula| {
        let is_near = |part: &Formula| {
            !is_future_operator(part) || matches!(part, Formula::Unary(Unary::Next | Unary::WeakNext, ..))
        };
        condition.subformulas().all(is_near) && !is_about_first_step(condition)
    };
    match formula {
        Formula::Binary(Binary::Implies, _, pair) => is_trigger(&pair[0]),
        Formula::Junction(Junction::Or, operands) => {
            operands.iter().any(|operand| matches!(operand, Formula::Unary(Unary::Not, ..)) && is_trigger(operand))
        }
        _ => false,
    }
}

/// Whether it gives values to variables, as in `count == 0 and ready`.
fn is_initial_state(formula: &Formula) -> bool {
    let gives_value = |part: &Formula| matches!(part, Formula::Atom(Atom::Compare(Comparison::Eq, _, Term::Const(_))));
    let is_flag = |part: &Formula| matches!(part, Formula::Atom(Atom::Name(_) | Atom::Event(_)));
    let is_cleared = |part: &Formula| matches!(part, Formula::Unary(Unary::Not, _, operand) if is_flag(operand));
    let is_event = |part: &Formula| matches!(part, Formula::Atom(Atom::Event(_)));
    match formula {
        // Nobody asks for the same events at every step.
        Formula::Junction(Junction::And, parts) if parts.iter().all(is_event) => true,
        Formula::Junction(Junction::And, parts) if parts.iter().any(gives_value) => {
            parts.iter().all(|part| gives_value(part) || is_flag(part) || is_cleared(part))
        }
        _ => gives_value(formula) || is_flag(formula) || is_about_first_step(formula),
    }
}

/// Whether it reads no name of the run, or has `time == 0` or the like.
fn is_about_first_step(formula: &Formula) -> bool {
    let fixes_time = |atom: &Atom| matches!(atom, Atom::Compare(Comparison::Eq, Term::Time(_), Term::Const(_)));
    formula.atoms().next().is_none() || formula.atoms().any(fixes_time)
}

fn says(assertion: &Assertion, phrases: &[&str]) -> bool {
    let text = format!(" {} {} ", assertion.name(), assertion.description().unwrap_or_default());
    let words = text.to_lowercase().replace(|c: char| !c.is_alphanumeric(), " ").replace(" the ", " ");
    phrases.iter().any(|phrase| words.contains(&format!(" {phrase} ")))
}
