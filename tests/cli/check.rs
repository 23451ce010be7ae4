use serde_json::json;

use crate::support::Folder;

const RUN: &str = r#"{"time": 12, "federate": "Radar", "event": "threat", "data": {"id": 7}}
{"time": 20, "federate": "Radar", "event": "threat", "data": {"id": 8}}
{"time": 30, "federate": "Battery", "event": "action", "data": {"id": 8}, "set": {"missiles": 3}}
{"time": 72.5}
"#;

fn check(spec: &str, arguments: &str) -> crate::support::Done {
    Folder::with(&[("spec.tl", spec), ("run.jsonl", RUN)]).run(&format!("check spec.tl run.jsonl {arguments}"))
}

const IN_TIME: &str = r#"assert in_time "Threats are answered": forall i: always (Radar.threat(id: i) -> eventually[0, 1min] Battery.action(id: i))"#;

#[test]
fn the_json_result_has_every_documented_key() {
    let (trigger, detected) =
        (json!({"step": 0, "time": 12, "index": 0}), json!({"step": 3, "time": 72.5, "index": 0}));
    let expected = json!({"format": 1, "steps": 4, "complete": true, "errors": [], "gaps": [], "warnings": [], "assertions": [{
        "name": "in_time", "description": "Threats are answered",
        "formula": "forall i: always (Radar.threat(id: i) -> eventually[0, 60] Battery.action(id: i))",
        "verdict": "violated", "vacuous": false, "triggered": 2, "triggered_at_least": false, "decided_at": detected,
        "violation_count": 1, "pending_count": 0, "pending": [],
        "violations": [{"trigger": trigger, "binding": {"i": 7}, "detected": detected,
            "failed": "eventually[0, 60] Battery.action(id: i)", "deadline": 72, "saw": {}}]}]});
    assert_eq!(check(IN_TIME, "--json -").json(), expected);
}

#[test]
fn the_summary_puts_failures_first_and_says_why() {
    let expected = "\
violated   in_time  at step 3 (time 72.5); triggered 2 times
           Threats are answered
           forall i: always (Radar.threat(id: i) -> eventually[0, 60] Battery.action(id: i))
           - step 0 (time 12), i = 7: `eventually[0, 60] Battery.action(id: i)` missed its deadline, 72

holds      stocked  vacuously: its left side never held

4 steps: 1 violated, 1 holds
";
    assert_eq!(check(&format!("assert stocked: always (Battery.missiles == 0 -> false)\n{IN_TIME}"), "").out, expected);
}

#[test]
fn the_exit_status_follows_the_worst_verdict() {
    let (holds, pending) = ("assert a: never Battery.missiles < 0\n", "assert b: eventually Battery.missiles == 0\n");
    assert_eq!(check(holds, "").status, 0);
    assert_eq!(check(&[holds, pending].concat(), "").status, 3);
    assert_eq!(check(&[holds, pending].concat(), "--allow-pending").status, 0);
    assert_eq!(check(&[pending, IN_TIME].concat(), "--allow-pending").status, 1);
    assert_eq!(check(IN_TIME, "--time-unit 1ms").status, 3);
    assert_eq!(check("assert a: (", "").status, 2);
    assert_eq!(check(holds, "--no-such-flag").status, 2);
    assert_eq!(check(holds, "missing.jsonl").status, 2);
}

#[test]
fn an_empty_trace_never_passes() {
    let done = Folder::with(&[("spec.tl", "assert a: never p"), ("run.jsonl", "\n")])
        .run("check spec.tl run.jsonl --allow-pending --json -");
    assert_eq!((done.status, done.verdicts()), (3, vec!["unknown".into()]));
    assert!(done.err.contains("the run has no steps"));
}

#[test]
fn a_typo_earns_a_warning_with_the_nearest_name() {
    let done = check("assert a: never Battery.misiles < 0", "--json -");
    let warning = "a: `Battery.misiles` never appears in the run; the nearest name that does is `Battery.missiles`";
    assert_eq!((&done.json()["warnings"], done.err), (&json!([warning]), format!("warning: {warning}\n")));
}

#[test]
fn files_merge_by_superdense_time() {
    let folder = Folder::with(&[
        ("spec.tl", "assert order: a and x == 1 and next (b and c and next (d and x == 3))"),
        (
            "one.jsonl",
            "{\"time\": 0.1, \"event\": \"a\"}\n{\"time\": 0.3, \"event\": \"b\"}\n{\"time\": 0.3, \"event\": \"d\", \"x\": 2}",
        ),
        ("two.csv", "time,index,event,x\n0.1,0,,1\n0.30000000000000004,0,c,\n0.3,1,,3\n"),
    ]);
    let done = folder.run("check spec.tl one.jsonl two.csv --json -");
    assert_eq!((&done.json()["steps"], done.verdicts()), (&json!(3), vec!["satisfied".into()]));
    assert!(done.err.contains("two.csv:3: different times are both 0.3 when rounded"), "{}", done.err);
    assert!(done.err.contains("one.jsonl and two.csv set `x` to different values"), "{}", done.err);
}

