//! Keeps a series small, however long the run, without losing its spikes.

use std::collections::HashMap;

use fedmon_acceptor::{Moment, Value};

/// Stretches of time, and again of steps, that a thinned series tells apart for each point that it may keep.
const POINTS_PER_STRETCH: usize = 16;

pub(super) type Point = (Moment, Option<Value>);

/// Cuts the points into short stretches, and keeps of each the last one and the two that stand
/// out most: the least and the greatest number, or else the rarest values. At most half of `most` are left.
pub(super) fn thin(points: &mut Vec<Point>, most: usize) {
    let [Some(&(first, _)), Some(&(last, _))] = [points.first(), points.last()] else { return };
    let stretches = (most / POINTS_PER_STRETCH).max(1);
    // Powers of two, so that later stretches are made of whole earlier ones.
    let width = |span: u128| (span / stretches as u128 + 1).next_power_of_two();
    let (time_width, step_width) =
        (width((last.stamp.time - first.stamp.time).nanos() as u128), width((last.step - first.step).into()));
    let stretch = |(moment, _): &Point| {
        (
            (moment.stamp.time - first.stamp.time).nanos() as u128 / time_width,
            u128::from(moment.step - first.step) / step_width,
        )
    };

    let mut counts = HashMap::new();
    for (_, value) in points.iter().filter(|(_, value)| value.as_ref().and_then(Value::to_f64).is_none()) {
        *counts.entry(value).or_insert(0usize) += 1;
    }
    let mut kept = Vec::new();
    for stretch in points.chunk_by(|a, b| stretch(a) == stretch(b)) {
        let numbers = stretch.iter().enumerate().filter(|(_, (_, value))| !counts.contains_key(value));
        let others = stretch.iter().enumerate().filter_map(|(at, (_, value))| Some((counts.get(value)?, at)));
        let extremes =
            [numbers.clone().min_by_key(|(_, (_, value))| value), numbers.max_by_key(|(_, (_, value))| value)];
        let mut chosen: Vec<_> =
            extremes.into_iter().flatten().map(|(at, _)| at).chain(others.min().map(|(_, at)| at)).collect();
        chosen.push(stretch.len() - 1);
        chosen.sort_unstable();
        chosen.dedup();
        kept.extend(chosen.into_iter().map(|at| stretch[at].clone()));
    }
    *points = kept;
}
