//! Where the instances around a violation were, for a plan view.

use super::focus::Focus;
use super::ring_buffer::RingBuffer;
use crate::eval::Store;
use crate::formula::Kind;
use crate::run::{Moment, Value};
use crate::spec::Assertion;

/// Of each kind, beside the bound ones.
const MAX_OTHERS: usize = 12;
/// A track with more moves is thinned out.
const MAX_POINTS: usize = 400;

/// The positions of one instance of a kind, for a plan view.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Track {
    pub kind: String,
    pub key: Value,
    /// It is in the binding of the violation. The others were nearest to those that are.
    pub is_bound: bool,
    /// `x` is a longitude and `y` a latitude, in degrees.
    pub is_geographic: bool,
    /// In order: where it was when the scene begins, and each move. Never empty.
    pub points: Vec<TrackPoint>,
}

/// Where an instance was from one step on.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TrackPoint {
    pub moment: Moment,
    pub x: f64,
    pub y: f64,
}

pub(super) fn tracks(assertion: &Assertion, focus: &Focus, trigger: u64, buffer: &RingBuffer) -> Vec<Track> {
    let kinds = assertion.formula.kinds();
    if kinds.is_empty() {
        return Vec::new();
    }
    let mut chosen = focus.instances.clone();
    chosen.dedup();
    let bound = chosen.len();
    buffer.replay(trigger, |position, frame, _| {
        if let Some(store) = frame.store().filter(|_| position == 0) {
            for kind in &kinds {
                chosen.extend(nearest(kind, focus, store).into_iter().map(|key| (&***kind, key)));
            }
        }
    });

    let mut tracks = Vec::new();
    for (at, (kind, key)) in chosen.iter().enumerate() {
        let (kind, key) = (kind.name.to_string(), key.clone());
        tracks.push(Track { kind, key, is_bound: at < bound, is_geographic: false, points: Vec::new() });
    }
    buffer.replay(focus.steps.start, |_, frame, _| {
        let Some(store) = frame.store().filter(|_| focus.steps.contains(&frame.moment.step)) else { return };
        for (track, (kind, key)) in tracks.iter_mut().zip(&chosen) {
            if let Some((is_geographic, x, y)) = store.position(kind, key)
                && track
                    .points
                    .last()
                    .is_none_or(|last| (last.x, last.y) != (x, y) && is_geographic == track.is_geographic)
            {
                track.is_geographic = is_geographic;
                track.points.push(TrackPoint { moment: frame.moment, x, y });
            }
        }
    });
    tracks.retain(|track| !track.points.is_empty());
    for Track { points, .. } in tracks.iter_mut().filter(|track| track.points.len() > MAX_POINTS) {
        let (stride, last) = (points.len().div_ceil(MAX_POINTS), points.pop());
        *points = points.iter().copied().step_by(stride).chain(last).collect();
    }
    tracks
}

/// The instances of a kind that are not bound, nearest to the bound ones first.
fn nearest(kind: &Kind, focus: &Focus, store: &Store) -> Vec<Value> {
    let centres: Vec<_> = focus.instances.iter().filter_map(|(kind, key)| store.position(kind, key)).collect();
    let mut others = Vec::new();
    for (key, (is_geographic, x, y)) in store.positions(kind) {
        if !focus.instances.iter().any(|(own, bound)| own.id.0 == kind.id.0 && bound == key) {
            let scale = if is_geographic { libm::cos(y.to_radians()) } else { 1.0 };
            let distances = centres.iter().map(|centre| libm::hypot((centre.1 - x) * scale, centre.2 - y));
            others.push((distances.fold(f64::INFINITY, f64::min), key));
        }
    }
    others.sort_by(|a, b| a.0.total_cmp(&b.0).then(a.1.cmp(b.1)));
    others.into_iter().take(MAX_OTHERS).map(|(_, key)| key.clone()).collect()
}
