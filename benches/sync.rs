//! Greedy and cycle on machines of 1,000 states: `cargo bench --bench sync`.
//!
//! Each time is from the model's text to the trace with all its time limits.

use std::time::Instant;

use fedmon_devs::{Machine, Model, SyncMethod, SyncOptions};

const STATES: usize = 1_000;

/// One rule for each state and input, and a lifetime for every tenth state.
fn model(mut next: impl FnMut(&str, usize) -> usize) -> String {
    let mut text = format!("atomic Machine {{\nin a, b\nout y\nvar s: 0..{}\n", STATES - 1);
    for state in 0..STATES {
        for port in ["a", "b"] {
            text += &format!("on {port} when s == {state} {{ s = {} }}\n", next(port, state));
        }
    }
    text + "internal when s % 10 == 0 after 1 + s { emit y; s = 0 }\n}"
}

fn main() {
    let mut rng = fastrand::Rng::with_seed(1);
    let random = model(|_, _| rng.usize(..STATES));
    // Černý's machine has the longest shortest trace that is known: (states - 1)² inputs.
    let cerny = model(|port, state| if port == "a" { (state + 1) % STATES } else { state.max(1) });
    for (name, text) in [("random", random), ("Černý", cerny)] {
        for method in [SyncMethod::Greedy, SyncMethod::Cycle] {
            let (start, mut options) = (Instant::now(), SyncOptions::default());
            options.method = method;
            let machine = Machine::of(&Model::parse(&text).expect("the model is valid")).expect("it is a machine");
            let trace = machine.synchronize(&options).expect("no state is named").trace.expect("it has a trace");
            let seconds = start.elapsed().as_secs_f64();
            assert_eq!(trace.inputs().last().map(|input| input.possible), Some(1));
            println!("{name:6} {STATES} states, {method:?}: {} inputs in {seconds:.2} s", trace.inputs().len());
        }
    }
}
