//! The untimed transition system: generates the successors of a state.

use std::convert::Infallible;
use std::ops::ControlFlow;
use std::sync::Arc;

use fedmon_acceptor::Diagnostic;

use super::layout::{Field, Layout, unsupported};
use super::local_tables::{Candidates, Effect, LocalTables, Payloads};
use super::reduction::Reduction;
use crate::model::Model;

/// The flattened couplings of one output of an atomic component: every port that its messages reach.
#[derive(Clone, Default)]
pub(super) struct Route {
    /// The output itself first.
    pub(super) ports: Vec<usize>,
    pub(super) inputs: Vec<Input>,
}

#[derive(Clone, Copy)]
pub(super) struct Input {
    port: u32,
    pub(super) component: u32,
    /// The port has no fields, so it drops the payload.
    bare: bool,
}

/// What the search needs of a component, packed for cache locality.
#[derive(Clone, Copy)]
pub(super) struct ComponentInfo {
    pub(super) field: Field,
    pub(super) class: u32,
    pub(super) first_port: u32,
    /// Rules are numbered across all classes.
    first_rule: u32,
}

pub(super) struct TransitionSystem<'m> {
    pub(super) model: &'m Model,
    pub(super) layout: Arc<Layout>,
    /// By port.
    pub(super) routes: Vec<Route>,
    pub(super) members: Vec<ComponentInfo>,
    /// The components that take part, in order.
    pub(super) active: Vec<u32>,
    pub(super) classic: bool,
    pub(super) reduction: Option<Reduction>,
}

/// Which of the enabled components fire in one step under Parallel DEVS.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Firing {
    Any,
    All,
    /// All those with no delay.
    Instant,
}

impl<'m> TransitionSystem<'m> {
    pub(super) fn new(model: &'m Model, classic: bool) -> Result<Self, Vec<Diagnostic>> {
        let unsupported = unsupported(model);
        if !unsupported.is_empty() {
            return Err(unsupported);
        }
        let layout = Arc::new(Layout::new(model));
        let mut routes: Vec<_> = model.ports.iter().map(|_| Route::default()).collect();
        let outputs = model.components.iter().flat_map(|component| model.nodes[component.node].ports.clone());
        for output in outputs.filter(|&port| !model.ports[port].signature.input) {
            let Ok(()) = model.visit_route(output, &mut Vec::new(), |port| {
                let (route, bare) = (&mut routes[output], model.ports[port].signature.fields.is_empty());
                route.ports.push(port);
                route.inputs.extend(model.ports[port].receiver.map(|component| Input {
                    port: port as u32,
                    component,
                    bare,
                }));
                Ok::<_, Infallible>(true)
            });
        }
        let firsts =
            model.classes.iter().scan(0, |next, class| Some(std::mem::replace(next, *next + class.rules.len() as u32)));
        let firsts: Vec<_> = firsts.collect();
        let members = model.components.iter().zip(&layout.fields).map(|(component, &field)| ComponentInfo {
            field,
            class: component.class as u32,
            first_port: component.first_port as u32,
            first_rule: firsts[component.class],
        });
        let active = (0..model.components.len() as u32).collect();
        Ok(Self { model, members: members.collect(), active, layout, routes, classic, reduction: None })
    }

    /// Without any reduction.
    pub(super) fn copy(&self) -> Self {
        let (members, active, routes) = (self.members.clone(), self.active.clone(), self.routes.clone());
        Self { layout: self.layout.clone(), members, active, routes, reduction: None, ..*self }
    }

    pub(super) fn initial(&self) -> Vec<u64> {
        self.layout.pack(self.model, &self.model.initial_state())
    }
}

/// One transition of the whole model.
#[derive(Default)]
pub(super) struct Transition {
    pub(super) target: Vec<u64>,
    /// Each message, as the output that it left and its payload.
    pub(super) sent: Vec<(u32, u32)>,
    /// The components that fired, and then those that restarted their timers.
    pub(super) progressed: Vec<u32>,
    /// How many of `progressed` fired. None did if the state is passive.
    pub(super) fired: usize,
    /// The inputs that no rule took.
    pub(super) ignored: Vec<u32>,
    /// No time passes.
    pub(super) instant: bool,
    pub(super) payloads: Payloads,
}

