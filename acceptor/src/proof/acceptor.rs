//! An instance's automaton, built on the fly as the product search visits it.
//!
//! A state is one of the lazy DFA or of the tableau, together with the values of the past operators.

use std::convert::Infallible;
use std::hash::Hash;

use hashbrown::HashMap;

use super::instance::{Instance, bit};
use crate::automaton::{LazyDfa, Letter, Obligation, Scope, StateId, Symbol, Tableau, TooLarge};
use crate::formula::{Formula, Window};
use crate::logic::{NodeId, Prop, PropId, Quantified};
use crate::run::{Cancellation, Interrupt, Time};
use crate::syntax::ast::Junction;

const MAX_STATES: usize = 200_000;
/// A set of eventualities is a `u64`, whose last bit is reserved for the search.
const MAX_EVENTUALITIES: usize = 63;

#[derive(Clone, PartialEq, Eq, Hash)]
enum Residual {
    LazyDfa(StateId),
    Tableau(Vec<Obligation>),
}

enum Engine {
    LazyDfa(Box<LazyDfa>),
    Tableau(Box<Tableau>, Vec<NodeId>),
}

struct Interner<T> {
    all: Vec<T>,
    numbers: HashMap<T, u32>,
}

impl<T: Clone + Eq + Hash> Interner<T> {
    fn new() -> Self {
        Self { all: Vec::new(), numbers: HashMap::new() }
    }

    fn number(&mut self, item: T) -> u32 {
        *self.numbers.entry(item).or_insert_with_key(|item| {
            self.all.push(item.clone());
            self.all.len() as u32 - 1
        })
    }
}

/// An automaton that looks for a path that an instance is false of. It starts in state 0.
///
/// Once the interrupt that it was made with is overdue, building more of it may fail with [`TooLarge`].
pub struct Acceptor<'a> {
    instance: &'a Instance,
    engine: Engine,
    /// Each with the last value of each past operator, by prop.
    states: Interner<(Residual, Vec<bool>)>,
    /// The atoms' values, by prop.
    classes: Interner<Vec<bool>>,
    /// By state and class, where the successors start and end in `successors`.
    table: Vec<Vec<Option<(u32, u32)>>>,
    successors: Vec<(u32, u64)>,
}

impl Instance {
    /// The monitor's own automaton. It goes to [`Acceptor::VIOLATED`] after a shortest bad prefix.
    pub fn watcher(&self, interrupt: &Interrupt) -> Acceptor<'_> {
        let dfa = LazyDfa::new(self.nodes.clone(), self.root, Cancellation::new(interrupt));
        Acceptor::new(self, Engine::LazyDfa(dfa.into()), Residual::LazyDfa(StateId::INITIAL))
    }

    /// The Büchi automaton of the negation. It accepts a path that postpones no eventuality for ever.
    pub fn refuter(&self, interrupt: &Interrupt) -> Acceptor<'_> {
        let tableau = Tableau::new(self.nodes.clone(), Cancellation::new(interrupt));
        let start = Residual::Tableau(tableau.initial(!self.root));
        Acceptor::new(self, Engine::Tableau(tableau.into(), Vec::new()), start)
    }
}

impl<'a> Acceptor<'a> {
    pub const VIOLATED: u32 = u32::MAX;

    fn new(instance: &'a Instance, engine: Engine, start: Residual) -> Self {
        let mut states = Interner::new();
        states.number((start, vec![false; instance.bits.len()]));
        Self { instance, engine, states, classes: Interner::new(), table: vec![Vec::new()], successors: Vec::new() }
    }

    /// Letters that this automaton cannot tell apart are of one class.
    pub fn class(&mut self, letter: &[u64]) -> u32 {
        self.classes
            .number(self.instance.bits.iter().map(|own| own.is_some_and(|position| bit(letter, position))).collect())
    }

    /// The states that follow on a step of this class, each with the set of eventualities that it postpones.
    #[inline]
    pub fn successors(&mut self, state: u32, class: u32) -> Result<&[(u32, u64)], TooLarge> {
        let (start, end) = match self.table[state as usize].get(class as usize) {
            Some(&Some(known)) => known,
            _ => self.unfold(state as usize, class as usize)?,
        };
        Ok(&self.successors[start as usize..end as usize])
    }

