//! The recipes in the manual, held against their English.

use fedmon_acceptor::Verdict::{self, Holds, Pending, Violated};
use fedmon_acceptor::lint_before_run;

use crate::{monitor, spec};

/// Each recipe has a run that it must not call violated, and one that it must.
const RUNS: &[(&str, &str, Verdict)] = &[
    // The last beat always waits for another.
    ("alive", "@0 beat; @10 beat; @19 beat", Pending),
    ("alive", "@0 beat; @100 beat", Violated),
    ("alive", "@0 beat; @9; @11 beat", Violated),
    ("calm", "@0 alarm; @100 alarm", Holds),
    ("calm", "@0 alarm; @3; @6 alarm", Holds),
    ("calm", "@0 alarm; @100 alarm; @105 alarm", Violated),
    ("calm", "@0 alarm; @0 alarm", Violated),
    ("legal", "@0 mode=IDLE; @50; @100 mode=BUSY; @200 mode=OFF", Holds),
    ("legal", "@0 mode=IDLE; @50; @100 mode=OFF", Violated),
    ("settles", "@0 alarm level=80; @10 level=20; @100 level=80", Holds),
    ("settles", "@0 alarm level=80; @100 level=20", Violated),
    ("settles", "@0 alarm level=80; @8 level=20; @12 level=80; @100", Violated),
    ("unique", "@0 alarm(1); @10 alarm(2); @50 clear(1); @100 alarm(1)", Holds),
    ("unique", "@0 alarm(1); @50 clear(2); @100 alarm(1)", Violated),
    ("own_limit", "@0 job(1,50); @10 job(2,5); @15 done(2); @50 done(1); @100", Holds),
    ("own_limit", "@0 job(1,50); @100 done(1)", Violated),
];

#[test]
fn each_recipe_passes_some_runs_and_fails_others() {
    let (_, cookbook) = include_str!("../../../docs/language.md").split_once("## Cookbook").unwrap();
    let spec = spec(cookbook.split("```").nth(1).unwrap().trim_start_matches("tl"));
    assert_eq!(lint_before_run(&spec), []);
    for (at, recipe) in spec.assertions().iter().enumerate() {
        let runs: Vec<_> = RUNS.iter().filter(|(name, ..)| *name == recipe.name()).collect();
        let failing = runs.iter().filter(|(.., verdict)| *verdict == Violated).count();
        assert!(0 < failing && failing < runs.len(), "{}", recipe.name());
        for (name, run, verdict) in runs {
            assert_eq!(monitor(&spec, run).outcome().assertions[at].verdict, *verdict, "{name} on {run}");
        }
    }
}
