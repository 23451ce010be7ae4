//! Labelled state graphs and product graphs of small models, for drawing.

use fedmon_acceptor::internal::Claims;
use fedmon_acceptor::{Spec, Step, Value};
use hashbrown::HashMap;

use super::graph::Graph;
use super::paths::{Tracer, record_state};
use super::product::Node;
use super::results::{Exploration, Picture};
use crate::model::recorder::Recorder;

const MAX_NODES: usize = 2_000;
const MAX_EDGES: usize = 20_000;

fn valuation(graph: &Graph, state: usize, tracer: &Tracer) -> Vec<String> {
    let mut step = Step::default();
    record_state(
        tracer.system,
        &mut Recorder::new(tracer.system.model, tracer.names),
        graph.states.get(state),
        &mut step,
    );
    let line = |(name, value): &(_, Option<Value>)| match value.as_ref()? {
        Value::Text(symbol) => Some(format!("{} = {symbol}", tracer.names.text(*name))),
        value => Some(format!("{} = {value}", tracer.names.text(*name))),
    };
    step.assignments().iter().filter_map(line).collect()
}

/// Each step from a state: its target, and who fires with what outputs.
fn steps(source: u32, tracer: &mut Tracer) -> Option<Vec<(Vec<u64>, Vec<String>)>> {
    let (model, mut steps) = (tracer.system.model, Vec::new());
    let too_many = tracer.find(source, |_, step| {
        let message = |&(port, payload): &(u32, u32)| {
            let fields = model.ports[port as usize].signature.fields.iter().zip(&step.payloads.all[payload as usize]);
            let data: Vec<_> = fields.map(|((_, of_type), &word)| model.symbols.value_text(of_type, word)).collect();
            model.port_name(port as usize)
                + &if data.is_empty() { String::new() } else { format!("({})", data.join(", ")) }
        };
        let is_silent = |&&component: &&u32| {
            step.sent
                .iter()
                .all(|&(port, _)| model.ports[port as usize].node != model.components[component as usize].node)
        };
        let silent = step.progressed[..step.fired]
            .iter()
            .filter(is_silent)
            .map(|&component| model.component_name(component as usize));
        let passive = (step.fired == 0).then(|| "passive".into());
        steps.push((step.target.clone(), step.sent.iter().map(message).chain(silent).chain(passive).collect()));
        (steps.len() > MAX_EDGES).then_some(())
    });
    too_many.is_none().then_some(steps)
}

fn finished(mut picture: Picture) -> Option<Picture> {
    picture.edges.sort();
    picture.edges.dedup();
    Some(picture)
}

pub(super) fn states(graph: &Graph, tracer: &mut Tracer) -> Option<Picture> {
    let count = Some(graph.states.len()).filter(|&count| count <= MAX_NODES)?;
    let numbers: HashMap<_, _> = graph.states.keys().zip(0..).collect();
    let mut picture = Picture {
        nodes: (0..count).map(|state| valuation(graph, state, tracer)).collect(),
        initial: vec![0],
        edges: Vec::new(),
    };
    for source in 0..count {
        let known = |(target, label): (Vec<u64>, _)| Some((source, *numbers.get(&target[..])?, label));
        picture.edges.extend(steps(source as u32, tracer)?.into_iter().filter_map(known));
        (picture.edges.len() <= MAX_EDGES).then_some(())?;
    }
    finished(picture)
}

/// The product with the automaton of an assertion's negation, for the binding of its counterexample or else its first.
pub(super) fn product(
    found: &Exploration,
    name: &str,
    spec: &Spec,
    claims: &Claims,
    graph: &Graph,
    tracer: &mut Tracer,
) -> Option<Picture> {
    let position = spec.assertions().iter().position(|assertion| assertion.name() == name)?;
    let instances = &claims.claims[position].as_ref().ok().filter(|claim| claim.needs_time.is_none())?.instances;
    let instance =
        instances.iter().find(|instance| instance.binding == found.assertions[position].binding).or(instances.first());
    let Some(mut acceptor) = instance.map(|instance| instance.refuter(&Default::default())) else {
        return Some(Picture::default());
    };

    let class = acceptor.class(graph.letter(0));
    let mut nodes: Vec<Node> =
        acceptor.successors(0, class).ok()?.iter().map(|&(automaton_state, _)| (0, automaton_state)).collect();
    let mut numbers: HashMap<_, _> = nodes.iter().copied().zip(0..).collect();
    let mut picture = Picture { initial: (0..nodes.len()).collect(), ..Picture::default() };
    while let Some(&(source, automaton_state)) = nodes.get(picture.nodes.len()) {
        for (edge, (_, label)) in graph.edges[graph.edges_of(source)].iter().zip(steps(source, tracer)?) {
            let class = acceptor.class(graph.letter(edge.label as usize));
            for &(next, postponed) in acceptor.successors(automaton_state, class).ok()? {
                let to = *numbers.entry((edge.target, next)).or_insert_with(|| {
                    nodes.push((edge.target, next));
                    nodes.len() - 1
                });
                let label = label.iter().cloned().chain((postponed != 0).then(|| "(postpones)".into())).collect();
                picture.edges.push((picture.nodes.len(), to, label));
            }
        }
        let mut lines = valuation(graph, source as usize, tracer);
        lines.push(format!("to refute it: {}", acceptor.describe(automaton_state)));
        picture.nodes.push(lines);
        (nodes.len() <= MAX_NODES && picture.edges.len() <= MAX_EDGES).then_some(())?;
    }
    finished(picture)
}
