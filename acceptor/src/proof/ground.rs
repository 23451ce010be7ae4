//! Grounding: expands quantifiers over the finite ranges that a model declares.

use hashbrown::HashMap;

use super::atoms::Atoms;
use super::instance::{Claim, Instance};
use crate::formula::{Atom, Formula, Pattern, Term, Var, Vars, Window};
use crate::logic::{Node, NodeId, Nodes, Plan, Prop, Since, UntilRelease};
use crate::run::Value;
use crate::spec::Vocabulary;
use crate::syntax::ast::{Junction, Quantifier};

/// Values that one variable may range over.
const MAX_VALUES: usize = 100_000;
/// Bindings that one assertion may be expanded for.
const MAX_BINDINGS: usize = 100_000;

type Ground<T> = Result<T, String>;

pub(super) fn check_untimed(formula: &Formula, untimed: impl Fn(&str) -> bool) -> Ground<()> {
    let is_bounded = |part: &Formula| matches!(part, Formula::Unary(_, window, _) | Formula::Binary(_, window, _) if window.is_bounded());
    if formula.subformulas().any(is_bounded) {
        return Err("it has a time bound, which only a timed run can judge".into());
    }
    let is_timed = |leaf: &&Term| match leaf {
        Term::Signal(named, _) => !untimed(&named.text),
        leaf => matches!(leaf, Term::Time(_)),
    };
    let timed = formula.atoms().flat_map(Atom::terms).flat_map(Term::leaves).find(is_timed).map(ToString::to_string);
    let bare = formula.atoms().find(|atom| matches!(atom, Atom::Name(named) if !untimed(&named.text)));
    match timed.or(bare.map(ToString::to_string)) {
        Some(name) => Err(format!("it reads `{name}`, which only a timed run has")),
        None => Ok(()),
    }
}

pub(super) struct Grounder<'a> {
    from: &'a Nodes,
    vocabulary: &'a Vocabulary,
    to: Nodes,
    /// By level. `None` is a value that the model never shows.
    env: Vec<Option<Value>>,
    memo: HashMap<(NodeId, Vec<Option<Value>>), NodeId>,
    bindings: usize,
}

impl<'a> Grounder<'a> {
    pub(super) fn claim(plan: &'a Plan, vocabulary: &'a Vocabulary, atoms: &mut Atoms) -> Ground<Claim> {
        let env = vec![None; plan.levels];
        let mut this =
            Self { from: &plan.nodes, vocabulary, to: Nodes::default(), env, memo: HashMap::new(), bindings: 0 };
        if plan.negated {
            let all = this.each(&plan.vars, &[plan.root], &mut |this| this.node(plan.root))?;
            let root = !this.to.join(Junction::And, all);
            return Ok(Claim { instances: vec![this.instance(&[], root, atoms)], vacuity: None });
        }
        let roots: Vec<_> = [plan.root].into_iter().chain(plan.premise).collect();
        let mut instances = this.each(&plan.vars, &roots, &mut |this| {
            let root = this.node(plan.root)?;
            Ok(this.instance(&plan.vars, root, atoms))
        })?;
        instances.retain(|instance| instance.root != NodeId::TRUE);
        let vacuity = plan.premise.map(|premise| {
            this.each(&plan.vars, &roots, &mut |this| {
                let idle = this.node(!premise)?;
                let root = plan.always.map_or(idle, |window| this.to.always(idle, window));
                Ok(this.instance(&plan.vars, root, atoms))
            })
        });
        Ok(Claim { instances, vacuity: vacuity.transpose()? })
    }

    /// An instance that takes over the nodes made since the last one.
    fn instance(&mut self, vars: &[Var], root: NodeId, atoms: &mut Atoms) -> Instance {
        let binding =
            vars.iter().filter_map(|var| Some((var.name.to_string(), self.env[var.level].clone()?))).collect();
        self.memo.clear();
        Instance::new(binding, std::mem::take(&mut self.to), root, atoms)
    }