    #[cold]
    fn unfold(&mut self, state: usize, class: usize) -> Result<(u32, u32), TooLarge> {
        let ((residual, mut memory), mut values) = (self.states.all[state].clone(), self.classes.all[class].clone());
        for (prop, kind) in self.instance.nodes.props() {
            if let Prop::Since(since) = kind {
                let (last, truth) = (memory[prop.index()], |id| self.instance.truth(id, &|prop| values[prop]));
                let now = truth(since.goal) || (last && truth(since.hold));
                (memory[prop.index()], values[prop.index()]) = (now, if since.previously { last } else { now });
            }
        }

        let start = self.successors.len() as u32;
        match (&mut self.engine, residual) {
            (Engine::LazyDfa(dfa), Residual::LazyDfa(from)) => {
                let transition = dfa.step(from, &mut Values(&values)).map_err(|_| TooLarge)?;
                let to = dfa[transition].to;
                if dfa[to].dead {
                    self.successors.push((Self::VIOLATED, 0));
                } else if !dfa[to].satisfied {
                    self.successors.push((self.states.number((Residual::LazyDfa(to), memory)), 0));
                }
            }
            (Engine::Tableau(tableau, eventualities), Residual::Tableau(from)) => {
                let all = tableau.productions(&from);
                let value = |var| match tableau.symbol(var) {
                    Symbol::Prop(prop) => Some((var, values[prop.index()])),
                    _ => None,
                };
                let known: HashMap<_, _> = tableau.bdds.support(all).into_iter().filter_map(value).collect();
                let mut productions = tableau.bdds.restrict(all, |var| known.get(&var).copied());
                while let Some((_, successor)) = tableau.take_production(&mut productions)? {
                    if tableau.find_conflict(&successor.state)?.is_some() {
                        continue;
                    }
                    let mut postponed = 0;
                    for node in successor.postponed {
                        eventualities.extend((!eventualities.contains(&node)).then_some(node));
                        let position = eventualities.iter().take(MAX_EVENTUALITIES).position(|&known| known == node);
                        postponed |= 1 << position.ok_or(TooLarge)?;
                    }
                    self.successors
                        .push((self.states.number((Residual::Tableau(successor.state), memory.clone())), postponed));
                    if self.states.all.len() > MAX_STATES {
                        return Err(TooLarge);
                    }
                }
            }
            _ => {}
        }
        if self.states.all.len() > MAX_STATES {
            return Err(TooLarge);
        }
        self.table.resize(self.states.all.len(), Vec::new());
        let row = &mut self.table[state];
        row.resize(row.len().max(class + 1), None);
        Ok(*row[class].insert((start, self.successors.len() as u32)))
    }

    /// What must hold from a state of the refuter on.
    pub fn describe(&self, state: u32) -> String {
        let Residual::Tableau(obligations) = &self.states.all[state as usize].0 else { return String::new() };
        let parts = obligations.iter().map(|obligation| self.instance.nodes.formula(obligation.node)).collect();
        Formula::joined(Junction::And, parts).to_string()
    }
}

struct Values<'a>(&'a [bool]);

impl Letter for Values<'_> {
    type Ambiguity = Infallible;

    fn holds(&mut self, prop: PropId, _: &Scope) -> Result<bool, Infallible> {
        Ok(self.0[prop.index()])
    }

    // Grounding leaves nothing that would ask the rest.

    fn time(&mut self, _: usize) -> Result<Option<Time>, Infallible> {
        Ok(None)
    }

    fn held(&mut self, _: PropId, _: &Scope, _: usize) -> Result<bool, Infallible> {
        Ok(false)
    }

    fn bindings(&mut self, _: &Quantified, _: &Scope, _: usize) -> Result<Vec<Scope>, Infallible> {
        Ok(Vec::new())
    }

    fn window(&mut self, _: Window, _: &Scope, _: usize) -> Result<Option<Window>, Infallible> {
        Ok(None)
    }
}
