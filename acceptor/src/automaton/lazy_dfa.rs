//! A lazy DFA: states and transitions are built when a run first needs them, in a bounded cache.
//!
//! A state is a residual formula: a positive Boolean combination of obligations, which stands
//! for a set of the tableau's states. Each state has a decision tree over the props that its
//! progression tested, so a step like one seen before takes a few look-ups.

use std::ops::Index;
use std::sync::Arc;

use hashbrown::HashMap;

use super::bdd::{Bdd, TooLarge};
use super::compatible::Compatible;
use super::progression::{Letter, Memos, Progression, Stop};
use super::tableau::{Obligation, Tableau};
use super::timed_obligation::{Clock, ObligationTable, Phase, TimedObligation};
use crate::logic::{NodeId, Nodes, PropId};
use crate::run::{Cancellation, Time};

/// Obligations that one state may hold.
const MAX_OBLIGATIONS: usize = 4_000;
/// A path of a decision tree grows by no more than this at a time, since a long one is seldom taken again.
const MAX_NEW_TESTS: usize = 12;
/// Sets of obligations that one satisfiability check may try.
const MAX_CHOICES: usize = 10_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct StateId(u32);

impl StateId {
    /// Before the first step.
    pub(crate) const INITIAL: Self = Self(0);

    #[inline]
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct TransitionId(u32);

pub(crate) struct State {
    residual: Bdd,
    tree: DecisionTree,
    shared_clocks: usize,
    valid: Option<bool>,
    /// No continuation satisfies the residual.
    pub(crate) dead: bool,
    /// The residual is `true`.
    pub(crate) satisfied: bool,
    /// A finite run that ends here satisfies the formula.
    pub(crate) accepting: bool,
    pub(crate) reads_trigger_clock: bool,
    /// Each shared clock, with a value of it at which an obligation becomes due or expires.
    pub(crate) timeouts: Vec<(usize, Time)>,
}

pub(crate) struct Transition {
    pub(crate) to: StateId,
    /// For each shared clock of `to`, its number in the source state, or `None` if it starts at this step.
    pub(crate) clocks: Vec<Option<usize>>,
    /// Neither the state nor its clocks change.
    pub(crate) is_self_loop: bool,
}

#[derive(Clone, Copy)]
enum DecisionTree {
    Unexplored,
    Test(u32),
    Leaf(TransitionId),
}

pub(crate) struct LazyDfa {
    nodes: Arc<Nodes>,
    root: NodeId,
    obligations: ObligationTable,
    tableau: Box<Tableau>,
    states: Vec<State>,
    state_ids: HashMap<Bdd, StateId>,
    /// The inner nodes of all decision trees: a prop, and the subtrees for false and true.
    tests: Vec<(PropId, [DecisionTree; 2])>,
    transitions: Vec<Transition>,
    time_transitions: HashMap<(StateId, Clock, Time), TransitionId>,
    started: Option<(NodeId, TransitionId)>,
    memos: Memos,
    /// The size of the states that were in use at the last [`Self::compact`].
    retained_size: usize,
    /// For the obligations themselves, and for their negations.
    compatible: [Compatible; 2],
    /// The most shared clocks that a state has had.
    pub(crate) most_clocks: usize,
}

impl Index<StateId> for LazyDfa {
    type Output = State;

    #[inline]
    fn index(&self, id: StateId) -> &State {
        &self.states[id.0 as usize]
    }
}

impl Index<TransitionId> for LazyDfa {
    type Output = Transition;

    #[inline]
    fn index(&self, id: TransitionId) -> &Transition {
        &self.transitions[id.0 as usize]
    }
}

impl LazyDfa {
    pub(crate) fn new(nodes: Arc<Nodes>, root: NodeId, cancellation: Cancellation) -> Self {
        let mut dfa = Self {
            tableau: Box::new(Tableau::new(nodes.clone(), cancellation.clone())),
            obligations: ObligationTable::new(&nodes, root, cancellation),
            nodes,
            root,
            states: Vec::new(),
            state_ids: HashMap::new(),
            tests: Vec::new(),
            transitions: Vec::new(),
            time_transitions: HashMap::new(),
            started: None,
            memos: Memos::default(),
            retained_size: 0,
            compatible: Default::default(),
            most_clocks: 0,
        };
        // The initial state is kept out of `state_ids`, since only its transitions start the trigger clock.
        let residual = dfa.obligations.require(TimedObligation::fresh(root, None, true));
        dfa.add_state(residual, &dfa.obligations.bdds.support(residual), false);
        dfa
    }

