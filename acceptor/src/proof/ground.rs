//! Grounding: expands quantifiers over the finite ranges that a model declares.

use hashbrown::HashMap;

use super::atoms::Atoms;
use super::instance::{Claim, Instance};
use crate::eval::{EvalContext, Frame, Matcher};
use crate::formula::{Atom, Formula, Named, Term, Test, Var, Vars, When, Window};
use crate::logic::{Node, NodeId, Nodes, Plan, Prop, PropId, Since, UntilRelease};
use crate::run::{Names, Value};
use crate::spec::Vocabulary;
use crate::syntax::ast::{Junction, Quantifier};

/// Values that one variable may range over.
const MAX_VALUES: usize = 100_000;
/// Bindings that one assertion may be expanded for.
const MAX_BINDINGS: usize = 100_000;

type Ground<T> = Result<T, String>;

/// What `atom` reads that only a timed run has. `untimed` says whether a name exists without time.
fn timed_name(atom: &Atom, untimed: &dyn Fn(&str) -> bool) -> Option<String> {
    let is_timed = |leaf: &&Term| match leaf {
        Term::Signal(named, _) => !untimed(&named.text),
        _ => Formula::Atom(Atom::Truth((*leaf).clone())).depends_on_time(),
    };
    let is_bare = matches!(atom, Atom::Name(named) | Atom::Test(Test::Reads(named), _) if !untimed(&named.text));
    atom.leaves().find(is_timed).map(ToString::to_string).or(is_bare.then(|| atom.to_string()))
}

pub(super) fn why_timed(formula: &Formula, untimed: &dyn Fn(&str) -> bool) -> Option<String> {
    if formula.windows().into_iter().any(Window::is_bounded) {
        return Some("it has a time bound, which only a timed run can judge".into());
    }
    let name = formula.atoms().find_map(|atom| timed_name(atom, untimed))?;
    Some(format!("it reads `{name}`, which only a timed run has"))
}

/// Fails, with the reason, if exploration cannot judge the formula even without its times.
pub(super) fn check_explorable(formula: &Formula) -> Ground<()> {
    for leaf in formula.leaves() {
        match leaf {
            Term::Aggregate(_) => {
                return Err(format!("the model's state does not have `{leaf}`; keep it in a variable of the model"));
            }
            Term::Sample(_) => {
                return Err(format!(
                    "it reads `{leaf}`, but exploration does not tell when a variable is set to the same value"
                ));
            }
            Term::Element(element, _) if element.subscripts.iter().any(Term::reads_run) => {
                return Err(format!("a subscript of `{leaf}` depends on the state; quantify over its range instead"));
            }
            _ => {}
        }
    }
    match formula.kinds().first() {
        Some(kind) => Err(format!(
            "the model's state does not have the instances of `{}`; use the model's own variables",
            kind.name
        )),
        None => Ok(()),
    }
}

pub(super) struct Grounder<'a> {
    from: &'a Nodes,
    vocabulary: &'a Vocabulary,
    names: &'a Names,
    to: Nodes,
    /// By level. `None` is a value that the model never shows.
    env: Vec<Option<Value>>,
    untimed: &'a dyn Fn(&str) -> bool,
    /// What is made of a timed node is to imply it, and otherwise to follow from it.
    is_stronger: bool,
    memo: HashMap<(NodeId, bool, Vec<Option<Value>>), NodeId>,
    bindings: usize,
}

