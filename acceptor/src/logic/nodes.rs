//! The hash-consing table. Each node is stored next to its negation, so negating flips one bit of an id.

use std::ops::{Index, Not};

use hashbrown::{HashMap, HashSet};

use super::facts::Facts;
use crate::formula::{Atom, Term, Var, Window, set_of};
use crate::syntax::ast::{Junction, Quantifier};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct NodeId(u32);

impl NodeId {
    pub(crate) const TRUE: Self = Self(0);
    pub(crate) const FALSE: Self = Self(1);

    pub(crate) fn constant(truth: bool) -> Self {
        if truth { Self::TRUE } else { Self::FALSE }
    }

    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Not for NodeId {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0 ^ 1)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct PropId(u32);

impl PropId {
    /// Stands for an atom that is in no table.
    pub(crate) const NONE: Self = Self(u32::MAX);

    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

/// A *strong* operator is false of a finite run that ends before its witness comes.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Const(bool),
    Literal(PropId, bool),
    Junction(Junction, Vec<NodeId>),
    Next {
        body: NodeId,
        strong: bool,
    },
    UntilRelease(UntilRelease),
    /// An inner quantifier with a future operator in its body.
    Quantified(Quantified),
    /// A past operator with a future one in it, or with `false` its negation. It may depend on steps to come.
    PastOfFuture(Since, bool),
    AtEnd(NodeId),
}

/// `left until right`, or its dual `left release right`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct UntilRelease {
    pub(crate) until: bool,
    pub(crate) strong: bool,
    /// It starts at the next step, but its window is measured from this one. That gives `next` bounds.
    pub(crate) strict: bool,
    pub(crate) window: Window,
    pub(crate) left: NodeId,
    pub(crate) right: NodeId,
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Quantified {
    pub(crate) quantifier: Quantifier,
    pub(crate) vars: Vec<Var>,
    /// True of just the values that the quantifier ranges over.
    pub(crate) domain: NodeId,
    pub(crate) body: NodeId,
}

/// A proposition of the automata: its truth at a step does not depend on later steps.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Prop {
    Atom(Atom),
    Since(Since),
    /// The body is false where any of the variables is fresh.
    Exists(Vec<Var>, NodeId),
}

/// `hold since goal`. Every past operator is written with it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Since {
    pub(crate) hold: NodeId,
    pub(crate) goal: NodeId,
    pub(crate) window: Window,
    /// The value is that of the step before.
    pub(crate) previously: bool,
}

#[derive(Clone, Debug)]
pub(crate) struct Nodes {
    nodes: Vec<(Node, Facts)>,
    node_ids: HashMap<Node, NodeId>,
    /// Each with its positive literal.
    props: Vec<(Prop, NodeId)>,
    prop_ids: HashMap<Prop, PropId>,
}

impl Default for Nodes {
    fn default() -> Self {
        let mut nodes =
            Self { nodes: Vec::new(), node_ids: HashMap::new(), props: Vec::new(), prop_ids: HashMap::new() };
        nodes.intern(Node::Const(true), Facts::default());
        nodes
    }
}

impl Index<NodeId> for Nodes {
    type Output = Node;

    #[inline]
    fn index(&self, id: NodeId) -> &Node {
        &self.nodes[id.0 as usize].0
    }
}

impl Index<PropId> for Nodes {
    type Output = Prop;

    #[inline]
    fn index(&self, id: PropId) -> &Prop {
        &self.props[id.index()].0
    }
}

impl Node {
    fn negated(&self) -> Self {
        match self {
            Self::Const(truth) => Self::Const(!truth),
            Self::Literal(prop, truth) => Self::Literal(*prop, !truth),
            Self::Junction(junction, operands) => {
                Self::Junction(junction.dual(), operands.iter().map(|&id| !id).collect())
            }
            Self::Next { body, strong } => Self::Next { body: !*body, strong: !strong },
            Self::UntilRelease(operator) => Self::UntilRelease(operator.negated()),
            Self::PastOfFuture(since, truth) => Self::PastOfFuture(*since, !truth),
            Self::AtEnd(body) => Self::AtEnd(!*body),
            Self::Quantified(inner) => {
                Self::Quantified(Quantified { quantifier: inner.quantifier.dual(), body: !inner.body, ..inner.clone() })
            }
        }
    }
}

