//! What the graph shows without any assertion.

use fedmon_acceptor::Diagnostic;

use super::graph::{Graph, Hop};
use super::paths::Tracer;
use super::product::Lasso;
use super::results::{Finding, FindingKind};
use crate::model::Model;

/// Ignored inputs that get a path each.
const MAX_IGNORED_PATHS: usize = 20;

pub(super) fn findings(model: &Model, graph: &Graph, tracer: &mut Tracer) -> Vec<Finding> {
    let placed = |kind, diagnostic: Diagnostic, path| Finding {
        kind,
        message: diagnostic.message.clone(),
        diagnostic: Some(diagnostic),
        path,
    };
    let way_to = |tracer: &mut Tracer, state| {
        let prefix = tracer.way_to(state);
        Some(tracer.path(&Lasso { prefix, cycle: Vec::new() }))
    };
    let mut found = Vec::new();
    for (source, fault) in &graph.faults {
        found.push(placed(FindingKind::Fault, fault.clone(), way_to(tracer, *source)));
    }
    if let Some(cycle) = zero_time_cycle(graph) {
        let fired = |hop: &Hop| {
            tracer
                .find(hop.source, |ordinal, step| (ordinal == hop.ordinal).then(|| step.served[..step.fired].to_vec()))
        };
        let mut looping: Vec<_> = cycle.iter().filter_map(fired).flatten().collect();
        looping.sort_unstable();
        looping.dedup();
        let names: Vec<_> =
            looping.iter().map(|&component| format!("`{}`", model.component_name(component as usize))).collect();
        let message = format!("{} can fire for ever with no time passing", names.join(", "));
        let lasso = Lasso { prefix: tracer.way_to(cycle[0].source), cycle };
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
        found.push(Finding { kind: FindingKind::Passive, message, diagnostic: None, path: way_to(tracer, state) });
    }
    for (count, (&port, &hop)) in graph.ignored.iter().enumerate() {
        let message = format!("`{}` can come when no rule takes it", model.port_name(port as usize));
        let way = (count < MAX_IGNORED_PATHS).then(|| tracer.way_through(Some(hop)));
        let warning = model.ports[port as usize].signature.span.warning(message);
        found.push(placed(FindingKind::IgnoredInput, warning, way.map(|way| tracer.path(&way))));
    }
    if graph.is_whole() {
        // A model with parameters has several classes, and a rule may be meant for just one.
        let rules: Vec<_> =
            model.classes.iter().flat_map(|class| class.rules.iter().map(move |rule| (class, &rule.span))).collect();
        let key = |position: usize| (rules[position].1.source.name(), rules[position].1.bytes.start);
        let mut seen: hashbrown::HashSet<_> = (0..rules.len()).filter(|&rule| graph.used[rule]).map(key).collect();
        for (class, span) in (0..rules.len()).filter(|&rule| seen.insert(key(rule))).map(|rule| rules[rule]) {
            let head = span.text().split_whitespace().collect::<Vec<_>>().join(" ");
            found.push(placed(
                FindingKind::UnusedRule,
                span.warning(format!("in `{}`, the rule `{head}` never fires", class.name)),
                None,
            ));
        }
    }
    found
}

/// A cycle of steps that take no time, by a depth-first search.
fn zero_time_cycle(graph: &Graph) -> Option<Vec<Hop>> {
    #[derive(Clone, Copy, PartialEq)]
    enum Visit {
        New,
        OnPath,
        Done,
    }
    let steps = &graph.instants;
    let first_step = |state: u32| steps.partition_point(|(hop, _)| hop.source < state);
    let mut visits = vec![Visit::New; if steps.is_empty() { 0 } else { graph.states.len() }];
    // Each state, with the position of the step that is being tried.
    let mut path: Vec<(u32, usize)> = Vec::new();
    for (position, (start, _)) in steps.iter().enumerate() {
        path.extend((visits[start.source as usize] == Visit::New).then_some((start.source, position)));
        while let Some((state, tried)) = path.last_mut() {
            let step = steps.get(*tried).filter(|(hop, _)| hop.source == *state);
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
