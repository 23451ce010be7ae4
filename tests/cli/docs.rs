//! The examples in the manual.

use crate::support::Folder;

/// The fenced blocks of a page, each with its language.
fn blocks(page: &str) -> Vec<(&str, &str)> {
    page.split("```").skip(1).step_by(2).filter_map(|block| block.split_once('\n')).collect()
}

/// A `tl` block is judged on the trace in the block after it. A comment such as
/// `# violated at step 2, 3 times` gives each assertion's result.
#[test]
fn the_language_reference_gives_the_verdicts_it_states() {
    let blocks = blocks(include_str!("../../docs/language.md"));
    let mut judged = 0;
    for (at, (_, spec)) in blocks.iter().enumerate().filter(|(_, (language, _))| *language == "tl") {
        let folder = Folder::with(&[("spec.tl", spec)]);
        assert_eq!(folder.run("explain spec.tl").status, 0, "{spec}");
        let Some((_, trace)) = blocks.get(at + 1).filter(|(language, _)| ["jsonl", "csv"].contains(language)) else {
            continue;
        };
        folder.write("trace", trace);
        let result = folder.run("check spec.tl trace --json -").json();
        let said = |a: &serde_json::Value| {
            let step = a["decided_at"]["step"].as_u64().map_or(String::new(), |step| format!(" at step {step}"));
            let count = a["violation_count"]
                .as_u64()
                .filter(|&count| count > 1)
                .map_or(String::new(), |count| format!(", {count} times"));
            format!(
                "{}{step}{count}{}",
                a["verdict"].as_str().unwrap(),
                if a["vacuous"] == true { ", vacuously" } else { "" }
            )
        };
        let found: Vec<_> = result["assertions"].as_array().unwrap().iter().map(said).collect();
        let stated: Vec<_> = spec.lines().filter_map(|line| Some(line.split_once("  # ")?.1)).collect();
        assert_eq!(found, stated, "{spec}");
        assert_eq!(result["warnings"], serde_json::json!([]), "{spec}");
        judged += found.len();
    }
    assert!(judged > 20);
}

/// Each `devs` block is a model, which gives the steps in the block after it, if that has no language.
#[test]
fn the_models_in_the_manual_run_as_it_says() {
    let blocks = blocks(include_str!("../../docs/models.md"));
    let mut compared = 0;
    for (at, (_, model)) in blocks.iter().enumerate().filter(|(_, (language, _))| *language == "devs") {
        let done = Folder::with(&[("model.devs", model)]).run("run model.devs --until 20 --steps");
        assert_eq!(done.status, 0, "{done:?}");
        if let Some(("", steps)) = blocks.get(at + 1) {
            assert!(done.out.starts_with(steps), "{}", done.out);
            compared += 1;
        }
    }
    assert!(compared > 0);
}

#[test]
fn the_first_five_minutes_go_as_the_page_says() {
    let blocks = blocks(include_str!("../../docs/start.md"));
    let block = |wanted| blocks.iter().find(|(language, _)| *language == wanted).unwrap().1;
    let folder = Folder::with(&[("run.csv", block("csv")), ("own.tl", block("tl"))]);
    let seen = folder.run("inspect run.csv");
    assert!((seen.out + &seen.err).contains("--key 'KIND=tank'"));
    assert_eq!(folder.run("inspect run.csv --key Tank=tank --spec rules.tl").status, 0);
    assert_eq!(folder.run("check rules.tl run.csv --key Tank=tank --strict").status, 0);
    let result = folder.run("check own.tl run.csv --key Tank=tank --strict --json -").json();
    let violation = &result["assertions"][0]["violations"][0];
    assert_eq!((&violation["binding"]["t"], &violation["trigger"]["time"]), (&"A".into(), &1000.into()));
}
