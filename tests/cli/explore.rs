//! `explore`.

use serde_json::json;

use crate::support::Folder;

#[test]
fn the_tmd_page_gives_the_verdicts_of_exploration() {
    let (folder, page) = (Folder::with_specs("tmd"), include_str!("../../docs/tmd.md"));
    let explored = |arguments: &str| folder.run(&format!("explore {arguments} --json -")).verdicts();
    let rows: Vec<Vec<_>> = page
        .lines()
        .filter(|line| line.starts_with("| 1.") || line.starts_with("| 2."))
        .map(|line| line.split(" | ").collect())
        .collect();
    let column = |at: usize| rows.iter().map(|row| row[at].trim_matches('*')).collect::<Vec<_>>();
    assert_eq!(explored("tmd.devs paper.tl --set RAID=0"), column(2));
    assert_eq!(explored("tmd.devs paper.tl --set RAID=0 --classic"), column(3));
    for options in ["--set RAID=0", "--set RAID=0 --classic", "--set RAID=4"] {
        assert_eq!(explored(&format!("tmd.devs tmd.tl {options}")), ["satisfied"; 13], "{options}");
    }
    assert_eq!(explored("faulty.devs tmd.tl --set RAID=0").iter().filter(|verdict| *verdict == "violated").count(), 3);
}

#[test]
fn counterexamples_are_traces() {
    let folder = Folder::with_specs("");
    folder.write("spec.tl", "assert `../kept`: never server.dropped  assert again: always eventually done  assert fine: always (done -> once source.job)");
    let done = folder.run("explore shop.devs spec.tl --counterexamples found");
    assert!(
        done.status == 1 && done.out.contains("2  source.job, server.job, source.sent = 2, server.dropped = true"),
        "{done:?}"
    );
    assert_eq!(folder.path("found").read_dir().unwrap().count(), 2);
    assert_eq!(folder.run("check spec.tl found/%2E%2E%2Fkept.jsonl --json -").verdicts()[0], "violated");
    assert_eq!(folder.run("check spec.tl found/again.jsonl --json -").verdicts()[1], "pending");
    assert_eq!(folder.run("chart found/again.jsonl --svg c.svg").status, 0);

    let result = folder.run("explore shop.devs spec.tl --json -").json();
    assert_eq!(
        (&result["states"], &result["passive_states"], &result["complete"]),
        (&json!(11), &json!(2), &json!(true))
    );
    assert_eq!(result["assertions"][0]["counterexample"]["cycle"], json!([]));
    assert_eq!(result["assertions"][0]["counterexample"]["prefix"][0]["set"]["server.status"], "IDLE");
}

#[test]
fn the_exit_status_tells_limits_faults_and_passive_states() {
    let folder = Folder::with_specs("");
    folder.write("over.devs", "atomic A { var n: 0..1; internal after 1 { n = n + 1 } }");
    for (arguments, status, said) in [
        ("philosophers.devs", 0, "a state in which nothing can fire"),
        ("philosophers.devs --deny-passive", 1, "denied"),
        ("philosophers.devs philosophers.tl --deny-passive --set CAREFUL=true", 0, "2 satisfied"),
        ("philosophers.devs philosophers.tl --max-states 9", 3, "the limit of 9 states"),
        ("philosophers.devs --timeout 0", 3, "the time limit"),
        ("philosophers.devs --max-memory 1K", 3, "the memory limit"),
        ("over.devs", 2, "`n` would become 2"),
        ("shop.devs --dot", 0, "s0 -> s1 [label=\"source.job\"]"),
        ("philosophers.devs philosophers.tl --dot - --product fed", 1, "to refute it: always"),
    ] {
        let done = folder.run(&format!("explore {arguments}"));
        assert!(done.status == status && done.out.contains(said), "{arguments}: {done:?}");
    }
}

#[test]
#[cfg(target_os = "linux")]
fn under_a_limit_on_address_space_a_search_ends_with_a_report() {
    // Wide states fill the memory soon.
    let model = "atomic Counter { var n: 0..4000000000; var wide: queue[4000] of 0..4000000000
        internal after 1 { n = n + 1 } }";
    let folder = Folder::with(&[("m.devs", model)]);
    let mut shell = std::process::Command::new("sh");
    shell.args(["-c", "ulimit -v 600000 && exec \"$0\" explore m.devs --json -", env!("CARGO_BIN_EXE_fedmon")]);
    let done = crate::support::Process::of(shell.current_dir(folder.path(""))).finish();
    assert!(done.status == 3 && done.json()["gaps"][0].as_str().unwrap().contains("memory"), "{done:?}");
}

#[test]
fn a_model_that_doubles_itself_is_refused_before_it_is_built() {
    let model = "atomic Leaf { var x: bool }
        coupled Tree(depth = 40) { if depth == 0 { leaf: Leaf } else { a: Tree(depth - 1); b: Tree(depth - 1) } }";
    let done = Folder::with(&[("m.devs", model)]).run("explore m.devs");
    assert!(done.status == 2 && done.err.contains("components"), "{done:?}");
}

#[test]
fn a_failed_step_is_shown_with_what_it_had_done() {
    let model =
        "atomic Source { out sent(n: 0..9); var n: 0..9; internal when n < 9 after 1 { n = n + 1; emit sent(n) } }
        atomic Sink { in taken(n: 0..9); var last: 0..2; on taken(n) { last = n } }
        coupled Top { source: Source; sink: Sink; connect source.sent -> sink.taken }";
    let folder = Folder::with(&[("m.devs", model)]);
    for (command, heading) in [("run", "What the step that failed had done"), ("explore", "the step that fails")] {
        let done = folder.run(&format!("{command} m.devs"));
        let said = format!("{}{}", done.err, done.out);
        let failed = said.split_once(heading).unwrap_or_else(|| panic!("{done:?}")).1;
        assert!(
            done.status == 2 && failed.contains("source.sent(n: 3)") && failed.contains("source.n = 3"),
            "{done:?}"
        );
    }
}
