//! The journal as a file.

use serde_json::json;

use crate::support::{Done, Folder};

const SPEC: &str = "assert a: always p assert b: always (p -> eventually[0, 5] q)";

/// Three steps, each in a frame of its own, and then a promise that passes a deadline.
fn recorded() -> (Folder, Done, Vec<u8>) {
    use fedmon_client::{Message, Options, blocking::Federate};
    let folder = Folder::with(&[("spec.tl", SPEC)]);
    let (observer, address) = folder.observe("--expect A --journal run.journal");
    let mut federate = Federate::join_with(&address, "A", Options::default().bare_names().subscribe("*")).unwrap();
    for time in 1..=3 {
        federate.set(time, "p", true).unwrap();
        assert!(matches!(federate.receive().unwrap(), Message::CompleteBefore(_)));
    }
    federate.promise(7).unwrap();
    federate.resign().unwrap();
    let done = observer.finish();
    let bytes = std::fs::read(folder.path("run.journal")).unwrap();
    (folder, done, bytes)
}

#[test]
fn check_gives_what_the_observer_gave_and_new_assertions_can_be_tried() {
    let (folder, live, _) = recorded();
    assert_eq!(live.json()["assertions"][1]["violation_count"], 1);
    assert_eq!(folder.run("check spec.tl run.journal --json -").json(), live.json());
    folder.write("new.tl", "assert c: never time == 3");
    assert_eq!(folder.run("check new.tl run.journal --json -").json()["assertions"][0]["decided_at"]["step"], 2);
    let lines = folder.run("convert run.journal").out;
    assert_eq!(lines.lines().nth(2), Some(r#"{"time": 3, "index": 0, "set": {"p": true}}"#));
}

#[test]
fn no_cut_and_no_changed_byte_passes_for_the_whole_run() {
    use fedmon_acceptor::{Monitor, Spec};
    use fedmon_observer::trace::{Reader, check};
    let ((_, _, bytes), spec) = (recorded(), Spec::parse(SPEC).unwrap());
    let judge = |bytes: Vec<u8>| {
        let reader = Reader::new("j", std::io::Cursor::new(bytes), None, spec.names());
        reader.map(|reader| check(Monitor::new(&spec), vec![reader]))
    };
    let mut kinds = [0; 2];
    for at in 2..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 0x10;
        for (outcome, is_cut) in [(judge(bytes[..at].into()), true), (judge(changed), false)] {
            let Ok(outcome) = outcome else { continue };
            let is_whole = outcome.steps == 3 && outcome.assertions[1].violation_count == 1;
            assert!(is_whole || !outcome.is_complete(), "{at}: {outcome:?}");
            let said = [&outcome.errors[..], &outcome.warnings].concat().concat();
            assert!(if is_cut { outcome.errors.is_empty() } else { said.contains("offset") }, "{at}: {outcome:?}");
            kinds[0] += usize::from(said.contains("never wholly written"));
            kinds[1] += usize::from(said.contains("j: the journal is damaged in the frame at offset"));
        }
    }
    assert!(kinds.iter().all(|&count| count > 50), "{kinds:?}");
}

#[test]
fn an_observer_takes_up_a_torn_journal_and_refuses_those_that_it_must_not_add_to() {
    let (folder, _, bytes) = recorded();
    let start = |spec: &str, file: &str| {
        folder.run(&format!("observe {spec} --listen 0 --expect A --lost-after 10ms --journal {file} --json -"))
    };
    let frames: Vec<_> = (0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"\xf3FRM")).collect();
    let mut damaged = bytes.clone();
    damaged[frames[1] + 17] ^= 1;
    folder.write("damaged", &damaged);
    folder.write("torn", &bytes[..frames[3] + 18]);
    folder.write("other.tl", "assert a: always q");
    folder.write("notes.txt", "dear diary");
    for (spec, file, cause) in [
        ("spec.tl", "run.journal", "its run has ended".into()),
        ("spec.tl", "damaged", format!("damaged in the frame at offset {}", frames[1])),
        ("other.tl", "torn", "other assertions".into()),
        ("spec.tl", "notes.txt", "this is not a journal".into()),
        ("spec.tl", "torn --trace torn", "two outputs".into()),
        ("spec.tl", "spec.tl", "is an input".into()),
    ] {
        let done = start(spec, file);
        assert!(done.status == 2 && done.err.contains(&cause), "{file}: {done:?}");
    }
    assert_eq!(
        (std::fs::read(folder.path("damaged")).unwrap(), folder.read("notes.txt").as_str()),
        (damaged, "dear diary")
    );

    let taken_up = start("spec.tl", "torn");
    assert!(taken_up.err.contains(&format!("its last 18 bytes, from offset {}", frames[3])), "{taken_up:?}");
    assert_eq!((taken_up.status, &taken_up.json()["complete"]), (3, &json!(false)));
    assert_eq!(folder.run("check spec.tl torn --json -").json()["gaps"], taken_up.json()["gaps"]);

    let _first = folder.observe("--journal busy");
    assert!(start("spec.tl", "busy").err.contains("another observer is writing it"));
}

