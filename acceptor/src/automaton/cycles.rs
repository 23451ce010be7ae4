//! The emptiness check for generalized Büchi automata: Couvreur's on-the-fly search for an
//! accepting strongly connected component.
//!
//! It tells whether a state accepts any infinite run, which is what makes verdicts exact.
//! Successors are drawn from a diagram one at a time.

use hashbrown::HashMap;

use super::bdd::{Bdd, TooLarge};
use super::tableau::{Obligation, Tableau};
use crate::logic::{NodeId, PropId};

/// Productions that one search may follow.
const MAX_SEARCH: usize = 300_000;
/// The tableau's caches are cleared when they have more entries than this.
const MAX_CACHED: usize = 1_000_000;

/// A strongly connected component that is not yet complete.
struct Component {
    /// Its first state, as a position in the stack of open states.
    first: usize,
    /// The eventualities that the transition into it postpones.
    entered: Vec<NodeId>,
    /// The eventualities that every transition inside it postpones. `None` until it has a transition.
    inside: Option<Vec<NodeId>>,
}

impl Tableau {
    /// The positions of some obligations that no infinite run meets together, or
    /// `None` if a run meets them all.
    pub(crate) fn conflict(&mut self, obligations: &[Obligation]) -> Result<Option<Vec<usize>>, TooLarge> {
        if self.bdds.size() + 16 * self.live.len() > MAX_CACHED {
            *self = Self::new(self.nodes.clone(), self.bdds.cancellation.clone());
        }
        self.find_conflict(obligations)
    }

    /// Like [`Self::conflict`], but diagrams made before the call stay valid.
    pub(crate) fn find_conflict(&mut self, obligations: &[Obligation]) -> Result<Option<Vec<usize>>, TooLarge> {
        for part in self.independent_parts(obligations)? {
            let mut state: Vec<_> = part.iter().map(|&at| obligations[at]).collect();
            state.sort_unstable();
            state.dedup();
            if !self.search(state)? {
                return Ok(Some(part));
            }
        }
        Ok(None)
    }

    /// Obligations that share no props are satisfiable together if each is, so each group is searched alone.
    fn independent_parts(&mut self, obligations: &[Obligation]) -> Result<Vec<Vec<usize>>, TooLarge> {
        let mut parts: Vec<(Vec<usize>, Vec<PropId>)> = Vec::new();
        for (at, obligation) in obligations.iter().enumerate() {
            let representatives = self.representatives.entry(obligation.node).or_insert_with(|| {
                let props = self.nodes.props_read([obligation.node]);
                props.into_iter().map(|prop| self.theory.representative(prop)).collect()
            });
            self.bdds.cancellation.spend(representatives.len() + parts.len() / 8)?;
            let mut merged = (vec![at], representatives.clone());
            for (positions, props) in
                parts.extract_if(.., |(_, props)| props.iter().any(|prop| representatives.contains(prop)))
            {
                merged.0.extend(positions);
                merged.1.extend(props);
            }
            merged.1.sort_unstable();
            merged.1.dedup();
            parts.push(merged);
        }
        Ok(parts.into_iter().map(|(positions, _)| positions).collect())
    }

    fn search(&mut self, start: Vec<Obligation>) -> Result<bool, TooLarge> {
        let mut open: Vec<Vec<Obligation>> = Vec::new();
        let mut positions: HashMap<Vec<Obligation>, usize> = HashMap::new();
        let mut components: Vec<Component> = Vec::new();
        // Each state on the path, with its successors that are not yet tried.
        let mut path: Vec<(usize, Bdd)> = Vec::new();
        let (mut state, mut postponed) = (start, Vec::new());

        for _ in 0..MAX_SEARCH {
            self.bdds.cancellation.spend(1 + state.len())?;
            let found = match (self.live.get(&state).copied(), positions.get(&state).copied()) {
                (Some(live), _) => live,
                (_, Some(position)) => close_cycle(&mut components, position, postponed),
                _ if self.has_constant_model(&state) => {
                    open.push(state);
                    true
                }
                _ => {
                    let productions = self.productions(&state);
                    path.push((open.len(), self.successors(productions)));
                    components.push(Component { first: open.len(), entered: postponed, inside: None });
                    positions.insert(state.clone(), open.len());
                    open.push(state);
                    false
                }
            };
            self.bdds.check()?;
            if found {
                // Every open state reaches the path, and the path reaches the cycle.
                self.live.extend(open.into_iter().map(|state| (state, true)));
                return Ok(true);
            }

            let chosen = loop {
                let Some((position, untried)) = path.last_mut() else {
                    return Ok(false);
                };
                if let Some(chosen) = self.bdds.minimal_model(*untried) {
                    let subsumed = self.bdds.cube(&chosen);
                    *untried = self.bdds.and_not(*untried, subsumed);
                    break chosen;
                }
                if components.pop_if(|component| component.first == *position).is_some() {
                    self.live.extend(open.drain(*position..).map(|state| (state, false)));
                }
                path.pop();
            };
            let successor = self.successor(&chosen);
            (state, postponed) = (successor.state, successor.postponed);
        }
        Err(TooLarge)
    }
}

/// Merges the components on a cycle back to `position`. True if the result is accepting.
fn close_cycle(components: &mut Vec<Component>, position: usize, mut postponed: Vec<NodeId>) -> bool {
    while let Some(mut component) = components.pop() {
        if let Some(inside) = &component.inside {
            postponed.retain(|node| inside.contains(node));
        }
        if component.first <= position {
            let accepting = postponed.is_empty();
            component.inside = Some(postponed);
            components.push(component);
            return accepting;
        }
        postponed.retain(|node| component.entered.contains(node));
    }
    false
}