impl UntilRelease {
    fn negated(self) -> Self {
        Self { until: !self.until, strong: !self.strong, left: !self.left, right: !self.right, ..self }
    }
}

impl Nodes {
    #[inline]
    pub(crate) fn facts(&self, id: NodeId) -> &Facts {
        &self.nodes[id.0 as usize].1
    }

    /// The node that says just that `prop` is true.
    #[inline]
    pub(crate) fn literal(&self, prop: PropId) -> NodeId {
        self.props[prop.index()].1
    }

    /// Inner ones come before those that contain them.
    pub(crate) fn props(&self) -> impl DoubleEndedIterator<Item = (PropId, &Prop)> {
        self.props.iter().enumerate().map(|(id, (prop, _))| (PropId(id as u32), prop))
    }

    /// The nodes right below `id`, and through a literal those of its prop.
    pub(crate) fn operands(&self, id: NodeId) -> Vec<NodeId> {
        let with_bounds = |pair: [NodeId; 2], window| {
            pair.into_iter().chain(self.bounds(window).map(|(prop, ..)| self.literal(prop))).collect()
        };
        match &self[id] {
            Node::Const(_) => Vec::new(),
            Node::Junction(_, operands) => operands.clone(),
            Node::Next { body, .. } | Node::AtEnd(body) => vec![*body],
            Node::UntilRelease(operator) => with_bounds([operator.left, operator.right], operator.window),
            Node::PastOfFuture(since, _) => with_bounds([since.hold, since.goal], since.window),
            Node::Quantified(inner) => vec![inner.domain, inner.body],
            Node::Literal(prop, _) => match &self[*prop] {
                Prop::Atom(_) => Vec::new(),
                Prop::Since(since) => with_bounds([since.hold, since.goal], since.window),
                Prop::Exists(_, body) => vec![*body],
            },
        }
    }

    /// For a window that depends on variables: the prop that has its bounds, and the lower and the upper one.
    pub(crate) fn bounds(&self, window: Window) -> Option<(PropId, &Term, &Term)> {
        let prop = PropId(window.variable?);
        match &self[prop] {
            Prop::Atom(Atom::Compare(_, lower, upper)) => Some((prop, lower, upper)),
            _ => None,
        }
    }

    /// The past operators that must be updated at each step, inner ones first.
    pub(crate) fn past_operators(&self, roots: &[NodeId]) -> Vec<(PropId, Since)> {
        let reached = self.below(roots.iter().copied(), |id| !self.is_replayed(id));
        let mut found: Vec<_> =
            reached.into_iter().filter_map(|id| Some((self.prop_of(id)?, *self.as_since(id)?))).collect();
        found.sort_by_key(|&(prop, _)| prop);
        found.dedup();
        found
    }

    /// A past operator, with or without a future one in it.
    pub(crate) fn as_any_since(&self, id: NodeId) -> Option<&Since> {
        match &self[id] {
            Node::PastOfFuture(since, _) => Some(since),
            _ => self.as_since(id),
        }
    }

    /// `roots` and what is below them, each once, going down only where `enter` says so.
    pub(crate) fn below(&self, roots: impl IntoIterator<Item = NodeId>, enter: impl Fn(NodeId) -> bool) -> Vec<NodeId> {
        let mut stack: Vec<_> = roots.into_iter().collect();
        let (mut seen, mut found) = (HashSet::new(), Vec::new());
        stack.reverse();
        while let Some(id) = stack.pop() {
            if seen.insert(id) {
                found.push(id);
                if enter(id) {
                    stack.extend(self.operands(id).into_iter().rev());
                }
            }
        }
        found
    }

    /// Atoms outside these are read only at the triggering step.
    pub(crate) fn outermost_future(&self, root: NodeId) -> impl Iterator<Item = NodeId> {
        let at_trigger = move |id| matches!(self[id], Node::Junction(..));
        self.below([root], at_trigger).into_iter().filter(move |&id| !at_trigger(id) && self.facts(id).future)
    }

