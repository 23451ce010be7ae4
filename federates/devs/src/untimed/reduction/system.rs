//! A reduced transition system. Each fair path of the whole model has one here that its assertions cannot tell from it.

use std::collections::BTreeSet;
use std::ops::ControlFlow;
use std::sync::atomic::Ordering::Relaxed;

use fedmon_acceptor::Diagnostic;

use super::ample::{MAX_COMPONENTS, PartialOrder};
use super::structure::{Observed, Structure};
use super::{symmetry, variables};
use crate::untimed::layout::Field;
use crate::untimed::transitions::{Firing, SuccessorGenerator, Transition, TransitionSystem};

/// Which reductions to use.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Choice {
    pub(super) slices: bool,
    pub(super) symmetry: bool,
    pub(super) partial_order: bool,
}

pub(in crate::untimed) struct Reduction {
    /// The bits of a state that can change. The others stay as they are in `initial`.
    kept: Vec<u64>,
    initial: Vec<u64>,
    pub(super) drops_variables: bool,
    pub(super) orbits: Vec<Vec<u32>>,
    /// By component, its field, and its orbit with its place there.
    fields: Vec<Field>,
    places: Vec<Option<(usize, usize)>>,
    pub(super) order: Option<PartialOrder>,
    /// Each state has a step in which nothing is seen to happen. It stands for those that are left out.
    pub(super) idles: bool,
}

impl Reduction {
    pub(super) fn new(structure: &Structure, cone: &BTreeSet<usize>, observed: &Observed, choice: Choice) -> Self {
        let (system, model) = (structure.whole, structure.whole.model);
        let (mut kept, mut drops_variables) = (vec![0; system.layout.width], false);
        let mut slices = vec![None; model.classes.len()];
        for &component in cone {
            let class = model.components[component].class;
            let relevant = slices[class].get_or_insert_with(|| {
                let words = observed.cells.iter().filter(|(own, _)| model.components[*own].class == class);
                let relevant = variables::relevant_words(&model.classes[class], words.map(|&(_, word)| word));
                // A variable that could leave its range has to be followed.
                let may_drop = choice.slices
                    && relevant.contains(&false)
                    && !system.layout.packings[class].is_interned()
                    && !structure.local_graph(class, u64::MAX).may_fail;
                drops_variables |= may_drop;
                relevant.into_iter().map(|is_relevant| is_relevant || !may_drop).collect::<Vec<_>>()
            });
            for word in (0..relevant.len()).filter(|&word| relevant[word]) {
                system.layout.mark(model, component, word, &mut kept);
            }
        }
        let orbits = if choice.symmetry { symmetry::orbits(structure, cone, observed) } else { Vec::new() };
        let mut places = vec![None; model.components.len()];
        for (orbit, members) in orbits.iter().enumerate() {
            members.iter().enumerate().for_each(|(at, &member)| places[member as usize] = Some((orbit, at)));
        }
        let has_order = choice.partial_order && cone.len() > 1 && model.components.len() <= MAX_COMPONENTS;
        let order = has_order.then(|| PartialOrder::new(structure, cone, observed, &kept));
        let (initial, fields) = (system.initial(), system.layout.fields.clone());
        Self { kept, initial, drops_variables, orbits, fields, places, order, idles: false }
    }

    /// Resets what is left out.
    pub(super) fn forget(&self, state: &mut [u64]) {
        for ((word, kept), initial) in state.iter_mut().zip(&self.kept).zip(&self.initial) {
            *word = *word & kept | initial & !kept;
        }
    }

    /// The state that stands for `state`: each orbit has its members' states in order.
    pub(super) fn abstracted(&self, state: &mut [u64]) {
        self.forget(state);
        for members in &self.orbits {
            let fields = || members.iter().map(|&member| self.fields[member as usize]);
            let mut locals: smallvec::SmallVec<[_; 32]> = fields().map(|field| field.get(state)).collect();
            locals.sort_unstable();
            fields().zip(locals).for_each(|(field, local)| field.set(state, local));
        }
    }

