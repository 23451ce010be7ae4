//! An assertion's grammar and Büchi automaton, built in full.
//!
//! The monitor builds only the states that a run visits. Here the tableau is explored
//! completely, so that it can be shown and searched for bad prefixes.

use hashbrown::HashMap;

use crate::automaton::{Bdd, Obligation, Symbol, Tableau, TooLarge};
use crate::formula::{Formula, Window};
use crate::logic::{NodeId, Nodes};
use crate::run::Cancellation;
use crate::spec::Assertion;
use crate::syntax::ast::{Junction, Unary};

const MAX_STATES: usize = 500;
const MAX_STATES_DRAWN: usize = 24;
/// Every report draws each automaton, also after an interrupt, so this must take well under a second.
pub(crate) const MAX_WORK_DRAWN: isize = 1_000_000;
const MAX_PRODUCTIONS: usize = 20_000;
const MAX_PRODUCTS: usize = 2_000;
/// Sets of states that the search for a bad prefix may try.
const MAX_SUBSETS: usize = 200_000;

/// What `fedmon explain` shows of one assertion.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Explanation {
    /// The automaton is that of one binding of these variables.
    pub variables: Vec<String>,
    /// `None` if it is too large to write out.
    pub automaton: Option<Automaton>,
    /// Whether some finite run makes the monitor say `violated`. `None` if that is too hard to tell.
    pub can_be_violated: Option<bool>,
    /// Whether some finite run makes the monitor say `satisfied`.
    pub can_be_satisfied: Option<bool>,
}

/// A regular grammar, which is also an automaton: nonterminals are states, and
/// productions transitions. The first state is the initial one.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Automaton {
    /// What the guards are made of.
    pub propositions: Vec<String>,
    /// What an endless run may not postpone for ever.
    pub eventualities: Vec<String>,
    /// What `clock1`, `clock2` and so on count the time of. Each obligation has its own.
    pub clocks: Vec<String>,
    pub states: Vec<State>,
    /// What each proposition stands for.
    pub(crate) symbols: Vec<Symbol>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct State {
    /// What must hold from here on.
    pub formula: String,
    /// A finite run may end here.
    pub may_end: bool,
    /// No endless run is accepted from here.
    pub dead: bool,
    pub transitions: Vec<Transition>,
}

#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Transition {
    /// What the step must be, as a formula.
    pub terminal: String,
    /// The same as a sum of products, of propositions by their position.
    pub guard: Vec<Vec<(usize, bool)>>,
    pub to: usize,
    /// Eventualities, by their position.
    pub postpones: Vec<usize>,
}

impl Assertion {
    /// The automaton of [`Self::explain`], if it is small enough to be drawn.
    pub fn small_automaton(&self) -> Option<Automaton> {
        let nodes = &self.plan.nodes;
        let tableau = Tableau::new(nodes.clone(), Cancellation::after(MAX_WORK_DRAWN));
        Graph::new(tableau, self.plan.asserted(), MAX_STATES_DRAWN).ok()?.into_automaton(nodes)
    }

    pub fn explain(&self) -> Explanation {
        let plan = &self.plan;
        let build = |root| Graph::new(Tableau::new(plan.nodes.clone(), Cancellation::default()), root, MAX_STATES).ok();
        let (mut graph, mut negation) = (build(plan.asserted()), build(!plan.asserted()));
        let has_bad_prefix = |graph: &mut Option<Graph>| graph.as_mut()?.has_bad_prefix().ok();
        // No finite run covers all values, nor rules them all out, unless none of them matters.
        let for_all_values = |graph: &mut Option<Graph>| match has_bad_prefix(graph) {
            Some(true) if !plan.vars.is_empty() => None,
            answer => answer,
        };
        // The automaton knows nothing of the end of a run, which decides `at end`.
        let has_end = self.formula.subformulas().any(|part| matches!(part, Formula::Unary(Unary::AtEnd, ..)));
        let (can_be_violated, can_be_satisfied) = match plan.negated {
            _ if has_end => (None, None),
            false => (has_bad_prefix(&mut graph), for_all_values(&mut negation)),
            true => (for_all_values(&mut graph), has_bad_prefix(&mut negation)),
        };
        Explanation {
            variables: plan.vars.iter().map(|var| var.name.to_string()).collect(),
            automaton: graph.and_then(|graph| graph.into_automaton(&plan.nodes)),
            can_be_violated,
            can_be_satisfied,
        }
    }
}

