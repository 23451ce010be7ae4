//! Checks that need no assertion: faults, zero-time (Zeno) cycles, deadlocks, ignored inputs and dead rules.

use fedmon_acceptor::Diagnostic;

use super::graph::{EdgeId, Graph};
use super::paths::Tracer;
use super::product::Lasso;
use super::results::{Finding, FindingKind};
use crate::model::Model;

/// Only this many ignored inputs get a witness path.
const MAX_IGNORED_PATHS: usize = 20;

pub(super) fn findings(model: &Model, graph: &Graph, tracer: &mut Tracer) -> Vec<Finding> {
    let located = |kind, diagnostic: Diagnostic, path| Finding {
        kind,
        message: diagnostic.message.clone(),
        diagnostic: Some(diagnostic),
        path,
    };
    let path_to = |tracer: &mut Tracer, state| {
        let prefix = tracer.path_to(state);
        Some(tracer.path(&Lasso { prefix, cycle: Vec::new() }))
    };
    let mut found = Vec::new();
    for (source, fault) in &graph.faults {
        found.push(located(FindingKind::Fault, fault.clone(), Some(tracer.path_to_fault(*source, fault))));
    }
    if let Some(cycle) = zero_time_cycle(graph) {
        let fired = |edge_id: &EdgeId| {
            tracer.find(edge_id.source, |ordinal, step| {
                (ordinal == edge_id.ordinal).then(|| step.progressed[..step.fired].to_vec())
            })
        };
        let mut looping: Vec<_> = cycle.iter().filter_map(fired).flatten().collect();
        looping.sort_unstable();
        looping.dedup();
        let names: Vec<_> =
            looping.iter().map(|&component| format!("`{}`", model.component_name(component as usize))).collect();
        let message = format!("{} can fire for ever with no time passing", names.join(", "));
        let lasso = Lasso { prefix: tracer.path_to(cycle[0].source), cycle };
        found.push(Finding {
            kind: FindingKind::ZeroTimeLoop,
            message,
            diagnostic: None,
            path: Some(tracer.path(&lasso)),
        });
    }
    if let Some(state) = graph.first_passive {
        let message = match graph.passive {
            1 => "there is a state in which nothing can fire".into(),
            count => format!("there are {count} states in which nothing can fire"),
        };
        found.push(Finding { kind: FindingKind::Passive, message, diagnostic: None, path: path_to(tracer, state) });
    }
    for (count, (&port, &edge_id)) in graph.ignored.iter().enumerate() {
        let message = format!("`{}` can come when no rule takes it", model.port_name(port as usize));
        let path = (count < MAX_IGNORED_PATHS).then(|| tracer.path_through(Some(edge_id)));
        let warning = model.ports[port as usize].signature.span.warning(message);
        found.push(located(FindingKind::IgnoredInput, warning, path.map(|path| tracer.path(&path))));
    }
    if graph.is_complete() {
        // A model with parameters has several classes, and a rule may be meant for just one.
        let rules: Vec<_> =
            model.classes.iter().flat_map(|class| class.rules.iter().map(move |rule| (class, &rule.span))).collect();
        let key = |position: usize| (rules[position].1.source.name(), rules[position].1.bytes.start);
        let mut seen: hashbrown::HashSet<_> = (0..rules.len()).filter(|&rule| graph.used[rule]).map(key).collect();
        for (class, span) in (0..rules.len()).filter(|&rule| seen.insert(key(rule))).map(|rule| rules[rule]) {
            let head = span.text().split_whitespace().collect::<Vec<_>>().join(" ");
            found.push(located(
                FindingKind::UnusedRule,
                span.warning(format!("in `{}`, the rule `{head}` never fires", class.name)),
                None,
            ));
        }
    }
    found
}

/// A cycle of steps that take no time, by a depth-first search.
fn zero_time_cycle(graph: &Graph) -> Option<Vec<EdgeId>> {
    #[derive(Clone, Copy, PartialEq)]
    enum Visit {
        New,
        OnPath,
        Done,
    }
    let steps = &graph.zero_time_edges;
    let first_step = |state: u32| steps.partition_point(|(edge_id, _)| edge_id.source < state);
    let mut visits = vec![Visit::New; if steps.is_empty() { 0 } else { graph.states.len() }];
    // Each state, with the position of the step that is being tried.
    let mut path: Vec<(u32, usize)> = Vec::new();
    for (position, (start, _)) in steps.iter().enumerate() {
        path.extend((visits[start.source as usize] == Visit::New).then_some((start.source, position)));
        while let Some((state, tried)) = path.last_mut() {
            let step = steps.get(*tried).filter(|(edge_id, _)| edge_id.source == *state);
            visits[*state as usize] = if step.is_some() { Visit::OnPath } else { Visit::Done };
            match step.map(|&(_, target)| (target, visits[target as usize])) {
                None => drop(path.pop()),
                Some((_, Visit::Done)) => *tried += 1,
                Some((target, Visit::New)) => path.push((target, first_step(target))),
                Some((target, Visit::OnPath)) => {
                    return Some(
                        path.iter().skip_while(|(state, _)| *state != target).map(|&(_, step)| steps[step].0).collect(),
                    );
                }
            }
        }
    }
    None
}
