//! Many runs of a model, against chances that are known from theory.

use serde_json::Value;

use crate::support::Folder;

const DELAY: &str = "const MEAN = 1
    atomic Job { out done; var is_busy: bool = true; internal when is_busy after exponential(MEAN) { emit done; is_busy = false } }";

/// Arrivals at the rate 1, and service at the rate 2.
const QUEUE: &str = "atomic Source { out job; internal after exponential(1) { emit job } }
    atomic Server {
        in job
        var n: int = 0
        on job when n == 0 { n = 1 }
        on job when n > 0 { n = n + 1; continue }
        internal when n > 0 after exponential(0.5) { n = n - 1 }
    }
    coupled Shop { source: Source; server: Server; connect source.job -> server.job }";

fn folder(model: &str, formula: &str) -> Folder {
    Folder::with(&[("model.devs", model), ("spec.tl", &format!("assert {formula}"))])
}

fn assertion(folder: &Folder, flags: &str) -> Value {
    folder.run(&format!("run model.devs --spec spec.tl --json - {flags}")).json()["assertions"][0].take()
}

fn covers(estimate: &Value, chance: f64) -> bool {
    (estimate["interval"][0].as_f64().unwrap()..=estimate["interval"][1].as_f64().unwrap()).contains(&chance)
}

#[test]
fn an_exponential_delay_misses_its_deadline_as_often_as_it_should_for_each_mean() {
    let swept =
        assertion(&folder(DELAY, "it: eventually[0, 2] done"), "--runs 3000 --confidence 0.999 --sweep MEAN=0.5,1,4");
    for (estimate, mean) in swept["sweep"].as_array().unwrap().iter().zip([0.5, 1.0, 4.0_f64]) {
        assert!(covers(estimate, (-2.0 / mean).exp()) && estimate["total"] == 3000, "{mean}: {estimate}");
    }
    assert_eq!((&swept["verdict"], &swept["runs"]), (&"violated".into(), &swept["sweep"][2]));
}

#[test]
fn a_queue_is_as_long_as_theory_says() {
    // In the steady state, P(n >= k) is the load to the power k.
    let folder = folder(QUEUE, "dense it: always[40, 40] server.n < 2");
    let estimate = &assertion(&folder, "--runs 1500 --confidence 0.999 --until 45")["runs"];
    assert!(covers(estimate, 0.25) && estimate["robustness"]["max"] == 2.0, "{estimate}");
}

#[test]
fn about_19_intervals_in_20_cover_the_truth() {
    let folder = folder(DELAY, "it: eventually[0, 1] done");
    let is_covered = |batch: &u64| {
        covers(&assertion(&folder, &format!("--runs 60 --seed {}", batch * 60))["runs"], (-1.0_f64).exp())
    };
    let covered = (0..200).filter(is_covered).count();
    assert!((180..=198).contains(&covered), "{covered}");
}

#[test]
fn the_threads_change_nothing_and_a_listed_seed_fails_alone() {
    let folder = folder(DELAY, "it: eventually[0, 2] done");
    let found = assertion(&folder, "--runs 200 --threads 1");
    assert_eq!(found, assertion(&folder, "--runs 200 --threads 3"));
    assert_eq!(folder.run("run model.devs --spec spec.tl --runs 200").err, "");
    let first = found["runs"]["seeds"][0].as_u64().unwrap();
    for seed in 0..=first {
        assert_eq!(assertion(&folder, &format!("--seed {seed}"))["verdict"] == "violated", seed == first);
    }
}

#[test]
fn runs_with_no_violation_give_a_bound_and_no_proof() {
    let folder = folder(DELAY, "it: eventually[0, 100] done");
    let done = folder.run("run model.devs --spec spec.tl --precision 5%");
    // 385 is (1.96 / 0.1)², and Wilson's bound for none of them is 0.988%.
    assert!(done.status == 0 && done.out.contains("385") && done.out.contains("0.988%"), "{done:?}");
    assert!(!done.out.contains("satisfied") && !done.out.contains("proved"), "{done:?}");
}

#[test]
fn a_proof_carries_over_to_a_deadline_or_points_to_runs() {
    let done = folder(DELAY, "it: always[0, 5] (done -> not is_busy)").run("explore model.devs spec.tl --json -");
    assert_eq!(done.verdicts(), ["satisfied"]);
    let done = folder(DELAY, "it: eventually[0, 2] done").run("explore model.devs spec.tl");
    assert!(done.status == 3 && done.out.contains("--runs"), "{done:?}");
}

#[test]
fn of_forty_independent_components_only_one_is_searched() {
    let model =
        "atomic Dial { var n: 0..4 = 0; internal after 1 { n = (n + 1) % 5 } } coupled Panel { dial[40]: Dial }";
    let folder = folder(model, "it: always eventually dial[7].n == 0");
    let done = folder.run("explore model.devs spec.tl --reduce --json -");
    assert!(
        done.status == 0 && done.json()["states"] == 5 && done.json()["reduction"]["used"][0] == "components",
        "{done:?}"
    );
    assert!(folder.run("explore model.devs spec.tl --classic --max-states 1000").err.contains("--reduce"));
}

#[test]
fn runs_that_end_before_a_deadline_are_not_taken_for_passes() {
    let done = folder(DELAY, "soon: eventually[0, 1] done").run("run model.devs --spec spec.tl --runs 500 --until 0.5");
    let bound = done.out.split("the chance is up to ").nth(1).and_then(|rest| rest.split('%').next());
    // So many are still busy at the end.
    assert!(bound.unwrap().parse::<f64>().unwrap() > 100.0 * (-0.5_f64).exp() - 3.0, "{done:?}");
}