pub(super) struct SuccessorGenerator<'s> {
    pub(super) system: &'s TransitionSystem<'s>,
    /// By class.
    pub(super) tables: Vec<LocalTables<'s>>,
    /// The components that can fire in the last state.
    pub(super) enabled: Vec<(u32, Candidates)>,
    /// The rules that have been used.
    pub(super) used: Vec<bool>,
    /// For each of `enabled`, which of its candidates fires, counted from 1.
    firing: Vec<u32>,
    /// At each choice among `on` rules, which is taken and how many there are.
    choices: Vec<(u32, u32)>,
    inbox: Vec<(Input, u32)>,
    pub(super) current: Transition,
    pub(super) is_passive: bool,
    /// In a reduced system: what is applied to each transition, and for each of `enabled` a later one that is just like it.
    pub(super) abstracts: Option<&'s Reduction>,
    pub(super) twins: Vec<Option<usize>>,
}

impl<'s> SuccessorGenerator<'s> {
    pub(super) fn new(system: &'s TransitionSystem<'s>) -> Self {
        let classes = &system.model.classes;
        Self {
            system,
            tables: classes
                .iter()
                .zip(&system.layout.packings)
                .map(|(class, packing)| LocalTables::new(class, packing))
                .collect(),
            enabled: Vec::new(),
            used: vec![false; classes.iter().map(|class| class.rules.len()).sum()],
            firing: Vec::new(),
            choices: Vec::new(),
            inbox: Vec::new(),
            is_passive: false,
            abstracts: None,
            twins: Vec::new(),
            current: Transition { target: vec![0; system.layout.width], ..Transition::default() },
        }
    }

    /// The transition that was visited last. If it failed, it is as far as it came.
    pub(super) fn last(&self) -> &Transition {
        &self.current
    }

    pub(super) fn trim(&mut self) {
        self.tables.iter_mut().for_each(LocalTables::trim);
    }

    /// Calls `visit` with each transition from `source`, or with its fault, always in the same order.
    #[inline]
    pub(super) fn for_each_successor<B>(
        &mut self,
        source: &[u64],
        mut visit: impl FnMut(Result<&Transition, Diagnostic>) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let urgent = self.find_enabled(source);
        if self.is_passive {
            self.reset(source, false);
            return visit(Ok(&self.current));
        }
        match &self.system.reduction {
            Some(reduction) => self.for_each_reduced(reduction, source, urgent, &mut visit),
            None => self.fire_enabled(source, if urgent { Firing::Instant } else { Firing::Any }, &mut visit),
        }
    }

    /// The transitions in which just `components` fire, unless others must or none can.
    pub(super) fn for_each_of<B>(
        &mut self,
        source: &[u64],
        components: &[u32],
        firing: Firing,
        visit: &mut dyn FnMut(Result<&Transition, Diagnostic>) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        if (self.find_enabled(source) && !self.system.classic) || self.is_passive {
            return self.for_each_successor(source, visit);
        }
        self.enabled.retain(|(own, _)| components.contains(own));
        self.fire_enabled(source, firing, &mut |step| visit(step))
    }

    /// Fills `enabled`, and says whether one of them has no delay.
    #[inline(always)]
    pub(super) fn find_enabled(&mut self, source: &[u64]) -> bool {
        self.enabled.clear();
        let mut urgent = false;
        for &component in &self.system.active {
            let member = &self.system.members[component as usize];
            let candidates =
                self.tables[member.class as usize].candidates(member.field.get(source), &mut self.current.payloads);
            if candidates.effects.count > 0 {
                urgent |= candidates.instant;
                self.enabled.push((component, candidates));
            }
        }
        self.is_passive = self.enabled.is_empty();
        urgent
    }

    #[inline(always)]
    pub(super) fn fire_enabled<B>(
        &mut self,
        source: &[u64],
        firing: Firing,
        visit: &mut impl FnMut(Result<&Transition, Diagnostic>) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let twin = |this: &Self, position: usize| this.twins.get(position).copied().flatten();
        if self.system.classic {
            for position in 0..self.enabled.len() {
                let (component, Candidates { effects, instant }) = self.enabled[position];
                if twin(self, position).is_some() {
                    continue;
                }
                for effect in effects.start..effects.start + effects.count {
                    self.outcomes(source, instant, visit, |this| this.fire(component, effect))?;
                }
            }
            return ControlFlow::Continue(());
        }

        let (urgent, is_forced) = (firing == Firing::Instant, firing != Firing::Any);
        let range = |candidates: Candidates| match candidates.instant == urgent {
            true => (u32::from(is_forced), candidates.effects.count),
            false => (0, 0),
        };
        self.firing.clear();
        self.firing.extend(self.enabled.iter().map(|&(_, candidates)| range(candidates).0));
        let mut some = is_forced && !self.enabled.is_empty();
        loop {
            if std::mem::replace(&mut some, true) {
                self.outcomes(source, urgent, visit, |this| {
                    (0..this.enabled.len()).try_for_each(|position| {
                        match (this.enabled[position], this.firing[position]) {
                            (_, 0) => Ok(()),
                            ((component, candidates), chosen) => {
                                this.fire(component, candidates.effects.start + chosen - 1)
                            }
                        }
                    })
                })?;
            }
            let turned = (0..self.enabled.len()).any(|position| {
                let ((least, max), before) = (range(self.enabled[position].1), self.firing[position]);
                let has_next = before < twin(self, position).map_or(max, |twin| self.firing[twin]);
                self.firing[position] = if has_next { before + 1 } else { least };
                has_next
            });
            if !turned {
                return ControlFlow::Continue(());
            }
        }
    }

