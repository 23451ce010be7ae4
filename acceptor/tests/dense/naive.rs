//! The definitions, at every half unit of time. Steps and bounds are whole, so nothing changes between those points.

use crate::random::{Atom, Bounds, Dense, Record};

/// The value, and then the truth.
pub(crate) type Margin = (f64, bool);

pub(crate) const TRUE: Margin = (f64::INFINITY, true);
pub(crate) const FALSE: Margin = (f64::NEG_INFINITY, false);

fn max(a: Margin, b: Margin) -> Margin {
    if a < b { b } else { a }
}

pub(crate) fn min(a: Margin, b: Margin) -> Margin {
    if b < a { b } else { a }
}

fn of(truth: bool) -> Margin {
    if truth { TRUE } else { FALSE }
}

impl Bounds {
    /// Whether a window from the point `at` meets the instant or the open interval that lies `away` points from it.
    fn meets(self, at: usize, away: usize) -> bool {
        let is_interval = (at + away) % 2 == 1;
        let after_lower = away > 2 * self.lower || (away == 2 * self.lower && (!self.open[0] || is_interval));
        after_lower
            && self.upper.is_none_or(|upper| away < 2 * upper || (away == 2 * upper && (!self.open[1] || is_interval)))
    }
}

pub(crate) struct Run<'a> {
    pub(crate) records: &'a [Record],
    /// How many points are known. The first is at time 0.
    pub(crate) points: usize,
    pub(crate) key: i64,
}

impl Run<'_> {
    pub(crate) fn atom(&self, atom: Atom, at: usize) -> Margin {
        let so_far = || self.records.iter().rev().filter(move |record| 2 * record.time <= at);
        let now = || so_far().filter(move |record| 2 * record.time == at);
        let above =
            |value: Option<i64>, limit: i64| value.map_or(FALSE, |value| ((value - limit) as f64, value > limit));
        let instance = so_far().find_map(|record| match (record.gone, record.pos) {
            (Some(key), _) if key == self.key => Some(None),
            (_, Some((key, value))) if key == self.key => Some(Some(value)),
            _ => None,
        });
        match atom {
            Atom::XAbove(limit) => above(so_far().find_map(|record| record.x), limit),
            Atom::YAtMost(limit) => {
                so_far().find_map(|record| record.y).map_or(FALSE, |y| ((limit - y) as f64, y <= limit))
            }
            Atom::Flag => of(so_far().find_map(|record| record.flag) == Some(true)),
            Atom::Go => of(now().any(|record| record.go)),
            Atom::Ask => of(now().any(|record| record.ask == Some(self.key))),
            Atom::Reply => of(now().any(|record| record.reply == Some(self.key))),
            Atom::Alive => of(instance.flatten().is_some()),
            Atom::FieldAbove(limit) => above(instance.flatten(), limit),
            Atom::Goes(bounds) => {
                let inside = so_far().filter(|record| record.go && bounds.meets(at, at - 2 * record.time));
                above(Some(inside.count() as i64), 0)
            }
        }
    }

    /// At each point. `beyond` is what anything is after the last: false for the finite run, or else a bound.
    pub(crate) fn margins(&self, formula: &Dense, beyond: Option<bool>) -> Vec<Margin> {
        let points = 0..self.points;
        match formula {
            Dense::Atom(atom) => points.map(|at| self.atom(*atom, at)).collect(),
            Dense::Not(operand) => self
                .margins(operand, beyond.map(|truth| !truth))
                .into_iter()
                .map(|(value, truth)| (-value, !truth))
                .collect(),
            Dense::Or(a, b) => {
                self.margins(a, beyond).into_iter().zip(self.margins(b, beyond)).map(|(a, b)| max(a, b)).collect()
            }
            Dense::Till { is_past, bounds, hold, goal } => {
                let hold = hold.as_ref().map_or(vec![TRUE; self.points], |hold| self.margins(hold, beyond));
                let goal = self.margins(goal, beyond);
                let at_point = |at: usize| {
                    let (mut best, mut held) = (FALSE, TRUE);
                    for away in 0..if *is_past { at + 1 } else { self.points - at } {
                        let other = if *is_past { at - away } else { at + away };
                        // To reach into an open interval, it must hold on some of that.
                        let is_entered = other % 2 == 1 && (away > 0 || bounds.open[0]);
                        if bounds.meets(at, away) {
                            best = max(best, min(goal[other], if is_entered { min(held, hold[other]) } else { held }));
                        }
                        held = min(held, hold[other]);
                    }
                    let reaches_on = bounds.upper.is_none()
                        || (self.points - at..self.points + 40).any(|away| bounds.meets(at, away));
                    if !is_past && reaches_on && beyond == Some(true) { max(best, held) } else { best }
                };
                points.map(at_point).collect()
            }
        }
    }

    /// The points at which the body of `always[bounds]` counts.
    pub(crate) fn window(&self, bounds: Bounds) -> impl Iterator<Item = usize> {
        (0..self.points).filter(move |&at| bounds.meets(0, at))
    }
}