#[test]
fn what_came_before_a_bad_line_is_still_reported() {
    let folder = Folder::with(&[("spec.tl", "assert a: always p")]);
    let mut process = folder.start("check spec.tl - --json result.json");
    [r#"{"time": 1, "p": true}"#, r#"{"time": 2, "p": false}"#, r#"{"time": 1.5}"#]
        .iter()
        .for_each(|line| process.feed(line));
    let done = process.finish();
    assert_eq!(
        (done.status, &*done.err),
        (2, "error: standard input:3: time goes back from 2 to 1.5; --reorder-window allows that\n")
    );
    assert!(done.out.contains("violated") && done.out.contains("The run is incomplete"), "{}", done.out);
    assert!(folder.read("result.json").contains("\"complete\": false"));
}

#[test]
fn times_keep_every_digit() {
    let run = "{\"time\": 1766090000123456789, \"p\": true}\n{\"time\": 10000000000000000000.000000001, \"p\": false}";
    let done =
        Folder::with(&[("spec.tl", "assert a: always p"), ("run.jsonl", run)]).run("check spec.tl run.jsonl --json -");
    assert!(done.out.contains("\"time\": 10000000000000000000.000000001"), "{}", done.out);
}

#[test]
fn imports_are_found_beside_the_file_that_names_them() {
    let folder = Folder::with(&[
        ("specs/main.tl", "import \"lib/a.tl\"\nassert a: existence_globally(armed)"),
        ("specs/lib/a.tl", "import \"../main.tl\" import \"patterns.tl\" def armed = Battery.missiles > 0"),
        ("run.jsonl", RUN),
    ]);
    assert_eq!(folder.run("check specs/main.tl run.jsonl --json -").verdicts(), ["satisfied"]);
}

#[test]
fn a_report_is_not_written_over_an_input_or_into_nowhere() {
    for (target, cause) in
        [("./run.jsonl", "is an input"), ("spec.tl", "is an input"), ("no/result.json", "its folder does not exist")]
    {
        let done = check(IN_TIME, &format!("--json {target}"));
        assert!(done.status == 2 && done.err.contains(cause), "{done:?}");
    }
}

#[test]
fn text_from_a_trace_cannot_drive_the_terminal() {
    let run = r#"{"time": 0, "event": "e", "data": ["\u001b[2J\n"], "ty\u001bpo": 1}"#;
    let folder = Folder::with(&[
        ("spec.tl", "assert a \"\\u{1b}[1m\": forall x: never (e(x) and not typo)"),
        ("run.jsonl", run),
    ]);
    let done = folder.run("check spec.tl run.jsonl");
    assert!(
        done.out.contains(r#"x = "\u001b[2J\n""#)
            && done.out.contains(r"\u{1b}[1m")
            && done.err.contains(r"ty\u{1b}po"),
        "{done:?}"
    );
}

#[test]
fn past_a_limit_one_assertion_is_unknown_and_the_others_go_on() {
    let spec = "assert owed: forall i: always (ask(i) -> eventually reply(i))
        assert known: forall i: always (reply(i) -> once ask(i))
        assert early: always time < 99";
    let rows: String = (0..100).map(|time| format!("{time},ask,{time}\n")).collect();
    let folder = Folder::with(&[("spec.tl", spec), ("a.csv", &format!("time,event,data\n{rows}"))]);
    let done = folder.run("check spec.tl a.csv --max-bindings 50 --json -");
    assert_eq!(done.verdicts(), ["unknown", "unknown", "violated"]);
    assert!(done.err.contains("owed: it had more than 50 live bindings at step 50"), "{done:?}");

    folder.write("long.jsonl", format!("{{\"time\": 0}}\n{{\"time\": 1, \"{}\": 1}}\n", "x".repeat(5_000)));
    let done = folder.run("check spec.tl long.jsonl");
    assert!(done.status == 2 && done.err.contains("long.jsonl:2: a name is longer than 4096 bytes"), "{done:?}");
}

#[test]
fn a_file_that_was_meant_as_an_input_is_not_written_over() {
    let folder = Folder::with_specs("");
    folder.write("spec.tl", "assert a: always p");
    ["a.jsonl", "b.jsonl"].iter().for_each(|file| folder.write(file, r#"{"p": true}"#));
    assert_eq!(folder.run("check spec.tl a.jsonl --json a.json").status, 0);
    folder.write("b.json", folder.read("a.json"));
    for (arguments, file) in [
        ("explore shop.devs --dot spec.tl", "spec.tl"),
        ("run shop.devs --trace valve.devs", "valve.devs"),
        ("check spec.tl --json a.jsonl b.jsonl", "a.jsonl"),
        ("report --markdown a.json b.json", "a.json"),
    ] {
        let (before, done) = (folder.read(file), folder.run(arguments));
        assert!(done.status == 2 && done.err.contains(&format!("{file} looks like an input")), "{done:?}");
        assert_eq!(folder.read(file), before);
    }
    folder.write("kept", include_bytes!("../data/v1/run.journal"));
    assert!(folder.run("run shop.devs --trace kept").err.contains("kept is a journal"));
    assert_eq!(folder.run("run shop.devs --trace a.jsonl").status, 0);
    assert!(folder.read("a.jsonl").contains("server.status"));
}
