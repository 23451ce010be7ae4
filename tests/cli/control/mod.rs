//! `sync`, `--model`, and runs that control something.

mod conformance;
#[cfg(unix)]
mod devices;
mod maps;
#[cfg(unix)]
mod realtime;
#[cfg(unix)]
mod retained;
mod sync;

use serde_json::Value;

fn records(trace: &str) -> impl Iterator<Item = Value> {
    trace.lines().map(|line| serde_json::from_str(line).unwrap())
}

/// The events whose names start so, each with its data.
fn events(trace: &str, start: &str) -> Vec<String> {
    let wanted = records(trace).filter(|record| record["event"].as_str().is_some_and(|event| event.starts_with(start)));
    wanted.map(|record| format!("{} {}", record["event"].as_str().unwrap(), record["data"]).replace('"', "")).collect()
}
