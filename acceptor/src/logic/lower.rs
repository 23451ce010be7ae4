//! Lowers a [`Formula`] to negation normal form, over `next`, `until`, `release` and `since`.

use super::nodes::{Node, NodeId, Nodes, Prop, Since};
use crate::formula::{Atom, Formula, Term, Var, Vars, When, Window, set_of};
use crate::run::{Arithmetic, Time, Value};
use crate::syntax::ast::Junction::{And, Or};
use crate::syntax::ast::{Binary, Comparison, Quantifier, Unary};

/// A quantified variable that does not get its values from the run.
#[derive(Clone, Debug)]
pub(crate) struct UnboundVariable {
    pub(crate) var: Var,
    pub(super) cause: Cause,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Cause {
    Unused,
    NoSource,
    Unguarded,
    NoTrigger,
    NotAtThisStep,
    InnerEquality,
}

impl UnboundVariable {
    pub(crate) fn message(&self) -> String {
        let x = &self.var.name;
        match self.cause {
            Cause::Unused => format!("`{x}` is quantified, but the formula does not depend on it"),
            Cause::NoSource => format!("`{x}` gets its values from no event pattern and no equality"),
            Cause::Unguarded => format!("`{x}` is compared where nothing has given it a value yet"),
            Cause::NoTrigger => {
                format!("nothing narrows down `{x}`, so this would have to happen for infinitely many values")
            }
            Cause::NotAtThisStep => format!("the inner quantifier finds no values for `{x}` at its own step"),
            Cause::InnerEquality => {
                format!("`{x}` is equated with a variable that is bound further in, at another step or with no guard")
            }
        }
    }

    pub(crate) fn help(&self) -> String {
        let x = &self.var.name;
        match self.cause {
            Cause::Unused => "remove it, or check its spelling in the formula".into(),
            Cause::Unguarded => {
                format!("match it at the step where it is compared, or before, as in `next (e({x}) -> {x} > 0)`")
            }
            Cause::InnerEquality => {
                format!("put the equality beside the guard, as in `exists n: e(n) and {x} == 2 * n`")
            }
            Cause::NoSource => {
                format!("give it a value first, as in `e({x}) -> {x} > 0` or `length == {x} -> {x} > 0`")
            }
            Cause::NoTrigger => {
                format!(
                    "put a pattern with it on the left, as in `e({x}) -> …`; for \"some value\", write `_` or `exists {x}:`"
                )
            }
            Cause::NotAtThisStep => format!(
                "match it in an event of this step, as in `e({x})`; or write `_` for any value; or move the quantifier to the front"
            ),
        }
    }
}

/// Formulas over the same names in one table, with the root of each.
pub(crate) fn lower_together<'a>(formulas: impl Iterator<Item = &'a Formula>) -> (Nodes, Vec<NodeId>) {
    let mut lowering = Lowering::default();
    let roots = formulas.map(|formula| lowering.lower(formula)).collect();
    (lowering.nodes, roots)
}

#[derive(Default)]
pub(super) struct Lowering {
    pub(super) nodes: Nodes,
    pub(super) errors: Vec<UnboundVariable>,
    /// The variables that are written in front of the assertion.
    pub(super) front: Vars,
}

impl Lowering {
    pub(super) fn lower(&mut self, formula: &Formula) -> NodeId {
        match formula {
            Formula::Const(truth) => NodeId::constant(*truth),
            Formula::Remark(_) => NodeId::TRUE,
            Formula::Atom(Atom::Compare(op, Term::Const(a), Term::Const(b))) if a.kind() == b.kind() => {
                NodeId::constant(a.compare(b).is_some_and(|order| op.admits(order)))
            }
            Formula::Atom(atom) => self.nodes.atom(atom.clone()),
            Formula::Junction(junction, operands) => {
                let operands: Vec<_> = operands.iter().map(|operand| self.lower(operand)).collect();
                self.nodes.join(*junction, operands)
            }
            Formula::Unary(_, window, _) | Formula::Binary(_, window, _) => self.operator(formula, *window),
            Formula::VariableBounds(pair) => match formula.variable_bounds() {
                Some((lower, upper, open)) => {
                    let window = self.variable_window(lower.clone(), upper.clone(), open);
                    self.operator(&pair[1], window)
                }
                None => self.lower(&pair[1]),
            },
            Formula::Quantified(quantifier, vars, written) => {
                let body = self.lower(written);
                let flip = |id: NodeId| if *quantifier == Quantifier::Forall { !id } else { id };
                let domain = self.domain(vars, written, flip(body));
                flip(self.nodes.exists(vars, domain, flip(body)))
            }
        }
    }

