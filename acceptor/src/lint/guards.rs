//! Finds inner quantifiers with no guard, where ranging over all values could give another answer.
//!
//! Such a quantifier ranges over the data of its own step. That is as good as all values if no other
//! value can be a witness, or for `forall` a counterexample.

use hashbrown::HashMap;

use crate::formula::{Atom, Formula, Var, Vars, Window, set_of};
use crate::logic::{Node, NodeId, Nodes, Prop, lower_together};
use crate::spec::Assertion;
use crate::syntax::Diagnostic;
use crate::syntax::ast::{Binary, Junction, Quantifier};

pub(super) fn missing_guard(assertion: &Assertion) -> Option<Diagnostic> {
    let mut body = &*assertion.formula;
    if let Formula::Quantified(front, ..) = body {
        while let Formula::Quantified(quantifier, _, inner) = body
            && quantifier == front
        {
            body = inner;
        }
    }
    body.subformulas().find_map(|formula| {
        let Formula::Quantified(quantifier, vars, body) = formula else { return None };
        let var = unguarded(*quantifier, vars, body)?;
        let message = format!(
            "`{}` has no guard in `{formula}`, so it ranges only over the data of that step, and not over all values",
            var.name
        );
        Some(assertion.written.name.span.warning(message).with_help(advice(*quantifier, vars, var, body)))
    })
}

fn unguarded<'a>(quantifier: Quantifier, vars: &'a [Var], body: &Formula) -> Option<&'a Var> {
    let (mut nodes, roots) = lower_together([body].into_iter());
    let witness = if quantifier == Quantifier::Forall { !roots[0] } else { roots[0] };
    let parts: Vec<_> =
        nodes.parts(Junction::And, witness).into_iter().map(|part| nodes.without_future(part)).collect();
    vars.iter().filter(|var| var.range.is_none()).find(|var| {
        let own = 1 << var.level;
        let is_guard = |&part: &NodeId| !nodes.facts(part).future && nodes.facts(part).false_if_fresh & own != 0;
        let has_patterns = has_present_pattern(body, own);
        let mut outside = OutsideRange { nodes: &nodes, level: var.level, has_patterns, known: HashMap::new() };
        !parts.iter().any(is_guard) && outside.truth(witness) != Some(false)
    })
}

/// Whether a pattern under no temporal operator binds one of `vars`.
fn has_present_pattern(formula: &Formula, vars: Vars) -> bool {
    match formula {
        Formula::Atom(atom @ Atom::Event(_)) => atom.binds() & vars != 0,
        _ => !formula.is_temporal() && formula.operands().iter().any(|operand| has_present_pattern(operand, vars)),
    }
}

/// Evaluates nodes in Kleene's logic, for a value of one variable that this step does not give.
struct OutsideRange<'a> {
    nodes: &'a Nodes,
    level: usize,
    /// Equalities give values only if no pattern of this step does.
    has_patterns: bool,
    known: HashMap<NodeId, Option<bool>>,
}

impl OutsideRange<'_> {
    fn truth(&mut self, id: NodeId) -> Option<bool> {
        if let Some(&known) = self.known.get(&id) {
            return known;
        }
        let nodes = self.nodes;
        let truth = match &nodes[id] {
            Node::Const(truth) => Some(*truth),
            Node::Junction(junction, operands) => junction.of_known(operands.iter().map(|&id| self.truth(id))),
            Node::Literal(prop, truth) => self.is_false(&nodes[*prop]).then_some(!truth),
            Node::UntilRelease(operator) => {
                // `a until b` is `b or (a and …)`, and `a release b` is its dual.
                let outer = if operator.until { Junction::Or } else { Junction::And };
                if operator.strict || operator.window.variable.is_some() {
                    return None;
                }
                let now = if operator.window.starts_now() { self.truth(operator.right) } else { Some(!operator.until) };
                outer.of_known([now, outer.dual().of_known([self.truth(operator.left), None])])
            }
            Node::Quantified(inner) => {
                let if_empty = inner.quantifier == Quantifier::Forall;
                self.truth(inner.body).filter(|&truth| truth == if_empty)
            }
            _ => None,
        };
        self.known.insert(id, truth);
        truth
    }

    fn is_false(&mut self, prop: &Prop) -> bool {
        match prop {
            Prop::Atom(atom) => {
                atom.binds() >> self.level & 1 == 1 && (matches!(atom, Atom::Event(_)) || !self.has_patterns)
            }
            Prop::Exists(_, body) => self.truth(*body) == Some(false),
            Prop::Since(_) => false,
        }
    }
}

fn advice(quantifier: Quantifier, vars: &[Var], var: &Var, body: &Formula) -> String {
    let quantified = |body: Formula| Formula::Quantified(quantifier, vars.to_vec(), Box::new(body));
    let implies =
        |left: &Formula, right| Formula::Binary(Binary::Implies, Window::ALL, Box::new([left.clone(), right]));
    let gives_values = |part: &Formula| matches!(part, Formula::Atom(atom) if atom.binds() >> var.level & 1 == 1);
    let meant = match (quantifier, body) {
        (Quantifier::Exists, Formula::Binary(Binary::Implies, _, pair)) => {
            if pair[0].own_atoms().all(|atom| atom.vars() & set_of(vars) == 0) {
                Some(implies(&pair[0], quantified(pair[1].clone())))
            } else {
                gives_values(&pair[0]).then(|| quantified(Formula::joined(Junction::And, pair.to_vec())))
            }
        }
        (Quantifier::Forall, Formula::Junction(Junction::And, parts)) if gives_values(&parts[0]) => {
            Some(quantified(implies(&parts[0], Formula::joined(Junction::And, parts[1..].to_vec()))))
        }
        _ => None,
    };
    if let Some(meant) = meant {
        return format!("write `{meant}`");
    }
    let guard = body.subformulas().find(|part| gives_values(part));
    let guard = guard.map_or_else(|| format!("e({})", var.name), Formula::to_string);
    let start = match quantifier {
        Quantifier::Forall => format!("forall {}: {guard} -> …", var.name),
        Quantifier::Exists => format!("exists {}: {guard} and …", var.name),
    };
    format!("start with a guard, as in `{start}`; or for all values, move the quantifier to the front")
}
