//! Whole processes, side by side:
//! `cargo bench --bench peers -- [--steps N] [--against FEDMON] [--peer JOB=COMMAND]... [JOB]...`
//!
//! Peers take part if they are installed. `--against` runs each of fedmon's commands with another build too. `--peer`
//! adds any other command to a job. It runs in the folder of the inputs, and its output is not checked.

mod contender;
mod inputs;
mod jobs;
mod models;
#[allow(dead_code, reason = "the tests use the rest")]
#[path = "../../tests/cli/pdus.rs"]
mod pdus;

use std::path::Path;

use crate::contender::{Contender, Cost, contender};

const ROUNDS: usize = 7;
/// A contender takes no further round once it has had this many seconds.
const ENOUGH: f64 = 12.0;

fn main() {
    let (mut arguments, mut jobs, mut peers) = (std::env::args().skip(1), Vec::new(), Vec::new());
    let (mut steps, mut other) = (1_000_000, None);
    while let Some(argument) = arguments.next() {
        match argument.as_str() {
            "--bench" => {}
            "--steps" => steps = arguments.next().and_then(|steps| steps.parse().ok()).expect("--steps takes a number"),
            "--against" => other = arguments.next(),
            "--peer" => peers.extend(arguments.next()),
            _ => jobs.push(argument),
        }
    }
    if jobs.is_empty() {
        jobs.extend(jobs::ALL.split_whitespace().map(String::from));
    }
    for job in jobs {
        let folder = tempfile::tempdir().expect("there is a temporary folder");
        let mut contenders = Vec::new();
        for own in jobs::prepare(&job, folder.path(), steps) {
            let twin = other.clone().filter(|_| own.command.starts_with("$0"));
            let twin = twin.map(|fedmon| Contender { label: "  the other build".into(), fedmon, ..own.clone() });
            contenders.push(own);
            contenders.extend(twin);
        }
        for command in peers.iter().filter_map(|peer| peer.strip_prefix(&format!("{job}="))) {
            contenders.push(contender(command.rsplit('/').next().unwrap_or(command), command, ""));
        }
        println!("{job:<58}clock   ratio  processor  memory");
        print(&contenders, &medians(&contenders, folder.path()));
    }
}

/// They take turns. `None` for one that ever gave another result.
fn medians(contenders: &[Contender], folder: &Path) -> Vec<Option<Cost>> {
    let mut results = vec![Some(Vec::<Cost>::new()); contenders.len()];
    for _ in 0..ROUNDS {
        for (contender, result) in contenders.iter().zip(&mut results) {
            let Some(runs) = result else { continue };
            if runs.iter().map(|cost| cost.seconds).sum::<f64>() < ENOUGH {
                match contender.run(folder) {
                    Some(cost) => runs.push(cost),
                    None => *result = None,
                }
            }
        }
    }
    let median = |mut runs: Vec<Cost>| {
        runs.sort_by(|a, b| a.seconds.total_cmp(&b.seconds));
        runs[runs.len() / 2]
    };
    results.into_iter().map(|runs| runs.map(median)).collect()
}

fn print(contenders: &[Contender], costs: &[Option<Cost>]) {
    let first = costs[0].map_or(f64::NAN, |cost| cost.seconds);
    for (Contender { label, .. }, cost) in contenders.iter().zip(costs) {
        match cost {
            Some(Cost { seconds, processor_seconds, megabytes }) => println!(
                "  {label:<52}{seconds:>7.3} s{:>8.2}{processor_seconds:>9.3} s{megabytes:>5.0} MB",
                seconds / first
            ),
            None => println!("  {label:<52}gave another result"),
        }
    }
}
