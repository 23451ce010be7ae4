//! What the leaves of a dense assertion are at a step, and when they change without one.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::instance::Instance;
use crate::dense::Margin;
use crate::eval::{Env, Frame, View};
use crate::formula::{Aggregate, Atom, Formula, Over, Term, When};
use crate::logic::dense::cells::{Cell, instant};
use crate::logic::dense::{DensePlan, Leaf, Timing};
use crate::run::{Moment, Time, Value};

const MAX_SIGNALS: usize = 6;

/// The terms to draw: the sides of inequalities, but for constants.
pub(super) fn signals(plan: &DensePlan) -> Vec<Term> {
    let mut found = Vec::new();
    for side in plan.leaves.iter().filter_map(Leaf::inequality).flat_map(|(_, sides)| sides) {
        if side.reads_run() && !found.contains(side) && found.len() < MAX_SIGNALS {
            found.push(side.clone());
        }
    }
    found
}

/// Gives an instance what the step in `view` makes of its leaves, from `cell` on.
#[inline]
pub(super) fn read(plan: &DensePlan, signals: &[Term], view: &View, at: (Cell, Moment), instance: &mut Instance) {
    let mut env = std::mem::take(&mut instance.env);
    for (number, leaf) in plan.leaves.iter().enumerate() {
        let (occurs, (value, is_true)) = match leaf.timing {
            Timing::Instant => (view.holds(leaf.node, &mut env), infinite(false)),
            Timing::Held => (false, held(leaf, view, &mut env)),
            Timing::Either => (view.holds(leaf.node, &mut env), infinite(is_true_variable(leaf, view, &env))),
        };
        // A variable that is true now may yet be set again at this instant.
        let occurs = occurs && (!is_true || has_event(leaf, view, &env));
        instance.set(number, at, occurs, Margin::of_leaf(number, at.1.stamp.time, (value, is_true)));
    }
    for (term, signal) in signals.iter().zip(&mut instance.signals) {
        signal.add(at.0, view.matcher.term(term, &env).and_then(|value| value.to_f64()).unwrap_or(f64::NAN));
    }
    instance.env = env;
}

fn infinite(is_true: bool) -> (f64, bool) {
    (Margin::infinite(is_true).value, is_true)
}

#[inline]
fn held(leaf: &Leaf, view: &View, env: &mut Env) -> (f64, bool) {
    let Some((greater, less)) =
        leaf.inequality().and_then(|(_, [a, b])| number(a, view, env).zip(number(b, view, env)))
    else {
        return infinite(view.holds(leaf.node, env));
    };
    let difference = greater - less;
    // Only a near tie needs the exact comparison.
    if difference.abs() > 1e-9 * (greater.abs() + less.abs()) {
        return (difference, difference > 0.0);
    }
    match view.holds(leaf.node, env) {
        is_true if greater.is_nan() || less.is_nan() => infinite(is_true),
        true => (difference.max(0.0), true),
        false => (difference.min(0.0), false),
    }
}

#[inline(always)]
fn number(term: &Term, view: &View, env: &Env) -> Option<f64> {
    let value = match term {
        Term::Const(value) => value,
        Term::Signal(named, when) => view.frame().value(named.id, *when)?,
        _ => return view.matcher.term(term, env)?.to_f64(),
    };
    match *value {
        Value::Float(float) => Some(float),
        Value::Int(int) => Some(int as f64),
        _ => value.to_f64(),
    }
}

fn is_true_variable(leaf: &Leaf, view: &View, env: &Env) -> bool {
    let truth = match &leaf.formula {
        Formula::Atom(Atom::Name(named)) => view.frame().value(named.id, When::Now).and_then(Value::truth),
        Formula::Atom(Atom::Truth(term)) => view.matcher.term(term, env).and_then(|value| value.truth()),
        _ => None,
    };
    truth == Some(true)
}

fn has_event(leaf: &Leaf, view: &View, env: &Env) -> bool {
    match &leaf.formula {
        Formula::Atom(Atom::Name(named)) => view.frame().has_event(named.id),
        Formula::Atom(Atom::Truth(term)) => {
            view.frame().store().is_some_and(|store| store.occurs(&view.matcher, term, env))
        }
        _ => false,
    }
}

/// When occurrences enter and leave the windows of aggregates.
pub(super) struct WindowEdges {
    aggregates: Vec<Arc<Aggregate>>,
    /// Each the first cell that has the new value, and the first time of a step that would show it.
    due: BTreeSet<(Cell, Time)>,
}

impl WindowEdges {
    /// `None` if the formula has no such window.
    pub(super) fn new(formula: &Formula) -> Option<Self> {
        let mut aggregates = Vec::new();
        for leaf in formula.leaves() {
            if let Term::Aggregate(own) = leaf
                && own.parts.over == Over::Occurrences
                && own.parts.window.is_bounded()
            {
                aggregates.push(own.clone());
            }
        }
        (!aggregates.is_empty()).then(|| Self { aggregates, due: BTreeSet::new() })
    }

    pub(super) fn note_step(&mut self, frame: &Frame) {
        for parts in self.aggregates.iter().map(|aggregate| &aggregate.parts) {
            let (window, now) = (parts.window, frame.now());
            if !parts.source.own_atoms().filter_map(Atom::name).any(|event| frame.has_event(event.id)) {
                continue;
            }
            // After an open lower bound and a closed upper one, the change comes just after an instant.
            if !window.starts_now() {
                self.due.insert((instant(now + window.lower) - Cell::from(window.open[0]), now + window.lower));
            }
            if window.upper.is_some() {
                let time = window.end(now) + Time::TICK;
                self.due.insert((instant(time) - Cell::from(!window.open[1]), time));
            }
        }
    }

    pub(super) fn take_before(&mut self, end: Cell) -> Option<(Cell, Time)> {
        self.due.first().filter(|(cell, _)| *cell < end)?;
        self.due.pop_first()
    }
}