    /// The component of `state` that `component` stands for, once `state` is abstracted.
    pub(super) fn original(&self, component: u32, state: &[u64]) -> u32 {
        let Some((orbit, at)) = self.places[component as usize] else { return component };
        let (mut state, mut members) = (state.to_vec(), self.orbits[orbit].clone());
        self.forget(&mut state);
        members.sort_by_key(|&member| self.fields[member as usize].get(&state));
        members[at]
    }

    /// For fairness an orbit counts as one component, its first, since its members swap places.
    fn first_of_orbit(&self, component: u32) -> Option<u32> {
        self.places[component as usize].map(|(orbit, _)| self.orbits[orbit][0])
    }

    #[inline(never)]
    pub(in crate::untimed) fn complete(&self, step: &mut Transition) {
        self.abstracted(&mut step.target);
        for at in 0..step.progressed.len() {
            step.progressed.extend(self.first_of_orbit(step.progressed[at]));
        }
    }

    pub(super) fn has_used_order(&self) -> u64 {
        self.order.as_ref().map_or(0, |order| order.uses.load(Relaxed))
    }
}

impl<'m> TransitionSystem<'m> {
    /// With only the components of `cone`.
    pub(super) fn reduced(&self, cone: &BTreeSet<usize>, reduction: Reduction) -> Self {
        let mut system = self.copy();
        system.active.retain(|&component| cone.contains(&(component as usize)));
        for route in &mut system.routes {
            route.inputs.retain(|input| cone.contains(&(input.component as usize)));
        }
        Self { reduction: Some(reduction), ..system }
    }
}

impl SuccessorGenerator<'_> {
    /// `enabled` is not empty, and `urgent` says whether one of them has no delay.
    #[inline(never)]
    pub(in crate::untimed) fn for_each_reduced<B>(
        &mut self,
        reduction: &Reduction,
        source: &[u64],
        urgent: bool,
        visit: &mut dyn FnMut(Result<&Transition, Diagnostic>) -> ControlFlow<B>,
    ) -> ControlFlow<B> {
        let (all, is_forced) = (self.enabled.clone(), urgent && !self.system.classic);
        (self.abstracts, self.twins) = (None, Vec::new());
        if let Some(order) = reduction.order.as_ref().filter(|_| !is_forced)
            && self.choose_ample(order, source)
        {
            order.uses.fetch_add(1, Relaxed);
        }
        self.find_twins(reduction, source);
        self.abstracts = self.system.reduction.as_ref();
        self.fire_enabled(source, if is_forced { Firing::Instant } else { Firing::Any }, &mut |step| visit(step))?;
        if reduction.idles && !is_forced {
            self.reset(source, false);
            visit(Ok(&self.current))?;
        }

        // One that can change without progress may be enabled only now and then, while its orbit always is.
        let model = self.system.model;
        let may_change = |component: u32| model.class_of(component as usize).rules.iter().any(|rule| rule.may_continue);
        self.is_passive = false;
        self.enabled.clear();
        for (component, candidates) in all {
            match reduction.first_of_orbit(component) {
                Some(_) if may_change(component) => {}
                first => self.enabled.push((first.unwrap_or(component), candidates)),
            }
        }
        ControlFlow::Continue(())
    }

    /// Of members of an orbit that are in one state, it matters only how many fire.
    fn find_twins(&mut self, reduction: &Reduction, source: &[u64]) {
        let local = |component: u32| reduction.fields[component as usize].get(source);
        let twin = |&(component, _): &(u32, _)| {
            let (orbit, at) = reduction.places[component as usize]?;
            let next = reduction.orbits[orbit].get(at + 1).filter(|&&next| local(next) == local(component))?;
            self.enabled.binary_search_by_key(next, |&(own, _)| own).ok()
        };
        self.twins = self.enabled.iter().map(twin).collect();
    }
}
