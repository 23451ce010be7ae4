//! The entities that are alive, and when each will time out.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::net::SocketAddr;

use fedmon_acceptor::{Time, Value};
use hashbrown::HashMap;

use super::appearance::Identity;
use crate::spatial::{LastMotion, Spatial};

/// Site, application and number.
pub(super) type Key = [u16; 3];

/// What its PDUs have said so far.
pub(super) struct Entity {
    pub(super) id: Value,
    /// With its text.
    pub(super) sender: (SocketAddr, Value),
    pub(super) heard: Time,
    /// Both are `None` while only updates have come.
    pub(super) identity: Option<Identity>,
    pub(super) marking: Option<([u8; 11], Value)>,
    pub(super) capabilities: u32,
    pub(super) spatial: Spatial,
    pub(super) last_motion: LastMotion,
    /// One that has deactivated keeps its place until its timer is due, so there is one timer for each.
    pub(super) is_active: bool,
}

pub(super) struct Entities {
    timeout: Time,
    capacity: usize,
    all: HashMap<Key, Entity>,
    /// When each was heard, as of the time that its timer was set.
    timers: BinaryHeap<Reverse<(Time, Key)>>,
}

impl Entities {
    pub(super) fn new(timeout: Time, capacity: usize) -> Self {
        Self { timeout, capacity, all: HashMap::new(), timers: BinaryHeap::new() }
    }

    /// The entity, which `new` makes unless it is active. `None` if there is no room.
    pub(super) fn admit(&mut self, key: Key, new: impl FnOnce() -> Entity) -> Option<&mut Entity> {
        let is_full = self.all.len() >= self.capacity;
        match self.all.entry(key) {
            hashbrown::hash_map::Entry::Occupied(known) => {
                let entity = known.into_mut();
                if !entity.is_active {
                    *entity = new();
                }
                Some(entity)
            }
            hashbrown::hash_map::Entry::Vacant(_) if is_full => None,
            hashbrown::hash_map::Entry::Vacant(place) => {
                let entity = place.insert(new());
                self.timers.push(Reverse((entity.heard, key)));
                Some(entity)
            }
        }
    }

    /// Removes the first entity that timed out before `now`. Gives it, with the time at which it did.
    pub(super) fn expire(&mut self, now: Time) -> Option<(Time, Entity)> {
        while let Some(&Reverse((heard, key))) = self.timers.peek().filter(|timer| timer.0.0 + self.timeout < now) {
            self.timers.pop();
            match self.all.get(&key).filter(|entity| entity.is_active) {
                Some(entity) if entity.heard > heard => self.timers.push(Reverse((entity.heard, key))),
                Some(_) => return Some((heard + self.timeout, self.all.remove(&key)?)),
                None => drop(self.all.remove(&key)),
            }
        }
        None
    }
}