    /// After so many checks for satisfiability, it looks for obligations that never need one.
    pub(crate) fn with_patience(mut self, checks: usize) -> Self {
        self.compatible = [(); 2].map(|()| Compatible::after(checks));
        self
    }

    #[inline(always)]
    pub(crate) fn cancellation(&self) -> &Cancellation {
        &self.obligations.bdds.cancellation
    }

    /// Reads one step.
    #[inline]
    pub(crate) fn step<L: Letter>(
        &mut self,
        from: StateId,
        letter: &mut L,
    ) -> Result<TransitionId, Stop<L::Ambiguity>> {
        let mut edge = self[from].tree;
        loop {
            match edge {
                DecisionTree::Leaf(known) => return Ok(known),
                DecisionTree::Unexplored => return self.explore(from, letter),
                DecisionTree::Test(test) => {
                    let (prop, next) = &self.tests[test as usize];
                    edge = next[usize::from(letter.holds(*prop, &None).map_err(Stop::Ambiguity)?)];
                }
            }
        }
    }

    #[cold]
    fn explore<L: Letter>(&mut self, from: StateId, letter: &mut L) -> Result<TransitionId, Stop<L::Ambiguity>> {
        let State { residual, shared_clocks, .. } = self[from];
        let clock = if from == StateId::INITIAL { Clock::Trigger } else { Clock::Shared(shared_clocks) };
        let mut progression =
            Progression::new(&self.nodes, &mut self.obligations, &mut self.memos, letter, clock, shared_clocks);
        let after = progression.after(residual).map_err(Stop::Ambiguity)?;
        let queries = progression.queries;
        let transition = self.add_transition(from, after)?;
        if let Some(queries) = queries {
            self.cache_transition(from, &queries, transition);
        }
        Ok(transition)
    }

    /// Adds a path to the decision tree of `from`. Progression tests the same props in the same order
    /// while it gets the same answers, so `queries` agrees with the part of the path that exists.
    fn cache_transition(&mut self, from: StateId, queries: &[(PropId, bool)], transition: TransitionId) {
        let (mut parent, known): (Option<(usize, bool)>, _) = (None, self.tests.len());
        for &(prop, answer) in queries {
            let fresh = self.tests.len();
            if fresh == known + MAX_NEW_TESTS {
                return;
            }
            let edge = self.edge(from, parent);
            let test = match *edge {
                DecisionTree::Test(test) => test as usize,
                _ => {
                    *edge = DecisionTree::Test(fresh as u32);
                    self.tests.push((prop, [DecisionTree::Unexplored; 2]));
                    fresh
                }
            };
            debug_assert_eq!(self.tests[test].0, prop);
            parent = Some((test, answer));
        }
        *self.edge(from, parent) = DecisionTree::Leaf(transition);
    }

    fn edge(&mut self, from: StateId, parent: Option<(usize, bool)>) -> &mut DecisionTree {
        match parent {
            Some((test, answer)) => &mut self.tests[test].1[usize::from(answer)],
            None => &mut self.states[from.0 as usize].tree,
        }
    }

    /// The transition from the initial state that starts this bounded operator, and leaves nothing else to do.
    pub(crate) fn start(&mut self, id: NodeId) -> Result<TransitionId, TooLarge> {
        if let Some((_, known)) = self.started.filter(|(own, _)| *own == id) {
            return Ok(known);
        }
        let operator = self.nodes.as_until_release(id).ok_or(TooLarge)?;
        let residual = self.obligations.require(TimedObligation::started(id, operator, None, Clock::Trigger));
        let transition = self.add_transition(StateId::INITIAL, residual)?;
        self.started = Some((id, transition));
        Ok(transition)
    }

