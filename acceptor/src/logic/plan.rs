//! An assertion taken apart as `forall vars: always (premise -> conclusion)`,
//! each part of which may be missing.

use std::sync::Arc;

use super::lower::{Cause, Lowering, UnboundVariable};
use super::nodes::{NodeId, Nodes, PropId, Since};
use super::raise::{Abbreviations, DefinitionUses};
use super::standing::StandingQuery;
use crate::formula::{Atom, Formula, Term, Test, Var, Vars, Window, set_of};
use crate::syntax::ast::{Binary, Junction, Quantifier, Unary};

#[derive(Debug)]
pub(crate) struct Plan {
    pub(crate) nodes: Arc<Nodes>,
    /// The variables that range over all values, by level.
    pub(crate) vars: Vec<Var>,
    /// How many of `vars` were written in front. The rest were hoisted from just inside `always`.
    pub(crate) written_vars: usize,
    /// The assertion starts with `exists`, and the other fields describe its negation.
    pub(crate) negated: bool,
    /// The steps at which `body` must hold. `None` means only the first step.
    pub(crate) always: Option<Window>,
    /// `body` speaks only of the steps that create an instance.
    pub(crate) from_creation: bool,
    pub(crate) body: NodeId,
    /// `body` under its `always`.
    pub(crate) root: NodeId,
    pub(crate) premise: Option<NodeId>,
    /// `body` without its premise.
    pub(crate) conclusion: NodeId,
    /// How many levels of variables there are, the inner ones included.
    pub(crate) levels: usize,
    standing_queries: Vec<(NodeId, StandingQuery)>,
    abbreviations: Abbreviations,
}

impl Plan {
    pub(crate) fn new(formula: &Formula, uses: &DefinitionUses) -> Result<Self, Vec<UnboundVariable>> {
        // A variable in front can get its values through an inner quantifier only while that stays inside.
        let mut plan = Self::build(formula, true).or_else(|errors| Self::build(formula, false).map_err(|_| errors))?;
        plan.abbreviations = Abbreviations::new(&plan.nodes, uses);
        Ok(plan)
    }

    fn build(formula: &Formula, hoists: bool) -> Result<Self, Vec<UnboundVariable>> {
        let (negated, mut vars, quantified) = match formula {
            Formula::Quantified(quantifier, ..) => {
                let (vars, body) = peel(*quantifier, formula);
                (*quantifier == Quantifier::Exists, vars, body)
            }
            _ => (false, Vec::new(), formula),
        };
        let written_vars = vars.len();
        let has_kinds = vars.iter().any(|var| var.kind().is_some());
        let from_creation = has_kinds && !negated && !quantified.is_invariant();
        let (always, body) = match invariant(quantified) {
            _ if negated => (None, quantified.clone().negated()),
            _ if from_creation => (Some(Window::ALL), quantified.clone()),
            Some((window, body)) => (Some(window), body),
            None => (None, quantified.clone()),
        };

        let mut lowering = Lowering { front: set_of(&vars), ..Lowering::default() };
        let mut ranges = in_ranges(&mut lowering.nodes, &vars);
        if from_creation {
            let instances = vars.iter().filter(|var| var.kind().is_some());
            let created = instances.map(|var| Formula::Atom(Atom::Test(Test::Created, vec![Term::Var(var.clone())])));
            ranges.push(lowering.lower(&Formula::Junction(Junction::Or, created.collect())));
        }

        // Quantifiers just inside are moved to the front, where their bindings are indexed.
        let (mut rest, mut premise) = (&body, None);
        let mut disjuncts: Vec<_> = ranges.iter().map(|&id| !id).collect();
        let mut may_move = hoists;
        loop {
            match rest {
                Formula::Binary(Binary::Implies, _, pair) if premise.is_none() => {
                    may_move &= !pair[0].subformulas().any(|inner| matches!(inner, Formula::Quantified(..)));
                    let left = lowering.lower(&pair[0]);
                    disjuncts.push(!left);
                    premise = Some(lowering.nodes.join(Junction::And, ranges.iter().copied().chain([left])));
                    rest = &pair[1];
                }
                Formula::Quantified(Quantifier::Forall, inner, written) if may_move => {
                    let witness = !lowering.lower(written);
                    disjuncts.push(!lowering.domain(inner, written, witness));
                    ranges.extend(in_ranges(&mut lowering.nodes, inner));
                    vars.extend_from_slice(inner);
                    rest = written;
                }
                _ => break,
            }
        }
        let conclusion = lowering.lower(rest);
        let Lowering { mut nodes, mut errors, .. } = lowering;
        let body = nodes.join(Junction::Or, disjuncts.into_iter().chain([conclusion]));
        let root = always.map_or(body, |window| nodes.always(body, window));
        // What is said of every instance is vacuous if there is none.
        if premise.is_none() && !negated && vars.iter().any(|var| var.kind().is_some()) {
            premise = Some(nodes.join(Junction::And, ranges));
        }

        let facts = *nodes.facts(body);
        for var in &vars[..written_vars] {
            let has = |set: u64| set >> var.level & 1 == 1;
            let cause = match () {
                () if var.kind().is_none() && !has(quantified.free_vars()) => Cause::Unused,
                () if !has(facts.vars) => continue,
                () if !has(facts.bound_positively | facts.bound_negatively) => {
                    let inner = Vars::MAX << var.level << 1;
                    let equates = |atom: &Atom| atom.equation_given(inner).is_some_and(|(level, _)| level == var.level);
                    if quantified.own_atoms().any(equates) { Cause::InnerEquality } else { Cause::NoSource }
                }
                () if !has(facts.bound_negatively) => Cause::NoTrigger,
                () if has(facts.unrestricted) => Cause::Unguarded,
                () => continue,
            };
            errors.push(UnboundVariable { var: var.clone(), cause });
        }
        if !errors.is_empty() {
            return Err(errors);
        }

        let mut standing_queries = Vec::new();
        for root in [body].into_iter().chain(premise.map(|premise| !premise)).filter(|_| always.is_some()) {
            standing_queries.extend(StandingQuery::new(&mut nodes, !root, set_of(&vars)).map(|query| (root, query)));
        }
        if let Some(query) = StandingQuery::of_tables(&nodes, !body, set_of(&vars)).filter(|_| always.is_some()) {
            standing_queries.push((body, query));
            standing_queries
                .extend(premise.and_then(|id| Some((!id, StandingQuery::of_tables(&nodes, id, query.vars)?))));
        }
        Ok(Self {
            nodes: nodes.into(),
            vars,
            written_vars,
            negated,
            always,
            from_creation,
            body,
            root,
            premise,
            conclusion,
            levels: formula.levels(),
            standing_queries,
            abbreviations: Abbreviations::default(),
        })
    }

