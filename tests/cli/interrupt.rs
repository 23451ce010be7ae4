//! Ctrl-C in the middle of a step that would take hours.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::support::{Done, Folder, Process};

/// `costly` tries 10^12 combinations at `go`. `early` tells when the run has come that far.
const SPEC: &str = "
    assert costly: always (go -> forall w, x, y, z: once a(w) and once a(x) and once a(y) and once a(z) -> w + x + y + z >= 0)
    assert early: never a(999)
    assert cheap: always time >= 0";

fn run() -> String {
    let events = (0..1_000).map(|time| json!({"time": time, "event": "a", "data": [time]}));
    events
        .chain((1_000..1_010).map(|time| json!({"time": time, "event": "go"})))
        .map(|line| format!("{line}\n"))
        .collect()
}

fn interrupted(process: Process) -> Done {
    process.signal(Signal::SIGINT);
    let done = process.finish();
    assert_eq!(done.verdicts()[1..], ["violated", "holds"], "{done:?}");
    done
}

/// The violation of `early` is announced when its batch has been judged, so `go` is sent only after that.
#[test]
fn the_costly_assertion_is_unknown_and_the_others_are_reported() {
    let folder = Folder::with(&[("spec.tl", SPEC)]);
    let lines = run();
    let (before, after) = lines.split_at(lines.find("{\"event\":\"go").or(lines.find("{\"time\":1000,")).unwrap());

    let mut following = folder.start("check spec.tl - --follow --json - --trace seen.jsonl");
    following.feed(before);
    following.wait_for("early");
    following.feed(after);
    let done = interrupted(following);
    assert_eq!(done.verdicts()[0], "unknown");
    assert!(done.err.contains("costly: it was interrupted at step 1000"), "{done:?}");
    assert_eq!(done.json()["gaps"], json!(["it was interrupted, and the steps from 1001 on were not judged"]));
    assert_eq!(folder.read("seen.jsonl").lines().count(), 1_010);
}
