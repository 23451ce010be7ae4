//! Finds the conditions under which a formula about two instances can be true only if they are near each other.

use std::cmp::Ordering;

use super::nodes::{Node, NodeId, Nodes, Prop};
use crate::formula::{Atom, Function, Term, Test, Var, Vars, When, set_of};
use crate::run::{Arithmetic, Time, Value};
use crate::syntax::ast::{Comparison, Junction};

/// Each array has an entry for the one instance and for the other.
#[derive(Clone, Debug)]
pub(crate) enum Measure {
    /// The terms differ by at most this.
    Difference([Term; 2], f64),
    Equal([Term; 2]),
    /// Latitudes and longitudes are at most so many metres apart.
    Geodesic([[Term; 2]; 2], f64),
    /// `distance` is at most this. With what a time of 1 is, in seconds.
    Distance(f64, Time),
}

/// Where a measure has no value, the formula may be true at any distance.
#[derive(Clone, Debug)]
pub(crate) struct Nearness {
    pub(crate) ends: [Var; 2],
    /// What the formula requires of each instance alone. The first part says that it is alive.
    pub(crate) conditions: [Vec<NodeId>; 2],
    /// A geodesic or a distance stands alone.
    pub(crate) measures: Vec<Measure>,
    /// The part with `distance`, if that is the measure. It changes between updates.
    pub(crate) moving: Option<NodeId>,
    /// Some part, such as `a != b`, is false of an instance and itself.
    pub(crate) are_distinct: bool,
}

impl Nearness {
    /// `None` unless `vars` are two variables with kinds, and `id` bounds something between them.
    pub(crate) fn of(nodes: &Nodes, id: NodeId, vars: Vars) -> Option<Self> {
        let mut parts = nodes.parts(Junction::And, id);
        parts.retain(|&part| !nodes.facts(part).future && nodes.facts(part).vars & !vars == 0);
        let alive: Vec<_> = parts.iter().filter_map(|&part| Some((part, alive_var(nodes, part)?))).collect();
        let [(first, a), (second, b)] = alive[..] else { return None };
        if vars.count_ones() != 2 || a.level == b.level {
            return None;
        }
        let conditions = [(first, a), (second, b)].map(|(alive, var)| {
            let own = parts.iter().copied().filter(|&part| part != alive && nodes.facts(part).vars == 1 << var.level);
            [alive].into_iter().chain(own).collect()
        });
        let (ends, are_distinct) = ([a.clone(), b.clone()], parts.iter().any(|&part| tells_apart(nodes, part)));
        let mut found = Self { ends, conditions, measures: Vec::new(), moving: None, are_distinct };
        for &part in &parts {
            match found.measures_of(nodes, part).unwrap_or_default() {
                alone if matches!(alone[..], [Measure::Geodesic(..) | Measure::Distance(..)]) => {
                    let moving = matches!(alone[0], Measure::Distance(..)).then_some(part);
                    return Some(Self { measures: alone, moving, ..found });
                }
                more => found.measures.extend(more),
            }
        }
        found.measures.extend(found.between_bounds(nodes, &parts));
        (!found.measures.is_empty()).then_some(found)
    }

    fn measures_of(&self, nodes: &Nodes, id: NodeId) -> Option<Vec<Measure>> {
        let Node::Literal(prop, truth) = nodes[id] else { return None };
        let Prop::Atom(Atom::Compare(op, left, right)) = &nodes[prop] else { return None };
        if let (Comparison::Eq, true) | (Comparison::Ne, false) = (op, truth) {
            return Some(vec![Measure::Equal(self.sides(left, right)?)]);
        }
        let [term, limit] = lesser_and_greater(nodes, id)?;
        let (term, limit) = unscaled(term, constant(limit)?);
        if !limit.is_normal() || limit < 0.0 {
            return None;
        }
        match term {
            Term::Distance(own) if own.ends[0] != own.ends[1] => Some(vec![Measure::Distance(limit, own.time_unit)]),
            Term::Call(Function::Geodistance, angles) if angles[0].vars() == angles[1].vars() => {
                let sides = [self.sides(&angles[0], &angles[2])?, self.sides(&angles[1], &angles[3])?];
                Some(vec![Measure::Geodesic(sides, limit)])
            }
            _ => self.differences(term, limit),
        }
    }

