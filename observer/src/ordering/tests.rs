//! Any interleaving of the same records gives the same steps: those that sorting them gives.

use fastrand::Rng;
use fedmon_acceptor::{Field, Names, Stamp, Step, Time, Value};

use super::{ChannelId, Ordering, RecordQueue, ReorderBuffer, Sink, Watermark};

#[derive(Default)]
struct Released {
    records: Vec<Step>,
    steps: Vec<Step>,
}

impl Sink for Released {
    fn record(&mut self, _: ChannelId, _: &str, record: &Step) {
        self.records.push(record.clone());
    }

    fn step(&mut self, step: &Step) {
        self.steps.push(effect_of(step));
    }
}

/// The step with just the last assignment to each variable, which is the one that counts.
fn effect_of(step: &Step) -> Step {
    let (mut effect, assignments) = (Step::new(step.stamp), step.assignments());
    for (position, (name, value)) in assignments.iter().enumerate() {
        if assignments[position + 1..].iter().all(|(later, _)| later != name) {
            effect.set(*name, value.clone());
        }
    }
    for event in step.events() {
        effect.emit(event.name, event.data.iter().cloned());
    }
    effect
}

/// Few stamps, so that many are shared. Each record has a number of its own.
fn random_channels(rng: &mut Rng, names: &Names) -> Vec<Vec<Step>> {
    let mut number = 0;
    let mut record = |rng: &mut Rng| {
        number += 1;
        let mut record = Step::new(Stamp::new(rng.i64(-2..6).into(), rng.u64(..3)));
        for _ in 0..rng.usize(..3) {
            record.set(names.intern(["x", "y"][rng.usize(..2)]), rng.bool().then_some(Value::Int(number)));
        }
        for _ in 0..rng.usize(..3) {
            let field = Field { name: rng.bool().then(|| names.intern("id")), value: Some(Value::Int(number)) };
            record.emit(names.intern("e"), vec![field; rng.usize(..3)]);
        }
        record
    };
    let mut channels = Vec::new();
    for _ in 0..rng.usize(1..5) {
        let mut records: Vec<_> = (0..rng.usize(..25)).map(|_| record(rng)).collect();
        records.sort_by_key(|record| record.stamp);
        channels.push(records);
    }
    channels
}

/// The definition: a stable sort of all records by stamp, with those of one stamp joined.
fn sorted(channels: &[Vec<Step>]) -> Vec<Step> {
    let mut records = channels.concat();
    records.sort_by_key(|record| record.stamp);
    let mut steps: Vec<Step> = Vec::new();
    for mut record in records {
        match steps.last_mut() {
            Some(step) if step.stamp == record.stamp => step.append(&mut record),
            _ => steps.push(record),
        }
    }
    steps.iter().map(effect_of).collect()
}

/// Does one of the things that a source may do next. False once it has closed its channel.
fn feed(rng: &mut Rng, ordering: &mut Ordering, id: ChannelId, rest: &mut &[Step], sink: &mut Released) -> bool {
    let [first, after @ ..] = *rest else {
        ordering.close(id);
        return false;
    };
    match rng.u8(..4) {
        0 => ordering.promise(id, first.stamp),
        1 => {
            let is_last_at_stamp = after.first().is_none_or(|next| next.stamp > first.stamp);
            if !(is_last_at_stamp && ordering.pass_through(id, first, sink)) {
                ordering.push_one(id, first.stamp, first);
            }
            *rest = after;
        }
        _ => {
            let (records, after) = rest.split_at(rng.usize(1..=rest.len()));
            let mut batch: RecordQueue = ordering.take_spare(id).unwrap_or_default();
            batch.clear();
            records.iter().for_each(|record| batch.push(record.stamp, record));
            ordering.push(id, batch, None);
            *rest = after;
        }
    }
    true
}

#[test]
fn any_interleaving_gives_the_sorted_steps_and_each_as_soon_as_it_is_certain() {
    let names = Names::default();
    for seed in 0..2_000 {
        let rng = &mut Rng::with_seed(seed);
        let channels = random_channels(rng, &names);
        let expected = sorted(&channels);
        // They open in any order, and go by name within a step.
        let mut opening: Vec<_> = (0..channels.len()).collect();
        rng.shuffle(&mut opening);
        let (mut ordering, mut released) = (Ordering::new(), Released::default());
        let mut open: Vec<_> =
            opening.iter().map(|&at| (ordering.open_by_name(&at.to_string()), &channels[at][..])).collect();

        while !open.is_empty() {
            let chosen = rng.usize(..open.len());
            let (id, rest) = &mut open[chosen];
            if !feed(rng, &mut ordering, *id, rest, &mut released) {
                open.remove(chosen);
            }
            let (most, before) = (rng.usize(..6), released.steps.len());
            let released_all = ordering.release(most, &mut released);
            let certain = expected.iter().filter(|step| Watermark::At(step.stamp) < ordering.watermark()).count();
            assert_eq!(released.steps[..], expected[..certain.min(before + most)], "seed {seed}");
            assert_eq!(released_all, released.steps.len() == certain, "seed {seed}");
            let next = expected.get(released.steps.len()).map_or(Watermark::End, |step| Watermark::At(step.stamp));
            assert!(ordering.present() <= next, "seed {seed}: the present has passed a step");
        }
        assert!(ordering.release(usize::MAX, &mut released));
        assert_eq!(released.steps, expected, "seed {seed}");
    }
}

#[test]
fn subscribers_see_every_record_in_the_order_of_the_run() {
    let names = Names::default();
    for seed in 0..300 {
        let channels = random_channels(&mut Rng::with_seed(seed), &names);
        let (mut ordering, mut released) = (Ordering::<()>::new(), Released::default());
        for records in &channels {
            let id = ordering.open("");
            records.iter().for_each(|record| ordering.push_one(id, record.stamp, record));
            ordering.close(id);
        }
        ordering.release(usize::MAX, &mut released);
        let mut expected = channels.concat();
        expected.sort_by_key(|record| record.stamp);
        assert_eq!(released.records, expected, "seed {seed}");
    }
}

#[test]
fn time_reaches_the_least_promise_and_at_the_end_the_furthest() {
    let at = |time: i64| Stamp::new(Time::from(time), 0);
    for closing in [[0, 1, 2], [2, 1, 0], [1, 2, 0]] {
        let mut ordering = Ordering::<()>::new();
        let [a, b, c] = ["a", "b", "c"].map(|name| ordering.open(name));
        ordering.promise(a, at(5));
        ordering.promise(b, at(9));
        ordering.release(1, &mut Released::default());
        assert_eq!(ordering.present(), Watermark::Start);
        ordering.promise_silence(c, at(100));
        ordering.release(1, &mut Released::default());
        assert_eq!(ordering.present(), Watermark::At(at(5)));
        for id in closing {
            ordering.close(id);
            ordering.release(1, &mut Released::default());
        }
        assert_eq!(ordering.present(), Watermark::At(at(9)));
    }
}

#[test]
fn the_reorder_buffer_is_a_stable_sort() {
    for seed in 0..200 {
        let rng = &mut Rng::with_seed(seed);
        let mut items: Vec<_> = (0..rng.usize(..40)).map(|arrival| (rng.u8(..8), arrival)).collect();
        let mut buffer = ReorderBuffer::new();
        items.iter().for_each(|&(key, arrival)| buffer.push(key, arrival));
        items.sort_by_key(|&(key, _)| key);
        items.retain(|&(key, _)| key < 6);
        assert_eq!(std::iter::from_fn(|| buffer.pop_if(|key| key < 6)).collect::<Vec<_>>(), items);
    }
}
