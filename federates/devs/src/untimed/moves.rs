//! The untimed transition system: every step that can follow a state.

use std::convert::Infallible;
use std::ops::ControlFlow;

use fedmon_acceptor::Diagnostic;

use super::layout::{Field, Layout, obstacles};
use super::locals::{Candidates, Effect, Locals, Payloads};
use crate::model::Model;

/// Where a message on one output of an atomic component comes to.
#[derive(Default)]
pub(super) struct Route {
    /// The output itself first.
    pub(super) ports: Vec<usize>,
    inputs: Vec<Input>,
}

#[derive(Clone, Copy)]
struct Input {
    port: u32,
    component: u32,
    /// It has no data, and drops what comes.
    bare: bool,
}

/// What the search needs of a component, close together.
#[derive(Clone, Copy)]
struct Member {
    field: Field,
    class: u32,
    first_port: u32,
    /// Rules are numbered through all classes.
    first_rule: u32,
}

pub(super) struct System<'m> {
    pub(super) model: &'m Model,
    pub(super) layout: Layout,
    /// By port.
    pub(super) routes: Vec<Route>,
    members: Vec<Member>,
    classic: bool,
}

impl<'m> System<'m> {
    pub(super) fn new(model: &'m Model, classic: bool) -> Result<Self, Vec<Diagnostic>> {
        let obstacles = obstacles(model);
        if !obstacles.is_empty() {
            return Err(obstacles);
        }
        let layout = Layout::new(model);
        let mut routes: Vec<_> = model.ports.iter().map(|_| Route::default()).collect();
        let outputs = model.components.iter().flat_map(|component| model.places[component.place].ports.clone());
        for output in outputs.filter(|&port| !model.ports[port].signature.input) {
            let Ok(()) = model.follow(output, &mut Vec::new(), |port| {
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
        let members = model.components.iter().zip(&layout.fields).map(|(component, &field)| Member {
            field,
            class: component.class as u32,
            first_port: component.first_port as u32,
            first_rule: firsts[component.class],
        });
        Ok(Self { model, members: members.collect(), layout, routes, classic })
    }

    pub(super) fn initial(&self) -> Vec<u64> {
        self.layout.pack(self.model, &self.model.initial_state())
    }
}

/// One step.
#[derive(Default)]
pub(super) struct Move {
    pub(super) target: Vec<u64>,
    /// Each message, as the output that it left and its payload.
    pub(super) sent: Vec<(u32, u32)>,
    /// The components that fired, and then those that restarted their timers.
    pub(super) served: Vec<u32>,
    /// How many of `served` fired. None did if the state is passive.
    pub(super) fired: usize,
    /// The inputs that no rule took.
    pub(super) ignored: Vec<u32>,
    /// No time passes.
    pub(super) instant: bool,
    pub(super) payloads: Payloads,
}

pub(super) struct Mover<'s> {
    system: &'s System<'s>,
    /// By class.
    locals: Vec<Locals<'s>>,
    /// The components that can fire in the last state.
    pub(super) able: Vec<(u32, Candidates)>,
    /// The rules that have been used.
    pub(super) used: Vec<bool>,
    /// For each of `able`, which of its candidates fires, counted from 1.
    firing: Vec<u32>,
    /// At each choice among `on` rules, which is taken and how many there are.
    choices: Vec<(u32, u32)>,
    inbox: Vec<(Input, u32)>,
    current: Move,
}

impl<'s> Mover<'s> {
    pub(super) fn new(system: &'s System<'s>) -> Self {
        let classes = &system.model.classes;
        Self {
            system,
            locals: classes
                .iter()
                .zip(&system.layout.packings)
                .map(|(class, packing)| Locals::new(class, packing))
                .collect(),
            able: Vec::new(),
            used: vec![false; classes.iter().map(|class| class.rules.len()).sum()],
            firing: Vec::new(),
            choices: Vec::new(),
            inbox: Vec::new(),
            current: Move { target: vec![0; system.layout.width], ..Move::default() },
        }
    }

    pub(super) fn trim(&mut self) {
        self.locals.iter_mut().for_each(Locals::trim);
    }

    /// Shows `visit` each step from `source`, or why it cannot be taken, always in the same order.
    #[inline]
    pub(super) fn each<B>(
        &mut self,
        source: &[u64],
        mut visit: impl FnMut(Result<&Move, Diagnostic>) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        self.able.clear();
        let mut urgent = false;
        for (component, member) in self.system.members.iter().enumerate() {
            let candidates =
                self.locals[member.class as usize].candidates(member.field.get(source), &mut self.current.payloads);
            if candidates.effects.count > 0 {
                urgent |= candidates.instant;
                self.able.push((component as u32, candidates));
            }
        }
        if self.able.is_empty() {
            self.reset(source, false);
            return visit(Ok(&self.current));
        }
        if self.system.classic {
            for position in 0..self.able.len() {
                let (component, Candidates { effects, instant }) = self.able[position];
                for effect in effects.start..effects.start + effects.count {
                    self.outcomes(source, instant, &mut visit, |this| this.fire(component, effect))?;
                }
            }
            return ControlFlow::Continue(());
        }

        // If any have no delay, just those fire, and all of them.
        let range = |candidates: Candidates| match candidates.instant == urgent {
            true => (u32::from(urgent), candidates.effects.count),
            false => (0, 0),
        };
        self.firing.clear();
        self.firing.extend(self.able.iter().map(|&(_, candidates)| range(candidates).0));
        let mut some = urgent;
        loop {
            if std::mem::replace(&mut some, true) {
                self.outcomes(source, urgent, &mut visit, |this| {
                    (0..this.able.len()).try_for_each(|position| match (this.able[position], this.firing[position]) {
                        (_, 0) => Ok(()),
                        ((component, candidates), chosen) => {
                            this.fire(component, candidates.effects.start + chosen - 1)
                        }
                    })
                })?;
            }
            let turned = self.firing.iter_mut().zip(&self.able).any(|(chosen, &(_, candidates))| {
                let ((least, most), before) = (range(candidates), *chosen);
                *chosen = if before < most { before + 1 } else { least };
                before < most
            });
            if !turned {
                return ControlFlow::Continue(());
            }
        }
    }

    /// The steps in which `fire` fires: one for each way in which the receivers can take their inputs.
    #[inline(always)]
    fn outcomes<B>(
        &mut self,
        source: &[u64],
        instant: bool,
        visit: &mut impl FnMut(Result<&Move, Diagnostic>) -> ControlFlow<B>,
        fire: impl Fn(&mut Self) -> Result<(), Box<Diagnostic>>,
    ) -> ControlFlow<B> {
        self.choices.clear();
        loop {
            self.reset(source, instant);
            let taken = fire(self).and_then(|()| self.deliver());
            visit(taken.map(|()| &self.current).map_err(|fault| *fault))?;
            while self.choices.pop_if(|(chosen, count)| *chosen + 1 == *count).is_some() {}
            let Some((chosen, _)) = self.choices.last_mut() else { return ControlFlow::Continue(()) };
            *chosen += 1;
        }
    }

    #[inline(always)]
    fn reset(&mut self, source: &[u64], instant: bool) {
        let current = &mut self.current;
        current.target.iter_mut().zip(source).for_each(|(word, source)| *word = *source);
        current.sent.clear();
        current.served.clear();
        current.ignored.clear();
        (current.fired, current.instant) = (0, instant);
        self.inbox.clear();
    }

    #[inline(always)]
    fn fire(&mut self, component: u32, effect: u32) -> Result<(), Box<Diagnostic>> {
        let (system, member) = (self.system, self.system.members[component as usize]);
        let messages = self.apply(component, effect)?.messages;
        self.current.served.push(component);
        self.current.fired += 1;
        for &(port, payload) in
            &self.locals[member.class as usize].messages[messages.start as usize..][..messages.count as usize]
        {
            let route = &system.routes[(member.first_port + port) as usize];
            if payload != 0 {
                route
                    .ports
                    .iter()
                    .try_for_each(|&port| system.model.admit(port, &self.current.payloads.all[payload as usize]))?;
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
            let takers = self.locals[member.class as usize].takers(
                local,
                port - member.first_port,
                payload,
                &mut self.current.payloads,
            );
            let chosen = match takers.count {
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
            if !self.apply(component, takers.start + chosen)?.continues {
                self.current.served.push(component);
            }
        }
        Ok(())
    }

    #[inline(always)]
    fn apply(&mut self, component: u32, effect: u32) -> Result<Effect, Box<Diagnostic>> {
        let member = &self.system.members[component as usize];
        let locals = &self.locals[member.class as usize];
        let effect = locals.effects[effect as usize];
        if let Some(mishap) = effect.mishap {
            return Err(self.system.model.explain(component as usize, &locals.mishaps[mishap as usize]).into());
        }
        member.field.set(&mut self.current.target, effect.next);
        self.used[(member.first_rule + effect.rule) as usize] = true;
        Ok(effect)
    }
}
