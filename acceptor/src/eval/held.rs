//! A past operator over fields, such as `historically[0, 10] p.speed > 200`, whose operands hold their truth between updates.
//!
//! While its goal is true for a binding, that binding's interval has no end. It gets one at the next step that concerns
//! the binding, so no other step has to visit it.

use super::matching::{Env, Values};
use super::trie::{Branch, Intervals, Trie};
use super::view::View;
use super::watch::Watch;
use crate::formula::When;
use crate::logic::{Dependencies, Nodes, PropId, Since};
use crate::run::{Cancellation, Time, assign};

#[derive(Clone)]
pub(super) struct HeldOperator {
    pub(super) prop: PropId,
    since: Since,
    watch: Watch,
    /// This step may have changed the operands for all bindings.
    concerns_all: bool,
    /// How many more leaves may be written before expired ones are swept out.
    until_sweep: usize,
}

impl HeldOperator {
    pub(super) fn new(nodes: &Nodes, prop: PropId, since: Since, cancellation: &Cancellation) -> Option<Self> {
        let dependencies = Dependencies::of_held(nodes, nodes.literal(prop))?;
        Some(Self {
            prop,
            since,
            watch: Watch::new(Some(dependencies), cancellation),
            concerns_all: false,
            until_sweep: 0,
        })
    }

    /// Call it at every step, before the step is evaluated.
    pub(super) fn enter(&mut self, view: &View, branch: &mut Branch, env: &mut Env) {
        self.concerns_all = self.watch.enter(view, env);
        let Some((before, upper)) = view.frame().time(When::Before).zip(self.since.window.upper) else { return };
        let close = |leaf: &mut Trie| {
            if is_open(leaf) {
                *leaf = Trie::Leaf(Intervals::One(before, before + upper));
            }
        };
        if self.concerns_all {
            branch.children.values_mut().chain([&mut branch.default]).for_each(close);
            return;
        }
        for (_, key) in &self.watch.changed {
            close(branch.children.entry(key.clone()).or_insert_with(|| branch.default.clone()));
        }
    }

    /// Call it after the step is evaluated. Returns how many leaves it wrote.
    pub(super) fn leave(&mut self, view: &View, trie: &mut Trie, env: &mut Env) -> usize {
        let Trie::Branch(branch) = trie else { return 0 };
        let mut keys = Values::new();
        if self.concerns_all {
            view.find_candidates(&[self.since.hold, self.since.goal], branch.level, env, &mut keys);
            for key in keys.drain(..) {
                branch.children.entry(key).or_insert_with(|| branch.default.clone());
            }
            keys.extend(branch.children.keys().cloned());
            self.record(view, &mut branch.default, env);
        } else {
            keys.extend(self.watch.changed.iter().map(|(_, key)| key.clone()));
        }
        for key in keys.iter().take_while(|_| !view.must_stop(2)) {
            assign(&mut env[branch.level], Some(key));
            let leaf = branch.children.entry(key.clone()).or_insert_with(|| branch.default.clone());
            self.record(view, leaf, env);
            if *leaf == branch.default {
                branch.children.swap_remove(key);
            }
        }
        assign(&mut env[branch.level], None);
        self.until_sweep = self.until_sweep.saturating_sub(keys.len());
        if self.until_sweep == 0 {
            self.until_sweep = trie.sweep(view.frame().now(), view.cancellation()) + 16;
        }
        keys.len()
    }

    fn record(&self, view: &View, leaf: &mut Trie, env: &mut Env) {
        let Trie::Leaf(intervals) = leaf else { return };
        let hold = intervals.is_empty() || view.holds(self.since.hold, env);
        if view.holds(self.since.goal, env) {
            *intervals = Intervals::One(-Time::NEVER, Time::NEVER);
        } else if hold {
            intervals.forget_before(view.frame().now());
        } else {
            *intervals = Intervals::None;
        }
    }
}

fn is_open(leaf: &Trie) -> bool {
    matches!(leaf, Trie::Leaf(Intervals::One(_, end)) if *end == Time::NEVER)
}
