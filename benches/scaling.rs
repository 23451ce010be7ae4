//! How the monitor's time and memory grow: `cargo bench --bench scaling`.
//!
//! Steps are made in memory, so no parsing is measured. Each figure is a ratio of
//! two measurements from this one run.

use std::alloc::System;
use std::time::Instant;

use fedmon_acceptor::{Field, Monitor, Name, Spec, Stamp, Step, Verdict};
use stats_alloc::{INSTRUMENTED_SYSTEM, StatsAlloc};

#[global_allocator]
static HEAP: &StatsAlloc<System> = &INSTRUMENTED_SYSTEM;

const STEPS: i64 = 1_000_000;
/// The two sides take turns of this many steps, so that a busy machine slows both alike.
const TURN: i64 = 50_000;
const ROUNDS: usize = 5;

struct Run {
    monitor: Monitor,
    ask: Name,
    reply: Name,
    step: Step,
}

impl Run {
    fn new(formula: &str) -> Self {
        let spec = Spec::parse(&format!("assert it: {formula}")).expect("the formula is valid");
        let (ask, reply) = (spec.names().intern("ask"), spec.names().intern("reply"));
        Self { monitor: Monitor::new(&spec), ask, reply, step: Step::default() }
    }

    /// Each even time has `ask(time)`, and each odd one the reply to the request `delay` before it.
    fn feed(&mut self, times: std::ops::Range<i64>, delay: i64) {
        for time in times {
            self.step.clear();
            self.step.stamp = Stamp::new(time.into(), 0);
            let (event, id) = if time % 2 == 0 { (self.ask, time) } else { (self.reply, time - delay) };
            if id >= 0 {
                self.step.emit(event, [Field { name: None, value: Some(id.into()) }]);
            }
            self.monitor.step(&self.step).expect("time goes forward");
        }
    }
}

/// The time a step, in nanoseconds, of each of two formulas with its delay, in the round with the median ratio.
fn compare(cases: [(String, i64); 2]) -> [f64; 2] {
    let round = |_| {
        let (mut runs, mut spent) = (cases.each_ref().map(|(formula, _)| Run::new(formula)), [0.0; 2]);
        for from in (0..STEPS).step_by(TURN as usize) {
            for ((run, (_, delay)), spent) in runs.iter_mut().zip(&cases).zip(&mut spent) {
                let start = Instant::now();
                run.feed(from..from + TURN, *delay);
                *spent += start.elapsed().as_nanos() as f64 / STEPS as f64;
            }
        }
        runs.iter_mut().for_each(|run| assert_ne!(run.monitor.outcome().assertions[0].verdict, Verdict::Violated));
        spent
    };
    let mut rounds: Vec<_> = (0..ROUNDS).map(round).collect();
    rounds.sort_by(|a, b| (a[1] / a[0]).total_cmp(&(b[1] / b[0])));
    rounds[ROUNDS / 2]
}

fn heap_in_use() -> usize {
    let stats = HEAP.stats();
    stats.bytes_allocated - stats.bytes_deallocated
}

fn main() {
    let row =
        |formula: &str, [small, large]: [f64; 2]| println!("{small:7.0} {large:7.0} {:6.2}  {formula}", large / small);

    println!("ns a step with B = 10 and B = 100000, and their ratio:");
    for formula in [
        "always (ask -> eventually[0, B] reply)",
        "always (reply -> once[0, B] ask)",
        "always (ask -> always[0, B] not fault)",
        "always (ask -> eventually[B - 3, B] reply)",
        "always (fault -> once[B - 1, B - 1] ask)",
        "always (ask -> always[0, B] (ask -> eventually[0, B] reply))",
        "forall i: always (ask(i) -> eventually[0, B] reply(i))",
        "forall i: always (reply(i) -> once[0, B] ask(i))",
    ] {
        row(formula, compare(["10", "100000"].map(|bound| (formula.replace('B', bound), 5))));
    }

    println!("\nns a step with 10 and 100000 live bindings, and their ratio:");
    let (future, past) = (
        "forall i: always (ask(i) -> eventually reply(i))",
        "forall i: always (reply(i) -> previously (not reply(i) since ask(i)))",
    );
    for formula in [future, past] {
        row(formula, compare([21, 200_001].map(|delay| (formula.into(), delay))));
    }

    println!("\nheap bytes after 100 thousand and 10 million pairs of request and reply, and their ratio:");
    for formula in [
        future,
        past,
        "forall i: always (ask(i) -> eventually[0, 1000000000] reply(i))",
        "forall i: always (reply(i) -> once[0, 10] ask(i))",
    ] {
        let before = heap_in_use();
        let mut run = Run::new(formula);
        let heap = [0..200_000, 200_000..20_000_000].map(|times| {
            run.feed(times, 5);
            (heap_in_use() - before) as f64
        });
        row(formula, heap);
    }
}
