//! An assertion taken apart as `forall vars: always (premise -> conclusion)`,
//! each part of which may be missing.

use std::sync::Arc;

use super::lower::{Cause, Lowering, UnboundVariable};
use super::nodes::{NodeId, Nodes, PropId, Since};
use super::raise::{Abbreviations, DefinitionUses};
use crate::formula::{Atom, Formula, Var, Vars, Window};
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
    pub(crate) body: NodeId,
    /// `body` under its `always`.
    pub(crate) root: NodeId,
    pub(crate) premise: Option<NodeId>,
    /// `body` without its premise.
    pub(crate) conclusion: NodeId,
    /// How many levels of variables there are, the inner ones included.
    pub(crate) levels: usize,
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
        let (always, body) = match invariant(quantified) {
            _ if negated => (None, quantified.clone().negated()),
            Some((window, body)) => (Some(window), body),
            None => (None, quantified.clone()),
        };

        // Quantifiers just inside are moved to the front, where their bindings are indexed.
        let mut lowering = Lowering::default();
        let (mut rest, mut premise, mut disjuncts) = (&body, None, Vec::new());
        let mut may_move = hoists;
        loop {
            match rest {
                Formula::Binary(Binary::Implies, _, pair) if premise.is_none() => {
                    may_move &= !pair[0].subformulas().any(|inner| matches!(inner, Formula::Quantified(..)));
                    premise = Some(lowering.lower(&pair[0]));
                    disjuncts.extend(premise.map(|id| !id));
                    rest = &pair[1];
                }
                Formula::Quantified(Quantifier::Forall, inner, written) if may_move => {
                    let witness = !lowering.lower(written);
                    disjuncts.push(!lowering.domain(inner, written, witness));
                    vars.extend_from_slice(inner);
                    rest = written;
                }
                _ => break,
            }
        }
        let conclusion = lowering.lower(rest);
        let Lowering { mut nodes, mut errors } = lowering;
        let body = nodes.join(Junction::Or, disjuncts.into_iter().chain([conclusion]));
        let root = always.map_or(body, |window| nodes.always(body, window));

        let facts = *nodes.facts(body);
        for var in &vars[..written_vars] {
            let has = |set: u64| set >> var.level & 1 == 1;
            let cause = match () {
                () if !quantified.atoms().any(|atom| has(atom.vars())) => Cause::Unused,
                () if !has(facts.vars) => continue,
                () if !has(facts.bound_positively | facts.bound_negatively) => {
                    let inner = Vars::MAX << var.level << 1;
                    let equates = |atom: &Atom| atom.equation_given(inner).is_some_and(|(level, _)| level == var.level);
                    if quantified.atoms().any(equates) { Cause::InnerEquality } else { Cause::NoSource }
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

        let deepest = |formula: &Formula| match formula {
            Formula::Quantified(_, vars, _) => vars.last().map(|var| var.level + 1),
            _ => None,
        };
        let levels = formula.subformulas().filter_map(deepest).max().unwrap_or(0);
        Ok(Self {
            nodes: nodes.into(),
            vars,
            written_vars,
            negated,
            always,
            body,
            root,
            premise,
            conclusion,
            levels,
            abbreviations: Abbreviations::default(),
        })
    }

    /// The past operators that must be updated at each step, inner ones first.
    pub(crate) fn past_operators(&self) -> Vec<(PropId, Since)> {
        let nodes = &self.nodes;
        let reached = nodes.below([self.body].into_iter().chain(self.premise), |id| !nodes.is_replayed(id));
        let mut found: Vec<_> =
            reached.into_iter().filter_map(|id| Some((nodes.prop_of(id)?, *nodes.as_since(id)?))).collect();
        found.sort_by_key(|&(prop, _)| prop);
        found.dedup();
        found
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

fn peel(quantifier: Quantifier, mut formula: &Formula) -> (Vec<Var>, &Formula) {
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
fn invariant(formula: &Formula) -> Option<(Window, Formula)> {
    match formula {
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
