//! What keeps a run cheap: the limit on work, the profile, and shards by key.

use std::fmt::Write;

use crate::support::Folder;

const COSTLY: &str = "assert costly: forall x: always (limit(x) -> always abs(speed - x) > 1)";

fn limits() -> String {
    (0..3_000)
        .map(|at| format!("{{\"speed\": {}, \"event\": \"limit\", \"data\": [{}]}}\n", at % 9, 100 + at))
        .collect()
}

#[test]
fn an_assertion_past_the_limit_on_work_is_unknown_and_the_others_go_on() {
    let spec = format!("{COSTLY} assert cheap: never time == 2999");
    let folder = Folder::with(&[("spec.tl", &spec), ("run.jsonl", &limits())]);
    let done = folder.run("check spec.tl run.jsonl --max-work 20 --json -");
    assert_eq!(done.verdicts(), ["unknown", "violated"]);
    assert!(done.err.contains("costly: it did more work than 20 look-ups a step"), "{done:?}");
    assert!(folder.run("lint spec.tl").err.contains("in proportion to the live bindings"));
}

#[test]
fn a_dense_assertion_has_the_limit_on_work_too() {
    let spec = "assert dense costly: forall x: always (limit(x) -> always abs(speed - x) > 1)";
    let folder = Folder::with(&[("spec.tl", spec), ("run.jsonl", &limits())]);
    let done = folder.run("check spec.tl run.jsonl --max-work 20 --json -");
    assert_eq!(done.verdicts(), ["unknown"]);
    assert!(done.err.contains("costly: it did more work than 20 look-ups a step"), "{done:?}");
}

#[test]
fn the_profile_shows_which_assertion_has_the_memory() {
    let spec = "assert small: never speed > 9 assert large: forall x: always (limit(x) -> always speed < x)";
    let folder = Folder::with(&[("spec.tl", spec), ("run.jsonl", &limits())]);
    let done = folder.run("check spec.tl run.jsonl --profile --json r.json");
    let result: serde_json::Value = serde_json::from_str(&folder.read("r.json")).unwrap();
    let [small, large] = [0, 1].map(|at| result["assertions"][at]["cost"]["bytes"].as_u64().unwrap());
    assert!(large > 3_000 * 100 && small < large / 100 && done.out.contains("100%  large"), "{done:?}");
    assert!(!folder.run("check spec.tl run.jsonl --json -").out.contains("cost"));
}

#[test]
fn shards_by_key_merge_into_what_one_observer_gives() {
    let spec = "entity Plane = pos by id
        assert answered: forall i: always (ask(id: i) -> eventually[0, 9] reply(id: i))
        assert asked: forall i: always (reply(id: i) -> once[0, 30] ask(id: i))
        assert unsplit: always (ask -> eventually[0, 3] reply)
        assert high: forall p in Plane: never p.x > 95
        assert apart: forall a, b in Plane: always (a != b -> abs(a.x - b.x) > 1)
        assert nor_this: never other(1)
        assert unseen: forall i: always (other(i) -> eventually reply(id: i))";
    let (mut rng, mut run) = (fastrand::Rng::with_seed(7), String::new());
    for _ in 0..400 {
        let (event, id, x) = (["ask", "reply", "pos"][rng.usize(..3)], rng.u8(..14), rng.u8(..100));
        let id = if id < 7 { format!("{}", 3 * id) } else { format!("\"k{id}\"") };
        writeln!(run, "{{\"event\": \"{event}\", \"data\": {{\"id\": {id}, \"x\": {x}}}}}").unwrap();
    }
    let folder = Folder::with(&[("spec.tl", spec), ("run.jsonl", &run)]);
    let check = "check spec.tl run.jsonl --time-unit 1s --max-violations 30";
    let whole = folder.run(&format!("{check} --json -")).json();
    for index in 1..=4 {
        let share = folder.run(&format!("{check} --shard {index}/4 --by-key --json -"));
        assert!(share.json()["assertions"][0]["triggered"].as_u64() < whole["assertions"][0]["triggered"].as_u64());
        folder.write(&format!("{index}.json"), share.out);
    }
    assert_eq!(folder.run("report 3.json 1.json 4.json 2.json --json -").json(), whole);
    folder.run(&format!("{check} --shard 4/4 --json 4.json"));
    assert!(folder.run("report 1.json 2.json 3.json 4.json").err.contains("different splits"));
}

#[test]
fn lint_tells_a_costly_form_from_one_that_has_an_index() {
    for (formula, is_costly) in [
        ("forall x: always (once[0, 9] limit(x) -> speed <= x)", true),
        ("forall x: always (limit(x) -> always[0, 9] speed <= x)", false),
        ("always (a -> once[0, 10] eventually[1, 5] p)", true),
        ("forall x: always (ask(x) -> always forall y: bid(y) -> y < x)", false),
        ("forall a in K: always exists b in K: b.x > a.x", true),
        ("forall a in K: always (a.x > 5 -> eventually[0, 9] a.x < 2)", true),
        ("forall a in K: always (updated(a) and a.x > 5 -> eventually[0, 9] a.x < 2)", false),
        ("forall a in K: always a.x <= 2 * mean(b.x for b in K)", true),
        ("forall a in K: always count(b in K if b.x == a.x) <= 1", true),
        ("forall a in K: always count[0, 9](hit(a)) <= 1", false),
        ("forall a in K: never historically[1, 9] a.x > 5", true),
        ("forall a in K: never historically[0, 9] a.x > 5", false),
        ("forall a, b in K: always (a != b -> distance(a, b) / 1852 >= 3)", false),
        ("forall x: always (fire(x) -> forall a in K: abs(a.x - x) > 5)", true),
        ("forall x: always (limit(x) -> historically[0, 9] speed < x)", true),
        ("forall i, j: always (send(i) and once send(j) -> not get(i) until get(j))", true),
        ("forall i, j: always (send(i) and once send(j) -> j <= i)", false),
        ("forall u: always (new(u) -> eventually exists s: (login(u, s) and eventually logout(s)))", true),
        ("forall a in K: never exists b in K: (a != b and abs(a.x - b.x) < 5)", false),
    ] {
        let folder = Folder::with(&[("spec.tl", &format!("entity K = pos by id assert it: {formula}"))]);
        assert_eq!(folder.run("lint spec.tl").err.contains("a step costs in proportion"), is_costly, "{formula}");
    }
}
