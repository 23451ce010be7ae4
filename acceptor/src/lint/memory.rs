//! Finds assertions whose memory can grow without limit.

use hashbrown::HashMap;

use crate::formula::{Over, Term};
use crate::logic::{Node, NodeId, Nodes, Plan};
use crate::spec::Assertion;
use crate::syntax::Diagnostic;
use crate::syntax::ast::Junction;

pub(super) fn growing_memory(assertion: &Assertion) -> Option<Diagnostic> {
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
    for id in nodes.below([assertion.plan.body], |_| true) {
        if matches!(nodes[id], Node::PastOfFuture(..)) && looks_back_for_ever(nodes, id) {
            causes.insert(id, "keeps every step, to look ahead from it");
        }
    }
    let Some((id, cause)) = causes.into_iter().min() else { return growing_aggregate(assertion) };
    let message = format!("memory can grow without limit: `{}` {cause}", nodes.formula(id));
    let help = "give it a time bound, or an event that ends it, as in `not close(f) since open(f)`";
    Some(assertion.written.name.span.warning(message).with_help(help))
}

fn growing_aggregate(assertion: &Assertion) -> Option<Diagnostic> {
    assertion.formula.leaves().find_map(|leaf| {
        let Term::Aggregate(aggregate) = leaf else { return None };
        if aggregate.parts.over == Over::Instances || aggregate.parts.window.upper.is_some() {
            return None;
        }
        let kept = match (aggregate.scans, aggregate.keys.is_empty()) {
            (true, _) => "every occurrence, to compare it with later values",
            (false, false) => "every group that it has seen",
            (false, true) => return None,
        };
        let warning =
            assertion.written.name.span.warning(format!("memory can grow without limit: `{leaf}` keeps {kept}"));
        Some(warning.with_help("give it an upper time bound"))
    })
}

fn looks_back_for_ever(nodes: &Nodes, id: NodeId) -> bool {
    let mut operators = nodes.below([id], |_| true).into_iter().filter_map(|id| nodes.as_any_since(id));
    operators.any(|since| since.window.upper.is_none() && since.hold != NodeId::FALSE)
}

/// For a dense assertion.
pub(super) fn kept_run(assertion: &Assertion) -> Option<Diagnostic> {
    let message =
        "memory can grow without limit: the margin of an unbounded future operator inside another needs the whole run";
    let warning = assertion.written.name.span.warning(message).with_help("give that operator an upper bound");
    assertion.dense.as_ref()?.keeps_run().then_some(warning)
}
