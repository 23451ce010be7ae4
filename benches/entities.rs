//! How the cost of entities and aggregates grows: `cargo bench --bench entities`.
//!
//! Steps are made in memory, so no parsing is measured. Each figure is a ratio of two measurements from this one run.

use std::alloc::System;
use std::ops::Range;
use std::time::Instant;

use fedmon_acceptor::{Field, Monitor, Name, Spec, Stamp, Step, Verdict};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static HEAP: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

/// These steps fill the windows and create the instances, and are not timed.
const WARM_UP: i64 = 200_000;
/// The two sides take turns of this many steps, so that a busy machine slows both alike.
const TURN: i64 = 10_000;
const TURNS: i64 = 41;

/// Which instances the steps update.
#[derive(Clone, Copy)]
enum Fleet {
    /// This many, in turn.
    Fixed(i64),
    /// Each step creates one, and removes that of a thousand steps ago.
    Passing,
}

struct Run {
    monitor: Monitor,
    names: [Name; 5],
    fleet: Fleet,
    step: Step,
}

impl Run {
    fn new(formula: &str, fleet: Fleet) -> Self {
        let spec = Spec::parse(&format!("entity Plane = pos by id until gone assert it: {formula}"))
            .expect("the formula is valid");
        let names = ["pos", "gone", "id", "alt", "speed"].map(|name| spec.names().intern(name));
        Self { monitor: Monitor::new(&spec), names, fleet, step: Step::default() }
    }

    fn feed(&mut self, times: Range<i64>) {
        let [pos, gone, id, alt, speed] = self.names;
        let field = |name, value: i64| Field { name: Some(name), value: Some(value.into()) };
        for time in times {
            self.step.clear();
            self.step.stamp = Stamp::new(time.into(), 0);
            let value = 1 + time * 7_919 % 1_009;
            self.step.set(speed, Some((value as f64 / 7.0).into()));
            match self.fleet {
                Fleet::Fixed(count) => self.step.emit(pos, [field(id, time % count), field(alt, value)]),
                Fleet::Passing => {
                    self.step.emit(pos, [field(id, time), field(alt, value)]);
                    self.step.emit(gone, [field(id, time - 1_000)]);
                }
            }
            self.monitor.step(&self.step).expect("time goes forward");
        }
    }

    fn check(&mut self) {
        let verdict = self.monitor.outcome().assertions[0].verdict;
        assert!(matches!(verdict, Verdict::Holds | Verdict::Pending), "{verdict}");
    }
}

/// The time a step, in nanoseconds, of each of two runs, in the turn with the median ratio.
fn compare(mut runs: [Run; 2]) -> [f64; 2] {
    runs.iter_mut().for_each(|run| run.feed(0..WARM_UP));
    let mut turns = Vec::new();
    for from in (0..TURNS).map(|turn| WARM_UP + turn * TURN) {
        turns.push(runs.each_mut().map(|run| {
            let start = Instant::now();
            run.feed(from..from + TURN);
            start.elapsed().as_nanos() as f64 / TURN as f64
        }));
    }
    runs.iter_mut().for_each(Run::check);
    turns.sort_by(|a, b| (a[1] / a[0]).total_cmp(&(b[1] / b[0])));
    turns[turns.len() / 2]
}

fn heap_in_use() -> usize {
    let stats = HEAP.stats();
    stats.bytes_allocated - stats.bytes_deallocated
}

fn main() {
    let row =
        |formula: &str, [small, large]: [f64; 2]| println!("{small:8.0} {large:8.0} {:6.2}  {formula}", large / small);

    println!("ns a step with B = 10 and B = 100000, and their ratio:");
    for formula in [
        "always count[0, B](pos) > 0",
        "always sum[0, B](h for pos(alt: h)) > 0",
        "always mean[0, B](speed for pos) > 0",
        "always max[0, B](h for pos(alt: h)) > 0",
        "forall i: always (pos(id: i) -> count[0, B](pos(id: i)) > 0)",
        "always duration[0, B](speed > 70) >= 0",
        "always mean[0, B](speed) > 0",
        "always min[0, B](speed) > 0",
    ] {
        row(formula, compare(["10", "100000"].map(|bound| Run::new(&formula.replace('B', bound), Fleet::Fixed(5)))));
    }

    let of_instances = [
        "forall p in Plane: always p.alt > 0",
        "forall p in Plane: always (updated(p.alt) -> eventually(0, 200000] (updated(p.alt) or not alive(p)))",
        "forall p in Plane: eventually (p.alt == 0 or not alive(p))",
        "always sum(p.alt for p in Plane if p.alt < 500) >= 0",
        "always exists p in Plane: p.alt > 0",
    ];
    println!("\nns a step with 10 and 100000 instances, and their ratio:");
    for formula in of_instances {
        row(formula, compare([10, 100_000].map(|count| Run::new(formula, Fleet::Fixed(count)))));
    }

    println!("\nheap bytes after 100 thousand and 10 million instances have come and gone, and their ratio:");
    for formula in
        [of_instances[0], of_instances[1], of_instances[3], "forall p in Plane: always count[0, 10](pos(id: p)) <= 1"]
    {
        let before = heap_in_use();
        let mut run = Run::new(formula, Fleet::Passing);
        let heap = [0..100_000, 100_000..10_000_000].map(|times| {
            run.feed(times);
            (heap_in_use() - before) as f64
        });
        run.check();
        row(formula, heap);
    }
}
