//! One assertion's result, from those of the shards that each judged a share of its keys.

use fedmon_acceptor::Value;

use super::format::{Assertion, Cost, Object, Verdict};

/// The violations that have a scene. Of the open obligations, only the oldest has.
const SCENES: usize = 3;

/// A binding as the monitor orders it.
fn order(binding: &Object) -> Vec<(String, Option<Value>)> {
    let value = |json: &super::format::Json| match (json.read::<String>(), json.read::<bool>()) {
        (Some(text), _) => Some(text.as_str().into()),
        (_, Some(truth)) => Some(truth.into()),
        _ => Value::parse_number(&json.to_string()),
    };
    binding.iter().map(|(name, json)| (name.clone(), value(json))).collect()
}

/// The first `count` of all the shares' lists.
fn first<T: Clone, K: Ord>(
    shares: &[Assertion],
    list: fn(&Assertion) -> &[T],
    count: usize,
    key: fn(&T) -> K,
) -> Vec<T> {
    let mut all: Vec<_> = shares.iter().flat_map(list).cloned().collect();
    all.sort_by_cached_key(key);
    all.truncate(count);
    all
}

/// `shares` is not empty.
pub(super) fn merge(shares: &[Assertion], max_listed: usize) -> Assertion {
    let mut whole = shares[0].clone();
    if shares.len() > 1 {
        merge_verdicts(shares, &mut whole);
        whole.violations = first(
            shares,
            |own| &own.violations,
            max_listed,
            |own| (own.detected.as_ref().map(|place| place.step), own.trigger.step, order(&own.binding)),
        );
        whole.pending = first(shares, |own| &own.pending, max_listed, |own| (own.trigger.step, order(&own.binding)));
        whole.stretches =
            first(shares, |own| &own.stretches, max_listed, |own| (own.detected, own.first.step, order(&own.binding)));
        whole.violations.iter_mut().skip(SCENES).for_each(|violation| violation.scene = None);
        whole.pending.iter_mut().skip(1).for_each(|pending| pending.scene = None);
    }
    whole.stretches.iter_mut().for_each(|stretch| stretch.detected = None);
    if whole.stretches.iter().all(|stretch| stretch.first.step == stretch.last.step) {
        whole.stretches.clear();
    }
    whole
}

fn merge_verdicts(shares: &[Assertion], whole: &mut Assertion) {
    let with = |verdict| shares.iter().filter(move |share| share.verdict == verdict);
    let worst = [Verdict::Violated, Verdict::Unknown, Verdict::Pending, Verdict::Holds]
        .into_iter()
        .find(|&own| with(own).next().is_some());
    whole.verdict = worst.unwrap_or(Verdict::Satisfied);
    let places = with(whole.verdict).filter_map(|share| share.decided_at.clone());
    whole.decided_at = match whole.verdict {
        Verdict::Violated => {
            places.min_by_key(|place| (place.step, place.time.to_string().parse::<fedmon_acceptor::Time>().ok()))
        }
        _ => places.max_by_key(|place| place.step),
    };
    whole.vacuous = shares.iter().all(|share| share.vacuous);
    whole.untested = with(whole.verdict).next().and_then(|share| share.untested.clone());
    whole.triggered = shares.iter().map(|share| share.triggered).sum();
    whole.triggered_at_least = shares.iter().any(|share| share.triggered_at_least);
    whole.violation_count = shares.iter().map(|share| share.violation_count).sum();
    whole.pending_count = shares.iter().map(|share| share.pending_count).sum();
    let add = |a: Cost, b: Cost| Cost { seconds: a.seconds + b.seconds, bytes: a.bytes.saturating_add(b.bytes) };
    whole.cost = shares.iter().filter_map(|share| share.cost).reduce(add);
}