    /// Visits the transitions that start with `fire`: one for each choice among the receivers' enabled `on` rules.
    #[inline(always)]
    fn outcomes<B>(
        &mut self,
        source: &[u64],
        instant: bool,
        visit: &mut impl FnMut(Result<&Transition, Diagnostic>) -> ControlFlow<B>,
        fire: impl Fn(&mut Self) -> Result<(), Box<Diagnostic>>,
    ) -> ControlFlow<B> {
        self.choices.clear();
        loop {
            self.reset(source, instant);
            let taken = fire(self).and_then(|()| self.deliver());
            if let Some(reduction) = self.abstracts {
                reduction.complete(&mut self.current);
            }
            visit(taken.map(|()| &self.current).map_err(|fault| *fault))?;
            while self.choices.pop_if(|(chosen, count)| *chosen + 1 == *count).is_some() {}
            let Some((chosen, _)) = self.choices.last_mut() else { return ControlFlow::Continue(()) };
            *chosen += 1;
        }
    }

    #[inline(always)]
    pub(super) fn reset(&mut self, source: &[u64], instant: bool) {
        let current = &mut self.current;
        current.target.iter_mut().zip(source).for_each(|(word, source)| *word = *source);
        current.sent.clear();
        current.progressed.clear();
        current.ignored.clear();
        (current.fired, current.instant) = (0, instant);
        self.inbox.clear();
    }

    #[inline(always)]
    fn fire(&mut self, component: u32, effect: u32) -> Result<(), Box<Diagnostic>> {
        let (system, member) = (self.system, self.system.members[component as usize]);
        let messages = self.apply(component, effect)?.messages;
        self.current.progressed.push(component);
        self.current.fired += 1;
        for &(port, payload) in
            &self.tables[member.class as usize].messages[messages.start as usize..][..messages.count as usize]
        {
            let route = &system.routes[(member.first_port + port) as usize];
            if payload != 0 {
                route.ports.iter().try_for_each(|&port| {
                    system.model.check_range(port, &self.current.payloads.all[payload as usize])
                })?;
            }
            self.current.sent.push((member.first_port + port, payload));
            route.inputs.iter().for_each(|&input| self.inbox.push((input, if input.bare { 0 } else { payload })));
        }
        Ok(())
    }

    #[inline(always)]
    fn deliver(&mut self) -> Result<(), Box<Diagnostic>> {
        if self.inbox.len() > 1 {
            self.inbox.sort_by_key(|(input, _)| input.port);
        }
        let mut choice = 0;
        for position in 0..self.inbox.len() {
            let (Input { port, component, .. }, payload) = self.inbox[position];
            let member = &self.system.members[component as usize];
            let local = member.field.get(&self.current.target);
            let handlers = self.tables[member.class as usize].handlers(
                local,
                port - member.first_port,
                payload,
                &mut self.current.payloads,
            );
            let chosen = match handlers.count {
                0 => {
                    self.current.ignored.push(port);
                    continue;
                }
                1 => 0,
                count => {
                    self.choices.extend((choice == self.choices.len()).then_some((0, count)));
                    choice += 1;
                    self.choices[choice - 1].0
                }
            };
            if !self.apply(component, handlers.start + chosen)?.continues {
                self.current.progressed.push(component);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn apply(&mut self, component: u32, effect: u32) -> Result<Effect, Box<Diagnostic>> {
        let member = &self.system.members[component as usize];
        let tables = &self.tables[member.class as usize];
        let effect = tables.effects[effect as usize];
        if let Some(error) = effect.error {
            return Err(self.system.model.explain(component as usize, &tables.errors[error as usize]).into());
        }
        member.field.set(&mut self.current.target, effect.next);
        self.used[(member.first_rule + effect.rule) as usize] = true;
        Ok(effect)
    }
}