    /// What `make` gives for each binding of `vars` that can matter to `roots`.
    fn each<T>(
        &mut self,
        vars: &[Var],
        roots: &[NodeId],
        make: &mut dyn FnMut(&mut Self) -> Ground<T>,
    ) -> Ground<Vec<T>> {
        let Some((var, rest)) = vars.split_first() else { return Ok(vec![make(self)?]) };
        let mut made = Vec::new();
        let too_many = || format!("`{}` ranges over too many values", var.name);
        for value in self.values(var.level, roots).ok_or_else(too_many)?.into_iter().map(Some).chain([None]) {
            self.bindings += 1;
            if self.bindings > MAX_BINDINGS {
                return Err(too_many());
            }
            self.env[var.level] = value;
            made.extend(self.each(rest, roots, make)?);
        }
        Ok(made)
    }

    /// Every value that some atom could give the variable at `level`.
    fn values(&self, level: usize, roots: &[NodeId]) -> Option<Vec<Value>> {
        let mut values = Vec::new();
        for prop in self.from.below(roots.iter().copied(), |_| true).into_iter().filter_map(|id| self.from.prop_of(id))
        {
            if let Prop::Exists(_, body) = self.from[prop]
                && self.from.binds_through(prop, level)
            {
                values.extend(self.values_through(level, body)?);
            }
            let Prop::Atom(atom) = &self.from[prop] else { continue };
            if let Some((_, term)) = atom.equation().filter(|&(bound, _)| bound == level) {
                values.extend(self.term_values(term, &|inner| Some(self.env[inner].iter().cloned().collect()))?);
            } else if let Atom::Event(pattern) = atom {
                for (at, argument) in pattern.arguments.iter().enumerate() {
                    if matches!(&argument.term, Some(Term::Var(var)) if var.level == level) {
                        values.extend(self.vocabulary.datum(pattern, at)?.values(MAX_VALUES)?);
                    }
                }
            }
        }
        values.sort();
        values.dedup();
        Some(values)
    }

    /// The values that equalities with the variables of an inner quantifier could give it.
    fn values_through(&self, level: usize, body: NodeId) -> Option<Vec<Value>> {
        let var_values = |other: usize| match other > level {
            true => self.values(other, &[body]),
            false => Some(self.env[other].iter().cloned().collect()),
        };
        let mut values = Vec::new();
        for prop in self.from.below([body], |_| true).into_iter().filter_map(|id| self.from.prop_of(id)) {
            if let Prop::Atom(atom) = &self.from[prop]
                && let Some((bound, term)) = atom.equation_given(Vars::MAX << level << 1)
                && bound == level
            {
                values.extend(self.term_values(term, &var_values)?);
            }
        }
        Some(values)
    }

    fn term_values(&self, term: &Term, var_values: &dyn Fn(usize) -> Option<Vec<Value>>) -> Option<Vec<Value>> {
        let constant = |value: &Value| Term::Const(value.clone());
        let calculated = |term: Term| term.value(&|_| None);
        let mut values: Vec<_> = match term {
            Term::Const(value) => vec![value.clone()],
            Term::Var(var) => var_values(var.level)?,
            Term::Signal(named, _) => self.vocabulary.variables.get(named.text.as_str())?.values(MAX_VALUES)?,
            Term::Time(_) | Term::Remark(_) => return None,
            Term::Negate(operand) | Term::Abs(operand) => {
                let wrap = if matches!(term, Term::Abs(_)) { Term::Abs } else { Term::Negate };
                self.term_values(operand, var_values)?
                    .iter()
                    .filter_map(|value| calculated(wrap(constant(value).into())))
                    .collect()
            }
            Term::Arithmetic(op, pair) => {
                let (left, right) = (self.term_values(&pair[0], var_values)?, self.term_values(&pair[1], var_values)?);
                if left.len() * right.len() > 10 * MAX_VALUES {
                    return None;
                }
                left.iter().flat_map(|a| right.iter().filter_map(move |b| a.calculate(*op, b))).collect()
            }
        };
        values.sort();
        values.dedup();
        Some(values)
    }

