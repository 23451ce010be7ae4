//! Min-max downsampling, which bounds the size of a series without losing its spikes.

use std::collections::HashMap;

use fedmon_acceptor::{Moment, Value};

/// The time axis and the step axis each get one bucket for this many points that the series may keep.
const POINTS_PER_BUCKET: usize = 16;

pub(super) type Point = (Moment, Option<Value>);

/// Splits the points into buckets, and keeps from each the last point, the least and the greatest
/// number, and the rarest other value. At most half of `max` points are left.
pub(super) fn downsample(points: &mut Vec<Point>, max: usize) {
    let [Some(&(first, _)), Some(&(last, _))] = [points.first(), points.last()] else { return };
    let buckets = (max / POINTS_PER_BUCKET).max(1);
    // Powers of two, so that later buckets are unions of earlier ones.
    let width = |span: u128| (span / buckets as u128 + 1).next_power_of_two();
    let (time_width, step_width) =
        (width((last.stamp.time - first.stamp.time).nanos() as u128), width((last.step - first.step).into()));
    let bucket_of = |(moment, _): &Point| {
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
    for bucket in points.chunk_by(|a, b| bucket_of(a) == bucket_of(b)) {
        let numbers = bucket.iter().enumerate().filter(|(_, (_, value))| !counts.contains_key(value));
        let others = bucket.iter().enumerate().filter_map(|(at, (_, value))| Some((counts.get(value)?, at)));
        let extremes =
            [numbers.clone().min_by_key(|(_, (_, value))| value), numbers.max_by_key(|(_, (_, value))| value)];
        let mut chosen: Vec<_> =
            extremes.into_iter().flatten().map(|(at, _)| at).chain(others.min().map(|(_, at)| at)).collect();
        chosen.push(bucket.len() - 1);
        chosen.sort_unstable();
        chosen.dedup();
        kept.extend(chosen.into_iter().map(|at| bucket[at].clone()));
    }
    *points = kept;
}
