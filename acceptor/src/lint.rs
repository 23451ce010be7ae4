//! Sanity checks on assertions before any run: satisfiability, validity, vacuity, and minimal
//! unsatisfiable cores among several.

use std::sync::Arc;

use hashbrown::HashMap;

use crate::automaton::{Obligation, Tableau};
use crate::formula::{Atom, Formula, Window};
use crate::logic::{Node, NodeId, Nodes, Plan, Prop, lower_together};
use crate::run::Cancellation;
use crate::spec::{Assertion, Spec};
use crate::syntax::Diagnostic;
use crate::syntax::ast::Junction;

/// What is probably wrong with assertions that load: errors for those that no run
/// can meet, and warnings for the rest. It includes [`Spec::warnings`].
pub fn lint(spec: &Spec) -> Vec<Diagnostic> {
    let mut found = spec.warnings().to_vec();
    let mut satisfiable = Vec::new();
    for assertion in spec.assertions() {
        let is_unsatisfiable = triviality(assertion, &mut found);
        satisfiable.extend((!is_unsatisfiable).then_some(assertion));
        found.extend(lower_bound_on_variables(assertion));
        found.extend(growing_memory(assertion));
    }
    contradictions(&satisfiable, &mut found);
    found
        .extend(spec.unused.iter().map(|def| def.span.warning(format!("the definition `{}` is never used", def.text))));
    found.sort_by(|a, b| a.order().cmp(&b.order()));
    found
}

/// Whether it is certain that no endless run makes all of `roots` true.
fn unsatisfiable(tableau: &mut Tableau, roots: &[NodeId]) -> bool {
    let state: Vec<Obligation> = roots.iter().flat_map(|&root| tableau.initial(root)).collect();
    tableau.conflict(&state).is_ok_and(|conflict| conflict.is_some())
}

/// True if the assertion cannot be satisfied.
fn triviality(assertion: &Assertion, found: &mut Vec<Diagnostic>) -> bool {
    let (name, span) = (assertion.name(), &assertion.written.name.span);
    let plan = &assertion.plan;
    let mut nodes = Nodes::clone(&plan.nodes);
    let triggered = plan.premise.map(|premise| if plan.always.is_some() { nodes.eventually(premise) } else { premise });
    let tableau = &mut Tableau::new(Arc::new(nodes), Cancellation::default());
    if unsatisfiable(tableau, &[plan.asserted()]) {
        found.push(span.error(format!("no run can satisfy `{name}`")));
        return true;
    }
    if unsatisfiable(tableau, &[!plan.asserted()]) {
        found.push(span.warning(format!("`{name}` is true of every run, so it checks nothing")));
    } else if triggered.is_some_and(|triggered| {
        !plan.always.is_some_and(Window::is_bounded) && unsatisfiable(tableau, &[plan.root, triggered])
    }) {
        found.push(span.warning(format!("`{name}` is violated by every run in which its left side holds")));
    }
    false
}

fn contradictions(assertions: &[&Assertion], found: &mut Vec<Diagnostic>) {
    // Variables of different assertions have nothing to do with each other.
    let mut open: Vec<_> = assertions.iter().filter(|assertion| assertion.plan.vars.is_empty()).collect();
    let (nodes, mut roots) = lower_together(open.iter().map(|assertion| &*assertion.formula));
    let tableau = &mut Tableau::new(Arc::new(nodes), Cancellation::default());
    while unsatisfiable(tableau, &roots) {
        // Deletion-based minimization: drop each assertion without which the rest still conflict.
        let mut core: Vec<_> = (0..roots.len()).collect();
        for candidate in (0..roots.len()).rev() {
            let rest: Vec<_> = core.iter().filter(|&&at| at != candidate).map(|&at| roots[at]).collect();
            if unsatisfiable(tableau, &rest) {
                core.retain(|&at| at != candidate);
            }
        }
        let Some(last) = core.pop() else { return };
        let others: Vec<_> = core.iter().map(|&at| format!("`{}`", open[at].name())).collect();
        let message = format!("no run can satisfy `{}` together with {}", open[last].name(), others.join(" and "));
        found.extend((!others.is_empty()).then(|| open[last].written.name.span.error(message)));
        open.remove(last);
        roots.remove(last);
    }
}

fn lower_bound_on_variables(assertion: &Assertion) -> Option<Diagnostic> {
    let compares_only = |operand: &Formula| {
        operand.atoms().next().is_some()
            && operand.atoms().all(|atom| matches!(atom, Atom::Compare(..) | Atom::Truth(_)))
    };
    let suspect = assertion.formula.subformulas().find(|formula| match formula {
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

fn growing_memory(assertion: &Assertion) -> Option<Diagnostic> {
    let Plan { nodes, .. } = &*assertion.plan;
    let mut causes = HashMap::new();
    for (prop, since) in assertion.plan.past_operators() {
        let (id, endless) = (nodes.literal(prop), since.window.upper.is_none() && since.hold != NodeId::FALSE);
        if nodes.is_replayed(id) && looks_back_for_ever(nodes, id) {
            causes.insert(id, "keeps every step, to compare it with later values");
        } else if endless && nodes.facts(id).vars != 0 && since.hold == NodeId::TRUE {
            causes.insert(id, "keeps every binding that it has seen");
        }
    }
    for id in nodes.below([assertion.plan.body], |id| nodes.prop_of(id).is_none()) {
        // An `always` over data that a trigger has bound is never finished.
        if let Node::UntilRelease(operator) = nodes[id]
            && operator.left == NodeId::FALSE
            && operator.window.upper.is_none()
            && nodes.facts(id).vars & nodes.facts(assertion.plan.body).guards(Junction::Or) != 0
        {
            causes.insert(id, "stays open for every binding that has triggered it");
        }
    }
    let (id, cause) = causes.into_iter().min()?;
    let message = format!("memory can grow without limit: `{}` {cause}", nodes.formula(id));
    let help = "give it a time bound, or an event that ends it, as in `not close(f) since open(f)`";
    Some(assertion.written.name.span.warning(message).with_help(help))
}

fn looks_back_for_ever(nodes: &Nodes, id: NodeId) -> bool {
    let props = nodes.below([id], |_| true).into_iter().filter_map(|id| nodes.prop_of(id));
    props.into_iter().any(
        |prop| matches!(nodes[prop], Prop::Since(since) if since.window.upper.is_none() && since.hold != NodeId::FALSE),
    )
}