    fn operator(&mut self, formula: &Formula, window: Window) -> NodeId {
        match formula {
            Formula::Unary(op, _, operand) => {
                let operand = self.lower(operand);
                self.unary(*op, window, operand)
            }
            Formula::Binary(op, _, pair) => {
                let (left, right) = (self.lower(&pair[0]), self.lower(&pair[1]));
                self.binary(*op, window, left, right)
            }
            _ => self.lower(formula),
        }
    }

    fn variable_window(&mut self, lower: Term, upper: Term, open: [bool; 2]) -> Window {
        let order = self.nodes.atom(Atom::Compare(Comparison::Le, lower, upper));
        Window { variable: self.nodes.prop_of(order).map(|prop| prop.index() as u32), ..Window::variable(open) }
    }

    /// The window with the same end that starts now.
    fn starting_now(&mut self, window: Window) -> Window {
        let open = [false, window.open[1]];
        match self.nodes.bounds(window) {
            Some((_, _, Term::Const(upper))) => Window::between(Time::ZERO, upper.to_decimal(), open).unwrap_or(window),
            Some((_, _, upper)) => self.variable_window(Term::Const(Value::Int(0)), upper.clone(), open),
            None => Window { lower: Time::ZERO, open, ..window },
        }
    }

    /// That the time since the step before lies in `window`.
    fn gap_within(&mut self, window: Window) -> NodeId {
        let constant = |time: Time| Term::Const(time.into());
        let (lower, upper) = match (self.nodes.bounds(window), window.written()) {
            (Some((_, lower, upper)), _) => (Some(lower.clone()), Some(upper.clone())),
            (None, (lower, upper)) => ((!window.starts_now()).then(|| constant(lower)), upper.map(constant)),
        };
        let gap = Term::Arithmetic(Arithmetic::Sub, Box::new([Term::Time(When::Now), Term::Time(When::Before)]));
        let above = if window.open[0] { Comparison::Gt } else { Comparison::Ge };
        let below = if window.open[1] { Comparison::Lt } else { Comparison::Le };
        let mut tests = Vec::new();
        for (op, bound) in [(above, lower), (below, upper)] {
            tests.extend(bound.map(|bound| self.nodes.atom(Atom::Compare(op, gap.clone(), bound))));
        }
        self.nodes.join(And, tests)
    }

    fn unary(&mut self, op: Unary, window: Window, body: NodeId) -> NodeId {
        match op {
            Unary::Not => !body,
            Unary::Always => self.nodes.always(body, window),
            Unary::Never => self.nodes.always(!body, window),
            Unary::Eventually => self.nodes.until(NodeId::TRUE, body, window, true),
            Unary::Next | Unary::WeakNext if window.is_bounded() => {
                self.nodes.next_within(body, window, op == Unary::Next)
            }
            Unary::Next => self.nodes.next(body),
            Unary::WeakNext => !self.nodes.next(!body),
            Unary::AtEnd => self.nodes.at_end(body),
            Unary::Historically => !self.since(NodeId::TRUE, !body, window),
            Unary::Once => self.since(NodeId::TRUE, body, window),
            Unary::Previously => {
                let parts = [self.previously(body), self.gap_within(window)];
                self.nodes.join(And, parts)
            }
        }
    }