    /// The transition that time alone causes, once `clock` has run for `elapsed`.
    pub(crate) fn elapse(&mut self, from: StateId, clock: Clock, elapsed: Time) -> Result<TransitionId, TooLarge> {
        if let Some(&known) = self.time_transitions.get(&(from, clock, elapsed)) {
            return Ok(known);
        }
        let after = self.obligations.replace(self.states[from.0 as usize].residual, |obligations, obligation| {
            let operator = self.nodes.as_until_release(obligation.node)?;
            obligation.timeout(&self.nodes).filter(|&(own, delay)| own == clock && delay <= elapsed)?;
            Some(match obligation.phase {
                Phase::Waiting => obligations.require(TimedObligation {
                    phase: Phase::Due,
                    clock: obligation.window(&self.nodes)?.upper.and(obligation.clock),
                    ..obligation
                }),
                _ => Bdd::constant(!operator.until),
            })
        });
        let transition = self.add_transition(from, after)?;
        self.time_transitions.insert((from, clock, elapsed), transition);
        Ok(transition)
    }

    fn add_transition(&mut self, from: StateId, mut residual: Bdd) -> Result<TransitionId, TooLarge> {
        let mut old_numbers = Vec::new();
        if self.nodes.facts(self.root).timed {
            residual = self.obligations.drop_subsumed(residual, &self.nodes);
            (residual, old_numbers) = self.obligations.renumber_clocks(residual);
        }
        self.obligations.bdds.check()?;
        let to = match self.state_ids.get(&residual) {
            Some(&known) => known,
            None => {
                let support = self.obligations.bdds.support(residual);
                if support.len() > MAX_OBLIGATIONS {
                    return Err(TooLarge);
                }
                let dead = !self.is_satisfiable(residual, &support, false)?;
                let id = self.add_state(residual, &support, dead);
                self.state_ids.insert(residual, id);
                id
            }
        };
        self.cancellation().check()?;
        let before = self[from].shared_clocks;
        let clocks: Vec<_> = old_numbers.into_iter().map(|number| (number < before).then_some(number)).collect();
        let is_self_loop = to == from && clocks.iter().all(Option::is_some);
        self.transitions.push(Transition { to, clocks, is_self_loop });
        Ok(TransitionId(self.transitions.len() as u32 - 1))
    }

    fn add_state(&mut self, residual: Bdd, support: &[u32], dead: bool) -> StateId {
        let mut state = State {
            residual,
            tree: DecisionTree::Unexplored,
            shared_clocks: 0,
            valid: None,
            dead,
            satisfied: residual == Bdd::TRUE,
            accepting: self.obligations.bdds.evaluate(residual, |var| !self.obligations.get(var).strong),
            reads_trigger_clock: false,
            timeouts: Vec::new(),
        };
        for &var in support {
            match self.obligations.get(var).timeout(&self.nodes) {
                Some((Clock::Shared(number), delay)) => {
                    state.shared_clocks = state.shared_clocks.max(number + 1);
                    state.timeouts.push((number, delay));
                }
                Some((Clock::Trigger, _)) => state.reads_trigger_clock = true,
                None => {}
            }
        }
        self.most_clocks = self.most_clocks.max(state.shared_clocks);
        self.states.push(state);
        StateId(self.states.len() as u32 - 1)
    }

    /// Whether some infinite run satisfies `residual`, or its negation. `support` has its variables.
    fn is_satisfiable(&mut self, residual: Bdd, support: &[u32], is_negated: bool) -> Result<bool, TooLarge> {
        let read = |obligation: Obligation| if is_negated { obligation.negated() } else { obligation };
        let all = support.iter().filter_map(|&var| self.obligations.get(var).untimed()).map(read);
        if self.compatible[usize::from(is_negated)].admit(all, &mut self.tableau) {
            return Ok(residual != Bdd::constant(is_negated));
        }
        let mut choices = if is_negated { self.obligations.bdds.dual(residual) } else { residual };
        for _ in 0..MAX_CHOICES {
            self.obligations.bdds.check()?;
            let Some(chosen) = self.obligations.bdds.minimal_model(choices) else {
                return Ok(false);
            };
            let known = |var| Some((var, read(self.obligations.get(var).untimed()?)));
            let (vars, obligations): (Vec<_>, Vec<_>) = chosen.into_iter().filter_map(known).unzip();
            let Some(conflict) = self.tableau.conflict(&obligations)? else {
                return Ok(true);
            };
            let conflict: Vec<_> = conflict.into_iter().map(|at| vars[at]).collect();
            let conflict = self.obligations.bdds.cube(&conflict);
            choices = self.obligations.bdds.and_not(choices, conflict);
        }
        Err(TooLarge)
    }

