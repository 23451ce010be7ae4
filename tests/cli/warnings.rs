//! Warnings of a log that may be misread, and their absence from the shipped examples.

use std::path::Path;

use fedmon::Loader;
use fedmon_acceptor::lint_before_run;

use crate::support::Folder;

const IN_TIME: &str = "always (ask -> eventually[0, 5] done)";

fn warnings(folder: &Folder, arguments: &str) -> Vec<String> {
    serde_json::from_value(folder.run(&format!("{arguments} --json -")).json()["warnings"].clone()).unwrap()
}

fn check(formula: &str, trace: &str, options: &str) -> Vec<String> {
    let folder = Folder::with(&[("spec.tl", &format!("assert it: {formula}")), ("t", trace)]);
    warnings(&folder, &format!("check spec.tl t {options}"))
}

#[track_caller]
fn assert_one(warnings: &[String], text: &str) {
    assert!(warnings.len() == 1 && warnings[0].contains(text), "{warnings:?}");
}

#[test]
fn a_bound_over_record_numbers_earns_a_warning_unless_they_have_a_unit() {
    let with_key = |key: &str| format!("{{\"event\": \"ask\", \"{key}\": 0}}\n{{\"event\": \"done\", \"{key}\": 3}}\n");
    for key in ["at", "created_at", "loggedAt", "sim_time"] {
        assert_one(&check(IN_TIME, &with_key(key), ""), &format!("if `{key}` is the time, use --time-column"));
        assert_eq!(check(IN_TIME, &with_key(key), &format!("--time-column {key}")), [""; 0]);
    }
    assert_one(&check(IN_TIME, &with_key("rate"), ""), "name it with --time-column");
    assert_one(&check(IN_TIME, "ask\ndone\n", "--format events"), "`.timed.`");
    assert_eq!(check(IN_TIME, &with_key("at"), "--time-unit 1s"), [""; 0]);
    assert_eq!(check("ask leadsto done", &with_key("at"), ""), [""; 0]);
}

#[test]
fn a_last_line_that_may_be_cut_short_earns_a_warning() {
    for trace in ["time,temp\n0,20\n1,12", "time,temp\r\n0,20\r\n1,12"] {
        assert_one(&check("never temp > 90", trace, ""), "t:3: the last line has no line end");
    }
    assert_one(&check("never e(9)", "@0 e(1)\n@1 e(2)", ""), "t:2: the last line has no line end");
    for trace in ["time,temp\n0,20\n", "time,temp\n0,20\n  ", "{\"temp\": 20}\n{\"temp\": 12}"] {
        assert_eq!(check("never temp > 90", trace, ""), [""; 0], "{trace}");
    }
    assert_eq!(check("never e(9)", "@0 e(1) @1 e(2)", ""), [""; 0]);
}

#[test]
fn two_values_in_one_step_earn_one_warning() {
    let folder = Folder::with(&[
        ("spec.tl", "assert it: never temp > 90"),
        ("both.csv", "time,index,temp\n0,0,200\n0,0,20\n"),
        ("hot.csv", "time,temp\n0,200\n"),
        ("cool.csv", "time,temp\n0,20\n"),
    ]);
    assert_one(&warnings(&folder, "check spec.tl both.csv"), "sets `temp` to 200 and then to 20");
    assert_one(&warnings(&folder, "check spec.tl hot.csv cool.csv"), "hot.csv and cool.csv set `temp`");
    assert_eq!(check("never path[1] > 9", "{\"path\": [1, 2]}\n{\"path\": [3, 4]}\n", ""), [""; 0]);
}

#[test]
fn the_shipped_assertions_raise_nothing_before_a_run() {
    let mut checked = 0;
    for folder in ["specs", "specs/conveyor", "specs/hla", "specs/tmd", "federates/python/examples"] {
        for file in Path::new(env!("CARGO_MANIFEST_DIR")).join(folder).read_dir().unwrap() {
            let path = file.unwrap().path();
            if path.extension().is_some_and(|extension| extension == "tl") && !path.ends_with("patterns.tl") {
                let found = lint_before_run(&Loader::default().spec(&path).unwrap());
                assert_eq!(found.iter().map(ToString::to_string).collect::<Vec<_>>(), [""; 0]);
                checked += 1;
            }
        }
    }
    assert!(checked >= 10);
}

#[test]
fn the_shipped_models_run_without_warnings() {
    for (folder, arguments) in [
        ("", "run alternating-bit.devs --spec alternating-bit.tl --until 200"),
        ("", "run philosophers.devs --spec philosophers.tl --until 200"),
        ("tmd", "run tmd.devs --spec timed.tl --until 2000"),
        ("tmd", "run tmd.devs --spec paper.tl --until 2000"),
        ("conveyor", "run control.devs --spec conveyor.tl --map simulated.toml --until 60"),
        ("conveyor", "run control.devs --spec conveyor.tl --map faulty.toml --until 60"),
        ("", "demo"),
    ] {
        assert_eq!(warnings(&Folder::with_specs(folder), arguments), [""; 0], "{arguments}");
    }
}

#[test]
fn a_distance_that_has_no_value_earns_a_warning() {
    let spec = "entity K = pos by id assert it: forall a, b in K: never (a != b and distance(a, b) < 10)";
    for (second, warning) in [("\"x\": \"1\"", "the `x` of a K is a string"), ("\"x\": 1, \"z\": 0", "some have none")]
    {
        let line = |id, fields| format!("{{\"event\": \"pos\", \"data\": {{\"id\": {id}, \"y\": 0, {fields}}}}}\n");
        let folder = Folder::with(&[("spec.tl", spec), ("run.jsonl", &(line(1, "\"x\": 0") + &line(2, second)))]);
        let done = folder.run("check spec.tl run.jsonl --strict");
        assert!(done.status == 3 && done.err.contains(warning), "{done:?}");
    }
}

#[test]
fn a_search_says_what_it_has_not_tried() {
    let open = "atomic A { in i; var x: bool; on i { x = true } } coupled T { in go; a: A; connect go -> a.i }";
    let spinning = "atomic Spin { var b: bool; internal after 0 { b = not b } }
        atomic Job { var x: bool; internal when not x after 1 { x = true } } coupled T { spin: Spin; a: Job }";
    for (model, warning) in [(open, "inputs never come in this search: `go`"), (spinning, "with no time passing")] {
        let folder = Folder::with(&[("model.devs", model), ("spec.tl", "assert it: never a.x")]);
        for flags in ["", "--reduce"] {
            let done = folder.run(&format!("explore model.devs spec.tl --strict {flags}"));
            assert!(done.status == 3 && format!("{done:?}").contains(warning), "{done:?}");
        }
    }
}
