//! `--model` on `check` and `observe`.

use serde_json::{Value, json};

use crate::support::Folder;

/// The late part of a valve's run. In the faulty one, `stop` does not halt it.
fn folder() -> Folder {
    let folder = Folder::with_specs("");
    let log = |rows: &[(u32, &str)]| {
        rows.iter().map(|(time, event)| json!({"time": time, "event": event}).to_string() + "\n").collect::<String>()
    };
    folder.write("spec.tl", "assert any: true");
    folder
        .write("good.jsonl", log(&[(100, "toggle"), (108, "closed"), (110, "toggle"), (115, "stop"), (200, "toggle")]));
    folder.write(
        "faulty.jsonl",
        log(&[(100, "toggle"), (108, "closed"), (110, "toggle"), (115, "stop"), (122, "opened")]),
    );
    folder.write("silent.jsonl", log(&[(100, "toggle"), (108, "closed"), (110, "toggle"), (130, "other")]));
    folder
}

fn assert_caught(result: &Value) {
    let model = &result["assertions"][1];
    assert_eq!((&model["name"], &model["verdict"]), (&json!("model Valve"), &json!("violated")));
    assert_eq!(model["decided_at"], json!({"step": 4, "time": 122, "index": 0}));
    assert_eq!(model["violations"][0]["saw"]["cause"][0], "the output opened in the state HALTED (sends nothing)");
}

#[test]
fn check_narrows_to_the_true_state_and_catches_a_wrong_transition() {
    let folder = folder();
    let good = folder.run("check spec.tl good.jsonl --model valve.devs");
    assert!(
        good.status == 0 && good.out.contains("became known at step 1 (time 108): CLOSED. At the end it is CLOSING."),
        "{good:?}"
    );
    let faulty =
        folder.run("check spec.tl faulty.jsonl --model valve.devs --json - --html page.html --junit junit.xml");
    assert_eq!(faulty.status, 1);
    assert_caught(&faulty.json());
    assert!(
        folder.run("check spec.tl silent.jsonl --model valve.devs").out.contains("`opened` missed its deadline, 122")
    );

    let unseen = folder.run("check spec.tl good.jsonl --model valve.devs --model-prefix Inlet");
    assert!(unseen.status == 3 && unseen.err.contains("the run has none of its inputs and outputs"), "{unseen:?}");
}

#[test]
fn observe_tells_when_the_state_is_known_and_catches_a_wrong_transition() {
    let folder = folder();
    let (mut observer, address) = folder.observe("--model valve.devs --expect Valve");
    assert_eq!(folder.run(&format!("send faulty.jsonl --to {address} --as Valve")).status, 0);
    observer.wait_for("Valve is known to be in the state CLOSED, at step 1");
    let done = observer.finish();
    assert_eq!(done.status, 1);
    assert_caught(&done.json());
}
