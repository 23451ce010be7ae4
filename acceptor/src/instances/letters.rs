//! A step as a letter of the automaton: for one region of bindings, or for all instances that it does not match.

use super::index::Index;
use super::instance::Region;
use super::valuation::{Valuation, ValuedProps};
use crate::automaton::{Letter, Scope};
use crate::eval::{Env, Values, View};
use crate::formula::{Vars, Window, levels};
use crate::logic::{Node, NodeId, Prop, PropId, Quantified};
use crate::run::Time;

/// The letter for all instances that the index did not find.
pub(super) struct UnmatchedLetter<'a> {
    pub(super) view: &'a View<'a>,
    pub(super) index: &'a Index,
    pub(super) valued: Option<&'a ValuedProps>,
    pub(super) valuation: Valuation,
    /// An environment with every variable unbound.
    pub(super) env: &'a mut Env,
}

/// The truth of a prop differs from instance to instance.
pub(super) struct VariesByInstance;

impl UnmatchedLetter<'_> {
    fn truth(&mut self, id: NodeId) -> Option<bool> {
        let nodes = self.view.nodes;
        match &nodes[id] {
            _ if nodes.facts(id).vars == 0 => Some(self.view.holds(id, self.env)),
            Node::Junction(..) if self.view.must_stop(1) => None,
            Node::Junction(junction, operands) => junction.of_known(operands.iter().map(|&id| self.truth(id))),
            Node::Literal(prop, truth) => match &nodes[*prop] {
                Prop::Exists(_, body) => (self.truth(*body) == Some(false)).then_some(!truth),
                _ if self.index.covers(*prop) => Some(!truth),
                _ => Some(self.valued?.truth(*prop, self.valuation)? == *truth),
            },
            _ => None,
        }
    }
}

impl Letter for UnmatchedLetter<'_> {
    type Ambiguity = VariesByInstance;

    #[inline]
    fn holds(&mut self, prop: PropId, _: &Scope) -> Result<bool, VariesByInstance> {
        let literal = self.view.nodes.literal(prop);
        if self.view.nodes.facts(literal).vars == 0 {
            return Ok(self.view.prop_holds(prop, self.env));
        }
        self.truth(literal).ok_or(VariesByInstance)
    }

    fn time(&mut self, _: usize) -> Result<Option<Time>, VariesByInstance> {
        Err(VariesByInstance)
    }

    fn held(&mut self, _: PropId, _: &Scope, _: usize) -> Result<bool, VariesByInstance> {
        Err(VariesByInstance)
    }

    fn bindings(&mut self, _: &Quantified, _: &Scope, _: usize) -> Result<Vec<Scope>, VariesByInstance> {
        Err(VariesByInstance)
    }

    fn window(&mut self, _: Window, _: &Scope, _: usize) -> Result<Option<Window>, VariesByInstance> {
        Err(VariesByInstance)
    }
}

/// The letter for one region of bindings.
pub(super) struct RegionLetter<'a> {
    pub(super) view: &'a View<'a>,
    pub(super) region: &'a mut Region,
    /// The variables that range over all values.
    pub(super) outer: Vars,
    /// The literals that can give them values.
    pub(super) sources: &'a [NodeId],
}

/// The step distinguishes these values of a variable from the rest of the region.
pub(super) struct Split {
    pub(super) level: usize,
    pub(super) values: Values,
}

impl RegionLetter<'_> {
    /// Fails unless `id` is the same all over the region.
    fn check_uniform(&mut self, id: NodeId, scope: &Scope) -> Result<(), Split> {
        let facts = self.view.nodes.facts(id);
        // A variable that is not range-restricted here has its guard elsewhere, which may need the outer variables.
        let guarded =
            (facts.unrestricted & self.outer).checked_ilog2().map_or(0, |last| Vars::MAX >> (Vars::BITS - 1 - last));
        for level in levels((facts.vars | guarded) & self.outer) {
            if self.region.binding[level].is_some() {
                continue;
            }
            let view = self.view;
            let mut values = if guarded >> level & 1 == 1 {
                view.sorted_candidates(self.sources, level, &mut self.region.binding)
            } else {
                self.within(scope, |env| view.sorted_candidates(&[id], level, env))
            };
            values.retain(|value| !self.region.excludes(level, value));
            if !values.is_empty() {
                return Err(Split { level, values });
            }
        }
        Ok(())
    }

    #[inline]
    fn within<T>(&mut self, scope: &Scope, read: impl FnOnce(&mut Env) -> T) -> T {
        let env = &mut self.region.binding;
        let inner = scope.as_deref().unwrap_or_default();
        inner.iter().for_each(|(level, value)| env[*level] = Some(value.clone()));
        let result = read(env);
        inner.iter().for_each(|(level, _)| env[*level] = None);
        result
    }
}

impl Letter for RegionLetter<'_> {
    type Ambiguity = Split;

    #[inline]
    fn holds(&mut self, prop: PropId, scope: &Scope) -> Result<bool, Split> {
        let view = self.view;
        let literal = view.nodes.literal(prop);
        if view.nodes.facts(literal).vars == 0 {
            return Ok(view.prop_holds(prop, &mut self.region.binding));
        }
        self.check_uniform(literal, scope)?;
        Ok(self.within(scope, |env| view.prop_holds(prop, env)))
    }

    fn time(&mut self, back: usize) -> Result<Option<Time>, Split> {
        Ok(self.view.earlier(back).map(|view| view.frame().now()))
    }

    fn held(&mut self, prop: PropId, scope: &Scope, back: usize) -> Result<bool, Split> {
        self.earlier(back, |letter| letter.holds(prop, scope))
    }

    fn bindings(&mut self, inner: &Quantified, scope: &Scope, back: usize) -> Result<Vec<Scope>, Split> {
        self.earlier(back, |letter| letter.scopes(inner, scope))
    }

    fn window(&mut self, window: Window, scope: &Scope, back: usize) -> Result<Option<Window>, Split> {
        self.earlier(back, |letter| {
            let view = letter.view;
            if let Some((bounds, ..)) = view.nodes.bounds(window) {
                letter.check_uniform(view.nodes.literal(bounds), scope)?;
            }
            Ok(letter.within(scope, |env| view.window(window, env)))
        })
    }
}

impl RegionLetter<'_> {
    /// Reads the letter of the same region at the step that is `back` before this one.
    fn earlier<T>(&mut self, back: usize, read: impl FnOnce(&mut RegionLetter) -> T) -> T {
        let view = &self.view.earlier(back).unwrap_or(*self.view);
        read(&mut RegionLetter { view, region: self.region, outer: self.outer, sources: self.sources })
    }

    fn scopes(&mut self, inner: &Quantified, scope: &Scope) -> Result<Vec<Scope>, Split> {
        self.check_uniform(inner.domain, scope)?;
        let (view, mut scopes) = (self.view, Vec::new());
        let mut extend = |env: &Env| {
            let values = inner.vars.iter().filter_map(|var| Some((var.level, env[var.level].clone()?)));
            scopes.push(Some(scope.iter().flat_map(|outer| outer.iter().cloned()).chain(values).collect()));
            false
        };
        self.within(scope, |env| view.any_binding(&inner.vars, inner.domain, env, &mut extend));
        Ok(scopes)
    }
}