impl<'a> Grounder<'a> {
    pub(super) fn claim(
        plan: &'a Plan,
        vocabulary: &'a Vocabulary,
        names: &'a Names,
        untimed: &'a dyn Fn(&str) -> bool,
        atoms: &mut Atoms,
    ) -> Ground<Claim> {
        let env = vec![None; plan.levels];
        let mut this = Self {
            from: &plan.nodes,
            vocabulary,
            names,
            untimed,
            is_stronger: !plan.negated,
            to: Nodes::default(),
            env,
            memo: HashMap::new(),
            bindings: 0,
        };
        if plan.negated {
            let all = this.each(&plan.vars, &[plan.root], &mut |this| this.node(plan.root))?;
            let root = !this.to.join(Junction::And, all);
            return Ok(Claim { instances: vec![this.instance(&[], root, atoms)], vacuity: None, needs_time: None });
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
                let root = plan.always.map_or(idle, |_| this.to.always(idle, Window::ALL));
                Ok(this.instance(&plan.vars, root, atoms))
            })
        });
        Ok(Claim { instances, vacuity: vacuity.transpose()?, needs_time: None })
    }

    /// An instance that takes over the nodes made since the last one.
    fn instance(&mut self, vars: &[Var], root: NodeId, atoms: &mut Atoms) -> Instance {
        let binding =
            vars.iter().filter_map(|var| Some((var.name.to_string(), self.env[var.level].clone()?))).collect();
        self.memo.clear();
        Instance::new(binding, std::mem::take(&mut self.to), root, atoms, self.vocabulary)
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
            for leaf in atom.leaves() {
                if let Term::Element(element, _) = leaf
                    && let Some(at) = element.subscripts.iter().position(|subscript| subscript.is_var(level))
                {
                    values.extend(self.vocabulary.elements(&element.array).iter().map(|all| Value::Int(all[at])));
                }
            }
            if let Atom::Test(Test::In(range), terms) = atom
                && terms[0].is_var(level)
            {
                values.extend(range.constants());
            } else if let Some((_, term)) = atom.equation().filter(|&(bound, _)| bound == level) {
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
        let of_variable = |name: &str| self.vocabulary.variables.get(name)?.values(MAX_VALUES);
        let mut values = Vec::new();
        match term {
            Term::Const(value) => values.push(value.clone()),
            Term::Var(var) => values = var_values(var.level)?,
            Term::Signal(named, _) => values = of_variable(&named.text)?,
            Term::Element(element, _) => {
                for subscripts in self.vocabulary.elements(&element.array) {
                    values.extend(of_variable(&element.array.name(&subscripts))?);
                }
            }
            _ if term.is_calculation() => {
                // One for each choice of values for the operands.
                let mut cases = vec![term.clone()];
                for (at, operand) in term.operands().iter().enumerate() {
                    let choices = self.term_values(operand, var_values)?;
                    if cases.len() * choices.len() > 10 * MAX_VALUES {
                        return None;
                    }
                    for mut case in std::mem::take(&mut cases) {
                        for value in &choices {
                            case.operands_mut()[at] = Term::Const(value.clone());
                            cases.push(case.clone());
                        }
                    }
                }
                values.extend(cases.iter().filter_map(|case| case.value(&|_| None)));
            }
            _ => return None,
        }
        values.sort();
        values.dedup();
        Some(values)
    }

    fn node(&mut self, id: NodeId) -> Ground<NodeId> {
        let from = self.from;
        let key = (
            id,
            self.is_stronger,
            crate::formula::levels(from.facts(id).vars).map(|level| self.env[level].clone()).collect(),
        );
        if let Some(&known) = self.memo.get(&key) {
            return Ok(known);
        }
        let made = match &from[id] {
            Node::Const(_) => id,
            Node::AtEnd(_) => {
                return Err("it has `at end`, and an explored path has no end; write `eventually always`".into());
            }
            Node::PastOfFuture(..) => {
                return Err("it has `next` inside a past operator, which only a run can judge".into());
            }
            Node::Literal(_, false)
            | Node::Next { strong: false, .. }
            | Node::UntilRelease(UntilRelease { until: false, .. }) => self.through_negation(id)?,
            Node::Junction(junction, operands) => {
                let operands = operands.iter().map(|&operand| self.node(operand)).collect::<Ground<Vec<_>>>()?;
                self.to.join(*junction, operands)
            }
            Node::Next { body, .. } => self.node(*body).map(|body| self.to.next(body))?,
            // Whatever the times are, only this very step is sure to lie in a window.
            Node::UntilRelease(operator) if operator.window.is_bounded() && self.is_stronger => {
                if operator.window.starts_now() && !operator.strict {
                    self.node(operator.right)?
                } else {
                    NodeId::FALSE
                }
            }
            Node::UntilRelease(operator) if operator.strict => {
                let body = self.node(operator.right)?;
                if operator.strong { self.to.next(body) } else { !self.to.next(!body) }
            }
            Node::UntilRelease(operator) => {
                let (left, right) = (self.node(operator.left)?, self.node(operator.right)?);
                self.to.until(left, right, Window::ALL, operator.strong)
            }
            Node::Quantified(inner) if inner.quantifier == Quantifier::Forall => self.through_negation(id)?,
            Node::Quantified(inner) => self.exists(&inner.vars, &[inner.domain, inner.body])?,
            Node::Literal(prop, true) => match &from[*prop] {
                Prop::Atom(atom) if timed_name(atom, self.untimed).is_some() => NodeId::constant(!self.is_stronger),
                Prop::Atom(atom) => self.atom(atom),
                Prop::Exists(vars, body) => self.exists(vars, &[*body])?,
                Prop::Since(since) => match (self.node(since.hold)?, self.node(since.goal)?) {
                    (_, NodeId::FALSE) => NodeId::FALSE,
                    _ if self.is_stronger && !since.window.starts_now() => NodeId::FALSE,
                    (hold, goal) => {
                        let hold = if self.is_stronger && since.window.is_bounded() { NodeId::FALSE } else { hold };
                        self.to.since(Since { hold, goal, window: Window::ALL, ..*since })
                    }
                },
            },
        };
        self.memo.insert(key, made);
        Ok(made)
    }

    fn through_negation(&mut self, id: NodeId) -> Ground<NodeId> {
        self.is_stronger ^= true;
        let negation = self.node(!id);
        self.is_stronger ^= true;
        Ok(!negation?)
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
        let mut ground = atom.clone();
        if ground.terms_mut().into_iter().try_for_each(|term| self.ground(term)).is_none() {
            return NodeId::FALSE;
        }
        match ground {
            Atom::Truth(Term::Signal(named, When::Now)) => self.to.atom(Atom::Name(named)),
            _ if ground.name().is_some() || ground.terms().into_iter().any(Term::reads_run) => self.to.atom(ground),
            _ => {
                let matcher = Matcher { frame: &Frame::default(), context: &EvalContext::default() };
                NodeId::constant(matcher.holds(PropId::NONE, &ground, &[]))
            }
        }
    }

    /// Puts the variables' values into `term`. `None` if it then has no value at any step.
    fn ground(&self, term: &mut Term) -> Option<()> {
        term.operands_mut().iter_mut().try_for_each(|operand| self.ground(operand))?;
        match term {
            Term::Var(var) => *term = Term::Const(self.env[var.level].clone()?),
            Term::Element(element, when) => {
                let value = |leaf: &Term| if let Term::Var(var) = leaf { self.env[var.level].clone() } else { None };
                let subscripts = element.subscripts.iter().map(|subscript| subscript.value(&value)?.to_integer());
                let name = element.array.name(&subscripts.collect::<Option<Vec<_>>>()?);
                if !self.vocabulary.variables.contains_key(&name) && !self.vocabulary.events.contains_key(&name) {
                    return None;
                }
                *term = Term::Signal(Named { id: self.names.intern(&name), text: name.into() }, *when);
            }
            _ if !term.reads_run() => *term = Term::Const(term.value(&|_| None)?),
            _ => {}
        }
        Some(())
    }
}