    /// A difference that one part bounds from above and another from below, as in `a.s > b.s and a.s - b.s < 50`.
    fn between_bounds(&self, nodes: &Nodes, parts: &[NodeId]) -> Option<Measure> {
        let bounds: Vec<_> = parts.iter().filter_map(|&part| excess(lesser_and_greater(nodes, part)?)).collect();
        for (terms, above) in &bounds {
            for (_, below) in bounds.iter().filter(|(others, _)| *others == [terms[1], terms[0]]) {
                let limit = above.max(*below);
                if let Some(sides) = self.sides(terms[0], terms[1]).filter(|_| limit.is_normal() && limit > 0.0) {
                    return Some(Measure::Difference(sides, limit));
                }
            }
        }
        None
    }

    /// What follows if `term` is at most `limit`. `None` unless it is made of sizes of differences alone.
    fn differences(&self, term: &Term, limit: f64) -> Option<Vec<Measure>> {
        let difference = |term: &Term, limit| match term {
            Term::Arithmetic(Arithmetic::Sub, pair) => {
                Some(vec![Measure::Difference(self.sides(&pair[0], &pair[1])?, limit)])
            }
            _ => self.differences(term, limit),
        };
        let all = |parts: Option<Vec<Vec<Measure>>>| Some(parts?.concat());
        match term {
            Term::Abs(inner) => difference(inner, limit),
            Term::Call(Function::Hypot, parts) => all(parts.iter().map(|part| difference(part, limit)).collect()),
            Term::Call(Function::Sqrt, inner) => self.differences(&inner[0], limit * limit),
            Term::Call(Function::Pow, pair) if pair[1] == Term::Const(Value::Int(2)) => {
                difference(&pair[0], limit.sqrt())
            }
            Term::Arithmetic(Arithmetic::Mul, pair) if pair[0] == pair[1] => difference(&pair[0], limit.sqrt()),
            Term::Arithmetic(Arithmetic::Add, pair) => {
                all(pair.iter().map(|part| self.differences(part, limit)).collect())
            }
            _ => None,
        }
    }

    /// The two in the order of `ends`, if each reads only present fields of its own instance.
    fn sides(&self, a: &Term, b: &Term) -> Option<[Term; 2]> {
        let is_own = |(term, var): (&&Term, &Var)| {
            let is_plain = |leaf: &&Term| matches!(leaf, Term::Field(_, When::Now) | Term::Const(_));
            term.vars() == 1 << var.level && term.leaves().iter().all(is_plain)
        };
        [[a, b], [b, a]]
            .into_iter()
            .find(|pair| pair.iter().zip(&self.ends).all(is_own))
            .map(|pair| pair.map(Term::clone))
    }

    /// Whether an instance is in the same place whichever of the two it is.
    pub(crate) fn is_symmetric(&self) -> bool {
        let alike = |terms: &[Term; 2]| matches!(terms, [Term::Field(a, _), Term::Field(b, _)] if a.name == b.name);
        self.ends[0].kind() == self.ends[1].kind()
            && self.measures.iter().all(|measure| match measure {
                Measure::Difference(terms, _) | Measure::Equal(terms) => alike(terms),
                Measure::Geodesic(angles, _) => angles.iter().all(alike),
                Measure::Distance(..) => true,
            })
    }
}

impl Nodes {
    /// `exists a: … exists b: …` as `exists a, b: …`, if a spatial index then serves it.
    pub(super) fn as_near_pair(&mut self, vars: &[Var], body: NodeId) -> Option<NodeId> {
        if vars.len() != 1 || vars[0].kind().is_none() || self.facts(body).vars != set_of(vars) {
            return None;
        }
        let mut parts = self.parts(Junction::And, body);
        let (at, inner, within) = parts.iter().enumerate().find_map(|(at, &part)| match self[part] {
            Node::Literal(prop, true) => match &self[prop] {
                Prop::Exists(inner, within) => Some((at, inner.clone(), *within)),
                _ => None,
            },
            _ => None,
        })?;
        parts[at] = within;
        // Another quantifier beside it would have the same level for its own variable.
        if parts.iter().any(|&part| self.has_quantifier(part)) {
            return None;
        }
        let (both, merged) = ([vars, &inner].concat(), self.join(Junction::And, parts));
        Nearness::of(self, merged, set_of(&both))?;
        Some(self.exists(&both, NodeId::TRUE, merged))
    }

