//! An aggregate's conditions as nodes, and what they may not have in them.

use super::lower::Lowering;
use super::nodes::{NodeId, Nodes};
use crate::formula::{Aggregate, Atom, Formula, Over, Term, Test, Vars, levels};
use crate::syntax::ast::Junction;

#[derive(Debug)]
pub(crate) struct AggregatePlan {
    pub(crate) nodes: Nodes,
    /// True of the items. For occurrences, it leaves out the pattern.
    pub(crate) early: NodeId,
    pub(crate) late: NodeId,
    /// `early` is the negation of the formula of a `duration`, which is true of fresh values.
    pub(crate) is_negated: bool,
    /// How many levels of variables there are.
    pub(crate) levels: usize,
}

/// A message and its help.
type Refusal = (String, String);

fn refuse<T>(message: &str, help: &str) -> Result<T, Refusal> {
    Err((message.into(), help.into()))
}

impl AggregatePlan {
    pub(crate) fn new(aggregate: &Aggregate) -> Result<Self, Refusal> {
        let parts = &aggregate.parts;
        let mut lowering = Lowering::default();
        let source = if parts.over == Over::Occurrences { NodeId::TRUE } else { lowering.lower(&parts.source) };
        let (filter, late) = (lowering.lower(&aggregate.early_filter), lowering.lower(&aggregate.late_filter));
        let Lowering { mut nodes, errors, .. } = lowering;
        if let Some(error) = errors.first() {
            return Err((error.message(), error.help()));
        }
        let early = nodes.join(Junction::And, [source, filter]);

        let facts = *nodes.facts(early);
        if facts.future || nodes.facts(late).future {
            return refuse("a future operator cannot stand inside an aggregate", "an aggregate has its value at once");
        }
        if parts.over == Over::Time && facts.past {
            return refuse("`duration` takes a formula about one step", "take the past operator out of it");
        }
        if nodes.facts(late).past || nodes.below([early], |_| true).into_iter().any(|id| nodes.is_replayed(id)) {
            let message =
                "inside an aggregate, a past operator can compare only what it matches itself, or fields of the item";
            return refuse(message, "take the comparison or the outer variable out of the past operator");
        }
        if parts.over == Over::Occurrences {
            check_pattern(aggregate)?;
        }
        let lacking = |set: Vars| parts.over == Over::Time && facts.vars & !set != 0;
        let is_negated = lacking(facts.false_if_fresh);
        if is_negated && (parts.term.is_some() || lacking(facts.true_if_fresh)) {
            let help = "use fields or subscripts, and in `duration` put `alive(p) and` in front";
            return refuse("this aggregate would have to follow every value of its variables", help);
        }
        if parts.over == Over::Time && facts.vars != aggregate.vars {
            return refuse("this aggregate does not depend on one of its variables", "take that variable out of it");
        }

        let outermost = levels(aggregate.vars | aggregate.own).last().map_or(0, |level| level + 1);
        let levels = parts.filter.iter().chain([&parts.source]).map(Formula::levels).fold(outermost, usize::max);
        Ok(Self { nodes, early: if is_negated { !early } else { early }, late, is_negated, levels })
    }
}

fn check_pattern(aggregate: &Aggregate) -> Result<(), Refusal> {
    let bound = aggregate.parts.source.own_atoms().fold(0, |vars, atom| vars | atom.binds());
    if aggregate.own & !bound != 0 {
        let help = "name the datum and compare it, as in `count(e(n) if n == i + 1)`";
        return refuse("in an aggregate's pattern, an outer variable must stand alone", help);
    }
    let reads_run = |atom: &Atom| atom.name().is_some() || atom.terms().into_iter().any(Term::reads_run);
    let late = &aggregate.late_filter;
    let late_term = aggregate.parts.term.as_ref().filter(|term| term.vars() & !aggregate.own != 0);
    let has_instances = late.own_atoms().any(|atom| matches!(atom, Atom::Test(Test::Updated, _))) || late.reads_store();
    if late.own_atoms().any(reads_run) || has_instances || late_term.is_some_and(Term::reads_run) {
        let message =
            "this aggregate would need an outer variable's value together with the run at each earlier occurrence";
        return refuse(message, "put the outer variable into the pattern, or compare it only with the event's data");
    }
    Ok(())
}
