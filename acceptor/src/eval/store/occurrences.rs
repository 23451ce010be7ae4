//! Aggregates over the occurrences of an event, in a sliding window.
//!
//! One queue has the items of all groups in order of time, so each enters and leaves once. `min` and `max` keep a
//! monotonic deque.

use std::collections::VecDeque;
use std::ops::Range;

use hashbrown::HashMap;
use hashbrown::hash_map::Entry;

use super::aggregator::{Context, Item, Totals, beats};
use crate::eval::{Env, Row, datum};
use crate::formula::{Atom, Formula, Pattern, Window, levels};
use crate::logic::PropId;
use crate::run::{Field, Time, Value};
use crate::syntax::ast::Reduction;

#[derive(Clone, Default)]
struct Group {
    totals: Totals,
    /// The numbers that no later one beats, oldest first.
    extremes: VecDeque<Value>,
    bindings: VecDeque<Row>,
    /// The time of its latest item.
    latest: Time,
}

#[derive(Clone, Default)]
pub(super) struct Occurrences {
    /// Those that are younger than the lower bound.
    waiting: VecDeque<(Time, Row, Item)>,
    /// Those in the window. Without an upper bound none leaves, so none is kept.
    inside: VecDeque<(Time, Row, Item)>,
    groups: HashMap<Row, Group>,
}

impl Occurrences {
    pub(super) fn enter(&mut self, context: &Context, env: &mut Env, changed: &mut Vec<Row>) {
        let (parts, frame) = (&context.aggregate.parts, context.view.frame());
        let (window, now) = (parts.window, frame.now());
        if let Formula::Atom(source) = &parts.source
            && let Some(event) = source.name()
        {
            for data in frame.events(event.id) {
                let matches = if let Atom::Event(pattern) = source { bind(context, pattern, data, env) } else { true };
                if matches && context.view.holds(context.plan.early, env) {
                    self.waiting.extend(context.item(env).map(|(group, item)| (now, group, item)));
                }
            }
            levels(context.aggregate.own).for_each(|level| env[level] = None);
        }
        while self.waiting.front().is_some_and(|(time, ..)| *time + window.lower <= now)
            && let Some((time, key, item)) = self.waiting.pop_front()
        {
            let group = self.groups.entry(key.clone()).or_default();
            group.add(parts.reduction, &item, window.upper.is_some());
            group.latest = time;
            changed.push(key.clone());
            if window.upper.is_some() {
                self.inside.push_back((time, key, item));
            }
        }
        while self.inside.front().is_some_and(|(time, ..)| window.end(*time) < now)
            && let Some((_, key, item)) = self.inside.pop_front()
        {
            changed.push(key.clone());
            if let Entry::Occupied(mut group) = self.groups.entry(key) {
                group.get_mut().remove(parts.reduction, &item);
                if group.get().totals.count == 0 {
                    group.remove();
                }
            }
            if self.groups.capacity() > 8 * self.groups.len() + 16 {
                self.groups.shrink_to_fit();
            }
        }
    }

    /// `None` if the group is empty.
    pub(super) fn result(&self, reduction: Reduction, key: &Row) -> Option<Option<Value>> {
        self.groups.get(key).map(|group| group.totals.result(reduction, group.extremes.front()))
    }

    pub(super) fn bindings(&self, key: &Row) -> impl Iterator<Item = &Row> {
        self.groups.get(key).into_iter().flat_map(|group| &group.bindings)
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &Row> {
        self.groups.keys()
    }

    pub(super) fn find_emptied(
        &self,
        window: Window,
        times: Range<Time>,
        visit: &mut dyn FnMut(Time, &[Value]) -> bool,
    ) {
        let leaves_at = |time: Time| window.end(time) + Time::TICK;
        let is_past = |(time, ..): &(Time, Row, Item)| leaves_at(*time) < times.start;
        let first = if self.inside.front().is_some_and(is_past) { self.inside.partition_point(is_past) } else { 0 };
        for (time, key, _) in self.inside.range(first..).take_while(|(time, ..)| leaves_at(*time) < times.end) {
            if self.groups.get(key).is_some_and(|group| group.latest == *time) && visit(leaves_at(*time), key) {
                return;
            }
        }
    }

    pub(super) fn size(&self) -> usize {
        self.waiting.len() + self.inside.len() + self.groups.len()
    }
}

/// Gives the pattern's variables the values in `data`, and says whether it then matches.
fn bind(context: &Context, pattern: &Pattern, data: &[Field], env: &mut Env) -> bool {
    for level in levels(context.aggregate.own) {
        env[level] = pattern.position_of(level).and_then(|at| datum(pattern, at, data)?.clone());
    }
    context.view.matcher.matches(PropId::NONE, pattern, data, env, 0)
}

impl Group {
    fn add(&mut self, reduction: Reduction, item: &Item, slides: bool) {
        let number = match item {
            Item::Number(number) => number,
            Item::Binding(binding) => {
                self.totals.count += 1;
                return self.bindings.push_back(binding.clone());
            }
        };
        self.totals.add(reduction, number);
        if matches!(reduction, Reduction::Min | Reduction::Max) {
            while self.extremes.back().is_some_and(|earlier| beats(reduction, number, earlier)) {
                self.extremes.pop_back();
            }
            if slides || self.extremes.is_empty() {
                self.extremes.push_back(number.clone());
            }
        }
    }

    /// `item` is its oldest.
    fn remove(&mut self, reduction: Reduction, item: &Item) {
        let Item::Number(number) = item else {
            self.totals.count -= 1;
            self.bindings.pop_front();
            return;
        };
        self.totals.remove(reduction, number);
        if self.extremes.front() == Some(number) {
            self.extremes.pop_front();
        }
    }
}
