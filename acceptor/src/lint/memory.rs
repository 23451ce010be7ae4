//! Finds assertions whose memory can grow without limit.

use hashbrown::HashMap;

use crate::logic::{Node, NodeId, Nodes, Plan, Prop};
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
