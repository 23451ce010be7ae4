//! The recipes in the manual, held against their English.

use fedmon_acceptor::Verdict::{self, Holds, Pending, Satisfied, Violated};
use fedmon_acceptor::lint_before_run;

use crate::{monitor, spec};

/// Each recipe has a run that it must not call violated, and one that it must.
const RUNS: &[(&str, &str, Verdict)] = &[
    ("separation", "pos(id:1,x:0,y:0); pos(id:2,x:3000,y:4000); gone(id:1); pos(id:2,x:0,y:0)", Holds),
    ("separation", "pos(id:1,x:0,y:0); pos(id:2,x:9000,y:0); @500 pos(id:2,x:1000)", Violated),
    ("reporting", "@0 pos(id:1); @5 pos(id:1); @9 gone(id:1); @100", Holds),
    ("reporting", "@0 pos(id:1); @4 pos(id:2); @8 pos(id:2); @9 pos(id:1)", Violated),
    ("landing", "@0 pos(id:1,alt:900); @7000 pos(id:2,alt:5); @7200 pos(id:1,alt:0); @9000 pos(id:2,alt:0)", Holds),
    ("landing", "@0 pos(id:1,alt:900); @10 pos(id:2,alt:0); @7201 pos(id:1,alt:0)", Violated),
    ("target_known", "pos(id:1); @100 fire(target:1)", Holds),
    ("target_known", "pos(id:1) pos(id:2); gone(id:1); fire(target:1)", Violated),
    ("few_low", "pos(id:1,alt:5) pos(id:2,alt:5); pos(id:1,alt:100); pos(id:3,alt:5)", Holds),
    ("few_low", "pos(id:1,alt:5); pos(id:2,alt:5); @100 pos(id:3,alt:99)", Violated),
    (
        "rate_limit",
        "retry(client:1) retry(client:1); retry(client:1) retry(client:1); retry(client:1) retry(client:2); @61 retry(client:1)",
        Holds,
    ),
    (
        "rate_limit",
        "retry(client:1) retry(client:1); retry(client:1) retry(client:1); retry(client:1); @60 retry(client:1)",
        Violated,
    ),
    ("mean_latency", "@0 reply(latency:100); @1 reply(latency:300); @50; @100 reply(latency:200)", Holds),
    ("mean_latency", "@0 reply(latency:100); @11 reply(latency:300)", Violated),
    ("budget", "supply(unit:1,rounds:5); fire(unit:1,rounds:3); @100 fire(unit:1,rounds:2)", Holds),
    (
        "budget",
        "supply(unit:1,rounds:5) supply(unit:2,rounds:5); fire(unit:1,rounds:3); @100 fire(unit:1,rounds:3)",
        Violated,
    ),
    ("duty_cycle", "@0 running=true; @20 running=false; @60 running=true; @80 running=false", Holds),
    ("duty_cycle", "@0 running=true; @15 running=false; @40 running=true; @50 running=false", Violated),
    ("slope", "@0 temp=20; @0.9; @1 temp=22; @100 temp=-100", Holds),
    ("slope", "@0 temp=20; @100 temp=20; @101 temp=17", Violated),
    ("sequence", "packet(from:a,number:7); packet(from:b,number:1); ; packet(from:a,number:8)", Holds),
    ("sequence", "packet(from:a,number:7); packet(from:b,number:8); packet(from:a,number:9)", Violated),
    ("sequence", "packet(from:a,number:7); packet(from:a,number:7)", Violated),
    ("drained", "length(name:a,jobs:3); length(name:b,jobs:0); length(name:a,jobs:0); ", Satisfied),
    ("drained", "length(name:a,jobs:0); length(name:b,jobs:1); length(name:a,jobs:0)", Violated),
    ("answered", "@0 request(1); @1 request(2); @5 reply(1); @6 reset; @100", Holds),
    ("answered", "@0 reset; @1 request(1); @2 reply(2); @7 reset", Violated),
    // The last beat always waits for another.
    ("heartbeat", "@0 beat; @10 beat; @19 beat", Pending),
    ("heartbeat", "@0 beat; @100 beat", Violated),
    ("heartbeat", "@0 beat; @9; @11 beat", Violated),
    ("calm", "@0 alarm; @100 alarm", Holds),
    ("calm", "@0 alarm; @3; @6 alarm", Holds),
    ("calm", "@0 alarm; @100 alarm; @105 alarm", Violated),
    ("calm", "@0 alarm; @0 alarm", Violated),
    ("legal", "@0 mode=IDLE; @50; @100 mode=BUSY; @200 mode=OFF", Holds),
    ("legal", "@0 mode=IDLE; @50; @100 mode=OFF", Violated),
    ("settles", "@0 alarm level=80; @10 level=20; @100 level=80", Holds),
    ("settles", "@0 alarm level=80; @100 level=20", Violated),
    ("settles", "@0 alarm level=80; @8 level=20; @12 level=80; @100", Violated),
    ("unique", "@0 open(1); @10 open(2); @50 close(1); @100 open(1)", Holds),
    ("unique", "@0 open(1); @50 close(2); @100 open(1)", Violated),
    ("own_limit", "@0 job(1,50); @10 job(2,5); @15 done(2); @50 done(1); @100", Holds),
    ("own_limit", "@0 job(1,50); @100 done(1)", Violated),
    ("overheating", "@0 temp=95; @9 temp=20; @20 temp=95; @29 temp=20; @100", Holds),
    ("overheating", "@0 temp=20; @20 temp=95; @45 temp=20", Violated),
    ("settling", "@0 y=0 sp=0; @1 new_setpoint sp=5; @4 y=4.95; @30 y=9", Holds),
    ("settling", "@0 y=0 sp=0; @1 new_setpoint sp=5; @5 y=5; @100", Violated),
    ("settling", "@0 y=0 sp=0; @1 new_setpoint sp=5; @2 y=5; @15 y=6; @16 y=5; @100", Violated),
    ("balance", "@0 Grid.sent=0 Load.received=0; @1 Grid.sent=5; @1 Load.received=5; @2", Holds),
    ("balance", "@0 Grid.sent=0 Load.received=0; @1 Grid.sent=5; @2 Load.received=5", Violated),
];

#[test]
fn each_recipe_passes_some_runs_and_fails_others() {
    let (_, cookbook) = include_str!("../../../docs/language.md").split_once("## Cookbook").unwrap();
    let spec = spec(&cookbook.split("```").filter_map(|block| block.strip_prefix("tl\n")).collect::<String>());
    assert!(RUNS.iter().all(|(name, ..)| spec.assertions().iter().any(|recipe| recipe.name() == *name)));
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
