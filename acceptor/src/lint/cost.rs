//! Finds assertions whose steps cost more as the run goes on, and offers a cheaper form.

use crate::formula::{Atom, Term, Var, set_of};
use crate::logic::{Dependencies, Nearness, Node, NodeId, Nodes, Plan, Prop};
use crate::sliding::SlidingWindows;
use crate::spec::Assertion;
use crate::syntax::Diagnostic;
use crate::syntax::ast::Junction;

/// The part that is to blame, what a step costs in proportion to, and the advice.
type Finding = (NodeId, &'static str, &'static str);

pub(super) fn growing_cost(assertion: &Assertion) -> Option<Diagnostic> {
    let plan = &*assertion.plan;
    let of_dense = [dense_pairs, dense_comparison];
    let of_steps = [
        replayed_past,
        nested_windows,
        unindexed_comparison,
        past_without_event,
        remembered_premise,
        all_pairs,
        scanning_witness,
        scanning_aggregate,
    ];
    let (id, measure, help) = match assertion.is_dense() {
        true => of_dense.into_iter().find_map(|check| check(plan))?,
        false => of_steps.into_iter().find_map(|check| check(plan))?,
    };
    let message = format!("a step costs in proportion to {measure}, because of `{}`", plan.shown(id));
    Some(assertion.written.name.span.warning(message).with_help(help))
}

fn dense_pairs(plan: &Plan) -> Option<Finding> {
    let help = "leave out `dense`; fields change only at steps, and a distance then has an index";
    (plan.vars.iter().filter(|var| var.kind().is_some()).count() > 1).then_some((
        plan.conclusion,
        "the instances",
        help,
    ))
}

fn dense_comparison(plan: &Plan) -> Option<Finding> {
    let is_mixed = |atom: &Atom| {
        let has_variable = atom.leaves().any(|leaf| matches!(leaf, Term::Var(_)));
        matches!(atom, Atom::Compare(..)) && has_variable && atom.leaves().any(|leaf| matches!(leaf, Term::Signal(..)))
    };
    let (id, _) = waiting_atoms(plan).find(|(_, atom)| is_mixed(atom))?;
    Some((id, "the live bindings", "leave out `dense` if there is no time bound, and the comparison has an index"))
}

fn replayed_past(plan: &Plan) -> Option<Finding> {
    let nodes = &*plan.nodes;
    let is_costly = |id: &NodeId| {
        matches!(&nodes[*id], Node::PastOfFuture(since, _) if since.hold != NodeId::FALSE) && nodes.facts(*id).timed
    };
    let id = nodes.below([plan.body], |_| true).into_iter().find(is_costly)?;
    Some((id, "the square of the steps in a window", "write `assert dense`, which slides all windows"))
}

fn nested_windows(plan: &Plan) -> Option<Finding> {
    let inner = plan.nodes.nested_window(plan.body).filter(|_| !SlidingWindows::suit(&plan.nodes, plan.body))?;
    let help = "start the inner window at 0, or write `assert dense`, which slides windows for each binding";
    (!plan.nodes.as_until_release(inner)?.window.starts_now()).then_some((inner, "the steps in a window", help))
}

/// The atoms that waiting obligations read.
fn waiting_atoms(plan: &Plan) -> impl Iterator<Item = (NodeId, &Atom)> {
    let nodes = &*plan.nodes;
    nodes.props_read(nodes.outermost_future(plan.body)).into_iter().filter_map(|prop| match &nodes[prop] {
        Prop::Atom(atom) => Some((nodes.literal(prop), atom)),
        _ => None,
    })
}

fn unindexed_comparison(plan: &Plan) -> Option<Finding> {
    let outer = set_of(&plan.vars);
    let is_mixed = |term: &&Term| term.leaves().iter().any(|leaf| leaf.is_key_of(outer)) && term.reads_run();
    let is_costly = |atom: &Atom| matches!(atom, Atom::Compare(..)) && atom.terms().iter().any(is_mixed);
    let (id, _) = waiting_atoms(plan).find(|(_, atom)| is_costly(atom) && !atom.leaves().any(Term::is_stored))?;
    // Beside a pattern with the binding in it, it is read only for the bindings that the step names.
    let is_guarded = |node: &NodeId| {
        let parts = plan.nodes.operands(*node);
        let has_pattern = parts.iter().any(|&part| plan.nodes.facts(part).vars != 0 && has_event(&plan.nodes, part));
        matches!(plan.nodes[*node], Node::Junction(..)) && has_pattern && (parts.contains(&id) || parts.contains(&!id))
    };
    let help = "put the quantified variables alone on one side, as in `speed < x + 5`";
    (!plan.nodes.below([plan.body], |_| true).iter().any(is_guarded)).then_some((id, "the live bindings", help))
}