    fn node(&mut self, id: NodeId) -> Ground<NodeId> {
        let from = self.from;
        let key = (id, crate::formula::levels(from.facts(id).vars).map(|level| self.env[level].clone()).collect());
        if let Some(&known) = self.memo.get(&key) {
            return Ok(known);
        }
        let made = match &from[id] {
            Node::Const(_) => id,
            Node::Literal(_, false)
            | Node::Next { strong: false, .. }
            | Node::UntilRelease(UntilRelease { until: false, .. }) => !self.node(!id)?,
            Node::Junction(junction, operands) => {
                let operands = operands.iter().map(|&operand| self.node(operand)).collect::<Ground<Vec<_>>>()?;
                self.to.join(*junction, operands)
            }
            Node::Next { body, .. } => self.node(*body).map(|body| self.to.next(body))?,
            Node::UntilRelease(operator) => {
                let (left, right) = (self.node(operator.left)?, self.node(operator.right)?);
                self.to.until(left, right, Window::ALL, operator.strong)
            }
            Node::Quantified(inner) if inner.quantifier == Quantifier::Forall => !self.node(!id)?,
            Node::Quantified(inner) => self.exists(&inner.vars, &[inner.domain, inner.body])?,
            Node::Literal(prop, true) => match &from[*prop] {
                Prop::Atom(atom) => self.atom(atom),
                Prop::Exists(vars, body) => self.exists(vars, &[*body])?,
                Prop::Since(since) => match (self.node(since.hold)?, self.node(since.goal)?) {
                    (_, NodeId::FALSE) => NodeId::FALSE,
                    (hold, goal) => self.to.since(Since { hold, goal, ..*since }),
                },
            },
        };
        self.memo.insert(key, made);
        Ok(made)
    }

    /// Some binding makes all `parts` true.
    fn exists(&mut self, vars: &[Var], parts: &[NodeId]) -> Ground<NodeId> {
        let cases = self.each(vars, parts, &mut |this| {
            let parts = parts.iter().map(|&part| this.node(part)).collect::<Ground<Vec<_>>>()?;
            Ok(this.to.join(Junction::And, parts))
        })?;
        Ok(self.to.join(Junction::Or, cases))
    }

    /// An atom is false of a value that the model never shows.
    fn atom(&mut self, atom: &Atom) -> NodeId {
        let ground = || {
            Some(match atom {
                Atom::Name(_) => atom.clone(),
                Atom::Truth(term) => Atom::Truth(self.term(term)?),
                Atom::Compare(op, left, right) => Atom::Compare(*op, self.term(left)?, self.term(right)?),
                Atom::Event(pattern) => {
                    let mut pattern: Pattern = pattern.clone();
                    for term in pattern.arguments.iter_mut().filter_map(|argument| argument.term.as_mut()) {
                        *term = self.term(term)?;
                    }
                    Atom::Event(pattern)
                }
            })
        };
        match ground() {
            None => NodeId::FALSE,
            Some(Atom::Truth(Term::Const(value))) => NodeId::constant(value.truth() == Some(true)),
            Some(Atom::Compare(op, Term::Const(a), Term::Const(b))) => {
                NodeId::constant(a.compare(&b).is_some_and(|order| op.admits(order)))
            }
            Some(atom) => self.to.atom(atom),
        }
    }

    fn term(&self, term: &Term) -> Option<Term> {
        let ground = match term {
            Term::Var(var) => Term::Const(self.env[var.level].clone()?),
            Term::Negate(operand) => Term::Negate(self.term(operand)?.into()),
            Term::Abs(operand) => Term::Abs(self.term(operand)?.into()),
            Term::Arithmetic(op, pair) => Term::Arithmetic(*op, [self.term(&pair[0])?, self.term(&pair[1])?].into()),
            _ => term.clone(),
        };
        if ground.reads_run() { Some(ground) } else { ground.value(&|_| None).map(Term::Const) }
    }
}
