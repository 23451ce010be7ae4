//! What a pass rests on: `--strict`, and how the reports show a pass that proves little.

use serde_json::{Value, json};

use crate::support::Folder;

const COOL: &str = "time,temp\n0,20\n1,30\n";

fn junit_results(xml: &str) -> Vec<String> {
    let document = roxmltree::Document::parse(xml).unwrap();
    let result = |case: roxmltree::Node| match case.first_element_child() {
        Some(inner) => format!("{} {}", inner.tag_name().name(), inner.attribute("type").unwrap()),
        None => "passed".into(),
    };
    document.descendants().filter(|node| node.has_tag_name("testcase")).map(result).collect()
}

#[test]
fn strict_turns_a_doubtful_pass_into_3_and_changes_no_other_status() {
    for (spec, plain, strict) in [
        ("assert a: never temp > 90", 0, 0),
        ("event alarm  assert a: never alarm", 0, 0),
        ("assert a: never alarm", 0, 3),
        ("assert a: never tmep > 90", 0, 3),
        ("assert a: always (temp > 50 -> temp < 90)", 0, 3),
        ("assert a: temp > 0 -> eventually temp > 25", 0, 3),
        ("assert a: never temp > 25  assert b: never alarm", 1, 1),
    ] {
        let folder = Folder::with(&[("spec.tl", spec), ("t.csv", COOL)]);
        let done = folder.run("check spec.tl t.csv --strict");
        assert_eq!((folder.run("check spec.tl t.csv --json r.json").status, done.status), (plain, strict), "{spec}");
        assert_eq!(folder.run("report r.json --strict").status, strict, "{spec}");
        assert!(strict != 3 || done.out.contains("With --strict, this is no pass"), "{done:?}");
    }
}

#[test]
fn every_command_that_gives_verdicts_can_be_strict() {
    let model = "atomic M { out tick; out tock; var n: 0..2; internal when n < 2 after 1 { emit tick; n = n + 1 } }";
    let spec = "assert a: always (tock -> n > 0)";
    let folder = Folder::with(&[("m.devs", model), ("spec.tl", spec), ("t.csv", "time,tock,n\n0,false,1\n")]);
    for command in ["run m.devs --spec spec.tl", "explore m.devs spec.tl"] {
        let statuses = ["", "--strict"].map(|flag| folder.run(&format!("{command} {flag}")).status);
        assert_eq!(statuses, [0, 3], "{command}");
    }
    let (observer, address) = folder.observe("--expect A --strict");
    assert_eq!(folder.run(&format!("send t.csv --to {address} --as A")).status, 0);
    assert_eq!(observer.finish().status, 3);
}

#[test]
fn no_form_shows_an_untested_or_vacuous_assertion_as_a_plain_pass() {
    let spec =
        "assert real: never temp > 90  assert typo: never tmep > 90  assert idle: always (temp > 50 -> temp < 90)";
    let folder = Folder::with(&[("spec.tl", spec), ("t.csv", COOL)]);
    let done = folder.run("check spec.tl t.csv --json r.json --junit r.xml");
    assert!(
        done.out.contains("untested for `tmep`") && done.out.contains("3 hold (1 untested, 1 vacuous)"),
        "{done:?}"
    );
    let result: Value = serde_json::from_str(&folder.read("r.json")).unwrap();
    let untested: Vec<_> = result["assertions"].as_array().unwrap().iter().map(|own| own["untested"].clone()).collect();
    assert_eq!(untested, [json!([]), json!(["tmep"]), json!([])]);
    assert_eq!(junit_results(&folder.read("r.xml")), ["passed", "skipped untested", "skipped vacuous"]);
    assert!(folder.run("report r.json --markdown").out.contains("3 hold (1 untested, 1 vacuous)"));

    let strict = folder.run("report r.json --strict --junit -");
    assert_eq!(junit_results(&strict.out), ["passed", "failure untested", "failure vacuous", "error strict"]);
}

#[test]
fn lints_findings_are_shown_once_and_stop_no_run() {
    let spec = "assert idle: always (temp > 0 or not temp > 0)\nassert wrong: always (temp > 0 and not temp > 0)";
    let done = Folder::with(&[("spec.tl", spec), ("t.csv", COOL)]).run("check spec.tl t.csv --json -");
    assert_eq!((done.status, done.verdicts()[1].as_str()), (1, "violated"));
    for finding in ["`idle` is true of every run", "no run can satisfy `wrong`"] {
        assert_eq!(done.err.matches(finding).count(), 1, "{done:?}");
        assert_eq!(done.json()["warnings"].to_string().matches(finding).count(), 1, "{done:?}");
    }
    assert!(!done.err.contains("error"), "{done:?}");
}

#[test]
fn consecutive_violations_are_one_stretch() {
    let temperature = |time| if (10..500).contains(&time) || time == 700 { 95 } else { 20 };
    let rows: String = (0..1000).map(|time| format!("{time},{}\n", temperature(time))).collect();
    let folder = Folder::with(&[("spec.tl", "assert a: always temp < 90"), ("t.csv", &format!("time,temp\n{rows}"))]);
    let done = folder.run("check spec.tl t.csv --json r.json");
    let cases: Vec<_> = done.out.lines().map(str::trim).filter(|line| line.starts_with("- ")).collect();
    assert_eq!(
        cases,
        [
            "- step 10 (time 10): `temp < 90` failed; saw temp = 95; and so on for 490 steps in a row, to step 499 (time 499)",
            "- step 700 (time 700): `temp < 90` failed; saw temp = 95"
        ]
    );
    let result: Value = serde_json::from_str(&folder.read("r.json")).unwrap();
    let assertion = &result["assertions"][0];
    assert_eq!((&assertion["violation_count"], &assertion["stretches"][0]["last"]["step"]), (&json!(491), &json!(499)));
}