fn has_event(nodes: &Nodes, id: NodeId) -> bool {
    nodes.facts(id).false_without | nodes.facts(id).true_without != 0
}

fn past_without_event(plan: &Plan) -> Option<Finding> {
    let nodes = &*plan.nodes;
    let is_costly = |id| nodes.facts(id).vars != 0 && nodes.facts(id).past && !has_event(nodes, id);
    let (prop, _) =
        plan.past_operators().into_iter().find(|(_, since)| is_costly(since.goal) || is_costly(since.hold))?;
    let help = "put an event beside the inner operator, as in `once (use(x) and once open(x))`";
    Some((nodes.literal(prop), "the remembered bindings", help))
}

fn remembered_premise(plan: &Plan) -> Option<Finding> {
    let (nodes, premise) = (&*plan.nodes, plan.premise?);
    let is_costly = nodes.facts(premise).vars != 0 && nodes.facts(premise).past && !nodes.facts(premise).scans;
    let help = "start from the event, as in `limit(x) -> always speed < x`";
    (is_costly && !has_event(nodes, premise) && !has_event(nodes, plan.body) && nodes.facts(plan.conclusion).compares)
        .then_some((premise, "the remembered bindings", help))
}

fn scanning_witness(plan: &Plan) -> Option<Finding> {
    let (nodes, outer) = (&*plan.nodes, set_of(&plan.vars));
    let is_indexed = plan.standing_query(plan.body).is_some_and(|query| query.vars & !outer != 0);
    let has_kind = |vars: &[Var]| vars.iter().any(|var| var.kind().is_some());
    let is_costly = |part: &NodeId| {
        let prop = nodes.prop_of(*part).map(|prop| &nodes[prop]);
        nodes.facts(*part).vars != 0
            && matches!(prop, Some(Prop::Exists(vars, body)) if has_kind(vars) && nodes.needs_scan(*body))
    };
    let part = nodes.below([plan.conclusion], |_| true).into_iter().find(is_costly)?;
    let help = "write it as `forall a, b`, or put `updated(a)` before it";
    (has_kind(&plan.vars) && nodes.needs_scan(!plan.body) && !is_indexed).then_some((
        part,
        "the pairs of instances",
        help,
    ))
}

fn all_pairs(plan: &Plan) -> Option<Finding> {
    let query = plan.standing_query(plan.body).filter(|query| query.vars.count_ones() > 1)?;
    let are_instances = plan.vars.iter().filter(|var| var.kind().is_some()).count() > 1;
    let has_pattern = plan.nodes.parts(Junction::And, query.guard).into_iter().any(|part| has_event(&plan.nodes, part));
    let help = "bound a distance or a difference between the two by a constant, or compare a field of each with `==`";
    (are_instances && !has_pattern && Nearness::of(&plan.nodes, query.guard, query.vars).is_none()).then_some((
        plan.conclusion,
        "the instances",
        help,
    ))
}

fn scanning_aggregate(plan: &Plan) -> Option<Finding> {
    let nodes = &*plan.nodes;
    let scans = |atom: &Atom| atom.leaves().any(|leaf| matches!(leaf, Term::Aggregate(own) if own.scans));
    let (prop, _) = nodes.props().find(|(_, prop)| matches!(prop, Prop::Atom(atom) if scans(atom)))?;
    let help =
        "let the aggregate use the outer variable only in its pattern or with `==`, or write it as `forall a, b`";
    (!Dependencies::is_keyed(nodes, nodes.literal(prop))).then_some((
        nodes.literal(prop),
        "the aggregate's items",
        help,
    ))
}