    fn binary(&mut self, op: Binary, window: Window, left: NodeId, right: NodeId) -> NodeId {
        match op {
            Binary::Iff => {
                let ways = [self.nodes.join(Or, [!left, right]), self.nodes.join(Or, [!right, left])];
                self.nodes.join(And, ways)
            }
            Binary::Xor => !self.binary(Binary::Iff, window, left, right),
            Binary::Implies => self.nodes.join(Or, [!left, right]),
            Binary::LeadsTo => {
                let response = self.unary(Unary::Eventually, window, right);
                let body = self.nodes.join(Or, [!left, response]);
                self.nodes.always(body, Window::ALL)
            }
            Binary::Until => self.nodes.until(left, right, window, true),
            Binary::Unless if window.is_bounded() => {
                let whole = self.starting_now(window);
                let ways = [self.nodes.until(left, right, window, true), self.nodes.always(left, whole)];
                self.nodes.join(Or, ways)
            }
            Binary::Unless => self.nodes.until(left, right, window, false),
            Binary::Release => !self.nodes.until(!left, !right, window, true),
            Binary::StrongRelease => !self.nodes.until(!left, !right, window, false),
            Binary::Since => self.since(left, right, window),
            Binary::BackTo => {
                let neither = self.nodes.join(And, [!left, !right]);
                !self.since(!right, neither, window)
            }
        }
    }

    fn since(&mut self, hold: NodeId, goal: NodeId, window: Window) -> NodeId {
        if let Some(turned) = self.witness_outside(hold, goal, window) {
            return turned;
        }
        // A trie is quick to update only by its first variables, so conditions on different
        // variables get a trie each.
        let parts = self.nodes.parts(And, hold);
        let vars = |id: &NodeId| self.nodes.facts(*id).vars;
        let nested = |a: &NodeId| parts.iter().all(|b| vars(a) & !vars(b) == 0 || vars(b) & !vars(a) == 0);
        let parts = if parts.iter().all(nested) { vec![hold] } else { parts };
        let each = |hold| self.nodes.since(Since { hold, goal, window, previously: false });
        let tables: Vec<_> = parts.into_iter().map(each).collect();
        self.nodes.join(And, tables)
    }

    /// `once exists j: e(j) and j > i` as `exists j: once e(j) and j > i`, which needs no replay of the run.
    fn witness_outside(&mut self, hold: NodeId, goal: NodeId, window: Window) -> Option<NodeId> {
        let Node::Literal(prop, true) = self.nodes[goal] else { return None };
        let Prop::Exists(vars, body) = self.nodes[prop].clone() else { return None };
        // The range of an inner variable depends on the form of what it stands in.
        let facts = self.nodes.facts(goal);
        if hold != NodeId::TRUE || window.variable.is_some() || facts.unrestricted == 0 || facts.vars & !self.front != 0
        {
            return None;
        }
        let is_rigid = |id: &NodeId| match self.nodes.prop_of(*id).map(|prop| &self.nodes[prop]) {
            Some(Prop::Atom(Atom::Compare(_, left, right))) => !left.reads_run() && !right.reads_run(),
            _ => false,
        };
        let (rigid, rest): (Vec<_>, _) = self.nodes.parts(And, body).into_iter().partition(is_rigid);
        let rest = self.nodes.join(And, rest);
        let facts = self.nodes.facts(rest);
        if facts.unrestricted != 0 || facts.scans || set_of(&vars) & !facts.false_if_fresh != 0 {
            return None;
        }
        let (table, tests) = (self.since(hold, rest, window), self.nodes.join(And, rigid));
        Some(self.nodes.exists(&vars, table, tests))
    }

    /// A trie still holds its operator's value at the previous step. So `previously` is pushed
    /// inwards to it, which saves copying the trie at every step.
    fn previously(&mut self, body: NodeId) -> NodeId {
        let facts = *self.nodes.facts(body);
        if facts.past && facts.vars != 0 && facts.unrestricted == 0 {
            match self.nodes[body].clone() {
                Node::Junction(junction, operands) if operands.iter().all(|&id| self.nodes.prop_of(id).is_some()) => {
                    let operands: Vec<_> = operands.into_iter().map(|id| self.previously(id)).collect();
                    return self.nodes.join(junction, operands);
                }
                Node::Literal(_, false) => {
                    let parts = [self.previously(NodeId::TRUE), !self.previously(!body)];
                    return self.nodes.join(And, parts);
                }
                Node::Literal(prop, true) => {
                    if let Prop::Since(since @ Since { previously: false, .. }) = self.nodes[prop] {
                        return self.nodes.since(Since { previously: true, ..since });
                    }
                }
                _ => {}
            }
        }
        self.nodes.since(Since { hold: NodeId::FALSE, goal: body, window: Window::ALL, previously: true })
    }

