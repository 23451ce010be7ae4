//! The deterministic automaton, built as far as a run visits it.
//!
//! A state is what is still owed: a choice among sets of obligations, that is, a set
//! of the tableau's states. Each state has a decision tree over the props that its
//! unfolding asked about, so a step seen before is a few look-ups.

use std::ops::Index;
use std::sync::Arc;

use hashbrown::HashMap;

use super::bdd::{Bdd, TooLarge};
use super::duty::{Clock, Duties, Duty, Phase};
use super::progress::{Letter, Progress, Stop};
use super::tableau::{Obligation, Tableau};
use crate::logic::{NodeId, Nodes, PropId};
use crate::run::{Cancellation, Time};

/// Obligations that one state may hold.
const MAX_DUTIES: usize = 4_000;
/// Sets of obligations that may be tried before one is found that can be met.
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
pub(crate) struct MoveId(u32);

pub(crate) struct State {
    owed: Bdd,
    tree: Edge,
    shared_clocks: usize,
    valid: Option<bool>,
    /// No continuation meets what is owed.
    pub(crate) dead: bool,
    /// Nothing is owed.
    pub(crate) done: bool,
    /// A run that ends here is true of the formula.
    pub(crate) may_end: bool,
    pub(crate) reads_trigger_clock: bool,
    /// Each shared clock with a time after its start at which something changes.
    pub(crate) alarms: Vec<(usize, Time)>,
}

pub(crate) struct Move {
    pub(crate) to: StateId,
    /// Where each shared clock of `to` comes from: one of before, or `None` for this step.
    pub(crate) clocks: Vec<Option<usize>>,
    /// The state and its clocks are as they were.
    pub(crate) stays: bool,
}

#[derive(Clone, Copy)]
enum Edge {
    Unexplored,
    Ask(u32),
    Take(MoveId),
}

pub(crate) struct Machine {
    nodes: Arc<Nodes>,
    root: NodeId,
    duties: Duties,
    tableau: Box<Tableau>,
    states: Vec<State>,
    state_ids: HashMap<Bdd, StateId>,
    /// A prop, and what follows where it is false and true.
    questions: Vec<(PropId, [Edge; 2])>,
    moves: Vec<Move>,
    ticks: HashMap<(StateId, Clock, Time), MoveId>,
    /// The size of the states that were in use at the last [`Self::compact`].
    kept: usize,
}

impl Index<StateId> for Machine {
    type Output = State;

    #[inline]
    fn index(&self, id: StateId) -> &State {
        &self.states[id.0 as usize]
    }
}

impl Index<MoveId> for Machine {
    type Output = Move;

    #[inline]
    fn index(&self, id: MoveId) -> &Move {
        &self.moves[id.0 as usize]
    }
}

impl Machine {
    pub(crate) fn new(nodes: Arc<Nodes>, root: NodeId, cancellation: Cancellation) -> Self {
        let mut machine = Self {
            tableau: Box::new(Tableau::new(nodes.clone(), cancellation.clone())),
            nodes,
            root,
            duties: Duties::new(cancellation),
            states: Vec::new(),
            state_ids: HashMap::new(),
            questions: Vec::new(),
            moves: Vec::new(),
            ticks: HashMap::new(),
            kept: 0,
        };
        // It is not in `state_ids`: only here do clocks start with the trigger.
        let owed =
            machine.duties.require(Duty { node: root, scope: None, clock: None, phase: Phase::Fresh, strong: true });
        machine.add_state(owed, false);
        machine
    }

    #[inline(always)]
    pub(crate) fn cancellation(&self) -> &Cancellation {
        &self.duties.bdds.cancellation
    }

    /// Reads one step.
    #[inline]
    pub(crate) fn step<L: Letter>(&mut self, from: StateId, letter: &mut L) -> Result<MoveId, Stop<L::Doubt>> {
        let mut edge = self[from].tree;
        loop {
            match edge {
                Edge::Take(known) => return Ok(known),
                Edge::Unexplored => return self.explore(from, letter),
                Edge::Ask(question) => {
                    let (prop, next) = &self.questions[question as usize];
                    edge = next[usize::from(letter.holds(*prop, &None).map_err(Stop::Doubt)?)];
                }
            }
        }
    }

