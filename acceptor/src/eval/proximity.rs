//! A spatial index: the pairs of instances that a step may have brought near each other.
//!
//! Instances lie in a uniform grid. One that moves by dead reckoning has a timer, as in a kinetic data structure,
//! for when it may have left its place in the grid or crossed the limit with a neighbour.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use hashbrown::{HashMap, HashSet};
use slab::Slab;
use smallvec::SmallVec;

use super::matching::Env;
use super::standing::Row;
use super::store::Place;
use super::view::View;
use crate::formula::Term;
use crate::logic::{Measure, Nearness};
use crate::run::motion::{Course, Vector, distance};
use crate::run::{Kinds, Time, Value, assign};

/// Makes up for rounding.
const SLACK: f64 = 1.000_001;
/// Further out, in reaches, the rounding could be more than that.
const MAX_COORDINATE: f64 = 1e9;
/// No path on the Earth is shorter than its like on a sphere of this radius.
const LEAST_RADIUS: f64 = 6_335_000.0;
/// A moving instance stays within one limit of its place, so the places of two that are near are within three.
const MOVING_REACH: f64 = 3.0;

/// Instances of different classes cannot be compared, and so are never known to be apart. 0 has those with no place.
type Class = u64;
type GridCell = [i32; 3];

#[derive(Clone)]
struct Member {
    key: Value,
    group: usize,
    /// Whether it meets the conditions for each end.
    roles: [bool; 2],
    class: Class,
    /// In reaches: two are apart if they differ by more than 1 on some axis.
    point: Vector,
    place: Option<Place>,
    /// When it is to be looked at again, and when the earliest timer for it is due.
    due: Time,
    timer: Time,
}

#[derive(Clone)]
pub(super) struct Proximity {
    nearness: Nearness,
    is_symmetric: bool,
    axes: usize,
    members: Slab<Member>,
    /// For each end, unless they are symmetric and share the first.
    groups: [HashMap<Value, usize>; 2],
    cells: HashMap<GridCell, SmallVec<[usize; 2]>>,
    classes: Vec<(Class, HashSet<usize>)>,
    timers: BinaryHeap<Reverse<(Time, usize)>>,
    /// The members that this step has placed anew.
    placed: Vec<usize>,
    neighbours: Vec<usize>,
}

fn cell_of(point: Vector) -> GridCell {
    point.map(|coordinate| (coordinate / 2.0).floor() as i32)
}

impl Proximity {
    pub(super) fn new(nearness: Nearness) -> Self {
        let is_spatial = matches!(nearness.measures[0], Measure::Geodesic(..) | Measure::Distance(..));
        Self {
            is_symmetric: nearness.is_symmetric(),
            axes: if is_spatial { 3 } else { nearness.measures.len().min(3) },
            nearness,
            members: Slab::new(),
            groups: Default::default(),
            cells: HashMap::new(),
            classes: Vec::new(),
            timers: BinaryHeap::new(),
            placed: Vec::new(),
            neighbours: Vec::new(),
        }
    }

    /// Call it at every step. `changed` has the instances that it changed, or is `None` if any may have. Those that
    /// have only moved are added to `moved`, and `pairs` gets each pair that is near and has one of either.
    pub(super) fn enter(
        &mut self,
        view: &View,
        env: &mut Env,
        changed: Option<&[(usize, Value)]>,
        moved: &mut Vec<(usize, Value)>,
        pairs: &mut Vec<Row>,
    ) {
        let levels = self.nearness.ends.each_ref().map(|var| var.level);
        self.placed.clear();
        for (at, (level, key)) in changed.into_iter().flatten().enumerate() {
            let is_twin = |other: &(usize, Value)| self.is_symmetric && other.1 == *key;
            if !changed.is_some_and(|all| all[..at].iter().rev().take(2).any(is_twin)) {
                self.place(view, env, usize::from(*level == levels[1]), key);
            }
        }
        for end in (0..2).filter(|_| changed.is_none()) {
            let mut keys = view.sorted_candidates(&self.nearness.conditions[end][..1], levels[end], env);
            keys.extend(self.groups[end].keys().cloned());
            keys.iter().for_each(|key| self.place(view, env, end, key));
        }
        while let Some(id) = self.next_due(view.frame().now()) {
            let Member { key, group, .. } = self.members[id].clone();
            self.place(view, env, group, &key);
            moved.extend(levels.map(|level| (level, key.clone())));
        }

        self.placed.sort_unstable();
        self.placed.dedup();
        for at in 0..self.placed.len() {
            if self.members.contains(self.placed[at]) && !view.must_stop(4) {
                self.search(view, self.placed[at], pairs);
            }
        }
    }