/// Whether some finite run violates `root`. `None` if that is too hard to tell.
pub(crate) fn has_bad_prefix(nodes: &std::sync::Arc<Nodes>, root: NodeId, cancellation: Cancellation) -> Option<bool> {
    Graph::new(Tableau::new(nodes.clone(), cancellation), root, MAX_STATES)
        .and_then(|mut graph| graph.has_bad_prefix())
        .ok()
}

struct Edge {
    guard: Bdd,
    to: usize,
    postponed: Vec<NodeId>,
}

struct Graph {
    tableau: Tableau,
    states: Vec<Vec<Obligation>>,
    dead: Vec<bool>,
    edges: Vec<Vec<Edge>>,
}

impl Graph {
    fn new(tableau: Tableau, root: NodeId, max_states: usize) -> Result<Self, TooLarge> {
        let mut graph = Self { states: vec![tableau.initial(root)], tableau, dead: Vec::new(), edges: Vec::new() };
        let mut numbers: HashMap<_, _> = HashMap::from([(graph.states[0].clone(), 0)]);
        let mut count = 0;
        while let Some(state) = graph.states.get(graph.edges.len()) {
            graph.dead.push(graph.tableau.find_conflict(state)?.is_some());
            let mut productions = graph.tableau.productions(state);
            let mut edges = Vec::new();
            while let Some((guard, successor)) = graph.tableau.take_production(&mut productions)? {
                let to = *numbers.entry(successor.state).or_insert_with_key(|state| {
                    graph.states.push(state.clone());
                    graph.states.len() - 1
                });
                edges.push(Edge { guard, to, postponed: successor.postponed });
                count += 1;
                if graph.states.len() > max_states || count > MAX_PRODUCTIONS {
                    return Err(TooLarge);
                }
            }
            graph.edges.push(edges);
        }
        Ok(graph)
    }

    /// Whether some finite run leaves no live state: a subset construction, pruned with antichains.
    fn has_bad_prefix(&mut self) -> Result<bool, TooLarge> {
        let mut visited: Vec<Vec<usize>> = Vec::new();
        let (mut queue, mut work) = (vec![vec![0]], 0);
        while let Some(states) = queue.pop() {
            self.tableau.bdds.cancellation.spend(visited.len())?;
            // A superset of a visited set has no bad prefix that the visited set lacks.
            if visited.iter().any(|fewer| fewer.iter().all(|state| states.contains(state))) {
                continue;
            }
            let edges: Vec<_> =
                states.iter().flat_map(|&state| &self.edges[state]).filter(|edge| !self.dead[edge.to]).collect();
            let guards: Vec<_> = edges.iter().map(|edge| edge.guard).collect();
            // Partition the letters by the set of states that they lead to.
            let mut classes = vec![(self.tableau.feasible(&guards), Vec::new())];
            let bdds = &mut self.tableau.bdds;
            for edge in edges {
                work += classes.len();
                for (steps, targets) in std::mem::take(&mut classes) {
                    let taking = if targets.contains(&edge.to) { Bdd::FALSE } else { bdds.and(steps, edge.guard) };
                    let more = targets.iter().copied().chain([edge.to]).collect();
                    let parts = [(bdds.and_not(steps, taking), targets), (taking, more)];
                    classes.extend(parts.into_iter().filter(|(steps, _)| *steps != Bdd::FALSE));
                }
                if work > MAX_SUBSETS {
                    return Err(TooLarge);
                }
            }
            bdds.check()?;
            if classes.iter().any(|(_, targets)| targets.is_empty()) {
                return Ok(true);
            }
            classes.sort_by_key(|(_, targets)| std::cmp::Reverse(targets.len()));
            queue.extend(classes.into_iter().map(|(_, targets)| targets));
            visited.push(states);
        }
        Ok(false)
    }