    #[cold]
    fn explore<L: Letter>(&mut self, from: StateId, letter: &mut L) -> Result<MoveId, Stop<L::Doubt>> {
        let State { owed, shared_clocks, .. } = self[from];
        let clock = if from == StateId::INITIAL { Clock::Trigger } else { Clock::Shared(shared_clocks) };
        let mut progress = Progress::new(&self.nodes, &mut self.duties, letter, clock);
        let after = progress.after(owed, &mut HashMap::new()).map_err(Stop::Doubt)?;
        let asked = progress.asked;
        let taken = self.add_move(from, after)?;
        if let Some(asked) = asked {
            self.remember(from, &asked, taken);
        }
        Ok(taken)
    }

    /// The unfolding asks the same questions in the same order as long as it gets
    /// the same answers, so `asked` starts along a path that the tree already has.
    fn remember(&mut self, from: StateId, asked: &[(PropId, bool)], taken: MoveId) {
        let mut parent: Option<(usize, bool)> = None;
        for &(prop, answer) in asked {
            let fresh = self.questions.len();
            let edge = self.edge(from, parent);
            let question = match *edge {
                Edge::Ask(question) => question as usize,
                _ => {
                    *edge = Edge::Ask(fresh as u32);
                    self.questions.push((prop, [Edge::Unexplored; 2]));
                    fresh
                }
            };
            debug_assert_eq!(self.questions[question].0, prop);
            parent = Some((question, answer));
        }
        *self.edge(from, parent) = Edge::Take(taken);
    }

    fn edge(&mut self, from: StateId, parent: Option<(usize, bool)>) -> &mut Edge {
        match parent {
            Some((question, answer)) => &mut self.questions[question].1[usize::from(answer)],
            None => &mut self.states[from.0 as usize].tree,
        }
    }

    /// What happens with no step, once `clock` has run for `elapsed`.
    pub(crate) fn tick(&mut self, from: StateId, clock: Clock, elapsed: Time) -> Result<MoveId, TooLarge> {
        if let Some(&known) = self.ticks.get(&(from, clock, elapsed)) {
            return Ok(known);
        }
        let after = self.duties.replace(self.states[from.0 as usize].owed, |duties, duty| {
            let lasting = self.nodes.as_lasting(duty.node)?;
            duty.alarm(&self.nodes).filter(|&(own, delay)| own == clock && delay <= elapsed)?;
            Some(match duty.phase {
                Phase::Waiting => {
                    duties.require(Duty { phase: Phase::Due, clock: lasting.window.upper.and(duty.clock), ..duty })
                }
                _ => Bdd::constant(!lasting.until),
            })
        });
        let taken = self.add_move(from, after)?;
        self.ticks.insert((from, clock, elapsed), taken);
        Ok(taken)
    }

    fn add_move(&mut self, from: StateId, mut owed: Bdd) -> Result<MoveId, TooLarge> {
        let mut old_numbers = Vec::new();
        if self.nodes.facts(self.root).timed {
            owed = self.duties.drop_subsumed(owed, &self.nodes);
            (owed, old_numbers) = self.duties.renumber_clocks(owed);
        }
        self.duties.bdds.check()?;
        let to = match self.state_ids.get(&owed) {
            Some(&known) => known,
            None if self.duties.bdds.support(owed).len() > MAX_DUTIES => return Err(TooLarge),
            None => {
                let dead = !self.can_be_met(owed, |obligation| obligation)?;
                let id = self.add_state(owed, dead);
                self.state_ids.insert(owed, id);
                id
            }
        };
        self.cancellation().check()?;
        let before = self[from].shared_clocks;
        let clocks: Vec<_> = old_numbers.into_iter().map(|number| (number < before).then_some(number)).collect();
        let stays = to == from && clocks.iter().all(Option::is_some);
        self.moves.push(Move { to, clocks, stays });
        Ok(MoveId(self.moves.len() as u32 - 1))
    }

    fn add_state(&mut self, owed: Bdd, dead: bool) -> StateId {
        let mut state = State {
            owed,
            tree: Edge::Unexplored,
            shared_clocks: 0,
            valid: None,
            dead,
            done: owed == Bdd::TRUE,
            may_end: self.duties.bdds.evaluate(owed, |var| !self.duties.get(var).strong),
            reads_trigger_clock: false,
            alarms: Vec::new(),
        };
        for var in self.duties.bdds.support(owed) {
            match self.duties.get(var).alarm(&self.nodes) {
                Some((Clock::Shared(number), delay)) => {
                    state.shared_clocks = state.shared_clocks.max(number + 1);
                    state.alarms.push((number, delay));
                }
                Some((Clock::Trigger, _)) => state.reads_trigger_clock = true,
                None => {}
            }
        }
        self.states.push(state);
        StateId(self.states.len() as u32 - 1)
    }

