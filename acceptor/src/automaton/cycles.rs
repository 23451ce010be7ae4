//! Whether a state accepts any infinite run: the search for an accepting cycle.
//!
//! This is what makes verdicts exact. It is Couvreur's search for a strongly
//! connected component, with successors drawn one at a time.

use hashbrown::HashMap;

use super::bdd::{Bdd, TooLarge};
use super::tableau::{Obligation, Tableau};
use crate::logic::{NodeId, PropId};

/// Productions that one search may follow.
const MAX_SEARCH: usize = 300_000;
/// The tableau starts afresh when it remembers more than this.
const MAX_REMEMBERED: usize = 1_000_000;

/// A strongly connected component that is not yet complete.
struct Component {
    /// Its first state, as a position in the stack of open states.
    first: usize,
    /// What the production into it postpones.
    entered: Vec<NodeId>,
    /// What every production inside it postpones, if it has any.
    inside: Option<Vec<NodeId>>,
}

impl Tableau {
    /// The positions of some obligations that no infinite run meets together, or
    /// `None` if a run meets them all.
    pub(crate) fn conflict(&mut self, obligations: &[Obligation]) -> Result<Option<Vec<usize>>, TooLarge> {
        if self.bdds.size() + 16 * self.live.len() > MAX_REMEMBERED {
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

    /// Obligations over different props can be met side by side, so each group is searched alone.
    fn independent_parts(&mut self, obligations: &[Obligation]) -> Result<Vec<Vec<usize>>, TooLarge> {
        let mut parts: Vec<(Vec<usize>, Vec<PropId>)> = Vec::new();
        for (at, obligation) in obligations.iter().enumerate() {
            let heads = self.heads.entry(obligation.node).or_insert_with(|| {
                let props = self.nodes.props_read([obligation.node]);
                props.into_iter().map(|prop| self.theory.head(prop)).collect()
            });
            self.bdds.cancellation.spend(heads.len() + parts.len() / 8)?;
            let mut merged = (vec![at], heads.clone());
            for (positions, props) in parts.extract_if(.., |(_, props)| props.iter().any(|prop| heads.contains(prop))) {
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
                _ if self.is_met_steadily(&state) => {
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
                if let Some(chosen) = self.bdds.least(*untried) {
                    let as_much = self.bdds.all(&chosen);
                    *untried = self.bdds.without(*untried, as_much);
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
