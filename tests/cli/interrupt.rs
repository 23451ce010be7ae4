//! Ctrl-C in the middle of a step that would take hours.

use nix::sys::signal::Signal;
use serde_json::json;

use crate::support::Folder;

/// `costly` tries 10^12 combinations at `go`.
const SPEC: &str = "
    assert costly: always (go -> forall w, x, y, z: once a(w) and once a(x) and once a(y) and once a(z) -> w + x + y + z >= 0)
    assert early: never a(999)
    assert cheap: always time >= 0";

/// A followed model sees each step before the monitor does, and this one warns of `go`.
const MODEL: &str =
    "atomic Silent { out go; var never_set: bool = false; internal when never_set after 1 { emit go } }";

#[test]
fn the_costly_assertion_is_unknown_and_the_others_are_reported() {
    let events = (0..1_000).map(|time| json!({"time": time, "event": "a", "data": [time]}));
    let events = events.chain((1_000..1_010).map(|time| json!({"time": time, "event": "go"})));
    let run: String = events.map(|line| format!("{line}\n")).collect();
    let folder = Folder::with(&[("spec.tl", SPEC), ("silent.devs", MODEL), ("run.jsonl", &run)]);
    let options = "--model silent.devs --model-from-start --trace seen.jsonl";

    let following = folder.start(&format!("check spec.tl run.jsonl --follow --json - {options}"));
    let (observing, address) = folder.observe(options);
    let _federate = folder.start(&format!("send run.jsonl --to {address} --as A"));
    for mut process in [following, observing] {
        process.wait_for("does not explain step 1000");
        process.signal(Signal::SIGINT);
        let done = process.finish();
        assert_eq!(done.verdicts()[..3], ["unknown", "violated", "holds"], "{done:?}");
        assert!(done.err.contains("costly: it was interrupted at step 1000"), "{done:?}");
        assert_eq!(done.json()["complete"], false);
        assert!(folder.read("seen.jsonl").lines().count() > 1_000);
    }
}
