//! The partition of monitor instances into classes with the same configuration.

use std::collections::BTreeSet;

use hashbrown::HashMap;
use slab::Slab;
use smallvec::SmallVec;

use super::instance::InstanceId;
use super::valuation::Valuation;
use crate::automaton::{LazyDfa, StateId, Transition};
use crate::run::{Cancelled, Time};

pub(super) type ClassId = usize;

/// A state, the start of each of its shared clocks, and the truths that its instances have in common.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Configuration {
    pub(crate) state: StateId,
    pub(crate) clocks: SmallVec<[Time; 1]>,
    pub(super) valuation: Valuation,
}

impl Configuration {
    #[inline]
    pub(super) fn initial() -> Self {
        Self { state: StateId::INITIAL, clocks: SmallVec::new(), valuation: 0 }
    }

    #[inline]
    pub(super) fn after(&self, transition: &Transition, now: Time) -> Self {
        let clocks = transition.clocks.iter().map(|old| old.map_or(now, |old| self.clocks[old]));
        Self { state: transition.to, clocks: clocks.collect(), valuation: self.valuation }
    }

    /// The earliest timeout of the shared clocks: its time, its clock and its delay.
    pub(super) fn timeout(&self, dfa: &LazyDfa) -> Option<(Time, usize, Time)> {
        dfa[self.state].timeouts.iter().map(|&(clock, delay)| (self.clocks[clock] + delay, clock, delay)).min()
    }
}

/// The instances in one configuration.
pub(super) struct ConfigurationClass {
    pub(super) configuration: Configuration,
    pub(super) instances: SmallVec<[InstanceId; 2]>,
    /// Its position in its group.
    position: usize,
    timeout: Option<Time>,
}

/// The classes with one state and valuation. A step that is a self-loop of that state visits none of them.
pub(super) struct StateGroup {
    pub(super) state: StateId,
    pub(super) valuation: Valuation,
    pub(super) classes: SmallVec<[ClassId; 2]>,
}

/// For each state and valuation, the position of its group.
#[derive(Default)]
struct GroupPositions {
    /// By state, for the valuation 0. Most formulas have no other.
    plain: Vec<Option<usize>>,
    valued: HashMap<(StateId, Valuation), Option<usize>>,
}

impl GroupPositions {
    #[inline(always)]
    fn of(&mut self, state: StateId, valuation: Valuation) -> &mut Option<usize> {
        if valuation == 0 && state.index() < self.plain.len() {
            &mut self.plain[state.index()]
        } else {
            self.of_other(state, valuation)
        }
    }

    #[inline(never)]
    fn of_other(&mut self, state: StateId, valuation: Valuation) -> &mut Option<usize> {
        if valuation != 0 {
            return self.valued.entry((state, valuation)).or_default();
        }
        self.plain.resize(state.index() + 1, None);
        &mut self.plain[state.index()]
    }
}

#[derive(Default)]
pub(super) struct Partition {
    classes: Slab<ConfigurationClass>,
    pub(super) groups: Vec<StateGroup>,
    group_of: GroupPositions,
    /// Only configurations with clocks. One without is the only class of its group.
    by_configuration: HashMap<Configuration, ClassId>,
    timeouts: BTreeSet<(Time, ClassId)>,
    /// By instance, its class and its position in that class.
    locations: Vec<(ClassId, usize)>,
}

impl std::ops::Index<ClassId> for Partition {
    type Output = ConfigurationClass;

    #[inline]
    fn index(&self, id: ClassId) -> &ConfigurationClass {
        &self.classes[id]
    }
}

impl Partition {
    pub(super) fn all(&self) -> impl Iterator<Item = &ConfigurationClass> {
        self.classes.iter().map(|(_, class)| class)
    }

    pub(super) fn len(&self) -> usize {
        self.classes.len()
    }

    pub(super) fn of(&self, instance: InstanceId) -> ClassId {
        self.locations[instance].0
    }

    #[inline]
    pub(super) fn next_timeout(&self) -> Option<(Time, ClassId)> {
        self.timeouts.first().copied()
    }

    pub(super) fn insert(&mut self, instance: InstanceId, configuration: Configuration, dfa: &LazyDfa) {
        let id = self.find(&configuration).unwrap_or_else(|| {
            let id = self.classes.insert(ConfigurationClass {
                configuration,
                instances: SmallVec::new(),
                position: 0,
                timeout: None,
            });
            self.register(id, dfa);
            id
        });
        self.push(id, instance);
    }