/// A limit on the size of files stands in for the disk.
#[cfg(unix)]
#[test]
fn a_full_disk_is_an_error_and_nothing_unsaved_is_acknowledged() {
    use crate::support::{Process, free_address};
    let rows: String = (0..50_000).map(|time| format!("{time},true\n")).collect();
    let (folder, address) =
        (Folder::with(&[("spec.tl", "assert a: always p"), ("a.csv", &format!("time,p\n{rows}"))]), free_address());
    let observe = format!("observe spec.tl --listen {address} --expect A --journal run.journal --json -");
    let script = format!("trap '' XFSZ; ulimit -f 300; exec \"$0\" {observe}");
    let cramped = Process::of(
        std::process::Command::new("sh")
            .args(["-c", &script, env!("CARGO_BIN_EXE_fedmon")])
            .current_dir(folder.path("")),
    );
    let federate = folder.start(&format!("send a.csv --to {address} --as A --wait 60s"));
    let done = cramped.finish();
    assert!(done.status == 2 && done.err.contains("cannot write the journal run.journal"), "{done:?}");
    let done = folder.run(&observe);
    assert_eq!((done.status, &done.json()["steps"], federate.finish().status), (0, &json!(50_000), 0));
}

#[test]
fn an_old_run_s_verdicts_say_that_they_are_old() {
    let (folder, _, mut bytes) = recorded();
    let last = (0..bytes.len()).rfind(|&at| bytes[at..].starts_with(b"\xf3FRM")).unwrap();
    folder.write("unreported", &bytes[..last]);
    bytes[last + 17] ^= 1;
    folder.write("flipped", bytes);
    let start = |file: &str| folder.run(&format!("observe spec.tl --listen 0 --expect A --journal {file} --json -"));
    assert!(start("unreported").json()["warnings"].to_string().contains("had ended before this observer started"));
    ["unreported", "flipped"]
        .into_iter()
        .for_each(|file| assert!(start(file).err.contains("its run has ended"), "{file}"));
}

#[test]
fn a_model_s_verdict_reaches_federates_and_does_not_depend_on_when_promises_came() {
    use fedmon_client::{Verdict, blocking::Federate};
    let folder = Folder::with_specs("");
    folder.write("spec.tl", "assert t: always time >= 0");
    let model = "--model valve.devs --model-prefix V";
    let (mut observer, address) = folder.observe(&format!("--expect V --journal run.journal {model}"));
    let mut valve = Federate::join(&address, "V").unwrap();
    [(0, "opened"), (1, "toggle")].into_iter().for_each(|(time, event)| valve.emit(time, event, &[]).unwrap());
    valve.promise(20).unwrap();
    observer.wait_for("does not explain");
    valve.emit(50, "closed", &[]).unwrap();
    assert_eq!(valve.resign_and_await_verdicts().unwrap().verdicts[1].verdict, Verdict::Violated);
    assert_eq!(observer.finish().json(), folder.run(&format!("check spec.tl run.journal {model} --json -")).json());
}
