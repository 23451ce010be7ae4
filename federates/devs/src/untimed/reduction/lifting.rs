//! Makes a path of a reduced system one of the whole model, and checks that it still refutes the assertion.

use std::ops::ControlFlow;

use fedmon_acceptor::internal::Instance;
use fedmon_acceptor::{Diagnostic, Names};
use hashbrown::HashMap;

use super::structure::Observed;
use super::system::Reduction;
use crate::model::types::Word;
use crate::untimed::graph::{Edge, EdgeId, Graph};
use crate::untimed::labelling::{Alphabet, AtomEvaluator};
use crate::untimed::limits::Limits;
use crate::untimed::paths::{PathWriter, Tracer};
use crate::untimed::product::Lasso;
use crate::untimed::proofs::{Refutation, refute_all};
use crate::untimed::results::Path;
use crate::untimed::store::hash;
use crate::untimed::transitions::{Firing, SuccessorGenerator, Transition, TransitionSystem};
use crate::untimed::worker::add_all;

/// Steps that are added to the path, and that are tried for one of them.
const MAX_ADDED_STEPS: usize = 100_000;
const MAX_TRIES: usize = 100_000;

/// A step of the reduced system, which the whole model is to take.
struct Wanted {
    fired: Vec<u32>,
    instant: bool,
    target: Vec<u64>,
    messages: Vec<(usize, Vec<Word>)>,
}

pub(super) struct Lifter<'s> {
    whole: &'s TransitionSystem<'s>,
    reduction: &'s Reduction,
    observed: &'s Observed,
    names: &'s Names,
    cone: &'s [u32],
    outsiders: Vec<u32>,
    generator: SuccessorGenerator<'s>,
    atoms: AtomEvaluator<'s>,
    state: Vec<u64>,
    /// The path so far, as a graph whose state n is the one after n steps, and as those steps.
    line: Graph,
    steps: Vec<Transition>,
    /// The outsiders take turns.
    turn: usize,
    max_steps: usize,
}

/// Those that pass an observed port, with that port.
fn seen(system: &TransitionSystem, observed: &Observed, step: &Transition) -> Vec<(usize, Vec<Word>)> {
    let mut messages = Vec::new();
    for &(output, payload) in &step.sent {
        let ports = system.routes[output as usize].ports.iter().filter(|port| observed.ports.contains(port));
        messages.extend(ports.map(|&port| (port, step.payloads.all[payload as usize].clone())));
    }
    messages.sort_unstable();
    messages
}

impl<'s> Lifter<'s> {
    /// `alphabet` is that of the whole model. `None` if `reduced` is not.
    pub(super) fn new(
        alphabet: &'s Alphabet<'s>,
        reduced: &'s TransitionSystem<'s>,
        observed: &'s Observed,
        names: &'s Names,
        fairness: bool,
    ) -> Option<Self> {
        let whole = alphabet.system;
        let set_width = if fairness { whole.members.len().div_ceil(64) } else { 0 };
        Some(Self {
            whole,
            reduction: reduced.reduction.as_ref()?,
            observed,
            names,
            cone: &reduced.active,
            outsiders: whole.active.iter().copied().filter(|own| reduced.active.binary_search(own).is_err()).collect(),
            generator: SuccessorGenerator::new(whole),
            atoms: AtomEvaluator::new(alphabet),
            state: whole.initial(),
            line: Graph::new(&[0], alphabet, set_width),
            steps: Vec::new(),
            turn: 0,
            max_steps: MAX_ADDED_STEPS,
        })
    }

    pub(super) fn counterexample(
        mut self,
        lasso: &Lasso,
        tracer: &mut Tracer,
        instance: &Instance,
        limits: &Limits,
    ) -> Option<Path> {
        let (prefix, cycle) = (self.wanted(&lasso.prefix, tracer)?, self.wanted(&lasso.cycle, tracer)?);
        prefix.iter().try_for_each(|step| self.follow(step))?;
        if !cycle.is_empty() {
            self.close(&cycle)?;
        }
        let (prefix, cycle) = match refute_all(&[instance], &self.line, 1, limits).pop()?.ok()?? {
            Refutation::Step(last) => (Vec::from_iter(0..last.map_or(0, |last| last.source + 1)), Vec::new()),
            Refutation::Path(Lasso { prefix, cycle }) => {
                [prefix, cycle].map(|part| Vec::from_iter(part.iter().map(|edge_id| edge_id.source))).into()
            }
        };
        Some(self.write(prefix.iter().chain(&cycle).map(|&at| at as usize)).finish(prefix.len()))
    }

    /// `prefix` leads to a state from which a step fails as `fault` says. Gives the whole model's own fault too.
    pub(super) fn fault(
        mut self,
        prefix: &[EdgeId],
        tracer: &mut Tracer,
        fault: &Diagnostic,
    ) -> Option<(Diagnostic, Path)> {
        self.wanted(prefix, tracer)?.iter().try_for_each(|step| self.follow(step))?;
        self.let_outsiders_hurry()?;
        let mut tries = 0..MAX_TRIES;
        let own = self.generator.for_each_of(&self.state, self.cone, Firing::Any, &mut |step| match step {
            Err(own) if own.bytes() == fault.bytes() && own.source() == fault.source() => ControlFlow::Break(Some(own)),
            _ => tries.next().map_or(ControlFlow::Break(None), |_| ControlFlow::Continue(())),
        });
        Some((own.break_value()??, self.write(0..self.steps.len()).fail(self.generator.last())))
    }

