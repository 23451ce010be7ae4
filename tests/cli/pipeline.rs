//! Every source goes through one pipeline, so the same run gives the same result, and every option works with each.

use fedmon_client::blocking::Federate;
use fedmon_client::{Options, Value as Datum};
use serde_json::{Value, json};

use crate::support::{Done, Folder};

/// Interactions with a time stamp, for the recorded callbacks.
const FOM: &str = "<objectModel><interactions><interactionClass><name>HLAinteractionRoot</name>
    <interactionClass><name>ask</name><parameter><name>id</name><dataType>HLAinteger32BE</dataType></parameter></interactionClass>
    <interactionClass><name>reply</name><parameter><name>id</name><dataType>HLAinteger32BE</dataType></parameter></interactionClass>
    <interactionClass><name>toggle</name></interactionClass><interactionClass><name>opened</name></interactionClass>
    </interactionClass></interactions></objectModel>";

const SPEC: &str = "
    assert in_time: forall i: always (ask(id: i) -> eventually[0, 8] reply(id: i))
    assert asked: forall i: always (reply(id: i) -> once ask(id: i))
    assert quiet: not eventually[10, 20] ask";

/// Federate A asks, and B replies.
struct Run {
    /// Each a time, an event and its id.
    events: &'static [(i64, &'static str, i64)],
    /// How far time is known to come after them. A file cannot say that.
    silence_until: Option<i64>,
    /// Worked out from the assertions' meaning: each verdict with its count of violations.
    expected: [(&'static str, u64); 3],
}

const RUNS: [Run; 4] = [
    // The reply to 2 is due at 11, which passes in silence. A's and B's records at 3 are one step.
    Run {
        events: &[(1, "ask", 1), (3, "ask", 2), (3, "reply", 1), (30, "reply", 2), (31, "reply", 7)],
        silence_until: None,
        expected: [("violated", 1), ("violated", 1), ("satisfied", 0)],
    },
    Run {
        events: &[(1, "ask", 1), (9, "reply", 1), (12, "ask", 2)],
        silence_until: None,
        expected: [("pending", 0), ("holds", 0), ("violated", 1)],
    },
    // Nothing at all follows the deadline.
    Run {
        events: &[(1, "ask", 1), (2, "reply", 1), (3, "ask", 2)],
        silence_until: Some(25),
        expected: [("violated", 1), ("holds", 0), ("satisfied", 0)],
    },
    // A run that ends on the deadline has not missed it.
    Run {
        events: &[(1, "ask", 1), (2, "reply", 1), (3, "ask", 2)],
        silence_until: Some(11),
        expected: [("pending", 0), ("holds", 0), ("holds", 0)],
    },
];

fn lines(values: impl IntoIterator<Item = Value>) -> String {
    values.into_iter().map(|value| format!("{value}\n")).collect()
}

fn through_files(folder: &Folder, run: &Run, more: &str) -> Done {
    for name in ["ask", "reply"] {
        let own = run.events.iter().filter(|(_, event, _)| *event == name);
        folder
            .write(name, lines(own.map(|(time, event, id)| json!({"time": time, "event": event, "data": {"id": id}}))));
    }
    folder.run(&format!("check spec.tl ask reply --json - {more}"))
}

fn through_grpc(folder: &Folder, run: &Run, more: &str) -> Done {
    let (observer, address) = folder.observe(&format!("--expect A,B {more}"));
    let mut federates =
        ["A", "B"].map(|name| Federate::join_with(&address, name, Options::default().bare_names()).unwrap());
    for &(time, event, id) in run.events {
        federates.iter_mut().for_each(|federate| federate.promise(time).unwrap());
        federates[usize::from(event == "reply")].emit(time, event, &[("id", Datum::from(id))]).unwrap();
    }
    for mut federate in federates {
        run.silence_until.into_iter().for_each(|time| federate.promise(time).unwrap());
        federate.resign().unwrap();
    }
    observer.finish()
}

fn interaction(time: i64, event: &str, id: i64) -> Value {
    let values = if ["ask", "reply"].contains(&event) { json!([["id", format!("{id:08x}")]]) } else { json!([]) };
    let sender = if event == "ask" { "A" } else { "B" };
    json!({"received": {"name": format!("HLAinteractionRoot.{event}"), "values": values, "time": time, "sender": sender}})
}

fn replay(folder: &Folder, callbacks: Vec<Value>, more: &str) -> Done {
    folder.write("fom.xml", FOM);
    folder.write("callbacks", lines(callbacks.into_iter().map(|callback| json!({"at": 0, "callbacks": [callback]}))));
    folder.run(&format!("observe spec.tl --fom fom.xml --replay-callbacks callbacks --json - {more}"))
}

/// The messages come latest first, and GALT follows them.
fn through_hla(folder: &Folder, run: &Run, more: &str) -> Done {
    let mut callbacks: Vec<_> =
        run.events.iter().rev().map(|&(time, event, id)| interaction(time, event, id)).collect();
    let times = run.events.iter().map(|(time, ..)| *time).chain(run.silence_until);
    callbacks.extend(times.map(|time| json!({"horizon": time})));
    callbacks.push(json!({"horizon": null}));
    replay(folder, callbacks, more)
}

type Transport = fn(&Folder, &Run, &str) -> Done;
const TRANSPORTS: [(&str, Transport); 3] = [("files", through_files), ("gRPC", through_grpc), ("HLA", through_hla)];

#[test]
fn the_same_run_gives_the_same_result_through_files_grpc_hla_and_their_journals() {
    for (number, run) in RUNS.iter().enumerate() {
        let mut first = None;
        for (name, through) in TRANSPORTS.into_iter().skip(usize::from(run.silence_until.is_some())) {
            let folder = Folder::with(&[("spec.tl", SPEC)]);
            let done = through(&folder, run, "--journal run.journal --trace run.jsonl");
            let result = done.json();
            let found = result["assertions"].as_array().unwrap().iter();
            let found: Vec<_> =
                found.map(|a| (a["verdict"].as_str().unwrap(), a["violation_count"].as_u64().unwrap())).collect();
            assert_eq!(
                (&found[..], &result["complete"]),
                (&run.expected[..], &json!(true)),
                "{number}, {name}: {done:?}"
            );

            let from_journal = folder.run("check spec.tl run.journal --json -");
            assert_eq!((from_journal.status, &from_journal.json()), (done.status, &result), "{number}, {name}");
            let seen = (done.status, result["steps"].clone(), result["assertions"].clone(), folder.read("run.jsonl"));
            assert_eq!(first.get_or_insert(seen.clone()), &seen, "{number}, {name}");
        }
    }
}

#[test]
fn a_journal_keeps_the_gaps_of_its_run() {
    let folder = Folder::with(&[("spec.tl", SPEC)]);
    let misfit = json!({"received": {"name": "HLAinteractionRoot.ask", "values": [["id", "00"]], "sender": "A"}});
    let done =
        replay(&folder, vec![json!({"horizon": 9}), interaction(3, "reply", 1), misfit], "--journal run.journal");
    assert_eq!(done.json()["gaps"].as_array().unwrap().len(), 2, "{done:?}");
    assert_eq!(folder.run("check spec.tl run.journal --json -").json(), done.json());
}

#[test]
fn a_source_that_starts_over_goes_on_with_its_journal_only_if_it_repeats_that() {
    let rows = |last: &str| {
        format!("time,p\n{}5000,{last}\n", (0..5_000).map(|time| format!("{time},1\n")).collect::<String>())
    };
    let folder = Folder::with(&[("spec.tl", "assert a: always p"), ("run.csv", &rows("0"))]);
    let check = || folder.run("check spec.tl run.csv --journal run.journal --json -");
    let whole = check().json();
    assert!(check().err.contains("its run has ended"));

    // Without its last two frames, the journal has neither the note that it was reported nor the run's end.
    let bytes = std::fs::read(folder.path("run.journal")).unwrap();
    let frames: Vec<_> = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"\xf3FRM")).collect();
    let cut = &bytes[..frames[frames.len() - 2]];
    folder.write("run.journal", cut);
    let unfinished = folder.run("check spec.tl run.journal --json -").json();
    assert_eq!(unfinished["gaps"], json!(["run.journal: the journal ends before its run did"]));
    assert_eq!(check().json(), whole);
    assert_eq!(folder.run("check spec.tl run.journal --json -").json(), whole);

    let unreported = &bytes[..frames[frames.len() - 1]];
    folder.write("run.journal", unreported);
    folder.write("run.csv", rows("1"));
    let other = check();
    assert!(other.status == 2 && other.err.contains("differs from this one at step 5000"), "{other:?}");
    assert_eq!(folder.run("check spec.tl run.journal --json -").json(), whole);

    folder.write("run.journal", unreported);
    let refused = folder.run("observe spec.tl --listen 0 --journal run.journal");
    assert!(refused.status == 2 && refused.err.contains("its run has another source: run.csv"), "{refused:?}");
}

