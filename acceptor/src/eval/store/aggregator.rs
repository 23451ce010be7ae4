//! The running state of one aggregate, and what its three forms share.

use std::ops::Range;
use std::sync::Arc;

use super::instances::Instances;
use super::occurrences::Occurrences;
use super::series::Series;
use super::sum::Sum;
use crate::eval::{Env, Frame, Matcher, PastMonitor, Row, View};
use crate::formula::{Aggregate, Over, levels};
use crate::logic::{AggregatePlan, PropId};
use crate::run::{Arithmetic, Cancellation, Time, Value};
use crate::syntax::ast::Reduction;

#[derive(Clone)]
enum Items {
    Occurrences(Occurrences),
    Instances(Instances),
    Series(Series),
}

#[derive(Clone)]
pub(super) struct Aggregator {
    aggregate: Arc<Aggregate>,
    plan: Arc<AggregatePlan>,
    /// For the past operators in its filter. It also has the warnings.
    past: PastMonitor,
    env: Vec<Option<Value>>,
    items: Items,
    /// The groups that this step changed.
    pub(super) changed: Vec<Row>,
}

/// What an item adds to its group.
#[derive(Clone, PartialEq)]
pub(super) enum Item {
    /// That of the term. Without a term it is 1.
    Number(Value),
    /// Its own variables, if the aggregate scans.
    Binding(Row),
}

/// An aggregate at one step.
pub(super) struct Context<'a> {
    pub(super) aggregate: &'a Aggregate,
    pub(super) plan: &'a AggregatePlan,
    pub(super) view: View<'a>,
}

impl Context<'_> {
    /// The group and the item for a binding of the aggregate's own variables.
    pub(super) fn item(&self, env: &Env) -> Option<(Row, Item)> {
        let key = |(own, _): &(_, _)| Some(self.view.matcher.term(own, env)?.into_owned());
        let group = self.aggregate.keys.iter().map(key).collect::<Option<_>>()?;
        if self.aggregate.scans {
            return Some((
                group,
                Item::Binding(levels(self.aggregate.own).filter_map(|level| env[level].clone()).collect()),
            ));
        }
        Some((group, Item::Number(self.number(env)?)))
    }

    /// The term's value, if that is a number.
    pub(super) fn number(&self, env: &Env) -> Option<Value> {
        let Some(term) = &self.aggregate.parts.term else { return Some(Value::Int(1)) };
        let matcher = &self.view.matcher;
        match matcher.term(term, env) {
            Some(value) if value.is_number() && !value.is_nan() => return Some(value.into_owned()),
            Some(value) => matcher.warn(PropId::NONE, || format!("has {value}, which is not a number")),
            None => matcher.warn_if_undefined(PropId::NONE, term, env),
        }
        None
    }
}

/// The count and the sum of a group's numbers.
#[derive(Clone, Default)]
pub(super) struct Totals {
    pub(super) count: u64,
    sum: Sum,
}

impl Totals {
    pub(super) fn add(&mut self, reduction: Reduction, number: &Value) {
        self.count += 1;
        if matches!(reduction, Reduction::Sum | Reduction::Mean) {
            self.sum.add(number);
        }
    }

    pub(super) fn remove(&mut self, reduction: Reduction, number: &Value) {
        self.count -= 1;
        if matches!(reduction, Reduction::Sum | Reduction::Mean) {
            self.sum.remove(number);
        }
    }

    /// `extreme` is the result of `min` or `max`.
    pub(super) fn result(&self, reduction: Reduction, extreme: Option<&Value>) -> Option<Value> {
        let count = Value::Int(self.count as i64);
        match reduction {
            Reduction::Count => Some(count),
            Reduction::Sum => self.sum.value(),
            Reduction::Mean => self.sum.value()?.calculate(Arithmetic::Div, &count),
            _ => extreme.cloned(),
        }
    }
}

/// Whether `min` or `max` prefers `a` to `b`.
pub(super) fn beats(reduction: Reduction, a: &Value, b: &Value) -> bool {
    if reduction == Reduction::Min { a < b } else { a > b }
}

impl Aggregator {
    /// `None` only for an aggregate that no spec has.
    pub(super) fn new(aggregate: &Arc<Aggregate>) -> Option<Self> {
        let plan = AggregatePlan::new(aggregate).ok()?;
        // All assertions share the result, so it is never cancelled.
        let cancellation = Cancellation::default();
        let items = match aggregate.parts.over {
            Over::Occurrences => Items::Occurrences(Occurrences::default()),
            Over::Instances => Items::Instances(Instances::new(aggregate, &plan, &cancellation)),
            Over::Time => Items::Series(Series::new(aggregate, &plan, &cancellation)),
        };
        let past = PastMonitor::new(&plan.nodes, &[plan.early], plan.levels, cancellation);
        Some(Self {
            aggregate: aggregate.clone(),
            env: vec![None; plan.levels],
            plan: plan.into(),
            past,
            items,
            changed: Vec::new(),
        })
    }