    fn write(&self, steps: impl Iterator<Item = usize>) -> PathWriter<'s> {
        let mut writer = PathWriter::new(self.whole, self.names);
        steps.for_each(|at| writer.add(&self.steps[at], &self.generator.last().payloads));
        writer
    }

    fn wanted(&mut self, edge_ids: &[EdgeId], tracer: &mut Tracer) -> Option<Vec<Wanted>> {
        self.max_steps += edge_ids.len();
        let wanted = |step: &Transition| Wanted {
            fired: step.progressed[..step.fired].to_vec(),
            instant: step.instant,
            target: step.target.clone(),
            messages: seen(self.whole, self.observed, step),
        };
        let of_edge =
            |id: &EdgeId| tracer.find(id.source, |ordinal, step| (ordinal == id.ordinal).then(|| wanted(step)));
        edge_ids.iter().map(of_edge).collect()
    }

    /// Repeats `cycle` until the whole model's state repeats.
    fn close(&mut self, cycle: &[Wanted]) -> Option<()> {
        let mut rounds = HashMap::new();
        let start = loop {
            if let Some(start) = rounds.insert((self.state.clone(), self.turn), self.steps.len()) {
                break start;
            }
            cycle.iter().try_for_each(|step| self.follow(step))?;
            // For fairness, which an idle step may have seen to already.
            for at in (0..self.outsiders.len()).filter(|_| self.line.set_width > 0).collect::<Vec<_>>() {
                self.let_outsiders_hurry()?;
                if self.can_fire(self.outsiders[at]) && !self.is_urgent() {
                    self.take(&[self.outsiders[at]], None)?;
                }
            }
        };
        self.line.edges.last_mut().filter(|_| start < self.steps.len())?.target = start as u32;
        Some(())
    }

    fn follow(&mut self, wanted: &Wanted) -> Option<()> {
        if wanted.fired.is_empty() {
            return self.idle();
        }
        if !wanted.instant {
            self.let_outsiders_hurry()?;
        }
        let firing: Vec<_> = wanted.fired.iter().map(|&own| self.reduction.original(own, &self.state)).collect();
        self.take(&firing, Some(wanted))
    }

    /// A step in which no component of the cone fires, if there can be one.
    fn idle(&mut self) -> Option<()> {
        if self.is_urgent() || self.generator.enabled.is_empty() {
            return self.take(&[], None);
        }
        for _ in 0..self.outsiders.len() {
            let outsider = self.outsiders[self.turn];
            self.turn = (self.turn + 1) % self.outsiders.len();
            if self.generator.enabled.iter().any(|&(own, _)| own == outsider) {
                return self.take(&[outsider], None);
            }
        }
        Some(())
    }

    fn is_urgent(&mut self) -> bool {
        self.generator.find_enabled(&self.state) && !self.whole.classic
    }

    fn can_fire(&mut self, component: u32) -> bool {
        self.generator.find_enabled(&self.state);
        self.generator.enabled.iter().any(|&(own, _)| own == component)
    }

    /// Takes the steps with no delay that come before any of the cone's.
    fn let_outsiders_hurry(&mut self) -> Option<()> {
        let cone = self.cone;
        while self.is_urgent()
            && !self.generator.enabled.iter().any(|(own, rules)| rules.instant && cone.binary_search(own).is_ok())
        {
            self.take(&[], None)?;
        }
        Some(())
    }

    /// Takes the first step in which `firing` fire, or those that must, and that is like `wanted`.
    fn take(&mut self, firing: &[u32], wanted: Option<&Wanted>) -> Option<()> {
        let Self { whole, reduction, observed, generator, atoms, state, line, steps, .. } = self;
        let is_wanted = |step: &Transition| {
            let mut target = step.target.clone();
            reduction.abstracted(&mut target);
            wanted.is_none_or(|wanted| target == wanted.target && seen(whole, observed, step) == wanted.messages)
        };
        let (mut tries, start) = (0..MAX_TRIES, line.enabled.len());
        line.enabled.resize(start + line.set_width, 0);
        generator.find_enabled(state);
        add_all(&mut line.enabled[start..], generator.enabled.iter().map(|&(component, _)| component));
        let found = generator.for_each_of(state, firing, Firing::All, &mut |step| match step {
            Ok(step) if is_wanted(step) => ControlFlow::Break(true),
            _ => tries.next().map_or(ControlFlow::Break(false), |_| ControlFlow::Continue(())),
        });
        let step = generator.last();
        if found != ControlFlow::Break(true) || steps.len() == self.max_steps {
            return None;
        }

        let mut label = vec![0; line.letter_width + line.set_width];
        let (letter, progressed) = label.split_at_mut(line.letter_width);
        atoms.state(&step.target, letter);
        atoms.step(state, step, letter);
        add_all(progressed, step.progressed.iter().copied());
        let (label, is_new) = line.labels.insert(&label, hash(&label));
        line.label_witnesses.extend(is_new.then_some(Some(EdgeId { source: steps.len() as u32, ordinal: 0 })));
        line.edges.push(Edge { target: steps.len() as u32 + 1, label });
        line.ends.push(line.edges.len());
        state.clone_from(&step.target);
        steps.push(Transition {
            target: step.target.clone(),
            sent: step.sent.clone(),
            instant: step.instant,
            ..Transition::default()
        });
        Some(())
    }
}