#[test]
fn a_stretch_is_of_one_binding() {
    let log = "@0 bad(1)\n@1 bad(1) bad(2)\n@2 bad(2)\n@3 bad(1)\n";
    let done = Folder::with(&[("spec.tl", "assert a: forall i: never bad(i)"), ("t.log", log)])
        .run("check spec.tl t.log --json -");
    let stretch = |own: &Value| json!([own["binding"]["i"], own["first"]["step"], own["last"]["step"]]);
    let stretches: Value = done.json()["assertions"][0]["stretches"].as_array().unwrap().iter().map(stretch).collect();
    assert_eq!(stretches, json!([[1, 0, 1], [2, 1, 2], [1, 3, 3]]));
}

#[test]
fn dates_are_refused_by_send_where_check_refuses_them() {
    let log = "time,event\n2026-01-01T00:00:00Z,ask\n2026-01-01T01:00:00Z,reply\n";
    let folder = Folder::with(&[("spec.tl", "assert a: always (ask -> eventually[0, 5s] reply)"), ("t.csv", log)]);
    assert_eq!(folder.run("check spec.tl t.csv --time-unit 1ms").status, 2);
    let (observer, address) = folder.observe("--expect A --time-unit 1ms");
    let sent = folder.run(&format!("send t.csv --to {address} --as A"));
    assert!(sent.status == 2 && sent.err.contains("--time-unit"), "{sent:?}");
    let done = observer.finish();
    assert!(done.status != 0 && done.verdicts() == ["unknown"], "{done:?}");
}

#[test]
fn a_senders_warnings_and_its_silence_reach_the_report() {
    let folder = Folder::with(&[("spec.tl", "assert a: never temp > 90"), ("cut.csv", "time,temp\n0,20\n1,30\n2,9")]);
    let (observer, address) = folder.observe("--expect A,B --strict");
    let silent = fedmon_client::blocking::Federate::join(&address, "B").unwrap();
    let sender = folder.start(&format!("send cut.csv --to {address} --as A"));
    silent.resign().unwrap();
    assert_eq!(sender.finish().status, 0);
    let done = observer.finish();
    let warnings = done.json()["warnings"].to_string();
    assert!(warnings.contains("A: cut.csv") && warnings.contains("B was expected and joined, but sent no"), "{done:?}");
    assert_eq!(done.status, 3);
}

#[test]
fn alerts_and_lateness_have_keys_of_their_own() {
    let model = "atomic M { var n: 0..30; internal when n < 30 after 0.001 { n = n + 1; alert \"Hot\" } }";
    let done = Folder::with(&[("m.devs", model)]).run("run m.devs --realtime --until 0.1 --json -");
    let result = done.json();
    assert_eq!((&result["alert_count"], result["alerts"].as_array().unwrap().len()), (&json!(30), 30));
    assert_eq!(result["alerts"][1], json!({"time": 0.002, "index": 0, "source": "M", "text": "Hot"}));
    assert!(result["lateness"]["speed"] == 1.0 && result["lateness"]["max"].is_number(), "{done:?}");
}

#[test]
fn a_live_run_mentions_a_missing_name_before_it_ends() {
    let folder = Folder::with(&[("spec.tl", "event alarm  assert a: never tmep > 90  assert b: never alarm")]);
    let (mut observer, address) = folder.observe("--expect A");
    let mut sender = folder.start(&format!("send - --to {address} --as A"));
    sender.feed(r#"{"time": 0, "temp": 20}"#);
    let line = observer.wait_for("`tmep`");
    assert!(line.contains("`temp`") && !observer.has_ended(), "{line}");
    assert_eq!(sender.finish().status, 0);
    assert!(!observer.finish().err.contains("alarm"));
}

#[test]
fn a_definition_is_shown_by_its_name() {
    let folder = Folder::with(&[("spec.tl", "def warm = temp > 25\nassert a: always not warm"), ("t.csv", COOL)]);
    let lines: Vec<_> = folder.run("check spec.tl t.csv").out.lines().map(|line| line.trim().to_owned()).collect();
    let failure = "- step 1 (time 1): `not warm` failed; saw temp = 30";
    assert_eq!(lines[1..4], ["always not warm", "def warm = temp > 25", failure]);
}

#[test]
fn only_a_complete_run_decides_what_holds_at_its_end() {
    let spec = "assert cool: at end temp < 90  assert hot: at end temp > 90";
    let folder = Folder::with(&[("spec.tl", spec), ("whole.csv", COOL), ("cut.csv", &format!("{COOL}soon,95\n"))]);
    assert_eq!(folder.run("check spec.tl whole.csv --json -").verdicts(), ["satisfied", "violated"]);
    assert_eq!(folder.run("check spec.tl cut.csv --json -").verdicts(), ["holds", "pending"]);
    for (file, verdicts) in [("whole", ["satisfied", "violated"]), ("cut", ["holds", "pending"])] {
        let (observer, address) = folder.observe("--expect A");
        folder.run(&format!("send {file}.csv --to {address} --as A"));
        assert_eq!(observer.finish().verdicts(), verdicts);
    }
}
