//! The robustness of dense assertions, in each form of the result.

use crate::support::Folder;

fn folder() -> Folder {
    Folder::with(&[
        ("spec.tl", "assert dense slow: always speed < 40"),
        ("wide.csv", "time,speed\n0,20\n5,34\n30,25\n"),
        ("narrow.csv", "time,speed\n0,20\n5,39.5\n30,25\n"),
    ])
}

#[test]
fn a_run_that_passes_too_narrowly_fails() {
    let folder = folder();
    assert_eq!(folder.run("check spec.tl wide.csv --min-robustness 6").status, 0);
    let done = folder.run("check spec.tl narrow.csv --min-robustness 6 --json r.json --junit r.xml");
    assert!(done.status == 1 && done.out.contains("robustness 0.5, by `speed < 40` at time 5"), "{done:?}");
    assert_eq!(folder.run("report r.json").status, 1);
    let junit = folder.read("r.xml");
    assert!(junit.contains("<property name=\"robustness\" value=\"0.5\"/>") && junit.contains("<failure"), "{junit}");
    folder.write("spec.tl", "assert slow: always speed < 40");
    assert_eq!(folder.run("check spec.tl wide.csv --min-robustness 6").status, 2);
}

#[test]
fn a_comparison_shows_a_margin_that_shrank() {
    let folder = folder();
    for run in ["wide", "narrow"] {
        folder.run(&format!("check spec.tl {run}.csv --json {run}.json"));
    }
    let done = folder.run("report --compare wide.json narrow.json");
    assert!(
        done.status == 0 && ["tighter", "robustness 6", "robustness 0.5"].iter().all(|part| done.out.contains(part))
    );
    assert!(!folder.run("report --compare narrow.json wide.json").out.contains("tighter"));
}