    pub(super) fn remove(&mut self, instance: InstanceId) -> Configuration {
        let (id, position) = self.locations[instance];
        let class = &mut self.classes[id];
        class.instances.swap_remove(position);
        if let Some(&moved) = class.instances.get(position) {
            self.locations[moved].1 = position;
        }
        if !class.instances.is_empty() {
            return class.configuration.clone();
        }
        self.detach(id);
        self.remove_class(id).configuration
    }

    /// Takes a class out of the indexes. It must then be attached again or removed.
    pub(super) fn detach(&mut self, id: ClassId) {
        let class = &mut self.classes[id];
        if !class.configuration.clocks.is_empty() {
            self.by_configuration.remove(&class.configuration);
        }
        if let Some(timeout) = class.timeout.take() {
            self.timeouts.remove(&(timeout, id));
        }
        let (state, valuation, position) = (class.configuration.state, class.configuration.valuation, class.position);
        let Some(at) = *self.group_of.of(state, valuation) else { return };
        let group = &mut self.groups[at];
        group.classes.swap_remove(position);
        if let Some(&moved) = group.classes.get(position) {
            self.classes[moved].position = position;
        }
        if group.classes.is_empty() {
            self.groups.swap_remove(at);
            *self.group_of.of(state, valuation) = None;
            if let Some(moved) = self.groups.get(at) {
                *self.group_of.of(moved.state, moved.valuation) = Some(at);
            }
        }
    }

    pub(super) fn remove_class(&mut self, detached: ClassId) -> ConfigurationClass {
        self.classes.remove(detached)
    }

    /// Gives a detached class a configuration. If another class has it, the smaller is merged into
    /// the larger. Returns the class that has the configuration now.
    pub(super) fn attach(&mut self, detached: ClassId, configuration: Configuration, dfa: &LazyDfa) -> ClassId {
        let there = self.find(&configuration);
        self.classes[detached].configuration = configuration;
        let (larger, smaller) = match there {
            Some(there) if self[there].instances.len() >= self[detached].instances.len() => (there, Some(detached)),
            _ => {
                there.into_iter().for_each(|there| self.detach(there));
                self.register(detached, dfa);
                (detached, there)
            }
        };
        if let Some(smaller) = smaller {
            self.remove_class(smaller).instances.into_iter().for_each(|instance| self.push(larger, instance));
        }
        larger
    }

    /// Shrinks the DFA's cache to the states that have instances.
    pub(super) fn compact(&mut self, dfa: &mut LazyDfa) -> Result<(), Cancelled> {
        dfa.compact(&mut self.groups.iter_mut().map(|group| &mut group.state).collect::<Vec<_>>());
        self.by_configuration.clear();
        self.group_of = GroupPositions::default();
        for group in std::mem::take(&mut self.groups) {
            for id in group.classes {
                dfa.cancellation().spend(1)?;
                self.classes[id].configuration.state = group.state;
                self.register(id, dfa);
            }
        }
        Ok(())
    }

    fn find(&mut self, configuration: &Configuration) -> Option<ClassId> {
        if configuration.clocks.is_empty() {
            Some(self.groups[(*self.group_of.of(configuration.state, configuration.valuation))?].classes[0])
        } else {
            self.by_configuration.get(configuration).copied()
        }
    }

    fn register(&mut self, id: ClassId, dfa: &LazyDfa) {
        let class = &mut self.classes[id];
        let (state, valuation) = (class.configuration.state, class.configuration.valuation);
        let at = *self.group_of.of(state, valuation).get_or_insert_with(|| {
            self.groups.push(StateGroup { state, valuation, classes: SmallVec::new() });
            self.groups.len() - 1
        });
        class.position = self.groups[at].classes.len();
        self.groups[at].classes.push(id);
        if let Some((timeout, ..)) = class.configuration.timeout(dfa) {
            class.timeout = Some(timeout);
            self.timeouts.insert((timeout, id));
            self.by_configuration.insert(class.configuration.clone(), id);
        }
    }

    fn push(&mut self, id: ClassId, instance: InstanceId) {
        if self.locations.len() <= instance {
            self.locations.resize(instance + 1, (0, 0));
        }
        let instances = &mut self.classes[id].instances;
        self.locations[instance] = (id, instances.len());
        instances.push(instance);
    }
}
