//! Finds assertions whose steps cost more as the run goes on, and offers a cheaper form.

use crate::formula::{Atom, Term, Var, set_of};
use crate::logic::{Dependencies, Inequality, Nearness, Node, NodeId, Nodes, Plan, Prop, Since};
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
        replayed_comparison,
        remembered_pairs,
        quantified_future,
        lasting_trigger,
        fields_in_past,
        scanned_instances,
        shared_aggregate,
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
    Some((
        id,
        "the square of the steps in a window",
        "write `assert dense`, which slides all windows but also counts the time between steps",
    ))
}

fn nested_windows(plan: &Plan) -> Option<Finding> {
    let inner = plan.nodes.nested_window(plan.body).filter(|_| !SlidingWindows::suit(&plan.nodes, plan.body))?;
    let help = "start the inner window at 0, or write `assert dense`, which slides windows but also counts the time between steps";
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
    let help = "start from the event: `limit(x) -> always speed < x` for `once`, and `… unless lift(x)` for `since`";
    if plan.standing_query(plan.body).is_some() && !reads_signal(nodes, plan.conclusion) {
        return None;
    }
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
    let help = "give it a premise such as `distance(a, b) < 9000` or `a.lane == b.lane`, \
        and put what is about one instance alone in an assertion of its own";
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

fn atoms(nodes: &Nodes, root: NodeId) -> impl Iterator<Item = (NodeId, &Atom)> {
    nodes.below([root], |_| true).into_iter().filter_map(|id| match &nodes[nodes.prop_of(id)?] {
        Prop::Atom(atom) => Some((id, atom)),
        _ => None,
    })
}

fn reads_signal(nodes: &Nodes, id: NodeId) -> bool {
    atoms(nodes, id).any(|(_, atom)| atom.leaves().any(|leaf| matches!(leaf, Term::Signal(..) | Term::Time(_))))
}

fn replayed_comparison(plan: &Plan) -> Option<Finding> {
    let nodes = &*plan.nodes;
    // With no bound, the warning about memory says it all.
    let is_costly = |since: &Since| since.window.upper.is_some() && since.window.variable.is_none();
    let mut operators = plan.past_operators().into_iter();
    let (prop, _) = operators.find(|(prop, since)| nodes.is_replayed(nodes.literal(*prop)) && is_costly(since))?;
    let help = "compare outside the operator, as in `max[0, 10](speed) < x` or `once e(j) -> j <= i`";
    Some((nodes.literal(prop), "the steps in a window", help))
}

/// An event beside a table that shares no variable with it, where what follows has to wait.
fn remembered_pairs(plan: &Plan) -> Option<Finding> {
    let nodes = &*plan.nodes;
    let parts = nodes.parts(Junction::And, plan.premise?);
    let of_events = parts.iter().filter(|&&part| has_event(nodes, part)).fold(0, |all, &id| all | nodes.facts(id).vars);
    let is_apart = |part: &&NodeId| {
        let facts = nodes.facts(**part);
        nodes.as_since(**part).is_some() && facts.false_if_fresh != 0 && facts.vars & of_events == 0
    };
    let table = *parts.iter().find(is_apart).filter(|_| of_events != 0)?;
    let is_joined = parts.iter().any(|&part| part != table && nodes.as_since(part).is_some());
    let fit =
        |key: &Term, limit: &Term| matches!(key, Term::Var(_)) && key.vars() & of_events == 0 && limit.vars() != 0;
    let mut tests = nodes.parts(Junction::And, !plan.body).into_iter();
    let has_order =
        nodes.facts(table).vars.count_ones() == 1 && tests.any(|id| Inequality::of(nodes, id, fit).is_some());
    let help = "let the two share a variable, or number the events and compare the numbers with `<`";
    (!is_joined && (!has_order || nodes.facts(plan.conclusion).future)).then_some((
        table,
        "the remembered bindings",
        help,
    ))
}

fn quantified_future(plan: &Plan) -> Option<Finding> {
    let nodes = &*plan.nodes;
    let is_costly = |id: &NodeId| matches!(nodes[*id], Node::Quantified(_)) && nodes.facts(*id).vars != 0;
    let waiting = nodes.outermost_future(plan.body).flat_map(|id| nodes.operands(id));
    let id = nodes.below(waiting, |_| true).into_iter().find(is_costly)?;
    Some((id, "the live bindings", "put a `forall` in front, or make the inner obligation an assertion of its own"))
}

fn lasting_trigger(plan: &Plan) -> Option<Finding> {
    let (nodes, premise) = (&*plan.nodes, plan.premise?);
    let waits = nodes.facts(plan.conclusion).future && plan.always.is_some() && !plan.from_creation;
    let help = "put `updated(p)` in the premise, or write `assert dense`, which also counts the time between steps";
    (waits && plan.vars.len() == 1 && plan.vars[0].kind().is_some() && nodes.needs_scan(premise)).then_some((
        plan.conclusion,
        "the instances that raise it",
        help,
    ))
}

fn fields_in_past(plan: &Plan) -> Option<Finding> {
    let nodes = &*plan.nodes;
    let reads_field = |id| atoms(nodes, id).any(|(_, atom)| atom.leaves().any(|leaf| matches!(leaf, Term::Field(..))));
    let is_costly = |id: &NodeId| {
        let since = nodes.as_since(*id).filter(|_| nodes.facts(*id).vars != 0 && reads_field(*id));
        since.is_some_and(|since| nodes.needs_scan(since.goal) || nodes.facts(since.hold).scans)
            && Dependencies::of_held(nodes, *id).is_none()
    };
    let id = plan.past_operators().into_iter().map(|(prop, _)| nodes.literal(prop)).find(is_costly)?;
    Some((id, "the instances", "start the window at 0 and speak of one instance, or put `updated(p)` beside the field"))
}

/// An event or an update gives some variables their values, and an instance has to be sought among all.
fn scanned_instances(plan: &Plan) -> Option<Finding> {
    let bound = plan.nodes.cheaply_bound(!plan.body);
    let is_sought = |var: &Var| var.kind().is_some() && bound >> var.level & 1 == 0;
    let is_costly = bound != 0 && plan.standing_query(plan.body).is_none() && plan.vars.iter().any(is_sought);
    let help =
        "name the instance in the event, or make the event's place an entity and bound the distance between the two";
    is_costly.then_some((plan.conclusion, "the instances", help))
}

/// Each instance is compared with an aggregate that another's update changes.
fn shared_aggregate(plan: &Plan) -> Option<Finding> {
    let nodes = &*plan.nodes;
    let is_shared = |(id, atom): &(NodeId, &Atom)| {
        let is_closed_or_unkeyed = |leaf: &Term| leaf.vars() == 0 || !Dependencies::is_keyed(nodes, *id);
        atom.vars() != 0 && atom.leaves().any(|leaf| matches!(leaf, Term::Aggregate(_)) && is_closed_or_unkeyed(leaf))
    };
    let (id, _) = atoms(nodes, plan.conclusion).find(is_shared).filter(|_| nodes.needs_scan(!plan.body))?;
    let help = "put `updated(p)` in the premise, or compare two aggregates, as in `max(p.x for p in K) <= mean(…)`";
    plan.vars.iter().any(|var| var.kind().is_some()).then_some((id, "the instances", help))
}
