//! Time passes in a model's run after its last step.

use serde_json::json;

use crate::support::Folder;

/// It asks at 1, so the reply is due at 6. With `WAKES`, it has another step at 1,000.
pub(crate) const MODEL: &str = "const WAKES = false
    atomic Client { out ask; var n: 0..2 = 0
        internal when n == 0 after 1 { emit ask; n = 1 }
        internal when n == 1 and WAKES after 999 { n = 2 } }
    atomic Server { in ask; out reply; var busy: bool = false; on ask { busy = true } }
    coupled Pair { client: Client; server: Server; connect client.ask -> server.ask }";

pub(crate) const SPEC: &str = "assert due: always (client.ask -> eventually[0, 5] server.reply)
    assert some_day: always (client.ask -> eventually server.reply)
    assert at_first: always[0, 3] not server.reply";

/// The options of a run, the verdicts that it must give, and the time that it runs to.
pub(crate) const CASES: [(&str, [&str; 3], f64); 5] = [
    ("", ["violated", "pending", "satisfied"], 1.0),
    ("--until 100", ["violated", "pending", "satisfied"], 100.0),
    ("--until 100 --set WAKES=true", ["violated", "pending", "satisfied"], 100.0),
    ("--until 6 --set WAKES=true", ["pending", "pending", "satisfied"], 6.0),
    ("--until 2.5", ["pending", "pending", "holds"], 2.5),
];

fn folder() -> Folder {
    Folder::with(&[("pair.devs", MODEL), ("spec.tl", SPEC)])
}

#[test]
fn alone_in_real_time_and_as_federates_a_deadline_is_missed_once_the_run_passes_it() {
    for (options, verdicts, time) in CASES {
        let folder = folder();
        let alone = folder.run(&format!("run pair.devs --spec spec.tl --json - {options}"));
        assert_eq!(alone.verdicts(), verdicts, "{options}");
        assert_eq!(alone.json()["simulation"]["time"].as_f64(), Some(time), "{options}");
        let paced = folder.run(&format!("run pair.devs --spec spec.tl --json - --realtime 10000 {options}"));
        assert_eq!(paced.json()["assertions"], alone.json()["assertions"], "{options}");

        let (observer, address) = folder.observe("--expect client,server");
        let federates = ["client", "server"]
            .map(|name| folder.start(&format!("run pair.devs --federate {name} --to {address} {options}")));
        assert_eq!(federates.map(|federate| federate.finish().status), [0, 0]);
        assert_eq!(observer.finish().json()["assertions"], alone.json()["assertions"], "{options}");
    }
}

#[test]
fn the_missed_deadline_is_found_at_its_own_time() {
    let done = folder().run("run pair.devs --spec spec.tl --json -");
    assert_eq!(done.json()["assertions"][0]["decided_at"], json!({"step": 2, "time": 6, "index": 0}));
}

#[test]
fn time_does_not_pass_in_a_run_that_a_fault_has_ended() {
    let folder = folder();
    let failing = "var n: 0..0 = 0; on ask { busy = true }\n internal when busy after 1 { n = n + 1 }";
    folder.write("pair.devs", MODEL.replace("on ask { busy = true }", failing));
    for options in ["", "--until 100"] {
        let alone = folder.run(&format!("run pair.devs --spec spec.tl --json - {options}"));
        let (observer, address) = folder.observe("--expect client,server");
        let _federates = ["client", "server"]
            .map(|name| folder.start(&format!("run pair.devs --federate {name} --to {address} {options}")));
        for done in [alone, observer.finish()] {
            assert_eq!((done.status, &done.verdicts()[0][..]), (2, "pending"), "{done:?}");
        }
    }
}
