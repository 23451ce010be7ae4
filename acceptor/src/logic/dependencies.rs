//! Dependency analysis for incremental view maintenance: for which bindings a step can change a node's truth.
//!
//! A node is *keyed* if that takes a change to an instance, a group or an element that the binding names, or to
//! something that is the same for all bindings.

use hashbrown::HashSet;

use super::nearness::Nearness;
use super::nodes::{Node, NodeId, Nodes, Prop, Since};
use crate::formula::{Atom, Over, Pattern, Sampling, Term, Test, Vars, When, levels};
use crate::run::Time;
use crate::syntax::ast::Junction;

/// What tells the values of one variable that a step concerns.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Origin {
    Kind(usize),
    /// An aggregate, and the position in its groups' keys.
    Aggregate(usize, usize),
    /// An array, and the position among its subscripts.
    Array(usize, usize),
    Event(Pattern, usize),
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Dependencies {
    /// Each with the level of its variable.
    pub(crate) origins: Vec<(usize, Origin)>,
    /// The parts without variables.
    pub(crate) closed_nodes: Vec<NodeId>,
    pub(crate) closed_terms: Vec<Term>,
    /// A binding can also change at the step after one that concerned it, as with `prev` or an event.
    pub(crate) lingers: bool,
    /// And it can change when this much time has passed.
    pub(crate) delays: Vec<Time>,
    visited: HashSet<NodeId>,
}

impl Dependencies {
    pub(crate) fn is_keyed(nodes: &Nodes, id: NodeId) -> bool {
        Self::default().add_node(nodes, id)
    }

    /// Whether it is keyed, apart from a distance between `vars` that a spatial index follows.
    pub(crate) fn is_keyed_or_near(nodes: &Nodes, id: NodeId, vars: Vars) -> bool {
        let moving = Nearness::of(nodes, id, vars).and_then(|nearness| nearness.moving);
        nodes.parts(Junction::And, id).into_iter().all(|part| Some(part) == moving || Self::is_keyed(nodes, part))
    }

    /// Those of the operands of a keyed past operator with one variable, if it would otherwise go through all instances.
    pub(crate) fn of_held(nodes: &Nodes, id: NodeId) -> Option<Self> {
        let (since, facts, mut own) = (nodes.as_since(id)?, nodes.facts(id), Self::default());
        let suits = facts.scans && facts.vars.count_ones() == 1 && Self::is_keyed(nodes, id);
        (suits && own.add_node(nodes, since.hold) && own.add_node(nodes, since.goal)).then_some(own)
    }

    /// Says whether the node is keyed.
    pub(crate) fn add_node(&mut self, nodes: &Nodes, id: NodeId) -> bool {
        let facts = nodes.facts(id);
        match &nodes[id] {
            _ if facts.future => false,
            _ if !self.visited.insert(id) => true,
            _ if facts.vars == 0 => {
                self.closed_nodes.push(id);
                true
            }
            Node::Junction(_, operands) => operands.iter().all(|&operand| self.add_node(nodes, operand)),
            _ => match nodes.prop_of(id).map(|prop| &nodes[prop]) {
                Some(Prop::Atom(atom)) => self.add_atom(atom),
                Some(Prop::Since(since)) => !nodes.is_replayed(id) && self.add_since(nodes, since),
                _ => false,
            },
        }
    }

    /// While its operands stay as they are, it changes only when the last step with its goal leaves the window.
    fn add_since(&mut self, nodes: &Nodes, since: &Since) -> bool {
        let is_timeless = |id| {
            let mut own = Self::default();
            own.add_node(nodes, id) && own.delays.is_empty() && !nodes.facts(id).past
        };
        if since.previously || !since.window.starts_now() || !is_timeless(since.hold) || !is_timeless(since.goal) {
            return false;
        }
        self.lingers = true;
        self.delays.extend(since.window.upper.map(|upper| upper + Time::TICK));
        self.add_node(nodes, since.hold) && self.add_node(nodes, since.goal)
    }

    fn add_atom(&mut self, atom: &Atom) -> bool {
        match atom {
            Atom::Event(pattern) => {
                let Some(level) = levels(atom.binds()).next() else { return false };
                self.add_origin(level, Origin::Event(pattern.clone(), pattern.position_of(level).unwrap_or(0)));
                self.lingers = true;
            }
            Atom::Test(Test::In(range), terms) => match (range.kind(), &terms[0]) {
                (None, _) => {}
                (Some(kind), Term::Var(var)) => self.add_origin(var.level, Origin::Kind(kind.id.0)),
                (Some(_), _) => return false,
            },
            Atom::Test(Test::Updated | Test::Created, terms) => {
                if let Term::Var(var) = &terms[0]
                    && let Some(kind) = var.kind()
                {
                    self.add_origin(var.level, Origin::Kind(kind.id.0));
                }
                self.lingers = true;
            }
            Atom::Compare(_, Term::Sample(sample), Term::Const(limit))
            | Atom::Compare(_, Term::Const(limit), Term::Sample(sample))
                if sample.sampling == Sampling::Age =>
            {
                let Some(limit) = limit.to_decimal() else { return false };
                self.delays.extend([limit, limit + Time::TICK]);
                self.lingers = true;
                return self.add_term(&sample.of);
            }
            _ => {}
        }
        atom.terms().into_iter().all(|term| self.add_term(term))
    }

    /// Says whether the term is keyed.
    pub(crate) fn add_term(&mut self, term: &Term) -> bool {
        match term {
            Term::Const(_) | Term::Var(_) => true,
            _ if term.vars() == 0 => {
                self.closed_terms.push(term.clone());
                true
            }
            Term::Field(field, when) => {
                self.add_origin(field.var.level, Origin::Kind(field.kind.id.0));
                self.lingers |= *when == When::Before;
                true
            }
            // Dead reckoning moves instances that no step names.
            Term::Distance(_) => false,
            Term::Sample(sample) => sample.sampling != Sampling::Age && self.add_term(&sample.of),
            Term::Element(element, _) => {
                // An element may be an event.
                self.lingers = true;
                self.add_keys(element.subscripts.iter(), |at| Origin::Array(element.array.id.0, at))
            }
            Term::Aggregate(aggregate) => {
                let keys = aggregate.keys.iter().map(|(_, query)| query);
                !aggregate.scans
                    && aggregate.parts.over != Over::Time
                    && self.add_keys(keys, |at| Origin::Aggregate(aggregate.id.0, at))
            }
            _ => term.operands().iter().all(|operand| self.add_term(operand)),
        }
    }

    /// The terms that select an entry of a table. One that is just a variable tells whom a change to an entry concerns.
    fn add_keys<'a>(&mut self, keys: impl Iterator<Item = &'a Term>, origin: impl Fn(usize) -> Origin) -> bool {
        let mut has_origin = false;
        for (at, key) in keys.enumerate() {
            match key {
                Term::Var(var) if !has_origin => {
                    self.add_origin(var.level, origin(at));
                    has_origin = true;
                }
                _ if !self.add_term(key) => return false,
                _ => {}
            }
        }
        has_origin
    }

    fn add_origin(&mut self, level: usize, origin: Origin) {
        let entry = (level, origin);
        if !self.origins.contains(&entry) {
            self.origins.push(entry);
        }
    }
}