    /// What a monitor evaluates at each step.
    pub(crate) fn roots(&self) -> Vec<NodeId> {
        [self.body].into_iter().chain(self.premise).collect()
    }

    /// The past operators that must be updated at each step, inner ones first.
    pub(crate) fn past_operators(&self) -> Vec<(PropId, Since)> {
        self.nodes.past_operators(&self.roots())
    }

    /// The query for the bindings at which `root`, the body or the negated premise, may be false.
    pub(crate) fn standing_query(&self, root: NodeId) -> Option<StandingQuery> {
        self.standing_queries.iter().find(|(own, _)| *own == root).map(|(_, query)| *query)
    }

    /// A node as reports show it, with definitions by their names.
    pub(crate) fn shown(&self, id: NodeId) -> Formula {
        self.nodes.abbreviated(id, &self.abbreviations)
    }

    /// The assertion itself, for one binding of `vars`.
    pub(crate) fn asserted(&self) -> NodeId {
        if self.negated { !self.root } else { self.root }
    }
}

fn in_ranges(nodes: &mut Nodes, vars: &[Var]) -> Vec<NodeId> {
    vars.iter().flat_map(Var::in_range).map(|atom| nodes.atom(atom)).collect()
}

pub(super) fn peel(quantifier: Quantifier, mut formula: &Formula) -> (Vec<Var>, &Formula) {
    let mut all = Vec::new();
    while let Formula::Quantified(kind, vars, body) = formula
        && *kind == quantifier
    {
        all.extend_from_slice(vars);
        formula = body;
    }
    (all, formula)
}

/// The window and the φ of a formula that amounts to `always φ`.
pub(super) fn invariant(formula: &Formula) -> Option<(Window, Formula)> {
    match formula {
        Formula::VariableBounds(pair) if formula.is_invariant() => {
            let Formula::Binary(_, window, sides) = &pair[1] else { return None };
            let response = Formula::Unary(Unary::Eventually, *window, Box::new(sides[1].clone()));
            let response = Formula::VariableBounds(Box::new([pair[0].clone(), response]));
            Some((Window::ALL, Formula::Binary(Binary::Implies, Window::ALL, Box::new([sides[0].clone(), response]))))
        }
        Formula::Unary(Unary::Always, window, body) => Some((*window, (**body).clone())),
        Formula::Unary(Unary::Never, window, body) => Some((*window, (**body).clone().negated())),
        Formula::Binary(Binary::LeadsTo, window, pair) => {
            let response = Formula::Unary(Unary::Eventually, *window, Box::new(pair[1].clone()));
            Some((Window::ALL, Formula::Binary(Binary::Implies, Window::ALL, Box::new([pair[0].clone(), response]))))
        }
        Formula::Junction(Junction::And, operands) => {
            let body = |operand| invariant(operand).filter(|(window, _)| !window.is_bounded()).map(|(_, body)| body);
            Some((Window::ALL, Formula::Junction(Junction::And, operands.iter().map(body).collect::<Option<_>>()?)))
        }
        _ => None,
    }
}
