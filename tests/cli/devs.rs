//! `run` and `demo`.

use std::collections::BTreeMap;

use fastrand::Rng;
use serde_json::{Value, json};

use crate::random;
use crate::support::Folder;

/// By stamp, the events and assignments in no order.
fn steps(trace: &str) -> BTreeMap<String, Vec<String>> {
    let mut steps = BTreeMap::<_, Vec<_>>::new();
    for line in trace.lines() {
        let record: Value = serde_json::from_str(&line.replace("1e999", "null")).unwrap();
        let step = steps.entry(format!("{} {}", record["time"], record["index"])).or_default();
        step.extend(record.get("event").map(|event| format!("{event} {}", record["data"])));
        step.extend(record["set"].as_object().into_iter().flatten().map(|(name, value)| format!("{name} {value}")));
        step.sort();
    }
    steps
}

/// False if the model has a zero-time loop.
fn federation_equals_one_process(folder: &Folder, model: &str, federates: &[String], options: &str) -> bool {
    if folder.run(&format!("run {model} {options} --trace alone.jsonl --max-instant-firings 20")).status != 0 {
        return false;
    }
    folder.write("spec.tl", "assert it: true");
    let (observer, address) = folder.observe(&format!("--trace merged.jsonl --expect {}", federates[0]));
    let running: Vec<_> = federates
        .iter()
        .map(|name| folder.start(&format!("run {model} {options} --federate {name} --to {address}")))
        .collect();
    for done in running.into_iter().chain([observer]).map(|process| process.finish()) {
        assert_eq!(done.status, 0, "{done:?}");
    }
    assert_eq!(
        steps(&folder.read("merged.jsonl")),
        steps(&folder.read("alone.jsonl")),
        "{options}\n{}",
        folder.read(model)
    );
    true
}

#[test]
fn the_tmd_federation_takes_the_steps_of_one_process() {
    let (folder, federates) =
        (Folder::with_specs("tmd"), ["Generator", "Prioritizer", "AssignWeapon", "Threat"].map(String::from));
    for seed in 0..12 {
        let options = format!("--seed {seed} {}", ["", "--classic", "--timing --until 60"][seed % 3]);
        assert!(federation_equals_one_process(&folder, "tmd.devs", &federates, &options));
    }
}

#[test]
fn random_federations_take_the_steps_of_one_process() {
    let compared = (0..60).filter(|&seed| {
        let (model, nested) = (random::model(&mut Rng::with_seed(seed)), seed % 3 == 0);
        let folder = Folder::with(&[("model.devs", &model.text(nested))]);
        let others = (if nested { 2 } else { 0 }..model.components.len()).map(|number| format!("c{number}"));
        let federates: Vec<_> = others.chain(nested.then(|| "pair".into())).collect();
        let options = format!("--seed {seed} --until 15 {}", if seed % 2 == 0 { "--classic" } else { "" });
        federation_equals_one_process(&folder, "model.devs", &federates, &options)
    });
    assert!(compared.count() > 25);
}

#[test]
fn a_federate_with_another_seed_is_refused_and_a_fault_ends_them_all() {
    let model = "atomic A { out y; var n: 0..2; internal after 1 { emit y; n = n + 1 } }
        atomic B { in x; internal after 0.7 { } }; coupled Top { a: A; b: B; connect a.y -> b.x }";
    let folder = Folder::with(&[("model.devs", model), ("spec.tl", "assert it: always a.n < 5")]);
    let (mut observer, address) = folder.observe("--expect a,b");
    let a = folder.start(&format!("run model.devs --federate a --to {address}"));
    observer.wait_for("a joined");
    let stranger = folder.run(&format!("run model.devs --federate b --to {address} --seed 5"));
    assert!(stranger.status == 2 && stranger.err.contains("seed 5") && stranger.err.contains("seed 0"), "{stranger:?}");
    assert_eq!(folder.run(&format!("run model.devs --federate b --to {address}")).status, 0);
    let (a, observer) = (a.finish(), observer.finish());
    assert!(a.status == 2 && a.err.contains("`a.n` would become 3") && a.err.contains("a.n = 2"), "{a:?}");
    assert_eq!((observer.status, &observer.json()["complete"]), (2, &json!(false)));
}

#[test]
fn check_on_the_recorded_trace_gives_the_verdicts_of_the_run() {
    let folder = Folder::with_specs("");
    folder.write("spec.tl", "assert a: never server.dropped  assert b: always (source.job -> eventually[0, 4] done)  assert c: always (done -> server.sigma == inf)");
    let ran = folder.run("run shop.devs --spec spec.tl --trace t.jsonl --json -");
    let (checked, result) = (folder.run("check spec.tl t.jsonl --json -").json(), ran.json());
    assert_eq!(
        (ran.status, ran.verdicts(), &result["steps"]),
        (1, vec!["violated".into(), "holds".into(), "holds".into()], &json!(6))
    );
    assert_eq!(result["assertions"][0]["decided_at"]["time"], 5);
    assert_eq!(result["assertions"], checked["assertions"]);
}

#[test]
fn faults_stop_a_run_and_are_shown_with_their_steps() {
    let folder = Folder::with(&[
        ("m.devs", "atomic A {\n var n: 0..2\n internal after 1 { n = n + 1 }\n}"),
        ("spec.tl", "assert it: always m < 9"),
    ]);
    let done = folder.run("run m.devs");
    assert!(
        done.status == 2
            && done.err.contains("m.devs:3:21")
            && done.err.contains("n = 0")
            && done.err.contains("n = 2"),
        "{done:?}"
    );
    let done = folder.run("run m.devs --spec spec.tl --trace t.jsonl");
    assert!(
        done.status == 2 && done.err.contains("no variable or event `m`") && !folder.path("t.jsonl").exists(),
        "{done:?}"
    );
}

#[test]
fn the_demo_needs_nothing_and_leaves_nothing() {
    let folder = Folder::with(&[]);
    let done = folder.run("demo");
    assert!(done.status == 0 && done.out.contains("15 hold"), "{done:?}");
    assert_eq!(folder.path("").read_dir().unwrap().count(), 0);
    let ids: Vec<i32> =
        done.err.lines().filter_map(|line| line.strip_prefix("process ")?.split(':').next()?.parse().ok()).collect();
    assert_eq!(ids.len(), 4);
    #[cfg(unix)]
    assert!(ids.into_iter().all(|id| nix::sys::signal::kill(nix::unistd::Pid::from_raw(id), None).is_err()));

    let done = folder.run("demo --faulty");
    assert!(
        done.status == 1 && done.out.starts_with("violated   engaged") && done.err.contains("exit status is 1"),
        "{done:?}"
    );
    assert_eq!(folder.run("demo --export mine").status, 0);
    assert_eq!(folder.run("run mine/tmd.devs --spec mine/timed.tl").status, 0);
    folder.write("mine/tmd.tl", "# changed");
    assert_eq!((folder.run("demo --export mine").status, folder.read("mine/tmd.tl").as_str()), (2, "# changed"));
}
