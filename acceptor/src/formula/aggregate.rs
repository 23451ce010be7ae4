//! Aggregates, and how their outer variables group them.

use std::hash::{Hash, Hasher};

use super::{Atom, Formula, Id, Term, Var, Vars, Window, levels, set_of};
use crate::run::Value;
use crate::syntax::ast::{Comparison, Junction, Reduction};

/// What an aggregate's items are.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Over {
    Occurrences,
    Instances,
    /// The stretches of time in which a value is in force.
    Time,
}

/// An aggregate as it is written.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct AggregateParts {
    pub(crate) reduction: Reduction,
    pub(crate) window: Window,
    pub(crate) over: Over,
    /// The variables that it binds.
    pub(crate) locals: Vec<Var>,
    /// What makes an item: the pattern, `p in K`, the formula of `duration`, or that `term` is set.
    pub(crate) source: Formula,
    pub(crate) term: Option<Term>,
    pub(crate) filter: Option<Formula>,
}

/// All but `parts` follows from it.
#[derive(Debug)]
pub(crate) struct Aggregate {
    pub(crate) id: Id,
    pub(crate) parts: AggregateParts,
    /// The free variables.
    pub(crate) vars: Vars,
    /// The variables that have a value for each item.
    pub(crate) own: Vars,
    /// An item is in the group of the first terms' values, and a query reads that of the second terms' values.
    pub(crate) keys: Vec<(Term, Term)>,
    /// The part of the filter that an item meets by itself.
    pub(crate) early_filter: Formula,
    /// The part that needs the variables of a query too.
    pub(crate) late_filter: Formula,
    /// No group can keep its result, so a query goes through the items.
    pub(crate) scans: bool,
    pub(crate) reads: Vec<Atom>,
}

impl PartialEq for Aggregate {
    fn eq(&self, other: &Self) -> bool {
        self.parts == other.parts
    }
}

impl Eq for Aggregate {}

impl Hash for Aggregate {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // Hashing all of nested aggregates would take exponential time.
        (self.parts.reduction, self.parts.window, self.vars).hash(state);
    }
}

impl Aggregate {
    pub(crate) fn new(id: usize, parts: AggregateParts) -> Self {
        let (locals, in_source) = (set_of(&parts.locals), parts.source.free_vars());
        let in_term = parts.term.as_ref().map_or(0, Term::vars);
        let vars = (in_source | in_term | parts.filter.as_ref().map_or(0, Formula::free_vars)) & !locals;
        let own = in_source | locals;

        let unnamed = |level| Term::Var(Var { level, name: "".into(), range: None });
        let mut keys: Vec<_> = levels(own & !locals).map(|level| (unnamed(level), unnamed(level))).collect();
        let (mut early, mut late) = (Vec::new(), Vec::new());
        for condition in parts.filter.iter().flat_map(conjuncts) {
            match key(condition, own, parts.over) {
                _ if condition.free_vars() & !own == 0 => early.push(condition.clone()),
                Some(key) => keys.push(key),
                None => late.push(condition.clone()),
            }
        }

        let mut reads = Vec::new();
        for formula in [&parts.source].into_iter().chain(&parts.filter).flat_map(Formula::subformulas) {
            match formula {
                Formula::Atom(atom) => reads.push(atom.clone()),
                Formula::Quantified(_, vars, _) => reads.extend(vars.iter().flat_map(Var::in_range)),
                _ => {}
            }
        }
        reads.extend(parts.term.clone().filter(|_| parts.over != Over::Time).map(Atom::is_set));
        let scans = !late.is_empty() || in_term & !own != 0;
        let [early_filter, late_filter] = [early, late].map(|parts| Formula::joined(Junction::And, parts));
        Self { id: Id(id), parts, vars, own, keys, early_filter, late_filter, scans, reads }
    }

    /// The position of a key that a query gives as just the variable at `level`.
    pub(crate) fn key_of(&self, level: usize) -> Option<usize> {
        self.keys.iter().position(|(_, query)| query.is_var(level))
    }

    /// Its value over no items.
    pub(crate) fn empty_value(&self) -> Option<Value> {
        matches!(self.parts.reduction, Reduction::Count | Reduction::Sum | Reduction::Duration).then_some(Value::Int(0))
    }
}

fn conjuncts(formula: &Formula) -> Vec<&Formula> {
    match formula {
        Formula::Junction(Junction::And, operands) => operands.iter().flat_map(conjuncts).collect(),
        _ => vec![formula],
    }
}

/// The sides of a condition that equates something of the item with something of the query.
fn key(condition: &Formula, own: Vars, over: Over) -> Option<(Term, Term)> {
    let Formula::Atom(Atom::Compare(Comparison::Eq, left, right)) = condition else { return None };
    for (item, query) in [(left, right), (right, left)] {
        // A condition on an occurrence is about its step, and the query comes later.
        let is_timeless = over == Over::Instances || !query.reads_run();
        if item.vars() & !own == 0 && query.vars() & own == 0 && is_timeless {
            return Some((item.clone(), query.clone()));
        }
    }
    None
}
