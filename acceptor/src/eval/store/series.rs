//! Aggregates over time, of a value that lasts until it is set again.
//!
//! A group's past is a list of pieces in which its value was constant. Their totals are kept, and a query corrects
//! them for the piece that the window cuts and for the one that is still going on.

use std::collections::VecDeque;

use hashbrown::HashMap;

use super::aggregator::{Context, beats};
use super::sum::Sum;
use crate::eval::{Env, MaterializedView, Row};
use crate::formula::Aggregate;
use crate::logic::AggregatePlan;
use crate::run::{Arithmetic, Cancellation, Time, Value};
use crate::syntax::ast::Reduction;

#[derive(Clone)]
struct Piece {
    from: Time,
    to: Time,
    value: Value,
}

#[derive(Clone, Default)]
struct Group {
    /// The value in force, and since when.
    current: Option<(Time, Value)>,
    /// Those that have ended. Without an upper bound none leaves the window, so none is kept.
    pieces: VecDeque<Piece>,
    length: Time,
    area: Sum,
    /// The pieces that no later one beats, oldest first.
    extremes: VecDeque<Piece>,
}

#[derive(Clone)]
pub(super) struct Series {
    /// The bindings that have a value now, with that value.
    values: MaterializedView<Value>,
    groups: HashMap<Row, Group>,
    /// The end and the group of each piece, in order.
    ends: VecDeque<(Time, Row)>,
    /// The time of the first step.
    start: Option<Time>,
}

impl Series {
    pub(super) fn new(aggregate: &Aggregate, plan: &AggregatePlan, cancellation: &Cancellation) -> Self {
        let terms: Vec<_> = aggregate.parts.term.iter().collect();
        let values = MaterializedView::new(&plan.nodes, aggregate.own, plan.early, &terms, cancellation);
        Self { values, groups: HashMap::new(), ends: VecDeque::new(), start: None }
    }

    pub(super) fn enter(&mut self, context: &Context, env: &mut Env) {
        let (parts, now) = (&context.aggregate.parts, context.view.frame().now());
        let slides = parts.window.upper.is_some();
        self.start.get_or_insert(now);
        let change = |key: &Row, _: Option<&Value>, new: Option<&Value>| {
            let group = self.groups.entry(key.clone()).or_default();
            if let Some((from, value)) = std::mem::replace(&mut group.current, new.map(|new| (now, new.clone()))) {
                group.push(parts.reduction, Piece { from, to: now, value }, slides);
                self.ends.extend(slides.then(|| (now, key.clone())));
            }
        };
        self.values.refresh(&context.view, env, |env| context.number(env), change);

        while self.ends.front().is_some_and(|(end, _)| parts.window.end(*end) < now)
            && let Some((_, key)) = self.ends.pop_front()
            && let Some(group) = self.groups.get_mut(&key)
        {
            group.pop(parts.reduction);
            if group.current.is_none() && group.pieces.is_empty() {
                self.groups.remove(&key);
            }
        }
    }

    pub(super) fn value(
        &self,
        aggregate: &Aggregate,
        plan: &AggregatePlan,
        key: Option<&Row>,
        now: Time,
    ) -> Option<Value> {
        let (reduction, start) = (aggregate.parts.reduction, self.start?);
        let opens = aggregate.parts.window.upper.map_or(start, |upper| start.max(now - upper));
        let group = key.and_then(|key| self.groups.get(key));
        if reduction == Reduction::Duration {
            let length = group.map_or(Time::ZERO, |group| group.length_since(opens, now));
            return Some(if plan.is_negated { now - opens - length } else { length }.into());
        }
        let group = group?;
        // A value that was replaced just as the window opened is not in it, unless it was set then too.
        let is_inside = |piece: &&Piece| piece.to > opens || piece.from >= opens;
        let current = group.current.as_ref().map(|(_, value)| value);
        match reduction {
            Reduction::Min | Reduction::Max => {
                let earlier = group.extremes.iter().find(is_inside).map(|piece| &piece.value);
                current.into_iter().chain(earlier).reduce(|a, b| if beats(reduction, b, a) { b } else { a }).cloned()
            }
            _ if current.is_none() && group.length_since(opens, now) == Time::ZERO => None,
            Reduction::Integral => group.area_since(opens, now),
            _ => match group.length_since(opens, now) {
                Time::ZERO => current.cloned(),
                length => group.area_since(opens, now)?.calculate(Arithmetic::Div, &length.into()),
            },
        }
    }

    pub(super) fn keys(&self) -> impl Iterator<Item = &Row> {
        self.groups.keys()
    }

    pub(super) fn size(&self) -> usize {
        self.ends.len() + self.groups.len()
    }
}

fn area(value: &Value, length: Time) -> Value {
    value.calculate(Arithmetic::Mul, &length.into()).unwrap_or(Value::Int(0))
}

impl Group {
    fn push(&mut self, reduction: Reduction, piece: Piece, slides: bool) {
        self.length = self.length + (piece.to - piece.from);
        match reduction {
            Reduction::Mean | Reduction::Integral => self.area.add(&area(&piece.value, piece.to - piece.from)),
            Reduction::Min | Reduction::Max => {
                while self.extremes.back().is_some_and(|earlier| !beats(reduction, &earlier.value, &piece.value)) {
                    self.extremes.pop_back();
                }
                if slides || self.extremes.is_empty() {
                    self.extremes.push_back(piece.clone());
                }
            }
            _ => {}
        }
        if slides {
            self.pieces.push_back(piece);
        }
    }

    fn pop(&mut self, reduction: Reduction) {
        let Some(piece) = self.pieces.pop_front() else { return };
        self.length = self.length - (piece.to - piece.from);
        if matches!(reduction, Reduction::Mean | Reduction::Integral) {
            self.area.remove(&area(&piece.value, piece.to - piece.from));
        }
        // All pieces with one end leave the window together.
        while self.extremes.front().is_some_and(|first| first.to <= piece.to) {
            self.extremes.pop_front();
        }
    }

    /// The one piece that may have begun before the window opened.
    fn cut(&self, opens: Time) -> Option<&Piece> {
        self.pieces.front().filter(|first| first.from < opens)
    }

    fn length_since(&self, opens: Time, now: Time) -> Time {
        let outside = self.cut(opens).map_or(Time::ZERO, |first| opens - first.from);
        self.length - outside + self.current.as_ref().map_or(Time::ZERO, |(from, _)| now - opens.max(*from))
    }

    fn area_since(&self, opens: Time, now: Time) -> Option<Value> {
        let mut sum = self.area.clone();
        if let Some(first) = self.cut(opens) {
            sum.remove(&area(&first.value, first.to - first.from));
            sum.add(&area(&first.value, first.to - opens));
        }
        if let Some((from, value)) = &self.current {
            sum.add(&area(value, now - opens.max(*from)));
        }
        sum.value()
    }
}