    fn next_due(&mut self, now: Time) -> Option<usize> {
        while let Some(&Reverse((timer, id))) = self.timers.peek().filter(|next| next.0.0 <= now) {
            self.timers.pop();
            let Some(member) = self.members.get_mut(id).filter(|member| member.timer == timer) else { continue };
            member.timer = Time::NEVER;
            match member.due {
                due if due <= now => return Some(id),
                due => self.schedule(id, due),
            }
        }
        None
    }

    fn schedule(&mut self, id: usize, due: Time) {
        let member = &mut self.members[id];
        member.due = due;
        if due < member.timer {
            member.timer = due;
            self.timers.push(Reverse((due, id)));
        }
    }

    fn place(&mut self, view: &View, env: &mut Env, end: usize, key: &Value) {
        let group = if self.is_symmetric { 0 } else { end };
        let Nearness { ends, conditions, .. } = &self.nearness;
        ends.iter().for_each(|var| assign(&mut env[var.level], Some(key)));
        let roles = [0, 1]
            .map(|own| (self.is_symmetric || own == end) && conditions[own].iter().all(|&id| view.holds(id, env)));
        let located = roles.contains(&true).then(|| self.locate(view, env, group, key));
        ends.iter().for_each(|var| assign(&mut env[var.level], None));

        let known = self.groups[group].get(key).copied();
        let Some(located) = located else {
            if let Some(id) = known {
                self.unlink(id);
                self.members.remove(id);
                self.groups[group].remove(key);
            }
            return;
        };
        let is_in_range = |(_, point, _): &(_, Vector, _)| point.iter().all(|own| own.abs() < MAX_COORDINATE);
        let (class, point, place) = located.filter(is_in_range).unwrap_or_default();
        let stays = known
            .is_some_and(|id| self.members[id].class == class && cell_of(self.members[id].point) == cell_of(point));
        let id = known.unwrap_or_else(|| {
            let (due, timer) = (Time::NEVER, Time::NEVER);
            let id = self.members.insert(Member { key: key.clone(), group, roles, class, point, place, due, timer });
            self.groups[group].insert(key.clone(), id);
            id
        });
        if known.is_some() && !stays {
            self.unlink(id);
        }
        let member = &mut self.members[id];
        (member.roles, member.class, member.point, member.place, member.due) =
            (roles, class, point, place, Time::NEVER);
        if !stays {
            self.link(id);
        }
        self.placed.push(id);
    }

    /// With the variables bound to `key`. `None` if some measure has no value.
    fn locate(&self, view: &View, env: &Env, end: usize, key: &Value) -> Option<(Class, Vector, Option<Place>)> {
        let number = |terms: &[Term; 2]| view.matcher.term(&terms[end], env)?.to_f64().filter(|own| own.is_finite());
        let (mut class, mut point): (Class, Vector) = (1, [0.0; 3]);
        for (axis, measure) in self.nearness.measures.iter().enumerate() {
            let coordinate = match measure {
                Measure::Difference(terms, limit) => number(terms)? / (limit * SLACK),
                Measure::Equal(terms) => {
                    let value = view.matcher.term(&terms[end], env).filter(|value| !value.is_nan())?;
                    let kind = [Kinds::STRING, Kinds::NUMBER].map(|own| Class::from(Kinds::of(Some(&value)) == own));
                    class = class.checked_mul(4)? + kind[0] + 2 * kind[1];
                    // At the middle of a cell, so that no other is searched.
                    (value.stable_hash() % (1 << 28) * 2 + 1) as f64
                }
                Measure::Geodesic([latitudes, longitudes], limit) => {
                    let latitude = number(latitudes).filter(|own| own.abs() <= 90.0)?;
                    let longitude = number(longitudes).filter(|own| own.abs() <= 720.0)?;
                    let [(north, out), (east, ahead)] = [latitude, longitude].map(|own| libm::sincos(own.to_radians()));
                    return Some((class, [out * ahead, out * east, north].map(|own| own * LEAST_RADIUS / limit), None));
                }
                Measure::Distance(limit, unit) => {
                    let place = *view.frame().store()?.place(self.nearness.ends[end].kind()?, key)?;
                    let point =
                        place.at(view.frame().now(), unit.to_f64()).map(|own| own / (MOVING_REACH * limit * SLACK));
                    return Some((1 + Class::from(place.has_height), point, Some(place)));
                }
            };
            point.get_mut(axis).into_iter().for_each(|own| *own = coordinate);
        }
        Some((class, point, None))
    }

