//! Exported models against SPIN. These need `spin` and `cc`: `cargo test --test cli -- --ignored spin`.

use std::process::Command;

use fastrand::Rng;

use crate::random;
use crate::support::Folder;

fn tool(folder: &Folder, program: &str, arguments: &str) -> String {
    let program = if program == "pan" { folder.path(program) } else { program.into() };
    let done = Command::new(&program).args(arguments.split(' ')).current_dir(folder.path("")).output().unwrap();
    let said = String::from_utf8_lossy(&[done.stdout, done.stderr].concat()).into_owned();
    assert!(done.status.success() && !said.contains("too small"), "{program:?} {arguments}: {said}");
    said
}

fn build(folder: &Folder) {
    tool(folder, "spin", "-a -o2 model.pml");
    tool(folder, "cc", "-w -DNOREDUCE -o pan pan.c");
}

/// Gives how many assertions were satisfied, and how many violated.
fn agree(folder: &Folder, model: &str, spec: &str) -> [usize; 2] {
    let ours = folder.run(&format!("explore {model} --classic --promela model.pml --json -")).json();
    build(folder);
    let said = tool(folder, "pan", "-m100000 -w18");
    assert!(
        said.contains(&format!(" {} states, stored", ours["states"])) && said.contains("errors: 0"),
        "{model}: {}\n{said}",
        ours["states"]
    );

    let verdicts = folder.run(&format!("explore {model} {spec} --classic --promela model.pml --json -")).verdicts();
    build(folder);
    let export = folder.read("model.pml");
    for (number, verdict) in verdicts.iter().enumerate() {
        let claims = export.lines().filter_map(|line| line.strip_prefix("ltl ")?.split(' ').next());
        let claims: Vec<_> = claims.filter(|claim| claim.starts_with(&format!("claim{number}_"))).collect();
        assert!(!claims.is_empty(), "{export}");
        let holds = claims
            .iter()
            .all(|claim| tool(folder, "pan", &format!("-m500000 -w20 -a -N {claim}")).contains("errors: 0"));
        assert_eq!(
            verdict,
            if holds { "satisfied" } else { "violated" },
            "{model} {spec}, assertion {number}\n{export}"
        );
    }
    ["satisfied", "violated"].map(|wanted| verdicts.iter().filter(|verdict| *verdict == wanted).count())
}

#[test]
#[ignore = "needs SPIN"]
fn spin_agrees_on_the_examples() {
    assert_eq!(agree(&Folder::with_specs("tmd"), "tmd.devs --set RAID=0", "paper.tl"), [6, 7]);
    assert_eq!(agree(&Folder::with_specs("tmd"), "tmd.devs --set RAID=0", "tmd.tl"), [13, 0]);
    let folder = Folder::with_specs("");
    assert_eq!(agree(&folder, "philosophers.devs", "philosophers.tl"), [1, 1]);
    assert_eq!(agree(&folder, "philosophers.devs --set CAREFUL=true", "philosophers.tl"), [2, 0]);
    assert_eq!(agree(&folder, "alternating-bit.devs", "alternating-bit.tl"), [3, 1]);
}

#[test]
#[ignore = "needs SPIN"]
fn spin_agrees_on_random_models() {
    let mut totals = [0; 2];
    for seed in 0..20 {
        let rng = &mut Rng::with_seed(seed);
        let model = random::model(rng);
        let formulas: Vec<_> =
            (0..6).map(|_| random::formula(rng, model.components.len(), 3, &["always", "eventually"])).collect();
        let folder = Folder::with(&[("model.devs", &model.text(false)), ("spec.tl", &random::spec(&formulas))]);
        let counts = agree(&folder, if seed % 2 == 0 { "model.devs --no-fairness" } else { "model.devs" }, "spec.tl");
        totals = [totals[0] + counts[0], totals[1] + counts[1]];
    }
    assert!(totals.iter().all(|&count| count > 20), "{totals:?}");
}