    /// A bounded future operator that another starts at step after step. One with a lower bound comes first.
    pub(crate) fn nested_window(&self, root: NodeId) -> Option<NodeId> {
        let is_timed = |id| self.facts(id).timed;
        let operator = |id| self.as_until_release(id).filter(|own| !own.strict);
        let outer = self.below([root], is_timed).into_iter().filter_map(operator);
        let inner = self.below(outer.flat_map(|own| [own.left, own.right]), is_timed).into_iter();
        let windows = inner.filter_map(|id| Some((id, operator(id)?.window))).filter(|(_, own)| own.is_bounded());
        windows.min_by_key(|(_, window)| window.starts_now()).map(|(id, _)| id)
    }

    /// The props that an automaton for `roots` reads.
    pub(crate) fn props_read(&self, roots: impl IntoIterator<Item = NodeId>) -> Vec<PropId> {
        let nodes = self.below(roots, |id| self.prop_of(id).is_none());
        let mut props: Vec<_> = nodes.into_iter().filter_map(|id| self.prop_of(id)).collect();
        props.sort_unstable();
        props.dedup();
        props
    }

    pub(crate) fn prop_of(&self, id: NodeId) -> Option<PropId> {
        match self[id] {
            Node::Literal(prop, _) => Some(prop),
            _ => None,
        }
    }

    pub(crate) fn as_since(&self, id: NodeId) -> Option<&Since> {
        match &self[self.prop_of(id)?] {
            Prop::Since(since) => Some(since),
            _ => None,
        }
    }

    /// Whether `id` is a past operator that is not range-restricted. It has no finite summary, and is
    /// evaluated by replaying stored steps.
    pub(crate) fn is_replayed(&self, id: NodeId) -> bool {
        self.as_since(id).is_some() && self.facts(id).unrestricted != 0
    }

    pub(crate) fn as_until_release(&self, id: NodeId) -> Option<&UntilRelease> {
        match &self[id] {
            Node::UntilRelease(operator) => Some(operator),
            _ => None,
        }
    }

    /// The operands of a `junction`, or else the node alone.
    pub(crate) fn parts(&self, junction: Junction, id: NodeId) -> Vec<NodeId> {
        match &self[id] {
            Node::Junction(kind, operands) if *kind == junction => operands.clone(),
            _ if id == NodeId::constant(!junction.decisive()) => Vec::new(),
            _ => vec![id],
        }
    }

    fn intern(&mut self, node: Node, facts: Facts) -> NodeId {
        if let Some(&id) = self.node_ids.get(&node) {
            return id;
        }
        let id = NodeId(self.nodes.len() as u32);
        let negation = node.negated();
        self.node_ids.extend([(node.clone(), id), (negation.clone(), !id)]);
        self.nodes.extend([(node, facts), (negation, facts.negated())]);
        id
    }

    fn prop(&mut self, prop: Prop, facts: Facts) -> NodeId {
        if let Some(&id) = self.prop_ids.get(&prop) {
            return self.literal(id);
        }
        let id = PropId(self.props.len() as u32);
        let literal = self.intern(Node::Literal(id, true), facts);
        self.prop_ids.insert(prop.clone(), id);
        self.props.push((prop, literal));
        literal
    }

    pub(crate) fn atom(&mut self, atom: Atom) -> NodeId {
        let facts = Facts::of_atom(&atom);
        self.prop(Prop::Atom(atom), facts)
    }

    pub(crate) fn join(&mut self, junction: Junction, operands: impl IntoIterator<Item = NodeId>) -> NodeId {
        let decided = NodeId::constant(junction.decisive());
        let mut seen = HashSet::new();
        let mut parts: Vec<_> = operands.into_iter().flat_map(|id| self.parts(junction, id)).collect();
        parts.retain(|&id| seen.insert(id));
        if parts.iter().any(|&id| id == decided || seen.contains(&!id)) {
            return decided;
        }
        parts.sort_by_key(|&id| self.facts(id).cost());
        let facts = parts.iter().map(|&id| *self.facts(id)).reduce(|a, b| a.joined(junction, b));
        match (facts, &parts[..]) {
            (None, _) => !decided,
            (_, &[only]) => only,
            (Some(facts), _) => self.intern(Node::Junction(junction, parts), facts),
        }
    }

