//! Which obligations are where in the automaton.

use std::collections::BTreeSet;

use hashbrown::HashMap;
use slab::Slab;
use smallvec::SmallVec;

use super::member::MemberId;
use crate::automaton::{Machine, Move, StateId};
use crate::run::{Cancelled, Time};

pub(super) type CohortId = usize;

/// A state, and the start of each of its shared clocks.
#[derive(Clone, PartialEq, Eq, Hash)]
pub(crate) struct Place {
    pub(crate) state: StateId,
    pub(crate) clocks: SmallVec<[Time; 1]>,
}

impl Place {
    #[inline]
    pub(super) fn initial() -> Self {
        Self { state: StateId::INITIAL, clocks: SmallVec::new() }
    }

    #[inline]
    pub(super) fn after(&self, taken: &Move, now: Time) -> Self {
        let clocks = taken.clocks.iter().map(|old| old.map_or(now, |old| self.clocks[old]));
        Self { state: taken.to, clocks: clocks.collect() }
    }

    /// The earliest alarm of the shared clocks: its time, its clock and its delay.
    pub(super) fn alarm(&self, machine: &Machine) -> Option<(Time, usize, Time)> {
        machine[self.state].alarms.iter().map(|&(clock, delay)| (self.clocks[clock] + delay, clock, delay)).min()
    }
}

/// The members at one place.
pub(super) struct Cohort {
    pub(super) place: Place,
    pub(super) members: SmallVec<[MemberId; 2]>,
    /// Its position in its group.
    seat: usize,
    alarm: Option<Time>,
}

/// The cohorts in one state. A step that leaves the state alone visits none of them.
pub(super) struct Group {
    pub(super) state: StateId,
    pub(super) cohorts: SmallVec<[CohortId; 2]>,
}

#[derive(Default)]
pub(super) struct Cohorts {
    cohorts: Slab<Cohort>,
    pub(super) groups: Vec<Group>,
    /// By state, its position in `groups`.
    group_of: Vec<Option<usize>>,
    /// Only places that have clocks: any other is alone in its group.
    by_place: HashMap<Place, CohortId>,
    alarms: BTreeSet<(Time, CohortId)>,
    /// By member, its cohort and its position there.
    seats: Vec<(CohortId, usize)>,
}

impl std::ops::Index<CohortId> for Cohorts {
    type Output = Cohort;

    #[inline]
    fn index(&self, id: CohortId) -> &Cohort {
        &self.cohorts[id]
    }
}

impl Cohorts {
    pub(super) fn all(&self) -> impl Iterator<Item = &Cohort> {
        self.cohorts.iter().map(|(_, cohort)| cohort)
    }

    pub(super) fn of(&self, member: MemberId) -> CohortId {
        self.seats[member].0
    }

    #[inline]
    pub(super) fn next_alarm(&self) -> Option<(Time, CohortId)> {
        self.alarms.first().copied()
    }

    pub(super) fn seat(&mut self, member: MemberId, place: Place, machine: &Machine) {
        let id = self.find(&place).unwrap_or_else(|| {
            let id = self.cohorts.insert(Cohort { place, members: SmallVec::new(), seat: 0, alarm: None });
            self.enlist(id, machine);
            id
        });
        self.push(id, member);
    }

    pub(super) fn unseat(&mut self, member: MemberId) -> Place {
        let (id, seat) = self.seats[member];
        let cohort = &mut self.cohorts[id];
        cohort.members.swap_remove(seat);
        if let Some(&moved) = cohort.members.get(seat) {
            self.seats[moved].1 = seat;
        }
        if !cohort.members.is_empty() {
            return cohort.place.clone();
        }
        self.lift(id);
        self.dissolve(id).place
    }

    /// Takes a cohort off its place. It must then be put down or dissolved.
    pub(super) fn lift(&mut self, id: CohortId) {
        let cohort = &mut self.cohorts[id];
        if !cohort.place.clocks.is_empty() {
            self.by_place.remove(&cohort.place);
        }
        if let Some(alarm) = cohort.alarm.take() {
            self.alarms.remove(&(alarm, id));
        }
        let (state, seat) = (cohort.place.state, cohort.seat);
        let Some(at) = self.group_of[state.index()] else { return };
        let group = &mut self.groups[at];
        group.cohorts.swap_remove(seat);
        if let Some(&moved) = group.cohorts.get(seat) {
            self.cohorts[moved].seat = seat;
        }
        if group.cohorts.is_empty() {
            self.groups.swap_remove(at);
            self.group_of[state.index()] = None;
            if let Some(moved) = self.groups.get(at) {
                self.group_of[moved.state.index()] = Some(at);
            }
        }
    }

    pub(super) fn dissolve(&mut self, lifted: CohortId) -> Cohort {
        self.cohorts.remove(lifted)
    }

    /// Puts a lifted cohort down. If another is there, the smaller joins the larger.
    /// Gives the cohort that is at the place now.
    pub(super) fn put_down(&mut self, lifted: CohortId, place: Place, machine: &Machine) -> CohortId {
        let there = self.find(&place);
        self.cohorts[lifted].place = place;
        let (larger, smaller) = match there {
            Some(there) if self[there].members.len() >= self[lifted].members.len() => (there, Some(lifted)),
            _ => {
                there.into_iter().for_each(|there| self.lift(there));
                self.enlist(lifted, machine);
                (lifted, there)
            }
        };
        if let Some(smaller) = smaller {
            self.dissolve(smaller).members.into_iter().for_each(|member| self.push(larger, member));
        }
        larger
    }

    /// Shrinks the machine to the states that have members.
    pub(super) fn compact(&mut self, machine: &mut Machine) -> Result<(), Cancelled> {
        machine.compact(&mut self.groups.iter_mut().map(|group| &mut group.state).collect::<Vec<_>>());
        self.by_place.clear();
        self.group_of.clear();
        for group in std::mem::take(&mut self.groups) {
            for id in group.cohorts {
                machine.cancellation().spend(1)?;
                self.cohorts[id].place.state = group.state;
                self.enlist(id, machine);
            }
        }
        Ok(())
    }

    fn find(&self, place: &Place) -> Option<CohortId> {
        if place.clocks.is_empty() {
            Some(self.groups[(*self.group_of.get(place.state.index())?)?].cohorts[0])
        } else {
            self.by_place.get(place).copied()
        }
    }

    fn enlist(&mut self, id: CohortId, machine: &Machine) {
        let cohort = &mut self.cohorts[id];
        let state = cohort.place.state;
        if self.group_of.len() <= state.index() {
            self.group_of.resize(state.index() + 1, None);
        }
        let at = *self.group_of[state.index()].get_or_insert_with(|| {
            self.groups.push(Group { state, cohorts: SmallVec::new() });
            self.groups.len() - 1
        });
        cohort.seat = self.groups[at].cohorts.len();
        self.groups[at].cohorts.push(id);
        if let Some((alarm, ..)) = cohort.place.alarm(machine) {
            cohort.alarm = Some(alarm);
            self.alarms.insert((alarm, id));
            self.by_place.insert(cohort.place.clone(), id);
        }
    }

    fn push(&mut self, id: CohortId, member: MemberId) {
        if self.seats.len() <= member {
            self.seats.resize(member + 1, (0, 0));
        }
        let members = &mut self.cohorts[id].members;
        self.seats[member] = (id, members.len());
        members.push(member);
    }
}