    /// The values that an inner quantifier ranges over: those that its guard
    /// admits, or without one those that one of its patterns matches at this step. `witness`
    /// is what a witness or a counterexample makes true.
    pub(super) fn domain(&mut self, vars: &[Var], written: &Formula, witness: NodeId) -> NodeId {
        let mut parts: Vec<_> = vars.iter().flat_map(Var::in_range).map(|atom| self.nodes.atom(atom)).collect();
        for part in self.nodes.parts(And, witness) {
            parts.push(self.nodes.without_future(part));
        }
        parts.retain(|&id| !self.nodes.facts(id).future && self.nodes.facts(id).false_if_fresh & set_of(vars) != 0);
        let guarded = parts.iter().fold(0, |set, &id| set | self.nodes.facts(id).false_if_fresh);

        let mut atoms = Vec::new();
        source_atoms(written, vars.last().map_or(0, |var| var.level), true, &mut atoms);
        for var in vars.iter().filter(|var| guarded >> var.level & 1 == 0) {
            let mut sources: Vec<_> = atoms.iter().filter(|(atom, _)| atom.binds() >> var.level & 1 == 1).collect();
            if sources.iter().any(|(atom, is_present)| *is_present && matches!(atom, Atom::Event(_))) {
                sources.retain(|(atom, _)| matches!(atom, Atom::Event(_)));
            }
            if sources.is_empty() {
                let used = written.own_atoms().any(|atom| atom.vars() >> var.level & 1 == 1);
                self.errors.push(UnboundVariable {
                    var: var.clone(),
                    cause: if used { Cause::NotAtThisStep } else { Cause::Unused },
                });
            }
            let sources: Vec<_> = sources.into_iter().map(|(atom, _)| self.nodes.atom(atom.clone())).collect();
            parts.push(self.nodes.join(Or, sources));
        }
        self.nodes.join(And, parts)
    }
}

impl Nodes {
    /// Something that `id` implies and that does not look ahead. It can serve as a guard.
    pub(crate) fn without_future(&mut self, id: NodeId) -> NodeId {
        match self[id].clone() {
            _ if !self.facts(id).future => id,
            Node::Junction(And, operands) => {
                let operands: Vec<_> = operands.into_iter().map(|operand| self.without_future(operand)).collect();
                self.join(And, operands)
            }
            Node::PastOfFuture(since, true) => {
                let (hold, goal) = (self.without_future(since.hold), self.without_future(since.goal));
                if goal == NodeId::TRUE { goal } else { self.since(Since { hold, goal, ..since }) }
            }
            _ => NodeId::TRUE,
        }
    }
}

/// Collects all patterns, and the other atoms that are under no temporal operator, each with whether it is
/// under none. Variables deeper than `last_level` are left out.
fn source_atoms(formula: &Formula, last_level: usize, is_present: bool, found: &mut Vec<(Atom, bool)>) {
    let visible = |vars: u64| vars >> last_level <= 1;
    match formula {
        Formula::Atom(Atom::Event(pattern)) => {
            let mut pattern = pattern.clone();
            for argument in &mut pattern.arguments {
                argument.term.take_if(|term| !visible(term.vars()));
            }
            found.push((Atom::Event(pattern), is_present));
        }
        Formula::Atom(atom) if is_present && visible(atom.vars()) => found.push((atom.clone(), true)),
        _ => {
            for operand in formula.operands() {
                source_atoms(operand, last_level, is_present && !formula.is_temporal(), found);
            }
        }
    }
}