#[test]
fn a_model_is_followed_on_an_rti_though_no_assertion_names_its_ports() {
    for (opened_at, verdict) in [(12, "holds"), (5, "violated")] {
        let folder = Folder::with_specs("");
        folder.write("spec.tl", "assert a: never ask");
        let callbacks =
            vec![interaction(1, "toggle", 0), interaction(1 + opened_at, "opened", 0), json!({"horizon": 20})];
        assert_eq!(replay(&folder, callbacks, "--model valve.devs --model-from-start").verdicts()[1], verdict);
    }
}

#[test]
fn a_model_s_run_can_be_held_against_another_model_and_journalled() {
    let folder = Folder::with_specs("");
    folder.write("spec.tl", "assert a: always (toggle -> eventually[0, 15] opened)");
    folder.write("inputs.jsonl", r#"{"time": 1, "event": "toggle"}"#);
    folder.write("stuck.devs", folder.read("valve.devs").replace("emit opened;", ""));
    for (model, verdicts) in [("valve", ["holds", "holds"]), ("stuck", ["violated", "violated"])] {
        let follow = "--model valve.devs --model-from-start --json -";
        let done =
            folder.run(&format!("run {model}.devs --spec spec.tl --inputs inputs.jsonl --journal {model} {follow}"));
        assert_eq!(done.verdicts(), verdicts, "{done:?}");
        let again = folder.run(&format!("check spec.tl {model} {follow}"));
        assert_eq!(again.json()["assertions"], done.json()["assertions"]);
    }
}

#[cfg(unix)]
#[test]
fn a_file_that_is_followed_has_a_live_page() {
    use std::io::{Read, Write};
    let folder = Folder::with(&[("spec.tl", "assert a: always p"), ("run.csv", "time,p\n1,1\n2,0\n")]);
    let mut process = folder.start("check spec.tl run.csv --follow --web 0");
    let address = process.wait_for("live page at").replace("live page at http://", "").replace('/', "");
    crate::support::wait_until(|| {
        let (mut page, mut metrics) = (std::net::TcpStream::connect(&address).unwrap(), String::new());
        write!(page, "GET /metrics HTTP/1.0\r\nhost: {address}\r\n\r\n").unwrap();
        page.read_to_string(&mut metrics).unwrap();
        metrics.contains("fedmon_steps_total 2")
    });
    process.signal(nix::sys::signal::Signal::SIGINT);
    assert_eq!(process.finish().status, 1);
}
