//! Reconstructs counterexamples and witnesses as the steps of a run, from parent pointers and transition ids.

use std::ops::ControlFlow;

use fedmon_acceptor::{Diagnostic, Names, Stamp, Step, Time};

use super::graph::{EdgeId, Graph};
use super::product::Lasso;
use super::results::Path;
use super::transitions::{SuccessorGenerator, Transition, TransitionSystem};
use crate::model::recorder::Recorder;

pub(super) struct Tracer<'s> {
    pub(super) system: &'s TransitionSystem<'s>,
    graph: &'s Graph,
    pub(super) names: &'s Names,
    generator: SuccessorGenerator<'s>,
}

impl<'s> Tracer<'s> {
    pub(super) fn new(system: &'s TransitionSystem<'s>, graph: &'s Graph, names: &'s Names) -> Self {
        Self { system, graph, names, generator: SuccessorGenerator::new(system) }
    }

    /// Calls `look` with each transition from a state and its ordinal, until it returns a value.
    pub(super) fn find<T>(&mut self, source: u32, mut look: impl FnMut(u32, &Transition) -> Option<T>) -> Option<T> {
        let mut ordinals = 0..;
        self.generator.trim();
        let flow = self.generator.for_each_successor(self.graph.states.get(source as usize), |step| {
            step.ok()
                .and_then(|step| look(ordinals.next()?, step))
                .map_or(ControlFlow::Continue(()), ControlFlow::Break)
        });
        flow.break_value()
    }

    /// A shortest path to a state.
    pub(super) fn path_to(&mut self, mut state: u32) -> Vec<EdgeId> {
        let (graph, mut edge_ids) = (self.graph, Vec::new());
        while state != 0 {
            let (source, target) = (graph.parents[state as usize], graph.states.get(state as usize));
            edge_ids.extend(
                self.find(source, |ordinal, step| (step.target == target).then_some(EdgeId { source, ordinal })),
            );
            state = source;
        }
        edge_ids.reverse();
        edge_ids
    }

    /// A shortest path that ends with the transition `last`.
    pub(super) fn path_through(&mut self, last: Option<EdgeId>) -> Lasso {
        let prefix = last.map(|last| self.path_to(last.source).into_iter().chain([last]).collect());
        Lasso { prefix: prefix.unwrap_or_default(), cycle: Vec::new() }
    }

    pub(super) fn path(&mut self, lasso: &Lasso) -> Path {
        let system = self.system;
        let mut recorder = Recorder::new(system.model, self.names);
        let mut steps = vec![Step::default()];
        record_state(system, &mut recorder, self.graph.states.get(0), &mut steps[0]);
        for edge_id in lasso.prefix.iter().chain(&lasso.cycle) {
            let last = steps[steps.len() - 1].stamp;
            steps.extend(self.find(edge_id.source, |ordinal, taken| {
                (ordinal == edge_id.ordinal).then(|| {
                    let mut step = Step::new(stamp_after(last, taken));
                    record_events(system, &recorder, taken, &mut step);
                    record_state(system, &mut recorder, &taken.target, &mut step);
                    step
                })
            }));
        }
        let cycle = steps.split_off(1 + lasso.prefix.len());
        Path { prefix: steps, cycle, failed_step: None }
    }

    /// A shortest path to the state `source`, with as much of the step from there as comes before `fault`.
    pub(super) fn path_to_fault(&mut self, source: u32, fault: &Diagnostic) -> Path {
        let prefix = self.path_to(source);
        let mut path = self.path(&Lasso { prefix, cycle: Vec::new() });
        let state = self.graph.states.get(source as usize);
        let found = self.generator.for_each_successor(state, |step| match step {
            Err(other) if other == *fault => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        });
        if found.is_break() {
            let (failed, mut recorder) = (self.generator.last(), Recorder::new(self.system.model, self.names));
            record_state(self.system, &mut recorder, state, &mut Step::default());
            let mut step = Step::new(stamp_after(path.prefix[path.prefix.len() - 1].stamp, failed));
            record_events(self.system, &recorder, failed, &mut step);
            record_state(self.system, &mut recorder, &failed.target, &mut step);
            path.failed_step = Some(step);
        }
        path
    }
}

fn stamp_after(last: Stamp, taken: &Transition) -> Stamp {
    if taken.instant { last.next() } else { Stamp::new(last.time + Time::ONE, 0) }
}

pub(super) fn record_state(
    TransitionSystem { model, layout, .. }: &TransitionSystem,
    recorder: &mut Recorder,
    state: &[u64],
    step: &mut Step,
) {
    let components = 0..model.components.len();
    let words: Vec<_> = components.clone().flat_map(|component| layout.unpack(model, component, state)).collect();
    components.for_each(|component| recorder.variables(component, &words, step));
}

pub(super) fn record_events(system: &TransitionSystem, recorder: &Recorder, taken: &Transition, step: &mut Step) {
    for &(output, payload) in &taken.sent {
        for &port in &system.routes[output as usize].ports {
            recorder.event(port, &taken.payloads.all[payload as usize], step);
        }
    }
}
