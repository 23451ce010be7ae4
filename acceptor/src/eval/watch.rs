//! Change detection: the bindings for which a step may have changed some keyed nodes and terms.

use std::collections::VecDeque;

use super::matching::{Env, EvalContext, datum};
use super::view::View;
use crate::formula::When;
use crate::logic::{Dependencies, Origin};
use crate::run::{Cancellation, Time, Value};

/// A variable's level and a value of it, which stand for the bindings that have it.
type Key = (usize, Value);

#[derive(Clone)]
pub(crate) struct Watch {
    /// `None` if something is not keyed, so that any step may change any binding.
    dependencies: Option<Dependencies>,
    /// What the closed nodes and terms were at the step before.
    truths: Vec<bool>,
    values: Vec<Option<Value>>,
    /// What the step before concerned.
    previous: Vec<Key>,
    /// For each delay, what will change and when, in order. `None` is all bindings.
    timers: Vec<VecDeque<(Time, Option<Key>)>>,
    /// What this step may have changed, unless that is all bindings.
    pub(crate) changed: Vec<Key>,
    /// Its warnings are dropped, since the assertion may never evaluate what is watched.
    pub(crate) quiet: EvalContext,
}

impl Watch {
    pub(crate) fn new(dependencies: Option<Dependencies>, cancellation: &Cancellation) -> Self {
        let count = |count: fn(&Dependencies) -> usize| dependencies.as_ref().map_or(0, count);
        Self {
            truths: vec![false; count(|all| all.closed_nodes.len())],
            values: vec![None; count(|all| all.closed_terms.len())],
            timers: vec![VecDeque::new(); count(|all| all.delays.len())],
            dependencies,
            previous: Vec::new(),
            changed: Vec::new(),
            quiet: EvalContext::new(cancellation.clone()),
        }
    }

    /// Call it at every step. Says whether all bindings may have changed; if not, [`Self::changed`] has those that may.
    pub(crate) fn enter(&mut self, view: &View, env: &mut Env) -> bool {
        let Some(dependencies) = &self.dependencies else { return true };
        let (view, frame) = (view.with_context(&self.quiet), view.frame());
        let mut all = frame.moment.step == 0;
        for (&id, truth) in dependencies.closed_nodes.iter().zip(&mut self.truths) {
            let now = view.holds(id, env);
            all |= std::mem::replace(truth, now) != now;
        }
        for (term, value) in dependencies.closed_terms.iter().zip(&mut self.values) {
            let now = view.matcher.term(term, env);
            if now.as_deref() != value.as_ref() {
                *value = now.map(|now| now.into_owned());
                all = true;
            }
        }

        self.changed.clear();
        for (level, origin) in &dependencies.origins {
            let mut add = |value: &Value| self.changed.push((*level, value.clone()));
            match (origin, frame.store()) {
                (Origin::Event(pattern, at), _) => {
                    frame.events(pattern.event.id).filter_map(|data| datum(pattern, *at, data)?.as_ref()).for_each(add)
                }
                (_, Some(store)) => store.for_each_changed(origin, &mut add),
                (_, None) => {}
            }
        }
        if dependencies.lingers {
            let concerned = self.changed.len();
            self.changed.append(&mut self.previous);
            self.previous.extend_from_slice(&self.changed[..concerned]);
        }

        // A delay counts from the last step at which something was as it no longer is.
        if let Some(before) = frame.time(When::Before) {
            for (&delay, timers) in dependencies.delays.iter().zip(&mut self.timers) {
                timers.extend(self.changed.iter().map(|key| (before + delay, Some(key.clone()))));
                timers.extend(all.then_some((before + delay, None)));
            }
        }
        for timers in &mut self.timers {
            while timers.front().is_some_and(|(time, _)| *time <= frame.now()) {
                match timers.pop_front() {
                    Some((_, Some(key))) => self.changed.push(key),
                    _ => all = true,
                }
            }
        }
        if self.changed.len() > 1 {
            self.changed.sort_unstable();
            self.changed.dedup();
        }
        all
    }
}