    pub(crate) fn next(&mut self, body: NodeId) -> NodeId {
        if body == NodeId::FALSE {
            return body;
        }
        let facts = self.facts(body).union(Facts { future: true, ..Facts::default() });
        self.intern(Node::Next { body, strong: true }, facts)
    }

    pub(crate) fn until(&mut self, left: NodeId, right: NodeId, window: Window, strong: bool) -> NodeId {
        let at_once = window.starts_now() && (right == NodeId::TRUE || left == NodeId::FALSE);
        if at_once || (strong && right == NodeId::FALSE) {
            return right;
        }
        self.intern_until(UntilRelease { until: true, strong, strict: false, window, left, right })
    }

    pub(super) fn next_within(&mut self, body: NodeId, window: Window, strong: bool) -> NodeId {
        self.intern_until(UntilRelease { until: true, strong, strict: true, window, left: NodeId::FALSE, right: body })
    }

    fn intern_until(&mut self, operator: UntilRelease) -> NodeId {
        let window = operator.window;
        let own = Facts {
            future: true,
            timed: window.is_bounded(),
            branching: window.variable.is_some(),
            ..self.facts_of_bounds(window)
        };
        let facts = own.union(*self.facts(operator.left)).union(*self.facts(operator.right));
        self.intern(Node::UntilRelease(operator), facts)
    }

    fn facts_of_bounds(&self, window: Window) -> Facts {
        let vars = self.bounds(window).map_or(0, |(_, lower, upper)| lower.vars() | upper.vars());
        Facts { vars, unrestricted: vars, ..Facts::default() }
    }

    pub(super) fn at_end(&mut self, body: NodeId) -> NodeId {
        let facts = self.facts(body).union(Facts { future: true, branching: true, ..Facts::default() });
        self.intern(Node::AtEnd(body), facts)
    }

    pub(crate) fn eventually(&mut self, body: NodeId) -> NodeId {
        self.until(NodeId::TRUE, body, Window::ALL, true)
    }

    pub(crate) fn always(&mut self, body: NodeId, window: Window) -> NodeId {
        !self.until(NodeId::TRUE, !body, window, true)
    }

    pub(crate) fn since(&mut self, since: Since) -> NodeId {
        let (hold, goal) = (*self.facts(since.hold), *self.facts(since.goal));
        let bounds = self.facts_of_bounds(since.window);
        let both = Facts { past: true, ..hold.union(goal).union(bounds) };
        if both.future {
            return self.intern(Node::PastOfFuture(since, true), Facts { branching: true, ..both });
        }
        let facts = match (hold.unrestricted & !goal.false_if_fresh) | goal.unrestricted | bounds.vars {
            0 => Facts { false_if_fresh: goal.false_if_fresh, unrestricted: 0, ..both },
            // Not range-restricted: the monitor replays stored steps for each binding that is queried.
            _ => Facts { unrestricted: both.vars, ..both },
        };
        self.prop(Prop::Since(since), facts)
    }

    pub(super) fn exists(&mut self, vars: &[Var], domain: NodeId, body: NodeId) -> NodeId {
        if !self.facts(body).future {
            let body = self.join(Junction::And, [domain, body]);
            if let Some(pair) = self.as_near_pair(vars, body) {
                return pair;
            }
            let facts = self.facts_of_exists(vars, body);
            return if body == NodeId::FALSE { body } else { self.prop(Prop::Exists(vars.to_vec(), body), facts) };
        }
        let guarded = self.facts(domain).joined(Junction::And, *self.facts(body));
        let facts = Facts { branching: true, ..guarded.projected(set_of(vars)) };
        let inner = Quantified { quantifier: Quantifier::Exists, vars: vars.to_vec(), domain, body };
        let quantified = self.intern(Node::Quantified(inner), facts);
        if facts.unrestricted == 0 {
            return quantified;
        }
        // What the body says of this step may still give an outer variable its values.
        let mut present = self.parts(Junction::And, body);
        present.retain(|&id| !self.facts(id).future);
        let present = self.join(Junction::And, present.into_iter().chain([domain]));
        if self.facts_of_exists(vars, present).false_if_fresh & facts.unrestricted == 0 {
            return quantified;
        }
        let guard = self.exists(vars, present, NodeId::TRUE);
        self.join(Junction::And, [guard, quantified])
    }
}