    pub(super) fn enter(&mut self, frame: &Frame) {
        let nodes = &self.plan.nodes;
        self.changed.clear();
        self.past.enter(nodes, frame);
        let context = &Context { aggregate: &self.aggregate, plan: &self.plan, view: self.past.view(nodes, frame) };
        match &mut self.items {
            Items::Occurrences(items) => items.enter(context, &mut self.env, &mut self.changed),
            Items::Instances(items) => items.enter(context, &mut self.env, &mut self.changed),
            Items::Series(items) => items.enter(context, &mut self.env),
        }
        self.past.leave(nodes, frame);
    }

    /// Its value for the outer variables in `env`.
    pub(super) fn value(&self, matcher: &Matcher, env: &Env) -> Option<Value> {
        let aggregate = &*self.aggregate;
        let key = |(_, query): &(_, _)| Some(matcher.term(query, env)?.into_owned());
        let group: Option<Row> = aggregate.keys.iter().map(key).collect();
        let reduction = aggregate.parts.reduction;
        let result = match (&self.items, &group) {
            (Items::Series(items), _) => {
                return items.value(aggregate, &self.plan, group.as_ref(), matcher.frame.now());
            }
            (_, None) => None,
            (Items::Occurrences(items), Some(group)) if aggregate.scans => {
                Some(self.scan(items.bindings(group), matcher, env))
            }
            (Items::Instances(items), Some(group)) if aggregate.scans => {
                Some(self.scan(items.bindings(group), matcher, env))
            }
            (Items::Occurrences(items), Some(group)) => items.result(reduction, group),
            (Items::Instances(items), Some(group)) => items.result(reduction, group),
        };
        result.unwrap_or_else(|| aggregate.empty_value())
    }

    fn scan<'a>(&self, bindings: impl Iterator<Item = &'a Row>, matcher: &Matcher, outer: &Env) -> Option<Value> {
        let (aggregate, reduction) = (&*self.aggregate, self.aggregate.parts.reduction);
        let context = Context { aggregate, plan: &self.plan, view: self.past.view(&self.plan.nodes, matcher.frame) };
        let mut env = vec![None; self.plan.levels];
        levels(aggregate.vars).for_each(|level| env[level].clone_from(&outer[level]));
        let (mut totals, mut extreme) = (Totals::default(), None);
        for binding in bindings.take_while(|_| matcher.context.cancellation.spend(1).is_ok()) {
            levels(aggregate.own).zip(binding).for_each(|(level, value)| env[level] = Some(value.clone()));
            if context.view.holds(self.plan.late, &mut env)
                && let Some(number) = context.number(&env)
            {
                totals.add(reduction, &number);
                if extreme.as_ref().is_none_or(|best| beats(reduction, &number, best)) {
                    extreme = Some(number);
                }
            }
        }
        totals.result(reduction, extreme.as_ref())
    }

    pub(super) fn for_each_group(&self, visit: &mut dyn FnMut(&Row)) {
        match &self.items {
            Items::Occurrences(items) => items.keys().for_each(visit),
            Items::Instances(items) => items.keys().for_each(visit),
            Items::Series(items) => items.keys().for_each(visit),
        }
    }

    pub(super) fn find_emptied(&self, times: Range<Time>, visit: &mut dyn FnMut(Time, &[Value]) -> bool) {
        if let Items::Occurrences(items) = &self.items {
            items.find_emptied(self.aggregate.parts.window, times, visit);
        }
    }

    pub(super) fn size(&self) -> usize {
        match &self.items {
            Items::Occurrences(items) => items.size(),
            Items::Instances(items) => items.size(),
            Items::Series(items) => items.size(),
        }
    }

    pub(super) fn warnings(&self) -> Vec<String> {
        let (whole, nodes) = (&self.aggregate.parts, &self.plan.nodes);
        let warning = |(prop, (step, cause)): (PropId, (u64, String))| match prop {
            PropId::NONE => format!("at step {step}, `{whole}` {cause}, and so leaves that out"),
            _ => format!(
                "at step {step}, `{}` in `{whole}` {cause}, and so counts as false",
                nodes.formula(nodes.literal(prop))
            ),
        };
        self.past.context.warnings().into_iter().map(warning).collect()
    }
}