    /// Whether every continuation satisfies the residual.
    #[inline]
    pub(crate) fn is_valid(&mut self, id: StateId) -> Result<bool, TooLarge> {
        if let Some(known) = self[id].valid {
            return Ok(known);
        }
        let residual = self[id].residual;
        let valid = !self.is_satisfiable(residual, &self.obligations.bdds.support(residual), true)?;
        self.states[id.0 as usize].valid = Some(valid);
        Ok(valid)
    }

    /// The truth of the residual at the end of the run, if its `at end` obligations alone decide that.
    pub(crate) fn truth_at_end(&self, id: StateId) -> Option<bool> {
        let given = |others: bool| {
            self.obligations.bdds.evaluate(self[id].residual, |var| match self.obligations.get(var) {
                obligation if obligation.is_at_end(&self.nodes) => !obligation.strong,
                _ => others,
            })
        };
        (given(false) == given(true)).then(|| given(true))
    }

    /// The obligations in the residual of `id`, sorted.
    pub(crate) fn obligations(&self, id: StateId) -> Vec<TimedObligation> {
        let vars = self.obligations.bdds.support(self[id].residual);
        let mut obligations: Vec<_> = vars.into_iter().map(|var| self.obligations.get(var).clone()).collect();
        obligations.sort();
        obligations
    }

    /// What keeps `id` from accepting, as a disjunction of conjunctions of strong obligations.
    /// Empty if there are too many to list.
    pub(crate) fn open_alternatives(&mut self, id: StateId) -> Vec<Vec<TimedObligation>> {
        let ObligationTable { bdds, all, .. } = &mut self.obligations;
        let open = bdds.restrict(self.states[id.0 as usize].residual, |var| (!all.get(var).strong).then_some(true));
        let obligations = |cube: Vec<(u32, bool)>| {
            let mut obligations: Vec<_> = cube.into_iter().map(|(var, _)| all.get(var).clone()).collect();
            obligations.sort();
            obligations
        };
        let mut ways: Vec<_> =
            bdds.irredundant_cover(open, open, 8).unwrap_or_default().into_iter().map(obligations).collect();
        ways.sort();
        ways
    }

    /// How much has been built since the last [`Self::compact`].
    #[inline]
    pub(crate) fn cache_size(&self) -> usize {
        self.obligations.bdds.size() + self.tests.len() + 4 * self.transitions.len() - self.retained_size
    }

    /// Clears the cache except for the states in use, and gives these their new ids.
    pub(crate) fn compact(&mut self, in_use: &mut [&mut StateId]) {
        let mut new = Self::new(self.nodes.clone(), self.root, self.cancellation().clone());
        std::mem::swap(&mut new.tableau, &mut self.tableau);
        (new.compatible, new.most_clocks) = (std::mem::take(&mut self.compatible), self.most_clocks);
        let mut vars: Vec<_> =
            in_use.iter().flat_map(|id| self.obligations.bdds.support(self[**id].residual)).collect();
        vars.sort_unstable();
        vars.dedup();
        let renamed: HashMap<_, _> =
            vars.into_iter().map(|var| (var, new.obligations.var(self.obligations.get(var).clone()))).collect();
        for id in in_use.iter_mut().filter(|id| ***id != StateId::INITIAL) {
            let State { residual, dead, .. } = self[**id];
            let residual = new.obligations.bdds.import(&mut self.obligations.bdds, residual, |var| renamed[&var]);
            let (known, support) = (new.state_ids.get(&residual).copied(), new.obligations.bdds.support(residual));
            **id = known.unwrap_or_else(|| new.add_state(residual, &support, dead));
            new.state_ids.insert(residual, **id);
        }
        new.retained_size = new.cache_size();
        *self = new;
    }
}
