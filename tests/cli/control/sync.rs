//! `sync` and `run --inputs`.

use serde_json::json;

use super::{events, records};
use crate::support::Folder;

#[test]
fn the_manuals_example_is_what_it_prints() {
    let done = Folder::with_specs("").run("sync valve.devs --to CLOSING");
    assert!(done.status == 0 && include_str!("../../../docs/sync.md").contains(&done.out), "{}", done.out);
}

#[test]
fn a_written_trace_plays_to_the_target_from_every_state() {
    let folder = Folder::with_specs("");
    let found = folder.run("sync valve.devs --to CLOSING --trace inputs.jsonl --dot tree.dot --json -").json();
    assert_eq!((&found["exists"], &found["target"]), (&json!(true), &json!("CLOSING")));
    assert_eq!(found["inputs"][0], json!({"port": "toggle", "within": 8}));
    assert_eq!(folder.read("tree.dot").matches("penwidth=3").count(), found["inputs"].as_array().unwrap().len() + 1);
    for start in ["CLOSED", "OPENING", "OPEN", "CLOSING", "HALTED"] {
        let trace = folder.run(&format!("run valve.devs --set START=\"{start}\" --inputs inputs.jsonl --trace -")).out;
        let states: Vec<_> = records(&trace).filter_map(|own| own["set"]["phase"].as_str().map(String::from)).collect();
        assert_eq!((&states[0][..], &states[states.len() - 1][..]), (start, "CLOSING"));
        assert_eq!([events(&trace, "opened"), events(&trace, "closed")].concat(), [""; 0]);
    }
    assert!(
        folder.run("run valve.devs --inputs inputs.jsonl --until 99 --steps").out.contains("closed, phase = CLOSED")
    );
}

#[test]
fn where_there_is_no_trace_it_says_why() {
    let folder = Folder::with_specs("");
    folder.write("flip.devs", "atomic Flip { in a; var s: {UP, DOWN}; on a { s = if s == UP then DOWN else UP } }");
    for (arguments, status, text) in [
        ("flip.devs", 1, "no inputs ever take UP and DOWN to the same state"),
        ("flip.devs --from UP --to DOWN", 0, "1 input takes Flip to DOWN"),
        ("valve.devs --to OPEN --method greedy", 1, "no inputs lead from CLOSED to OPEN"),
        ("valve.devs --to CLOSING --max-nodes 2", 3, "limit of 2 nodes; --method greedy gives a trace of"),
        ("valve.devs --to CLSED", 2, "no state `CLSED`; the nearest that it has is `CLOSED`"),
        ("shop.devs", 2, "is no timed sequential machine: it is a coupled model"),
        ("valve.devs --trace valve.devs", 2, "is an input"),
    ] {
        let done = folder.run(&format!("sync {arguments}"));
        assert!(done.status == status && (done.out.clone() + &done.err).contains(text), "{arguments}: {done:?}");
    }
}

#[test]
fn inputs_meet_the_models_own_steps_and_a_recorded_run_plays_again() {
    let folder = Folder::with_specs("");
    folder.write("inputs.csv", "time,event\n0,toggle\n12,toggle\n13,stop\n13,toggle\n");
    let first = folder.run("run valve.devs --inputs inputs.csv --trace first.jsonl --steps").out;
    assert!(
        first.contains("at 0[1]                toggle") && first.contains("opened, toggle, phase = CLOSING"),
        "{first}"
    );
    assert!(first.contains("at 21                  closed"), "{first}");
    assert_eq!(folder.run("run valve.devs --inputs first.jsonl --trace -").out, folder.read("first.jsonl"));

    folder.write("bad.jsonl", "{\"time\": 1, \"event\": \"stop\"}\n{\"time\": 2, \"event\": \"togle\"}\n");
    let done = folder.run("run valve.devs --inputs bad.jsonl");
    assert!(done.status == 2 && done.err.contains("bad.jsonl:2: the model has no input `togle`"), "{done:?}");
}