    fn has_quantifier(&self, id: NodeId) -> bool {
        let mut props = self.below([id], |_| true).into_iter().filter_map(|id| self.prop_of(id));
        props.any(|prop| matches!(self[prop], Prop::Exists(..)))
    }
}

/// The sides of a literal which says that the one is at most the other, if both have values.
fn lesser_and_greater(nodes: &Nodes, id: NodeId) -> Option<[&Term; 2]> {
    let Node::Literal(prop, truth) = nodes[id] else { return None };
    let Prop::Atom(Atom::Compare(op, left, right)) = &nodes[prop] else { return None };
    match (op, truth) {
        (Comparison::Lt | Comparison::Le, true) | (Comparison::Gt | Comparison::Ge, false) => Some([left, right]),
        (Comparison::Gt | Comparison::Ge, true) | (Comparison::Lt | Comparison::Le, false) => Some([right, left]),
        _ => None,
    }
}

fn constant(term: &Term) -> Option<f64> {
    match term {
        Term::Const(value) => value.to_f64().filter(|number| number.is_finite()),
        Term::Arithmetic(Arithmetic::Mul, pair) => Some(constant(&pair[0])? * constant(&pair[1])?),
        _ => None,
    }
}

/// `term <= limit` without a change of units, as in `distance(a, b) / 1852`.
fn unscaled(term: &Term, limit: f64) -> (&Term, f64) {
    let Term::Arithmetic(op, pair) = term else { return (term, limit) };
    match (op, pair.each_ref().map(|side| constant(side).filter(|factor| *factor > 0.0))) {
        (Arithmetic::Div, [None, Some(factor)]) => unscaled(&pair[0], limit * factor),
        (Arithmetic::Mul, [None, Some(factor)]) => unscaled(&pair[0], limit / factor),
        (Arithmetic::Mul, [Some(factor), None]) => unscaled(&pair[1], limit / factor),
        _ => (term, limit),
    }
}

/// Two terms, and by how much the first can at most exceed the second.
fn excess([lesser, greater]: [&Term; 2]) -> Option<([&Term; 2], f64)> {
    match (lesser, greater) {
        (Term::Arithmetic(Arithmetic::Sub, pair), Term::Const(_)) => Some((pair.each_ref(), constant(greater)?)),
        (Term::Const(_), Term::Arithmetic(Arithmetic::Sub, pair)) => Some(([&pair[1], &pair[0]], -constant(lesser)?)),
        (Term::Field(..), Term::Arithmetic(Arithmetic::Add, pair)) => Some(([lesser, &pair[0]], constant(&pair[1])?)),
        (Term::Arithmetic(Arithmetic::Sub, pair), Term::Field(..)) => Some(([&pair[0], greater], constant(&pair[1])?)),
        (Term::Field(..), Term::Field(..)) => Some(([lesser, greater], 0.0)),
        _ => None,
    }
}

fn alive_var(nodes: &Nodes, id: NodeId) -> Option<&Var> {
    let Node::Literal(prop, true) = nodes[id] else { return None };
    let Prop::Atom(Atom::Test(Test::In(range), terms)) = &nodes[prop] else { return None };
    terms[0].instance().filter(|var| terms[0].is_var(var.level) && var.kind() == range.kind())
}

fn tells_apart(nodes: &Nodes, id: NodeId) -> bool {
    let Node::Literal(prop, truth) = nodes[id] else { return false };
    matches!(&nodes[prop], Prop::Atom(Atom::Compare(op, Term::Var(_), Term::Var(_))) if op.admits(Ordering::Equal) != truth)
}