    fn link(&mut self, id: usize) {
        let Member { class, point, .. } = self.members[id];
        match self.classes.iter_mut().find(|(own, _)| *own == class) {
            Some((_, members)) => drop(members.insert(id)),
            None => self.classes.push((class, HashSet::from([id]))),
        }
        if class != 0 {
            self.cells.entry(cell_of(point)).or_default().push(id);
        }
    }

    fn unlink(&mut self, id: usize) {
        let Member { class, point, .. } = self.members[id];
        self.classes.iter_mut().filter(|(own, _)| *own == class).for_each(|(_, members)| _ = members.remove(&id));
        if let hashbrown::hash_map::Entry::Occupied(mut cell) = self.cells.entry(cell_of(point)) {
            cell.get_mut().retain(|other| *other != id);
            if cell.get().is_empty() {
                cell.remove();
            }
        }
    }

    fn find_neighbours(&mut self, id: usize) {
        let Member { class, point, .. } = self.members[id];
        self.neighbours.clear();
        for (_, members) in self.classes.iter().filter(|(other, _)| *other != class || class == 0) {
            self.neighbours.extend(members);
        }
        let (home, axes) = (cell_of(point), if class == 0 { return } else { self.axes });
        // A cell is two reaches wide, so on each axis only the nearer of the cells beside it can have neighbours.
        let side = [0, 1, 2].map(|axis| if point[axis] < f64::from(2 * home[axis] + 1) { -1 } else { 1 });
        for corner in 0..1 << axes {
            let cell = [0, 1, 2].map(|axis| home[axis] + side[axis] * (corner >> axis & 1));
            for &other in self.cells.get(&cell).into_iter().flatten() {
                let theirs = &self.members[other];
                if theirs.class == class && (0..3).all(|axis| (theirs.point[axis] - point[axis]).abs() <= 1.0) {
                    self.neighbours.push(other);
                }
            }
        }
    }

    fn search(&mut self, view: &View, id: usize, pairs: &mut Vec<Row>) {
        self.find_neighbours(id);
        let (own, now) = (&self.members[id], view.frame().now());
        let (limit, unit) = match self.nearness.measures[0] {
            Measure::Distance(limit, unit) => (limit, unit.to_f64()),
            _ => (0.0, 1.0),
        };
        let course = own.place.map(|place| place.course(now, unit));
        let mut safe_seconds = course.map_or(f64::INFINITY, |course| course.seconds_within(&Course::default(), limit));
        for other in self.neighbours.iter().map(|&other| &self.members[other]).take_while(|_| !view.must_stop(1)) {
            if self.nearness.are_distinct && std::ptr::eq(own, other) {
                continue;
            }
            let is_pair = [(own, other), (other, own)].map(|(a, b)| a.roles[0] && b.roles[1]);
            if let (Some(course), Some(place)) = (&course, other.place.filter(|_| other.class == own.class))
                && is_pair.contains(&true)
                && !std::ptr::eq(own, other)
            {
                let theirs = place.course(now, unit);
                let between = distance(course.position, theirs.position);
                let margin = (between - limit).abs() - limit * (SLACK - 1.0);
                safe_seconds = safe_seconds.min(course.seconds_within(&theirs, margin));
                if between > limit * SLACK {
                    continue;
                }
            }
            for ((a, b), _) in [(own, other), (other, own)].into_iter().zip(is_pair).filter(|(_, is_pair)| *is_pair) {
                let in_order = self.nearness.ends[0].level < self.nearness.ends[1].level;
                pairs.push(
                    if in_order { [a, b] } else { [b, a] }.map(|member| member.key.clone()).into_iter().collect(),
                );
            }
        }
        // It is rounded down to a tick, and nothing moves before the next.
        let ticks = (safe_seconds / unit * 1e9).max(1.0);
        if let Some(delay) = Time::from_nanos(ticks as i64 as i128).filter(|_| ticks.is_finite()) {
            self.schedule(id, now + delay);
        }
    }
}