    fn into_automaton(mut self, nodes: &Nodes) -> Option<Automaton> {
        let (mut symbols, mut eventualities, mut states) = (Vec::new(), Vec::new(), Vec::new());
        let mut clocks: Vec<_> = self.states.iter().flatten().filter(|o| o.started).map(|o| o.node).collect();
        clocks.sort_unstable();
        clocks.dedup();
        let proposition = |symbol, truth| proposition(nodes, &clocks, symbol, truth);
        for ((obligations, edges), dead) in self.states.iter().zip(&self.edges).zip(self.dead) {
            let mut transitions = Vec::new();
            for edge in edges {
                // Valuations that the theory rules out are don't-cares.
                let feasible = self.tableau.feasible(&[edge.guard]);
                let allowed = self.tableau.bdds.ite(feasible, edge.guard, Bdd::TRUE);
                let irredundant_cover = self.tableau.bdds.irredundant_cover(edge.guard, allowed, MAX_PRODUCTS)?;
                let literal = |&(var, truth): &(u32, bool)| proposition(self.tableau.symbol(var), truth);
                let product = |cube: &Vec<_>| Formula::joined(Junction::And, cube.iter().map(literal).collect());
                let mut numbered =
                    |&(var, truth): &(u32, bool)| (position(&mut symbols, self.tableau.symbol(var)), truth);
                transitions.push(Transition {
                    terminal: Formula::joined(Junction::Or, irredundant_cover.iter().map(product).collect())
                        .to_string(),
                    guard: irredundant_cover.iter().map(|cube| cube.iter().map(&mut numbered).collect()).collect(),
                    to: edge.to,
                    postpones: edge.postponed.iter().map(|&node| position(&mut eventualities, node)).collect(),
                });
            }
            let mut parts: Vec<_> = obligations.iter().map(|obligation| nodes.formula(obligation.node)).collect();
            parts.dedup();
            let may_end = obligations.iter().all(|obligation| !obligation.strong);
            states.push(State {
                formula: Formula::joined(Junction::And, parts).to_string(),
                may_end,
                dead,
                transitions,
            });
        }
        Some(Automaton {
            propositions: symbols.iter().map(|&symbol| proposition(symbol, true).to_string()).collect(),
            eventualities: eventualities.into_iter().map(|node| nodes.formula(node).to_string()).collect(),
            clocks: clocks.iter().map(|&node| nodes.formula(node).to_string()).collect(),
            states,
            symbols,
        })
    }
}

/// The position of `item` in `list`, to which it is appended if it is new.
fn position<T: PartialEq>(list: &mut Vec<T>, item: T) -> usize {
    list.iter().position(|known| *known == item).unwrap_or_else(|| {
        list.push(item);
        list.len() - 1
    })
}

fn proposition(nodes: &Nodes, clocks: &[NodeId], symbol: Symbol, truth: bool) -> Formula {
    let signed = |id: NodeId| nodes.formula(if truth { id } else { !id });
    match symbol {
        Symbol::Prop(prop) => signed(nodes.literal(prop)),
        Symbol::Opaque(id) | Symbol::Postponed(id) | Symbol::Later(Obligation { node: id, .. }) => signed(id),
        Symbol::Due(id) | Symbol::InTime(id) => {
            let window = nodes.as_until_release(id).map_or(Window::ALL, |operator| operator.window);
            let (relation, bound) = match symbol {
                Symbol::Due(_) => (if truth { ">=" } else { "<" }, window.lower),
                _ => (if truth { "<=" } else { ">" }, window.upper.unwrap_or_default()),
            };
            Formula::Remark(format!("clock{} {relation} {bound}", clocks.partition_point(|&other| other <= id)))
        }
    }
}
