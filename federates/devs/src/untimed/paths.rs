//! Turns numbers of states and steps back into the steps of a run.

use std::ops::ControlFlow;

use fedmon_acceptor::{Names, Stamp, Step, Time};

use super::graph::{Graph, Hop};
use super::moves::{Move, Mover, System};
use super::product::Lasso;
use super::results::Path;
use crate::model::recorder::Recorder;

pub(super) struct Tracer<'s> {
    pub(super) system: &'s System<'s>,
    graph: &'s Graph,
    pub(super) names: &'s Names,
    mover: Mover<'s>,
}

impl<'s> Tracer<'s> {
    pub(super) fn new(system: &'s System<'s>, graph: &'s Graph, names: &'s Names) -> Self {
        Self { system, graph, names, mover: Mover::new(system) }
    }

    /// Shows `look` the steps that can be taken from a state, with their ordinals, until it gives something.
    pub(super) fn find<T>(&mut self, source: u32, mut look: impl FnMut(u32, &Move) -> Option<T>) -> Option<T> {
        let mut ordinals = 0..;
        self.mover.trim();
        let flow = self.mover.each(self.graph.states.get(source as usize), |step| {
            step.ok()
                .and_then(|step| look(ordinals.next()?, step))
                .map_or(ControlFlow::Continue(()), ControlFlow::Break)
        });
        flow.break_value()
    }

    /// The shortest way to a state.
    pub(super) fn way_to(&mut self, mut state: u32) -> Vec<Hop> {
        let (graph, mut hops) = (self.graph, Vec::new());
        while state != 0 {
            let (source, target) = (graph.parents[state as usize], graph.states.get(state as usize));
            hops.extend(self.find(source, |ordinal, step| (step.target == target).then_some(Hop { source, ordinal })));
            state = source;
        }
        hops.reverse();
        hops
    }

    /// The shortest way that ends with a step.
    pub(super) fn way_through(&mut self, last: Option<Hop>) -> Lasso {
        let prefix = last.map(|last| self.way_to(last.source).into_iter().chain([last]).collect());
        Lasso { prefix: prefix.unwrap_or_default(), cycle: Vec::new() }
    }

    pub(super) fn path(&mut self, lasso: &Lasso) -> Path {
        let system = self.system;
        let mut recorder = Recorder::new(system.model, self.names);
        let mut steps = vec![Step::default()];
        record_state(system, &mut recorder, self.graph.states.get(0), &mut steps[0]);
        for hop in lasso.prefix.iter().chain(&lasso.cycle) {
            let last = steps[steps.len() - 1].stamp;
            steps.extend(self.find(hop.source, |ordinal, taken| {
                (ordinal == hop.ordinal).then(|| {
                    let mut step =
                        Step::new(if taken.instant { last.next() } else { Stamp::new(last.time + Time::ONE, 0) });
                    record_events(system, &recorder, taken, &mut step);
                    record_state(system, &mut recorder, &taken.target, &mut step);
                    step
                })
            }));
        }
        let cycle = steps.split_off(1 + lasso.prefix.len());
        Path { prefix: steps, cycle }
    }
}

pub(super) fn record_state(
    System { model, layout, .. }: &System,
    recorder: &mut Recorder,
    state: &[u64],
    step: &mut Step,
) {
    let components = 0..model.components.len();
    let words: Vec<_> = components.clone().flat_map(|component| layout.unpack(model, component, state)).collect();
    components.for_each(|component| recorder.variables(component, &words, step));
}

pub(super) fn record_events(system: &System, recorder: &Recorder, taken: &Move, step: &mut Step) {
    for &(output, payload) in &taken.sent {
        for &port in &system.routes[output as usize].ports {
            recorder.event(port, &taken.payloads.all[payload as usize], step);
        }
    }
}
