//! Reconstructs counterexamples and witnesses as the steps of a run, from parent pointers and transition ids.

use std::ops::ControlFlow;

use fedmon_acceptor::{Diagnostic, Names, Stamp, Step, Time};

use super::graph::{EdgeId, Graph};
use super::local_tables::Payloads;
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
        self.write(lasso.prefix.iter().chain(&lasso.cycle)).finish(lasso.prefix.len())
    }

    fn write<'e>(&mut self, edge_ids: impl Iterator<Item = &'e EdgeId>) -> PathWriter<'s> {
        let mut writer = PathWriter::new(self.system, self.names);
        for edge_id in edge_ids {
            self.find(edge_id.source, |ordinal, taken| {
                (ordinal == edge_id.ordinal).then(|| writer.add(taken, &taken.payloads))
            });
        }
        writer
    }

    /// A shortest path to the state `source`, with as much of the step from there as comes before `fault`.
    pub(super) fn path_to_fault(&mut self, source: u32, fault: &Diagnostic) -> Path {
        let prefix = self.path_to(source);
        let writer = self.write(prefix.iter());
        let found = self.generator.for_each_successor(self.graph.states.get(source as usize), |step| match step {
            Err(other) if other == *fault => ControlFlow::Break(()),
            _ => ControlFlow::Continue(()),
        });
        if found.is_break() { writer.fail(self.generator.last()) } else { writer.finish(prefix.len()) }
    }
}

/// Records transitions as steps, from the initial state on.
pub(super) struct PathWriter<'s> {
    system: &'s TransitionSystem<'s>,
    recorder: Recorder<'s>,
    steps: Vec<Step>,
}

impl<'s> PathWriter<'s> {
    pub(super) fn new(system: &'s TransitionSystem<'s>, names: &Names) -> Self {
        let (mut recorder, mut first) = (Recorder::new(system.model, names), Step::default());
        record_state(system, &mut recorder, &system.initial(), &mut first);
        Self { system, recorder, steps: vec![first] }
    }

    pub(super) fn add(&mut self, taken: &Transition, payloads: &Payloads) {
        let mut step = Step::new(stamp_after(self.steps[self.steps.len() - 1].stamp, taken));
        record_messages(self.system, &self.recorder, &taken.sent, payloads, &mut step);
        record_state(self.system, &mut self.recorder, &taken.target, &mut step);
        self.steps.push(step);
    }

    /// The transitions after the first `prefix` are its cycle.
    pub(super) fn finish(mut self, prefix: usize) -> Path {
        let cycle = self.steps.split_off(1 + prefix);
        Path { prefix: self.steps, cycle, failed_step: None }
    }

    pub(super) fn fail(mut self, failed: &Transition) -> Path {
        self.add(failed, &failed.payloads);
        Path { failed_step: self.steps.pop(), prefix: self.steps, cycle: Vec::new() }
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

fn record_messages(
    system: &TransitionSystem,
    recorder: &Recorder,
    sent: &[(u32, u32)],
    payloads: &Payloads,
    step: &mut Step,
) {
    for &(output, payload) in sent {
        for &port in &system.routes[output as usize].ports {
            recorder.event(port, &payloads.all[payload as usize], step);
        }
    }
}