    /// Whether some infinite run meets one of the sets of obligations in `choices`.
    fn can_be_met(&mut self, mut choices: Bdd, read: impl Fn(Obligation) -> Obligation) -> Result<bool, TooLarge> {
        for _ in 0..MAX_CHOICES {
            self.duties.bdds.check()?;
            let Some(chosen) = self.duties.bdds.least(choices) else {
                return Ok(false);
            };
            let known = |var| Some((var, read(self.duties.get(var).obligation()?)));
            let (vars, obligations): (Vec<_>, Vec<_>) = chosen.into_iter().filter_map(known).unzip();
            let Some(conflict) = self.tableau.conflict(&obligations)? else {
                return Ok(true);
            };
            let conflict: Vec<_> = conflict.into_iter().map(|at| vars[at]).collect();
            let conflict = self.duties.bdds.all(&conflict);
            choices = self.duties.bdds.without(choices, conflict);
        }
        Err(TooLarge)
    }

    /// Whether every continuation meets what is owed.
    #[inline]
    pub(crate) fn is_valid(&mut self, id: StateId) -> Result<bool, TooLarge> {
        if let Some(known) = self[id].valid {
            return Ok(known);
        }
        let negation = self.duties.bdds.dual(self[id].owed);
        let valid = !self.can_be_met(negation, Obligation::negated)?;
        self.states[id.0 as usize].valid = Some(valid);
        Ok(valid)
    }

    /// Everything that `id` may still ask for, in a fixed order.
    pub(crate) fn duties(&self, id: StateId) -> Vec<Duty> {
        let vars = self.duties.bdds.support(self[id].owed);
        let mut duties: Vec<_> = vars.into_iter().map(|var| self.duties.get(var).clone()).collect();
        duties.sort();
        duties
    }

    /// The ways to make a run that ends in `id` true, each a set of strong duties.
    /// Empty if there are too many to list.
    pub(crate) fn ways_to_finish(&mut self, id: StateId) -> Vec<Vec<Duty>> {
        let Duties { bdds, all, .. } = &mut self.duties;
        let open = bdds.restrict(self.states[id.0 as usize].owed, |var| (!all[var as usize].strong).then_some(true));
        let duties = |cube: Vec<(u32, bool)>| {
            let mut duties: Vec<_> = cube.into_iter().map(|(var, _)| all[var as usize].clone()).collect();
            duties.sort();
            duties
        };
        let mut ways: Vec<_> = bdds.cover(open, open, 8).unwrap_or_default().into_iter().map(duties).collect();
        ways.sort();
        ways
    }

    /// How much has been built since the last [`Self::compact`].
    #[inline]
    pub(crate) fn cache_size(&self) -> usize {
        self.duties.bdds.size() + self.questions.len() + 4 * self.moves.len() - self.kept
    }

    /// Forgets all but the states in use, and gives these their new ids.
    pub(crate) fn compact(&mut self, in_use: &mut [&mut StateId]) {
        let mut new = Self::new(self.nodes.clone(), self.root, self.cancellation().clone());
        std::mem::swap(&mut new.tableau, &mut self.tableau);
        let mut vars: Vec<_> = in_use.iter().flat_map(|id| self.duties.bdds.support(self[**id].owed)).collect();
        vars.sort_unstable();
        vars.dedup();
        let renamed: HashMap<_, _> =
            vars.into_iter().map(|var| (var, new.duties.var(self.duties.get(var).clone()))).collect();
        for id in in_use.iter_mut().filter(|id| ***id != StateId::INITIAL) {
            let State { owed, dead, .. } = self[**id];
            let owed = new.duties.bdds.import(&mut self.duties.bdds, owed, |var| renamed[&var]);
            **id = new.state_ids.get(&owed).copied().unwrap_or_else(|| new.add_state(owed, dead));
            new.state_ids.insert(owed, **id);
        }
        new.kept = new.cache_size();
        *self = new;
    }
}
